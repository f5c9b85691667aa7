"""Shut-offs on stored networks, from arrays that are kept for each revision."""

import threading
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from cutset.store.database import Database
from cutset.store.networks import NetworkInfo, find_network, pinned, read_network
from cutset.water.segments import Segmentation
from cutset.water.shutoff import PROPERTIES_READ, Planner, Shutoff

T = TypeVar("T")
_KEPT = 16


class Shutoffs:
    def __init__(self, db: Database) -> None:
        self._db = db
        self._kept: dict[tuple[str, object], tuple[NetworkInfo, Any]] = {}
        self._building = threading.Lock()

    def plan(
        self, network: str, pipes: Sequence[str], failed_valves: Sequence[str] = (), *, tanks_are_sources: bool = True
    ) -> tuple[NetworkInfo, Shutoff]:
        """The shut-off, with the revision that it describes."""

        def build(info: NetworkInfo) -> Planner:
            tables = read_network(self._db, info.scope, only=PROPERTIES_READ)
            return Planner(Segmentation.stored(tables), tanks_are_sources=tanks_are_sources)

        info, planner = self.cached(find_network(self._db, network), ("planner", tanks_are_sources), build)
        return info, planner.plan(pipes, failed_valves)

    def cached(self, network: NetworkInfo, what: object, build: Callable[[NetworkInfo], T]) -> tuple[NetworkInfo, T]:
        """Builds once a revision, however many ask at the same time. The revision may be newer than that asked."""
        key = (network.name, what)
        kept = self._kept.get(key)
        if kept and kept[0].stamp == network.stamp:
            return kept
        with self._building, pinned(self._db, network.name) as now:
            kept = self._kept.get(key)
            if not kept or kept[0].stamp != now.stamp:
                kept = self._kept[key] = (now, build(now))
            if len(self._kept) > _KEPT:
                # Planners are what an emergency needs, so anything else goes first.
                del self._kept[min(self._kept, key=lambda k: isinstance(self._kept[k][1], Planner))]
            return kept
