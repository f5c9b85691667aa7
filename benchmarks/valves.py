"""The valve index of connectivity against NetworkX: `python benchmarks/valves.py`."""

import random
import statistics
from contextlib import closing

import networkx as nx
import numpy as np

from common import fresh_database, loaded, seconds, timed_run, verdict
from cutset.settings import Settings
from cutset.store import results
from cutset.store.database import Database
from cutset.store.networks import find_network, read_network
from cutset.water.isolation.segments import Segmentation
from cutset.workers.pool import Pool
from cutset_loaders.columns import Column

NETWORKX_SAMPLE = 300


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


if __name__ == "__main__":
    with fresh_database() as fresh:
        loaded(fresh[1], "b-city")
        vcci(*fresh)
