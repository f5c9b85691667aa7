"""Plans against their baselines: `python benchmarks/planning.py [replacement] [sensors] [chama] [zones] [valves]`."""

import random
import statistics
import sys
import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd
import psutil

import genetic
from common import fresh_database, loaded, peak_memory_mb, run_table, timed_run, verdict
from cutset.analyses.declaration import checked
from cutset.analyses.options import BreakOptions
from cutset.demo.examples import example_path
from cutset.graphs.mip import Clock
from cutset.graphs.siting import Impacts, greedy, least_total
from cutset.graphs.zoning import zoning_cost
from cutset.services.loading import load_network
from cutset.store.database import Database
from cutset.store.networks import find_network, read_network
from cutset.water.breaks.probability import pipe_breaks
from cutset.water.isolation.segments import Segmentation
from cutset.water.planning.intrusions import intrusion_impacts, water_travel
from cutset.water.planning.rationing import Rationing
from cutset.water.supply.simulable import usual_duration_s
from cutset.water.valves.placement import Placer
from cutset.water.what_if.editor import edited
from cutset.water.what_if.edits import AddValve
from cutset.workers.pool import Pool
from cutset_loaders.columns import records
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report

SYNTHETIC_COSTS = [f"{mm}={100 + mm}" for mm in (100, 150, 200, 300, 400, 600, 1000, 2000)]


def replacement(db: Database, pool: Pool) -> None:
    for name in ("ky8", "b-city"):
        network = loaded(db, name)
        years = pd.array(np.random.default_rng(0).integers(1940, 2021, len(network.links)), dtype="Int64")
        load_network(db, name, replace(network, links=network.links.assign(install_year=years)), Report())
        budgets = run_table(db, pool, "pipe-replacement", name, "budgets", year=2025, cost=SYNTHETIC_COSTS)
        print(name, budgets.iloc[:, :5].round(4), sep="\n")


def impacts_of(network: WaterNetwork) -> Impacts:
    def quiet(done: int, total: int) -> None:
        pass

    return intrusion_impacts(network, water_travel(network, usual_duration_s(network), quiet), 86_400, quiet)


def sensors(db: Database, pool: Pool) -> None:
    impacts = impacts_of(loaded(db, "Net6"))
    print(f"Net6: {len(impacts.site):,} pairs of an intrusion and a site")
    for count, objective in ((5, "total"), (20, "total"), (20, "total-and-worst"), (20, "worst"), (20, "fewest")):
        plain = impacts.with_sites(greedy(impacts, count))
        limit = {"max_volume_m3": float(plain.max())} if objective == "fewest" else {}
        elapsed, run = timed_run(
            db, pool, "sensor-placement", "Net6", sensors=count, objective=objective, time_limit_s=30, **limit
        )
        found = run.summary
        print(
            f"{objective}, {found['new_sensors']} sensors, {elapsed:.1f} s, gap {found['gap']:.4%}: total "
            f"{found['total_volume_m3']:,.0f} and worst {found['worst_volume_m3']:,.0f}; greedy with {count}: "
            f"{plain.sum():,.0f} and {plain.max():,.0f}"
        )
    verdict("peak MB", peak_memory_mb(psutil.Process()), at_most=4096)


def chama(db: Database, pool: Pool) -> None:
    """Needs `pip install chama`."""
    from chama.optimize import ImpactFormulation

    impacts = impacts_of(loaded(db, "Net3"))
    table = pd.DataFrame(
        {"Scenario": impacts.scenario.astype(str), "Sensor": impacts.site.astype(str), "Impact": impacts.impact}
    )
    scenarios = pd.DataFrame({"Scenario": np.arange(impacts.sites).astype(str), "Undetected Impact": impacts.unserved})
    table, scenarios = (t.astype({c: object for c in t if "Impact" not in c}) for t in (table, scenarios))
    for count in (3, 5, 10):
        started = time.perf_counter()
        theirs = ImpactFormulation().solve(
            table, scenario=scenarios, sensor_budget=count, mip_solver_name="appsi_highs"
        )
        between = time.perf_counter()
        ours = least_total(impacts, count, Clock(120))
        total = impacts.with_sites(np.array(theirs["Sensors"], dtype=int)).sum()
        print(
            f"Net3, {count} sensors: Cutset {ours.value:,.1f} in {time.perf_counter() - between:.3f} s; "
            f"Chama {total:,.1f} in {between - started:.3f} s"
        )


def zones(db: Database, pool: Pool) -> None:
    for name in ("ky8", "b-city"):
        loaded(db, name)
        rationing = Rationing(Segmentation.stored(read_network(db, find_network(db, name).scope)))
        timed_run(db, pool, "rationing-zones", name, hydraulic_check=False, time_limit_s=1)
        elapsed, run = timed_run(db, pool, "rationing-zones", name, hydraulic_check=False)
        target = run.summary["target_lps"]
        problem = (rationing.edges, rationing.demand_lps, target, 0.002 * target)
        zone = genetic.evolve(*problem[:2], rationing.trunk(target) | ~rationing.supplied, *problem[2:], elapsed)
        plain, packed = zoning_cost(zone, *problem), genetic.bundled(zone, *problem)
        print(f"{name}, {elapsed:.1f} s each: Cutset {run.summary}; genetic {plain:.1f}, and {packed:.1f} once packed")
        verdict("genetic / Cutset", plain / run.summary["objective_lps"], at_least=1)
        verdict("packed genetic / Cutset", packed / run.summary["objective_lps"], at_least=1)


def valves(db: Database, pool: Pool) -> None:
    import wntr

    for name in ("Net3", "ky4"):
        network = loaded(db, name)
        rates = pipe_breaks(network, checked(BreakOptions, {}).break_model())["breaks_per_year"].to_numpy()

        def loss(places: list[tuple[str, str]], network: WaterNetwork = network, rates: np.ndarray = rates) -> float:
            return Placer(edited(network, [AddValve(link=a, node=b) for a, b in places]), rates).expected_loss_lps()

        model = wntr.network.WaterNetworkModel(str(example_path(name)))
        layers = [wntr.network.generate_valve_layer(model, "strategic", 2, seed=seed) for seed in range(10)]
        strategic = statistics.mean(loss(list(zip(layer["link"], layer["node"], strict=True))) for layer in layers)
        ends = [
            (p["id"], p[end])
            for p in records(network.links[network.links_of("pipe")])
            for end in ("from_node", "to_node")
        ]
        count = len(layers[0])
        at_random = statistics.mean(loss(random.Random(seed).sample(ends, count)) for seed in range(10))
        elapsed, run = timed_run(db, pool, "valve-placement", name, valves=count)
        figures = f"WNTR N-2 {strategic:.2f}; random {at_random:.2f}"
        print(f"{name}, {count} valves: {run.summary} in {elapsed:.1f} s; {figures}")


if __name__ == "__main__":
    parts = {"replacement": replacement, "sensors": sensors, "chama": chama, "zones": zones, "valves": valves}
    with fresh_database() as (settings, database), closing(Pool(settings)) as workers:
        for part in sys.argv[1:] or parts:
            parts[part](database, workers)
