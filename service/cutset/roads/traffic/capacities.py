"""The curve of each direction of each road: as the files state it, or else as its class and lanes suggest."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.roads.traffic.curves import Curves
from cutset.roads.traffic.equilibrium import Assignment
from cutset.roads.travel import Demand, Travel
from cutset_loaders.roads.driving import standard_class
from cutset_loaders.roads.network import RoadNetwork

_CURVE = ("capacity", "bpr_b", "bpr_power", "toll")
PROPERTIES_READ = (*_CURVE, *(f"reverse_{name}" for name in _CURVE), "lanes", "road_class")
USUAL_B = 0.15
USUAL_POWER = 4.0
LANE_CAPACITY = {
    "motorway": 2000,
    "trunk": 1800,
    "primary": 1200,
    "secondary": 1000,
    "tertiary": 800,
    "residential": 600,
    "living_street": 300,
    "service": 300,
    "track": 200,
    "ferry": 100,
}
"""Vehicles an hour in one lane. These are round planning figures, and no substitute for a local model's."""
OTHER_LANE_CAPACITY = 800
_TWO_LANE_CLASSES = ("motorway", "trunk")


@dataclass(frozen=True)
class Traffic:
    """A network's arcs, which are the directions of its roads, ready for an assignment."""

    network: RoadNetwork
    toll_s: float = 0.0
    """The time that one unit of toll is worth to a driver."""
    distance_s_per_m: float = 0.0
    demand_factor: float = 1.0

    @cached_property
    def _travel(self) -> Travel:
        return Travel.of(self.network, by_time=True)

    @property
    def link(self) -> IntArray:
        """Return each arc's road."""
        return self._travel.out.link

    @cached_property
    def is_backwards(self) -> BoolArray:
        """Return whether each arc runs from its road's end to its start."""
        return np.asarray(self._travel.out.far_node == self.network.start[self.link])

    def stated(self, name: str) -> FloatArray:
        """Return each arc's value of a property that a road may have for each direction; NaN where it has none."""
        links = self.network.links
        forwards = links[name].to_numpy(float)
        backwards = links[f"reverse_{name}"].fillna(links[name]).to_numpy(float)
        return np.where(self.is_backwards, backwards[self.link], forwards[self.link])

    @cached_property
    def is_assumed(self) -> BoolArray:
        """Return whether each arc's capacity is missing. A capacity of 0 is a common way to leave it out."""
        return np.asarray(~(self.stated("capacity") > 0))

    def _usual_capacities(self) -> FloatArray:
        links = self.network.links
        classes = links["road_class"].fillna("").map(standard_class)
        usual_lanes = pd.Series(np.where(classes.isin(_TWO_LANE_CLASSES), 2.0, 1.0), links.index)
        lanes = links["lanes"].where(links["lanes"] > 0, usual_lanes)
        capacities = classes.map(LANE_CAPACITY).astype(float).fillna(OTHER_LANE_CAPACITY) * lanes
        return capacities.mask(links["is_connector"], np.inf).to_numpy(float)[self.link]

    @cached_property
    def assignment(self) -> Assignment:
        """Return the arcs with their curves and the trips."""
        free_s = self._travel.out.cost
        curves = Curves(
            free_s=free_s,
            delay_s=free_s * np.nan_to_num(self.stated("bpr_b"), nan=USUAL_B),
            capacity=np.where(self.is_assumed, self._usual_capacities(), self.stated("capacity")),
            power=np.nan_to_num(self.stated("bpr_power"), nan=USUAL_POWER),
            extra_s=self.toll_s * np.nan_to_num(self.stated("toll")) + self.distance_s_per_m * self.stated("length_m"),
        )
        demand = Demand.of(self.network)
        scaled = replace(demand, trips=demand.trips * self.demand_factor)
        return Assignment(self._travel.out, self._travel.passable, curves, scaled)

    def road_flows(self, arc_flows: FloatArray) -> FloatArray:
        """Return each road's flow, both directions together."""
        return np.bincount(self.link, arc_flows, len(self.network.links)).astype(float)
