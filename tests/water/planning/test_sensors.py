import math
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from cutset.graphs import siting
from cutset.graphs.covering import Coverer
from cutset.graphs.mip import Clock, gap
from cutset.graphs.siting import Impacts, least_total
from cutset.services.what_if import apply_plan
from cutset.store import runs
from cutset.water.planning.intrusions import intrusion_impacts, water_travel
from cutset_loaders.errors import CutsetError
from cutset_loaders.water import read_water_network
from support.networks import build, example

DAY_S = 86_400


def quiet(done, total):
    pass


def dense(impacts):
    table = np.repeat(impacts.unserved[:, None], impacts.sites, axis=1)
    table[impacts.scenario, impacts.site] = impacts.impact
    return table


def enumerated(table, count):
    """Every choice's total and worst impact."""
    served = table[:, np.array(list(combinations(range(table.shape[1]), count)))].min(axis=2)
    return served.sum(axis=0), served.max(axis=0)


def random_impacts(seed, scenarios=40, sites=16):
    rng = np.random.default_rng(seed)
    unserved = rng.uniform(5, 10, scenarios)
    scenario, site = np.nonzero(rng.random((scenarios, sites)) < 0.35)
    impact = unserved[scenario] * rng.random(len(site))
    order = np.lexsort((impact, scenario))
    return Impacts(scenario, site[order], impact[order], unserved, sites)


@pytest.mark.parametrize("seed", range(12))
def test_every_objective_equals_enumeration_on_random_tables(seed):
    impacts, count = random_impacts(seed), 2 + seed % 4
    totals, worsts = enumerated(dense(impacts), count)
    worst = Coverer(impacts).least_worst(count, Clock(60))
    found = [least_total(impacts, count, Clock(60)), least_total(impacts, count, Clock(60), worst=worst), worst]
    assert [s.value for s in found] == pytest.approx([totals.min(), (totals + worsts).min(), worsts.min()])
    assert [gap(s.value, s.bound) for s in found] == [0, 0, 0]


def test_a_table_too_large_for_a_model_still_gets_a_true_bound(monkeypatch):
    monkeypatch.setattr(siting, "_MOST_PAIRS_IN_A_MODEL", 0)
    for seed in range(6):
        found = least_total(random_impacts(seed), 4, Clock(60))
        best = enumerated(dense(random_impacts(seed)), 4)[0].min()
        assert 0.9 * best < found.bound <= best + 1e-9 <= found.value + 2e-9


def test_impacts_follow_the_formula():
    network = example("Net3")
    travel = water_travel(network, DAY_S, quiet)
    arcs, seconds, *_ = travel
    graph = nx.empty_graph(len(network.nodes), nx.MultiDiGraph)
    graph.add_weighted_edges_from((a, b, s) for (a, b), s in zip(arcs.tolist(), seconds, strict=True))
    junctions = np.flatnonzero(network.nodes_of("junction"))
    times = np.minimum(nx.floyd_warshall_numpy(graph)[np.ix_(junctions, junctions)], DAY_S)
    expected = np.maximum(times[:, :, None] - times[:, None, :], 0) @ network.demand_lps[junctions] / 1000
    assert dense(intrusion_impacts(network, travel, DAY_S, quiet)) == pytest.approx(expected, abs=1e-6)


def test_a_pipe_that_flows_both_ways_has_an_arc_and_a_time_for_each():
    # B takes 4 L/s in the first hour, and gives 2 L/s in the second.
    network = build(["R-A", "A-B"], demands={"A": 5, "B": "2 p"}, extra="[PATTERNS]\np 2 -1")
    arcs, seconds, *_ = water_travel(network, 2 * 3600, quiet)
    volume_m3 = 100 * math.pi * 0.075**2
    found = dict(zip(map(tuple, arcs.tolist()), seconds, strict=True))
    assert [found[0, 1], found[1, 0]] == pytest.approx([volume_m3 / 0.004, volume_m3 / 0.002], rel=1e-3)


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_anytown_equals_full_enumeration(count, data, load, analyse):
    network = read_water_network([data / "water" / "benchmarks" / "Anytown_19j_40p.inp"])[0]
    name, table = load(network), dense(intrusion_impacts(network, water_travel(network, DAY_S, quiet), DAY_S, quiet))
    totals, worsts = enumerated(table, count)

    def placed(objective, **options):
        return analyse("sensor-placement", name, sensors=count, objective=objective, **options)

    assert placed("total").summary["total_volume_m3"] == pytest.approx(totals.min())
    both = placed("total-and-worst").summary
    assert both["total_volume_m3"] + both["worst_volume_m3"] == pytest.approx((totals + worsts).min())
    worst, least = placed("worst"), [enumerated(table, n)[1].min() for n in range(1, count + 1)]
    assert worst.summary["worst_volume_m3"] == pytest.approx(worsts.min())
    assert worst.tables["curve"]["worst_volume_m3"].tolist()[1:] == pytest.approx(least)
    fewest = placed("fewest", max_volume_m3=worsts.min() * (1 + 1e-9)).summary
    assert (fewest["new_sensors"], fewest["gap"]) == (least.index(worsts.min()) + 1, 0)


@pytest.fixture(scope="module")
def fork_shape(load):
    return load(build(["R-A", "A-B", "B-C", "A-D"], demands={"C": 5}))


def test_existing_and_forbidden_sites_and_the_plan(db, fork_shape, analyse):
    def sensors(name, **options):
        return (
            analyse("sensor-placement", name, sensors=1, **options)
            .tables["sensors"]
            .set_index("node")["is_new"]
            .to_dict()
        )

    assert sensors(fork_shape, forbidden=["C"]) == {"B": True}
    assert sensors(fork_shape, existing=["C"]) == {"C": False, "D": True}
    assert sensors(fork_shape) == {"C": True}
    planned = apply_plan(db, runs.latest(db, fork_shape, limit=1)[0].id, f"{fork_shape}-plan")
    assert sensors(planned.name) == {"C": False, "D": True}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "fewest", "max_volume_m3": 1, "forbidden": ["D"]}, "the least that can is 86.4"),
        ({"sensors": 5}, "the most that works is 4"),
        ({"objective": "fewest"}, "go together"),
        ({"existing": ["R"]}, "no junction 'R'"),
    ],
)
def test_an_impossible_request_names_what_works(fork_shape, analyse, options, message):
    with pytest.raises(CutsetError, match=message):
        analyse("sensor-placement", fork_shape, **options)


def test_out_of_time_gives_the_best_plan_so_far_marked_as_such(load, analyse):
    result = analyse("sensor-placement", load(example("Net3")), sensors=8, time_limit_s=1e-9)
    assert len(result.tables["sensors"]) == 8
    assert result.summary["gap"] > 0
    assert "time limit" in result.warnings[0]
