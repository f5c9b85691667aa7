"""Tables of customers and hydrants that name the pipe or the node of each row."""

import json
import re
from dataclasses import replace
from typing import Any

import pandas as pd

from cutset_loaders import vocabulary
from cutset_loaders.assets.attributes import Parsers, filled, pipe_rows, report_misfits
from cutset_loaders.assets.connections import with_more_customers, with_more_hydrants
from cutset_loaders.assets.pipe_positions import Misfit, PipePositions, in_feet_if_evident, report_distance_unit
from cutset_loaders.assets.priorities import is_priority
from cutset_loaders.assets.required_pressures import with_required_pressures
from cutset_loaders.errors import InputError, some
from cutset_loaders.files.input_file import InputFile
from cutset_loaders.files.text import naming_guesses
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report, Topic
from cutset_loaders.tables import headings, units
from cutset_loaders.tables.ids import with_known_ids
from cutset_loaders.tables.reader import Headings, Row, Table, read_table
from cutset_loaders.vocabulary import State
from cutset_loaders.vocabulary.meanings import is_idle

_PLACE_FIELDS = {"node", "link"}
_PERSON_FIELDS = ("account", "name", "address", "phone", "email")
_CUSTOMER_HEADINGS: Headings = {
    **headings.CUSTOMERS,
    **{field: vocabulary.layer_headings(field) for field in _PERSON_FIELDS},
    "id": (*headings.CUSTOMERS["id"], *vocabulary.layer_headings("customer_number"), "premiseid", "meterid", "meterno"),
    "critical_customers": vocabulary.layer_headings("critical"),
}
_HYDRANT_HEADINGS: Headings = {
    **headings.HYDRANTS,
    "id": (*headings.HYDRANTS["id"], *vocabulary.layer_headings("hydrant_number"), "assetid"),
    "location": vocabulary.layer_headings("location"),
    "state": vocabulary.layer_headings("state"),
}
_NUMBER = re.compile(r"-?[\d.,' ]+")
_QUOTED = re.compile(r"""(?<!\w)('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")""")
_PLAINLY_AN_ID = re.compile(r"""['"](?:[A-Z]{1,3}|[A-Za-z]{0,8}[-_.]?\d{1,6}(?:[-_.]\w{1,2})?)['"]""")
PERSONS_NAME = re.compile(r"[^\W\d_]{2}[.,]? [^\W\d_]|@|^[\u3400-\u9fff]+$")


def with_customer_file(network: WaterNetwork, file: InputFile, report: Report) -> WaterNetwork:
    """Return the network with a list of customers, or with counts of them for its pipes and nodes."""
    table = read_table(
        file,
        _CUSTOMER_HEADINGS,
        report,
        complete=lambda fields: bool(fields & {"id", *_PLACE_FIELDS} and fields - _PLACE_FIELDS) and len(fields) > 1,
        needs="a node or pipe column, and one of id, name, customers, critical_customers, floor_area_m2 "
        "and required_pressure_m",
        keeps_others=True,
        holds="customers",
        best_of=_CUSTOMER_HEADINGS.keys() - _PLACE_FIELDS,
    )
    if not table.fields & _PLACE_FIELDS:
        table = _renamed(table, "id", "node")
    table = _without_names_as_ids(_without_repeats(table, report), report)
    is_list = _lists_customers(table)
    if not is_list and (others := table.rows[0].others):
        report.add(Topic.IGNORED, f"{file.name}: columns {some(others, 30)}")
    _report_unknown_priorities(table, report)
    # In a list of people, a row whose cells have slipped puts a name or a phone number under any heading.
    hidden = _without_personal_data if is_list else str
    findings = Report()
    with naming_guesses(report):
        try:
            table = _with_network_ids(network, table, report)
            if is_list:
                network = _with_listed_customers(network, table, file, findings)
            else:
                network = _with_counts(network, table, findings)
            network = with_required_pressures(network, table, findings)
        except InputError as error:
            raise InputError(hidden(str(error))) from None
    for finding in findings.findings:
        report.add(finding.topic, hidden(finding.message) if finding.topic == Topic.MISFIT else finding.message)
    return network


def with_hydrant_file(network: WaterNetwork, file: InputFile, report: Report) -> WaterNetwork:
    """Return the network with the hydrants of a table."""
    table = read_table(
        file,
        _HYDRANT_HEADINGS,
        report,
        complete=lambda fields: bool(fields & _PLACE_FIELDS),
        needs="a node or pipe column",
        keeps_others=True,
        holds="hydrants",
        best_of=_HYDRANT_HEADINGS.keys() - _PLACE_FIELDS,
    )
    with naming_guesses(report):
        placed = _placed(network, _with_network_ids(network, _without_repeats(table, report), report), report)
    hydrants = []
    retired = []
    for row, place in placed:
        name = row.text("id") or place.get("node") or _row_id(file, row)
        if vocabulary.state_of(row.text("state")) == State.RETIRED and not is_idle(row.text("state")):
            retired.append(name)
            continue
        extra = other_columns(replace(row, others={**row.others, row.heading("state"): row.text("state")}))
        hydrants.append(place | {"id": name, "location": row.given("location"), "extra": extra})
    if retired:
        report.add(Topic.DROPPED, f"{file.name}: these hydrants are not in service: {some(retired)}")
    return with_more_hydrants(network, hydrants, report)


