"""Computes one claimed run, and commits its result under its lease in a single transaction."""

import math
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from itertools import accumulate
from pathlib import Path
from typing import Any

import pandas as pd

from cutset.analyses.catalogue import find_analysis, untouched_by
from cutset.analyses.declaration import MEMBERS, Analysis, Context, In, Many, Out, Parameters, Result, Table, checked
from cutset.analyses.stored import stored_result
from cutset.store import events, networks, results, runs
from cutset.store.database import Database, Statements
from cutset.store.files import write_run_file
from cutset.store.inputs import opened_inputs
from cutset.store.networks import WATER, NetworkInfo
from cutset.store.roads import read_roads
from cutset.store.runs import Run
from cutset.water.isolation.segments import Segmentation
from cutset.workers.lease import Lease, RunEnded, RunInterrupted
from cutset.workers.pool import Job, Pool
from cutset_loaders.columns import conformed
from cutset_loaders.network import WaterNetwork
from cutset_loaders.roads.network import RoadNetwork


def execute(db: Database, pool: Pool, run: Run, lease: Lease) -> None:
    """Read the run's network, compute the run with whatever it needs, and store the results."""
    analysis = find_analysis(run.analysis)
    lease.report("Reading the network")
    tables: WaterNetwork | RoadNetwork
    with networks.pinned(db, run.network) as info:
        info.require(*analysis.kinds)
        if info.kind == WATER:
            tables = networks.read_network(db, info.scope, only=analysis.reads)
        else:
            tables = read_roads(db, info.scope, only=analysis.reads)
    parameters = checked(analysis.parameters, run.parameters)
    _Execution(db, pool, lease, info, tables).run(analysis, parameters, run.id)


