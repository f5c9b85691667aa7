"""Loads and reloads against plain Cypher: `python benchmarks/loading.py [vitens] [million] [small] [limit]`."""

import os
import random
import statistics
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import httpx
import numpy as np
import psutil

from common import fresh_database, loaded, peak_memory_mb, public_network, seconds, verdict
from cutset.services.loading import load_network
from cutset.settings import Settings
from cutset.store.assets import Target, write_new
from cutset.store.database import Database, Record
from cutset.store.embedded.server import EmbeddedServer
from cutset.store.segments import write_segments
from cutset.store.statements import statement
from cutset.water.geometry import with_boxes
from cutset.water.isolation.analyses.segments import as_stored, stored_rows
from cutset.water.isolation.segment_losses import segment_table
from cutset.water.isolation.segments import Segmentation
from cutset.water.isolation.supply import Supply
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report
from grids import grid_network
from serving import server
from spine import SHUTOFF

TOO_LARGE = Path(__file__).parents[1] / "tests" / "cases" / "service" / "costly-query-stalls-server" / "query.graphql"


class PlainWriter:
    """Sends each batch as a plain UNWIND with its labels or its type written out, and times only that."""

    def __init__(self, db: Database) -> None:
        self._db = db
        self.elapsed_s = 0.0

    def now(self, name: str, batches: Iterable[Record]) -> list[Record]:
        answers = []
        for batch in batches:
            text = statement(name).replace("$($labels)", ":".join(batch.get("labels", ())))
            text = text.replace("$($type)", batch.get("type", ""))
            started = time.perf_counter()
            answers += [dict(record) for record in self._db.driver.execute_query(text, batch).records]
            self.elapsed_s += time.perf_counter() - started
        return answers

    def later(self, name: str, batches: Iterable[Record]) -> None:
        self.now(name, batches)


def plain_s(db: Database, network: WaterNetwork) -> float:
    """Return the time that the same nodes, properties and relationships take in plain batches."""
    writer = PlainWriter(db)
    name = uuid.uuid4().hex[:12]
    target = Target(name, name, is_staged=False)
    supply = Supply(Segmentation.found(network))
    segments = replace(supply.segments, network=write_new(writer, target, with_boxes(network)))
    write_segments(writer, target, as_stored(segments, stored_rows(supply, segment_table(supply))))
    return writer.elapsed_s


def with_a_hundredth_changed(network: WaterNetwork) -> WaterNetwork:
    """Return the network with 1% of its pipes widened and 1% of its valves gone, which renumbers the segments."""
    rng = np.random.default_rng(0)
    links = network.links
    wider = links["diameter_mm"].mask(rng.random(len(links)) < 0.01, links["diameter_mm"] + 50)
    valves = network.valves[rng.random(len(network.valves)) >= 0.01].reset_index(drop=True)
    return replace(network, links=links.assign(diameter_mm=wider), valves=valves)


def compare(db: Database, label: str, network: WaterNetwork, repeats: int) -> None:
    changed = with_a_hundredth_changed(network)
    times = []
    for number in range(repeats):
        first = seconds(load_network, db, f"{label}-{number}", replace(network), Report())
        again = seconds(load_network, db, f"{label}-{number}", replace(changed), Report())
        print(f"{label}: load {first:.1f} s, reload {again:.1f} s", flush=True)
        times.append((first, again, plain_s(db, network)))
    first, again, plain = map(statistics.median, zip(*times, strict=True))
    print(f"{label}: load {first:.1f} s, reload {again:.1f} s, plain {plain:.1f} s")
    verdict("load / plain", first / plain, at_most=1.5)
    verdict("reload / load", again / first, at_most=1 / 3)


def first_shutoff(settings: Settings, db: Database, name: str, network: WaterNetwork, wait_s: float) -> None:
    with server(settings) as (api, address), httpx.Client(base_url=address, timeout=900, trust_env=False) as client:
        time.sleep(wait_s)

        def ask(pipe: str) -> None:
            request = {"query": SHUTOFF.replace("vitens", name), "variables": {"p": pipe}}
            if "errors" in (answer := client.post("/graphql", json=request).json()):
                raise SystemExit(answer)

        pipes = random.Random(0).sample(network.links["id"][network.links_of("pipe")].tolist(), 51)
        first_s, *times = (seconds(ask, pipe) for pipe in pipes)
        print(f"  {wait_s:g} s after the server's start: first shut-off {1000 * first_s:.0f} ms, then", end=" ")
        print(f"{1000 * statistics.median(times):.0f} ms; the API's peak {peak_memory_mb(api):,.0f} MB")


def vitens(settings: Settings, db: Database) -> None:
    network = public_network("vitens")
    compare(db, "vitens", network, 4)
    first_shutoff(settings, db, "vitens-3", network, 8)


def million(settings: Settings, db: Database) -> None:
    load_network(db, "warm", grid_network(30_000), Report())
    network = grid_network(1_000_000)
    compare(db, "grid", network, 1)
    state = EmbeddedServer(settings).state()
    assert state
    peaks = [peak_memory_mb(process) / 1000 for process in (psutil.Process(), psutil.Process(state.pid))]
    print(f"  heap {settings.heap}; peak GB: loader {peaks[0]:.1f}, Neo4j {peaks[1]:.1f}")
    first_shutoff(settings, db, "grid-0", network, 45)


def small(settings: Settings, db: Database) -> None:
    loaded(db, "Net3", generate_valves="n-1")

    def command_s(*arguments: str) -> float:
        command = [sys.executable, "-m", "cutset", *arguments]
        environment = os.environ | {"CUTSET_HOME": str(settings.home)}
        options = {"env": environment, "check": True, "capture_output": True}
        return statistics.median(seconds(subprocess.run, command, **options) for _ in range(5))

    listing = command_s("networks")
    sweep = command_s("run", "segment-shortfall", "Net3")
    print(f"cutset networks {listing:.2f} s; cutset run segment-shortfall on Net3 {sweep:.2f} s")
    verdict("run / networks", sweep / listing, at_most=3)


def limit(settings: Settings, db: Database) -> None:
    loaded(db, "ky4", generate_valves="n-1")
    allowed = '{network(name:"ky4"){pipes(first:1000){items{segment{valves{link{segment{valves{link{id}}}}}}}}}}'
    with server(settings) as (_, address), httpx.Client(base_url=address, timeout=900, trust_env=False) as client:

        def ask(query: str) -> None:
            client.post("/graphql", json={"query": query, "variables": {"p": "P-435"}})

        shutoff = SHUTOFF.replace("vitens", "ky4")
        ask(allowed)
        print(f"an idle shut-off {1000 * statistics.median(seconds(ask, shutoff) for _ in range(20)):.0f} ms")
        for label, query in (("refused", TOO_LARGE.read_text()), ("allowed", allowed)):
            print(f"  the {label} query alone: {seconds(ask, query):.2f} s")
            heavy = threading.Thread(target=ask, args=(query,))
            heavy.start()
            times = []
            while heavy.is_alive():
                times.append(1000 * seconds(ask, shutoff))
            print(f"  shut-offs beside it: median {statistics.median(times):.0f} ms, longest {max(times):.0f} ms")


if __name__ == "__main__":
    parts = {"vitens": vitens, "million": million, "small": small, "limit": limit}
    for part in sys.argv[1:] or parts:
        with fresh_database() as fresh:
            parts[part](*fresh)
