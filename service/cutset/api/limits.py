"""Bounds on one query, checked before it is validated, and on how often a caller may ask."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from graphql import (
    DocumentNode,
    FieldNode,
    FragmentDefinitionNode,
    FragmentSpreadNode,
    IntValueNode,
    OperationDefinitionNode,
    OperationType,
    SelectionSetNode,
    VariableNode,
    get_operation_ast,
)
from strawberry.extensions import SchemaExtension

from cutset_loaders.errors import InputError, LimitError

LONGEST_QUERY = 100_000
MOST_DEPTH = 20
MOST_ALIASES = 100
MOST_FIELDS = 1_000_000
_MOST_WRITTEN_FIELDS = 2000
_INTROSPECTION_COST = 250_000
_BURST_S = 2
_CALLERS_KEPT = 10_000


@dataclass
class _Size:
    depth: int = 0
    aliases: int = 0
    cost: int = 0
    """Fields, times the page sizes that they stand under."""
    written: int = 0
    width: int = 0
    """Fields at this level."""
    widest: int = 0


class _Measure:
    def __init__(self, document: DocumentNode, variables: Mapping[str, Any]) -> None:
        self._fragments = {d.name.value: d for d in document.definitions if isinstance(d, FragmentDefinitionNode)}
        self._sizes: dict[str, _Size] = {}
        self._variables = dict(variables)
        operations = [d for d in document.definitions if isinstance(d, OperationDefinitionNode)]
        for definition in (v for operation in operations for v in operation.variable_definitions or ()):
            if isinstance(default := definition.default_value, IntValueNode):
                self._variables.setdefault(definition.variable.name.value, int(default.value[:12]))
        self.sizes = [self._of(definition.selection_set, 0) for definition in (*operations, *self._fragments.values())]

    def _page(self, field: FieldNode) -> int:
        given = next((argument.value for argument in field.arguments or () if argument.name.value == "first"), None)
        value = self._variables.get(given.name.value) if isinstance(given, VariableNode) else getattr(given, "value", 1)
        # A page that is too large is refused by its own field, which can say why.
        return min(max(int(str(value)), 1), 10_000) if str(value).isdecimal() and len(str(value)) < 12 else 1

    def _of(self, selections: SelectionSetNode | None, nesting: int) -> _Size:
        if nesting > 3 * MOST_DEPTH:
            raise LimitError(f"the query is nested deeper than the limit of {MOST_DEPTH}")
        size = _Size()
        for node in selections.selections if selections else ():
            if isinstance(node, FieldNode):
                inner = self._of(node.selection_set, nesting + 1)
                cost = 1 + self._page(node) * inner.cost + _INTROSPECTION_COST * (node.name.value == "__schema")
                part = _Size(
                    inner.depth + 1, inner.aliases + bool(node.alias), cost, inner.written + 1, 1, inner.widest
                )
            elif isinstance(node, FragmentSpreadNode):
                if (name := node.name.value) in self._fragments and name not in self._sizes:
                    self._sizes[name] = _Size()
                    self._sizes[name] = self._of(self._fragments[name].selection_set, nesting + 1)
                part = self._sizes.get(name, _Size())
            else:
                part = self._of(node.selection_set, nesting + 1)  # type: ignore[attr-defined]
            size.depth = max(size.depth, part.depth)
            size.widest = max(size.widest, part.widest, size.width + part.width)
            for total in ("aliases", "cost", "written", "width"):
                setattr(size, total, getattr(size, total) + getattr(part, total))
        return size


class QueryLimits(SchemaExtension):
    async def on_operation(self) -> AsyncIterator[None]:
        context = self.execution_context.context
        if context is not None and context.is_lasting:
            # The gate saw only this connection's handshake.
            context.caller = await asyncio.to_thread(context.services.doorkeeper.again, context.caller)
            context.services.rates.admit(context.caller.name)
        if len(self.execution_context.query or "") > LONGEST_QUERY:
            raise LimitError(f"the query is longer than the limit of {LONGEST_QUERY:,} characters; use variables")
        yield

    def on_parse(self) -> Iterator[None]:
        yield
        if (document := self.execution_context.graphql_document) is None:
            return
        sizes = _Measure(document, self.execution_context.variables or {}).sizes
        for found, most, what in (
            (max((size.depth for size in sizes), default=0), MOST_DEPTH, "levels"),
            (max((size.aliases for size in sizes), default=0), MOST_ALIASES, "aliases"),
            (sum(size.written for size in sizes), _MOST_WRITTEN_FIELDS, "fields"),
            (max((size.cost for size in sizes), default=0), MOST_FIELDS, "values, counting its page sizes"),
        ):
            if found > most:
                raise LimitError(f"the query asks for {found:,} {what}; the limit is {most:,}")
        if context := self.execution_context.context:
            asked = get_operation_ast(document, self.execution_context.operation_name)
            if asked and asked.operation is OperationType.SUBSCRIPTION and not context.is_lasting:
                raise InputError("a subscription needs a WebSocket, at this same address")
            context.objects_left = MOST_FIELDS // max(10, *(size.widest for size in sizes), 0)


class RateExceededError(LimitError):
    code = "RATE_LIMITED"


class Rates:
    """A bucket for each caller, which fills at a steady rate."""

    def __init__(self, per_s: int) -> None:
        self._per_s = per_s
        self._buckets: dict[str, tuple[float, float]] = {}

    def admit(self, caller: str) -> None:
        now = time.monotonic()
        full = _BURST_S * self._per_s
        left, then = self._buckets.pop(caller, (full, now))
        left = min(full, left + (now - then) * self._per_s)
        self._buckets[caller] = (left - (left >= 1), now)
        if len(self._buckets) > _CALLERS_KEPT:
            del self._buckets[next(iter(self._buckets))]
        if left < 1:
            raise RateExceededError(f"more than {self._per_s} requests a second; slow down")
