import json
import shutil
from collections import Counter

import geopandas
import networkx as nx
import pytest

from cutset.services.shutoffs.stored import Shutoffs
from cutset.water.isolation.locating import MapPoint, Position
from cutset_loaders.errors import InputError
from cutset_loaders.report import Topic
from support.layers import layer, read, save, utility
from support.networks import BruteForce, example, inp_text
from support.roads import EAST, NORTH, UTM


def shape_of(network):
    links = network.links.set_index("id")
    segments = sorted(sorted(name for kind, name in part if kind == "link") for part in BruteForce(network).segments)
    return links["length_m"].round().to_dict(), links["customers"].to_dict(), segments


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    return save(utility(), tmp_path_factory.mktemp("gis") / "utility.gpkg")


@pytest.fixture(scope="module")
def name(load, package):
    return load(read(package)[0])


def test_loose_lines_become_a_network_with_split_pipes(package):
    network, report = read(package)
    lengths, customers, segments = shape_of(network)
    pieces = {"007:1": 100, "007:2": 50, "007:3": 50, "007:4": 100, "1E5:1": 150, "1E5:2": 50, "NA:1": 4, "NA:2": 95}
    assert lengths == pieces | {"over": 100, "short": 98}
    assert segments == [
        ["007:1"],
        ["007:2", "007:3", "NA:1"],
        ["007:4", "1E5:1"],
        ["1E5:2"],
        ["NA:2"],
        ["over"],
        ["short"],
    ]
    assert {link: count for link, count in customers.items() if count} == {"007:1": 1, "NA:2": 2, "1E5:1": 1}
    links, valves = network.links.set_index("id"), network.valves.set_index("id")
    assert links.loc["007:4", ["parent_id", "diameter_mm"]].tolist() == ["007", pytest.approx(203.2)]
    assert valves["normally_closed"].to_dict() == {"V1": False, "V2": False, "V3": False, "V4": True}
    assert network.nodes.set_index("id").loc[links.loc["007:1", "from_node"], "kind"] == "reservoir"
    located = {(finding.topic, finding.asset) for finding in report.findings if finding.x}
    assert located == {
        *((Topic.DROPPED, asset) for asset in ("old", "H1", "S1", "far")),
        *((Topic.SNAPPED, asset) for asset in ("1E5", "NA", "W", "V1", "V3")),
        *((Topic.LOOSE, asset) for asset in ("1E5", "short")),
    }


def test_crossings_join_and_gaps_close_only_when_asked(package):
    segments = shape_of(read(package, join_crossings=True, tolerance_m=2.5)[0])[2]
    assert ["007:4", "007:5", "1E5:1", "over:1", "over:2"] in segments
    assert ["1E5:2", "short"] in segments


@pytest.mark.filterwarnings("ignore:Field DIAMETER")
@pytest.mark.parametrize("form", ["shp", "geojson", "gdb", "zipped shp", "zipped gdb"])
def test_every_format_and_crs_gives_the_same_network(package, tmp_path, form):
    folder = tmp_path / "export"
    folder.mkdir()
    for (name, table), crs in zip(utility().items(), (4326, 3857, 25833, UTM), strict=True):
        if "gdb" in form:
            table.to_crs(crs).to_file(
                folder / "city.gdb", layer=name, driver="OpenFileGDB", promote_to_multi=name == "Mains"
            )
        else:
            table.to_crs(crs).to_file(folder / f"{name}.{form.split()[-1]}")
    path = tmp_path / shutil.make_archive(tmp_path / "export", "zip", folder) if "zipped" in form else folder
    assert shape_of(read(path)[0]) == shape_of(read(package)[0])


def test_a_mapping_settles_strange_names_units_and_codes(tmp_path):
    layers = {
        "L1": layer([([(0, 0), (90, 0)], {"Nr": "a", "Weite": 15, "Z": 1}), ([(90, 0), (99, 0)], {"Nr": "b", "Z": 9})]),
        "P1": layer(
            [((30, 2), {"Nr": "s1", "Art": 1, "Lage": "zu"}), ((60, 0), {"Nr": "s2", "Art": 2, "Lage": "auf"})]
        ),
    }
    mapping = tmp_path / "map.toml"
    mapping.write_text(
        """valve_tolerance_m = 3
        [pipes]
        columns = {id = "Nr", diameter = "weite"}
        units = {diameter = "cm"}
        exclude = {Z = [9]}
        [valves]
        layer = "P1"
        columns = {id = "Nr"}
        include = {Art = 1}
        closed_when = {Lage = "ZU"}"""
    )
    (tmp_path / "sources.csv").write_text("id,pipe\nWerk,a")
    network, _ = read(save(layers, tmp_path / "x.gpkg"), mapping, roles={"sources": [tmp_path / "sources.csv"]})
    assert network.links[["id", "diameter_mm"]].to_numpy().tolist() == [["a:1", 150], ["a:2", 150]]
    assert network.valves[["id", "normally_closed"]].to_numpy().tolist() == [["s1", True]]
    assert network.nodes["id"][network.nodes_of("reservoir")].tolist() == ["Werk"]
    for text, message in (("[pipes]\ncolumns = {id = 'No'}", "no column 'No'"), ("tolerance = 1", "no such setting")):
        mapping.write_text(text)
        with pytest.raises(InputError, match=message):
            read(tmp_path / "x.gpkg", mapping)


