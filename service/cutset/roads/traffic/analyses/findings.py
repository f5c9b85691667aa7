"""The finding of `traffic-assignment`."""

from collections.abc import Iterator

from cutset.analyses.outcome import Outcome, count, first, share, verb
from cutset.roads.closures.analyses.findings import road_names


def traffic_assignment(outcome: Outcome) -> Iterator[str]:
    """Yield the time that is lost to congestion, and the fullest road."""
    trips = outcome.figure("trips")
    travel_h = outcome.figure("travel_h")
    if not trips:
        yield "No trip uses the roads."
        return
    lost = share(outcome.figure("delay_h") / travel_h if travel_h else 0)
    mean = count(60 * travel_h / trips, "minute")
    yield f"Over {count(trips, 'trip')}, the mean trip takes {mean}, and {lost} of that is lost to congestion."
    over = outcome.figure("roads_over_capacity")
    roads = outcome.ranked("roads", "volume_over_capacity")
    load = share(first(roads)["volume_over_capacity"])
    state = f"{count(over, 'road')} {verb(over, 'is', 'are')}" if over else "No road is"
    yield f"{state} over capacity, and the fullest is road {road_names(roads[:1])[0]}, at {load}."
