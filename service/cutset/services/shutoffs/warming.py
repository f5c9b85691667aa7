"""Prepares networks for shut-offs as soon as they are loaded or changed, so that nobody waits for that."""

from contextlib import suppress

from cutset.errors import NotFoundError, UnsuitableNetworkError
from cutset.services.search.searcher import Searcher
from cutset.services.shutoffs.document import shutoff_document
from cutset.services.shutoffs.stored import Shutoffs
from cutset.store.database import Database
from cutset.store.networks import WATER, list_networks
from cutset_loaders.errors import InputError

_MOST_NETWORKS = 8
_SLOW_TO_INDEX = 50_000
"""A network of fewer assets is indexed while the first search is typed."""


class Warming:
    """Keeps the water networks that were loaded last ready. Forks wait until they are asked about."""

    def __init__(self, db: Database, shutoffs: Shutoffs, searcher: Searcher | None = None) -> None:
        self._db = db
        self._shutoffs = shutoffs
        self._searcher = searcher
        self._stamps: dict[str, str] = {}

    def __call__(self) -> None:
        water = [info for info in list_networks(self._db) if info.kind == WATER and info.fork_of is None]
        for info in sorted(water, key=lambda info: info.loaded_at, reverse=True)[:_MOST_NETWORKS]:
            if self._stamps.get(info.name) == info.stamp:
                continue
            # Whoever asks for a shut-off of such a network is told what is wrong with it.
            with suppress(InputError, NotFoundError, UnsuitableNetworkError):
                _, planner = self._shutoffs.planner(info.name)
                # A whole answer also fills in what is worked out only on first use.
                any_link = planner.supply.network.links["id"][:1].tolist()
                shutoff_document(self._db, *self._shutoffs.plan(info.name, any_link))
            if self._searcher and sum(info.counts.values()) > _SLOW_TO_INDEX:
                self._searcher.prepare(info)
            self._stamps[info.name] = info.stamp
