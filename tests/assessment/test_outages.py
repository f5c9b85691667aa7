"""The model of outages against a search of the whole graph, on random towns with devices and broken valves."""

import itertools
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from cutset.assessment.options import AssessmentOptions
from cutset.assessment.tables import worth_listing
from cutset.assessment.water_actions import prices_of
from cutset.water.assessment.choosing import Chooser
from cutset.water.assessment.consequences import Consequences
from cutset.water.assessment.customers import Basis, Customers
from cutset.water.assessment.outages import Change, Failures, Outages
from cutset.water.assessment.weak_points import on_single_feed, valves_to_close
from cutset.water.isolation.segments import Segmentation
from cutset.water.isolation.shutoff import Planner
from cutset.water.isolation.supply import Supply
from cutset.water.valves.joint_graph import JointGraph
from cutset.water.what_if.editor import edited
from cutset.water.what_if.edits import AddValve
from support.networks import BruteForce, build, random_network, town

HOURS = 8.0
CHANCE = 0.1


def outages_of(network, chance=CHANCE, rates=None):
    """One customer for each L/s, and one break a year on each pipe."""
    graph = JointGraph(Supply(Segmentation.found(network)))
    customers = Customers.of(network, litres_per_day=86_400, spacing_m=20)
    rates = network.links_of("pipe") * 1.0 if rates is None else rates
    failures = Failures(rates, rates / 4, np.full(len(rates), HOURS), np.full(len(network.valves), chance), chance / 2)
    return Outages(graph, Consequences(graph, customers), failures)


def without_tanks(seed):
    network = random_network(seed)
    return replace(network, nodes=network.nodes.assign(kind=network.nodes["kind"].replace("tank", "reservoir")))


def searched_loss(network):
    oracle = BruteForce(network)

    def lost(drained):
        return oracle.demand_of(drained | oracle.isolated(drained))

    total = 0.0
    for pipe in network.links["id"][network.links_of("pipe")]:
        drained = oracle.drained([pipe], [])
        beyond = [set(sides) - drained for sides in oracle.open_valves.values() if len(set(sides) & drained) == 1]
        neighbours = [frozenset(oracle.grown(member)) for member in beyond]
        expected = lost(drained)
        for other in set(neighbours):
            expected += (1 - (1 - CHANCE) ** neighbours.count(other)) * (lost(drained | other) - lost(drained))
        total += HOURS * min(expected, network.demand_lps.sum())
    return total


@pytest.mark.parametrize("seed", range(25))
def test_the_loss_and_the_valves_to_close_are_those_of_a_search_for_each_pipe(seed):
    network = without_tanks(seed)
    if not network.demand_lps.any():
        pytest.skip("this town has no demand")
    outages = outages_of(network)
    assert outages.loss() == pytest.approx(searched_loss(network))

    planner = Planner(Segmentation.found(network))
    counts = valves_to_close(outages)[len(network.nodes) :]
    for link in np.flatnonzero(network.links_of("pipe")):
        shutoff = planner.plan([network.links["id"][link]])
        needed = sum(not valve.optional for valve in shutoff.valves_to_close)
        assert counts[link] == needed if planner.supply.supplied.all() else counts[link] >= needed


@pytest.mark.parametrize("seed", range(10))
def test_a_single_feed_is_a_link_whose_loss_alone_parts_a_node_from_every_source(seed):
    network = without_tanks(seed)
    oracle = BruteForce(network)
    graph = nx.MultiGraph()
    graph.add_edges_from(("source", node, None) for _, node in oracle.sources)
    is_open = ~network.permanently_closed
    links = list(network.links[is_open][["from_node", "to_node", "id"]].itertuples(index=False, name=None))
    graph.add_edges_from(links)
    graph.add_node("source")
    fed = nx.node_connected_component(graph, "source")
    expected = set()
    for link in links:
        expected |= fed - nx.node_connected_component(nx.restricted_view(graph, [], [link]), "source")
    found = on_single_feed(outages_of(network).consequences.lasting, len(network.nodes))
    assert set(network.nodes["id"][found[: len(network.nodes)]]) == expected


