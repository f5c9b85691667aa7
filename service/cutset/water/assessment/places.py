"""The most promising places at which valves could divide a unit."""

from collections.abc import Iterator

import numpy as np

from cutset.arrays import BoolArray, FloatArray
from cutset.water.assessment.consequences import Unit
from cutset.water.assessment.outages import Change, Outages

_Question = tuple[BoolArray, FloatArray, BoolArray]
"""The joints that may be cut, the weight of each vertex, and the sources."""


class Places:
    """Searches each unit once. The search sees only who is cut off, so it is put in several ways."""

    def __init__(self, outages: Outages, can_cut: BoolArray, is_broken: BoolArray) -> None:
        network = outages.graph.network
        self._can_cut = can_cut
        self._is_broken = is_broken
        of_stretch = network.links["diameter_mm"].fillna(0).to_numpy(float)[network.stretches.link]
        self._diameter_mm = np.pad(of_stretch, (len(network.nodes), 0)) * (outages.rates > 0)
        self._found: dict[bytes, list[Change]] = {}

    def to_divide(self, outages: Outages, unit: Unit) -> list[Change]:
        """Return some ways to divide a unit, by one valve or by two."""
        if unit.key not in self._found:
            dry_hours = outages.rates * outages.repair_h
            found = {
                split.edges
                for can_cut, weights, sources in self._questions(outages, unit)
                for split in outages.graph.best_splits(unit.vertices, can_cut, dry_hours, weights, sources)
            }
            self._found[unit.key] = [Change(joints=joints) for joints in sorted(found)]
        return list(dict.fromkeys([*self._found[unit.key], *self._inherited(outages, unit)]))

    def _inherited(self, outages: Outages, unit: Unit) -> Iterator[Change]:
        """Yield the places found for the wholes that a unit was cut from, as far as they lie in it."""
        inner = set(unit.joints[outages.graph.spills[unit.joints].any(axis=1)].tolist())
        whole = unit.parent
        while whole:
            for change in self._found.get(whole.key, ()):
                if joints := tuple(joint for joint in change.joints if joint in inner):
                    yield Change(joints=joints)
            whole = whole.parent

    def _questions(self, outages: Outages, unit: Unit) -> Iterator[_Question]:
        consequences = outages.consequences
        counts = consequences.customers.counts
        later = max((consequences.later(unit, hours) / hours for hours in outages.breaks(unit)), default=0.0)
        choices = [self._can_cut]
        if self._is_broken[unit.joints].any():
            # The best place of all may be worth less for its cost than the best of one kind.
            choices += [self._is_broken, self._can_cut & ~self._is_broken]
        for can_cut in choices:
            yield can_cut, counts, consequences.feeding.sources
            if later and consequences.on_tanks(unit).customers:
                yield can_cut, counts, consequences.lasting.sources
        if later and consequences.asks_hydraulics:
            # Pressure is probably lost with the widest pipes, so try to part the others from them.
            sizes_mm = self._diameter_mm[unit.vertices]
            is_widest = np.zeros(len(counts), dtype=bool)
            is_widest[unit.vertices[sizes_mm == sizes_mm.max()]] = True
            is_off_the_main = ~is_widest[outages.graph.joints].any(axis=1)
            weights = counts + is_widest * later / is_widest.sum()
            for can_cut in choices:
                yield can_cut & is_off_the_main, weights, consequences.feeding.sources
