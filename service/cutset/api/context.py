"""What the resolvers of one request share."""

import asyncio
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import strawberry
from strawberry.dataloader import DataLoader

from cutset.analyses.shutoffs import Shutoffs
from cutset.store import elements
from cutset.store.database import Database, Record
from cutset.workers.pool import Pool


@dataclass
class Services:
    db: Database
    pool: Pool
    shutoffs: Shutoffs


@dataclass
class Context:
    """Gathers the look-ups of one level of a query into one statement each."""

    services: Services
    _loaders: dict[tuple[Any, ...], DataLoader[str, Any]] = field(default_factory=dict)

    @property
    def db(self) -> Database:
        return self.services.db

    async def batched(self, name: tuple[Any, ...], fetch: Any, key: str) -> Any:
        """The value for `key`. `fetch` maps keys to a dict, and runs once for all callers of a name."""

        async def load(keys: list[str]) -> list[Any]:
            found = await asyncio.to_thread(fetch, keys)
            return [found.get(key) for key in keys]

        if name not in self._loaders:
            self._loaders[name] = DataLoader(load, cache=False)
        return await self._loaders[name].load(key)

    async def element(self, scope: str, space: str, id: str) -> Record | None:
        fetch = partial(elements.by_ids, self.db, scope, space)
        found: Record | None = await self.batched((scope, space), fetch, id)
        return found

    async def related(self, of: Record, *types: str, outgoing: bool = True) -> list[Record]:
        scope, space = of["scope"], of["space"]
        fetch = partial(elements.related, self.db, scope, space, types=types, outgoing=outgoing)
        return await self.batched((scope, space, types, outgoing), fetch, of["id"]) or []


Info = strawberry.Info[Context, None]
