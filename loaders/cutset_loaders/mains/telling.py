"""Finds the columns that tell a feature's state or kind, and what each of their values means."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from cutset_loaders.gis.layers import Layer, value_key
from cutset_loaders.mains.headings import FLAGS, ranked, shows
from cutset_loaders.mains.mapping import Rules
from cutset_loaders.vocabulary import (
    ISOLATING,
    ONE_WAY,
    Kind,
    State,
    is_blank,
    layer_headings,
    line_kind,
    point_kind,
    valve_kind,
    yes_or_no,
)
from cutset_loaders.vocabulary.matching import first_meaning, folded
from cutset_loaders.vocabulary.meanings import looks_like_flag, position_initials, states_of, valve_kinds

Meaning = TypeVar("Meaning", State, Kind)

_FLAG_STATES = {
    "closed": {True: State.CLOSED, False: State.OPEN},
    "open": {True: State.OPEN, False: State.CLOSED},
    "broken": {True: State.BROKEN, False: State.WORKING},
    "operable": {True: State.WORKING, False: State.BROKEN},
    "active": {True: State.IN_SERVICE, False: State.RETIRED},
    "abandoned": {True: State.RETIRED, False: State.IN_SERVICE},
    # Esri's traces do not pass a disabled feature, and the flag does not say why.
    "enabled": {True: State.IN_SERVICE, False: State.UNKNOWN},
}
_GISWATER_STATES = {"0": State.RETIRED, "1": State.IN_SERVICE, "2": State.RETIRED}
_KIND_READERS: dict[str, Callable[[str], Kind | None]] = {
    "pipes": line_kind,
    "service_lines": line_kind,
    "valves": valve_kind,
    "junctions": point_kind,
    "assets": point_kind,
}
_OPERATED = ("pipes", "valves", "pumps", "assets")
"""The roles whose features can be closed."""
_MOST_STATES = 30
_ALARMING = {State.RETIRED, State.BROKEN, State.CLOSED}


@dataclass
class Telling:
    """The columns of states and of kinds, each with the meaning of every value that is not blank."""

    states: dict[str, dict[str, State]] = field(default_factory=dict)
    kinds: dict[str, dict[str, Kind]] = field(default_factory=dict)
    found_by_values: list[str] = field(default_factory=list)
    """Columns of states whose heading says nothing."""
    suspects: dict[str, list[str]] = field(default_factory=dict)
    """Columns that are not read, with their values that look like states."""
    unread_kinds: list[str] = field(default_factory=list)
    """Columns of kinds in which nothing is understood."""
    is_operated: bool = False
    """Whether some of the layer's features can be closed or broken."""


def telling_columns(layer: Layer, role: str, free: Sequence[str], rules: Rules) -> Telling:
    """Return what the `free` columns tell, with whatever the rules say of any column."""
    telling = Telling(is_operated=role in _OPERATED or (role == "junctions" and _has_devices(layer)))
    if role == "pipes":
        # A pipe's VALVE_CLOSED sums up its valves, whose own layer says which one is closed.
        free = [column for column in free if first_meaning("names", "points", column) != "valves"]
    flags = {flag: ranked(free, layer_headings(flag)) for flag in FLAGS if flag not in rules.columns}
    flags |= {flag: [layer.column(name)] for flag, name in rules.columns.items() if flag in FLAGS and name}
    for flag, columns in flags.items():
        for column in columns:
            _read_flag(layer, role, column, flag, telling)
    for column in free:
        if column not in telling.states and column not in telling.kinds:
            _read_column(layer, role, column, telling)
    _drop_unread_kinds(role, telling)

    named_kinds = dict(rules.kinds)
    if rules.columns.get("type"):
        named_kinds.setdefault(rules.columns["type"], {})
    for name, stated_kinds in named_kinds.items():
        column = layer.column(name)
        kinds = telling.kinds.get(column) or _kinds(_counts(layer, column), role)
        telling.kinds[column] = _corrected(layer, column, kinds, stated_kinds)
    for name, stated_states in rules.states.items():
        column = layer.column(name)
        states = telling.states.get(column) or _states(layer, column)
        telling.states[column] = _corrected(layer, column, states, stated_states)
        telling.suspects.pop(column, None)
        if column in telling.found_by_values:
            telling.found_by_values.remove(column)
    return telling


def _has_devices(layer: Layer) -> bool:
    """Return whether a layer of nodes has valves or pumps among them, as Giswater's does."""
    columns = ranked(layer.attributes, layer_headings("kind"))
    kinds = {point_kind(text) for column in columns for text in set(layer.attributes[column])}
    return not kinds.isdisjoint({*ISOLATING, *ONE_WAY, Kind.UNKNOWN})


def _counts(layer: Layer, column: str) -> dict[str, int]:
    return {text: count for text, count in Counter(layer.attributes[column]).most_common() if not is_blank(text)}


