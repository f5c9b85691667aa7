"""Starting, watching and cancelling runs."""

import asyncio
from collections.abc import AsyncGenerator
from datetime import datetime
from typing import Annotated, Any

import strawberry
from strawberry.scalars import JSON

from cutset.analyses.catalogue import ANALYSES, find_analysis
from cutset.analyses.declaration import Analysis
from cutset.api.changes import Change, follow_changes
from cutset.api.context import Info
from cutset.api.findings import Units, run_charts, run_columns, run_figures, run_finding, run_map
from cutset.api.generate import argument, described, plain_values, resolved, with_parameters
from cutset.api.report import report_links
from cutset.api.results import RESULT_TYPES, RunResult
from cutset.api.tables import map_image, run_files, run_table
from cutset.store import runs
from cutset.store.runs import Status as RunStatus
from cutset.units import UnitSystem, retold
from cutset.workers.refreshing import refresh
from cutset.workers.worker import submit
from cutset_loaders.columns import camel_case, snake_case
from cutset_loaders.errors import InputError

__all__ = ["MUTATIONS", "NetworkName", "Run", "RunId", "RunStatus", "Subscription"]

strawberry.enum(RunStatus, name="RunStatus", description="Where a run stands.")
NetworkName = Annotated[str, argument("The network's name.")]
RunId = Annotated[str, argument("The run's id.")]
_POLL_S = 0.25


@strawberry.type(description="How far a run has got.")
class RunProgress:
    stage: str = described("What it is doing.")
    done: int = described("How many steps of this stage are done.")
    total: int = described("How many steps this stage has; 0 if they are not counted.")


@strawberry.type(description="Why a run failed.")
class RunError:
    code: str = described("One of the API's error codes.")
    message: str = described("The cause, and what to do about it.")


@strawberry.type(description="One analysis of one network. It keeps its parameters and its whole result.")
class Run:
    stored: strawberry.Private[runs.Run]
    id: str = described("Its id.")
    network: str = described("The network's name.")
    analysis: str = described("The analysis's name.")
    parameters: JSON = described("Every parameter, defaults included.")
    status: RunStatus = described("Whether it is queued, running or over, and how it ended.")
    progress: RunProgress = described("How far it has got.")
    attempt: int = described("How often a worker has taken it up.")
    created_at: datetime = described("When it was queued.")
    finished_at: datetime | None = described("When it ended.")
    revision: int | None = described("The revision of the network that its result describes.")
    is_stale: bool = described("Whether something that its analysis reads has changed since.")
    asset_properties: list[str] = described("The properties of the assets that hold its results now.")
    is_prerequisite: bool = described("Whether another run made it, and no user asked for it.")
    error: RunError | None = described("Why it failed.")
    by: str | None = described("Who queued it.")
    summary: JSON = described("Its headline figures, by name.")
    finding = described("Its answer in a few plain sentences, once it has succeeded.", resolver=run_finding)
    figures = described("Its summary with labels and units, the solver's figures last.", resolver=run_figures)
    charts = described("Its charts, ready to draw.", resolver=run_charts)
    map = described("What it shows on the map, if anything.", resolver=run_map)
    columns = described("The labels and units of one of its tables.", resolver=run_columns)
    table = described("Rows of one of its tables, once it has succeeded.", resolver=run_table)
    files = described("The files that it wrote.", resolver=run_files)
    map_image = described("Its raster as a picture, if it made one.", resolver=map_image)
    report = described("Its report and action list, if it is an assessment that has succeeded.", resolver=report_links)

    @classmethod
    def of(cls, run: runs.Run) -> "Run":
        """Return the GraphQL object for a stored run."""
        return cls(
            stored=run,
            id=run.id,
            network=run.network,
            analysis=run.analysis,
            parameters=JSON({camel_case(name): value for name, value in run.parameters.items()}),
            status=run.status,
            progress=RunProgress(stage=run.progress.stage, done=run.progress.done, total=run.progress.total),
            attempt=run.attempt,
            created_at=run.created_at,
            finished_at=run.finished_at,
            revision=run.revision,
            is_stale=run.is_stale,
            asset_properties=list(run.asset_properties),
            is_prerequisite=run.is_prerequisite,
            by=run.by,
            summary=JSON({camel_case(name): value for name, value in run.summary.items()}),
            error=RunError(code=run.error_code or "", message=run.error) if run.error else None,
        )

    @resolved("What to know before relying on the result.")
    def warnings(self, units: Units = UnitSystem.METRIC) -> list[str]:
        return [retold(warning, units) for warning in self.stored.warnings]

    @resolved("Its result, once it has succeeded.", graphql_type=RunResult | None)
    def result(self) -> Any:
        return RESULT_TYPES[self.analysis](run=self.stored) if self.status == RunStatus.SUCCEEDED else None


