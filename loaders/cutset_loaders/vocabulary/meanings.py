"""What a cell says about the state or the kind of an asset."""

from collections.abc import Collection
from enum import StrEnum
from functools import lru_cache

from cutset_loaders.vocabulary.matching import first_meaning, folded, lexicon

_REMEMBERED = 4096
_POSITION_LETTERS = (("o", "f"), ("o", "s"), ("a", "c"), ("a", "f"))
"""The initials of open and closed in French, British English, Spanish and Portuguese."""


class State(StrEnum):
    """What a status, a position or a condition can say."""

    RETIRED = "retired"
    """Abandoned, removed or only planned."""
    BROKEN = "broken"
    CLOSED = "closed"
    STANDBY = "standby"
    OPEN = "open"
    WORKING = "working"
    IN_SERVICE = "in_service"
    UNKNOWN = "unknown_state"
    """For a mapping file and its reader. `state_of` gives None instead."""


class Kind(StrEnum):
    """What a feature is."""

    MAIN = "main"
    TRUNK = "trunk"
    SERVICE_LINE = "service_line"
    HYDRANT_LINE = "hydrant_line"
    OTHER_LINE = "other_line"
    """A drain, an overflow, a casing, or a line of another network."""
    MAIN_VALVE = "main_valve"
    """An isolation valve whose stated use is to divide the mains."""
    ISOLATION = "isolation_valve"
    SERVICE_VALVE = "service_valve"
    HYDRANT_VALVE = "hydrant_valve"
    AIR = "air_valve"
    WASHOUT = "washout"
    CHECK = "check_valve"
    PRV = "prv"
    PSV = "psv"
    CONTROL = "control_valve"
    """Any other valve that passes water and that a crew does not turn to isolate a main."""
    PUMP = "pump"
    SOURCE = "source"
    TANK = "tank"
    HYDRANT = "hydrant"
    CUSTOMER = "customer"
    JUNCTION = "junction"
    OTHER = "other"
    UNKNOWN = "unknown_kind"
    """For a mapping file and its reader. The functions here give None instead."""


ISOLATING = frozenset({Kind.MAIN_VALVE, Kind.ISOLATION})
ONE_WAY = frozenset({Kind.CHECK, Kind.PRV, Kind.PSV, Kind.PUMP})


@lru_cache(maxsize=_REMEMBERED)
def is_blank(text: str) -> bool:
    """Whether a cell says nothing, as `N/A` and `<Null>` do."""
    return not folded(text) or bool(lexicon("values", "blank").meanings(text))


@lru_cache(maxsize=_REMEMBERED)
def yes_or_no(text: str) -> bool | None:
    """Return True for a yes, False for a no, and None for anything else."""
    found = first_meaning("values", "answers", text.removesuffix(".0"))
    return None if found is None else found == "yes"


@lru_cache(maxsize=_REMEMBERED)
def states_of(text: str) -> tuple[State, ...]:
    """Return every state that a cell names, the weightiest first; none if it is not understood."""
    found = set(lexicon("values", "states").meanings(text))
    # "Not closed" and "open/closed" hold known words, and still do not say what the words say.
    if "negation" in found or found >= {State.OPEN, State.CLOSED} or found >= {State.RETIRED, State.IN_SERVICE}:
        return ()
    return tuple(state for state in State if state in found)


def state_of(text: str) -> State | None:
    """Return the weightiest state that a cell names, or None if it is not understood."""
    return next(iter(states_of(text)), None)


def position_initials(texts: Collection[str]) -> dict[str, State]:
    """Return the states of the initials in a column of positions. A letter is understood only beside its opposite."""
    letters = {text.lower() for text in texts}
    for open_letter, closed_letter in _POSITION_LETTERS:
        if {open_letter, closed_letter} <= letters:
            meanings = {open_letter: State.OPEN, closed_letter: State.CLOSED}
            return {text: meanings[text.lower()] for text in texts if text.lower() in meanings}
    return {}


def is_idle(text: str) -> bool:
    """Return whether a state, such as `Out of service`, leaves open that the asset is still there and joined."""
    return bool(lexicon("values", "idle").meanings(text))


def looks_like_flag(heading: str, texts: Collection[str]) -> bool:
    """Return whether a column has a state in its heading, and both yes and no under it."""
    return {yes_or_no(text) for text in texts if not is_blank(text)} == {True, False} and bool(states_of(heading))


def is_closed(text: str) -> bool | None:
    """Return whether a cell says closed or open, or None if it says neither."""
    states = states_of(text)
    if State.CLOSED in states:
        return True
    return False if State.OPEN in states else None


def is_broken(text: str) -> bool | None:
    """Return whether a cell says broken or working, or None if it says neither."""
    states = states_of(text)
    if State.BROKEN in states:
        return True
    return False if State.WORKING in states else None


@lru_cache(maxsize=_REMEMBERED)
def valve_kind(text: str) -> Kind | None:
    """Return what a valve's type or use says that it is, or None if that is not understood."""
    return _kind("valves", text)


def valve_kinds(texts: Collection[str]) -> dict[str, Kind | None]:
    """Return the kind of each type in one column. SV is a sluice valve among British types, or if no other isolates."""
    kinds = {text: valve_kind(text) for text in texts}
    is_british = any(lexicon("values", "british").meanings(text) for text in texts)
    if is_british or ISOLATING.isdisjoint(kinds.values()):
        kinds |= {text: Kind.ISOLATION for text in texts if is_sv(text)}
    return kinds


def is_sv(text: str) -> bool:
    """Return whether a type is the abbreviation that stands for both service valves and sluice valves."""
    return folded(text) == "sv"


@lru_cache(maxsize=_REMEMBERED)
def line_kind(text: str) -> Kind | None:
    """Return what a line's type or use says that it is, or None if that is not understood."""
    return _kind("lines", text)


@lru_cache(maxsize=_REMEMBERED)
def point_kind(text: str) -> Kind | None:
    """Return what a type says that a point is, in a layer of all sorts of assets."""
    found = first_meaning("values", "points", text)
    if found == "valve":
        return valve_kind(text) or Kind.UNKNOWN
    return None if found is None else Kind(found)


def is_any_valve(text: str) -> bool:
    """Whether a type says no more than that something is a valve."""
    return bool(lexicon("values", "any_valve").meanings(text))


def marks_critical(text: str) -> bool:
    """Whether a cell marks a customer as critical. A mark that is not understood, such as `Dialysis`, does."""
    if is_blank(text) or lexicon("values", "ordinary").meanings(text):
        return False
    return yes_or_no(text) is not False


def runs_with_line(text: str) -> bool | None:
    """Return whether a flow direction is that in which the line was drawn, or None if it is not understood."""
    found = first_meaning("values", "directions", text)
    return None if found is None else found == "with"


def _kind(section: str, text: str) -> Kind | None:
    found = first_meaning("values", section, text)
    return None if found in (None, "neutral") else Kind(found)
