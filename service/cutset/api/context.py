"""What the resolvers of one request share."""

import asyncio
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import strawberry
from strawberry.dataloader import DataLoader

from cutset.api.access import LOCAL, NO_TOKEN, Caller, Doorkeeper
from cutset.api.limits import MOST_FIELDS, RateExceededError, Rates
from cutset.api.metrics import Metrics
from cutset.errors import UnauthenticatedError
from cutset.services.maps import Maps
from cutset.services.search.searcher import Searcher
from cutset.services.shutoffs.stored import Shutoffs
from cutset.settings import ApiSettings
from cutset.store import elements
from cutset.store.database import Database, Record
from cutset.store.networks import NetworkInfo
from cutset.workers.pool import Pool
from cutset_loaders.errors import LimitError

T = TypeVar("T")
_SLOW_AT_ONCE = 2
_SLOW_WAITING = 50
_HEAVY_AT_ONCE = 4


@dataclass(eq=False)
class Services:
    """What all the requests to one server share."""

    db: Database
    pool: Pool
    shutoffs: Shutoffs
    settings: ApiSettings = field(default_factory=ApiSettings)

    def __post_init__(self) -> None:
        self.doorkeeper = Doorkeeper(self.db, self.settings.needs_tokens)
        self.rates = Rates(self.settings.requests_per_s)
        self.metrics = Metrics(self.db)
        self.searcher = Searcher(self.db)
        self.maps = Maps(self.db, self.shutoffs)
        self._slow = ThreadPoolExecutor(_SLOW_AT_ONCE)
        self._slow_count = 0
        self._heavy = ThreadPoolExecutor(_HEAVY_AT_ONCE, "heavy")

    async def aside(self, work: Callable[[], Coroutine[Any, Any, T]]) -> T:
        """Return the result of a heavy read. It gets its own thread and loop, so no shut-off queues behind it."""
        return await asyncio.get_running_loop().run_in_executor(self._heavy, copy_context().run, asyncio.run, work())

    async def slowly(self, work: Callable[..., T], *arguments: Any) -> T:
        """Return the result of a load, an edit or an export. They take turns, to leave room for shut-offs."""
        if self._slow_count >= _SLOW_WAITING:
            raise RateExceededError(f"{_SLOW_WAITING} loads, edits and exports are waiting already; try again soon")
        self._slow_count += 1
        try:
            return await asyncio.get_running_loop().run_in_executor(
                self._slow, partial(copy_context().run, work, *arguments)
            )
        finally:
            self._slow_count -= 1


@dataclass
class Context:
    """One request. It gathers the look-ups of one level of a query into one statement each."""

    services: Services
    caller: Caller | None = LOCAL
    is_lasting: bool = False
    """Whether it serves a WebSocket."""
    connection_params: dict[str, Any] | None = None
    objects_left: int = MOST_FIELDS
    networks_read: list[NetworkInfo] = field(default_factory=list)
    """The revisions whose assets the answer is made from."""
    _loaders: dict[tuple[Any, ...], DataLoader[str, Any]] = field(default_factory=dict)

    @property
    def db(self) -> Database:
        """The database."""
        return self.services.db

    def identified(self) -> Caller:
        """Return the caller, or refuse a stranger."""
        if self.caller is None:
            raise UnauthenticatedError(NO_TOKEN)
        return self.caller

    async def slowly(self, work: Callable[..., T], *arguments: Any) -> T:
        """Return the result of slow work, once it has had its turn."""
        return await self.services.slowly(work, *arguments)

    def spend(self, objects: int) -> None:
        """Count objects against the limit. A query's text cannot show how many pipes a segment has."""
        self.objects_left -= objects
        if self.objects_left < 0:
            raise LimitError(f"the answer would pass the limit of {MOST_FIELDS:,} values; ask for less at a time")

    async def batched(self, name: tuple[Any, ...], fetch: Any, key: str) -> Any:
        """Return the value for `key`. `fetch` maps keys to a dict, and runs once for all callers of a name."""

        async def load(keys: list[str]) -> list[Any]:
            found = await asyncio.to_thread(fetch, keys)
            return [found.get(key) for key in keys]

        if name not in self._loaders:
            self._loaders[name] = DataLoader(load, cache=False)
        return await self._loaders[name].load(key)

    async def element(self, scope: str, space: str, id: str) -> Record | None:
        """Return the stored properties of one element, or None."""
        fetch = partial(elements.by_ids, self.db, scope, space)
        found: Record | None = await self.batched((scope, space), fetch, id)
        return found

    async def related(self, of: Record, *types: str, outgoing: bool = True) -> list[Record]:
        """Return the stored properties of the elements that are related to one."""
        scope = of["scope"]
        space = of["space"]
        fetch = partial(elements.related, self.db, scope, space, types=types, outgoing=outgoing)
        self.spend(0)
        found: list[Record] = await self.batched((scope, space, types, outgoing), fetch, of["id"]) or []
        self.spend(len(found))
        return found


Info = strawberry.Info[Context, None]
