"""Who a shut-off leaves on a source that may not be enough: a fixed inflow, or a well on standby."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cutset.arrays import BoolArray
from cutset.water.isolation.area import Area
from cutset.water.isolation.drainage import Drainage
from cutset.water.isolation.supply import Supply
from cutset_loaders.errors import some
from cutset_loaders.schema import RESERVOIR


@dataclass(frozen=True)
class WeakZone:
    """An area that has lost a lasting source, and has only weak ones left."""

    source: str
    condition: str
    """What has to be true for the area to keep its water, as a clause."""
    area: Area


class WeakSources:
    """The reservoirs whose state is in doubt, and the junctions with an inflow, which cannot follow the demand."""

    def __init__(self, supply: Supply) -> None:
        nodes = supply.network.nodes
        is_reservoir = supply.network.nodes_of(RESERVOIR)
        is_doubted = is_reservoir & nodes["doubt"].notna().to_numpy()
        inflow_lps = np.maximum(-nodes["demand_lps"].fillna(0).to_numpy(float), 0)
        rows = np.flatnonzero(is_doubted | (inflow_lps > 0))
        self._supply = supply
        self._ids = nodes["id"].to_numpy()[rows]
        self._doubts = nodes["doubt"].to_numpy()[rows]
        self._inflow_lps = inflow_lps[rows]
        self._cells = supply.cells.of_node[rows]
        self._sure_sources = supply.cells.over_nodes(is_reservoir & ~is_doubted) > 0

    def zones(self, drainage: Drainage) -> Iterator[WeakZone]:
        """Yield the areas that this shut-off leaves on weak sources."""
        if not len(self._cells):
            return
        supply = self._supply
        flood = supply.flood
        is_unsure = drainage.wet & ~flood.reached(self._sure_sources, drainage.feeds, drainage.drained)
        untold = is_unsure.copy()
        for source, cell in zip(self._ids, self._cells.tolist(), strict=True):
            if not untold[cell]:
                continue
            fed = flood.reached(np.arange(supply.cells.count) == cell, drainage.feeds, ~is_unsure)
            untold &= ~fed
            upstream_before = flood.reached(fed, supply.feeds[:, ::-1])
            upstream_now = flood.reached(fed, drainage.feeds[:, ::-1], drainage.drained)
            if (supply.lasting_sources & upstream_before & ~upstream_now).any():
                area = Area(supply.cells, fed)
                yield WeakZone(source, self._condition(upstream_now[self._cells], area), area)

    def _condition(self, is_feeding: BoolArray, area: Area) -> str:
        is_inflow = is_feeding & (self._inflow_lps > 0)
        ways = []
        if is_inflow.any():
            figures = f"{self._inflow_lps[is_inflow].sum():.3g} L/s, for a mean demand of {area.demand_lps:.3g} L/s"
            ways.append(f"the inflow at {some(self._ids[is_inflow])} is enough: it gives {figures}")
        for row in np.flatnonzero(is_feeding & ~is_inflow).tolist():
            ways.append(f"the source {self._ids[row]} runs: {self._doubts[row]}")
        return "; or if ".join(ways)
