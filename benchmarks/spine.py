"""Loading, segmenting and shut-offs: `python benchmarks/spine.py [segments] [shutoff]`."""

import os
import random
import re
import statistics
import subprocess
import sys
from contextlib import closing

import httpx
import numpy as np

from common import fresh_database, public_files, public_network, seconds, timed_run, verdict
from cutset.services.loading import load_network
from cutset.settings import Settings
from cutset.store.database import Database
from cutset.store.networks import find_network
from cutset.workers.pool import Pool
from cutset_loaders.report import Report

LOOKUP = 'query($p: String!) { network(name: "vitens") { pipe(id: $p) { id lengthM diameterMm } } }'
SHUTOFF = """query($p: String!) { shutoff(network: "vitens", pipes: [$p]) {
  valvesToClose { id optional valve { x y } } againstFlowNodeIds warnings
  drained { pipeIds demandLps volumeM3 } isolated { segmentIds nodeIds demandLps } neighbours { segmentIds } } }"""
REQUESTS = 500


def segments(settings: Settings, db: Database) -> None:
    import wntr

    network = public_network("bwsn2", generate_valves="8000")
    loads = [seconds(load_network, db, f"bwsn2-{n}", network, Report()) for n in range(4)]
    print(f"BWSN 2 with 8,000 valves: first load {loads[0]:.1f} s, warm {statistics.median(loads[1:]):.1f} s")
    verdict("first load / warm load", loads[0] / statistics.median(loads[1:]), at_most=5)
    times = []
    with closing(Pool(settings)) as pool:
        for n in range(4):
            # With its segments gone, the run has to store every Segment node and relationship again.
            db.write("analysis/delete_segments", scope=find_network(db, f"bwsn2-{n}").scope)
            elapsed, run = timed_run(db, pool, "segments", f"bwsn2-{n}")
            times.append(elapsed)
    graph = wntr.network.WaterNetworkModel(str(public_files("bwsn2")[0])).to_graph()
    found = []
    baseline = seconds(lambda: found.extend(wntr.metrics.valve_segments(graph, network.valves[["link", "node"]])))
    ours = statistics.median(times)
    print(f"segments: {ours:.2f} s for {run.summary['segments']}; WNTR {baseline:.1f} s for {len(found[2])}")
    verdict("WNTR / Cutset", baseline / ours, at_least=8)


def shutoff(settings: Settings, db: Database) -> None:
    network = public_network("vitens")
    load_network(db, "vitens", network, Report())
    pipes = random.Random(0).choices(network.links["id"][network.links_of("pipe")].tolist(), k=2 * REQUESTS)
    command = [sys.executable, "-m", "cutset", "serve", "--port", "0"]
    environment = os.environ | {"CUTSET_HOME": str(settings.home)}
    times: dict[str, list[float]] = {LOOKUP: [], SHUTOFF: []}
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.findall(r"http://\S+", server.stdout.readline() if server.stdout else "")[0]
            with httpx.Client(timeout=60, trust_env=False) as client:

                def ask(query: str, pipe: str) -> None:
                    if "errors" in (
                        answer := client.post(address, json={"query": query, "variables": {"p": pipe}}).json()
                    ):
                        raise SystemExit(answer)

                for pipe in pipes:
                    for query, taken in times.items():
                        taken.append(1000 * seconds(ask, query, pipe))
        finally:
            server.terminate()
    lookup, shut = (np.percentile(taken[REQUESTS:], [50, 95]) for taken in times.values())
    print(f"vitens over HTTP, median and 95th percentile in ms: look-up {lookup.round(1)}, shut-off {shut.round(1)}")
    verdict("shut-off / look-up at the 95th percentile", shut[1] / lookup[1], at_most=5)


if __name__ == "__main__":
    parts = {"segments": segments, "shutoff": shutoff}
    with fresh_database() as fresh:
        for name in sys.argv[1:] or parts:
            parts[name](*fresh)
