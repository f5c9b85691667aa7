"""A table of valves: (link, node) pairs, distances along pipes, start and end flags, marked nodes, or valve links."""

import math
from dataclasses import replace
from statistics import median

from cutset_loaders import vocabulary
from cutset_loaders.assets.pipe_positions import in_feet_if_evident, report_distance_unit
from cutset_loaders.assets.valve_columns import STATE_HEADINGS, ValveColumns, Verdict
from cutset_loaders.assets.valves import Misfit, Valve, ValveLayer, place_of
from cutset_loaders.errors import InputError
from cutset_loaders.files.input_file import InputFile
from cutset_loaders.files.text import naming_guesses
from cutset_loaders.report import Report, Topic
from cutset_loaders.tables import headings, units
from cutset_loaders.tables.ids import with_known_ids
from cutset_loaders.tables.reader import YES_NO, Headings, Row, Table, read_table
from cutset_loaders.tables.words import Meanings

IS_CLOSED = Meanings(vocabulary.is_closed, ("open", "closed"))
IS_BROKEN = Meanings(vocabulary.is_broken, ("works", "good", "fair", "poor", "broken", "stuck", "seized"))
_FLAGS = {"start": "from_node", "end": "to_node"}
_DETAILS = ("diameter", "turns", "location")
_HEADINGS: Headings = {
    **{field: names for field, names in headings.VALVES.items() if field not in STATE_HEADINGS},
    **{field: vocabulary.layer_headings(field) for field in _DETAILS},
    "id": (*headings.VALVES["id"], *vocabulary.layer_headings("valve_number"), "facilityid", "assetid"),
    **STATE_HEADINGS,
}
_USUAL_DIAMETER_MM = 130.0


def read_valve_table(file: InputFile, report: Report) -> Table:
    """Return the rows of a valve table. Its states and types are among each row's other columns."""
    table = read_table(
        file,
        _HEADINGS,
        report,
        complete=_is_complete,
        needs="the columns link and node; or pipe, V1 and V2; or node alone",
        keeps_others=True,
        holds="valves",
        best_of=("id", "distance", "along", *_DETAILS, *STATE_HEADINGS),
    )
    if has_flags(table) and not table.fields >= {"link", *_FLAGS}:
        raise InputError(f"{file.name}: a table of flags needs all three of the columns pipe, V1 and V2")
    states = [field for field in STATE_HEADINGS if field in table.fields]
    # Several columns may give one state, so they are all read together, by their headings.
    for row in table.rows if states else ():
        assert isinstance(row.others, dict)
        for field in states:
            if field in row.cells:
                row.others[row.heading(field)] = row.cells[field]
    return table


def _is_complete(fields: set[str]) -> bool:
    is_described = not fields.isdisjoint({"failure_probability", *STATE_HEADINGS, *_DETAILS})
    return bool(fields & {"link", "node"}) or ("id" in fields and is_described)


def has_flags(table: Table) -> bool:
    """Return whether the table flags the start and the end of each pipe."""
    return bool(table.fields & _FLAGS.keys())


def add_valve_table(layer: ValveLayer, table: Table, report: Report) -> None:
    """Add a table's valves to the layer. Rows that do not fit the network are left out and reported."""
    if table.fields & {"distance", "along"}:
        table = in_feet_if_evident(table, layer.positions, report)
    with naming_guesses(report):
        ids = {"link": layer.links.keys(), "node": layer.links_at.keys()}
        if not table.fields & ids.keys():
            ids["id"] = layer.links.keys()
        _add_rows(layer, with_known_ids(table, ids, report), report)


def _add_rows(layer: ValveLayer, table: Table, report: Report) -> None:
    taken = {valve["id"] for valve in layer.places.values()}
    # A bare row index names the valves, as in WNTR, unless the model's own valves have those ids.
    is_indexed = "id" not in table.fields and taken.isdisjoint(row.text("index") for row in table.rows)
    columns = ValveColumns(table, report)
    size_unit_mm = _size_unit_mm(table, layer, report)
    if table.fields & {"distance", "along"}:
        report_distance_unit(table, layer.positions, report)
    misfits = []
    for row in table.rows:
        if "is_valve" in row.cells and not row.choice("is_valve", YES_NO):
            continue
        verdict = columns.verdict(row)
        if verdict.objection:
            _drop_valve_link(row, layer)
            continue
        try:
            valves = _valves_of(row, layer, report)
        except Misfit as misfit:
            misfits.append(f"{row.place}: {misfit}")
            continue
        name = "" if has_flags(table) else row.text("index" if is_indexed else "id")
        for valve in valves:
            _describe(valve, name, row, verdict, size_unit_mm, report)
    if len(misfits) == len(table.rows):
        raise InputError(f"{misfits[0]}, and no other row fits")
    columns.report()
    for message in misfits:
        report.add(Topic.MISFIT, message)


