"""The schema's root, and its error codes."""

import asyncio
import logging
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import strawberry
from graphql import GraphQLError
from strawberry.extensions import ParserCache, ValidationCache
from strawberry.types import ExecutionResult

from cutset.api import (
    changes,
    declarations,
    earthquake,
    findings,
    inspect,
    planned,
    records,
    roads,
    search,
    uploads,
    what_if,
)
from cutset.api.access import LOCAL, guarded
from cutset.api.asset_details import asset_details
from cutset.api.assets import ASSET_TYPES
from cutset.api.context import Context, Info
from cutset.api.generate import described, object_type, resolved
from cutset.api.limits import QueryLimits, is_heavy, only_reads
from cutset.api.networks import Network
from cutset.api.runs import MUTATIONS, NetworkName, Run, RunId, Subscription
from cutset.api.shutoff import find_shutoff
from cutset.store import networks, runs
from cutset.store.tokens import Role
from cutset_loaders.errors import CutsetError

_log = logging.getLogger(__name__)
_QUERIES_CACHED = 256
_MOST_ERRORS = 100
_ATTEMPTS = 3


@strawberry.type(description="The caller, and the settings that a client needs.")
class Session:
    name: str = described("The name that changes are logged under.")
    role: str = described("One of read, analyse and admin.")
    has_token: bool = described("False on a server that has no tokens yet.")
    personal_data: bool = described("Whether the caller may see customers' names, addresses and phone numbers.")
    report_valves: bool = described("Whether the caller may record a valve as broken, and take that back.")
    base_map: str | None = described("The address of raster tiles to draw under a network.")
    base_map_credit: str | None = described("Whom to credit for them.")


@strawberry.type(description="Reads networks, shut-offs and runs.")
class Query:
    earthquake_trial = described("One trial of an earthquake run, solved again.", resolver=earthquake.earthquake_trial)
    road_closure = described("What closing some roads at once costs, and a way round.", resolver=roads.road_closure)
    analyses = described("Every analysis, with its parameters and tables.", resolver=declarations.analyses)
    changes = described("Every change and finished run after a cursor, each once.", resolver=changes.changes)
    planned_shutoffs = described(
        "A network's planned shut-offs, the earliest first.", resolver=planned.planned_shutoffs
    )
    planned_shutoff = described("The planned shut-off with this id.", resolver=planned.planned_shutoff)
    shutoff_conflicts = described(
        "The conflicts that a shut-off would have in a window. Nothing is saved.", resolver=planned.shutoff_conflicts
    )
    shutoff_stamp = described(
        "A text that changes whenever the answer to a shut-off may have. Ask for it before the shut-off.",
        resolver=planned.shutoff_stamp,
    )
    asset_details = described("One asset's properties and results, labelled; or null.", resolver=asset_details)
    search = described("Finds assets by id, name or address, and places by their coordinates.", resolver=search.find)
    compare_runs = described("Two runs of one analysis, asset by asset.", resolver=what_if.compare_runs)

    inspect_files = inspect.INSPECT_FILES
    units = findings.UNITS

    @resolved("Who is asking, and the settings that a client needs.")
    def session(self, info: Info) -> Session:
        caller = info.context.identified()
        settings = info.context.services.settings
        return Session(
            name=caller.name,
            role=caller.role,
            has_token=caller is not LOCAL,
            personal_data=caller.personal_data,
            report_valves=caller.report_valves,
            base_map=settings.base_map,
            base_map_credit=settings.base_map_credit,
        )

    @resolved("Every network, in order of name.")
    async def networks(self, info: Info) -> list[Network]:
        found = await asyncio.to_thread(networks.list_networks, info.context.db)
        info.context.networks_read += found
        return [Network.of(network) for network in found]

    @resolved("The network with this name.")
    async def network(self, info: Info, name: NetworkName) -> Network:
        found = await asyncio.to_thread(networks.find_network, info.context.db, name)
        info.context.networks_read.append(found)
        return Network.of(found)

    shutoff = described("Which valves to close for work on some pipes, and who loses water.", resolver=find_shutoff)

    @resolved("The run with this id.")
    async def run(self, info: Info, id: RunId) -> Run:
        return Run.of(await asyncio.to_thread(runs.get, info.context.db, id))


def _held_still(context: Context) -> bool:
    """Return whether the networks that an answer was read from are still as they were when it began."""
    with suppress(CutsetError):
        for read in context.networks_read:
            now = networks.find_network(context.db, read.name)
            if now.is_changing:
                # A commit shows bit by bit, so wait until it is whole.
                with networks.pinned(context.db, read.name) as settled:
                    now = settled
            if now.stamp != read.stamp:
                return False
    return True


class _Schema(strawberry.Schema):
    async def execute(  # type: ignore[override]
        self,
        query: str | None,
        variable_values: dict[str, Any] | None = None,
        context_value: Context | None = None,
        **options: Any,
    ) -> ExecutionResult:
        """Answer a request. A query is answered from one revision of each network, even while that changes."""
        execute = partial(super().execute, query, variable_values, **options)
        if context_value is None or not only_reads(query, options.get("operation_name")):
            return await execute(context_value=context_value)

        async def answer() -> ExecutionResult:
            for _ in range(_ATTEMPTS):
                context = replace(context_value, networks_read=[], _loaders={})
                result = await execute(context_value=context)
                if not context.networks_read or await asyncio.to_thread(_held_still, context):
                    break
            return result

        return await (context_value.services.aside(answer) if is_heavy(query, variable_values) else answer())

    def process_errors(self, errors: list[GraphQLError], execution_context: Any = None) -> None:
        """Give every error a code, and keep the details of a bug in the log."""
        # A limit that is met in every branch of a query need not be told a thousand times.
        del errors[_MOST_ERRORS:]
        for error in errors:
            code = "BAD_QUERY"
            if isinstance(error.original_error, CutsetError):
                code = error.original_error.code
            elif error.path is not None:
                _log.error("query failed at %s", error.path, exc_info=error.original_error)
                code = "INTERNAL"
                error.message = "internal error; see the server's log"
            error.extensions = {"code": code}
            if context := getattr(execution_context, "context", None):
                context.services.metrics.errors.labels(code).inc()


schema = _Schema(
    query=Query,
    mutation=object_type(
        "Mutation",
        "Starts runs and changes networks.",
        guarded(Role.ANALYSE, MUTATIONS | what_if.MUTATIONS | planned.MUTATIONS | uploads.UPLOAD)
        | guarded(Role.ADMIN, uploads.MUTATIONS | records.MUTATIONS)
        | guarded(Role.READ, records.REPORT_VALVE),
    ),
    subscription=Subscription,
    types=ASSET_TYPES,
    extensions=[QueryLimits, lambda: ParserCache(_QUERIES_CACHED), lambda: ValidationCache(_QUERIES_CACHED)],
)
