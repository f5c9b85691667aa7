"""Places that are cut off, modelled trips, and edits and reloads of roads."""

import json

import networkx as nx
import numpy as np
import pytest

from cutset.roads.closures.people import People
from cutset.roads.what_if.edits import AddRoad, CloseRoad, SetRoad
from cutset.services.loading import load_roads
from cutset.services.what_if import apply_plan, edit, fork
from cutset.store import runs
from cutset.store.roads import road_snapshot
from cutset.water.what_if.edits import RemoveValve
from cutset_loaders.errors import CutsetError
from cutset_loaders.report import Report
from support.folders import CASES
from support.roads import OSM, random_roads, read, six_towns

TOWNS = "place,node,population,kind\nA,A,500,town\nB,B,100,\nF,F,400,\nGeneral,B,,hospital\nEast,E,,Hospital"


def test_a_closure_without_trips_names_the_places_and_people_cut_off(cutset):
    case = CASES / "roads" / "places-cut-off"
    cutset("load", case / "links.csv", "--places", case / "places.csv", "--name", "village")
    answer = json.loads(cutset("closure", "village", "--road", "r2", "--json").stdout)
    assert ([place["place"] for place in answer["places"]], answer["people_cut_off"]) == (["Village"], 700)
    assert "Places cut off: 1, with 700 people" in cutset("closure", "village", "--road", "r1").stdout


@pytest.mark.parametrize("seed", range(8))
def test_the_sweep_finds_every_road_that_cuts_a_place_off(seed):
    network = random_roads(seed)
    people = People(network)
    counts = people.counts_by_road()[:, 0]
    for road in np.flatnonzero(network.can_fail):
        assert counts[road] == len(people.cut_off(np.arange(len(counts)) == road))


def test_each_place_has_its_time_to_the_nearest_hospital(load, graphql):
    query = """query($n: String!) { roadClosure(network: $n, roads: ["EF", "AB"]) {
        placesCutOff { place } access { place kind beforeS afterS nearestAfter } } }"""
    answer = graphql(query, n=load(six_towns(towns=TOWNS, od="", routes="")))["roadClosure"]
    assert answer["placesCutOff"] == []
    assert [list(row.values()) for row in answer["access"][:2]] == [
        ["A", "hospital", 6 * 60, (30 + 6) * 60, "General"],
        ["F", "hospital", 6 * 60, (8 + 6) * 60, "East"],
    ]


def test_gravity_trips_by_hand_and_their_label(load, analyse):
    name = load(six_towns(towns=TOWNS, od="", routes=""))
    trips = analyse("gravity-trips", name, beta=0.1).tables["od"].set_index(["origin", "destination"])["trips"]
    pulls = 100 * np.exp(-0.6), 400 * np.exp(-3.2)
    assert trips["A", "B"] == pytest.approx(50 * pulls[0] / sum(pulls))
    assert any("gravity model" in warning for warning in analyse("percolation", name, random_runs=2).warnings)
    with pytest.raises(CutsetError, match="trips of its own"):
        analyse("gravity-trips", load(six_towns()))


def test_a_fork_takes_edits_and_leaves_its_source_alone(db, load, analyse):
    name = load(six_towns())
    bypass = AddRoad(id="BE", from_node="B", to_node="E", length_m=30_000, speed_kmh=60)
    fork(db, name, f"{name}-plan", [bypass, CloseRoad(id="AC")])
    edit(db, f"{name}-plan", [SetRoad(id="CD", speed_kmh=20, capacity=900)])
    links = road_snapshot(db, f"{name}-plan")[1].links.set_index("id")
    assert links["time_s"][["BE", "CD"]].tolist() == [1800, 3600]
    graph = nx.Graph(links[["from_node", "to_node"]].to_numpy().tolist())
    assert list(nx.bridges(graph)) == [("A", "B")]
    assert analyse("road-closure", f"{name}-plan").tables["roads"]["road"][0] == "AB"
    assert analyse("road-closure", name).tables["roads"]["road"][0] == "CD"
    for wrong, message in ((CloseRoad(id="ZZ"), "no road 'ZZ'"), (RemoveValve(id="V"), "does not fit a road network")):
        with pytest.raises(CutsetError, match=message):
            edit(db, name, [wrong])


def test_a_split_road_is_edited_by_its_own_id(db, load):
    name = load(read({"a.osm": OSM})[0])
    edit(db, name, [CloseRoad(id="10")])
    assert road_snapshot(db, name)[1].links["id"].tolist() == ["11", "12"]


def test_a_reinforcement_plan_is_applied_to_a_fork(db, load, analyse):
    name = load(six_towns())
    chosen = analyse("road-reinforcement", name, roads=2, random_runs=2).tables["plan"]["link"]
    apply_plan(db, runs.latest(db, name, limit=1)[0].id, f"{name}-plan")
    before, after = (
        road_snapshot(db, one)[1].links.set_index("id")["susceptibility"] for one in (name, f"{name}-plan")
    )
    assert (after / before).to_dict() == pytest.approx(
        {road: 0.2 if road in set(chosen) else 1 for road in before.index}
    )


def test_a_reload_keeps_the_trips_and_susceptibility_that_still_fit(db, load):
    name = load(six_towns())
    roads = "id,from,to,length_km\nAB,A,B,10\nBC,B,C,10\nCD,C,E,20\nEF,E,F,10"
    report = Report()
    load_roads(db, name, six_towns(roads=roads, towns="place,weight\nA,1\nC,1\nE,1\nF,1", od="", routes=""), report)
    network = road_snapshot(db, name)[1]
    assert network.links["susceptibility"].fillna(-1).tolist() == [0.2, 0.4, -1, 0.1]
    assert network.trips["trips"].sum() == 70
    assert "50 earlier trips, whose places are gone: B" in [finding.message for finding in report.findings]


def test_a_refresh_models_the_trips_before_it_uses_them(db, load, analyse, cutset):
    name = load(six_towns(towns=TOWNS, od="", routes=""))
    analyse("gravity-trips", name)
    analyse("traffic-assignment", name)
    load(six_towns(towns=TOWNS.replace("500", "5000"), od="", routes=""), name)
    cutset("refresh", name)
    assigned = runs.on_assets(db, name)["traffic-assignment"]
    assert (assigned.is_stale, assigned.summary["trips"]) == (False, pytest.approx(550))
