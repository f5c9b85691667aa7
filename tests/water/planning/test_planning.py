import math
from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest

from cutset.graphs.mip import Clock, gap, knapsack, minimise
from cutset.services.shutoffs.stored import Shutoffs
from cutset.services.what_if import apply_plan
from cutset.store import runs
from cutset.store.networks import find_network, read_network
from cutset.water.planning.rationing import Rationing
from cutset.water.valves.placement import Placer
from cutset.water.what_if.editor import edited
from cutset.water.what_if.edits import AddValve
from cutset_loaders.columns import records
from cutset_loaders.errors import CutsetError, InputError
from support.networks import BruteForce, build, example, random_network, segmented


def applied(db, name, choice=None):
    info = apply_plan(db, runs.latest(db, name, limit=9)[-1].id, f"{name}-plan-{choice}", choice)
    return info.name, read_network(db, info.scope)


@pytest.mark.parametrize("seed", range(25))
def test_the_knapsack_equals_enumeration(seed):
    rng = np.random.default_rng(seed)
    costs = rng.uniform(0, 10, 13) * (rng.random(13) < 0.9)
    benefits, budget = 1e-7 * (costs + rng.uniform(0, 3, 13)) * (rng.random(13) < 0.9), rng.uniform(0, 60)
    choices = np.array(list(product([0, 1], repeat=13)))
    chosen, bound = knapsack(benefits, costs, budget, Clock(60))
    assert costs @ chosen <= budget
    assert benefits @ chosen == pytest.approx((choices @ benefits)[choices @ costs <= budget].max(), rel=1e-6, abs=0)
    assert gap(benefits @ chosen, bound) == 0


def test_highs_stops_at_the_time_limit_with_a_plan_and_when_cancelled():
    rng = np.random.default_rng(0)
    rows = rng.uniform(0, 1, (40, 400))
    hard = {"costs": -rows.sum(axis=0) - rng.random(400), "rows": rows, "at_most": rows.sum(axis=1) / 2}
    found = minimise(**hard, binaries=400, start=np.zeros(400), clock=Clock(1))
    assert (rows @ found.values <= hard["at_most"] + 1e-6).all()
    assert found.bound < hard["costs"] @ found.values < 0
    checks = iter(range(3))
    with pytest.raises(StopIteration):
        minimise(**hard, binaries=400, start=np.zeros(400), clock=Clock(600, lambda: next(checks)))


@pytest.fixture(scope="module")
def aged(load):
    """Closed alone, A-B loses 5 L/s and the twin mains nothing; but no valve parts the twins from the source."""
    network = build(["R-A", "R-A#2", ("A-B", "100 100 120")], ["A-B@A"], demands={"A": 10, "B": 5})
    return load(replace(network, links=network.links.assign(install_year=[1920, 2000, 1920])))


def fall(age):
    return math.exp(-0.02577 * 100 / 1609.344) - math.exp(-0.02577 * math.exp(0.0207 * age) * 100 / 1609.344)


def test_both_replacement_models_are_scored_by_the_segment_measure(db, aged, analyse):
    result = analyse("pipe-replacement", aged, year=2020, budget=[0, 3000, 5000], cost=["100=20", "150=30"])
    budgets = result.tables["budgets"]
    assert budgets["segment_model_lps"].tolist() == pytest.approx([0, 15 * fall(100), 20 * fall(100)])
    assert budgets["pipe_model_lps"].tolist() == pytest.approx([0, 5 * fall(100), 5 * fall(100)])
    assert budgets["gain"].tolist() == pytest.approx([math.nan, 2, 3], nan_ok=True)
    assert applied(db, aged, 3000)[1].links["install_year"].tolist() == [2020, 2000, 1920]
    with pytest.raises(InputError, match="the nearest is 5000"):
        applied(db, aged, 4500)


def test_pipes_that_must_or_must_not_be_replaced(aged, analyse):
    plans = analyse("pipe-replacement", aged, budget=[200], must_replace=["R-A#2"], never_replace=["R-A"]).tables[
        "plans"
    ]
    assert sorted(plans["pipe"][plans["model"] == "segment"]) == ["A-B", "R-A#2"]


@pytest.mark.parametrize(
    ("analysis", "options", "message"),
    [
        ("pipe-replacement", {"budget": [-5]}, "budget -5: must be greater than or equal to 0"),
        ("pipe-replacement", {"budget": [50], "must_replace": ["R-A"]}, "the least that does is 100"),
        (
            "pipe-replacement",
            {"cost": ["100=20"]},
            r"R-A, R-A#2: the widest priced is 100 mm, at 20. Add a cost for 150",
        ),
        ("pipe-replacement", {"must_replace": ["R-A"], "never_replace": ["R-A"]}, "is in both"),
        ("valve-maintenance", {"budget": -1}, "greater than or equal to 0"),
        ("valve-maintenance", {"cost": ["50=1"]}, "Add a cost for 100 mm"),
        ("rationing-zones", {"target_lps": 50}, "no target works"),
    ],
)
def test_an_impossible_plan_names_the_cause_and_what_works(aged, analyse, analysis, options, message):
    with pytest.raises(CutsetError, match=message):
        analyse(analysis, aged, **options)


