"""The row of a valve that comes from a layer."""

from collections.abc import Sequence

from cutset_loaders.assets.valves import Valve
from cutset_loaders.errors import InputError
from cutset_loaders.mains.features import Feature, distinct, joined_doubts
from cutset_loaders.report import Report, Topic
from cutset_loaders.vocabulary import ISOLATING, ONE_WAY, Kind

SHUTTING = frozenset({*ISOLATING, Kind.UNKNOWN})
"""The kinds that become valves of the network."""


def sort_out(valves: Sequence[Feature], report: Report) -> tuple[list[Feature], list[Feature]]:
    """Return the valves that may isolate, and those that pass water one way. The others are reported."""
    for valve in valves:
        if valve.kind not in SHUTTING | ONE_WAY:
            valve.note(report, Topic.DROPPED, f"{valve.verdict.kind_cell}, which is no isolation valve")
    return [valve for valve in valves if valve.kind in SHUTTING], [valve for valve in valves if valve.kind in ONE_WAY]


def describe(
    valve: Valve, feature: Feature, point: Sequence[float], taken: set[str], doubt: str | None = None
) -> Valve:
    """Fill in what a feature says of a valve, and return the valve. `doubt` is any about its place."""
    row = feature.row
    valve |= {"id": distinct(feature.id, taken), "place": row.place, "x": point[0], "y": point[1]}
    valve |= {"normally_closed": feature.closed or None, "broken": feature.broken}
    valve |= {"diameter_mm": feature.diameter_mm, "location": row.given("location"), "turns": _turns(feature)}
    valve["failure_probability"] = row.share("failure_probability")
    valve["may_not_isolate"] = feature.kind == Kind.UNKNOWN
    valve["doubt"] = joined_doubts(feature.verdict.kind_doubt, feature.verdict.state_doubt, doubt)
    return valve


def _turns(feature: Feature) -> float | None:
    try:
        return feature.row.number("turns") or None
    except InputError:
        return None


def note_twin(valve: Valve, twin: Feature, report: Report) -> None:
    """Make one valve of two in one place. It is closed or broken if either is."""
    valve["normally_closed"] = valve.get("normally_closed") or twin.closed or None
    valve["broken"] = valve.get("broken") or twin.broken
    twin.note(report, Topic.DROPPED, f"valve {valve['id']!r} is in the same place")


def known_first(valves: Sequence[Feature]) -> list[Feature]:
    """Return the valves with those of an unknown type last, so that such a one never hides its twin."""
    return sorted(valves, key=lambda valve: valve.kind == Kind.UNKNOWN)


def may_be_closed(feature: Feature) -> str | None:
    """Return the doubt that a valve of unread state casts on its pipe."""
    if feature.closed or not feature.verdict.state_doubt:
        return None
    return f"valve {feature.id!r} on it may be closed, as its state is not understood"