def customer_values(row: Row) -> dict[str, Any]:
    """Return what a row of a table or a layer says about a customer, apart from its id and its place."""
    values: dict[str, Any] = {field: row.given(field) for field in (*_PERSON_FIELDS, "category")}
    values["count"] = row.count("customers")
    values["extra"] = other_columns(row)
    mark = row.given("critical_customers")
    if mark is None:
        values["critical"] = False if "critical_customers" in row.cells else None
    elif _is_marked(row):
        # To warn one customer too many is the safe mistake, so a mark that is not understood counts.
        values["critical"] = is_priority(mark) is not False
    else:
        count = 1 if values["count"] is None else values["count"]
        values["critical_count"] = min(row.count("critical_customers") or 0, count)
    return values


def _is_marked(row: Row) -> bool:
    """Whether the row's critical column holds a word, or a rank as under `Priority`, rather than a count."""
    is_rank = units.plain(row.heading("critical_customers")).startswith("priorit")
    return is_rank or not _NUMBER.fullmatch(row.text("critical_customers"))


def _critical_count(row: Row, field: str) -> int | None:
    """Return how many of a total are critical. A yes or another word stands for all of them."""
    mark = row.given(field)
    if mark is None or not _is_marked(row):
        return row.count(field)
    return 0 if is_priority(mark) is False else row.count("customers") or 1


def _report_unknown_priorities(table: Table, report: Report) -> None:
    """The marks themselves are left out, as they may tell of a person's health."""
    field = "critical_customers"
    samples = {row.text(field): row for row in table.rows}
    marks = {
        mark for mark, row in samples.items() if row.given(field) and _is_marked(row) and is_priority(mark) is None
    }
    unknown = [row for row in table.rows if row.text(field) in marks] if marks else []
    if unknown:
        rows = some((row.place.removeprefix(table.file).strip() for row in unknown), 4)
        cause = f"{len(unknown):,} marks under {unknown[0].heading('critical_customers')!r} are not understood ({rows})"
        report.add(Topic.ATTENTION, f"{table.file}: {cause}, so those customers count as critical; write yes or no")


def _without_personal_data(message: str) -> str:
    """Return a message without the cells that it quotes, apart from those that are plainly ids."""
    place, colon, cause = message.partition(": ")
    cause = _QUOTED.sub(lambda found: found[0] if _PLAINLY_AN_ID.fullmatch(found[0]) else "(not shown)", cause)
    return place + colon + re.sub(r", not (\(not shown\)|[-+\d][\d\s.,'-]{6,})$", "", cause)


def other_columns(row: Row) -> str | None:
    """Return the cells that are no known field as a JSON object, or None if there are none."""
    others = {heading: text for heading, text in row.others.items() if text}
    return json.dumps(others, sort_keys=True, ensure_ascii=False) if others else None


def _row_id(file: InputFile, row: Row) -> str:
    return f"{file.stem}-{row.place.rpartition(' ')[2]}"


def _renamed(table: Table, field: str, name: str) -> Table:
    rows = []
    for row in table.rows:
        cells = {(name if other == field else other): text for other, text in row.cells.items()}
        rows.append(replace(row, cells=cells))
    return replace(table, fields=table.fields - {field} | {name}, rows=rows)


def _without_names_as_ids(table: Table, report: Report) -> Table:
    """A column headed `Customer` may hold names. Ids are shown to everyone, so names must not become ids."""
    if "id" not in table.fields:
        return table
    heading = next(row.heading("id") for row in table.rows if "id" in row.cells)
    ids = [row.text("id") for row in table.rows if row.text("id")]
    named = sum(bool(PERSONS_NAME.search(text)) for text in ids)
    is_wordy = units.plain(heading) == "customer" and any(text.isalpha() and len(text) > 3 for text in ids)
    if 2 * named <= len(ids) and not is_wordy:
        return table
    report.add(Topic.ASSUMED, f"{table.file}: {heading!r} holds names, so it does not give the customers' ids")
    if "name" not in table.fields:
        return _renamed(table, "id", "name")
    rows = [
        replace(row, cells=row.cells | {"id": ""}, others={**row.others, heading: row.text("id")}) for row in table.rows
    ]
    return replace(table, rows=rows)


def _with_network_ids(network: WaterNetwork, table: Table, report: Report) -> Table:
    ids = {"node": network.nodes["id"].tolist()}
    if "link" in table.fields:
        ids["link"] = list(pipe_rows(network))
    return with_known_ids(table, ids, report)


