"""Pipe attributes and customers, from tables."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from cutset_loaders.errors import InputError
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report, Topic
from cutset_loaders.schema import PIPE
from cutset_loaders.tables import headings
from cutset_loaders.tables.reader import Row, Table, read_table

Parsers = Mapping[str, Callable[[Row, str], object]]

_PIPE_PARSERS: Parsers = {
    **dict.fromkeys(("material", "ground", "liquefaction"), lambda row, field: row.text(field) or None),
    "install_year": Row.year,
    "breaks_per_km_year": Row.number,
}


def with_pipe_attributes(
    network: WaterNetwork, path: Path, report: Report, *, encoding: str | None = None
) -> WaterNetwork:
    table = read_table(
        path,
        headings.PIPES,
        report,
        complete=lambda fields: "link" in fields and len(fields) > 1,
        needs="a pipe column and one of material, ground, liquefaction, install_year and breaks_per_km_year",
        encoding=encoding,
    )
    pipes = network.links["id"][network.links_of(PIPE)]
    return replace(network, links=_filled(network.links, pipes, table, "link", _PIPE_PARSERS, report))


def with_customers(network: WaterNetwork, path: Path, report: Report, *, encoding: str | None = None) -> WaterNetwork:
    table = read_table(
        path,
        headings.CUSTOMERS,
        report,
        complete=lambda fields: "node" in fields and len(fields) > 1,
        needs="a node column and one of customers and floor_area_m2",
        encoding=encoding,
    )
    parsers: Parsers = {"customers": Row.count, "floor_area_m2": Row.number}
    return replace(network, nodes=_filled(network.nodes, network.nodes["id"], table, "node", parsers, report))


def _filled(
    assets: pd.DataFrame, ids: "pd.Series[str]", table: Table, key: str, parsers: Parsers, report: Report
) -> pd.DataFrame:
    at = dict(zip(ids, ids.index, strict=True))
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
        else:
            for field, column in values.items():
                column[at[name]] = parsers[field](row, field)
    if misfits and not seen:
        raise InputError(f"{misfits[0]}, and no other row fits either")
    for message in misfits:
        report.add(Topic.MISFIT, message)
    return assets.assign(**{f: pd.Series(column, dtype=assets[f].dtype) for f, column in values.items()})
