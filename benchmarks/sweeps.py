"""The batched solver against EPANET: `python benchmarks/sweeps.py [shortfall] [criticality] [day] [quake] [fire]`."""

import random
import statistics
import sys
import tempfile
import time
from collections.abc import Collection, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from common import FILES, fresh_database, loaded, peak_memory_mb, public_files, timed_run, verdict
from cutset.analyses.catalogue import find_analysis
from cutset.demo.examples import example_path
from cutset.hydraulics import toolkit as en
from cutset.hydraulics.batch.loading import make_ready
from cutset.hydraulics.options import DAY_S, Delivery
from cutset.hydraulics.project import for_epanet, in_metric
from cutset.store import results
from cutset.store.database import Database
from cutset.store.networks import find_network, list_networks, read_network
from cutset.store.runs import Run
from cutset.water.fire.hydrant_model import HydrantModel
from cutset.water.isolation.segments import Segmentation
from cutset.water.supply.demand import Demands
from cutset.workers.pool import Pool
from cutset_loaders.inp.names import Names
from cutset_loaders.inp.writer import format_inp
from cutset_loaders.network import WaterNetwork
from toolkit_loops import Toolkit

SNAPSHOTS_SAMPLED = 500
DAYS_SAMPLED = 40
FIRES_SAMPLED = 100
QUAKE: dict[str, Any] = {"pga_g": [0.3], "floor_area_m2": 8e6}
RESIDUAL_M = 14.0
SLACK_M = 1.0
"""One customer of B-city is 1 cm above the residual pressure, which is within EPANET's own error."""


def stored(db: Database, name: str) -> WaterNetwork:
    if name not in [info.name for info in list_networks(db)]:
        loaded(db, name, **({"generate_valves": "n-1"} if name == "Net6" else {}))
    return read_network(db, find_network(db, name).scope)


def ours(db: Database, pool: Pool, analysis: str, name: str, *, runs: int = 3, **options: Any) -> tuple[float, Run]:
    """Return the median time of some runs, and the last of them. Each reads the network and solves everything."""
    timed = [timed_run(db, pool, analysis, name, **options) for _ in range(runs)]
    run = timed[-1][1]
    facts = {key: run.summary[key] for key in ("solver", "solved_by_epanet", "largest_difference_lps")}
    print(f"{name}, {analysis}: {[round(elapsed, 2) for elapsed, _ in timed]} s; {facts}")
    return statistics.median(elapsed for elapsed, _ in timed), run


def toolkit_s(name: str, segments: Segmentation, closures: Sequence[Collection[int]], duration_s: int = 0) -> float:
    """Return the toolkit loop's time for one closure, over these sets of segments."""
    network = segments.network
    links = []
    for closed in closures:
        mask = np.isin(np.arange(segments.count), list(closed))
        shut = segments.links_in(mask) | mask[segments.of_node][network.ends].any(axis=1)
        links.append(network.links["id"][shut].tolist())
    path = public_files(name)[0] if name in FILES else example_path(name)
    return Toolkit(path, Demands(network).peak_s(), duration_s).seconds_per_closure(links)


def sweep(db: Database, pool: Pool, name: str, duration_s: int, sampled: int, target: float) -> None:
    segments = Segmentation.stored(stored(db, name))
    elapsed, _ = ours(db, pool, "segment-shortfall", name, runs=3 if duration_s else 7, duration_h=duration_s / 3600)
    sample = [[segment] for segment in random.Random(0).sample(range(segments.count), sampled)]
    theirs = segments.count * toolkit_s(name, segments, sample, duration_s)
    print(f"  {segments.count:,} closures; the toolkit loop {theirs:.1f} s")
    verdict("times faster", theirs / elapsed, at_least=target)


def shortfall(db: Database, pool: Pool) -> None:
    for name in ("b-city", "vitens"):
        sweep(db, pool, name, 0, SNAPSHOTS_SAMPLED, 10)


def day(db: Database, pool: Pool) -> None:
    for name in ("b-city", "Net6"):
        sweep(db, pool, name, DAY_S, DAYS_SAMPLED, 15)


def table_of(db: Database, run: Run, name: str) -> Any:
    return results.read_table(db, run.id, name, find_analysis(run.analysis).table(name).columns)


