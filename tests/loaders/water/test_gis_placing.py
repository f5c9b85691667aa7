"""Where the valves, devices, customers and hydrants of layers end up."""

import pytest
import shapely

from cutset_loaders.report import Topic
from support.layers import around, layer, read, save, table
from support.networks import inp_text
from support.roads import EAST, NORTH, UTM

MAIN = [([(0, 0), (1000, 0)], {"id": "M"})]


def town(tmp_path, *more, roles=None, **layers):
    layers = {"mains": MAIN, "sources": [((0, 0), {"id": "S"})]} | layers
    return read(save({name: layer(rows) for name, rows in layers.items()}, tmp_path / "town.gpkg"), *more, roles=roles)


def model(tmp_path, extra="", **places):
    """Two pipes whose stated length is 100 m, drawn 200 m long."""
    places = {"R": 0, "A": 200, "B": 400} | places
    lines = "\n".join(f"{node} {EAST + x} {NORTH}" for node, x in places.items())
    text = "[RESERVOIRS]\nR 50\n[JUNCTIONS]\nA 0 1\nB 0 1\n[PIPES]\nP1 R A 100 150 120\nP2 A B 100 150 120\n"
    (tmp_path / "m.inp").write_text(f"{text}{extra}\n[COORDINATES]\n{lines}\n[OPTIONS]\nUNITS LPS\n[END]")
    return tmp_path / "m.inp"


def x_of(network, link):
    xs = table(network.nodes, "x")
    return [round(xs[node] - EAST) for node in table(network.links, "from_node", "to_node")[link]]


def test_customers_join_by_name_then_by_service_line_then_by_the_nearest_distribution_main(tmp_path):
    mains = [
        ([(0, 0), (1000, 0)], {"id": "TRUNK", "dn": 600}),
        ([(0, 0), (0, 30), (1000, 30)], {"id": "NORTH", "dn": 100}),
        ([(0, 0), (0, -50), (1000, -50)], {"id": "SOUTH", "dn": 100}),
    ]
    laterals = [([(200, -50), (200, 10)], {"id": "L1"}), ([(200, 5), (230, 20)], {"id": "L2"})]
    customers = [
        ((100, 25), {"id": "named", "pipe_id": "SOUTH"}),
        ((230, 21), {"id": "branch"}),
        ((400, 25), {"id": "by_line", "pipe_id": "L1"}),
        ((500, 4), {"id": "beside_trunk"}),
        ((600, -10.5), {"id": "between"}),
        (shapely.box(690, 35, 710, 50), {"id": "building"}),
    ]
    hydrants = [((800, 0), {"id": "H", "locdesc": "at the gate"})]
    network, _ = town(tmp_path, mains=mains, laterals=laterals, customers=customers, hydrants=hydrants)
    assert table(network.customers, "link", "joined_by") == {
        "named": ("SOUTH", "named"),
        "branch": ("SOUTH", "service_line"),
        "by_line": ("SOUTH", "service_line"),
        "beside_trunk": ("NORTH", "nearest"),
        "between": ("SOUTH", "nearest"),
        "building": ("NORTH", "nearest"),
    }
    assert network.customers["along_m"].tolist() == pytest.approx([150, 250, 250, 530, 650, 730], abs=0.5)
    assert [name for name, doubt in table(network.customers, "doubt").items() if doubt] == ["between"]
    assert table(network.hydrants, "link", "location") == {"H": ("TRUNK", "at the gate")}


def test_a_valve_stays_on_its_own_line(tmp_path):
    mains = [
        *MAIN,
        ([(500, 0), (500, 90)], {"id": "B"}),
        ([(700, 0.5), (800, 0.5)], {"id": "old", "status": "removed"}),
    ]
    valves = [
        ((500, 0), {"id": "named", "pipe_id": "B"}),
        ((499.98, 0), {"id": "beside_tee"}),
        ((300, 0.4), {"id": "on_lateral"}),
        ((750, 0.5), {"id": "on_old"}),
    ]
    network, _ = town(tmp_path, mains=mains, valves=valves, laterals=[([(300, 0), (300, 9)], {})])
    assert table(network.valves, "link", "doubt") == {"named": ("B", None), "beside_tee": ("M:1", None)}


def test_a_service_line_between_two_mains_is_a_pipe_with_its_valve(tmp_path):
    laterals = [([(100, 0), (200, 30)], {"id": "a"}), ([(200, 30), (300, 0)], {"id": "b"})]
    valves = [((200, 0), {"id": "V", "type": "gate"}), ((150, 15), {"id": "SV", "type": "service"})]
    network, _ = town(tmp_path, laterals=laterals, valves=valves)
    assert around(network, "M", 500)[0] == ["SV", "V"]


