"""Equilibria of Chicago-Sketch beside AequilibraE: `pip install aequilibrae`, then `python benchmarks/traffic.py`."""

import os
import time
from contextlib import closing
from typing import Any

import numpy as np
import pandas as pd

from common import data_folder, fresh_database, timed_run, verdict
from cutset.arrays import BoolArray, FloatArray
from cutset.roads.traffic.capacities import Traffic
from cutset.roads.traffic.closing import Closing
from cutset.roads.traffic.curves import objective_s
from cutset.services.loading import load_roads
from cutset.workers.pool import Pool
from cutset_loaders.roads.reader import read_road_network

GAP = 1e-6
MIN_PER_KM = 0.04 / 1.609344
SAMPLED = 40
CORES = os.cpu_count() or 1


def aequilibrae(traffic: Traffic, is_open: BoolArray) -> tuple[float, FloatArray]:
    """Return the seconds that biconjugate Frank-Wolfe takes, without its set-up, and each arc's flow."""
    os.environ["AEQ_SHOW_PROGRESS"] = "FALSE"
    from aequilibrae.matrix import AequilibraeMatrix
    from aequilibrae.paths import Graph, TrafficAssignment, TrafficClass

    curves = traffic.assignment.curves
    demand = traffic.assignment.demand
    arcs: dict[str, Any] = {
        "link_id": np.arange(len(is_open)) + 1,
        "a_node": traffic.assignment.tail + 1,
        "b_node": traffic.assignment.arcs.far_node + 1,
        "direction": 1,
        "time": np.maximum(curves.free_s, 1e-6),  # It refuses a time of 0.
        "capacity": curves.capacity,
        "b": traffic.stated("bpr_b"),
        "power": curves.power,
        "extra": curves.extra_s,
    }
    zones = np.unique(traffic.network.place_node)
    graph = Graph()
    graph.network = pd.DataFrame(arcs)[is_open]
    graph.prepare_graph(zones + 1)
    graph.set_graph("time")
    graph.set_blocked_centroid_flows(True)
    matrix = AequilibraeMatrix()
    matrix.create_empty(zones=len(zones), matrix_names=["cars"], memory_only=True)
    matrix.index[:] = zones + 1
    matrix.matrices[:] = 0
    origins = np.repeat(demand.origins, np.diff(demand.first))
    matrix.matrices[np.searchsorted(zones, origins), np.searchsorted(zones, demand.destinations), 0] = demand.trips
    matrix.computational_view(["cars"])
    cars = TrafficClass("cars", graph, matrix)
    cars.set_fixed_cost("extra")
    assignment = TrafficAssignment()
    assignment.set_classes([cars])
    assignment.set_vdf("BPR")
    assignment.set_vdf_parameters({"alpha": "b", "beta": "power"})
    assignment.set_capacity_field("capacity")
    assignment.set_time_field("time")
    assignment.set_algorithm("bfw")
    assignment.max_iter = 5000
    assignment.rgap_target = GAP
    assignment.set_cores(CORES)
    started = time.perf_counter()
    assignment.execute()
    elapsed_s = time.perf_counter() - started
    return elapsed_s, assignment.results()["PCE_tot"].reindex(arcs["link_id"]).fillna(0).to_numpy()


def main() -> None:
    network, report = read_road_network(sorted((data_folder() / "roads" / "tntp" / "Chicago-Sketch").glob("*.tntp")))
    traffic = Traffic(network, distance_s_per_m=0.06 * MIN_PER_KM)
    curves = traffic.assignment.curves
    with fresh_database() as (settings, db), closing(Pool(settings)) as pool:
        load_roads(db, "chicago", network, report)
        options = {"gap": GAP, "distance_min_per_km": MIN_PER_KM}
        times_s = [timed_run(db, pool, "traffic-assignment", "chicago", **options)[0] for _ in range(4)]
        own_s = float(np.median(times_s[1:]))
        closer = Closing.of(traffic, GAP, threads=CORES)
        roads = np.random.default_rng(0).choice(np.flatnonzero(network.can_fail), SAMPLED, replace=False)
        started = time.perf_counter()
        blocks = pool.stream_blocks(closer.prepare, np.split(roads, SAMPLED // 2), progress=lambda done: None)
        losses = [loss for block in blocks for loss in block]
        each_s = (time.perf_counter() - started) / SAMPLED
    other_s, flows = aequilibrae(traffic, np.ones(len(traffic.link), dtype=bool))
    difference = objective_s(curves, flows) / objective_s(curves, closer.intact.flows) - 1
    print(f"assignment: Cutset {own_s:.2f} s, AequilibraE {other_s:.1f} s; its objective is {difference:+.1e} above")
    verdict("AequilibraE / Cutset", other_s / own_s, at_least=10)
    afresh_s, _ = aequilibrae(traffic, traffic.link != roads[0])
    noisy = sum(loss.is_noise for loss in losses)
    print(f"a closure: Cutset {each_s:.2f} s, AequilibraE {afresh_s:.1f} s; {noisy} of {SAMPLED} within the noise")
    verdict("afresh / Cutset", afresh_s / each_s, at_least=30)


if __name__ == "__main__":
    main()
