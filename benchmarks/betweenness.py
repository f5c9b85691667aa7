"""Weighted betweenness: `python benchmarks/betweenness.py [speed] [settling] [agreement] [paper]`."""

import random
import statistics
import sys
from contextlib import closing

import igraph
import numpy as np
import psutil

from common import fresh_database, loaded, peak_memory_mb, run_table, seconds, timed_run, verdict
from cutset.graphs.rankings import rank_correlation, top_overlap
from cutset.graphs.simple import SimpleGraph
from cutset.store.database import Database
from cutset.water.betweenness.vulnerability import SupplyPaths, default_k
from cutset.water.supply.sources import simulated_shares
from cutset.workers.pool import Pool
from cutset_loaders.network import WaterNetwork

NET3_SHARES = {"source_share": ["River=2", "Lake=1"]}


def problem(network: WaterNetwork, k: int) -> SupplyPaths:
    return SupplyPaths(network, simulated_shares(network, lambda done, total: None), k)


def igraph_s(paths: SupplyPaths, sample: int) -> float:
    """The time for every pair of a source and a demand node, from a sample of them."""
    network, usable = paths.network, ~paths.network.permanently_closed
    simple = SimpleGraph(len(network.nodes), network.ends[usable])
    graph, weights = igraph.Graph(simple.size, simple.edges.tolist()), simple.least(paths.resistance[usable]).tolist()
    pairs = [(s, t) for s in np.flatnonzero(paths.source_shares) for t in np.flatnonzero(network.demand_lps)]
    chosen = random.Random(0).sample(pairs, sample)
    return len(pairs) * statistics.mean(
        seconds(graph.get_k_shortest_paths, s, t, paths.k, weights=weights) for s, t in chosen
    )


def speed(db: Database, pool: Pool) -> None:
    for name, sample, target in (("ky4", 60, 100), ("Net6", 8, 300), ("b-city", 0, 0), ("vitens", 0, 0)):
        network = loaded(db, name)
        paths = problem(network, default_k(network))
        estimate = paths.web(~network.permanently_closed).estimate_s()
        ours = statistics.median(
            timed_run(db, pool, "weighted-betweenness", name)[0] for _ in range(3 if sample else 1)
        )
        print(f"{name}: K {paths.k}, {ours:.2f} s with the result stored; the kernel's estimate was {estimate:.2f} s")
        if sample:
            baseline = igraph_s(paths, sample)
            verdict(f"igraph ({baseline:,.0f} s) / Cutset", baseline / ours, at_least=target)
        verdict("peak MB", peak_memory_mb(psutil.Process()), at_most=2048)


def settling(db: Database, pool: Pool) -> None:
    for name in ("ky4", "Net6"):
        network = loaded(db, name)
        usable, full = ~network.permanently_closed, default_k(network)
        reference = problem(network, full).web(usable).scores()
        for k in (1, 3, 10, 30, full // 2, 4 * full):
            scores = problem(network, k).web(usable).scores()
            correlation, overlap = rank_correlation(scores, reference), top_overlap(scores, reference, 0.1)
            print(f"{name}, K {k} against {full}: rank correlation {correlation:.3f}, top 10% {overlap:.2f}")


def agreement(db: Database, pool: Pool) -> None:
    for name in ("Net3", "ZJ", "ky4"):
        loaded(db, name)
        options = NET3_SHARES if name == "Net3" else {}
        print(name, run_table(db, pool, "ranking-agreement", name, "agreement", **options).round(2), sep="\n")


def paper(db: Database, pool: Pool) -> None:
    for name, twinned in (("Net3", 0.15), ("ZJ", 0.05)):
        loaded(db, name)
        options = NET3_SHARES if name == "Net3" else {}
        for share, rerank in ((0.01, False), (0.05, False), (0.05, True)):
            orders = run_table(db, pool, "attack", name, "orders", share=share, rerank=rerank, **options)
            print(f"{name}, {share:.0%}, ranked {'again' if rerank else 'once'}", orders.iloc[:, :3].round(3), sep="\n")
        print(name, timed_run(db, pool, "pipe-twinning", name, share=twinned, **options)[1].summary)


if __name__ == "__main__":
    parts = {"speed": speed, "settling": settling, "agreement": agreement, "paper": paper}
    with fresh_database() as (settings, database), closing(Pool(settings)) as workers:
        for part in sys.argv[1:] or parts:
            parts[part](database, workers)
