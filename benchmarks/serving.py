"""The service as a whole: `python benchmarks/serving.py [gis] [page] [load]`. All traffic is on loopback."""

import asyncio
import os
import random
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import httpx
import numpy as np
import psutil

from common import fresh_database, loaded, verdict
from cutset.services.loading import load_any
from cutset.settings import Settings
from cutset.store import runs, tokens
from cutset.store.database import Database
from cutset_loaders.loading import LoadOptions, read_network_files
from grids import write_gis
from page import measure as page
from spine import SHUTOFF

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.servers import serving

CLIENTS, MINUTE_S, MEAN_PAUSE_S = 50, 60, 2.0
DASHBOARD = (
    *[SHUTOFF] * 5,
    *['query($p: String!) { network(name: "vitens") { pipe(id: $p) { lengthM segment { lostDemandLps } } } }'] * 2,
    '{ network(name: "vitens") { segments(orderBy: LOST_DEMAND_LPS, descending: true, first: 10) { items { id } } } }',
    '{ network(name: "vitens") { revision runs(first: 5) { status progress { done total } } } }',
    "{ changes(first: 20) { cursor items { type by } } }",
)


@contextmanager
def server(settings: Settings) -> Iterator[tuple[psutil.Process, str]]:
    with serving(os.environ | {"CUTSET_HOME": str(settings.home)}) as (child, address):
        httpx.get(f"{address}/ready", timeout=60, trust_env=False).raise_for_status()
        yield psutil.Process(child.pid), address


def gis(settings: Settings, db: Database) -> None:
    times = []
    with tempfile.TemporaryDirectory() as folder:
        for number, pipes in enumerate((10_000, 10_000, 100_000)):
            write_gis(path := Path(folder, f"{number}.gpkg"), pipes)
            started = time.perf_counter()
            network, report = read_network_files([path], {}, LoadOptions())
            reading_s = time.perf_counter() - started
            info = load_any(db, f"gis-{number}", network, report)
            times.append(time.perf_counter() - started)
            print(f"{pipes:,} GIS pipes: {times[-1]:.1f} s, of which {reading_s:.1f} s reading; {info.counts}")
    verdict("100,000 / 10,000 (warm)", times[2] / times[1], at_most=15)


async def dashboards(
    address: str, secret: str, pipes: list[str], clients: int, span_s: float
) -> tuple[list[float], int, int]:
    """The shut-offs' times in ms, all requests, and those that failed."""
    times, counts, end = [], [0, 0], time.monotonic() + span_s

    async def dashboard(rng: random.Random, client: httpx.AsyncClient) -> None:
        while await asyncio.sleep(rng.uniform(0, 2 * MEAN_PAUSE_S), True) and time.monotonic() < end:
            query, started = rng.choice(DASHBOARD), time.perf_counter()
            try:
                answer = await client.post("/graphql", json={"query": query, "variables": {"p": rng.choice(pipes)}})
                counts[1] += not answer.is_success or "errors" in answer.json()
            except httpx.HTTPError:
                counts[1] += 1
            counts[0] += 1
            times.extend([1000 * (time.perf_counter() - started)] * (query is SHUTOFF))

    options = {"headers": {"authorization": f"Bearer {secret}"}, "limits": httpx.Limits(keepalive_expiry=3)}
    async with httpx.AsyncClient(base_url=address, timeout=30, trust_env=False, **options) as client:
        await asyncio.gather(*(dashboard(random.Random(number), client) for number in range(clients)))
    return times, *counts


def load(settings: Settings, db: Database) -> None:
    network = loaded(db, "vitens")
    pipes, secret = (
        network.links["id"][network.links_of("pipe")].tolist(),
        tokens.create(db, "board", tokens.Role.ADMIN),
    )
    with server(settings) as (_, address):

        def measure(what: str, span_s: float) -> float:
            times, requests, errors = asyncio.run(dashboards(address, secret, pipes, CLIENTS, span_s))
            median, p95 = np.percentile(times, [50, 95])
            print(f"{what}: {requests:,} requests; shut-off {median:.0f} ms, {p95:.0f} ms at the 95th percentile")
            verdict("errors", errors, at_most=0)
            return p95

        measure("warming up", 20)
        idle = measure("idle", MINUTE_S)
        start = {"query": 'mutation { runPipeClosure(network: "vitens") { id } }'}
        answer = httpx.post(
            f"{address}/graphql", json=start, headers={"authorization": f"Bearer {secret}"}, trust_env=False
        )
        busy = measure("from the start of a sweep", MINUTE_S)
        run = runs.get(db, answer.json()["data"]["runPipeClosure"]["id"])
        print(f"  the sweep is {run.status}, at {run.progress.done:,} of {run.progress.total:,}")
        runs.cancel(db, run.id)
        verdict("95th percentile, sweep / idle", busy / idle, at_most=3)


if __name__ == "__main__":
    parts = {"gis": gis, "page": page, "load": load}
    for part in sys.argv[1:] or parts:
        with fresh_database() as (settings, db):
            parts[part](settings, db)