def test_rings_twins_short_pipes_and_valves_on_a_junction(tmp_path):
    pipes = [
        ([(0, 0), (100, 0)], {"id": "main", "dn": 200}),
        ([(100, 0), (0, 0)], {"id": "again", "dn": 200}),
        ([(100, 0), (100.5, 0)], {"id": "nipple", "dn": 200}),
        ([(100.5, 0), (150, 20), (150, -20), (100.5, 0)], {"id": "ring", "dn": 200}),
        ([(50, 0), (50, 30)], {"id": "branch", "dn": 100}),
    ]
    valves = [((50, 0), {"id": "tee"}), ((20, 0), {"id": "a", "broken": "no"}), ((20, 0), {"id": "b", "broken": "yes"})]
    network, report = read(save({"pipes": layer(pipes), "valves": layer(valves)}, tmp_path / "x.gpkg"))
    assert list(network.links["id"]) == ["main:1", "main:2", "main:3", "nipple", "ring:1", "ring:2", "branch"]
    assert (network.start != network.end).all()
    assert network.valves[["id", "link", "broken"]].to_numpy().tolist() == [
        ["tee", "branch", False],
        ["a", "main:2", True],
    ]
    assert any("where 3 pipes meet" in message for message in report.messages(Topic.ASSUMED))


@pytest.mark.filterwarnings("ignore:.crs. was not provided")
def test_layers_that_do_not_fit_name_the_cause(tmp_path):
    layers = utility()
    layers["Mains"].set_crs(None, allow_override=True).to_file(tmp_path / "bare.shp")
    layers["Mains"].to_file(tmp_path / "mains.geojson")
    (tmp_path / "valves.csv").write_text("id,lon,lat\nV,45.1534,15.001")
    (tmp_path / "cut.geojson").write_text((tmp_path / "mains.geojson").read_text()[:500])
    with pytest.raises(InputError, match=r"bare.shp has no CRS.*--crs"):
        read(tmp_path / "bare.shp")
    assert len(read(tmp_path / "bare.shp", crs=UTM)[0].links) == 6
    with pytest.raises(InputError, match=r"valves.csv: latitude and longitude .* are swapped"):
        read(tmp_path / "mains.geojson", tmp_path / "valves.csv")
    with pytest.raises(InputError, match=r"cut.geojson is not JSON: .* line"):
        read(tmp_path / "cut.geojson")


def test_gis_valves_stay_where_they_are_along_a_models_pipe(tmp_path):
    places = "\n".join(f"{node} {EAST + x} {NORTH}" for node, x in (("R", 0), ("A", 100), ("B", 200)))
    (tmp_path / "m.inp").write_text(inp_text(["R-A", "A-B"], extra=f"[COORDINATES]\n{places}"))
    valves = [((90, 3), {"id": "v1"}), ((105, 0), {"id": "v2"}), ((140, 0), {"id": "v3"}), ((150, 40), {"id": "off"})]
    layer(valves, crs=4326).to_file(tmp_path / "v.geojson")
    network, _ = read(tmp_path / "m.inp", roles={"valves": [tmp_path / "v.geojson"]}, crs=UTM)
    assert network.valves[["id", "link"]].to_numpy().tolist() == [["v1", "R-A"], ["v2", "A-B"], ["v3", "A-B"]]
    shares = network.valves["along_m"] / network.links["length_m"][0]
    assert shares.tolist() == pytest.approx([0.9, 0.05, 0.4], abs=1e-4)


def test_a_shutoff_by_the_utilitys_own_id_a_position_or_a_point(db, name, graphql):
    def closed(pipes=(), **where):
        plan = Shutoffs(db).plan(name, pipes, **where)[1]
        return (
            [v.valve for v in plan.valves_to_close],
            plan.out_of_service.customers,
            plan.out_of_service.critical_customers,
        )

    assert closed(["NA"]) == (["V1", "V2"], 3, 1)
    assert closed(positions=[Position("NA", 50)]) == (["V3"], 2, 1)
    assert closed(positions=[Position("007", 250)]) == (["V2"], 1, 0)
    assert closed(points=[MapPoint(EAST + 280, NORTH + 4)]) == (["V2"], 1, 0)
    with pytest.raises(InputError, match=r"is 300\.\d m long"):
        closed(positions=[Position("007", 900)])
    with pytest.raises(InputError, match="x and y are swapped"):
        closed(points=[MapPoint(45.1535, 15.002, "EPSG:4326")])
    query = """query($n: String!) { shutoff(network: $n, points: [{x: 15.00191, y: 45.154, crs: "EPSG:4326"}]) {
        linkIds warnings } }"""
    answer = graphql(query, n=name)["shutoff"]
    assert answer["linkIds"] == ["NA:2"]
    assert "The nearest pipe" in answer["warnings"][0]


