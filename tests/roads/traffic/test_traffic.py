"""Equilibria against values worked out by hand, and against the best known of public networks."""

import json

import numpy as np
import pandas as pd
import pytest

from cutset.roads.traffic.capacities import Traffic
from cutset.roads.traffic.closing import Closing
from cutset.roads.traffic.curves import objective_s
from cutset_loaders.errors import CutsetError
from cutset_loaders.roads.reader import read_road_network
from support.folders import CASES
from support.roads import OSM, random_roads, read, six_towns

CASE = CASES / "roads" / "tntp-congestion"


def tntp(folder):
    return read_road_network(sorted(folder.glob("*.tntp")))[0]


@pytest.mark.parametrize(("folder", "min_per_mile"), [("SiouxFalls", 0), ("Chicago-Sketch", 0.04)])
def test_the_objective_is_that_of_the_best_known_flows(data, folder, min_per_mile):
    network = tntp(data / "roads" / "tntp" / folder)
    traffic = Traffic(network, distance_s_per_m=60 * min_per_mile / 1609.344)
    best = pd.read_csv(data / "roads" / "equilibria" / f"{folder.replace('-', '')}_flow.tntp", sep=r"\s+")
    nodes = network.nodes["id"].astype(int).to_numpy()
    assignment = traffic.assignment
    arcs = list(zip(nodes[assignment.tail], nodes[assignment.arcs.far_node], strict=True))
    known = best.set_index(["From", "To"])["Volume"][arcs].to_numpy()
    found = assignment.solve(1e-6, threads=2)
    assert objective_s(assignment.curves, found.flows) == pytest.approx(objective_s(assignment.curves, known), rel=1e-6)


def test_each_loss_on_sioux_falls_is_within_its_noise_of_a_fresh_and_exact_one(data):
    network = tntp(data / "roads" / "tntp" / "SiouxFalls")
    traffic = Traffic(network)
    closing = Closing.of(traffic, 1e-5)
    intact_s = traffic.assignment.solve(1e-11).total_s
    losses = [closing.loss([road]) for road in range(len(network.links))]
    for road, loss in enumerate(losses):
        exact_s = traffic.assignment.solve(1e-10, closed=traffic.link == road).total_s - intact_s
        assert abs(loss.extra_s - exact_s) <= loss.noise_s
    worst = int(np.argmax([loss.extra_s for loss in losses]))
    assert (network.links["id"][worst], losses[worst].extra_s / 3600) == ("10-15", pytest.approx(101_000, rel=0.01))


@pytest.mark.parametrize("seed", range(10))
def test_no_trip_could_save_time_and_none_passes_a_centroid(seed):
    traffic = Traffic(random_roads(seed), demand_factor=200)
    assignment = traffic.assignment
    found = assignment.solve(1e-9)
    demand = assignment.demand
    size = len(assignment.passable)
    times_s = np.full((size, size), np.inf)
    np.minimum.at(times_s, (assignment.tail, assignment.arcs.far_node), found.times_s)
    for node in np.flatnonzero(assignment.passable):
        times_s = np.minimum(times_s, times_s[:, [node]] + times_s[[node]])
    least_s = times_s[np.repeat(demand.origins, np.diff(demand.first)), demand.destinations]
    assert found.is_served.tolist() == np.isfinite(least_s).tolist()
    assert found.total_s == pytest.approx(demand.trips[found.is_served] @ least_s[found.is_served], rel=1e-6)


def test_a_closure_with_congestion_by_hand(cutset, analyse, graphql):
    cutset("load", CASE, "--name", "jam")
    extra_h = 3000 * (11 * (1 + 0.15 * 3**4) - 10 * (1 + 0.15 * 0.75**4)) / 60
    answer = json.loads(cutset("closure", "jam", "--road", "1-2", "--congestion", "--json").stdout)
    assert (answer["extra_travel_h"], answer["trips_rerouted"]) == pytest.approx((extra_h, 3000))
    assert "never fill up" in cutset("closure", "jam", "--road", "1-2").stderr
    query = '{ roadClosure(network: "jam", roads: ["1-2"], congestion: true) { loss { extraTravelH isWithinNoise } } }'
    assert graphql(query)["roadClosure"]["loss"] == {"extraTravelH": pytest.approx(extra_h), "isWithinNoise": False}
    roads = analyse("road-closure", "jam", congestion=True).tables["roads"]
    assert roads["extra_travel_h"].tolist() == pytest.approx([extra_h, 0, 0])
    arcs = analyse("traffic-assignment", "jam").tables["arcs"].set_index(["from", "to"])
    assert arcs.loc[("1", "2"), ["flow", "time_s"]].tolist() == pytest.approx([3000, 600 * (1 + 0.15 * 0.75**4)])
    flows = analyse("road-vulnerability", "jam", congestion=True, demand_factor=2).tables["roads"]["flow"]
    assert flows[0] + flows[1] == pytest.approx(6000)
    assert flows[1] > 0


def test_trips_that_are_cut_off_save_no_time(load, analyse):
    result = analyse("road-closure", load(six_towns()), congestion=True)
    bridge = result.tables["roads"].iloc[0]
    assert (bridge["road"], bridge["trips_cut_off"]) == ("CD", 70)
    assert bridge["extra_travel_h"] == pytest.approx(0, abs=0.01)
    assert any("assumed from their class and lanes" in warning for warning in result.warnings)


def test_congestion_needs_trips(load, analyse):
    with pytest.raises(CutsetError, match="no trips to fill the roads"):
        analyse("traffic-assignment", load(six_towns(od="")))


def test_capacities_come_from_gmns_by_the_lane_and_for_osm_from_class_and_lanes():
    links = (
        "link_id,from_node_id,to_node_id,directed,length,lanes,capacity,toll\na,1,2,1,900,3,1800,2\nb,2,1,1,900,1,1800,"
    )
    traffic = Traffic(read({"link.csv": links})[0])
    assert (traffic.stated("capacity").tolist(), traffic.stated("toll").tolist()) == ([5400, 1800], [2, 0])
    network = read({"a.osm": OSM.replace('v="primary"/>', 'v="primary"/><tag k="lanes" v="4"/>')})[0]
    traffic = Traffic(network)
    capacities = dict(zip(network.links["road_class"][traffic.link], traffic.assignment.curves.capacity, strict=True))
    assert capacities == {"primary": 2400, "residential": 600, "motorway": 4000}


def test_capacities_and_tolls_as_people_write_them():
    rows = 'id,from,to,length,capacity,toll\na,1,2,900,"1,800",$2.50\nb,2,3,900,1200 veh/h,\nc,3,4,900,lots,'
    network, report = read({"links.csv": rows})
    assert network.links[["capacity", "toll"]].fillna(0).to_numpy().tolist() == [[1800, 2.5], [1200, 0], [0, 0]]
    assert any("'lots' in links.csv row 4" in finding.message for finding in report.findings)
