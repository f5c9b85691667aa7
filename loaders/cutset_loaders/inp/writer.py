"""Tables to an EPANET INP file."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from cutset_loaders.arrays import FloatArray
from cutset_loaders.columns import records
from cutset_loaders.inp.names import Names
from cutset_loaders.inp.options import TIME_KEYWORDS
from cutset_loaders.inp.units import US_FLOWS_LPS, Units
from cutset_loaders.model import Action, Premise
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import JUNCTION, PIPE, PUMP, RESERVOIR, TANK

Fields = tuple[Any, ...]
Entries = Iterator[tuple[str, Fields]]

# EPANET needs nodes before links, and both before whatever names them.
_ORDER = (
    *("TITLE", "JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "TAGS", "DEMANDS", "STATUS"),
    *("PATTERNS", "CURVES", "CONTROLS", "RULES", "ENERGY", "EMITTERS", "LEAKAGE", "QUALITY", "SOURCES"),
    *("REACTIONS", "MIXING", "TIMES", "REPORT", "OPTIONS", "COORDINATES", "VERTICES", "LABELS", "BACKDROP"),
)
_FACTORS_PER_LINE = 6
_LONGEST_NOTE = 200


def format_inp(network: WaterNetwork, names: Names) -> str:
    """The network as INP text, in the units that its model names."""
    return joined(format_sections(network, names))


def format_sections(network: WaterNetwork, names: Names) -> dict[str, list[str]]:
    """The lines of every section. Assets keep the order of their rows."""
    writer = _Writer(network, names)
    sections: dict[str, list[str]] = {name: [] for name in _ORDER}
    sections["JUNCTIONS"] = writer.junction_lines()
    sections["PIPES"] = writer.pipe_lines()
    for part in (writer.nodes, writer.links, writer.logic, writer.series, writer.options, writer.verbatim):
        for section, fields in part():
            sections[section].append(format_line(fields))
    return sections


def format_line(fields: Fields) -> str:
    return " " + " ".join([f"{f:.14g}" if isinstance(f, float) else str(f) for f in fields if f is not None])


def joined(sections: dict[str, list[str]]) -> str:
    return "".join(f"[{name}]\n" + "\n".join(lines) + "\n\n" for name, lines in sections.items() if lines) + "[END]\n"


def _one_line(text: str) -> str:
    return " ".join(text.split())[:_LONGEST_NOTE]


def _comment(text: str | None) -> str | None:
    return f";{_one_line(text)}" if text else None


def _renamed(ids: "pd.Series[str]", names: dict[str, str]) -> list[str]:
    return [names[own] for own in ids.tolist()]


def _numbers(values: "pd.Series[float] | FloatArray") -> list[str]:
    distinct, position = np.unique(values, return_inverse=True)
    texts = np.array([f"{value:.14g}" for value in distinct.tolist()], dtype=object)
    return list(texts[position])


def _notes(descriptions: "pd.Series[str]") -> list[str]:
    return [f" {_comment(text)}" if isinstance(text, str) and text else "" for text in descriptions.tolist()]


def _quoted(token: str) -> str:
    return f'"{_one_line(token)}"' if len(token.split()) != 1 else token


def _clock(seconds: float) -> str:
    whole = round(seconds)
    return f"{whole // 3600}:{whole // 60 % 60:02}:{whole % 60:02}"


class _Writer:
    def __init__(self, network: WaterNetwork, names: Names) -> None:
        self.model = network.model
        self.names = names
        self.units = Units.of(network.model)
        self.network = network
        self.junctions = set(network.nodes["id"][network.nodes_of(JUNCTION)].tolist())
        valves = network.links[network.links["valve_type"].notna()]
        self.valve_types = dict(zip(valves["id"].tolist(), valves["valve_type"].tolist(), strict=True))
        self.shut = set(network.links["id"][network.permanently_closed].tolist())

    def junction_lines(self) -> list[str]:
        """Return a line for each junction, with its first demand. There are many, so they are made by the column."""
        junctions = self.network.nodes[self.network.nodes_of(JUNCTION)]
        patterns = {pattern: f" {name}" for pattern, name in self.names.patterns.items()}
        columns = (
            _renamed(junctions["id"], self.names.nodes),
            _numbers(junctions["elevation_m"] / self.units.length),
            _numbers(np.array([bases[0] for bases in junctions["base_demands_lps"].tolist()]) / self.units.flow),
            [patterns.get(own[0], "") for own in junctions["demand_patterns"].tolist()],
            _notes(junctions["description"]),
        )
        return list(map(" {} {} {}{}{}".format, *columns))

    def pipe_lines(self) -> list[str]:
        """Return a line for each pipe."""
        is_pipe = self.network.links_of(PIPE)
        pipes = self.network.links[is_pipe]
        is_closed = self.network.permanently_closed[is_pipe] | (pipes["status"] == "closed").to_numpy(bool)
        columns = (
            _renamed(pipes["id"], self.names.links),
            _renamed(pipes["from_node"], self.names.nodes),
            _renamed(pipes["to_node"], self.names.nodes),
            _numbers(pipes["length_m"] / self.units.length),
            _numbers(pipes["diameter_mm"] / self.units.diameter),
            _numbers(pipes["roughness"] / self.units.roughness),
            _numbers(pipes["minor_loss"].fillna(0)),
            np.select([is_closed, pipes["has_check_valve"].to_numpy(bool)], ["Closed", "CV"], "Open").tolist(),
            _notes(pipes["description"]),
        )
        return list(map(" {} {} {} {} {} {} {} {}{}".format, *columns))

    def nodes(self) -> Entries:
        """Yield all that there is to say about nodes beyond `junction_lines`."""
        names = self.names
        units = self.units
        nodes = self.network.nodes
        has_categories = [bool(own) and (len(own) > 1 or bool(own[0])) for own in nodes["demand_categories"].tolist()]
        has_more = nodes[["emitter_coefficient", "x", "tag"]].notna().any(axis=1) | np.array(has_categories, dtype=bool)
        for row in records(nodes[has_more | (nodes["kind"] != JUNCTION)]):
            name = names.nodes[row["id"]]
            note = _comment(row["description"])
            elevation = row["elevation_m"] / units.length
            if row["kind"] == JUNCTION:
                yield from self._junction(row, name)
            elif row["kind"] == RESERVOIR:
                yield "RESERVOIRS", (name, elevation, names.patterns.get(row["head_pattern"]), note)
            elif row["kind"] == TANK:
                sizes = ("initial_level_m", "min_level_m", "max_level_m", "diameter_m")
                fields = (*(row[size] / units.length for size in sizes), row["min_volume_m3"] / units.volume)
                curve = names.curves.get(row["volume_curve"])
                last = (curve or "*", "YES") if row["can_overflow"] else (curve,)
                yield "TANKS", (name, elevation, *fields, *last, note)
                if row["mixing_model"]:
                    yield "MIXING", (name, row["mixing_model"], row["mixing_fraction"])
            if row["x"] is not None:
                yield "COORDINATES", (name, row["x"], row["y"])
            if row["tag"]:
                yield "TAGS", ("NODE", name, _quoted(row["tag"]))

    def _junction(self, row: dict[str, Any], name: str) -> Entries:
        categories = zip(row["base_demands_lps"], row["demand_patterns"], row["demand_categories"], strict=True)
        demands = [
            (base / self.units.flow, self.names.patterns.get(pattern), _comment(category))
            for base, pattern, category in categories
        ]
        if len(demands) > 1 or demands[0][2]:
            yield from (("DEMANDS", (name, *demand)) for demand in demands)
        if row["emitter_coefficient"]:
            yield "EMITTERS", (name, row["emitter_coefficient"] / self.units.emitter)

    def links(self) -> Entries:
        """Yield all that there is to say about links beyond `pipe_lines`."""
        names = self.names
        units = self.units
        links = self.network.links
        has_more = links[["leak_area", "vertices_x", "tag"]].notna().any(axis=1)
        for row in records(links[has_more | (links["kind"] != PIPE)]):
            name = names.links[row["id"]]
            note = _comment(row["description"])
            ends = (name, names.nodes[row["from_node"]], names.nodes[row["to_node"]])
            shut = row["id"] in self.shut
            status = "closed" if shut else row["status"]
            curve = names.curves.get(row["curve"])
            if row["kind"] == PIPE:
                if row["leak_area"] is not None:
                    yield ("LEAKAGE", (name, row["leak_area"] * units.length, row["leak_expansion"] * units.length))
            elif row["kind"] == PUMP:
                drive = ("HEAD", curve) if curve else ("POWER", row["power_kw"] / units.power)
                speed = ("SPEED", row["speed"]) if row["speed"] != 1 else ()
                pattern = ("PATTERN", names.patterns[row["speed_pattern"]]) if row["speed_pattern"] else ()
                yield "PUMPS", (*ends, *drive, *speed, *(() if shut else pattern), note)
                if status == "closed":
                    yield "STATUS", (name, "Closed")
            else:
                kind = row["valve_type"]
                setting = curve if kind == "GPV" else row["setting"] / units.setting(kind)
                fields = (row["diameter_mm"] / units.diameter, kind, setting, row["minor_loss"])
                yield "VALVES", (*ends, *fields, curve if kind == "PCV" else None, note)
                if status != "active":
                    yield "STATUS", (name, status.capitalize())
            for x, y in zip(row["vertices_x"] or (), row["vertices_y"] or (), strict=True):
                yield "VERTICES", (name, x, y)
            if row["tag"]:
                yield "TAGS", ("LINK", name, _quoted(row["tag"]))

    def logic(self) -> Entries:
        for control in self.model.controls:
            when: Fields = ("AT", control.trigger.upper(), _clock(control.value))
            if control.node is not None:
                on_junction = control.node in self.junctions
                level = control.value / (self.units.pressure if on_junction else self.units.length)
                when = ("IF NODE", self.names.nodes[control.node], control.trigger.upper(), level)
            link, _, value = self._action(control.action)
            yield "CONTROLS", ("LINK", link, value, *when, None if control.enabled else "DISABLED")
        for rule in self.model.rules:
            yield "RULES", ("RULE", "_".join(rule.id.split()))
            yield from (("RULES", self._premise(premise)) for premise in rule.premises)
            for word, actions in (("THEN", rule.then), ("ELSE", rule.otherwise)):
                for at, action in enumerate(actions):
                    link, attribute, value = self._action(action)
                    yield "RULES", ("AND" if at else word, "LINK", link, attribute, "IS", value)
            yield "RULES", ("PRIORITY", rule.priority)
            if not rule.enabled:
                yield "RULES", ("DISABLED",)

    def _action(self, action: Action) -> tuple[str, str, str | float]:
        name = self.names.links[action.link]
        # No control can open a link that an isolation valve shuts.
        if action.link in self.shut:
            return name, "STATUS", "CLOSED"
        if action.setting is None:
            return name, "STATUS", str(action.status).upper()
        return name, "SETTING", action.setting / self.units.setting(self.valve_types.get(action.link))

    def _premise(self, premise: Premise) -> Fields:
        name = valve_type = None
        if premise.id is not None and premise.subject == "link":
            name = self.names.links[premise.id]
            valve_type = self.valve_types.get(premise.id)
        elif premise.id is not None:
            name = self.names.nodes[premise.id]
        value = premise.value
        if not isinstance(value, str):
            timed = premise.attribute in ("TIME", "CLOCKTIME")
            value = _clock(value) if timed else value / self.units.premise(premise.attribute, valve_type)
        return premise.logic, premise.subject.upper(), name, premise.attribute, premise.relation, value

    def series(self) -> Entries:
        for pattern, factors in self.model.patterns.items():
            for at in range(0, max(len(factors), 1), _FACTORS_PER_LINE):
                yield ("PATTERNS", (self.names.patterns[pattern], *(factors[at : at + _FACTORS_PER_LINE] or [1])))
        for name, curve in self.model.curves.items():
            x_unit, y_unit = self.units.curve(curve.use)
            for x, y in zip(curve.x, curve.y, strict=True):
                yield "CURVES", (self.names.curves[name], x / x_unit, y / y_unit)

    def options(self) -> Entries:
        model = self.model
        yield from (("TITLE", (_one_line(line),)) for line in model.title)
        for keyword, field in TIME_KEYWORDS.items():
            if (seconds := getattr(model.times, field)) is not None:
                yield "TIMES", (keyword, _clock(seconds))
        yield "OPTIONS", ("UNITS", model.flow_units)
        if model.pressure_units != ("PSI" if model.flow_units in US_FLOWS_LPS else "METERS"):
            yield "OPTIONS", ("PRESSURE", model.pressure_units)
        yield "OPTIONS", ("HEADLOSS", model.headloss)
        if model.default_pattern in model.patterns or "1" in self.names.patterns.values():
            yield ("OPTIONS", ("PATTERN", self.names.patterns.get(model.default_pattern, model.default_pattern)))
        for keyword, value in model.options.items():
            yield "OPTIONS", (keyword, value / self.units.option(keyword))
        yield from (("OPTIONS", switch) for switch in model.switches.items())

    def verbatim(self) -> Entries:
        renamed = dict(self.names.changed())
        for section, rows in self.model.verbatim.items():
            for tokens in rows:
                yield section, tuple(_quoted(renamed.get(token, token)) for token in tokens)
