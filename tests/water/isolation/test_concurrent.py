"""A shut-off beside others that are under way, against a search of the plain graph."""

import random
from datetime import UTC, datetime

import networkx as nx
import pytest

from cutset.services.shutoffs.under_way import other_work
from cutset.store.planned import PlannedShutoff, ShutoffStatus
from cutset.water.isolation.concurrent import ConcurrentShutoff
from cutset.water.isolation.segments import Segmentation
from cutset.water.isolation.shutoff import Planner
from support.networks import build, town


def in_progress(pipe, **more):
    now = datetime.now(UTC)
    return PlannedShutoff(pipe, "n", pipe, now, now, [pipe], [], [], [], "me", ShutoffStatus.IN_PROGRESS, **more)


def beside(network, pipe, *others):
    planner = Planner(Segmentation.found(network))
    return ConcurrentShutoff(planner, planner.plan([pipe]), other_work(planner, others))


def to_close(plan):
    return [valve.valve for valve in plan.valves_to_close if not valve.optional]


def test_the_second_feed_of_a_branch_cuts_it_off_only_beside_the_first():
    plan = beside(town(), "A-C", in_progress("B-C"))
    assert (plan.cut_off_together.nodes, plan.out_of_service.demand_lps) == (["C", "D", "E"], 28)
    # C is dry now, but is fed again as soon as the other crew opens up.
    assert to_close(plan) == ["A-C@A", "A-C@C"]
    assert plan.warnings[:2] == [
        "'B-C' is under way, so this answer counts B-C@B, B-C@C as shut.",
        "Only because of that, a further 28 L/s would lose water.",
    ]
    assert plan.cautions == []


def test_those_whom_only_the_other_work_cuts_off_are_not_counted_again():
    plan = beside(town(), "B-C", in_progress("D-E"))
    assert (plan.out_of_service.nodes, plan.already_out.nodes) == ([], ["E"])


def test_a_valve_that_another_job_has_opened_must_be_closed_and_takes_its_supply_away():
    network = build(["R-A", "A-B", "B-C", "R-D", "D-C"], ["A-B@A", "A-B@B", "R-D@R", "D-C@C"], closed=["D-C@C"])
    plan = beside(network, "R-D", in_progress("A-B", opened_valves=["D-C@C"]))
    assert to_close(plan) == ["D-C@C", "R-D@R"]
    assert plan.cut_off_together.nodes == ["B", "C"]


def test_work_that_no_longer_fits_keeps_its_valves_shut_and_says_so():
    plan = beside(town(), "A-C", in_progress("gone", closed_valves=["B-C@B", "also gone"]))
    assert plan.cut_off_together.nodes == ["C", "D", "E"]
    assert "'gone' is under way but no longer fits the network" in plan.cautions[0]


@pytest.mark.parametrize("seed", range(25))
def test_the_work_stays_dry_whichever_job_ends_first_and_nobody_dry_is_missed(seed):
    rng = random.Random(seed)
    nodes = ["R", *"ABCDEFG"]
    pipes = [f"{rng.choice(nodes[:at])}-{node}" for at, node in enumerate(nodes) if at]
    pipes += ["{}-{}#{}".format(*rng.sample(nodes, 2), number) for number in range(4)]
    ends = [(pipe, end) for pipe in pipes for end in pipe.split("#")[0].split("-")]
    valves = [f"{pipe}@{end}" for pipe, end in ends if end == "R" or rng.random() < 0.7]
    closed = [valve for valve in valves if rng.random() < 0.15]
    network = build(pipes, valves, closed=closed)
    mine, theirs = rng.sample(pipes, 2)
    opened = [valve.valve for valve in Planner(Segmentation.found(network)).plan([theirs]).valves_to_open]
    plan = beside(network, mine, in_progress(theirs, opened_valves=opened))

    def wet(shut, opened):
        shut = set(shut) | (set(closed) - set(opened))
        graph = nx.Graph([(pipe, end) for pipe, end in ends if f"{pipe}@{end}" not in shut])
        graph.add_node("R")
        return nx.node_connected_component(graph, "R")

    their_valves = plan.others[0].closed_valves
    both = wet(to_close(plan) + their_valves, opened)
    assert {mine, theirs}.isdisjoint(both)
    assert mine not in wet(to_close(plan), opened) | wet(to_close(plan), [])
    lost_now = wet(their_valves, opened) - both
    lost_later = wet([], []) - wet(to_close(plan), [])
    assert (lost_now | lost_later) & set(nodes) <= set(plan.out_of_service.nodes)
    assert set(plan.cut_off_together.nodes) <= lost_now