def test_connectivity_analyses_rank_by_customers_or_else_by_length(analyse, load, name, tmp_path):
    assert analyse("segments", name).tables["segments"]["lost_customers"].tolist()[:4] == [4, 3, 2, 1]
    valves = analyse("valve-connectivity", name).tables["valves"]
    assert valves[["valve", "vcci_customers"]].to_numpy().tolist()[:2] == [["V2", 1], ["V1", 0.5]]
    assert analyse("weighted-betweenness", name).tables["links"]["link"][0] == "007:1"
    assert analyse("attack", name, random_runs=2).tables["curve"]["size_ratio"].min() < 1
    assert analyse("valve-placement", name, valves=1).summary["unit"] == "customers"
    bare = load(read(save({k: v for k, v in utility().items() if k != "Customers"}, tmp_path / "x.gpkg"))[0])
    assert analyse("segments", bare).tables["segments"]["lost_length_m"].round().tolist()[:2] == [549, 449]


def test_gis_from_the_command_line_and_a_bad_file_changes_nothing(cutset, package, tmp_path):
    assert "10 pipes" in cutset("load", package, "--name", "gis").stdout
    (tmp_path / "broken.gpkg").write_bytes(package.read_bytes()[:3000])
    assert "broken.gpkg cannot be read" in cutset("load", "broken.gpkg", "--name", "gis", code=1).stderr
    answer = json.loads(cutset("shutoff", "gis", "--pipe", "007", "--along-m", 250, "--json").stdout)
    assert (answer["links"], answer["drained"]["customers"]) == (["007:4"], 1)
    cutset("export", "gis", "fixes.gpkg", "--layer", "report")
    fixes = geopandas.read_file(tmp_path / "fixes.gpkg").set_index("asset")
    assert (fixes.crs, fixes.geometry["far"].coords[0]) == (UTM, pytest.approx((EAST + 70, NORTH + 9)))


def test_ky4s_loose_pipes_give_ky4s_topology(data, tmp_path):
    folder = data / "water" / "gis" / "wntr_ky4"
    files = [
        folder / f"ky4_{name}.geojson" for name in ("disconnected_pipes", "disconnected_pumps", "reservoirs", "tanks")
    ]
    found, truth = read(*files)[0], example("ky4")
    columns = ["id", "kind", "from_node", "to_node"]
    assert sorted(found.links[columns].to_numpy().tolist()) == sorted(truth.links[columns].to_numpy().tolist())
    assert Counter(found.nodes["kind"]) == Counter(truth.nodes["kind"])

    def meetings(network):
        pipes = network.links[network.links_of("pipe")].melt("id", ["from_node", "to_node"])
        return set(pipes.groupby("value")["id"].agg(frozenset))

    # Without its node columns, some ends are nearer to a wrong neighbour than to the right one.
    geopandas.read_file(files[0])[["name", "geometry"]].to_file(tmp_path / "pipes.gpkg")
    by_distance = read(tmp_path / "pipes.gpkg", tolerance_m=12)[0]
    by_distance.links["id"] = by_distance.links["parent_id"]
    assert len(meetings(by_distance) & meetings(truth)) > 0.9 * len(meetings(truth))


def test_giswaters_closed_and_broken_valves_are_honoured(data, db, load):
    path = data / "water" / "gis" / "giswater" / "giswater_sample.gpkg"
    network, _ = read(path)
    valves = network.valves.set_index("id")
    assert (list(valves.index[valves["normally_closed"]]), set(valves.index[valves["broken"]])) == (
        ["1115"],
        {"1112", "1093"},
    )
    assert network.links["parent_id"].nunique() == (geopandas.read_file(path, layer="arcs")["state"] == "1").sum()
    shutoffs, name, truth = Shutoffs(db), load(network), BruteForce(network)
    pipes = set(network.links["id"][network.links["kind"] == "pipe"])
    for valve in ("1115", "1112", "1093"):
        plan = shutoffs.plan(name, [valves["link"][valve]])[1]
        assert valve not in [v.valve for v in plan.valves_to_close]
        assert (valve in plan.failed_valves) == (valve != "1115")
        drained = truth.drained([valves["link"][valve]], ())
        assert set(plan.drained.pipes) == {link for kind, link in drained if kind == "link" and link in pipes}


def test_forest_city_answers_a_shutoff(data, db, load):
    network, report = read(data / "water" / "gis" / "forest_city_nc", tolerance_m=3)
    assert (
        Counter(f.message.rpartition(": ")[2][:12] for f in report.findings if f.topic == Topic.DROPPED)["its valve is"]
        == 341
    )
    graph = nx.Graph(network.ends.tolist())
    assert max(map(len, nx.connected_components(graph))) > 0.6 * len(graph)
    plan = Shutoffs(db).plan(load(network), [], positions=[Position("429", 20)])[1]
    assert 1 < len(plan.valves_to_close) < 10
    assert not any(valve.optional for valve in plan.valves_to_close)
    assert any("has no source" in warning for warning in plan.warnings)
