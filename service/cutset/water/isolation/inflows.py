"""Who a shut-off leaves on a fixed inflow, which a model writes as a negative demand."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cutset.water.isolation.area import Area
from cutset.water.isolation.drainage import Drainage
from cutset.water.isolation.supply import Supply
from cutset_loaders.schema import RESERVOIR


@dataclass(frozen=True)
class InflowZone:
    """An area that has lost a lasting source, and has no reservoir left."""

    nodes: list[str]
    """The junctions whose inflow still reaches it."""
    inflow_lps: float
    area: Area


class Inflows:
    """The junctions of a network that put water in. Unlike a reservoir, they give no more when more is drawn."""

    def __init__(self, supply: Supply) -> None:
        nodes = supply.network.nodes
        demand_lps = nodes["demand_lps"].fillna(0).to_numpy(float)
        rows = np.flatnonzero(demand_lps < 0)
        self._supply = supply
        self._ids = nodes["id"].to_numpy()[rows]
        self._inflow_lps = -demand_lps[rows]
        self._cells = supply.cells.of_node[rows]
        self._reservoirs = supply.cells.over_nodes(supply.network.nodes_of(RESERVOIR)) > 0

    def zones(self, drainage: Drainage) -> Iterator[InflowZone]:
        """Yield the areas that this shut-off leaves on inflows."""
        if not len(self._cells):
            return
        supply = self._supply
        flood = supply.flood
        without_reservoir = drainage.wet & ~flood.reached(self._reservoirs, drainage.feeds, drainage.drained)
        untold = without_reservoir.copy()
        for cell in self._cells.tolist():
            if not untold[cell]:
                continue
            fed = flood.reached(np.arange(supply.cells.count) == cell, drainage.feeds, ~without_reservoir)
            untold &= ~fed
            upstream_before = flood.reached(fed, supply.feeds[:, ::-1])
            upstream_now = flood.reached(fed, drainage.feeds[:, ::-1], drainage.drained)
            if (supply.lasting_sources & upstream_before & ~upstream_now).any():
                feeding = upstream_now[self._cells]
                inflow_lps = float(self._inflow_lps[feeding].sum())
                yield InflowZone(list(self._ids[feeding]), inflow_lps, Area(supply.cells, fed))
