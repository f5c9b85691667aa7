"""What the telling columns of a feature add up to: its kind, its state, and any doubt about either."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

from cutset_loaders.mains.headings import ranked
from cutset_loaders.mains.mapping import Values
from cutset_loaders.mains.readings import Reading
from cutset_loaders.vocabulary import ISOLATING, Kind, State, layer_headings, line_kind
from cutset_loaders.vocabulary.meanings import is_any_valve, is_idle, states_of, valve_kind

_PRECEDENCE = (
    *(Kind.OTHER_LINE, Kind.HYDRANT_LINE, Kind.SERVICE_LINE, Kind.TRUNK, Kind.MAIN),
    *(Kind.AIR, Kind.WASHOUT, Kind.CHECK, Kind.PSV, Kind.PRV, Kind.HYDRANT_VALVE, Kind.SERVICE_VALVE),
    *(Kind.HYDRANT, Kind.SOURCE, Kind.TANK, Kind.PUMP, Kind.CUSTOMER),
    *(Kind.CONTROL, Kind.MAIN_VALVE, Kind.ISOLATION, Kind.UNKNOWN, Kind.JUNCTION, Kind.OTHER),
)
"""Where columns differ, the first wins. A use comes before a make: a gate valve on a washout is a washout."""
_GENERAL_VALVES = frozenset({Kind.CONTROL, Kind.ISOLATION, Kind.UNKNOWN})
_SERVING = (Kind.SERVICE_LINE, Kind.HYDRANT_LINE)


@dataclass(frozen=True)
class Verdict:
    """What a feature is taken to be."""

    kind: Kind = Kind.MAIN
    kind_cell: str = ""
    """A clause that says where the kind comes from, such as "its type is 'Gate'"."""
    closed: bool = False
    broken: bool = False
    kind_doubt: str | None = None
    state_doubt: str | None = None
    objection: str | None = None
    """Why it is left out, if it is."""
    may_be_joined: bool = False
    """Whether it is left out for a state, such as "out of service", in which it may still hold water."""
    still_serves: bool = False
    """Whether it is a service line that a filter keeps out of the pipes, and that still leads to customers."""


class _Cell(NamedTuple):
    column: str
    text: str

    def __str__(self) -> str:
        return f"its {self.column} is {self.text[:60]!r}"


def verdicts_of(reading: Reading) -> list[Verdict]:
    """Return the verdict on each feature of a layer."""
    layer = reading.layer
    columns = list(dict.fromkeys([*reading.telling.states, *reading.telling.kinds]))
    cells = list(zip(*(layer.attributes[column] for column in columns), strict=True)) or [()] * len(layer.numbers)
    judge = _Judge(reading)
    by_cells = {texts: judge.verdict(list(map(_Cell, columns, texts))) for texts in set(cells)}
    verdicts = [by_cells[texts] for texts in cells]
    rules = reading.rules
    for at in _rows_where(reading, rules.closed_when):
        verdicts[at] = replace(verdicts[at], closed=True)
    for at in _rows_where(reading, rules.broken_when):
        verdicts[at] = replace(verdicts[at], broken=True)
    left_out = _rows_where(reading, rules.exclude) | _rows_where(reading, rules.include, holding=False)
    for at, cell in left_out.items():
        verdicts[at] = _filtered_out(verdicts[at], cell, reading.role)
    return verdicts


def _rows_where(reading: Reading, values: Values, *, holding: bool = True) -> dict[int, _Cell]:
    """The rows in which some column holds one of its values, or does not, each with that cell."""
    found = {}
    for name, listed in values.items():
        column = reading.layer.column(name)
        texts = reading.layer.attributes[column]
        holds = reading.layer.holds(column, listed if isinstance(listed, list) else [listed])
        for at, text in enumerate(texts):
            # Any other cause outweighs that of being a service line, as such a line still serves its customers.
            if holds[at] == holding and (at not in found or line_kind(text) not in _SERVING):
                found[at] = _Cell(column, text)
    return found


def _filtered_out(verdict: Verdict, cell: _Cell, role: str) -> Verdict:
    kind = line_kind(cell.text)
    if role == "pipes" and kind in _SERVING and kind and not verdict.objection:
        verdict = replace(verdict, kind=kind, still_serves=True)
    # A customer's cell may be personal.
    value = "of this value" if role in ("customers", "assets") else repr(cell.text)
    return replace(verdict, objection=f"the mapping leaves out {cell.column} {value}")


class _Judge:
    def __init__(self, reading: Reading) -> None:
        self.role = reading.role
        self._reading = reading
        self._states = reading.telling.states
        self._kinds = reading.telling.kinds
        self._usual = self._usual_unknowns()
        stated = {kind for kinds in self._kinds.values() for kind in kinds.values()}
        self._has_other_valves = bool(stated - {*ISOLATING, Kind.UNKNOWN, Kind.HYDRANT_VALVE})
        included = [reading.layer.column(name) for name in reading.rules.include]
        self._is_vouched_for = bool(ranked(included, layer_headings("kind")))

    def _usual_unknowns(self) -> set[_Cell]:
        """Values that are not understood, but that most features have. A doubt on them all would tell nothing."""
        layer = self._reading.layer
        columns = [
            name for name, states in self._states.items() if not {State.OPEN, State.IN_SERVICE} & {*states.values()}
        ]
        if self.role == "pipes":
            columns += self._kinds
        usual = set()
        for column in columns:
            text, count = Counter(layer.attributes[column]).most_common(1)[0]
            if 2 * count > len(layer.numbers) > 1:
                usual.add(_Cell(column, text))
        return usual

    def verdict(self, cells: list[_Cell]) -> Verdict:
        """Return the verdict on a feature with these cells."""
        return self._with_state(self._of_kind(cells), cells)

    def _of_kind(self, cells: list[_Cell]) -> Verdict:
        default = self._reading.kind
        stated = {self._kinds[c.column][c.text]: c for c in cells if c.text in self._kinds.get(c.column, ())}
        # Among points of all sorts, "Check" is a type of valve only beside another cell that says valve.
        if Kind.OTHER in stated and not _GENERAL_VALVES.isdisjoint(stated) and self.role != "valves":
            cell = stated[Kind.OTHER]
            stated.setdefault(valve_kind(cell.text) or Kind.OTHER, cell)
        if Kind.UNKNOWN in stated and Kind.ISOLATION in stated:
            # That one column says just "valve" does not make up for a type in another that is not understood.
            makes = [c for c in cells if self._kinds.get(c.column, {}).get(c.text) == Kind.ISOLATION]
            if all(is_any_valve(cell.text) for cell in makes):
                del stated[Kind.ISOLATION]
        kind = next((kind for kind in _PRECEDENCE if kind in stated), None)
        by_layer = Verdict(default, f"its layer is one of {default.replace('_', ' ')}s")
        if self.role == "valves":
            return self._of_valve(kind, str(stated[kind]) if kind else "", by_layer)
        if kind is None or (kind == Kind.OTHER and self.role == "junctions"):
            return replace(by_layer, objection="its type is not stated" if default == Kind.OTHER else None)
        cell = stated[kind]
        if kind == Kind.OTHER:
            return Verdict(kind, objection=f"{cell}, which is nothing that the network needs")
        if kind == Kind.UNKNOWN and self.role in ("pipes", "service_lines"):
            doubt = f"{cell}, which is not understood, and it is taken for a main"
            return replace(by_layer, kind_doubt=None if cell in self._usual or self._is_vouched_for else doubt)
        # A word such as "potable" makes no main of a service line.
        if kind == Kind.MAIN and self.role == "service_lines":
            return by_layer
        doubt = f"{cell}, which is not understood"
        return Verdict(kind, str(cell), kind_doubt=doubt if kind == Kind.UNKNOWN else None)

    def _of_valve(self, kind: Kind | None, cell: str, by_layer: Verdict) -> Verdict:
        if kind == Kind.OTHER:
            return Verdict(kind, objection=f"{cell}, which is nothing that the network needs")
        if by_layer.kind not in ISOLATING:
            # A gate valve in a layer of hydrant valves is a hydrant's.
            is_make = kind == Kind.ISOLATION and by_layer.kind != Kind.CONTROL
            return by_layer if kind in (None, Kind.UNKNOWN) or is_make or not kind else Verdict(kind, cell)
        if kind is None:
            doubt = "its type is not stated, and some valves in its layer do not isolate"
            return replace(by_layer, kind_doubt=doubt if self._has_other_valves else None)
        if kind != Kind.UNKNOWN:
            return Verdict(kind, cell)
        if self._is_vouched_for:
            return by_layer
        if self._reading.understands_no_kind:
            return replace(by_layer, kind_doubt=f"{cell}, which is not understood, and it is taken to isolate")
        return Verdict(kind, cell, kind_doubt=f"{cell}, which is not understood")

    def _with_state(self, verdict: Verdict, cells: list[_Cell]) -> Verdict:
        stated: dict[State, _Cell] = {}
        for cell in cells:
            state = self._states.get(cell.column, {}).get(cell.text)
            if state and not (state == State.UNKNOWN and cell in self._usual):
                stated[state] = cell
            # "Stuck closed" says two things.
            if state == State.BROKEN and State.CLOSED in states_of(cell.text):
                stated[State.CLOSED] = cell
        is_pump = verdict.kind == Kind.PUMP
        if retired := stated.get(State.RETIRED):
            may_be_joined = is_idle(retired.text)
            # A hydrant that is out of service is still there, and a fire brigade may not know its state.
            if not (may_be_joined and verdict.kind == Kind.HYDRANT):
                return replace(verdict, objection=str(retired), may_be_joined=may_be_joined)
        closed = State.CLOSED in stated
        doubt = None
        idle = [stated[state] for state in (State.CLOSED, State.STANDBY, State.BROKEN) if state in stated]
        if is_pump and idle:
            closed = True
            doubt = f"{idle[0]}, so it may not start"
        elif closed and State.OPEN in stated:
            doubt = f"{stated[State.CLOSED]} but {stated[State.OPEN]}, and it is taken as closed"
        elif State.STANDBY in stated and not closed and State.OPEN not in stated:
            doubt = f"{stated[State.STANDBY]}, and it is taken as open"
        elif State.UNKNOWN in stated and not closed:
            doubt = f"{stated[State.UNKNOWN]}, which is not understood, and it is taken as open and in service"
        return replace(verdict, closed=closed, broken=State.BROKEN in stated, state_doubt=doubt)
