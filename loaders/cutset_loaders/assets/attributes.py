"""Values for pipes and nodes, from tables."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

import pandas as pd

from cutset_loaders.errors import InputError
from cutset_loaders.files.input_file import InputFile
from cutset_loaders.files.text import naming_guesses
from cutset_loaders.network import WaterNetwork, apportioned
from cutset_loaders.report import Report, Topic
from cutset_loaders.schema import PIPE
from cutset_loaders.tables import headings, units
from cutset_loaders.tables.ids import with_known_ids
from cutset_loaders.tables.reader import Headings, Row, Table, read_table

Parsers = Mapping[str, Callable[[Row, str], object]]

SHARED_OUT = ("customers", "critical_customers")
_PIPE_HEADINGS: Headings = {**headings.PIPES, "link": (*headings.PIPES["link"], "facilityid", "assetid")}
_PIPE_PARSERS: Parsers = {
    **dict.fromkeys(("material", "ground", "liquefaction"), lambda row, field: row.text(field) or None),
    "install_year": Row.year,
    "breaks_per_km_year": lambda row, field: row.measure(field, units.PER_KM_YEAR),
}


def with_pipe_attributes(network: WaterNetwork, file: InputFile, report: Report) -> WaterNetwork:
    """Return the network with a table of materials, years, break rates and grounds for its pipes."""
    table = read_table(
        file,
        _PIPE_HEADINGS,
        report,
        complete=lambda fields: "link" in fields and len(fields) > 1,
        needs="a pipe column and one of material, ground, liquefaction, install_year and breaks_per_km_year",
        holds="pipes",
        best_of=_PIPE_HEADINGS,
    )
    rows = pipe_rows(network)
    with naming_guesses(report):
        links, misfits = filled(
            network.links, rows, with_known_ids(table, {"link": rows}, report), "link", _PIPE_PARSERS
        )
        report_misfits(misfits, table, report)
    return replace(network, links=links)


def report_misfits(misfits: Sequence[str], table: Table, report: Report) -> None:
    """Report the rows that do not fit the network, or refuse the table if none does."""
    if len(misfits) == len(table.rows):
        raise InputError(f"{misfits[0]}, and no other row fits either")
    for message in misfits:
        report.add(Topic.MISFIT, message)


def pipe_rows(network: WaterNetwork) -> dict[str, list[int]]:
    """Return the rows that an id means: one pipe, or all the pieces of a GIS pipe."""
    pipes = network.links[network.links_of(PIPE)]
    rows: dict[str, list[int]] = {}
    for at, parent in pipes["parent_id"].dropna().items():
        rows.setdefault(parent, []).append(cast(int, at))
    return {name: [at] for at, name in zip(pipes.index.tolist(), pipes["id"].tolist(), strict=True)} | rows


def piece_values(field: str, value: Any, lengths_m: Sequence[float]) -> list[Any]:
    """Return a pipe's value for each of its pieces. Customers are shared out by length."""
    is_shared = field in SHARED_OUT and value and len(lengths_m) > 1
    return apportioned(value, lengths_m) if is_shared else [value] * len(lengths_m)


def filled(
    assets: pd.DataFrame, at: Mapping[str, list[int]], table: Table, key: str, parsers: Parsers
) -> tuple[pd.DataFrame, list[str]]:
    """Return the assets with a table's values on them, and a message for each row that names none of them."""
    lengths_m = assets["length_m"].tolist() if key == "link" else [0.0] * len(assets)
    values = {field: assets[field].tolist() for field in parsers if field in table.fields}
    what = "pipe" if key == "link" else key
    seen: dict[str, Row] = {}
    misfits = []
    for row in table.rows:
        name = row.text(key)
        if name not in at:
            misfits.append(f"{row.place}: the model has no {what} {name!r}")
        elif seen.setdefault(name, row).cells != row.cells:
            raise row.error(f"{what} {name!r} has other values in {seen[name].place}; keep one row")
        elif len(at[name]) == 1:
            for field, column in values.items():
                column[at[name][0]] = parsers[field](row, field)
        else:
            for field, column in values.items():
                shares = piece_values(field, parsers[field](row, field), [lengths_m[piece] for piece in at[name]])
                for piece, value in zip(at[name], shares, strict=True):
                    column[piece] = value
    return assets.assign(**{f: pd.Series(column, dtype=assets[f].dtype) for f, column in values.items()}), misfits
