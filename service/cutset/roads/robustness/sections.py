"""The links that can fail, in the physical network or in Space P (Li Jie and others, section 1.2.2)."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, combinations, pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cutset.arrays import FloatArray, IntArray
from cutset.errors import UnsuitableNetworkError
from cutset.graphs.percolation import Percolation
from cutset.roads.robustness.accessibility import Gravity
from cutset.roads.travel import Travel
from cutset_loaders.columns import frame
from cutset_loaders.network import positions
from cutset_loaders.roads.network import PAIR_COLUMNS, RoadNetwork


@dataclass(frozen=True)
class Sections:
    """The links that can fail, and the places whose accessibility depends on them."""

    ids: np.ndarray
    size: int
    ends: IntArray
    """Among the `size` nodes that count towards a component."""
    gravity: Gravity
    links: IntArray
    """The row of each in the gravity's links."""

    def percolation(self) -> Percolation:
        """Return these links as a graph to take apart."""
        return Percolation(self.size, self.ends)


def vulnerability(susceptibility: FloatArray, flow: FloatArray) -> FloatArray:
    """Return V: susceptibility times flow, over the largest such product. A link that lacks either has 0."""
    product = np.nan_to_num(susceptibility * flow)
    return np.asarray(product / (product.max(initial=0) or 1))


def physical(network: RoadNetwork, travel: Travel) -> Sections:
    """Return the roads without zone centroids and their connectors.

    With no places, each intersection is a place of weight 1.
    """
    roads = np.flatnonzero(network.can_fail)
    is_real = travel.passable
    if not len(roads):
        raise UnsuitableNetworkError("the network has only zone connectors, and they never fail")
    gravity = Gravity(travel, network.place_node, network.places["weight"].to_numpy(float))
    if network.places.empty:
        gravity = Gravity(travel, np.arange(len(is_real)), np.ones(len(is_real)))
    ends = (np.cumsum(is_real) - 1)[network.ends[roads]]
    return Sections(network.links["id"].to_numpy()[roads], int(is_real.sum()), ends, gravity, roads)


class SpaceP(NamedTuple):
    """Places as nodes, with a link between any two on one route."""

    sections: Sections
    links: pd.DataFrame
    """The same links, with PAIR_COLUMNS."""


class _Section(NamedTuple):
    """The way between two neighbours on a route."""

    cost: float
    susceptibility: float


def space_p(network: RoadNetwork, travel: Travel, *, highest: bool) -> SpaceP:
    """Return Space P. A link over several sections takes their lowest susceptibility, or else their highest."""
    pairs = _pairs_on_routes(network, travel, highest=highest)
    if not pairs:
        raise UnsuitableNetworkError("Space P needs routes that pass two places or more; load them with --routes")
    trip_ends = [positions(network.trips[end], network.places["id"]) for end in ("origin", "destination")]
    flows = network.trips["trips"].groupby(list(np.sort(trip_ends, axis=0))).sum()
    table = frame([row | {"flow": flows.get(pair, 0.0)} for pair, row in pairs.items()], PAIR_COLUMNS)
    served, ends = np.unique(list(pairs), return_inverse=True)
    link_costs = np.array([(row["cost"], row["cost"]) for row in pairs.values()])
    among = Travel(ends.reshape(-1, 2), link_costs, np.ones(len(served), dtype=bool))
    gravity = Gravity(among, np.arange(len(served)), network.places["weight"].to_numpy(float)[served])
    return SpaceP(Sections(table["link"].to_numpy(), len(served), among.ends, gravity, np.arange(len(table))), table)


def _pairs_on_routes(network: RoadNetwork, travel: Travel, *, highest: bool) -> dict[tuple[int, int], dict[str, Any]]:
    """Return a row for each two places that share a route, from the route on which they are closest."""
    ids = network.places["id"].to_numpy()
    pairs: dict[tuple[int, int], dict[str, Any]] = {}
    for route, stops in _routes(network, travel):
        sections = [_section(network, travel, route, a, b) for a, b in pairwise(stops)]
        along = [0.0, *accumulate(section.cost for section in sections)]
        for first, last in combinations(range(len(stops)), 2):
            a, b = sorted((stops[first], stops[last]))
            cost = along[last] - along[first]
            if a == b or ((a, b) in pairs and pairs[a, b]["cost"] <= cost):
                continue
            between = pd.Series([section.susceptibility for section in sections[first:last]])
            pairs[a, b] = {
                "link": f"{ids[a]}~{ids[b]}",
                "from_place": ids[a],
                "to_place": ids[b],
                "route": route,
                "sections": last - first,
                "susceptibility": between.max() if highest else between.min(),
                "cost": cost,
            }
    return pairs


def _routes(network: RoadNetwork, travel: Travel) -> Iterator[tuple[str, list[int]]]:
    """Yield each route with its places in order. Without a given order, they go by distance from one of its ends."""
    stops: dict[str, list[tuple[float, int]]] = {}
    on_routes = zip(network.places["routes"], network.places["route_stops"], strict=True)
    for place, (routes, numbers) in enumerate(on_routes):
        for route, number in zip(routes or (), numbers or (), strict=True):
            stops.setdefault(route, []).append((number, place))
    for route, listed in stops.items():
        places = [place for number, place in sorted(listed) if number >= 0]
        if not places:
            places = [place for _, place in listed]
            # The place furthest from any other is an end, so the second sort starts from one.
            for _ in range(2):
                away = travel.distances(network.place_node[places[-1]])[network.place_node]
                places = sorted(places, key=away.__getitem__)
        if len(places) > 1:
            yield route, places


def _section(network: RoadNetwork, travel: Travel, route: str, a: int, b: int) -> _Section:
    """Return the cost and the highest S between two neighbours, along roads with the route's number if possible."""
    links = network.links
    start, end = network.place_node[[a, b]]
    numbers = [text for text in links["route"].dropna().unique() if route in text.split(";")]
    elsewhere = (~links["route"].isin(numbers)).to_numpy() & network.can_fail
    for closed in (elsewhere, None):
        cost, roads = min(travel.path(start, end, closed), travel.path(end, start, closed))
        if np.isfinite(cost):
            return _Section(cost, links["susceptibility"].iloc[roads][network.can_fail[roads]].max())
    names = network.places["id"]
    raise UnsuitableNetworkError(f"route {route!r} goes from {names[a]!r} to {names[b]!r}, but no road does")