def criticality(db: Database, pool: Pool) -> None:
    for name in ("b-city", "vitens"):
        segments = Segmentation.stored(stored(db, name))
        elapsed, run = ours(db, pool, "valve-criticality", name)
        row_of = {segment: row for row, segment in enumerate(segments.ids)}
        closures = set()
        for path, beyond in table_of(db, run, "paths")[["path", "beyond"]].to_numpy():
            held = frozenset(row_of[segment] for segment in path.replace("+", " > ").split(" > "))
            closures |= {held, held | {row_of[beyond]}}
        sample = random.Random(0).sample(sorted(closures, key=sorted), SNAPSHOTS_SAMPLED)
        theirs = run.summary["closures"] * toolkit_s(name, segments, sample)
        print(f"  {run.summary['closures']:,} closures; the toolkit loop {theirs:.1f} s")
        verdict("times faster", theirs / elapsed, at_least=15)


def quake(db: Database, pool: Pool) -> None:
    for name in ("ky4", "b-city"):
        stored(db, name)
        elapsed, run = ours(db, pool, "earthquake", name, **QUAKE)
        pool.client()
        theirs, reference = ours(db, pool, "earthquake", name, runs=1, solver="epanet", **QUAKE)
        shares = [float(table_of(db, each, "overview")["s_l"][0]) for each in (run, reference)]
        print(f"  s_l {shares[0]:.5f}, and {shares[1]:.5f} by EPANET")
        verdict("times faster", theirs / elapsed, at_least=15)


def bisected_lps(toolkit: Toolkit, node: int, demand_lps: float, is_customer: Any) -> float:
    """Return the flow at a node by doubling and halving, to Cutset's own tolerance."""
    low_lps = 0.0
    high_lps = np.inf
    while high_lps - low_lps > 0.02 + 0.001 * low_lps and low_lps < 1000:
        flow_lps = min(max(2 * low_lps, 30), 1000) if np.isinf(high_lps) else (low_lps + high_lps) / 2
        en.setbasedemand(toolkit.project, node, 1, demand_lps + flow_lps)
        en.runH(toolkit.project)
        en.getnodevalues(toolkit.project, en.PRESSURE, toolkit.values)
        if min(toolkit.values[node - 1], toolkit.values[is_customer].min()) >= RESIDUAL_M:
            low_lps = flow_lps
        else:
            high_lps = flow_lps
    en.setbasedemand(toolkit.project, node, 1, demand_lps)
    return low_lps


def fire(db: Database, pool: Pool) -> None:
    network = stored(db, "b-city")
    elapsed, run = ours(db, pool, "fire-flow", "b-city", min_slack_m=SLACK_M)
    found = table_of(db, run, "junctions").sample(FIRES_SAMPLED, random_state=0)
    model = HydrantModel.of(network, Demands(network).peak_s(), Delivery(), RESIDUAL_M)
    names = Names.of(model.network, keep=False)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "peak.inp")
        path.write_text(format_inp(in_metric(for_epanet(model.network, model.delivery)), names))
        toolkit = Toolkit(path, 0, required_m=RESIDUAL_M)
    index = np.array([en.getnodeindex(toolkit.project, name) for name in names.nodes.values()])
    en.getnodevalues(toolkit.project, en.PRESSURE, toolkit.values)
    is_customer = np.isin(np.arange(len(index)), index[model.is_customer] - 1) & (
        toolkit.values >= RESIDUAL_M + SLACK_M
    )
    rows = network.nodes.reset_index().set_index("id")["index"][found["node"]]
    started = time.perf_counter()
    flows_lps = np.array([bisected_lps(toolkit, index[row], model.demand_lps[row], is_customer) for row in rows])
    theirs = (time.perf_counter() - started) / FIRES_SAMPLED * run.summary["tested"]
    apart_lps = np.abs(flows_lps - found["available_lps"])
    print(f"  {run.summary['tested']:,} junctions; the bisection {theirs:.0f} s")
    print(f"  largest difference {apart_lps.max():.2f} L/s, or {(apart_lps / np.maximum(flows_lps, 1)).max():.2%}")
    verdict("times faster", theirs / elapsed, at_least=15)


if __name__ == "__main__":
    parts = {"shortfall": shortfall, "criticality": criticality, "day": day, "fire": fire, "quake": quake}
    make_ready(may_compile=True)
    with fresh_database() as (settings, database), closing(Pool(settings)) as workers:
        for part in sys.argv[1:] or parts:
            parts[part](database, workers)
        verdict("MB at the peak", peak_memory_mb(psutil.Process()), at_most=1500)