@pytest.mark.parametrize("seed", range(10))
def test_a_new_valve_gains_what_the_edited_network_loses_less_and_trying_it_changes_nothing(seed):
    network = without_tanks(seed)
    outages = outages_of(network, chance=0.0)
    before = outages.loss()
    prices = prices_of(outages.graph, AssessmentOptions(), renews_whole_pipes=False)
    for joint in np.flatnonzero(np.isfinite(prices.new_valve))[:4].tolist():
        link, node = outages.graph.place_of(joint)
        after = outages_of(edited(network, [AddValve(link=link, node=node)]), chance=0.0).loss()
        assert outages.gain(Change(joints=(joint,))) == pytest.approx(before - after)
    assert outages.loss() == pytest.approx(before)


def chosen(outages, budget, **options):
    prices = prices_of(outages.graph, AssessmentOptions(**options), renews_whole_pipes=False)
    return prices, Chooser(outages, prices, budget, lambda done, total: None).changes()


def test_a_new_valve_lowers_the_worth_of_renewing_the_pipe_behind_it():
    outages = outages_of(build(["R-A", "A-B"], demands={"A": 90, "B": 10}), chance=0.0)
    renewal = Change(links=(1,))
    assert outages.gain(renewal) == pytest.approx(0.75 * HOURS * 100)
    outages.make(Change(joints=(2,)))
    assert outages.gain(renewal) == pytest.approx(0.75 * HOURS * 10)


def test_two_broken_valves_on_a_loop_are_mended_together():
    valves = ["A-B@A", "B-C@C"]
    outages = outages_of(build(["R-A", "A-B", "B-C", "A-C"], valves, broken=valves, demands={"A": 50}))
    _, changes = chosen(outages, 6000, only=["mend_valve"])
    assert [set(change.joints) for change in changes] == [{2, 5}]


def test_small_actions_do_not_crowd_out_a_large_one_that_avoids_more():
    outages = outages_of(town())
    prices, changes = chosen(outages, 30_000, only=["renew_pipe", "service_valve"], service_cost=10)
    assert sum(map(prices.of, changes)) == 30_000
    assert changes == [Change(links=(0,))]


def test_a_large_action_that_was_given_room_takes_its_place_in_the_order():
    outages = outages_of(town())
    prices, changes = chosen(outages, 30_010, only=["renew_pipe", "service_valve"], service_cost=10)
    values = [outages.make(change) / prices.of(change) for change in changes]
    assert changes[-1] == Change(links=(0,))
    assert len(values) == 2
    assert values[0] > values[1]


def test_customers_without_a_demand_of_their_own_fare_as_the_nearest_node_with_one():
    network = build([("R-A", "100 150 120"), ("A-B", "10 150 120"), ("B-C", "500 150 120")])
    at_nodes = network.nodes["id"].map({"A": 10, "B": 20, "C": 30}).fillna(0)
    customers = Customers(Basis.COUNTED, np.append(at_nodes, [0, 0, 40]), None)
    demand_lps = network.nodes["id"].map({"A": 9, "C": 1}).fillna(0).to_numpy(float)
    weighted = dict(zip(network.nodes["id"], customers.weights(network, demand_lps) * demand_lps, strict=True))
    assert weighted == pytest.approx({"R": 0, "A": 5, "B": 0, "C": 5})


def test_last_actions_that_only_use_up_the_budget_are_left_out():
    assert worth_listing([900, 98, 1.2, 0.5, 0.3]) == 3
    assert worth_listing([]) == 0


def test_the_plan_is_the_best_of_all_that_a_small_budget_pays_for():
    outages = outages_of(town())
    prices, changes = chosen(outages, 10_600)
    joints = np.flatnonzero(np.isfinite(np.minimum(prices.new_valve, prices.servicing))).tolist()
    every_plan = (
        Change(joints=some) for size in range(1, len(joints)) for some in itertools.combinations(joints, size)
    )
    best = max(outages.gain(plan) for plan in every_plan if prices.of(plan) <= 10_600)
    assert sum(map(outages.forked().make, changes)) == pytest.approx(best)