def _without_repeats(table: Table, report: Report) -> Table:
    distinct: dict[tuple[Any, ...], Row] = {}
    for row in table.rows:
        distinct.setdefault((*row.cells.values(), *row.others.values()), row)
    if repeats := len(table.rows) - len(distinct):
        advice = "give each its own id if they are different connections"
        report.add(Topic.IGNORED, f"{table.file}: {repeats:,} rows repeat an earlier one in every cell; {advice}")
    return replace(table, rows=list(distinct.values()))


def _lists_customers(table: Table) -> bool:
    """Whether each row is a customer, rather than the total of a pipe or a node."""
    if table.fields & {"id", "distance", "along", *_PERSON_FIELDS}:
        return True
    if not any(row.others or row.text("category") for row in table.rows):
        return False
    # Rows on one pipe that an unknown column tells apart, such as a meter number, are different customers.
    places = {(row.text("node"), row.text("link")) for row in table.rows}
    described = {(row.text("node"), row.text("link"), row.text("category"), *row.others.values()) for row in table.rows}
    return len(described) > len(places)


def _placed(network: WaterNetwork, table: Table, report: Report) -> list[tuple[Row, dict[str, Any]]]:
    """Pair each row with its place. A row that does not fit the network is reported and left out."""
    pipes = PipePositions(network)
    nodes = set(network.nodes["id"].tolist())
    table = in_feet_if_evident(table, pipes, report)
    placed = []
    misfits = []
    for row in table.rows:
        try:
            placed.append((row, _place_of(row, pipes, nodes) | {"joined_by": "named"}))
        except Misfit as misfit:
            misfits.append(f"{row.place}: {misfit}")
    report_misfits(misfits, table, report)
    if doubted := [row.place.removeprefix(table.file).strip() for row, place in placed if place.get("doubt")]:
        what = "give a distance that is not on their pipe, and are kept on the pipe without one"
        report.add(Topic.ATTENTION, f"{table.file}: these rows {what}: {some(doubted)}")
    report_distance_unit(table, pipes, report)
    return placed


def _place_of(row: Row, pipes: PipePositions, nodes: set[str]) -> dict[str, Any]:
    node = row.given("node")
    if row.text("link"):
        link, _ = pipes.at(row.text("link"), None)
        try:
            link, along_m = pipes.of_row(row)
        except Misfit as misfit:
            # Left out, it would be missing from every list of whom to warn.
            return {"link": link, "along_m": None, "doubt": f"its place along its pipe is unknown, as {misfit}"}
        if along_m is not None or node not in nodes:
            return {"link": link, "along_m": along_m}
    if row.text("node") not in nodes:
        raise Misfit(f"the model has no node {node!r}" if node else "the row names no pipe or node")
    return {"node": row.text("node")}


def _with_listed_customers(network: WaterNetwork, table: Table, file: InputFile, report: Report) -> WaterNetwork:
    customers = []
    floor_areas_m2: dict[str, float] = {}
    for row, place in _placed(network, table, report):
        name = row.text("id") or row.text("account") or _row_id(file, row)
        customers.append(place | customer_values(row) | {"id": name})
        area_m2 = row.measure("floor_area_m2", units.SQUARE_METRES)
        if area_m2 is not None and "node" in place:
            floor_areas_m2[place["node"]] = floor_areas_m2.get(place["node"], 0.0) + area_m2
    if floor_areas_m2:
        areas: pd.Series[float] = network.nodes["id"].map(floor_areas_m2).fillna(network.nodes["floor_area_m2"])
        network = replace(network, nodes=network.nodes.assign(floor_area_m2=areas))
    unplaced = sum("link" in customer and customer["along_m"] is None for customer in customers)
    note = f", {unplaced:,} of them with no position along their pipe" if unplaced else ""
    report.add(Topic.ASSUMED, f"{file.name} lists {len(customers):,} customers{note}")
    return with_more_customers(network, customers, report)


def _with_counts(network: WaterNetwork, table: Table, report: Report) -> WaterNetwork:
    node_rows = {name: [at] for at, name in enumerate(network.nodes["id"].tolist())}
    at_nodes = []
    on_pipes = []
    for row in table.rows:
        if row.text("node") in node_rows or not row.text("link"):
            at_nodes.append(row)
        else:
            on_pipes.append(row)
    counts: Parsers = {"customers": Row.count, "critical_customers": _critical_count}
    with_area: Parsers = {**counts, "floor_area_m2": lambda row, field: row.measure(field, units.SQUARE_METRES)}
    nodes, node_misfits = filled(network.nodes, node_rows, Table(table.fields, at_nodes), "node", with_area)
    link_rows = pipe_rows(network) if on_pipes else {}
    links, pipe_misfits = filled(network.links, link_rows, Table(table.fields, on_pipes), "link", counts)
    report_misfits(node_misfits + pipe_misfits, table, report)
    return replace(network, nodes=nodes, links=links)
