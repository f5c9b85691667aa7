import json
import math

import pytest

from cutset.errors import UnsuitableNetworkError
from cutset.store.networks import find_network
from cutset.store.roads import road_snapshot
from cutset_loaders.errors import CutsetError
from support.folders import CASES
from support.networks import town
from support.roads import distances, random_roads, read, six_towns


@pytest.fixture(scope="module")
def towns(load):
    return load(six_towns())


def column(result, table, name):
    rows = result.tables[table]
    return dict(zip(rows.iloc[:, 0], rows[name], strict=True))


def test_roads_stand_in_the_graph_and_come_back_unchanged(db, towns, cypher, graphql):
    query = "MATCH (:Place {network: $n, id: 'A'})-[:AT]->(:Intersection)<-[:FROM]-(r:Road)-[:TO]->(b:Intersection) "
    assert cypher(query + "RETURN r.lengthM AS m, b.id AS to ORDER BY m", n=towns) == [
        {"m": 10_000, "to": "B"},
        {"m": 15_000, "to": "C"},
    ]
    stored, given = road_snapshot(db, towns)[1], six_towns()
    for table in ("nodes", "links", "places", "trips"):
        assert getattr(stored, table)[getattr(given, table).columns].equals(getattr(given, table))
    found = graphql(
        """query($n: String!) { network(name: $n) { kind pipes { totalCount }
          roads(orderBy: LENGTH_M, descending: true, first: 1) { items { id toNode { places { weight } } } } } }""",
        n=towns,
    )["network"]
    assert (found["kind"], found["pipes"]["totalCount"]) == ("road", 0)
    assert found["roads"]["items"] == [{"id": "CD", "toNode": {"places": [{"weight": 3}]}}]


def test_flow_and_vulnerability_by_distance_and_by_time(analyse, towns, cypher):
    by_time = analyse("road-vulnerability", towns, weight="time")
    assert column(by_time, "roads", "flow") == {"AB": 60, "BC": 110, "AC": 0, "CD": 70, "DE": 50, "EF": 10, "DF": 20}
    result = analyse("road-vulnerability", towns)
    assert column(result, "roads", "flow") == {"AB": 0, "BC": 50, "AC": 60, "CD": 70, "DE": 50, "EF": 10, "DF": 20}
    products = {"AC": 54, "DE": 50, "CD": 35, "BC": 20, "DF": 6, "EF": 1, "AB": 0}
    assert column(result, "roads", "vulnerability") == pytest.approx({road: p / 54 for road, p in products.items()})
    assert cypher("MATCH (r:Road {network: $n, vulnerability: 1}) RETURN r.id AS id", n=towns) == [{"id": "AC"}]


def test_counts_are_the_flow_where_every_road_has_one(analyse, load):
    name = load(six_towns(roads="id,from,to,s,aadt\nAB,A,B,1,10\nBC,B,C,0.5,40", towns="", routes="", od=""))
    assert column(analyse("road-vulnerability", name), "roads", "vulnerability") == {"BC": 1, "AB": 0.5}
    with pytest.raises(CutsetError, match="there are no trips"):
        analyse("road-vulnerability", name, flow="trips")


@pytest.mark.parametrize(
    ("rule", "expected"),
    [("lowest", {"A~C": 0.2, "B~E": 0.4, "C~F": 0.3}), ("highest", {"A~C": 0.4, "B~E": 1, "C~F": 0.5})],
)
def test_space_p_links_every_two_places_on_a_route(analyse, towns, rule, expected):
    result = analyse("road-vulnerability", towns, space="p", section_rule=rule)
    assert len(result.tables["pairs"]) == 10 + 2
    assert {link: column(result, "pairs", "susceptibility")[link] for link in expected} == expected
    assert {link: flow for link, flow in column(result, "pairs", "flow").items() if flow} == {"A~C": 40, "B~E": 50}
    summary = analyse("percolation", towns, space="p", section_rule=rule, random_runs=3).summary
    assert (summary["nodes"], summary["links"]) == (6, 12)


