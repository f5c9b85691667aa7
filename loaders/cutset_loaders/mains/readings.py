"""How one layer is read: the column and the unit of each field, and what the values of the others mean."""

import re
from collections import Counter
from dataclasses import dataclass

from cutset_loaders.errors import some
from cutset_loaders.gis.layers import Layer
from cutset_loaders.mains.diameters import likely_unit
from cutset_loaders.mains.headings import FIELDS, ranked
from cutset_loaders.mains.mapping import IGNORED, LayerMapping, check_fields
from cutset_loaders.mains.roles import Casting
from cutset_loaders.mains.telling import Telling, telling_columns
from cutset_loaders.report import Report, Topic
from cutset_loaders.tables.units import split_heading
from cutset_loaders.vocabulary import Kind, State, line_kind, valve_kind
from cutset_loaders.vocabulary.meanings import is_sv

_KIND_OF_ROLE = {
    "pipes": Kind.MAIN,
    "service_lines": Kind.SERVICE_LINE,
    "valves": Kind.ISOLATION,
    "junctions": Kind.JUNCTION,
    "sources": Kind.SOURCE,
    "tanks": Kind.TANK,
    "pumps": Kind.PUMP,
    "customers": Kind.CUSTOMER,
    "hydrants": Kind.HYDRANT,
    "assets": Kind.OTHER,
    IGNORED: Kind.OTHER,
}
_LARGEST_DEMAND_M3S = 0.02
_ASK = "`cutset inspect` writes a mapping file to correct"


@dataclass(frozen=True)
class Reading:
    """Everything that was decided about a layer."""

    casting: Casting
    rules: LayerMapping
    kind: Kind
    """What its features are where no column says."""
    columns: dict[str, str]
    """The column of each field."""
    units: dict[str, str]
    """The units that the mapping gives, or that were guessed."""
    telling: Telling

    @property
    def layer(self) -> Layer:
        """The layer that is read."""
        return self.casting.layer

    @property
    def role(self) -> str:
        """What the layer holds."""
        return self.casting.role

    @property
    def unread(self) -> list[str]:
        """The columns that nothing is taken from."""
        used = {*self.columns.values(), *self.telling.states, *self.telling.kinds, *_filtered(self.layer, self.rules)}
        return [column for column in self.layer.attributes if column not in used]

    @property
    def understands_no_kind(self) -> bool:
        """Whether its features have types, of which none is understood."""
        kinds = {kind for kinds in self.telling.kinds.values() for kind in kinds.values()}
        return kinds - {Kind.HYDRANT_VALVE} == {Kind.UNKNOWN}

    def listing(self, column: str, texts: list[str]) -> str:
        """Return a column's name and some of its values with their counts, for a message."""
        return f"{column} {self.counted_values(column, texts)}"

    def counted_values(self, column: str, texts: list[str]) -> str:
        """Return some values of a column with their counts."""
        counts = Counter(self.layer.attributes[column])
        return some((f"{text[:40]!r} ({counts[text]:,})" for text in texts), 6)


def reading_of(casting: Casting, rules: LayerMapping) -> Reading:
    """Return how to read a layer, given its role and what the mapping says of it."""
    layer = casting.layer
    kind = rules.kind or _kind_of(casting)
    if casting.role == IGNORED:
        return Reading(casting, rules, kind, {}, {}, Telling())
    check_fields(rules, casting.role, f"the mapping of {layer.place}")
    left_alone = {layer.column(name) for name in rules.unread}
    told = {layer.column(name) for name in (*rules.states, *rules.kinds)}
    columns = _columns(casting, rules, [name for name in layer.attributes if name not in left_alone | told])
    # What a filter says of a column replaces what Cutset would make of it.
    taken = {*columns.values(), *left_alone, *_filtered(layer, rules)}
    if rules.columns.get("type") == "":
        taken |= set(ranked(layer.attributes, FIELDS["customers"]["category"]))
    free = [name for name in layer.attributes if name not in taken]
    telling = telling_columns(layer, casting.role, free, rules)
    return Reading(casting, rules, kind, columns, _guessed_units(layer, columns) | rules.units, telling)


def _filtered(layer: Layer, rules: LayerMapping) -> set[str]:
    return {layer.column(name) for name in (*rules.include, *rules.exclude, *rules.closed_when, *rules.broken_when)}


def _kind_of(casting: Casting) -> Kind:
    name = casting.layer.name
    if casting.role == "valves" and (kind := valve_kind(name)):
        # Some call their isolation valves control valves.
        return Kind.ISOLATION if kind == Kind.CONTROL and casting.is_stated else kind
    if casting.role == "pipes" and line_kind(name) == Kind.TRUNK:
        return Kind.TRUNK
    if casting.role == "service_lines" and line_kind(name) == Kind.HYDRANT_LINE:
        return Kind.HYDRANT_LINE
    return _KIND_OF_ROLE[casting.role]


def _columns(casting: Casting, rules: LayerMapping, available: list[str]) -> dict[str, str]:
    layer = casting.layer
    fields = FIELDS[casting.role]
    columns = {field: layer.column(name) for field, name in rules.columns.items() if name and field in fields}
    for field, known in fields.items():
        if field in rules.columns:
            continue
        found = ranked([name for name in available if name not in columns.values()], known)
        filled = [name for name in found if any(layer.attributes[name])]
        if field == "id":
            filled = [name for name in filled if _tells_apart(layer.attributes[name], casting.role)]
        elif field == "critical":
            # An empty column of marks still says that nobody is critical.
            filled = filled or found
        if filled:
            columns[field] = filled[0]
    return {field: columns[field] for field in fields if field in columns}


