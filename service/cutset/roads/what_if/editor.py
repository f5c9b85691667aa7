"""Carries edits out on a road network's tables."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from cutset.edits import Edit
from cutset.roads.names import rows_by_name
from cutset.roads.what_if.edits import ROAD_EDITS, AddRoad, CloseRoad, ReinforceRoad, SetRoad
from cutset_loaders.columns import frame
from cutset_loaders.errors import InputError
from cutset_loaders.roads.network import ROAD_COLUMNS, RoadNetwork


def edited_roads(network: RoadNetwork, changes: Sequence[Edit]) -> RoadNetwork:
    """Return the network with all the changes made in order, or raise an error that names the first misfit."""
    editor = _Editor(network)
    names = {kind: name for name, kind in ROAD_EDITS.items()}
    for number, change in enumerate(changes, start=1):
        try:
            getattr(editor, names[type(change)])(change)
        except InputError as error:
            raise InputError(f"edit {number} ({names[type(change)]}): {error}") from None
    return replace(network, links=editor.links)


class _Editor:
    """Has one method for each kind of edit, under the name in `ROAD_EDITS`."""

    def __init__(self, network: RoadNetwork) -> None:
        self._network = network
        self.links = network.links.reset_index(drop=True)
        self._named = rows_by_name(self.links)

    def _rows(self, name: str) -> list[int]:
        rows = self._named.get(name)
        if rows is None:
            raise InputError(f"the network has no road {name!r}")
        if self.links["is_connector"][rows].any():
            raise InputError(f"{name!r} is a zone connector, and no road")
        return rows

    def _node(self, name: str) -> str:
        nodes = self._network.nodes.set_index("id")
        node = name if name in nodes.index else self._network.places.set_index("id")["node"].get(name)
        if node is None:
            raise InputError(f"the network has no intersection or place {name!r}")
        if nodes["is_centroid"][node]:
            raise InputError(f"{name!r} is a zone's centroid, which no traffic passes; choose an intersection")
        return str(node)

    def close_road(self, edit: CloseRoad) -> None:
        self.links = self.links.drop(self._rows(edit.id)).reset_index(drop=True)
        if self.links.empty:
            raise InputError("that is the network's last road")
        self._named = rows_by_name(self.links)

    def add_road(self, edit: AddRoad) -> None:
        if edit.id in self._named:
            raise InputError(f"the network has a road {edit.id!r} already")
        road = edit.model_dump() | {
            "from_node": self._node(edit.from_node),
            "to_node": self._node(edit.to_node),
            "time_s": 3.6 * edit.length_m / edit.speed_kmh,
            "ordinal": self.links["ordinal"].max() + 1,
        }
        if road["from_node"] == road["to_node"]:
            raise InputError("a road must join two different intersections")
        self.links = pd.concat([self.links, frame([road], ROAD_COLUMNS)], ignore_index=True)
        self._named = rows_by_name(self.links)

    def set_road(self, edit: SetRoad) -> None:
        rows = self._rows(edit.id)
        links = self.links
        if (edit.speed_kmh, edit.capacity, edit.susceptibility) == (None, None, None):
            raise InputError("give a speed, a capacity or a susceptibility")
        if edit.speed_kmh is not None:
            links.loc[rows, "time_s"] = 3.6 * links["length_m"] / edit.speed_kmh
            links.loc[rows, "reverse_time_s"] = 3.6 * links["reverse_length_m"] / edit.speed_kmh
        if edit.capacity is not None:
            links.loc[rows, "capacity"] = edit.capacity
            links.loc[rows, "reverse_capacity"] = np.nan
        if edit.susceptibility is not None:
            links.loc[rows, "susceptibility"] = edit.susceptibility

    def reinforce_road(self, edit: ReinforceRoad) -> None:
        rows = self._rows(edit.id)
        if edit.if_unknown is not None:
            self.links.loc[rows, "susceptibility"] = self.links["susceptibility"][rows].fillna(edit.if_unknown)
        if self.links["susceptibility"][rows].isna().all():
            raise InputError(f"road {edit.id!r} has no susceptibility to lower")
        self.links.loc[rows, "susceptibility"] *= 1 - edit.reduction
