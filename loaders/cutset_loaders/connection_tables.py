"""Tables of customers and hydrants that name the pipe or the node of each row."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from cutset_loaders.attributes import SHARED_OUT, Parsers, filled, pipe_rows
from cutset_loaders.connections import with_more_customers, with_more_hydrants
from cutset_loaders.errors import InputError
from cutset_loaders.network import WaterNetwork
from cutset_loaders.pipe_positions import Misfit, PipePositions
from cutset_loaders.report import Report, Topic
from cutset_loaders.tables import headings, units
from cutset_loaders.tables.reader import YES_NO, Row, Table, read_table

_PLACE_FIELDS = {"node", "link"}
_PERSON_FIELDS = ("account", "name", "address", "phone", "email")


def with_customer_file(
    network: WaterNetwork, path: Path, report: Report, *, encoding: str | None = None
) -> WaterNetwork:
    """Return the network with a list of customers, or with counts of them for its pipes and nodes."""
    table = read_table(
        path,
        headings.CUSTOMERS,
        report,
        complete=lambda fields: bool(fields & {"id", *_PLACE_FIELDS} and fields - _PLACE_FIELDS) and len(fields) > 1,
        needs="a node or pipe column, and one of id, name, customers, critical_customers and floor_area_m2",
        encoding=encoding,
        keeps_others=True,
    )
    if not table.fields & _PLACE_FIELDS:
        table = _with_ids_as_nodes(table)
    table = _without_repeats(table, path, report)
    if _lists_customers(table):
        return _with_listed_customers(network, table, path, report)
    if others := table.rows[0].others:
        report.add(Topic.IGNORED, f"{path.name}: columns {', '.join(others)}")
    return _with_counts(network, table, report)


def with_hydrant_file(
    network: WaterNetwork, path: Path, report: Report, *, encoding: str | None = None
) -> WaterNetwork:
    """Return the network with the hydrants of a table."""
    table = read_table(
        path,
        headings.HYDRANTS,
        report,
        complete=lambda fields: bool(fields & _PLACE_FIELDS),
        needs="a node or pipe column",
        encoding=encoding,
        keeps_others=True,
    )
    hydrants = []
    for row, place in _placed(network, _without_repeats(table, path, report), report):
        name = row.text("id") or place.get("node") or _row_id(path, row)
        hydrants.append(place | {"id": name, "location": row.given("location"), "extra": other_columns(row)})
    return with_more_hydrants(network, hydrants, report)


def customer_values(row: Row) -> dict[str, Any]:
    """Return what a row of a table or a layer says about a customer, apart from its id and its place."""
    values: dict[str, Any] = {field: row.given(field) for field in (*_PERSON_FIELDS, "category")}
    values["count"] = row.count("customers")
    values["extra"] = other_columns(row)
    mark = row.given("critical_customers")
    if mark is None:
        values["critical"] = False if "critical_customers" in row.cells else None
    elif mark.lower() in YES_NO and not mark[0].isdecimal():
        values["critical"] = YES_NO[mark.lower()]
    else:
        values["critical_count"] = row.count("critical_customers")
    return values


def other_columns(row: Row) -> str | None:
    """Return the cells that are no known field as a JSON object, or None if there are none."""
    others = {heading: text for heading, text in row.others.items() if text}
    return json.dumps(others, sort_keys=True, ensure_ascii=False) if others else None


def _row_id(path: Path, row: Row) -> str:
    return f"{path.stem}-{row.place.rpartition(' ')[2]}"


def _with_ids_as_nodes(table: Table) -> Table:
    """In a table with no pipe or node column, the id names the node."""
    rows = []
    for row in table.rows:
        cells = {("node" if field == "id" else field): text for field, text in row.cells.items()}
        rows.append(replace(row, cells=cells))
    return Table(table.fields - {"id"} | {"node"}, rows)


def _without_repeats(table: Table, path: Path, report: Report) -> Table:
    distinct: dict[tuple[Any, ...], Row] = {}
    for row in table.rows:
        distinct.setdefault((*row.cells.items(), *row.others.items()), row)
    if repeats := len(table.rows) - len(distinct):
        advice = "give each its own id if they are different connections"
        report.add(Topic.IGNORED, f"{path.name}: {repeats:,} rows repeat an earlier one in every cell; {advice}")
    return Table(table.fields, list(distinct.values()))


def _lists_customers(table: Table) -> bool:
    """Whether each row is a customer, rather than the total of a pipe or a node."""
    if table.fields & {"id", "distance", "along", *_PERSON_FIELDS}:
        return True
    # Rows on one pipe that an unknown column tells apart, such as a meter number, are different customers.
    places = {(row.text("node"), row.text("link")) for row in table.rows}
    described = {(row.text("node"), row.text("link"), *row.others.values()) for row in table.rows}
    return len(described) > len(places)


def _placed(network: WaterNetwork, table: Table, report: Report) -> list[tuple[Row, dict[str, Any]]]:
    """Pair each row with its place. A row that does not fit the network is reported and left out."""
    pipes = PipePositions(network)
    nodes = set(network.nodes["id"])
    placed = []
    misfits = []
    for row in table.rows:
        try:
            placed.append((row, _place_of(row, pipes, nodes) | {"joined_by": "named"}))
        except Misfit as misfit:
            misfits.append(f"{row.place}: {misfit}")
    if not placed:
        raise InputError(f"{misfits[0]}, and no other row fits either")
    for message in misfits:
        report.add(Topic.MISFIT, message)
    return placed


def _place_of(row: Row, pipes: PipePositions, nodes: set[str]) -> dict[str, Any]:
    node = row.given("node")
    if row.text("link"):
        link, along_m = pipes.of_row(row)
        if along_m is not None or node not in nodes:
            return {"link": link, "along_m": along_m}
    if row.text("node") not in nodes:
        raise Misfit(f"the model has no node {node!r}" if node else "the row names no pipe or node")
    return {"node": row.text("node")}


def _with_listed_customers(network: WaterNetwork, table: Table, path: Path, report: Report) -> WaterNetwork:
    customers = []
    floor_areas_m2: dict[str, float] = {}
    for row, place in _placed(network, table, report):
        name = row.text("id") or row.text("account") or _row_id(path, row)
        customers.append(place | customer_values(row) | {"id": name})
        area_m2 = row.measure("floor_area_m2", units.SQUARE_METRES)
        if area_m2 is not None and "node" in place:
            floor_areas_m2[place["node"]] = floor_areas_m2.get(place["node"], 0.0) + area_m2
    if floor_areas_m2:
        areas: pd.Series[float] = network.nodes["id"].map(floor_areas_m2).fillna(network.nodes["floor_area_m2"])
        network = replace(network, nodes=network.nodes.assign(floor_area_m2=areas))
    unplaced = sum("link" in customer and customer["along_m"] is None for customer in customers)
    note = f", {unplaced:,} of them with no position along their pipe" if unplaced else ""
    report.add(Topic.ASSUMED, f"{path.name} lists {len(customers):,} customers{note}")
    return with_more_customers(network, customers, report)


def _with_counts(network: WaterNetwork, table: Table, report: Report) -> WaterNetwork:
    node_rows = {name: [at] for at, name in enumerate(network.nodes["id"])}
    at_nodes = []
    on_pipes = []
    for row in table.rows:
        if row.text("node") in node_rows or not row.text("link"):
            at_nodes.append(row)
        else:
            on_pipes.append(row)
    counts: Parsers = dict.fromkeys(SHARED_OUT, Row.count)
    with_area: Parsers = {**counts, "floor_area_m2": lambda row, field: row.measure(field, units.SQUARE_METRES)}
    nodes, node_misfits = filled(network.nodes, node_rows, Table(table.fields, at_nodes), "node", with_area)
    links, pipe_misfits = filled(network.links, pipe_rows(network), Table(table.fields, on_pipes), "link", counts)
    misfits = node_misfits + pipe_misfits
    if len(misfits) == len(table.rows):
        raise InputError(f"{misfits[0]}, and no other row fits either")
    for message in misfits:
        report.add(Topic.MISFIT, message)
    return replace(network, nodes=nodes, links=links)
