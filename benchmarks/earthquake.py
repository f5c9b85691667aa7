"""Earthquake trials: `python benchmarks/earthquake.py [speed] [convergence] [memory] [city]`."""

import os
import pickle
import signal
import statistics
import sys
import warnings
from contextlib import closing
from typing import Any

import psutil

from common import fresh_database, loaded, peak_memory_mb, run_table, seconds, timed_run, verdict
from cutset.analyses.declaration import checked
from cutset.demo.examples import example_path
from cutset.hydraulics.damaged import BREAK, Damage, Fires
from cutset.store.database import Database
from cutset.water.earthquake.analyses.inputs import EarthquakeOptions, StudyBuilder
from cutset.water.earthquake.trials import TrialSolver
from cutset.workers.pool import Pool
from cutset_loaders.network import WaterNetwork

WNTR_CAP_S = 20
FLOOR = {"floor_area_m2": 8e6}
STUDY: dict[str, Any] = {"pga_g": [0.3], **FLOOR}


def wntr_trial(intact: bytes, network: WaterNetwork, damage: Damage, fires: Fires) -> None:
    """The same damage and fires, with WNTR's leaks and simulator. Its fire flow is an ordinary demand."""
    import wntr

    for with_fires in (False, True)[: 1 + bool(len(fires.node))]:
        model = pickle.loads(intact)
        left: dict[int, float] = {}
        for number, (link, along, kind, area_mm2) in reversed(list(enumerate(zip(*damage, strict=True)))):
            pipe, at, left[link] = network.links["id"][link], along / left.get(link, 1.0), along
            ends = [f"a{number}", f"b{number}"][: 1 + (kind == BREAK)]
            cut = wntr.morph.break_pipe if kind == BREAK else wntr.morph.split_pipe
            cut(model, pipe, f"piece{number}", *ends, split_at_point=at, return_copy=False)
            for end in ends:
                model.get_node(end).add_leak(model, area_mm2 / 1e6, discharge_coeff=1.0, start_time=0)
        for number, (node, start_h) in enumerate(zip(*fires, strict=True) if with_fires else ()):
            model.add_pattern(f"fire{number}", [float(0 <= hour - start_h < 2) for hour in range(13)])
            model.get_node(network.nodes["id"][node]).add_demand(0.045 / 0.5, f"fire{number}")
        wntr.sim.WNTRSimulator(model).run_sim()


def capped_s(*trial: Any) -> float:
    """WNTR can stall for minutes on a damaged network. Such a trial counts as the cap, which flatters WNTR."""

    def give_up(*_: object) -> None:
        raise TimeoutError

    signal.signal(signal.SIGALRM, give_up)
    signal.alarm(WNTR_CAP_S)
    try:
        return seconds(wntr_trial, *trial)
    except TimeoutError:
        return WNTR_CAP_S
    finally:
        signal.alarm(0)


def speed(db: Database, pool: Pool) -> None:
    import wntr

    warnings.simplefilter("ignore")
    loaded(db, "Net1")
    timed_run(db, pool, "earthquake", "Net1", trials=100, **STUDY)
    for name, sample in (("Net3", 12), ("ky4", 4)):
        network, model = loaded(db, name), wntr.network.WaterNetworkModel(str(example_path(name)))
        model.options.time.duration = 12 * 3600
        hydraulic = model.options.hydraulic
        hydraulic.demand_model, hydraulic.demand_multiplier = "PDD", 0.5
        hydraulic.minimum_pressure, hydraulic.required_pressure = 0, 10
        trials = TrialSolver(StudyBuilder(network, checked(EarthquakeOptions, STUDY)).study)
        intact = pickle.dumps(model)
        theirs = [capped_s(intact, network, *trials.sample(number)) for number in range(sample)]
        elapsed, _ = timed_run(db, pool, "earthquake", name, **STUDY)
        print(f"{name}: 1,000 trials in {elapsed:.1f} s; WNTR's trials {[round(s, 1) for s in theirs]} s")
        verdict("trials a second against WNTR", 1000 * statistics.mean(theirs) / elapsed, at_least=100)


def convergence(db: Database, pool: Pool) -> None:
    for name, sweep in (("modena", {}), ("Net3", {"pga_g": [0.45]}), ("ky4", {"pga_g": [0.45]})):
        loaded(db, name)
        overview = run_table(db, pool, "earthquake", name, "overview", **FLOOR, **sweep)
        print(name, overview.round(3).to_string(), sep="\n")
        verdict("percent not converged", overview["not_converged"].max() / 10, at_most=1)


def memory(db: Database, pool: Pool) -> None:
    loaded(db, "Net3")
    processes = [psutil.Process(), *map(psutil.Process, pool.client().run(os.getpid).values())]
    for trials in (1000, 10_000):
        timed_run(db, pool, "earthquake", "Net3", trials=trials, **STUDY)
        print(f"Net3, {trials:,} trials: peak MB by process {[round(peak_memory_mb(p)) for p in processes]}")


def city(db: Database, pool: Pool) -> None:
    loaded(db, "b-city")
    elapsed, run = timed_run(db, pool, "earthquake", "b-city", **STUDY)
    print(f"b-city in {elapsed:.0f} s: {run.summary}")


if __name__ == "__main__":
    parts = {"memory": memory, "speed": speed, "convergence": convergence, "city": city}
    with fresh_database() as (settings, database), closing(Pool(settings)) as workers:
        for part in sys.argv[1:] or parts:
            parts[part](database, workers)
