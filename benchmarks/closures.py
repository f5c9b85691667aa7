"""Hydraulic sweeps and valve indices: `python benchmarks/closures.py [shortfall] [vcci] [criticality]`."""

import ctypes
import multiprocessing
import os
import random
import statistics
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import psutil

from common import fresh_database, loaded, peak_memory_mb, public_files, seconds, timed_run, verdict
from cutset.hydraulics import toolkit as en
from cutset.settings import Settings
from cutset.store import results
from cutset.store.database import Database
from cutset.store.networks import find_network, read_network
from cutset.water.isolation.segments import Segmentation
from cutset.water.supply.demand import Demands
from cutset.workers.pool import Pool
from cutset_loaders.columns import Column

NETWORKS = ("b-city", "vitens")
WNTR_SAMPLE, TOOLKIT_SAMPLE, NETWORKX_SAMPLE = 8, 600, 300


def wntr_loop(path: Path, start_s: int, closures: list[list[str]]) -> float:
    """Seconds per closure."""
    import wntr

    warnings.simplefilter("ignore")
    model = wntr.network.WaterNetworkModel(str(path))
    model.options.time.duration, model.options.time.pattern_start = 0, start_s
    model.options.hydraulic.demand_model = "PDD"
    model.options.hydraulic.minimum_pressure, model.options.hydraulic.required_pressure = 0, 20
    started = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        for names in closures:
            before = {name: model.get_link(name).initial_status for name in names}
            for name in names:
                model.get_link(name).initial_status = wntr.network.LinkStatus.Closed
            wntr.sim.EpanetSimulator(model).run_sim(os.path.join(folder, "run")).node["demand"].sum(axis=1)
            for name, status in before.items():
                model.get_link(name).initial_status = status
    return (time.perf_counter() - started) / len(closures)


def toolkit_loop(path: Path, start_s: int, closures: list[list[str]]) -> float:
    """Seconds per closure for close, solve and sum alone: no set-up, search, retry or storing."""
    warnings.simplefilter("ignore")
    project = en.createproject()
    en.open(project, str(path), os.devnull, "")
    en.setstatusreport(project, en.NO_REPORT)
    en.setreport(project, "MESSAGES NO")
    en.setdemandmodel(project, en.PDA, 0, 20, 0.5)
    en.settimeparam(project, en.PATTERNSTART, start_s)
    count = en.getcount(project, en.NODECOUNT)
    buffer = en.doubleArray(count)
    delivered = np.ctypeslib.as_array((ctypes.c_double * count).from_address(int(buffer.cast())))
    indices = [[en.getlinkindex(project, name) for name in names] for names in closures]
    indices = [[link for link in links if en.getlinktype(project, link) != en.CVPIPE] for links in indices]
    en.openH(project)
    started = time.perf_counter()
    for links in indices:
        en.initH(project, 10)
        for link in links:
            en.setlinkvalue(project, link, en.STATUS, en.CLOSED)
        en.runH(project)
        en.getnodevalues(project, en.DEMANDFLOW, buffer)
        delivered.sum()
    return (time.perf_counter() - started) / len(closures)


def alone(work: Callable[..., float], *arguments: Any) -> float:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(work, *arguments).result()


def shortfall(settings: Settings, db: Database) -> None:
    for name in NETWORKS:
        segments = Segmentation.stored(read_network(db, find_network(db, name).scope))
        network = segments.network
        closures = []
        for segment in random.Random(0).sample(range(segments.count), TOOLKIT_SAMPLE):
            drained = segments.of_node == segment
            shut = (segments.of_link == segment) | drained[network.start] | drained[network.end]
            closures.append(network.links["id"][shut].tolist())
        case = (public_files(name)[0], Demands(network).peak_s())
        slow, bare = alone(wntr_loop, *case, closures[:WNTR_SAMPLE]), alone(toolkit_loop, *case, closures)
        with closing(Pool(settings)) as pool:
            # The first warms the database. Its option differs, so that no process can reuse what it prepared.
            timed_run(db, pool, "segment-shortfall", name, required_pressure_m=20.001)
            warm, run = timed_run(db, pool, "segment-shortfall", name)
        with closing(Pool(settings)) as pool:
            cold, _ = timed_run(db, pool, "segment-shortfall", name)
        print(
            f"{name}: {segments.count} closures in {warm:.1f} s ({cold:.1f} s with Dask's start), "
            f"{run.summary['not_converged']} not converged. Closures a second: Cutset {segments.count / warm:.0f}, "
            f"toolkit {1 / bare:.0f}, WNTR {1 / slow:.2f}"
        )
        for label, elapsed in (("running worker", warm), ("with Dask's start", cold)):
            verdict(f"against WNTR, {label}", slow * segments.count / elapsed, at_least=50)
            verdict(f"against the toolkit, {label}", bare * segments.count / elapsed, at_least=1.6)


def vcci(settings: Settings, db: Database) -> None:
    segments = Segmentation.stored(read_network(db, find_network(db, "b-city").scope))
    graph = nx.Graph(segments.sides[segments.joins].tolist())
    graph.add_edges_from(("source", segment) for segment in np.flatnonzero(segments.has_source()).tolist())
    demand = segments.demand_lps.tolist()

    def lost(closed: list[int]) -> float:
        wet = nx.node_connected_component(nx.restricted_view(graph, closed, []), "source")
        return sum(demand) - sum(demand[segment] for segment in wet - {"source"})

    sample = random.Random(0).sample(np.flatnonzero(segments.joins).tolist(), NETWORKX_SAMPLE)
    baseline = seconds(lambda: [lost(segments.sides[valve].tolist()) for valve in sample])
    baseline *= len(segments.sides) / NETWORKX_SAMPLE
    with closing(Pool(settings)) as pool:
        timed = [timed_run(db, pool, "valve-connectivity", "b-city") for _ in range(4)]
    ours = statistics.median(elapsed for elapsed, _ in timed[1:])
    stored = results.read_table(db, timed[-1][1].id, "valves", [Column("vcci_lps", float, "")])
    print(f"b-city: {len(stored)} valves in {ours:.2f} s; one NetworkX search per valve {baseline:.0f} s")
    verdict("NetworkX / Cutset", baseline / ours, at_least=50)


def criticality(settings: Settings, db: Database) -> None:
    for name in NETWORKS:
        with closing(Pool(settings)) as pool:
            elapsed, run = timed_run(db, pool, "valve-criticality", name)
            peak = max(peak_memory_mb(psutil.Process(pid)) for pid in pool.client().run(os.getpid).values())
        print(
            f"{name}: {run.summary['paths']:,} paths, {run.summary['closures']:,} distinct closures, "
            f"{run.summary['not_converged']} not converged, {elapsed:.0f} s"
        )
        verdict("MB in a Dask process", peak, at_most=1024)
        verdict("MB in the process that holds the run", peak_memory_mb(psutil.Process()), at_most=1024)


if __name__ == "__main__":
    parts = {"shortfall": shortfall, "vcci": vcci, "criticality": criticality}
    with fresh_database() as fresh:
        for network_name in NETWORKS:
            loaded(fresh[1], network_name)
        for part in sys.argv[1:] or parts:
            parts[part](*fresh)