def test_maintenance_weighs_criticality_condition_and_cost(db, load, analyse):
    valves = ["A-B@A", "A-C@A", "A-D@A"]
    network = build(["R-A", ("A-B", "900 150 120"), "A-C", "A-D"], valves, broken=["A-D@A"])

    def chosen(name, **options):
        table = analyse("valve-maintenance", name, **options).tables["valves"]
        return table["valve"][table["is_chosen"]].tolist()

    name = load(network)
    assert chosen(name, budget=2) == ["A-D@A", "A-B@A"]
    assert not applied(db, name)[1].valves["broken"].any()
    assert chosen(name, budget=2, valve_cost=["A-B@A=1.5"]) == ["A-D@A", "A-C@A"]


def brute_loss(network, rates):
    truth = BruteForce(network)
    wet = truth.wet()
    return sum(
        rate * truth.demand_of(wet - truth.wet(truth.drained([pipe], ())))
        for pipe, rate in zip(network.links["id"], rates, strict=True)
        if rate
    )


def vacant_places(network):
    taken = set(zip(network.valves["link"], network.valves["node"], strict=True))
    pipes = records(network.links[network.links_of("pipe")])
    return [(p["id"], p[end]) for p in pipes for end in ("from_node", "to_node") if (p["id"], p[end]) not in taken]


def with_valves(network, places):
    return edited(network, [AddValve(link=link, node=node) for link, node in places])


@pytest.mark.parametrize("seed", range(25))
def test_one_new_valve_equals_enumeration_and_every_gain_is_true(seed):
    network = random_network(seed)
    rates = np.random.default_rng(seed).random(len(network.links)) * network.links_of("pipe")
    before = brute_loss(network, rates)
    assert Placer(network, rates).expected_loss_lps() == pytest.approx(before)
    best = min([before, *(brute_loss(with_valves(network, [place]), rates) for place in vacant_places(network))])
    assert sum(p.gain_lps for p in Placer(network, rates).place(1)) == pytest.approx(before - best, abs=1e-9)
    for placement in Placer(network, rates).place(5):
        network, before = with_valves(network, placement.places), before - placement.gain_lps
        assert brute_loss(network, rates) == pytest.approx(before, abs=1e-9)


def test_a_loop_that_no_single_valve_helps_gets_the_best_pair():
    network, rates = build(["R-A", "A-B", "B-C", "C-R"], demands={"A": 9}), np.array([1.0, 2, 3, 4])
    assert list(Placer(network, rates).place(1)) == []
    (pair,) = Placer(network, rates).place(2)
    best = min(brute_loss(with_valves(network, places), rates) for places in combinations(vacant_places(network), 2))
    assert pair.gain_lps == pytest.approx(brute_loss(network, rates) - best)


def test_a_valve_plan_gives_on_its_fork_the_loss_that_it_promised(db, load, analyse):
    name = load(example("Net3"))
    summary = analyse("valve-placement", name, valves=12).summary
    assert summary["expected_loss_after_lps"] < summary["expected_loss_before_lps"] / 3
    again = analyse("valve-placement", applied(db, name)[0], valves=1).summary
    assert again["expected_loss_before_lps"] == pytest.approx(summary["expected_loss_after_lps"])


@pytest.mark.parametrize("seed", range(4))
def test_closing_a_zone_dries_exactly_that_zone(seed):
    network = example("Net3" if seed else "ky4", generate_valves="n-1", seed=seed)
    broken = np.random.default_rng(seed).random(len(network.valves)) < 0.05
    segments = segmented(replace(network, valves=network.valves.assign(broken=broken)))
    rationing, supply = Rationing(segments), segments.supply()
    of_unit, _ = rationing.zones(segments.demand_lps.sum() / (8 + 4 * seed), 0.01, seed, lambda done, total: done < 30)
    zone = of_unit[rationing.unit]
    assert zone.max() >= 1
    for number in range(zone.max() + 1):
        to_close = (zone[segments.sides] == number).sum(axis=1) == 1
        assert not (to_close & broken & segments.joins).any()
        dry = supply.reached() & ~supply.reached(None, to_close[segments.joins])
        assert dry.tolist() == (zone == number).tolist()


def test_zones_meet_the_target_and_the_check_finds_who_else_suffers(db, load, analyse):
    # A ring whose wide side feeds the rest: with A shut, the others hang on a narrow pipe.
    pipes = ["R-A", "A-B", "B-C", "C-D", ("R-D", "3000 50 120")]
    valves = [f"{pipe}@{pipe[0]}" for pipe in ("R-A", "A-B", "B-C", "C-D", "R-D")]
    name = load(build(pipes, valves, demands={"A": 5, "B": 5, "C": 4, "D": 6}))
    result = analyse("rationing-zones", name, target_lps=10)
    zones, listed = result.tables["zones"], result.tables["valves"].groupby("zone")["valve"].agg(list)
    assert zones["demand_lps"].tolist() == [10, 10]
    upper = next(zone for zone, names in listed.items() if "R-A@R" in names)
    assert listed[upper] == ["B-C@B", "R-A@R"]
    short = zones.set_index("zone")["others_short"]
    assert (short[upper], short[3 - upper]) == (2, 0)
    shut, _ = applied(db, name, upper)
    assert analyse("segments", shut).summary["never_supplied"] == 2
    assert Shutoffs(db).plan(shut, ["R-D"])[1].out_of_service.nodes == ["C", "D"]
    assert find_network(db, name).revision == 1
    with pytest.raises(InputError, match=r"only 20 L/s lie outside the trunk. The nearest that works is about 19.9"):
        analyse("rationing-zones", name, target_lps=30)
    hurried = analyse("rationing-zones", name, target_lps=10, time_limit_s=1e-9, hydraulic_check=False)
    assert "time limit" in hurried.warnings[0]
