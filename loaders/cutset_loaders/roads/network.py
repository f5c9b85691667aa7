"""A road network as tables."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from cutset_loaders.arrays import BoolArray, IntArray
from cutset_loaders.columns import Column
from cutset_loaders.network import NodesAndLinks, positions

INTERSECTION = "intersection"
ROAD = "road"
PLACE = "place"

_ID = Column("id", str, "The id in the user's own files.")
_ORDINAL = Column("ordinal", float, "Its place in the order of the rows, which exports keep.")
_POINT = (
    Column("x", float, "Easting or longitude, in the network's coordinates."),
    Column("y", float, "Northing or latitude, in the network's coordinates."),
)

INTERSECTION_COLUMNS = (
    _ID,
    *_POINT,
    Column("is_centroid", bool, "Whether it stands for a zone, so that trips start and end here but never pass."),
    _ORDINAL,
)
ROAD_COLUMNS = (
    _ID,
    Column("from_node", str, "Its start."),
    Column("to_node", str, "Its end."),
    Column("name", str, "Its name."),
    Column("road_class", str, "Its class, as the file has it."),
    Column("route", str, "The number of the route that it belongs to."),
    Column("structure", str, "Either bridge or tunnel, if it is one."),
    Column("one_way", bool, "Whether traffic goes only from start to end."),
    Column("length_m", float, "Length."),
    Column("time_s", float, "Free-flow travel time."),
    Column("reverse_id", str, "The id of the opposite direction, where the file gave that its own row."),
    Column("reverse_length_m", float, "Length from end to start, where that differs."),
    Column("reverse_time_s", float, "Travel time from end to start, where that differs."),
    Column("lanes", float, "Lanes in each direction."),
    Column("capacity", float, "Vehicles that each direction can carry, in the period of the trips."),
    Column("bpr_b", float, "The share by which its travel time has grown at capacity; usually 0.15."),
    Column("bpr_power", float, "The power with which that delay grows; usually 4."),
    Column("toll", float, "Its toll, in the file's own unit."),
    Column("reverse_capacity", float, "Capacity from end to start, where that differs."),
    Column("reverse_bpr_b", float, "The share from end to start, where that differs."),
    Column("reverse_bpr_power", float, "The power from end to start, where that differs."),
    Column("reverse_toll", float, "The toll from end to start, where that differs."),
    Column("traffic_count", float, "Counted traffic, both directions together."),
    Column("susceptibility", float, "S, from the file or from `landslide-susceptibility`: an index from 0 to 1."),
    Column("is_connector", bool, "Whether it ties a zone's centroid to the roads. A connector never fails."),
    Column("doubt", str, "Why cars may not be able to use it, if the files leave that unclear."),
    Column("vertices_x", list[float], "The x of each bend between the ends."),
    Column("vertices_y", list[float], "The y of each bend between the ends."),
    _ORDINAL,
)
PLACE_COLUMNS = (
    _ID,
    Column("node", str, "The intersection that it is reached at."),
    Column("name", str, "Its name."),
    *_POINT,
    Column("weight", float, "Its economic weight, such as output or population."),
    Column("population", float, "Its inhabitants."),
    Column("category", str, "Its kind, such as hospital or depot."),
    Column("routes", list[str], "The routes that pass it."),
    Column("route_stops", list[float], "Its position along each route; -1 where no order was given."),
    _ORDINAL,
)
TRIP_COLUMNS = (
    Column("origin", str, "The place where they start."),
    Column("destination", str, "The place where they end."),
    Column("trips", float, "How many."),
)
PAIR_COLUMNS = (
    Column("link", str, "The two places, as FIRST~SECOND."),
    Column("from_place", str, "The first place."),
    Column("to_place", str, "The second place."),
    Column("route", str, "The shortest route that passes both."),
    Column("sections", int, "Stretches between neighbouring places on the way."),
    Column("susceptibility", float, "S: that of the section, or the lowest or highest of several."),
    Column("flow", float, "F: trips between the two, both ways."),
)


@dataclass(frozen=True)
class RoadNetwork(NodesAndLinks):
    """Tables with the columns above. A two-way road is one row."""

    places: pd.DataFrame
    trips: pd.DataFrame
    crs: str | None = None
    trips_are_modelled: bool = False
    """Whether the trips come from a gravity model, and not from a survey or from traces."""

    @cached_property
    def place_node(self) -> IntArray:
        """The row of each place's intersection."""
        return positions(self.places["node"], self.nodes["id"])

    @cached_property
    def can_fail(self) -> BoolArray:
        """Whether each link is a road, and not a zone's connector."""
        return ~self.links["is_connector"].to_numpy(bool)
