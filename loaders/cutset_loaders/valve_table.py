"""A table of valves: (link, node) pairs, distances along pipes, start and end flags, marked nodes, or valve links."""

from pathlib import Path

from cutset_loaders.errors import InputError
from cutset_loaders.report import Report, Topic
from cutset_loaders.tables import headings, units
from cutset_loaders.tables.reader import YES_NO, Row, Table, read_table
from cutset_loaders.valves import Misfit, Valve, ValveLayer

_FLAGS = {"start": "from_node", "end": "to_node"}
_STATE_FIELDS = {"position", "closed", "condition", "broken", "failure_probability"}
IS_CLOSED = {
    **dict.fromkeys(("open", "opened", "o", "normally open"), False),
    **dict.fromkeys(("closed", "close", "c", "shut", "normally closed"), True),
}
IS_BROKEN = {
    **dict.fromkeys(("works", "working", "ok", "good", "fair", "poor", "operable"), False),
    **dict.fromkeys(("broken", "failed", "inoperable", "stuck", "seized"), True),
}


def read_valve_table(path: Path, report: Report, *, encoding: str | None = None) -> Table:
    table = read_table(
        path,
        headings.VALVES,
        report,
        complete=lambda fields: bool(fields & {"link", "node"} or ("id" in fields and fields & _STATE_FIELDS)),
        needs="the columns link and node; or pipe, V1 and V2; or node alone",
        encoding=encoding,
    )
    if has_flags(table) and not table.fields >= {"link", *_FLAGS}:
        raise InputError(f"{path.name}: a table of flags needs all three of the columns pipe, V1 and V2")
    return table


def has_flags(table: Table) -> bool:
    return bool(table.fields & _FLAGS.keys())


def add_valve_table(layer: ValveLayer, table: Table, report: Report) -> None:
    """Rows that do not fit the network are left out and reported."""
    taken = {valve["id"] for valve in layer.places.values()}
    # A bare row index names the valves, as in WNTR, unless the model's own valves have those ids.
    indexed = "id" not in table.fields and taken.isdisjoint(row.text("index") for row in table.rows)
    misfits = []
    for row in table.rows:
        try:
            valves = _valves_of(row, table, layer)
        except Misfit as misfit:
            misfits.append(f"{row.place}: {misfit}")
            continue
        name = "" if has_flags(table) else row.text("index" if indexed else "id")
        for valve in valves:
            _describe(valve, name, row, report)
    if len(misfits) == len(table.rows):
        raise InputError(f"{misfits[0]}, and no other row fits")
    for message in misfits:
        report.add(Topic.MISFIT, message)


def _valves_of(row: Row, table: Table, layer: ValveLayer) -> list[Valve]:
    link, node = row.text("link"), row.text("node")
    if "is_valve" in table.fields and not row.choice("is_valve", YES_NO):
        return []
    if has_flags(table):
        ends = layer.link(link)
        return [layer.at_end(link, ends[end], "table") for flag, end in _FLAGS.items() if row.choice(flag, YES_NO)]
    if link and (row.given("distance") or row.given("along")):
        piece, along_m = layer.positions.of_row(row)
        return [layer.along(piece, along_m or 0.0, "table")]
    if link and node:
        return [layer.at_end(link, node, "table")]
    if node:
        return [layer.at_node(node)]
    if not link and row.text("id") not in layer.links:
        raise Misfit("the row names no link or node of the model")
    return [layer.whole_link(link or row.text("id"))]


def _details(row: Row, report: Report) -> Valve:
    """What helps a crew to find and turn the valve. A cell that cannot be read costs only its own value."""
    details: Valve = {"location": row.given("location")}
    try:
        details["turns"] = row.number("turns")
        details["diameter_mm"] = row.measure("diameter", units.MILLIMETRES)
    except InputError as error:
        report.add(Topic.IGNORED, f"{error}; the valve is kept without it")
    return details


def _describe(valve: Valve, name: str, row: Row, report: Report) -> None:
    closed, broken = row.choice("position", IS_CLOSED), row.choice("condition", IS_BROKEN)
    state = {
        "normally_closed": row.choice("closed", YES_NO) if closed is None else closed,
        "broken": row.choice("broken", YES_NO) if broken is None else broken,
        "failure_probability": row.share("failure_probability"),
    }
    if "place" not in valve:
        valve |= state | _details(row, report) | {"id": name or valve["id"], "place": row.place}
    elif any(valve[field] != value for field, value in state.items()):
        raise row.error(f"the valve at this place has another state in {valve['place']}; keep one row")
    else:
        report.add(Topic.IGNORED, f"{row.place}: the same place as the valve in {valve['place']}")
