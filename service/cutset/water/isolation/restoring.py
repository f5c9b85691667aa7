"""The fewest normally closed valves that give supply back to those whom a shut-off cuts off."""

from dataclasses import dataclass

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.graphs.gates import NO_GATE, GatedGraph
from cutset.graphs.reach import both_ways, components
from cutset.water.isolation.drainage import Drainage
from cutset.water.isolation.supply import NONE, Supply
from cutset_loaders.schema import PUMP

PROPERTIES_READ = ("pressure_zone",)


@dataclass(frozen=True)
class Opening:
    """One valve to open, after those before it."""

    border: int
    restored: BoolArray
    close_first: set[int]
    """The borders whose optional valves would let the restored water into the work."""
    joins_zones: bool


class PressureZones:
    """Tells whether two cells are in different pressure zones."""

    def __init__(self, supply: Supply) -> None:
        network = supply.network
        borders = supply.borders
        changes_pressure = network.links_of(PUMP) | network.links["valve_type"].isin(("PRV", "PSV")).to_numpy()
        parts_zones = borders.is_shut | (borders.loose_end != NONE)
        parts_zones |= borders.is_device & changes_pressure[borders.link]
        self._found = components(supply.cells.count, *borders.sides[~parts_zones].T)
        stated = network.links["pressure_zone"].to_numpy()[network.stretches.link]
        rows = np.flatnonzero(network.links["pressure_zone"].notna().to_numpy()[network.stretches.link])
        self._stated: dict[int, str] = dict(zip(supply.cells.of_stretch[rows].tolist(), stated[rows], strict=True))

    def differ(self, one: int, other: int) -> bool:
        """The data's own zones decide. Without them, a zone ends at closed valves, pumps and pressure valves."""
        if one in self._stated and other in self._stated:
            return self._stated[one] != self._stated[other]
        return bool(self._found[one] != self._found[other])


def openings(drainage: Drainage, zones: PressureZones, among: BoolArray | bool = True) -> list[Opening]:
    """Return the valves to open for the isolated cells `among` these, in the order in which water reaches them."""
    waiting = _fewest_valves(drainage, zones, among)
    supply = drainage.supply
    found = []
    # Between two closed valves lies pipe that is in no zone. It takes the zone of the water that fills it.
    filled_from = np.arange(supply.cells.count)
    while waiting:
        border, near, far = next(
            (border, near, far)
            for border in waiting
            for way, (near, far) in enumerate(both_ways(supply.borders.sides[[border]]).tolist())
            if drainage.wet[near] and not drainage.wet[far] and supply.borders.passage.feeds[border, way]
        )
        waiting.remove(border)
        after = drainage.varied(opened=[border])
        filled = after.wet & ~drainage.wet
        restored = filled & supply.supplied
        filled_from[filled & ~restored] = filled_from[near]
        first = [far] if restored[far] else np.flatnonzero(restored)[:1].tolist()
        joins_zones = any(zones.differ(int(filled_from[near]), cell) for cell in first)
        found.append(Opening(border, restored, after.needed - drainage.needed, joins_zones))
        drainage = after
    return found


def worth_restoring(supply: Supply) -> BoolArray:
    """Return the cells with demand, customers or hydrants; in a network that knows of no consumers, any with pipe."""
    cells = supply.cells
    is_drawn_from = (cells.demand_lps > 0) | (cells.customers > 0)
    has_hydrant = np.bincount(cells.of_hydrant, minlength=cells.count) > 0
    return (is_drawn_from if is_drawn_from.any() else cells.length_m > 0) | has_hydrant


def _fewest_valves(drainage: Drainage, zones: PressureZones, among: BoolArray | bool) -> list[int]:
    supply = drainage.supply
    borders = supply.borders
    wanted = drainage.isolated & among & worth_restoring(supply)
    may_open = drainage.is_shut & borders.is_shut & borders.holds
    may_open[list(drainage.conditions.failed | drainage.conditions.closed | drainage.conditions.stuck)] = False
    if not (wanted.any() and may_open.any()):
        return []
    could_feed = drainage.feeds | (borders.passage.feeds & may_open[:, None])
    fillable = supply.flood.reached(supply.sources, could_feed, drainage.drained) & ~drainage.wet
    if not (wanted & fillable).any():
        return []

    # All that is wet is node 0. Each dry area that fills as a whole is one more node.
    is_inner = drainage.feeds.all(axis=1) & fillable[borders.sides].all(axis=1)
    area = components(supply.cells.count, *borders.sides[is_inner].T)
    node = np.where(drainage.wet, 0, NONE)
    node[fillable] = 1 + np.unique(area[fillable], return_inverse=True)[1]
    arcs = node[both_ways(borders.sides)]
    kept = np.flatnonzero(could_feed.ravel() & (arcs[:, 0] >= 0) & (arcs[:, 1] > 0) & (arcs[:, 0] != arcs[:, 1]))
    valves = np.unique((kept // 2)[may_open[kept // 2]])
    gate = np.where(may_open[kept // 2], np.searchsorted(valves, kept // 2), NO_GATE)
    terminals = np.bincount(node[wanted & fillable], minlength=node.max() + 1) > 0
    chosen = GatedGraph(arcs[kept], gate, terminals).cheapest_gates(_costs(supply, valves, zones))
    return list(valves[chosen].tolist())


def _costs(supply: Supply, valves: IntArray, zones: PressureZones) -> FloatArray:
    """Each valve costs 1. Among equally few, those within one zone win, and then those on the widest pipes."""
    joins_zones = np.array([zones.differ(*sides) for sides in supply.borders.sides[valves].tolist()])
    diameter_mm = supply.network.links["diameter_mm"].fillna(0).to_numpy(float)[supply.borders.link[valves]]
    narrowness = 1 - diameter_mm / (diameter_mm.max() or 1)
    return np.asarray(1 + (0.6 * joins_zones + 0.3 * narrowness) / len(valves))