def test_routes_named_beside_their_places_are_put_in_order(analyse, load):
    name = load(six_towns(towns="place,weight,routes\nD,1,x\nA,1,x\nF,1,x\nC,1,x\nB,1,\nE,1,", routes=""))
    result = analyse("road-vulnerability", name, space="p")
    assert [link for link, count in column(result, "pairs", "sections").items() if count == 3] == ["A~F"]
    assert "On no route, and so not in Space P: B, E." in result.warnings


def test_percolation_of_the_six_towns(analyse, towns):
    result = analyse("percolation", towns, beta=0.05)
    curve = result.tables["curve"].query("order == 'vulnerability'")
    assert curve["link"].tolist()[1:] == ["AC", "DE", "CD", "BC", "DF", "EF", "AB"]
    assert curve["gc"].tolist() == [6, 6, 6, 3, 3, 2, 2, 1]
    assert curve["sc"].tolist() == [0, 0, 0, 3, 2, 2, 1, 1]
    assert curve["accessibility"].iloc[-2] == pytest.approx(2 * 5 * 1 * math.exp(-0.05 * 10))
    assert result.summary["critical_phi_vulnerability"] == pytest.approx(1 - 35 / 54)
    keys = result.tables["key_links"].set_index(["order", "criterion"])["link"]
    assert [keys["vulnerability", "critical"], keys["vulnerability", "accessibility"]] == ["CD", "CD"]
    assert keys["betweenness", "critical"] == "CD"
    at = result.tables["thresholds"].query("order == 'vulnerability'").set_index("p")
    assert at.loc[[1, 0.65, 0.64, 0], "gc"].tolist() == [6, 6, 3, 2]
    assert at.loc[0.64, "phi"] == 0.36
    assert analyse("percolation", towns, beta=0.05).tables["curve"].equals(result.tables["curve"])


def test_reinforcing_the_one_link_between_the_halves_helps_most(analyse, towns):
    result = analyse("road-reinforcement", towns, roads=2, reduction=0.9, beta=0.05)
    sweep = result.tables["sweep"].set_index(["candidate", "a"])
    assert set(sweep.index.levels[0]) == {"vulnerability", "accessibility", "random", "highest"}
    assert sweep.loc["highest", "gain"].iloc[:4].tolist() == [0] * 4
    assert sweep.loc[("vulnerability", 0.2), "critical_phi"] == pytest.approx(1 - 28 / 54)
    # With CD at 3.5 of 54, DF is what leaves three pairs of towns.
    assert result.tables["plan"].loc[0, ["link", "critical_phi"]].tolist() == ["CD", pytest.approx(1 - 6 / 54)]
    assert result.summary["mean_accessibility_after"] > result.summary["mean_accessibility_before"]


def test_closing_each_of_the_six_towns_roads(analyse, towns):
    roads = analyse("road-closure", towns).tables["roads"].set_index("road")
    assert roads.loc["CD", ["trips_cut_off", "has_detour"]].tolist() == [70, False]
    assert roads.loc["AC", ["detour_m", "extra_travel_km", "trips_rerouted"]].tolist() == [5000, 300, 60]
    assert list(roads.index[:2]) == ["CD", "BC"]
    by_time = analyse("road-closure", towns, weight="time").tables["roads"].set_index("road")
    assert by_time.loc["AC", ["detour_s", "extra_travel_h"]].tolist() == [0, 0]
    assert by_time.loc["AB", "extra_travel_h"] == pytest.approx(60 * 18 / 60)


CLOSURE = """query($n: String!, $roads: [String!]!, $w: Weight! = DISTANCE, $a: String!, $b: String!) {
  roadClosure(network: $n, roads: $roads, weight: $w) {
    detours { road detourM } loss { tripsCutOff extraTravelKm } cutOff { pairs { items { origin destination } } }
    route(origin: $a, destination: $b) { roadIds lengthM timeS } } }"""


