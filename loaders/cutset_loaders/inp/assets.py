"""The sections that define nodes and links."""

from typing import Any

from cutset_loaders.errors import some
from cutset_loaders.inp.lines import Line, Sections, is_number
from cutset_loaders.inp.units import US_FLOWS_LPS, Units
from cutset_loaders.model import Model
from cutset_loaders.report import Report, Topic
from cutset_loaders.schema import JUNCTION, PIPE, PUMP, RESERVOIR, TANK, VALVE_LINK
from cutset_loaders.tables.units import converted

Row = dict[str, Any]
Rows = dict[str, Row]

_VALVE_TYPES = ("PRV", "PSV", "PBV", "FCV", "TCV", "GPV", "PCV")
_FEWEST_TOKENS = {"PIPES": 3, "PUMPS": 3, "VALVES": 5}
"""EPANET passes over a shorter line."""
_PIPE_TOKENS = 6
_DEFAULT_ROUGHNESS = {"H-W": 130.0, "D-W": 0.0005, "C-M": 0.01}


def read_nodes(sections: Sections, model: Model, units: Units) -> Rows:
    """Return the junctions, reservoirs and tanks by id."""
    nodes: Rows = {}
    for line in sections["JUNCTIONS"]:
        _add(nodes, line, _junction(line, model, units), "node")
    for line in sorted(sections["RESERVOIRS"] + sections["TANKS"], key=lambda line: line.number):
        _add(nodes, line, _store(line, model, units), "node")
    return nodes


def read_links(sections: Sections, nodes: Rows, model: Model, units: Units, report: Report | None = None) -> Rows:
    """Return the pipes, pumps and valves by id."""
    readers = {"PIPES": _pipe, "PUMPS": _pump, "VALVES": _valve}
    lines = sorted((line for name in readers for line in sections[name]), key=lambda line: line.number)
    _report_short_lines(lines, report or Report())
    links: Rows = {}
    for line in lines:
        if len(line.tokens) < _FEWEST_TOKENS[line.section]:
            continue
        start = line.reference(1, "start node", nodes)
        end = line.reference(2, "end node", nodes)
        if start == end:
            raise line.error(f"link {line.tokens[0]!r} starts and ends at node {start!r}")
        row = readers[line.section](line, model, units)
        _add(links, line, row | {"from_node": start, "to_node": end}, "link")
    return links


def _report_short_lines(lines: list[Line], report: Report) -> None:
    skipped = []
    completed = []
    for line in lines:
        if len(line.tokens) < _FEWEST_TOKENS[line.section]:
            skipped.append(f"{line.tokens[0]} (line {line.number})")
        elif line.section == "PIPES" and len(line.tokens) < _PIPE_TOKENS:
            completed.append(f"{line.tokens[0]} (line {line.number})")
    if skipped:
        cause = "these links are left out, as in EPANET, because their lines stop short"
        report.add(Topic.ATTENTION, f"{lines[0].file}: {cause}: {some(skipped)}")
    if completed:
        cause = "these pipes lack a roughness, a diameter or a length, and have EPANET's default"
        report.add(Topic.ATTENTION, f"{lines[0].file}: {cause}: {some(completed)}")


def _add(rows: Rows, line: Line, row: Row, what: str) -> None:
    name = line.text(0, "the id")
    if name in rows:
        raise line.error(f"{what} {name!r} is already defined on line {rows[name]['line']}")
    rows[name] = row | {"id": name, "line": line.number, "description": line.comment or None}


def pattern_at(line: Line, index: int, model: Model) -> str:
    """Return the id of the pattern at this place, or an empty text if there is none."""
    return line.optional(index) and line.reference(index, "pattern", model.patterns)


def _junction(line: Line, model: Model, units: Units) -> Row:
    return {
        "kind": JUNCTION,
        "elevation_m": converted(line.value(1, "elevation", 0.0), units.length),
        "base_demands_lps": [line.value(2, "demand", 0.0) * units.flow],
        "demand_patterns": [pattern_at(line, 3, model)],
        "demand_categories": [""],
    }


