"""Computes one run and commits its result in a single transaction."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from cutset.analyses.catalogue import find_analysis
from cutset.analyses.declaration import MEMBERS, Analysis, Context, In, Out, Parameters, Result, Table, checked
from cutset.store import events, networks, results, runs
from cutset.store.database import Database, Statements
from cutset.store.files import write_run_file
from cutset.store.networks import WATER, NetworkInfo
from cutset.store.roads import read_roads
from cutset.store.runs import Run
from cutset.water.isolation.segments import Segmentation
from cutset.workers.inputs import opened_inputs
from cutset.workers.lease import Lease, RunEnded, RunInterrupted
from cutset.workers.pool import Job, Pool
from cutset_loaders.columns import conformed
from cutset_loaders.network import WaterNetwork
from cutset_loaders.roads.network import RoadNetwork


def execute(db: Database, pool: Pool, run: Run, lease: Lease) -> None:
    analysis = find_analysis(run.analysis)
    lease.report("Reading the network")
    with networks.pinned(db, run.network) as info:
        tables: WaterNetwork | RoadNetwork
        if info.require(*analysis.kinds).kind == WATER:
            tables = networks.read_network(db, info.scope, only=analysis.reads)
        else:
            tables = read_roads(db, info.scope, only=analysis.reads)
    _Execution(db, pool, lease, info, tables, {}).run(analysis, checked(analysis.parameters, run.parameters), run.id)


@dataclass
class _Execution(Context):
    """The context of a run and of those that it needs."""

    db: Database
    pool: Pool
    lease: Lease
    info: NetworkInfo
    tables: WaterNetwork | RoadNetwork
    results: dict[str, Result]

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
        return self.results[analysis.name]

    def progress(self, stage: str, done: int = 0, total: int = 0) -> None:
        self.lease.report(stage, done, total)

    def announce(self, warning: str) -> None:
        self.lease.announce(warning)

    def stream(
        self, stage: str, prepare: Callable[[], Callable[[In], Out]], items: Sequence[In], *, cost: int
    ) -> Iterator[Out]:
        self.progress(stage, 0, len(items))
        return self.pool.stream(Job(prepare), items, cost=cost, progress=lambda n: self.progress(stage, n, len(items)))

    def run(self, analysis: Analysis[Any], parameters: Parameters, run_id: str | None = None) -> Result:
        """Without `run_id`, the result is recorded as a run of its own, made and finished at once."""
        for need in analysis.needs:
            shared = parameters.model_dump(include=set(need.parameters.model_fields))
            self.results[need.name] = self._reuse_or_run(need, checked(need.parameters, shared))
        self.progress(f"Computing {analysis.name}")
        result = analysis.compute(self, parameters)
        result.tables = {table.name: _finished(result.tables[table.name], table) for table in analysis.tables}
        result.summary = {c.name: _plain(result.summary[c.name], c.type) for c in analysis.summary}
        inherited = [warning for need in analysis.needs for warning in self.needed(need).warnings]
        result.warnings = list(dict.fromkeys([*inherited, *result.warnings]))
        self.progress("Storing the results", self.lease.progress.done, self.lease.progress.total)
        self.db.transaction(lambda tx: self._commit(tx, analysis, parameters, result, run_id))
        return result

    def _reuse_or_run(self, analysis: Analysis[Any], parameters: Parameters) -> Result:
        run = runs.fresh(self.db, self.info, analysis.name, parameters.model_dump(mode="json"))
        return self.run(analysis, parameters) if run is None else stored_result(self.db, run)

    def _commit(
        self, tx: Statements, analysis: Analysis[Any], parameters: Parameters, result: Result, run_id: str | None
    ) -> None:
        name = self.info.name
        revision = self.info.revision
        warnings = list(result.warnings)
        if (now := networks.lock(tx, name)) is None:
            raise RunEnded
        self.lease.hold(tx)
        run_id = run_id or runs.create(tx, name, analysis.name, parameters.model_dump(mode="json")).id
        for table in analysis.tables:
            results.write_table(tx, run_id, table.name, result.tables[table.name], keyed=table.space is not None)
        if MEMBERS not in analysis.tables and any(table.space == "segment" for table in analysis.tables):
            results.write_table(tx, run_id, MEMBERS.name, Segmentation.stored(self.network).members(), keyed=False)
        for file, content in result.files.items():
            write_run_file(tx, name, run_id, file, content)
        if now.stamp != self.info.stamp:
            warnings.append("The network changed during the run, so these results are not on its assets.")
        else:
            revision = self._change_network(tx, analysis, result)
        if revision != self.info.revision:
            events.record(tx, events.EventType.NETWORK_CHANGED, name, revision=revision, run=run_id)
        runs.succeed(tx, run_id, revision, result.summary, warnings)

    def _change_network(self, tx: Statements, analysis: Analysis[Any], result: Result) -> int:
        """Returns the revision that the result describes."""
        if result.change is None:
            for table in analysis.tables:
                self._write_properties(tx, table, result.tables[table.name])
            return self.info.revision
        result.change(tx)
        now = networks.advance_revision(tx, self.info.name)
        runs.carry_forward(tx, now, analysis.leaves_fresh)
        return now.revision

    def _write_properties(self, tx: Statements, table: Table, rows: pd.DataFrame) -> None:
        if not (table.space and table.writes):
            return
        space = networks.space_in(self.info.kind, table.space)
        columns = {table.columns[0].name: "id", **table.writes}
        assets = (
            self.info.counts[space] if space in ("segment", "road") else len(getattr(self.tables, f"{table.space}s"))
        )
        if len(rows) < assets:
            results.clear_properties(tx, self.info.scope, space, table.writes.values())
        results.write_properties(tx, self.info.scope, space, rows[list(columns)].rename(columns=columns))


def stored_result(db: Database, run: Run) -> Result:
    tables = {t.name: results.read_table(db, run.id, t.name, t.columns) for t in find_analysis(run.analysis).tables}
    return Result(tables, run.summary, run.warnings)


def _finished(rows: pd.DataFrame, table: Table) -> pd.DataFrame:
    rows = conformed(rows, table.columns)
    if table.rank_by is None:
        return rows
    return rows.sort_values(table.ranking(rows), ascending=False, kind="stable", ignore_index=True)


def _plain(value: Any, kind: type) -> Any:
    return None if value is None or (kind is float and not math.isfinite(value)) else kind(value)