@dataclass
class _Execution(Context):
    """The context of a run and of those that it needs. `Context` describes the methods that analyses call."""

    db: Database
    pool: Pool
    lease: Lease
    info: NetworkInfo
    tables: WaterNetwork | RoadNetwork
    prerequisites: dict[str, Result] = field(default_factory=dict)
    """The results of the analyses that were needed, by name."""

    @property
    def network(self) -> WaterNetwork:
        assert isinstance(self.tables, WaterNetwork)
        return self.tables

    @property
    def roads(self) -> RoadNetwork:
        assert isinstance(self.tables, RoadNetwork)
        return self.tables

    def files(self, references: Sequence[str]) -> AbstractContextManager[list[Path]]:
        return opened_inputs(self.db, references)

    @contextmanager
    def pinned(self) -> Iterator[None]:
        with networks.pinned(self.db, self.info.name) as now:
            if now.stamp != self.info.stamp:
                raise RunInterrupted
            yield

    def needed(self, analysis: Analysis[Any]) -> Result:
        return self.prerequisites[analysis.name]

    def progress(self, stage: str, done: int = 0, total: int = 0) -> None:
        self.lease.report(stage, done, total)

    def announce(self, warning: str) -> None:
        self.lease.announce(warning)

    def stream(
        self, stage: str, prepare: Callable[[], Callable[[In], Out]], items: Sequence[In], *, cost: int
    ) -> Iterator[Out]:
        def report(done: int) -> None:
            self.progress(stage, done, len(items))

        report(0)
        return self.pool.stream(Job(prepare), items, cost=cost, progress=report)

    def stream_blocks(
        self, stage: str, prepare: Callable[[], Callable[[Many], Out]], blocks: Sequence[Many]
    ) -> Generator[Out, None, None]:
        done_after = [0, *accumulate(map(len, blocks))]

        def report(blocks_done: int) -> None:
            self.progress(stage, done_after[blocks_done], done_after[-1])

        report(0)
        yield from self.pool.stream_blocks(prepare, blocks, progress=report)

    def run(self, analysis: Analysis[Any], parameters: Parameters, run_id: str | None = None) -> Result:
        """Compute an analysis, store its result and return it.

        Without `run_id`, the result is recorded as a run of its own, made and finished at once.
        """
        for need in analysis.needs:
            shared = parameters.model_dump(include=set(need.parameters.model_fields))
            self.prerequisites[need.name] = self._reuse_or_run(
                need, checked(need.parameters, shared).completed(self.db, self.info)
            )

        self.progress(f"Computing {analysis.name}")
        result = analysis.compute(self, parameters)
        result.tables = {table.name: _as_declared(result.tables[table.name], table) for table in analysis.tables}
        result.summary = {
            column.name: _json_value(result.summary[column.name], column.type) for column in analysis.summary
        }
        inherited = [warning for need in analysis.needs for warning in self.needed(need).warnings]
        result.warnings = list(dict.fromkeys([*parameters.idle_warnings(self.tables), *inherited, *result.warnings]))

        self.progress("Storing the results", self.lease.progress.done, self.lease.progress.total)
        self.db.transaction(lambda tx: self._commit(tx, analysis, parameters, result, run_id))
        return result

    def _reuse_or_run(self, analysis: Analysis[Any], parameters: Parameters) -> Result:
        run = runs.fresh(self.db, self.info, analysis.name, parameters.model_dump(mode="json"))
        if run is None:
            return self.run(analysis, parameters)
        return stored_result(self.db, run)

    def _commit(
        self, tx: Statements, analysis: Analysis[Any], parameters: Parameters, result: Result, run_id: str | None
    ) -> None:
        name = self.info.name
        now = networks.lock(tx, name)
        if now is None:
            raise RunEnded
        self.lease.hold(tx)
        is_prerequisite = run_id is None
        if run_id is None:
            run_id = runs.create(tx, name, analysis.name, parameters.model_dump(mode="json")).id
        is_stale = now.stamp != self.info.stamp
        revision = self.info.revision
        warnings = list(result.warnings)
        shown = runs.on_assets(tx, name).get(analysis.name)
        if is_stale:
            warnings.append("The network changed during the run, so these results are not on its assets.")
        elif not (is_prerequisite and shown and not shown.is_prerequisite):
            revision = self._put_on_assets(tx, analysis, result, run_id)
        self._write_tables_and_files(tx, analysis, result, run_id, is_current=not is_stale)
        if revision != self.info.revision:
            events.record(tx, events.EventType.NETWORK_CHANGED, name, revision=revision, run=run_id)
        runs.succeed(tx, run_id, revision, result.summary, warnings, is_stale=is_stale, is_prerequisite=is_prerequisite)

    def _put_on_assets(self, tx: Statements, analysis: Analysis[Any], result: Result, run_id: str) -> int:
        """Write a result on the assets, and return the network's revision after that."""
        name = self.info.name
        runs.put_on_assets(tx, name, run_id, analysis.asset_properties)
        if result.change is None:
            for table in analysis.tables:
                self._write_properties(tx, table, result.tables[table.name])
            return self.info.revision
        result.change(tx)
        changed = networks.advance_revision(tx, name)
        runs.carry_forward(tx, changed, untouched_by(analysis.changes))
        return changed.revision

    def _write_tables_and_files(
        self, tx: Statements, analysis: Analysis[Any], result: Result, run_id: str, *, is_current: bool
    ) -> None:
        for table in analysis.tables:
            if table.has_graph_rows:
                # The ids of a network that has changed may have come to mean other assets.
                named = table.named_spaces(self.info.kind) if is_current else {}
                results.write_rows(tx, run_id, self.info.scope, table.name, result.tables[table.name], named)
            results.write_table(tx, run_id, table.name, result.tables[table.name], keyed=table.space is not None)
        names_segments = any(table.space == "segment" for table in analysis.tables)
        if names_segments and MEMBERS not in analysis.tables:
            # An edit renumbers the segments, so the run keeps what its own ids stand for.
            members = Segmentation.stored(self.network).members()
            results.write_table(tx, run_id, MEMBERS.name, members, keyed=False)
        for file_name, content in result.files.items():
            write_run_file(tx, self.info.name, run_id, file_name, content)

    def _write_properties(self, tx: Statements, table: Table, rows: pd.DataFrame) -> None:
        if not (table.space and table.writes):
            return
        space = networks.space_in(self.info.kind, table.space)
        if space in ("segment", "road"):
            asset_count = self.info.counts[space]
        else:
            asset_count = len(getattr(self.tables, f"{table.space}s"))
        if len(rows) < asset_count:
            # An asset that has no row must not keep the value of an earlier run.
            results.clear_properties(tx, self.info.scope, space, table.writes.values())
        properties = {table.columns[0].name: "id", **table.writes}
        results.write_properties(tx, self.info.scope, space, rows[list(properties)].rename(columns=properties))


def _as_declared(rows: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Return the rows with the table's columns and types, in the order of its ranking."""
    rows = conformed(rows, table.columns)
    if table.rank_by is None:
        return rows
    return rows.sort_values(table.ranking(rows), ascending=False, kind="stable", ignore_index=True)


def _json_value(value: Any, kind: type) -> Any:
    """Return the value as a plain Python one. JSON has no NaN or infinity, so those become None."""
    if value is None:
        return None
    if kind is float and not math.isfinite(value):
        return None
    return kind(value)
