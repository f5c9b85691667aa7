"""An EPANET INP file to metric tables."""

import math
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from statistics import fmean

from cutset_loaders.columns import frame
from cutset_loaders.errors import InputError, some
from cutset_loaders.files.text import naming_guesses, read_text
from cutset_loaders.inp.assets import Row, Rows, pattern_at, read_links, read_nodes
from cutset_loaders.inp.controls import apply_statuses, read_control, read_rules
from cutset_loaders.inp.lines import ODD_SPACE, VERBATIM_SECTIONS, Line, Sections, split_sections
from cutset_loaders.inp.options import read_options
from cutset_loaders.inp.units import Units
from cutset_loaders.model import Curve, Model
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report, Topic
from cutset_loaders.schema import JUNCTION, LINK_COLUMNS, NODE_COLUMNS, PIPE, TANK, VALVE_COLUMNS


def read_inp(path: Path, report: Report, *, encoding: str | None = None) -> WaterNetwork:
    """Return the model in the file, with no isolation valves yet."""
    with naming_guesses(report):
        return parse_inp(read_text(path, report, encoding), path.name, report)


def parse_inp(text: str, file: str, report: Report) -> WaterNetwork:
    """Return the model in a text. A no-break space is part of an id, as in EPANET, unless only a separator fits."""
    findings = len(report.findings)
    try:
        return _parse(text, file, report)
    except InputError as error:
        if not ODD_SPACE.search(text):
            raise
        del report.findings[findings:]
        try:
            return _parse(ODD_SPACE.sub(" ", text), file, report)
        except InputError:
            raise error from None


def _parse(text: str, file: str, report: Report) -> WaterNetwork:
    sections = split_sections(text, file, report)
    model = read_options(sections, report)
    units = Units.of(model)
    model.title = [line.tokens[0] for line in sections["TITLE"]]
    model.verbatim = {n: [line.tokens for line in sections[n]] for n in VERBATIM_SECTIONS if sections[n]}
    _read_patterns_and_curves(sections, model)
    nodes = read_nodes(sections, model, units)
    links = read_links(sections, nodes, model, units, report)
    if not links:
        raise InputError(f"{file} line 1: no [PIPES] found; is this an EPANET input file?")
    for curve in model.curves.values():
        x_unit, y_unit = units.curve(curve.use)
        curve.x = [x * x_unit for x in curve.x]
        curve.y = [y * y_unit for y in curve.y]
    _read_demands(sections["DEMANDS"], nodes, model, units)
    _read_outflows_and_mixing(sections, nodes, links, units)
    _read_map(sections, nodes, links, report)
    apply_statuses(sections["STATUS"], links, units)
    model.controls = [read_control(line, nodes, links, units) for line in sections["CONTROLS"]]
    model.rules = read_rules(sections["RULES"], nodes, links, units, report)
    return WaterNetwork(
        nodes=frame([row | {"ordinal": i} for i, row in enumerate(nodes.values())], NODE_COLUMNS),
        links=frame([row | {"ordinal": i} for i, row in enumerate(links.values())], LINK_COLUMNS),
        valves=frame([], VALVE_COLUMNS),
        model=model,
    )


def _read_patterns_and_curves(sections: Sections, model: Model) -> None:
    for line in sections["PATTERNS"]:
        factors = model.patterns.setdefault(line.tokens[0], [])
        factors += [line.value(at, "a multiplier") for at in range(1, len(line.tokens))]
    for line in sections["CURVES"]:
        curve = model.curves.setdefault(line.tokens[0], Curve(use="other", x=[], y=[]))
        curve.x.append(line.value(1, "x"))
        curve.y.append(line.value(2, "y"))
    for line in sections["ENERGY"]:
        if line.tokens[0].upper() == "PUMP" and line.optional(2).upper().startswith("EFFI"):
            line.lookup(3, "curve", model.curves).use = "efficiency"


def _read_demands(lines: list[Line], nodes: Rows, model: Model, units: Units) -> None:
    replaced: set[str] = set()
    for line in lines:
        if line.tokens[0].upper().startswith("MULT") and line.tokens[0] not in nodes:
            model.options["DEMAND MULTIPLIER"] = line.positive(1, "the multiplier")
            continue
        node = line.lookup(0, "junction", nodes)
        if node["kind"] != JUNCTION:
            continue
        # A junction's first entry here replaces its demand in [JUNCTIONS].
        if node["id"] not in replaced:
            replaced.add(node["id"])
            node |= {"base_demands_lps": [], "demand_patterns": [], "demand_categories": []}
        node["base_demands_lps"].append(line.value(1, "demand") * units.flow)
        node["demand_patterns"].append(pattern_at(line, 2, model))
        node["demand_categories"].append(line.comment)
    mean_factor = cache(lambda pattern: fmean(model.demand_pattern(pattern)) * model.demand_multiplier)
    for node in nodes.values():
        if node["kind"] == JUNCTION:
            demands = zip(node["base_demands_lps"], node["demand_patterns"], strict=True)
            node["demand_lps"] = sum(base * mean_factor(pattern) for base, pattern in demands)


def _read_outflows_and_mixing(sections: Sections, nodes: Rows, links: Rows, units: Units) -> None:
    for line in sections["EMITTERS"]:
        if (node := line.lookup(0, "junction", nodes))["kind"] == JUNCTION:
            node["emitter_coefficient"] = line.value(1, "the coefficient", least=0) * units.emitter or None
    for line in sections["LEAKAGE"]:
        if (link := line.lookup(0, "pipe", links))["kind"] == PIPE:
            link["leak_area"] = line.value(1, "the leak area", least=0) / units.length
            link["leak_expansion"] = line.value(2, "the leak expansion", least=0) / units.length
    for line in sections["MIXING"]:
        if (node := line.lookup(0, "tank", nodes))["kind"] == TANK and line.optional(1):
            node["mixing_model"] = line.keyword(1, "the mixing model", ("MIXED", "2COMP", "FIFO", "LIFO"))
            node["mixing_fraction"] = line.value(2, "the fraction", 1.0, least=0)


def _read_map(sections: Sections, nodes: Rows, links: Rows, report: Report) -> None:
    def known(lines: list[Line], rows: Rows, at: int = 0) -> Iterator[tuple[Line, Row]]:
        for line in lines:
            if line.optional(at) in rows:
                yield line, rows[line.tokens[at]]
            else:
                report.add(Topic.IGNORED, f"{line.place}: {line.optional(at)!r} is not defined")

    unreadable = []

    def points(section: str, rows: Rows) -> Iterator[tuple[Row, float, float]]:
        for line, row in known(sections[section], rows):
            try:
                x = float(line.tokens[1].replace(",", "."))
                y = float(line.tokens[2].replace(",", "."))
            except (IndexError, ValueError):
                x = y = math.nan
            if math.isfinite(x) and math.isfinite(y):
                yield row, x, y
            else:
                unreadable.append(line)

    for node, x, y in points("COORDINATES", nodes):
        node |= {"x": x, "y": y}
    for link, x, y in points("VERTICES", links):
        link.setdefault("vertices_x", []).append(x)
        link.setdefault("vertices_y", []).append(y)
    if unreadable:
        numbers = some(line.number for line in unreadable)
        report.add(Topic.IGNORED, f"{unreadable[0].file}: these lines give no x and y that can be read: {numbers}")
    for word, rows in (("NODE", nodes), ("LINK", links)):
        for line, row in known([t for t in sections["TAGS"] if t.tokens[0].upper() == word], rows, 1):
            row["tag"] = line.optional(2) or None