async def _submit(info: Info, analysis: Analysis[Any], network: str, values: dict[str, Any]) -> Run:
    length = info.context.services.settings.queue_length
    return Run.of(await asyncio.to_thread(submit, info.context.db, analysis, network, values, queue_length=length))


async def _start_any(
    info: Info,
    network: NetworkName,
    analysis: Annotated[str, argument("The analysis's name.")],
    parameters: Annotated[JSON | None, argument("An object of its parameters, as `analyses` lists them.")] = None,
) -> Run:
    given: object = parameters or {}
    if not isinstance(given, dict):
        raise InputError("parameters must be an object")
    values = {snake_case(name): value for name, value in given.items()}
    return await _submit(info, find_analysis(analysis), network, values)


def _start_field(analysis: Analysis[Any]) -> Any:
    async def start(info: Info, network: NetworkName, **values: Any) -> Run:
        return await _submit(info, analysis, network, plain_values(values))

    description = f"Queues `{analysis.name}` and returns at once. {analysis.description}"
    return described(description, resolver=with_parameters(start, analysis.parameters))


async def _cancel(info: Info, id: RunId) -> Run:
    return Run.of(await asyncio.to_thread(runs.cancel, info.context.db, id))


@strawberry.type(description="The runs that bring a network's results up to date.")
class Refresh:
    runs: list[Run] = described("The runs that are queued or under way.")
    skipped: list[str] = described("Why some stale results cannot be run again.")


async def _refresh(info: Info, network: NetworkName) -> Refresh:
    length = info.context.services.settings.queue_length
    found = await asyncio.to_thread(refresh, info.context.db, network, queue_length=length)
    return Refresh(runs=[Run.of(run) for run in found.runs], skipped=found.skipped)


MUTATIONS = {f"run_{analysis.name.replace('-', '_')}": _start_field(analysis) for analysis in ANALYSES} | {
    "start_run": described("Queues any analysis by its name, and returns at once.", resolver=_start_any),
    "refresh": described("Queues every stale result of a network again, with the same options.", resolver=_refresh),
    "cancel_run": described("Cancels a run that is not over. None of its result is kept.", resolver=_cancel),
}


@strawberry.type(description="Watches runs and the change feed.")
class Subscription:
    @strawberry.subscription(description="The run now and after each change, until it is over.")  # type: ignore[untyped-decorator]
    async def run(self, info: Info, id: RunId) -> AsyncGenerator[Run, None]:
        last = None
        while last is None or not last.is_over:
            await asyncio.to_thread(info.context.services.doorkeeper.again, info.context.caller)
            run = await asyncio.to_thread(runs.get, info.context.db, id)
            if run != last:
                yield Run.of(run)
            last = run
            await asyncio.sleep(0 if run.is_over else _POLL_S)

    @strawberry.subscription(description="Every change after a cursor, as it happens.")  # type: ignore[untyped-decorator]
    async def changes(
        self,
        info: Info,
        after: Annotated[str | None, argument("The `cursor` of the last change seen. Default: from now on.")] = None,
        network: Annotated[str | None, argument("Only the changes of this network.")] = None,
    ) -> AsyncGenerator[Change, None]:
        async for change in follow_changes(info, after, network):
            yield change
