"""The action list against plans of one kind and against renewing the oldest pipes: `python benchmarks/assessment.py`.

Every plan is carried out on a stored fork, and its gain is the difference between two assessments.
"""

import sys
from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd

from common import fresh_database, public_network, timed_run, verdict
from cutset.services import what_if
from cutset.services.loading import load_network
from cutset.store.database import Database
from cutset.water.what_if.edits import ReplacePipe
from cutset.workers.pool import Pool
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report

YEAR = 2025
SIZES_MM = (100, 150, 200, 300, 400, 600, 1000, 2000)
PIPE_COSTS = {mm: 100 + mm for mm in SIZES_MM}
OPTIONS = {
    "year": YEAR,
    "pipe_cost": [f"{mm}={cost}" for mm, cost in PIPE_COSTS.items()],
    "new_valve_cost": [f"{mm}={2000 + 20 * mm}" for mm in SIZES_MM],
    "mend_cost": 3000,
    "service_cost": 300,
}
BROKEN_SHARE = 0.02
BUDGET_SHARES = (0.001, 0.01)
KINDS = ("renew_pipe", "add_valve", "mend_valve", "service_valve")


def with_synthetic_records(network: WaterNetwork) -> WaterNetwork:
    """Install years are uniform from 1940 to 2020, and one valve in fifty is broken."""
    random = np.random.default_rng(0)
    years = pd.array(random.integers(1940, 2021, len(network.links)), dtype="Int64")
    broken = random.random(len(network.valves)) < BROKEN_SHARE
    return replace(network, links=network.links.assign(install_year=years), valves=network.valves.assign(broken=broken))


def pipes_oldest_first(network: WaterNetwork) -> pd.DataFrame:
    pipes = network.links[network.links["kind"] == "pipe"]
    size = np.searchsorted(np.array(SIZES_MM) * 1.02, pipes["diameter_mm"])
    priced = pipes.assign(cost=pipes["length_m"] * np.array(list(PIPE_COSTS.values()))[size])
    return priced.sort_values("install_year", kind="stable")


def loss_of(db: Database, pool: Pool, network: str) -> float:
    return timed_run(db, pool, "assessment", network, budget=0, **OPTIONS)[1].summary["loss_per_year"]


def planned(db: Database, pool: Pool, name: str, budget: float, only: tuple[str, ...]) -> float:
    """Returns the loss that is left on a fork with the plan."""
    elapsed, run = timed_run(db, pool, "assessment", name, budget=budget, only=only, **OPTIONS)
    found = run.summary
    left = loss_of(db, pool, what_if.apply_plan(db, run.id, f"fork-{run.id}").name)
    print(
        f"  {' '.join(only) or 'all kinds':14} {found['actions']:5} actions, {found['cost']:12,.0f}: foreseen "
        f"{found['loss_avoided']:9,.1f}, on the fork {found['loss_per_year'] - left:9,.1f}; {elapsed:.0f} s",
        flush=True,
    )
    return left


def compare(db: Database, pool: Pool, name: str) -> None:
    network = with_synthetic_records(public_network(name))
    load_network(db, name, network, Report())
    pipes = pipes_oldest_first(network)
    before = loss_of(db, pool, name)
    for share in BUDGET_SHARES:
        budget = share * pipes["cost"].sum()
        print(f"{name}: {before:,.0f} customer-hours a year; a budget of {budget:,.0f}, which is {share:.1%}")
        together = before - planned(db, pool, name, budget, ())
        best_single = before - min(planned(db, pool, name, budget, (kind,)) for kind in KINDS)
        left = budget
        renewals = []
        for pipe, cost in zip(pipes["id"], pipes["cost"], strict=True):
            if cost <= left:
                left -= cost
                renewals.append(ReplacePipe(id=pipe, install_year=YEAR))
        by_age = before - loss_of(db, pool, what_if.fork(db, name, f"{name}-oldest-{share}", renewals).name)
        print(f"  oldest first   {len(renewals):5} pipes: {by_age:,.1f}")
        verdict("against the best single kind", together / best_single, at_least=1)
        verdict("against the oldest pipes first", together / by_age, at_least=2)


if __name__ == "__main__":
    with fresh_database() as (settings, database), closing(Pool(settings)) as workers:
        for chosen in sys.argv[1:] or ("ky8", "b-city"):
            compare(database, workers, chosen)