def test_a_loose_end_knows_the_pipe_that_it_nearly_meets(tmp_path):
    network, _ = town(tmp_path, mains=[*MAIN, ([(600, 2), (600, 90)], {"id": "B"})], valves=[((100, 0), {"id": "V"})])
    link, along_m, doubt = table(network.nodes, "near_link", "near_along_m", "doubt")["B/start"]
    assert (link, along_m) == ("M:2", pytest.approx(500, abs=0.5))
    assert "2.00 m short" in doubt
    assert network.nodes["doubt"].notna().sum() == 1


def test_a_short_line_along_a_pipe_is_a_valve_on_it_and_no_way_round(tmp_path):
    network, _ = town(
        tmp_path, valves=[([(99, 0), (101, 0)], {"id": "along"}), ([(300, -1), (300, 1)], {"id": "across"})]
    )
    assert around(network, "M", 200)[0] == ["across", "along"]
    assert len(network.links) == 3


def test_devices_point_as_stated_or_away_from_the_source_or_nowhere(tmp_path):
    mains = [([(500, 0), (0, 0)], {"id": "A", "dn": 150, "roughness": 110}), ([(510, 0), (900, 0)], {"id": "B"})]
    mains.append(([(600, 0), (600, 50), (800, 50), (800, 0)], {"id": "LOOP"}))
    valves = [
        ((100, 0), {"id": "CV", "type": "check"}),
        ((200, 0), {"id": "stated", "type": "PSV", "flow_dir": "With digitized"}),
        ((700, 0), {"id": "looped", "type": "PRV"}),
    ]
    pumps = [([(510, 0), (500, 0)], {"id": "PU", "status": "standby"})]
    network, _ = town(tmp_path, mains=mains, valves=valves, pumps=pumps)
    links = network.links.set_index("id")
    assert table(network.links[network.links["parent_id"].isna()], "kind", "status", "direction") == {
        "CV": ("pipe", "open", "guessed"),
        "stated": ("valve_link", "active", None),
        "looped": ("valve_link", "active", "unknown"),
        "PU": ("pump", "closed", "guessed"),
    }
    assert x_of(network, "PU") == [500, 510]
    assert links.loc["CV", "from_node"] == links.loc["A:3", "from_node"]
    assert links.loc["stated", "to_node"] == links.loc["A:2", "from_node"]
    assert links.loc["CV", ["diameter_mm", "roughness", "has_check_valve"]].tolist() == [150, 110, True]
    assert "standby" in links.loc["PU", "doubt"]


def test_layers_over_a_model_keep_its_pipes_and_its_own_valves(tmp_path):
    path = model(tmp_path, "[JUNCTIONS]\nC 0 1\n[VALVES]\nT B C 150 TCV 0", C=404)
    valves = [((50, 1), {"id": "V1", "turns": 12}), ((150, 0), {"id": "V2"}), ((402, 0), {"id": "V3", "turns": 9})]
    valves.append(((300, 0), {"id": "CV", "type": "check"}))
    layers = {"valves": layer(valves), "customers": layer([((100, 9), {"id": "C"})])}
    network, report = read(path, save(layers, tmp_path / "x.gpkg"), crs=UTM)
    assert table(network.valves, "link", "along_m", "turns", "external_id") == {
        "T": ("T", None, 9, "V3"),
        "V1": ("P1", pytest.approx(25), 12, None),
        "V2": ("P1", pytest.approx(75), None, None),
    }
    assert table(network.customers, "link", "along_m") == {"C": ("P1", pytest.approx(50))}
    assert table(network.links, "direction", "has_check_valve") == {
        "P1": (None, False),
        "P2": ("unknown", False),
        "T": (None, False),
    }
    assert "CV" in report.messages(Topic.ATTENTION)[0]


def test_tables_with_coordinates_are_placed_by_them_unless_they_do_not_fit(tmp_path):
    path = model(tmp_path)
    customers = tmp_path / "list.csv"
    hydrants = tmp_path / "fire.csv"
    customers.write_text(
        f"id,pipe,x,y,name\nC1,P2,{EAST + 250},{NORTH + 9},Test Clinic\nC2,,{EAST + 20},{NORTH},\nC3,P1,,,"
    )
    hydrants.write_text(f"id,x,y\nH,{EAST + 380},{NORTH + 2}")
    network, _ = read(path, roles={"customers": [customers], "hydrants": [hydrants]}, crs=UTM)
    assert table(network.customers, "link", "along_m", "name") == {
        "C1": ("P2", pytest.approx(25), "Test Clinic"),
        "C2": ("P1", pytest.approx(10), None),
        "C3": ("P1", None, None),
    }
    assert table(network.hydrants, "link", "along_m") == {"H": ("P2", pytest.approx(90))}
    assert read(path, roles={"customers": [customers]})[0].customers["along_m"][0] == pytest.approx(25)
    (tmp_path / "bare.inp").write_text(inp_text(["R-A"]))
    customers.write_text("id,pipe,lon,lat\nC1,R-A,15,45")
    network, report = read(tmp_path / "bare.inp", roles={"customers": [customers]})
    assert table(network.customers, "link") == {"C1": "R-A"}
    assert any("coordinates in list.csv are not used" in message for message in report.messages(Topic.ASSUMED))
