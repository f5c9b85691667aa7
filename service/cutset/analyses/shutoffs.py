"""Shut-offs on stored networks, from arrays that are kept for each revision."""

import threading
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from cutset.errors import ConflictError
from cutset.store.database import Database
from cutset.store.networks import WATER, NetworkInfo, find_network, pinned, read_network
from cutset.water.locating import POINT_PROPERTIES, MapPoint, PipeMap, Position
from cutset.water.segments import Segmentation
from cutset.water.shutoff import PROPERTIES_READ, Planner, Shutoff
from cutset_loaders.network import WaterNetwork

T = TypeVar("T")
_KEPT = 32


class Shutoffs:
    def __init__(self, db: Database) -> None:
        self._db = db
        self._kept: dict[tuple[str, object], tuple[NetworkInfo, Any]] = {}
        self._building: dict[str, threading.Lock] = {}

    def plan(
        self,
        network: str,
        pipes: Sequence[str],
        failed_valves: Sequence[str] = (),
        *,
        tanks_are_sources: bool = True,
        positions: Sequence[Position] = (),
        points: Sequence[MapPoint] = (),
    ) -> tuple[NetworkInfo, Shutoff]:
        """The shut-off, with the revision that it describes."""
        info, planner = self.planner(network, tanks_are_sources=tanks_are_sources)
        links, notes = [*pipes, *(link for position in positions for link in planner.names.at(position))], list[str]()
        for point in points:
            mapped, pipe_map = self.cached(info, "map", lambda now: PipeMap(self._read(now, POINT_PROPERTIES)))
            if mapped.stamp != info.stamp:
                raise ConflictError("the network changed during the request; ask again")
            near, note = pipe_map.nearest(point)
            links, notes = links + near, [*notes, note]
        plan = planner.plan(links, failed_valves)
        plan.notes += notes
        return info, plan

    def planner(self, network: str, *, tanks_are_sources: bool = True) -> tuple[NetworkInfo, Planner]:
        def build(info: NetworkInfo) -> Planner:
            return Planner(Segmentation.stored(self._read(info, PROPERTIES_READ)), tanks_are_sources=tanks_are_sources)

        return self.cached(find_network(self._db, network), ("planner", tanks_are_sources), build)

    def _read(self, info: NetworkInfo, only: Sequence[str]) -> WaterNetwork:
        return read_network(self._db, info.require(WATER).scope, only=only)

    def cached(self, network: NetworkInfo, what: object, build: Callable[[NetworkInfo], T]) -> tuple[NetworkInfo, T]:
        """Builds once a revision, however many ask at the same time. The revision may be newer than that asked."""
        key = (network.name, what)
        kept = self._kept.get(key)
        if kept and kept[0].stamp == network.stamp:
            return kept
        with self._building.setdefault(network.name, threading.Lock()), pinned(self._db, network.name) as now:
            kept = self._kept.get(key)
            if not kept or kept[0].stamp != now.stamp:
                kept = self._kept[key] = (now, build(now))
            if len(self._kept) > _KEPT:
                # Planners are what an emergency needs, so anything else goes first.
                oldest = min(list(self._kept.items()), key=lambda item: isinstance(item[1][1], Planner))[0]
                self._kept.pop(oldest, None)
            return kept