def test_a_set_of_closed_roads_and_the_way_round(graphql, towns):
    def ask(roads, **more):
        return graphql(CLOSURE, n=towns, roads=roads, **{"a": "A", "b": "F"} | more)["roadClosure"]

    assert ask([])["route"] == {"roadIds": ["AC", "CD", "DF"], "lengthM": 47_000, "timeS": 3000}
    assert ask([], w="TIME")["route"]["roadIds"] == ["AB", "BC", "CD", "DF"]
    both = ask(["AC", "DF"])
    assert both["route"]["roadIds"] == ["AB", "BC", "CD", "DE", "EF"]
    assert both["loss"] == {"tripsCutOff": 0, "extraTravelKm": 60 * 5 + 20 * 8}
    parted = ask(["AC", "AB"])
    assert (parted["route"], parted["loss"]["tripsCutOff"], parted["detours"][0]["detourM"]) == (None, 60, None)
    assert parted["cutOff"]["pairs"]["items"][0] == {"origin": "A", "destination": "C"}
    assert "no road 'XY'" in graphql(CLOSURE, errors=True, n=towns, roads=["XY"], a="A", b="B")[0]["message"]


def test_routes_in_gds_keep_to_one_way_roads_and_pass_no_zone(graphql, load):
    network = random_roads(3)
    name, search = load(network), distances(network, ["r2", "r5"])
    for a in ("z0", "0"):
        for b in ("z1", "z2", "0", "1", network.nodes["id"][5]):
            route = graphql(CLOSURE, n=name, roads=["r2", "r5"], a=a, b=b)["roadClosure"]["route"]
            assert (route and route["lengthM"]) == search(a).get(b)


def test_connectivity_works_on_roads(analyse, towns, cypher):
    assert analyse("connectivity", towns).summary["articulation_points"] == 2
    assert cypher("MATCH (r:Road {network: $n, isBridge: true}) RETURN r.id AS id", n=towns) == [{"id": "CD"}]


def test_each_kind_of_network_refuses_the_others_questions(db, analyse, load, graphql):
    name = load(town())
    with pytest.raises(UnsuitableNetworkError, match="is a water network"):
        analyse("percolation", name)
    load(six_towns(), name)
    assert find_network(db, name).counts == {"intersection": 6, "road": 7, "place": 6}
    errors = graphql('query($n: String!) { shutoff(network: $n, pipes: ["AB"]) { revision } }', errors=True, n=name)
    assert errors[0]["extensions"]["code"] == "UNSUITABLE_NETWORK"


def test_roads_from_the_command_line(cutset, tmp_path):
    (tmp_path / "links.csv").write_text("id,from,to,length_km\nAB,A,B,1\nBC,B,C,1\nAC,A,C,5")
    (tmp_path / "od.csv").write_text("origin,destination,trips\nA,C,10")
    assert "3 intersections, 3 roads, 2 places" in cutset("load", "links.csv", "--od", "od.csv", "--name", "abc").stdout
    answer = json.loads(cutset("closure", "abc", "--road", "AB", "--from", "A", "--to", "C", "--json").stdout)
    assert (answer["extra_travel_km"], answer["route"]["roads"]) == (30, ["AC"])


def test_a_road_that_was_split_closes_by_its_own_id(load, graphql):
    name = load(read({"roads.osm": (CASES / "roads/road-by-own-id/roads.osm").read_text()})[0])
    query = 'query($n: String!) { roadClosure(network: $n, roads: ["12"]) { detours { road } } }'
    assert graphql(query, n=name)["roadClosure"]["detours"] == [{"road": "12:1"}, {"road": "12:2"}]


def test_runs_and_closures_warn_of_trips_without_a_path_and_of_doubted_roads(load, analyse, graphql):
    links = "id,from,to,length_m,oneway,class\nAB,A,B,100,yes,primary\nBC,B,C,100,no,K7"
    name = load(read({"links.csv": links, "od.csv": "origin,destination,trips\nA,C,10\nC,A,400"})[0])
    query = 'query($n: String!) { roadClosure(network: $n, roads: ["AB"]) { warnings } }'
    runs = [analyse(analysis, name).warnings for analysis in ("road-closure", "road-vulnerability")]
    for warnings in (graphql(query, n=name)["roadClosure"]["warnings"], *runs):
        assert sum("400 of 410 trips have no path" in warning for warning in warnings) == 1
        assert sum("BC (the class 'K7' is not understood)" in warning for warning in warnings) == 1
