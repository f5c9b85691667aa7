"""The hydrants near a shut-off that keep their water, but no longer give what a fire needs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.hydraulics.options import Delivery
from cutset.hydraulics.restart import restart_at
from cutset.water.fire.hydrant_model import HydrantModel
from cutset.water.fire.solvers import EpanetFireFlow
from cutset.water.isolation.drainage import Drainage
from cutset.water.what_if.editor import edited
from cutset.water.what_if.edits import SetValve
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import JUNCTION

NEARBY_M = 500.0
"""Along the pipes, from the first junction or hydrant beyond a closed valve."""
MOST_TESTED = 25


@dataclass(frozen=True)
class Blockage:
    """Where a shut-off stops water."""

    drained_nodes: BoolArray
    spans: pd.DataFrame
    """Parts of links, as `link`, `from_m` and `to_m`. A closed valve is a part of no length."""
    opened_valves: list[str]
    hydrants_out: list[str]

    @classmethod
    def of(cls, drainage: Drainage, opened_valves: list[str], hydrants_out: list[str]) -> Self:
        """Return what a shut-off drains, and the valves that it closes."""
        network = drainage.supply.network
        cells = drainage.supply.cells
        stretches = network.stretches
        drained = pd.DataFrame({"link": stretches.link, "from_m": stretches.from_m, "to_m": stretches.to_m})
        closed = [*(valve.border for valve in drainage.boundary), *drainage.conditions.closed]
        valve = drainage.supply.borders.valve[closed]
        link = network.valve_link[valve]
        length_m = network.links["length_m"].to_numpy(float, na_value=0)[link]
        at_end_m = np.where(network.valve_node[valve] == network.start[link], 0.0, length_m)
        along_m = network.valves["along_m"].to_numpy(float)[valve]
        along_m = np.where(np.isnan(along_m), at_end_m, along_m)
        valves = pd.DataFrame({"link": link, "from_m": along_m, "to_m": along_m})
        spans = pd.concat([drained[cells.stretches_in(drainage.drained)], valves])
        return cls(drainage.drained[cells.of_node], spans, opened_valves, hydrants_out)


@dataclass(frozen=True)
class WeakHydrant:
    """A hydrant that gives less than its need during a shut-off."""

    id: str
    available_lps: float
    usual_lps: float
    """What it gives without the shut-off, but no more than the need."""
    needed_lps: float
    distance_m: float


@dataclass(frozen=True)
class FireCover:
    """What becomes of the hydrants near a shut-off."""

    tested: int
    weak: list[WeakHydrant]
    """The weakest first."""
    warnings: list[str]


class NearbyHydrants:
    """Tests the hydrants near any shut-off of one network, at one time."""

    def __init__(
        self, network: WaterNetwork, start_s: int, delivery: Delivery, needed_lps: float, residual_m: float
    ) -> None:
        self._network = restart_at(network, start_s, delivery, with_age=False).network
        self._delivery = delivery
        self._needed_lps = needed_lps
        self._residual_m = residual_m
        self._model = HydrantModel.of(self._network, 0, delivery, residual_m)

    @cached_property
    def _intact(self) -> EpanetFireFlow:
        return EpanetFireFlow(self._model, self._needed_lps)

    def __call__(self, blockage: Blockage) -> FireCover:
        model = self._model
        drained = np.zeros(len(model.network.nodes), dtype=bool)
        drained[: len(blockage.drained_nodes)] = blockage.drained_nodes
        closed = _closed_pieces(model, blockage.spans)
        distance_m = _distances_m(model.network, closed)[model.hydrant_node]
        ids = self._network.hydrants["id"]
        is_near = (distance_m <= NEARBY_M) & ~ids.isin(blockage.hydrants_out).to_numpy(bool)
        near = np.flatnonzero(is_near & model.network.nodes_of(JUNCTION)[model.hydrant_node])
        tested = near[np.argsort(distance_m[near], kind="stable")][:MOST_TESTED]
        if not len(tested):
            return FireCover(0, [], [])

        if blockage.opened_valves:
            opened = [SetValve(id=valve, normally_closed=False) for valve in blockage.opened_valves]
            model = HydrantModel.of(edited(self._network, opened), 0, self._delivery, self._residual_m)
        during = EpanetFireFlow(model, self._needed_lps)
        during.close(drained, closed)
        weak = []
        warnings = []
        for row in tested.tolist():
            node = int(model.hydrant_node[row])
            found = during(node)
            if not found.converged:
                warnings.append(f"The solver failed at hydrant {ids[row]}, which may give more than is shown.")
            if found.flow_lps < self._needed_lps:
                usual_lps = self._intact(node).flow_lps
                weak.append(WeakHydrant(ids[row], found.flow_lps, usual_lps, self._needed_lps, float(distance_m[row])))
        if len(near) > len(tested):
            warnings.append(f"Of {len(near)} hydrants within {NEARBY_M:g} m, the nearest {len(tested)} were tested.")
        return FireCover(len(tested), sorted(weak, key=lambda hydrant: hydrant.available_lps), warnings)


def _closed_pieces(model: HydrantModel, spans: pd.DataFrame) -> BoolArray:
    pairs = model.pieces.reset_index(names="piece").merge(spans, on="link", suffixes=("", "_span"))
    overlaps = (pairs["from_m"] <= pairs["to_m_span"]) & (pairs["from_m_span"] <= pairs["to_m"])
    return np.isin(np.arange(len(model.pieces)), pairs["piece"][overlaps])


def _distances_m(network: WaterNetwork, closed: BoolArray) -> FloatArray:
    """Return how far each node is from the end of a closed link, along the pipes."""
    size = len(network.nodes)
    length_m = network.links["length_m"].to_numpy(float, na_value=0)
    # Of parallel pipes only the shortest counts, where the matrix would add them up.
    order = np.argsort(length_m, kind="stable")
    ends, first = np.unique(np.sort(network.ends[order], axis=1), axis=0, return_index=True)
    graph = csr_array((length_m[order][first], ends.T), shape=(size, size))
    starts: IntArray = np.unique(network.ends[closed])
    return np.asarray(dijkstra(graph, directed=False, indices=starts, min_only=True, limit=NEARBY_M))