def _tells_apart(texts: list[str], role: str) -> bool:
    """Whether a column can be the id. Pieces of a pipe may share one, but a column of one value is none."""
    distinct = len(set(texts) - {""})
    if role in ("sources", "tanks", "pumps") and texts[0] != "0":
        return True
    return (
        len(texts) == 1 or distinct > max(1, len(texts) // 20) or (distinct == 1 and texts.count("") == len(texts) - 1)
    )


def _guessed_units(layer: Layer, columns: dict[str, str]) -> dict[str, str]:
    units = {}
    headed = {field: split_heading(column)[1] for field, column in columns.items()}
    if headed.get("diameter") == "" and (unit := likely_unit(layer.attributes[columns["diameter"]])):
        units["diameter"] = unit
    if "demand" in columns and not headed["demand"]:
        texts = [text.replace(",", ".") for text in layer.attributes[columns["demand"]]]
        largest = max((float(text) for text in texts if re.fullmatch(r"\d+(\.\d+)?(e-?\d\d?)?", text)), default=0)
        if largest:
            units["demand"] = "m3s" if largest < _LARGEST_DEMAND_M3S else "lps"
    return units


def report_reading(reading: Reading, report: Report) -> None:
    """Account for the layer and for each of its columns."""
    casting = reading.casting
    place = reading.layer.place
    if reading.role == IGNORED:
        report.add(Topic.IGNORED, f"{place}, as {casting.reason}; a mapping file can give it a role")
        if casting.is_guess:
            report.add(Topic.ATTENTION, f"{place} is left out, as {casting.reason}; if they are, {_ASK}")
        return
    used = [f"{field} from {name}" for field, name in reading.columns.items()]
    if "id" not in reading.columns:
        used.append("ids from row numbers")
    used += [f"states from {name}" for name in reading.telling.states]
    used += [f"kinds from {name}" for name in reading.telling.kinds]
    what = reading.role.replace("_", " ")
    report.add(Topic.ASSUMED, f"{place} holds {what}, with {some(used, 30)} ({casting.reason.removeprefix('as ')})")
    if casting.is_guess:
        report.add(Topic.ATTENTION, f"{place} is taken to hold {what}, {casting.reason}; if not, {_ASK}")
    for field in sorted(reading.units.keys() - reading.rules.units.keys()):
        advice = "as their sizes suggest; the mapping's units set another"
        unit = "inches" if reading.units[field] == "in" else reading.units[field]
        report.add(Topic.ASSUMED, f"{place}: {field}s are in {unit}, {advice}")
    if unread := [name for name in reading.unread if any(reading.layer.attributes[name])]:
        fate = "are kept as they are" if reading.role in ("customers", "hydrants") else "are not read"
        report.add(Topic.IGNORED, f"{place}: these columns {fate}: {some(unread, 60)}")
    _report_states(reading, report)
    _report_kinds(reading, report)


def _report_states(reading: Reading, report: Report) -> None:
    place = reading.layer.place
    telling = reading.telling
    unknown = []
    for column, states in telling.states.items():
        texts = [text for text, state in states.items() if state == State.UNKNOWN]
        if texts and telling.is_operated:
            unknown.append(reading.listing(column, texts))
    if unknown:
        what = f"these states are not understood, and count as open and in service: {'; '.join(unknown)}"
        report.add(Topic.ATTENTION, f"{place}: {what}; {_ASK}")
    for column in telling.found_by_values:
        report.add(
            Topic.ATTENTION, f"{place}: column {column} is read as open or closed, by its values; if not, {_ASK}"
        )
    if telling.suspects:
        listed = "; ".join(reading.listing(column, texts) for column, texts in telling.suspects.items())
        report.add(Topic.ATTENTION, f"{place}: these look like states, but are not read: {listed}; {_ASK}")


def _report_kinds(reading: Reading, report: Report) -> None:
    place = reading.layer.place
    for column, kinds in reading.telling.kinds.items():
        by_kind: dict[Kind, list[str]] = {}
        for text, kind in kinds.items():
            by_kind.setdefault(kind, []).append(text)
        if any(map(is_sv, by_kind.get(Kind.SERVICE_VALVE, ()))) and column not in reading.rules.kinds:
            what = f"SV under {column} is read as a service valve, and left out"
            report.add(Topic.ATTENTION, f"{place}: {what}; if it means sluice valve, {_ASK}")
        clauses = []
        for kind, texts in by_kind.items():
            meaning = "not understood" if kind == Kind.UNKNOWN else kind.replace("_", " ")
            if reading.role != "junctions" or kind not in (Kind.JUNCTION, Kind.OTHER):
                clauses.append(f"{reading.counted_values(column, texts)} = {meaning}")
        if clauses:
            report.add(Topic.ASSUMED, f"{place}: in {column}, {'; '.join(clauses)}")
    if reading.role == "valves" and reading.understands_no_kind:
        listed = "; ".join(reading.listing(name, list(kinds)) for name, kinds in reading.telling.kinds.items())
        what = f"no type of valve is understood ({listed}), so air valves and the like would count as isolating"
        # This is the guess that most surely leaves a break live, so it opens the report.
        report.add(Topic.ATTENTION, f"{place} needs a mapping: {what}; {_ASK}")
        report.findings.insert(0, report.findings.pop())
