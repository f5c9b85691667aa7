"""Bounds on one query, checked before it is validated, and on how often a caller may ask."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from graphql import (
    DocumentNode,
    FieldNode,
    FragmentDefinitionNode,
    FragmentSpreadNode,
    GraphQLError,
    InlineFragmentNode,
    IntValueNode,
    OperationDefinitionNode,
    OperationType,
    SelectionSetNode,
    VariableNode,
    get_operation_ast,
    parse,
)
from strawberry.extensions import SchemaExtension

from cutset.api.pages import LARGEST_PAGE
from cutset_loaders.errors import InputError, LimitError

LONGEST_QUERY = 100_000
MOST_DEPTH = 20
MOST_ALIASES = 100
MOST_FIELDS = 1_000_000
_MOST_WRITTEN_FIELDS = 2000
_INTROSPECTION_COST = 250_000
_LONGEST_NUMBER = 11
_LIGHT_COST = 1000
_LIGHT_DEPTH = 4
_DEEPEST_SHUTOFF = 7
_QUERIES_KEPT = 256
_BURST_S = 2
_CALLERS_KEPT = 10_000


@dataclass
class _Size:
    """What a part of a query asks for, as far as its text shows."""

    depth: int = 0
    aliases: int = 0
    cost: int = 0
    """Fields, times the page sizes that they stand under."""
    written: int = 0
    """Fields in the text, with its fragments spelt out."""
    width: int = 0
    """Fields at this level."""
    widest: int = 0
    """Fields at the level that has most."""

    def add(self, sibling: "_Size") -> None:
        self.depth = max(self.depth, sibling.depth)
        self.aliases += sibling.aliases
        self.cost += sibling.cost
        self.written += sibling.written
        self.width += sibling.width
        self.widest = max(self.widest, sibling.widest, self.width)


class _Measure:
    """The size of each operation and fragment of a document."""

    def __init__(self, document: DocumentNode, variables: Mapping[str, Any]) -> None:
        operations = [node for node in document.definitions if isinstance(node, OperationDefinitionNode)]
        fragments = [node for node in document.definitions if isinstance(node, FragmentDefinitionNode)]
        self._fragments = {fragment.name.value: fragment for fragment in fragments}
        self._fragment_sizes: dict[str, _Size] = {}
        self._variables = dict(variables)
        for operation in operations:
            for definition in operation.variable_definitions or ():
                if isinstance(definition.default_value, IntValueNode):
                    self._variables.setdefault(definition.variable.name.value, definition.default_value.value)
        self.sizes = [self._of(definition.selection_set, 0) for definition in (*operations, *fragments)]

    def _page_size(self, field: FieldNode) -> int:
        given = next((argument.value for argument in field.arguments or () if argument.name.value == "first"), None)
        value = self._variables.get(given.name.value) if isinstance(given, VariableNode) else getattr(given, "value", 1)
        text = str(value)
        if not text.isdecimal() or len(text) > _LONGEST_NUMBER:
            return 1
        # A page that is too large is refused by its own field, which can say why.
        return min(max(int(text), 1), LARGEST_PAGE)

    def _of(self, selections: SelectionSetNode | None, nesting: int) -> _Size:
        # Fragments nest without adding a level, so this bound only keeps the recursion short.
        if nesting > 3 * MOST_DEPTH:
            raise LimitError(f"the query is nested deeper than the limit of {MOST_DEPTH}")
        size = _Size()
        for node in selections.selections if selections else ():
            if isinstance(node, FieldNode):
                size.add(self._of_field(node, nesting))
            elif isinstance(node, FragmentSpreadNode):
                size.add(self._of_fragment(node.name.value, nesting))
            elif isinstance(node, InlineFragmentNode):
                size.add(self._of(node.selection_set, nesting + 1))
        return size

    def _of_field(self, field: FieldNode, nesting: int) -> _Size:
        inner = self._of(field.selection_set, nesting + 1)
        cost = 1 + self._page_size(field) * inner.cost
        if field.name.value == "__schema":
            cost += _INTROSPECTION_COST
        return _Size(
            depth=inner.depth + 1,
            aliases=inner.aliases + (1 if field.alias else 0),
            cost=cost,
            written=inner.written + 1,
            width=1,
            widest=inner.widest,
        )

    def _of_fragment(self, name: str, nesting: int) -> _Size:
        if name in self._fragments and name not in self._fragment_sizes:
            # A fragment that names itself meets this empty size. Validation refuses it afterwards.
            self._fragment_sizes[name] = _Size()
            self._fragment_sizes[name] = self._of(self._fragments[name].selection_set, nesting + 1)
        return self._fragment_sizes.get(name, _Size())


@lru_cache(maxsize=_QUERIES_KEPT)
def _parsed(query: str) -> DocumentNode | None:
    try:
        return parse(query, no_location=True) if len(query) <= LONGEST_QUERY else None
    except (GraphQLError, RecursionError):
        return None


def only_reads(query: str | None, operation_name: str | None) -> bool:
    """Return whether a request is a query, which can be answered again without harm."""
    document = _parsed(query or "")
    asked = get_operation_ast(document, operation_name) if document else None
    return asked is not None and asked.operation is OperationType.QUERY


def is_heavy(query: str | None, variables: Mapping[str, Any] | None) -> bool:
    """Return whether a query's text suggests a large answer, and asks for no shut-off."""
    document = _parsed(query or "")
    if document is None or not isinstance(variables or {}, Mapping):
        return False
    operations = [node for node in document.definitions if isinstance(node, OperationDefinitionNode)]
    roots = [field for node in operations for field in node.selection_set.selections if isinstance(field, FieldNode)]
    try:
        sizes = _Measure(document, variables or {}).sizes
    except LimitError:
        return False
    if any(size.depth > _DEEPEST_SHUTOFF for size in sizes):
        return True
    is_shutoff = any(field.name.value == "shutoff" for field in roots)
    return not is_shutoff and any(size.cost > _LIGHT_COST or size.depth > _LIGHT_DEPTH for size in sizes)


class QueryLimits(SchemaExtension):
    """Refuses a query whose text asks for too much."""

    async def on_operation(self) -> AsyncIterator[None]:
        """Check the query's length, and on a WebSocket the caller too."""
        context = self.execution_context.context
        if context is not None and context.is_lasting:
            # The gate saw only this connection's handshake.
            context.caller = await asyncio.to_thread(context.services.doorkeeper.again, context.caller)
            context.services.rates.admit(context.caller.name)
        if len(self.execution_context.query or "") > LONGEST_QUERY:
            raise LimitError(f"the query is longer than the limit of {LONGEST_QUERY:,} characters; use variables")
        yield

    def on_parse(self) -> Iterator[None]:
        """Check the parsed query's size."""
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
    """A caller asks too often, or too much is waiting already."""

    code = "RATE_LIMITED"


class Rates:
    """A bucket for each caller, which fills at a steady rate."""

    def __init__(self, per_s: int) -> None:
        self._per_s = per_s
        self._buckets: dict[str, tuple[float, float]] = {}

    def admit(self, caller: str) -> None:
        """Count one request of a caller, or refuse it."""
        now = time.monotonic()
        full = _BURST_S * self._per_s
        left, then = self._buckets.pop(caller, (full, now))
        left = min(full, left + (now - then) * self._per_s)
        self._buckets[caller] = (left - 1 if left >= 1 else left, now)
        if len(self._buckets) > _CALLERS_KEPT:
            del self._buckets[next(iter(self._buckets))]
        if left < 1:
            raise RateExceededError(f"more than {self._per_s} requests a second; slow down")
