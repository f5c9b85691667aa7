"""Shut-offs on stored networks, from arrays that are kept for each revision."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

from cutset.store.database import Database
from cutset.store.networks import NetworkInfo, pinned, read_network
from cutset.water.segments import Segmentation
from cutset.water.shutoff import PROPERTIES_READ, Planner

T = TypeVar("T")
_KEPT = 16


class Shutoffs:
    def __init__(self, db: Database) -> None:
        self._db = db
        self._kept: dict[tuple[str, object], tuple[str, Any]] = {}
        self._building = threading.Lock()

    def planner(self, network: NetworkInfo, *, tanks_are_sources: bool = True) -> Planner:
        def build() -> Planner:
            tables = read_network(self._db, network.name, only=PROPERTIES_READ)
            return Planner(Segmentation.stored(tables), tanks_are_sources=tanks_are_sources)

        return self.cached(network, ("planner", tanks_are_sources), build)

    def cached(self, network: NetworkInfo, what: object, build: Callable[[], T]) -> T:
        """Builds from the graph once a revision, however many ask at the same time."""
        key = (network.name, what)
        stamp, value = self._kept.get(key, ("", None))
        if stamp != network.stamp:
            with self._building, pinned(self._db, network.name) as now:
                stamp, value = self._kept.pop(key, ("", None))
                value = value if stamp == now.stamp else build()
                self._kept[key] = (now.stamp, value)
                if len(self._kept) > _KEPT:
                    del self._kept[next(iter(self._kept))]
        built: T = value
        return built