def _corrected(layer: Layer, column: str, found: dict[str, Meaning], stated: dict[str, Meaning]) -> dict[str, Meaning]:
    """A mapping may give a value by its text or by its code, in any letter case."""
    keyed = {value_key(text): meaning for text, meaning in stated.items()}
    corrected = dict(found)
    for text, code in set(zip(layer.attributes[column], layer.stored(column), strict=True)):
        if meaning := stated.get(text) or keyed.get(value_key(text)) or keyed.get(value_key(code)):
            corrected[text] = meaning
    return corrected


def _read_flag(layer: Layer, role: str, column: str, flag: str, telling: Telling) -> None:
    codes = dict(zip(layer.attributes[column], layer.stored(column), strict=True))
    answers = {text: yes_or_no(text) for text in _counts(layer, column)}
    # Access writes a yes as -1.
    answers |= {text: True for text in answers if text == "-1"}
    answers |= {text: yes_or_no(codes[text]) for text, answer in answers.items() if answer is None}
    if flag == "hydrant_flag":
        if role in ("valves", "assets"):
            telling.kinds[column] = {text: Kind.HYDRANT_VALVE for text, answer in answers.items() if answer}
    elif telling.is_operated or flag in ("active", "abandoned"):
        worded = _states(layer, column)
        # A pipe cannot be broken as a valve is, so one that is not operable is only in doubt.
        meanings = _FLAG_STATES["enabled" if (role, flag) == ("pipes", "operable") else flag]
        telling.states[column] = {
            text: worded[text] if answer is None else meanings[answer] for text, answer in answers.items()
        }


def _read_column(layer: Layer, role: str, column: str, telling: Telling) -> None:
    hint = first_meaning("names", "columns", column)
    is_state = bool(ranked([column], layer_headings("state")))
    may_be_state = hint == "state" or bool(ranked([column], layer_headings("position", "condition")))
    is_kind = bool(ranked([column], layer_headings("kind")))
    # Among points of all sorts, a description may be about a customer.
    may_be_kind = hint == "kind" and role != "assets"
    if role in _KIND_READERS and (is_kind or may_be_kind) and not is_state:
        counts = _counts(layer, column)
        kinds = _kinds(counts, role)
        understood = sum(counts[text] for text, kind in kinds.items() if kind not in (Kind.UNKNOWN, Kind.OTHER))
        if counts and (is_kind or 2 * understood >= sum(counts.values())):
            telling.kinds[column] = kinds
            # One column often serves for both, as in "Abandoned main".
            retired = {text: State.RETIRED for text in counts if State.RETIRED in states_of(text)}
            if retired:
                telling.states[column] = retired
            return
    if len(set(layer.attributes[column])) > _MOST_STATES and not is_state:
        return
    states = _states(layer, column)
    known: dict[str, State] = {text: state for text, state in states.items() if state != State.UNKNOWN}
    if not telling.is_operated:
        # Here a state matters only if it retires the feature, and STATE may be part of an address.
        if known and (is_state or may_be_state):
            telling.states[column] = known
    elif states and (is_state or (may_be_state and known)):
        telling.states[column] = states
    elif alarming := [text for text, state in known.items() if state in _ALARMING]:
        is_position = len(known) == len(states) and State.CLOSED in known.values()
        if is_position and hint != "elsewhere" and role != "pipes":
            telling.states[column] = states
            telling.found_by_values.append(column)
        else:
            telling.suspects[column] = alarming
    elif (may_be_state and len(states) > 1) or (hint != "elsewhere" and looks_like_flag(column, states)):
        telling.suspects[column] = list(states)


def _states(layer: Layer, column: str) -> dict[str, State]:
    texts = _counts(layer, column)
    if folded(column) == "state" and shows(layer.attributes, "giswater"):
        return {text: _GISWATER_STATES.get(text, State.UNKNOWN) for text in texts}
    found = {text: next(iter(states_of(text)), State.UNKNOWN) for text in texts}
    # C and NC mean closed beside O or NO. Alone, they may be a class or North Carolina.
    found |= {text: State.OPEN for text in texts if folded(text) == "no" and "nc" in map(folded, texts)}
    if State.OPEN not in found.values():
        found |= {text: State.UNKNOWN for text in texts if folded(text) in ("c", "cl", "nc")}
    if ranked([column], layer_headings("position")):
        found |= position_initials(texts)
    return found


def _kinds(counts: dict[str, int], role: str) -> dict[str, Kind]:
    if role == "valves":
        return {text: kind or Kind.UNKNOWN for text, kind in valve_kinds(counts).items()}
    read = _KIND_READERS.get(role, point_kind)
    # Among points of all sorts, one that is not understood is nothing that the network needs.
    unknown = Kind.OTHER if read is point_kind else Kind.UNKNOWN
    return {text: read(text) or unknown for text in counts}


def _drop_unread_kinds(role: str, telling: Telling) -> None:
    """A column in which nothing is understood is about something else. Only for valves is that too risky to assume."""
    unread = [column for column, kinds in telling.kinds.items() if set(kinds.values()) == {Kind.UNKNOWN}]
    has_other = any(not ranked([column], layer_headings("hydrant_flag")) for column in telling.kinds.keys() - unread)
    if role != "valves" or has_other:
        telling.unread_kinds = unread
        for column in unread:
            del telling.kinds[column]
