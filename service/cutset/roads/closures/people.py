"""Which places a closure cuts off, and how far each then is from the nearest hospital, depot and so on."""

from functools import cached_property

import numpy as np
import pandas as pd

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.roads.closures.losses import CUT_OFF, single_losses
from cutset.roads.travel import Demand, Travel
from cutset_loaders.roads.network import RoadNetwork

_SETTLEMENTS = frozenset({"city", "town", "village", "hamlet", "suburb", "neighbourhood", "locality", "zone"})
"""Kinds of place where people live. Nobody asks for the way to the nearest one."""


class People:
    """The places of a network, in groups that can all reach each other with every road open.

    When a closure splits a group, the part with the most people is the rest of the world, and the others are cut off.
    """

    def __init__(self, network: RoadNetwork) -> None:
        self._network = network
        self._outwards = Travel.of(network, by_time=True)
        self._inwards = Travel(network.ends[:, ::-1], self._outwards.costs, self._outwards.passable)
        self._nodes = network.place_node
        places = network.places
        self._populations = places["population"].to_numpy(float)
        sizes = places["weight"] if places["population"].isna().all() else places["population"]
        # Among parts with equally many people, that with more places wins.
        self._sizes = sizes.fillna(0).to_numpy(float) + 1e-6

    def _parts(self, places: IntArray, closed: BoolArray | None) -> list[IntArray]:
        """Return these places in parts that reach each other both ways, each with its largest place first."""
        parts = []
        left = places[np.argsort(-self._sizes[places], kind="stable")]
        while len(left):
            hub = self._nodes[left[0]]
            there_and_back = self._outwards.distances(hub, closed) + self._inwards.distances(hub, closed)
            is_joined = np.isfinite(there_and_back[self._nodes[left]])
            parts.append(left[is_joined])
            left = left[~is_joined]
        return parts

    @cached_property
    def _groups(self) -> list[IntArray]:
        return [group for group in self._parts(np.arange(len(self._nodes)), None) if len(group) > 1]

    def cut_off(self, closed: BoolArray) -> IntArray:
        """Return the rows of the places that a closure cuts off, in either direction, the largest first."""
        lost = [np.zeros(0, dtype=np.int64)]
        for group in self._groups:
            lost += sorted(self._parts(group, closed), key=lambda part: -self._sizes[part].sum())[1:]
        rows = np.concatenate(lost)
        return rows[np.argsort(-self._sizes[rows], kind="stable")]

    def counts(self, rows: IntArray) -> tuple[float, float]:
        """Return how many places and people these are. Either is NaN if the network does not tell."""
        places = len(rows) if len(self._nodes) else np.nan
        return places, np.nan if np.isnan(self._populations).all() else float(np.nansum(self._populations[rows]))

    def counts_by_road(self) -> FloatArray:
        """Return for each link, closed alone, the places and the people that it cuts off."""
        can_fail = self._network.can_fail
        counts = np.tile(self.counts(np.zeros(0, dtype=np.int64)), (len(can_fail), 1)).astype(float)
        for group in self._groups:
            # Only a road without which the group's largest place misses another can cut anything off.
            nodes = self._nodes[group]
            visits = Demand(nodes[:1], np.array([0, len(group)]), nodes, np.ones(len(group)), group)
            missed = sum(single_losses(way, visits, can_fail)[:, CUT_OFF] for way in (self._outwards, self._inwards))
            for road in np.flatnonzero(missed):
                counts[road] = self.counts(self.cut_off(np.arange(len(can_fail)) == road))
        return counts

    def _nearest(self, targets: IntArray, closed: BoolArray | None) -> tuple[np.ndarray, FloatArray]:
        """Return each place's nearest target by its id, and the time to it; None and NaN if it reaches none."""
        times_s = np.array([self._inwards.distances(node, closed)[self._nodes] for node in self._nodes[targets]])
        names = self._network.places["id"].to_numpy()[targets[times_s.argmin(axis=0)]]
        least_s = times_s.min(axis=0)
        names[np.isinf(least_s)] = None
        return names, np.where(np.isinf(least_s), np.nan, least_s)

    def access(self, closed: BoolArray) -> list[pd.DataFrame]:
        """Return a table for each kind of facility, with every place's time to the nearest, before and after."""
        places = self._network.places
        kinds = places["category"].fillna("").str.casefold()
        tables = []
        for kind in sorted(set(kinds) - _SETTLEMENTS - {""}):
            table = pd.DataFrame({"place": places["id"], "kind": kind, "population": self._populations})
            targets = np.flatnonzero(kinds == kind)
            table["nearest_before"], table["before_s"] = self._nearest(targets, None)
            table["nearest_after"], table["after_s"] = self._nearest(targets, closed)
            tables.append(table)
        return tables
