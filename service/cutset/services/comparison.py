"""Two runs of one analysis, asset by asset."""

from dataclasses import dataclass

import pandas as pd

from cutset.analyses.catalogue import find_analysis
from cutset.analyses.declaration import MEMBERS, Table
from cutset.store import results, runs
from cutset.store.database import Database
from cutset_loaders.columns import Column, camel_case, conformed
from cutset_loaders.errors import InputError, some

COLUMNS = (
    Column("kind", str, "One of node, link, valve and road."),
    Column("id", str, "The id of the asset."),
    Column("before", float, "Its value in the first run; null if that has none."),
    Column("after", float, "Its value in the second run; null if that has none."),
    Column("change", float, "The value in the second run minus that in the first."),
)


@dataclass(frozen=True)
class Comparison:
    """The values of one column in two runs, for each asset."""

    table: str
    column: str
    rows: pd.DataFrame
    """The largest change first."""
    warnings: list[str]


def compare(
    db: Database, before_id: str, after_id: str, table: str | None = None, column: str | None = None
) -> Comparison:
    """Return how one column differs between two runs, by default the column that ranks their first table.

    An edit renumbers segments, so a segment's value is compared at each of its nodes and links.
    """
    before = runs.finished(db, before_id)
    after = runs.finished(db, after_id)
    if before.analysis != after.analysis:
        raise InputError(f"the runs are of {before.analysis} and {after.analysis}; compare two of the same analysis")
    tables = {one.name: one for one in find_analysis(before.analysis).tables if one.space and one.writes}
    if not tables:
        raise InputError(f"{before.analysis} has no result for each asset")
    chosen = tables[_one_of(table, list(tables), "table")]
    measures = [one.name for one in chosen.columns if one.type is not str]
    measures.sort(key=lambda name: name != chosen.rank_by)
    column = _one_of(column, measures, "column")

    first = _values(db, before.id, chosen, column).rename(columns={"value": "before"})
    second = _values(db, after.id, chosen, column).rename(columns={"value": "after"})
    rows = first.merge(second, on=["kind", "id"], how="outer")
    rows["change"] = rows["after"] - rows["before"]
    rows = rows.sort_values("change", key=lambda change: -change.abs(), kind="stable")

    warnings = []
    differing = [name for name, value in before.parameters.items() if after.parameters.get(name) != value]
    if differing:
        warnings.append(f"The runs differ in {some(differing)}.")
    return Comparison(chosen.name, column, conformed(rows, COLUMNS), warnings)


def _one_of(given: str | None, names: list[str], what: str) -> str:
    """Return the name that was given, in either spelling, or else the first."""
    for name in names:
        if given in (None, name, camel_case(name)):
            return name
    raise InputError(f"{what} {given!r} cannot be compared; choose from {some(names, len(names))}")


def _values(db: Database, run_id: str, table: Table, column: str) -> pd.DataFrame:
    """Return the kind, id and value of every asset in one run."""
    rows = results.read_table(db, run_id, table.name, table.columns)
    values = pd.DataFrame(
        {"kind": table.space, "id": rows.iloc[:, 0], "value": rows[column].astype("Float64").astype(float)}
    )
    if table.space != "segment":
        return values
    members = results.read_table(db, run_id, MEMBERS.name, MEMBERS.columns)
    members["value"] = members["segment"].map(values.set_index("id")["value"])
    # A pipe that valves divide is compared by the highest value among its segments.
    return members.groupby(["kind", "id"], sort=False, as_index=False)[["value"]].max()