def _store(line: Line, model: Model, units: Units) -> Row:
    """EPANET tells a reservoir from a tank by the fields given, not by the section."""
    elevation_m = converted(line.value(1, "elevation"), units.length)
    if len(line.tokens) <= 3:
        return {"kind": RESERVOIR, "elevation_m": elevation_m, "head_pattern": pattern_at(line, 2, model) or None}
    fields = ("initial level", "minimum level", "maximum level", "diameter")
    sizes = [line.value(at, what, least=0) for at, what in enumerate(fields, 2)]
    level, low, high, diameter = (converted(size, units.length) for size in sizes)
    curve = line.reference(7, "curve", model.curves) if line.optional(7)[:1] not in ("", "*") else None
    if diameter == 0 and curve is None:
        return {"kind": RESERVOIR, "elevation_m": elevation_m + level}
    if not low <= level <= high:
        raise line.error("the initial level must lie between the minimum and the maximum level")
    if curve:
        model.curves[curve].use = "volume"
    return {
        "kind": TANK,
        "elevation_m": elevation_m,
        "initial_level_m": level,
        "min_level_m": low,
        "max_level_m": high,
        "diameter_m": diameter,
        "min_volume_m3": converted(line.value(6, "minimum volume", 0.0, least=0), units.volume),
        "volume_curve": curve,
        "can_overflow": bool(line.optional(8)) and line.keyword(8, "overflow", ("YES", "NO")) == "YES",
    }


def _pipe(line: Line, model: Model, units: Units) -> Row:
    status_at = 6 if len(line.tokens) == 7 and line.tokens[6][:1].isalpha() else 7
    is_us = model.flow_units in US_FLOWS_LPS
    status = line.keyword(status_at, "status", ("OPEN", "CLOSED", "CV")) if line.optional(status_at) else ""
    return {
        "kind": PIPE,
        "length_m": converted(line.positive(3, "length", 330.0 if is_us else 100.0), units.length),
        "diameter_mm": converted(line.positive(4, "diameter", 10.0 if is_us else 254.0), units.diameter),
        "roughness": line.positive(5, "roughness", _DEFAULT_ROUGHNESS[model.headloss]) * units.roughness,
        "minor_loss": line.value(6, "minor loss", 0.0, least=0) if status_at == 7 else 0.0,
        "status": "closed" if status == "CLOSED" else "open",
        "has_check_valve": status == "CV",
    }


def _pump(line: Line, model: Model, units: Units) -> Row:
    row: Row = {"kind": PUMP, "status": "open", "speed": 1.0}
    # The first version of the format gives a constant power as a bare number.
    if len(line.tokens) == 4 and is_number(line.tokens[3]):
        return row | {"power_kw": line.positive(3, "power") * units.power}
    for at in range(3, len(line.tokens) - 1, 2):
        match line.keyword(at, "a pump's keyword", ("HEAD", "POWER", "SPEE", "PATT")):
            case "HEAD":
                row["curve"] = line.reference(at + 1, "curve", model.curves)
                model.curves[row["curve"]].use = "head"
            case "POWER":
                row["power_kw"] = line.positive(at + 1, "power") * units.power
            case "SPEE":
                row["speed"] = line.value(at + 1, "speed", least=0)
            case _:
                row["speed_pattern"] = line.reference(at + 1, "pattern", model.patterns)
    if "curve" not in row and "power_kw" not in row:
        raise line.error(f"pump {line.tokens[0]!r} needs a HEAD curve or a POWER")
    return row


def _valve(line: Line, model: Model, units: Units) -> Row:
    valve_type = line.keyword(4, "the valve type", _VALVE_TYPES)
    row: Row = {
        "kind": VALVE_LINK,
        "status": "active",
        "valve_type": valve_type,
        "diameter_mm": converted(line.positive(3, "diameter"), units.diameter),
        "minor_loss": line.value(6, "minor loss", 0.0, least=0),
    }
    if valve_type == "GPV":
        row["curve"] = line.reference(5, "curve", model.curves)
        model.curves[row["curve"]].use = "head"
        return row | {"status": "open"}
    if valve_type == "PCV" and line.optional(7):
        row["curve"] = line.reference(7, "curve", model.curves)
    return row | {"setting": line.value(5, "setting", 0.0) * units.setting(valve_type)}
