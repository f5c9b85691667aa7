"""Who a shut-off leaves on stored water, and for how long."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from cutset.arrays import BoolArray, IntArray
from cutset.water.isolation.area import Area
from cutset.water.isolation.drainage import Drainage
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import TANK

PROPERTIES_READ = ("initial_level_m", "min_level_m", "diameter_m", "volume_curve")
REPAIR_HOURS = 4.0
"""Tanks that last for less than this are not counted on to outlast a repair."""
M3_PER_HOUR_IN_LPS = 3.6


@dataclass(frozen=True)
class TankZone:
    """An area that had a lasting source, and now has only tanks."""

    tanks: list[str]
    area: Area
    volume_m3: float | None
    """What the tanks hold above their lowest level, at the model's initial level. None without a model."""
    hours: float | None
    """That volume over the mean demand of all that the tanks then feed."""

    @property
    def may_run_dry(self) -> bool:
        """Return whether the tanks are empty, or are known to last for less than an ordinary repair."""
        if self.hours is not None:
            return self.hours < REPAIR_HOURS
        return self.volume_m3 is not None and self.volume_m3 <= 0


def tank_zones(drainage: Drainage, lasting_before: BoolArray) -> list[TankZone]:
    """Return the areas left on tanks, the shortest time first. `lasting_before` marks the cells that had better."""
    supply = drainage.supply
    if not (supply.tanks & drainage.wet).any():
        return []
    lasting = supply.flood.reached(supply.lasting_sources, drainage.feeds & supply.is_firm, drainage.drained)
    on_tanks = drainage.wet & ~lasting
    if not (on_tanks & lasting_before).any():
        return []
    network = supply.network
    tanks = np.flatnonzero(network.nodes_of(TANK) & on_tanks[supply.cells.of_node])
    if not len(tanks):
        return []
    cells = np.arange(supply.cells.count)
    fed = np.array([supply.flood.reached(cells == supply.cells.of_node[t], drainage.feeds, ~on_tanks) for t in tanks])
    cells_by_tanks: dict[bytes, list[int]] = defaultdict(list)
    for cell in np.flatnonzero(fed.any(axis=0) & lasting_before).tolist():
        cells_by_tanks[fed[:, cell].tobytes()].append(cell)
    zones = []
    for members in cells_by_tanks.values():
        feeding = fed[:, members[0]]
        volume_m3 = usable_volume_m3(network, tanks[feeding])
        demand_lps = float(supply.cells.demand_lps[fed[feeding].any(axis=0)].sum())
        hours = volume_m3 / (demand_lps * M3_PER_HOUR_IN_LPS) if volume_m3 is not None and demand_lps else None
        names = list(network.nodes["id"].to_numpy()[tanks[feeding]])
        zones.append(TankZone(names, Area(supply.cells, np.isin(cells, members)), volume_m3, hours))
    return sorted(zones, key=lambda zone: np.inf if zone.hours is None else zone.hours)


def usable_volume_m3(network: WaterNetwork, tanks: IntArray) -> float | None:
    """Return what these tanks hold above their lowest level at the start, or None if that is unknown."""
    total_m3 = 0.0
    for tank in network.nodes.iloc[tanks].to_dict("records"):
        levels_m = [tank["min_level_m"], tank["initial_level_m"]]
        if curve := network.model.curves.get(tank["volume_curve"]):
            lowest_m3, held_m3 = np.interp(levels_m, curve.x, curve.y)
        else:
            lowest_m3, held_m3 = np.pi / 4 * tank["diameter_m"] ** 2 * np.array(levels_m)
        total_m3 += float(held_m3 - lowest_m3)
    return None if np.isnan(total_m3) else total_m3
