"""Percolation, accessibility and closures against loops on SciPy; traces at two sizes; the AUC on Ecuador."""

import multiprocessing
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import duckdb
import numpy as np
import psutil
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from common import data_folder, fresh_database, peak_memory_mb, seconds, timed_run, verdict
from cutset.demo.region import CRS, write_region
from cutset.services.loading import load_roads
from cutset.settings import Settings
from cutset.store.connect import open_database
from cutset.store.database import Database
from cutset.workers.pool import Pool
from cutset_loaders.files.archives import opened_up
from cutset_loaders.gis.crs import LON_LAT, reprojected
from cutset_loaders.report import Report
from cutset_loaders.roads.network import RoadNetwork
from cutset_loaders.roads.reader import read_road_network

SAMPLED = 40
POINTS_PER_VEHICLE = 2500


def public(name: str) -> RoadNetwork:
    with opened_up([data_folder() / "roads" / "tntp" / name]) as files:
        return read_road_network(files)[0]


def percolation(db: Database, pool: Pool) -> None:
    network = public("Sydney")
    load_roads(db, "sydney", network, Report())
    timed_run(db, pool, "percolation", "sydney", order=["random"], random_runs=1)
    ours, run = timed_run(db, pool, "percolation", "sydney", order=["random"], random_runs=100)
    edges = network.ends[network.can_fail]

    def one_run(seed: int) -> None:
        scores = np.random.default_rng(seed).random(len(edges))
        for threshold in np.linspace(1, 0, 101):
            kept = edges[scores <= threshold]
            graph = csr_array((np.ones(len(kept)), kept.T), shape=(len(network.nodes),) * 2)
            _, component = connected_components(graph, directed=False)
            np.sort(np.bincount(component))

    theirs = sum(seconds(one_run, seed) for seed in range(100))
    print(f"Sydney, 100 random runs: {ours:.2f} s; SciPy {theirs:.1f} s, {theirs / ours:.0f} times as long")
    print(f"  {run.summary}")


def chicago(db: Database, pool: Pool) -> None:
    network = public("Chicago-Sketch")
    rng = np.random.default_rng(0)
    network = replace(network, links=network.links.assign(susceptibility=rng.random(len(network.links))))
    load_roads(db, "chicago", network, Report())
    zones = network.place_node
    weights = network.places["weight"].to_numpy(float)
    lengths_m = network.links["length_m"].to_numpy(float)

    def distances_without(removed: np.ndarray) -> np.ndarray:
        is_kept = np.ones(len(lengths_m), bool)
        is_kept[removed] = False
        graph = csr_array((lengths_m[is_kept], network.ends[is_kept].T), shape=(len(network.nodes),) * 2)
        return dijkstra(graph, directed=False, indices=zones)[:, zones]

    def accessibility(removed: np.ndarray) -> float:
        return weights @ np.exp(-1e-5 * distances_without(removed)) @ weights

    roads = rng.permutation(np.flatnonzero(network.can_fail))
    removed_counts = ((np.arange(SAMPLED) + 0.5) / SAMPLED * len(roads)).astype(int)
    each_removal = np.mean([seconds(accessibility, roads[:count]) for count in removed_counts])
    each_road = np.mean([seconds(distances_without, roads[[at]]) for at in range(SAMPLED)])
    for analysis, options, theirs in (
        ("percolation", {"order": ["vulnerability"]}, each_removal * (len(roads) + 1)),
        ("road-closure", {}, each_road * len(roads)),
    ):
        timed_run(db, pool, analysis, "chicago", **options)
        ours, _ = timed_run(db, pool, analysis, "chicago", **options)
        print(f"Chicago-Sketch, {analysis}: {ours:.2f} s; SciPy {theirs:.0f} s")
        verdict("times faster", theirs / ours, at_least=30)
    print(f"  SciPy's accessibility at only the 101 thresholds: {101 * each_removal:.1f} s")


def write_traces(path: Path, towns: np.ndarray, points: int) -> None:
    """In order of time, as a tracking service logs them. A vehicle stays 50 points, then drives for 200."""
    query = f"""
        SELECT 'truck-' || v AS vehicle, TIMESTAMP '2024-05-06' + to_seconds(30 * n) AS time,
          round(lon[a] + share * (lon[b] - lon[a]) + 2e-4 * random(), 6) AS longitude,
          round(lat[a] + share * (lat[b] - lat[a]) + 2e-4 * random(), 6) AS latitude
        FROM (SELECT *, 1 + (v + n // 250) % 16 AS a, 1 + (v + n // 250 + 1) % 16 AS b,
                greatest(n % 250 - 50, 0) / 200 AS share, {towns[:, 0].tolist()} AS lon, {towns[:, 1].tolist()} AS lat
              FROM (SELECT i % {points // POINTS_PER_VEHICLE} AS v, i // {points // POINTS_PER_VEHICLE} AS n
                    FROM range({points}) AS rows(i)))"""
    duckdb.sql(query).write_csv(str(path))


def find_trips(settings: Settings, warm_up: str, path: str) -> tuple[float, int, float]:
    with closing(open_database(settings)) as db, closing(Pool(settings)) as pool:
        timed_run(db, pool, "trips", "region", traces=[warm_up], store=False)
        elapsed, run = timed_run(db, pool, "trips", "region", traces=[path], store=False)
    return elapsed, run.summary["trips"], peak_memory_mb(psutil.Process())


def trips(settings: Settings, db: Database) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        write_region(folder := Path(scratch))
        network, report = read_road_network([folder / f"{name}.csv" for name in ("nodes", "roads", "towns")], crs=CRS)
        load_roads(db, "region", network, report)
        times = []
        for points in (5_000_000, 50_000_000):
            write_traces(
                path := folder / "large.csv", reprojected(network.places[["x", "y"]].to_numpy(), CRS, LON_LAT), points
            )
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                elapsed, found, peak_mb = process.submit(
                    find_trips, settings, f"{folder}/traces.csv", str(path)
                ).result()
            planted = points // POINTS_PER_VEHICLE * 9
            print(f"{points:,} points, {path.stat().st_size / 1e6:,.0f} MB: {elapsed:.1f} s, {found}/{planted} trips")
            verdict("peak memory, MB", peak_mb, at_most=2000)
            times.append(elapsed)
    verdict("times as long", times[1] / times[0], at_most=12)


def ecuador(db: Database, pool: Pool) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        (line := Path(scratch, "road.csv")).write_text(
            'from,to,geometry\nA,B,"LINESTRING (712500 9558000, 715000 9560000)"'
        )
        load_roads(db, "ecuador", *read_road_network([line], crs="EPSG:32717"))
    folder = data_folder() / "landslides" / "ecuador"
    files = {"inventory": str(folder / "lsl.csv"), "factor": [str(folder / "ta.tif")]}
    runs = [timed_run(db, pool, "landslide-susceptibility", "ecuador", seed=seed, **files)[1] for seed in range(5)]
    print(f"Ecuador: {runs[0].summary}; AUC for seeds 0 to 4: {[round(run.summary['auc'], 3) for run in runs]}")


if __name__ == "__main__":
    with fresh_database() as (settings, db), closing(Pool(settings)) as pool:
        for part in sys.argv[1:] or ("percolation", "chicago", "ecuador", "trips"):
            trips(settings, db) if part == "trips" else globals()[part](db, pool)
