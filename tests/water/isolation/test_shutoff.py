import random

import pytest

from cutset.errors import NotFoundError
from cutset.water.isolation.shutoff import Planner
from support.networks import BruteForce, build, random_network, segmented, town


def plan(network, *pipes, failed=(), **options):
    return Planner(segmented(network), **options).plan(pipes, failed)


def valves(shutoff):
    return {valve.valve: valve.optional for valve in shutoff.valves_to_close}


def members(area):
    return {*(("node", name) for name in area.nodes), *(("link", name) for name in area.pipes)}


def test_a_branch_shutoff_isolates_what_lies_beyond():
    shutoff = plan(town(), "C-D")
    assert valves(shutoff) == {"C-D@C": False, "D-E@D": True}
    assert (shutoff.drained.nodes, shutoff.isolated.nodes, shutoff.neighbours.nodes) == (["D"], ["E"], ["C"])
    assert shutoff.out_of_service.demand_lps == 24
    assert shutoff.drained.volume_m3 == pytest.approx(1.767, abs=0.001)


def test_two_shutoffs_that_are_harmless_alone_isolate_together():
    assert plan(town(), "B-C").isolated.nodes == plan(town(), "A-C").isolated.nodes == []
    assert plan(town(), "B-C", "A-C").isolated.nodes == ["C", "D", "E"]


def test_failed_valve_extends_shutoff_to_next_segment():
    shutoff = plan(town(), "B-C", failed=["B-C@C", "A-C@C", "R-A@R"])
    assert sorted(shutoff.drained.pipes) == ["A-C", "B-C"]
    assert valves(shutoff) == {"A-C@A": False, "B-C@B": False, "C-D@C": True}
    tree = [(s.depth, s.failed_valve, s.cut_off.nodes) for s in shutoff.expansion_tree]
    assert tree == [(0, None, []), (1, "B-C@C", ["D", "E"]), (2, "A-C@C", [])]
    assert [s.parent for s in shutoff.expansion_tree[1:]] == [s.segment for s in shutoff.expansion_tree[:-1]]
    assert any("R-A@R" in warning for warning in shutoff.warnings)


def test_a_known_broken_valve_cannot_bound_a_shutoff():
    network = build(["R-A", "A-B", "B-C"], ["R-A@R", "A-B@A", "B-C@B"], broken=["B-C@B"])
    shutoff = plan(network, "B-C")
    assert (valves(shutoff), shutoff.failed_valves) == ({"A-B@A": False}, ["B-C@B"])


def test_a_normally_closed_valve_is_never_listed_and_carries_no_supply():
    network = build(["R-A", "A-B", "R-B"], ["R-A@R", "A-B@A", "R-B@B"], closed=["R-B@B"])
    assert plan(network, "R-A").isolated.nodes == ["B"]
    assert valves(plan(network, "A-B")) == {"A-B@A": False}
    assert valves(plan(network, "A-B", failed=["R-B@B"])) == {"A-B@A": True, "R-A@R": True}


def test_tanks_can_be_left_out_of_the_sources():
    network = build(["R-A", "A-B", "B-T"], ["R-A@R", "A-B@A"])
    assert plan(network, "R-A").isolated.nodes == []
    assert plan(network, "R-A", tanks_are_sources=False).isolated.nodes == ["B", "T"]


@pytest.mark.parametrize(
    ("one_way", "starved"),
    [
        ("[PIPES]\nX B C 100 150 120 0 CV", ["B"]),
        ("[PUMPS]\nX B C POWER 1", ["B"]),
        ("[VALVES]\nX B C 100 PRV 20", ["B"]),
        ("[VALVES]\nX B C 100 PRV 20\n[STATUS]\nX Open", []),
        ("[VALVES]\nX C B 100 PRV 20", []),
    ],
)
def test_nodes_reached_only_against_a_one_way_link_are_cut_off(one_way, starved):
    network = build(["R-B", "R-C"], ["R-B@R", "R-B@B"], extra=one_way)
    shutoff, two_way = plan(network, "R-B"), plan(network, "R-B", two_way_links=True)
    assert (shutoff.isolated.nodes, shutoff.against_flow) == (starved, starved)
    assert (two_way.isolated.nodes, two_way.against_flow) == ([], starved)


def test_work_on_a_valve_link_drains_both_its_sides():
    network = build(["R-A", "B-C"], ["R-A@R", "B-C@C"], extra="[VALVES]\nV A B 100 TCV 0")
    assert plan(network, "V").drained.nodes == ["A", "B"]


def test_a_source_inside_the_drained_area_is_a_warning():
    assert "source R" in plan(build(["R-A", "A-B"], ["A-B@A"]), "R-A").warnings[0]


def test_unknown_ids_are_named():
    with pytest.raises(NotFoundError, match="no pipe 'X'"):
        plan(town(), "X")
    with pytest.raises(NotFoundError, match="no valve 'Y'"):
        plan(town(), "A-B", failed=["Y"])


@pytest.mark.parametrize("seed", range(120))
def test_shutoffs_equal_brute_force(seed):
    network, rng = random_network(seed), random.Random(seed)
    truth, planner = BruteForce(network), Planner(segmented(network))
    all_pipes = network.links["id"][network.links["kind"] == "pipe"].tolist()
    for _ in range(5):
        pipes = rng.choices(all_pipes, k=rng.randint(1, 3))
        failed = [valve for valve in truth.open_valves if rng.random() < 0.2]
        shutoff, drained = planner.plan(pipes, failed), truth.drained(pipes, failed)
        # Where the data has no source, no side of a valve is known to be dry.
        wet = truth.wet(drained) | truth.unconnected() - drained
        assert members(shutoff.drained) == drained
        assert members(shutoff.isolated) == truth.isolated(drained)
        assert valves(shutoff) == {
            name: a not in wet and b not in wet
            for name, (a, b) in truth.open_valves.items()
            if (a in drained) != (b in drained)
        }
        steps = shutoff.expansion_tree
        assert sorted(step.segment for step in steps) == sorted(shutoff.drained.segments)
        assert set().union(*(members(step.cut_off) for step in steps)) - drained == truth.isolated(drained)
