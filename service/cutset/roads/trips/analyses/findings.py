"""The findings of `trips` and `gravity-trips`."""

from collections.abc import Iterator

from cutset.analyses.outcome import Outcome, count


def _busiest(outcome: Outcome) -> str:
    top = outcome.top("od", "trips")
    origin = top["origin"]
    way = f"within {origin}" if origin == top["destination"] else f"from {origin} to {top['destination']}"
    return f"The commonest journey is {way}, with {count(top['trips'], 'trip')}."


def trips(outcome: Outcome) -> Iterator[str]:
    """Yield how many trips the traces hold, and the commonest."""
    vehicles = count(outcome.figure("vehicles"), "vehicle")
    yield f"The traces of {vehicles} hold {count(outcome.figure('trips'), 'trip')} with a known place at each end."
    yield _busiest(outcome)


def gravity_trips(outcome: Outcome) -> Iterator[str]:
    """Yield how many trips the model makes, and the commonest."""
    places = count(outcome.figure("places"), "place")
    yield f"From the populations of {places}, the model estimates {count(outcome.figure('trips'), 'trip')}."
    yield _busiest(outcome)
