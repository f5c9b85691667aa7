"""Counts what the rest of a query would return, before any of it is built.

A query that walks from segments to valves and back multiplies its answer at every level. Building that answer until it
meets the limit would take many seconds. Here each asset is visited once a level, with a count of the ways to it.
"""

import asyncio
import inspect
from collections import Counter
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

from strawberry.types.nodes import SelectedField, Selection

from cutset.api.context import Info
from cutset_loaders.columns import snake_case

_LEVELS_WORTH_COUNTING = 4
_Key = tuple[str, str]


async def refuse_if_too_large(info: Info, assets: Sequence[Any], *, under: str | None = None) -> None:
    """Raise if what is asked of these assets would pass the limit. `under` names the field that lists them."""
    selections = [selection for field in info.selected_fields for selection in field.selections]
    if under:
        selections = [part for field in _fields(selections, None) if field.name == under for part in field.selections]
    if assets and _depth(selections) > _LEVELS_WORTH_COUNTING:
        walk = _Walk(info)
        await walk.count(Counter(map(walk.note, assets)), selections)


def _depth(selections: Sequence[Selection]) -> int:
    return max((isinstance(one, SelectedField) + _depth(one.selections) for one in selections), default=0)


def _fields(selections: Sequence[Selection], of: type | None) -> Iterator[SelectedField]:
    """Yield the fields that are certainly asked of a type, so that the count is never too high."""
    for selection in selections:
        if selection.directives:
            continue
        if isinstance(selection, SelectedField):
            yield selection
        elif of is None or selection.type_condition in (None, *(kind.__name__ for kind in of.__mro__)):
            yield from _fields(selection.selections, of)


class _Walk:
    """Follows a query's relations with the real resolvers, and spends from a copy of the request's allowance."""

    def __init__(self, info: Info) -> None:
        self._allowance = copy(info.context)
        self._info = SimpleNamespace(context=replace(info.context, objects_left=2**62))
        self._assets: dict[_Key, Any] = {}
        self._found: dict[tuple[_Key, str], list[_Key]] = {}

    def note(self, asset: Any) -> _Key:
        """Remember an asset, and return its key."""
        key = (asset.stored["space"], asset.stored["id"])
        self._assets.setdefault(key, asset)
        return key

    async def count(self, ways: Counter[_Key], selections: Sequence[Selection]) -> None:
        """Spend what these selections return, given in how many ways each asset is reached."""
        asked: dict[str, tuple[SelectedField, list[_Key]]] = {}
        for kind in {type(self._assets[key]) for key in ways}:
            keys = [key for key in ways if type(self._assets[key]) is kind]
            # A field that is written twice is answered once.
            for name, field in {field.alias or field.name: field for field in _fields(selections, kind)}.items():
                if field.selections and inspect.iscoroutinefunction(getattr(kind, snake_case(field.name), None)):
                    asked.setdefault(name, (field, []))[1].extend(keys)
        for field, keys in asked.values():
            await asyncio.gather(
                *(self._follow(key, field.name) for key in keys if (key, field.name) not in self._found)
            )
            onward: Counter[_Key] = Counter()
            for key in keys:
                for other in self._found[key, field.name]:
                    onward[other] += ways[key]
            self._allowance.spend(onward.total())
            await self.count(onward, field.selections)

    async def _follow(self, key: _Key, field: str) -> None:
        found = await getattr(self._assets[key], snake_case(field))(self._info)
        listed = found if isinstance(found, list) else [found]
        self._found[key, field] = [self.note(asset) for asset in listed if hasattr(asset, "stored")]
