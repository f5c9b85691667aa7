"""What the benchmarks share: a fresh database, timing, and a line for each target."""

import os
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import psutil

from cutset.analyses.catalogue import find_analysis
from cutset.demo.examples import example_path
from cutset.services.loading import load_network
from cutset.settings import Settings
from cutset.store import results, runs
from cutset.store.connect import open_database
from cutset.store.database import Database
from cutset.store.embedded.server import EmbeddedServer
from cutset.workers.pool import Pool
from cutset.workers.worker import Worker, submit
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report
from cutset_loaders.water import read_water_network

FILES = {
    "bwsn2": ["benchmarks/BWSN_Network_2.inp"],
    "b-city": ["valves/bpdrr/BBM_EPS.inp", "valves/bpdrr/valve.csv"],
    "vitens": ["valves/vitens_benchmark.inp"],
    "ky8": ["valves/kentucky/ky8_v.inp"],
    "modena": ["benchmarks/modena.inp"],
    "ZJ": ["benchmarks/ZJ.inp"],
}


def data_folder() -> Path:
    if "CUTSET_TEST_DATA" not in os.environ:
        raise SystemExit(
            "set CUTSET_TEST_DATA to the folder of public test networks; see docs/reference/development.md"
        )
    return Path(os.environ["CUTSET_TEST_DATA"])


def public_files(name: str) -> list[Path]:
    return [data_folder() / "water" / file for file in FILES[name]]


def public_network(name: str, **options: Any) -> WaterNetwork:
    return read_water_network(public_files(name), **options)[0]


def loaded(db: Database, name: str, **options: Any) -> WaterNetwork:
    """Loads a public network, or else one of WNTR's examples, under its name."""
    files = public_files(name) if name in FILES else [example_path(name)]
    network, _ = read_water_network(files, **options)
    load_network(db, name, network, Report())
    return network


@contextmanager
def fresh_database() -> Iterator[tuple[Settings, Database]]:
    with tempfile.TemporaryDirectory() as home:
        settings = replace(Settings.from_environment(), home=Path(home), server=None)
        try:
            with closing(open_database(settings)) as db:
                yield settings, db
        finally:
            EmbeddedServer(settings).stop()


def seconds(work: Callable[..., object], *arguments: Any, **options: Any) -> float:
    started = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - started


def timed_run(db: Database, pool: Pool, analysis: str, network: str, **options: Any) -> tuple[float, runs.Run]:
    """From queueing the run until its result is stored."""
    started = time.perf_counter()
    run = submit(db, find_analysis(analysis), network, options, local_files=True)
    Worker(db, pool, 60).work_once(run.id)
    elapsed, run = time.perf_counter() - started, runs.get(db, run.id)
    if run.status != runs.Status.SUCCEEDED:
        raise SystemExit(f"{analysis} on {network}: {run.error}")
    return elapsed, run


def run_table(db: Database, pool: Pool, analysis: str, network: str, name: str, **options: Any) -> pd.DataFrame:
    _, run = timed_run(db, pool, analysis, network, **options)
    return results.read_table(db, run.id, name, find_analysis(analysis).table(name).columns)


def peak_memory_mb(process: psutil.Process) -> float:
    """The most resident memory that a process has held. Linux only."""
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def verdict(what: str, value: float, *, at_least: float | None = None, at_most: float | None = None) -> None:
    met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
    target = f"at least {at_least:g}" if at_most is None else f"at most {at_most:g}"
    print(f"  {'met   ' if met else 'MISSED'} {what}: {value:,.2f} (target {target})", flush=True)