def _drop_valve_link(row: Row, layer: ValveLayer) -> None:
    """A valve link of the model isolates by default, but not once its row says that it is something else."""
    if not (row.text("node") or row.text("distance") or row.text("along")):
        valve = layer.places.get((row.text("link") or row.text("id"), None))
        if valve and "place" not in valve:
            del layer.places[place_of(valve)]


def _valves_of(row: Row, layer: ValveLayer, report: Report) -> list[Valve]:
    link = row.text("link")
    node = row.text("node")
    if "start" in row.cells:
        ends = layer.link(link)
        return [layer.at_end(link, ends[end], "table") for flag, end in _FLAGS.items() if row.choice(flag, YES_NO)]
    if link and any(row.given(field) for field in ("distance", "along") if field in row.cells):
        try:
            piece, along_m = layer.positions.of_row(row)
            return [layer.along(piece, along_m or 0.0, "table")]
        except (InputError, Misfit) as error:
            if not node:
                raise
            # Valve cards also give offsets from the kerb and the like. Losing the valve would be the greater error.
            valve = layer.at_end(link, node, "table")
            valve["doubt"] = "its distance along the pipe cannot be used, so it is taken to stand at the end"
            cause = str(error).removeprefix(f"{row.place}: ")
            report.add(Topic.MISFIT, f"{row.place}: {cause}; the valve is put at node {node!r}")
            return [valve]
    if link and node:
        return [layer.at_end(link, node, "table")]
    if node:
        return [layer.at_node(node)]
    if not link and row.text("id") not in layer.links:
        raise Misfit("the row names no link or node of the model")
    return [layer.whole_link(link or row.text("id"))]


def _size_unit_mm(table: Table, layer: ValveLayer, report: Report) -> float:
    """Return the unit of the sizes that name none: the one that brings them nearest to the sizes of their pipes."""
    ratios = []
    for row in table.rows if "diameter" in table.fields else ():
        if row.unit("diameter") or row.cell_unit("diameter"):
            continue
        try:
            size = row.measure("diameter", units.MILLIMETRES)
        except InputError:
            continue
        link = layer.links.get(row.text("link") or row.text("id"), {})
        if size:
            ratios.append((link.get("diameter_mm") or _USUAL_DIAMETER_MM) / size)
    if not ratios:
        return 1.0
    ratio = median(ratios)
    # A valve is never much larger than its pipe, but a bypass valve is much smaller.
    unit = min(("mm", "in", "m"), key=lambda name: abs(math.log(ratio / 1.5 / units.MILLIMETRES[name])))
    advice = "a heading such as size_mm or size_in sets another"
    report.add(Topic.ASSUMED, f"{table.file}: valve sizes are in {unit}, to judge by the pipes; {advice}")
    return units.MILLIMETRES[unit]


def _details(row: Row, size_unit_mm: float, report: Report) -> Valve:
    """Return what helps a crew to find and turn the valve. A cell that cannot be read costs only its own value."""
    details: Valve = {"location": row.given("location")}
    for field, column in (("turns", "turns"), ("diameter", "diameter_mm")):
        if field not in row.cells:
            continue
        try:
            value = row.measure(field, units.MILLIMETRES, size_unit_mm) if field == "diameter" else _turns(row)
            details[column] = value or None
        except InputError as error:
            report.add(Topic.IGNORED, f"{error}; the valve is kept without it")
    return details


def _turns(row: Row) -> float | None:
    """Turns are written like sizes, as in 19 1/2, and a bracket in their heading is no unit."""
    return replace(row, spellings={}).measure("turns", {})


def _describe(valve: Valve, name: str, row: Row, verdict: Verdict, size_unit_mm: float, report: Report) -> None:
    state = {
        "normally_closed": verdict.closed,
        "broken": verdict.broken,
        "failure_probability": row.share("failure_probability"),
    }
    if "place" not in valve:
        valve |= state | _details(row, size_unit_mm, report) | {"id": name or valve["id"], "place": row.place}
        if verdict.may_not_isolate:
            valve["may_not_isolate"] = True
        if verdict.doubts:
            valve["doubt"] = "; ".join(filter(None, [valve.get("doubt"), *verdict.doubts]))
    elif any(valve.get(field) != value for field, value in state.items()):
        raise row.error(f"the valve at this place has another state in {valve['place']}; keep one row")
    else:
        report.add(Topic.IGNORED, f"{row.place}: the same place as the valve in {valve['place']}")
