"""Road files as agencies, editors and modellers keep them."""

import gzip
import json
import math

import numpy as np
import pandas as pd
import pytest

from cutset.roads.closures.losses import detours, single_losses
from cutset.roads.travel import Demand, Travel
from cutset_loaders.errors import InputError
from cutset_loaders.files.archives import opened_up
from cutset_loaders.loading import LoadOptions, read_network_files
from cutset_loaders.report import Topic
from cutset_loaders.roads.reach import Reach
from support.folders import CASES
from support.roads import EAST, GRAPHML, NORTH, OSM, TNTP, UTM, distances, random_roads, read


def case(folder, *names, od=None, places=None, **options):
    path = CASES / folder
    roles = {role: [path / name] for role, name in (("od", od), ("places", places)) if name}
    with opened_up([path / name for name in names] or [path]) as files:
        return read_network_files(files, roles, LoadOptions(**options))


def closing(network, by_time=False):
    """Each road's detour, extra travel and trips cut off."""
    travel = Travel.of(network, by_time=by_time)
    ways_round = detours(travel, np.arange(len(network.links)), travel.nothing_closed())
    extra, _, cut_off = single_losses(travel, Demand.of(network), network.can_fail).T
    return dict(zip(network.links["id"], zip(ways_round, extra, cut_off, strict=True), strict=True))


def column(network, name):
    return dict(zip(network.links["id"], network.links[name], strict=True))


def said(report, topic):
    return "\n".join(report.messages(topic))


def geojson(*features):
    """Each feature is its properties and its points, in metres from a corner."""
    shapes = [
        {
            "type": "Feature",
            "properties": properties,
            "geometry": {"type": "LineString", "coordinates": [[EAST + x, NORTH + y] for x, y in points]},
        }
        for properties, points in features
    ]
    crs = {"type": "name", "properties": {"name": UTM}}
    return json.dumps({"type": "FeatureCollection", "crs": crs, "features": shapes})


def chain(heading, *values):
    """A table of links in a row, each with one of the values."""
    rows = [f"r{at},{at},{at + 1},100,{value}" for at, value in enumerate(values)]
    return {"links.csv": "\n".join([f"id,from,to,length_m,{heading}", *rows])}


def test_aequilibrae_directions_keep_a_one_way_link_apart_from_a_two_way_one():
    network, _ = case("roads/aequilibrae-direction", "links.csv", od="od.csv")
    assert column(network, "one_way") == {"1": False, "2": True}
    assert distances(network)("2")["1"] == 1000
    assert closing(network)["2"] == (0, 0, 0)


def test_aequilibrae_modes_and_speeds_for_each_direction():
    header = "link_id,a_node,b_node,direction,distance,modes,speed_ab,speed_ba"
    network, _ = read({"links.csv": f"{header}\n1,1,2,0,1000,cw,36,72\n2,2,3,-1,1000,ct,,18\n3,1,3,0,900,wb,5,5"})
    assert network.links[["id", "from_node", "time_s"]].to_numpy().tolist() == [["1", "1", 100], ["2", "3", 200]]
    assert network.links["reverse_time_s"][0] == 50


@pytest.mark.parametrize(
    ("file", "options", "road", "cut_off"),
    [
        ("roads.osm", {"od": "od.csv"}, "10", 100),
        ("link.csv", {"od": "od.csv"}, "bridge", 100),
        ("roads.geojson", {"road_classes": "primary"}, "10", 0),
        ("roads.geojson", {}, "10", 0),
    ],
)
def test_no_detour_leads_through_a_bollard_or_over_a_footbridge_or_steps(file, options, road, cut_off):
    assert closing(case("roads/false-detours", file, **options)[0])[road] == (math.inf, 0, cut_off)


@pytest.mark.parametrize(
    ("tags", "is_open"),
    [
        ({"barrier": "gate"}, True),
        ({"barrier": "gate", "access": "private"}, False),
        ({"barrier": "gate", "locked": "yes"}, False),
        ({"barrier": "bollard", "access": "no", "motorcar": "yes"}, True),
        ({"barrier": "tank_trap"}, False),
    ],
)
def test_a_barrier_stops_cars_by_its_type_and_its_tags(tags, is_open):
    marks = "".join(f'<tag k="{k}" v="{v}"/>' for k, v in tags.items())
    network, _ = read({"a.osm": OSM.replace('lon="0.01"/>', f'lon="0.01">{marks}</node>', 1)})
    assert ("3" in distances(network)("1")) == is_open


@pytest.mark.parametrize(
    ("heading", "kept", "left_out"),
    [
        ("class", "Minor Arterial", "Multi-use Trail"),
        ("nature", "Route à 2 chaussées", "Piste cyclable"),
        ("Straßenklasse", "Kreisstraße", "Fußweg"),
        ("clase", "Autovía", "Calle peatonal"),
        ("classe", "Rodovia federal", "Ciclovia"),
        ("道路等级", "城市主干路", "人行道"),
        ("MTFCC", "S1400", "S1710"),
        ("access", "destination", "Private"),
        ("allowed_uses", '"walk,auto"', '"WALK, BIKE"'),
        ("status", "Open", "Under construction"),
    ],
)
def test_one_rule_reads_classes_and_access_in_any_language(heading, kept, left_out):
    network, report = read(chain(heading, kept, left_out))
    assert list(network.links["id"]) == ["r0"]
    assert left_out.strip('"') in said(report, Topic.DROPPED)
    assert not report.messages(Topic.ATTENTION)


def test_an_unknown_class_is_doubted_among_roads_and_left_out_among_paths():
    network, report = read(chain("class", "primary", "K7"))
    assert column(network, "doubt") == {"r0": None, "r1": "the class 'K7' is not understood"}
    assert "'K7'" in said(report, Topic.ATTENTION)
    network, report = read(chain("class", "primary", "K7", "footway"))
    assert list(network.links["id"]) == ["r0"]
    assert "left out: 1 K7" in said(report, Topic.ATTENTION)
    network, report = read(chain("class", "primary", "K7", "footway"), road_classes=["primary", "k7"])
    assert column(network, "doubt") == {"r0": None, "r1": None}


def test_classes_that_are_all_unknown_and_unread_states_open_the_report():
    network, report = read(chain("class,remark", "1,", "7,closed"))
    assert len(network.links) == 2
    assert "none of its classes (1, 7) is understood" in said(report, Topic.ATTENTION)
    assert "the column 'remark' is not read, but holds closed" in said(report, Topic.ATTENTION)


def test_the_tags_that_gdal_packs_into_one_column_are_read():
    lines = geojson(
        ({"osm_id": "1", "highway": "primary", "other_tags": '"oneway"=>"yes"'}, [(0, 0), (100, 0)]),
        ({"osm_id": "2", "highway": "primary", "other_tags": '"access"=>"private"'}, [(100, 0), (200, 0)]),
        ({"osm_id": "3", "highway": None, "other_tags": '"power"=>"line"'}, [(0, 0), (0, 90)]),
    )
    assert column(read({"lines.geojson": lines})[0], "one_way") == {"1": True}


def test_footways_of_a_graph_are_left_out_unless_they_are_asked_for():
    assert list(case("roads/graphml-footways")[0].links["road_class"]) == ["residential"]
    assert list(case("roads/graphml-footways", road_classes="steps")[0].links["road_class"]) == ["steps"]


def test_an_edge_that_was_merged_with_steps_is_no_road():
    graph = GRAPHML.replace('attr.name="name"', 'attr.name="highway"').replace("'High St', 'Low St'", "'road', 'steps'")
    assert "1 steps" in said(read({"a.graphml": graph})[1], Topic.DROPPED)


def test_a_car_ferry_is_a_detour_and_takes_its_stated_time():
    network, _ = case("roads/osm-ferry", "roads.osm", od="od.csv")
    assert closing(network)["10"] == pytest.approx((666.7, 66_670, 0), rel=1e-3)
    assert column(network, "time_s")["12"] == 600


def test_a_ferry_that_is_not_marked_for_cars_is_left_out_and_named():
    text = (CASES / "roads/osm-ferry/roads.osm").read_text().replace("motor_vehicle", "foot")
    network, report = read({"a.osm": text})
    assert "12" not in column(network, "id")
    assert "1 ferry not marked for cars" in said(report, Topic.DROPPED)


@pytest.mark.parametrize(
    ("file", "roads"), [("ways-first", ["10", "11"]), ("new-road", ["-11", "10"]), ("deleted-road", ["10"])]
)
def test_osm_files_as_overpass_and_josm_write_them(file, roads, tmp_path):
    packed = tmp_path / "A.OSM.GZ"
    packed.write_bytes(gzip.compress((CASES / f"roads/osm-as-saved/{file}.osm").read_bytes()))
    assert list(case("roads/osm-as-saved", f"{file}.osm")[0].links["id"]) == roads
    assert list(case(tmp_path)[0].links["id"]) == roads


def test_overpass_may_put_the_coordinates_inside_the_ways():
    way = '<way id="1"><nd ref="1" lat="0" lon="0"/><nd ref="2" lat="0" lon="0.01"/><tag k="highway" v="road"/></way>'
    network, report = read({"a.osm": f'<osm version="0.6">{way}<remark> runtime error: timed out </remark></osm>'})
    assert column(network, "length_m") == pytest.approx({"1": 1113.19}, abs=0.01)
    assert "may be incomplete" in said(report, Topic.ATTENTION)


def test_overlapping_osm_extracts_give_each_road_once():
    assert read({"a.osm": OSM, "b.osm": OSM})[0].links.equals(read({"a.osm": OSM})[0].links)


def test_gmns_demand_runs_between_the_nodes_of_its_zones():
    found = closing(case("roads/gmns-zone-ids")[0])
    assert {road: cut_off for road, (_, _, cut_off) in found.items()} == {"A": 0, "B": 0, "C": 500}


def test_a_zone_of_several_nodes_is_at_the_middle_one_and_an_unknown_zone_is_refused():
    files = chain("name", "a", "b", "c") | {"node.csv": "node_id,x,y,zone_id\n0,0,0,7\n1,1,0,7\n2,2,0,7\n3,3,0,8"}
    network, _ = read(files | {"demand.csv": "o_zone_id,d_zone_id,volume\n7,8,5"})
    assert network.places[["id", "node"]].to_numpy().tolist() == [["7", "1"], ["8", "3"]]
    with pytest.raises(InputError, match="unknown zone '2'"):
        read(files | {"demand.csv": "o_zone_id,d_zone_id,volume\n2,3,5"})


def test_a_line_whose_parts_are_stored_out_of_order():
    network, _ = case("roads/multi-part-line", kind="road")
    assert network.links["length_m"].tolist() == pytest.approx([1000], rel=1e-3)
    assert network.nodes["x"].tolist() == [500_000, 501_000]


def test_from_and_to_columns_that_hold_cross_streets_name_no_nodes():
    lines = geojson(
        ({"from": "First", "to": "Second"}, [(0, 0), (100, 0)]),
        ({"from": "First", "to": "Second"}, [(0, 300), (100, 300)]),
    )
    network, report = read({"streets.geojson": lines})
    assert len(network.nodes) == 4
    assert "name no nodes" in said(report, Topic.ATTENTION)


def test_a_place_snaps_past_a_one_way_dead_end():
    network, report = case("roads/oneway-trap", "roads.osm", od="od.csv", places="places.csv")
    assert closing(network)["10"] == (math.inf, 0, 410)
    assert "Village at 3, not 4" in said(report, Topic.SNAPPED)


def test_a_place_snaps_past_a_fragment_but_stays_on_a_far_island():
    spots = {"a": 0, "b": 1000, "c": 2000, "f": 2300, "g": 2400, "i": 9000, "j": 9100}
    network, _ = read(
        {
            "links.csv": "from,to\na,b\nb,c\nf,g\ni,j",
            "nodes.csv": "\n".join(["id,x,y", *(f"{name},{EAST + x},{NORTH}" for name, x in spots.items())]),
            "towns.csv": f"place,x,y\nNear,{EAST + 2300},{NORTH}\nFar,{EAST + 9000},{NORTH}",
        },
        crs=UTM,
    )
    assert network.places["node"].tolist() == ["c", "i"]


def test_trips_without_a_path_open_the_report_even_where_only_a_footway_leads():
    trips = {"od.csv": "origin,destination,trips\n0,1,10\n1,0,400\n0,2,5"}
    _, report = read(chain("oneway,class", "yes,primary", "no,footway") | trips)
    assert "405 of 415 trips have no path" in said(report, Topic.ATTENTION)


@pytest.mark.parametrize("seed", range(8))
def test_who_has_a_path_equals_a_search_from_every_node(seed):
    network = random_roads(seed)
    network.links["one_way"] |= np.random.default_rng(seed).random(len(network.links)) < 0.6
    names = network.nodes["id"].tolist()
    origins, destinations = np.indices((len(names), len(names))).reshape(2, -1)
    reached = list(map(distances(network), names))
    expected = [names[b] in reached[a] for a, b in zip(origins, destinations, strict=True)]
    assert Reach(network).has_path(origins, destinations).tolist() == expected


def test_a_street_that_is_listed_for_each_direction_is_not_its_own_detour():
    found = closing(case("roads/two-way-street-twice", "edges.csv", od="od.csv")[0])
    assert len(found) == 5
    assert found["4-5"] == (math.inf, 0, 20)
    found = closing(case("roads/two-way-street-twice", "roads.geojson")[0])
    assert found == {"ab": (math.inf, 0, 0), "bc": (math.inf, 0, 0)}


def test_lines_on_top_of_each_other_are_one_road_and_a_parallel_road_stays():
    bent = [(0, 0), (50, 10), (100, 0)]
    lines = geojson(
        ({"id": "there", "oneway": "yes"}, bent),
        ({"id": "back", "oneway": "yes"}, bent[::-1]),
        ({"id": "other", "oneway": "no"}, [(100, 0), (50, -10), (0, 0)]),
        ({"id": "copy", "oneway": "no"}, [(100, 0), (50, -10), (0, 0)]),
    )
    network, _ = read({"roads.geojson": lines})
    assert column(network, "reverse_id") == {"there": "back", "other": "copy"}
    assert not network.links["one_way"].any()


def test_a_published_folder_with_several_files_of_coordinates():
    network, report = case("roads/tntp-folder-with-geojson")
    assert (len(network.nodes), len(network.links)) == (3, 3)
    assert network.nodes["x"].tolist() == [-96.77, -96.76, -96.765]
    assert "a_node.csv" in said(report, Topic.IGNORED)
    assert "columns speed, link_type" in said(report, Topic.IGNORED)


def test_hours_are_detected_and_the_time_unit_overrules_that():
    network, report = case("roads/tntp-hours")
    assert distances(network, ["1-2"], "time_s")("1")["2"] == 3600
    assert closing(network, by_time=True)["1-2"][1] == 50 * 3600
    assert "times are in h" in said(report, Topic.ATTENTION)
    network, report = case("roads/tntp-hours", time_unit="min")
    assert column(network, "time_s")["1-2"] == 30
    assert "5,793.6 km/h" in said(report, Topic.ATTENTION)


def test_the_time_unit_overrules_a_heading_but_not_a_cell():
    network, _ = read(chain("time_min", "9", "1 min"), time_unit="s")
    assert column(network, "time_s") == {"r0": 9, "r1": 60}


def test_a_link_with_an_infinite_time_is_impassable():
    network, report = case("roads/tntp-inf")
    assert list(network.links["id"]) == ["1-2", "1-3"]
    assert "impassable, as their time or length is infinite: 3-2" in said(report, Topic.DROPPED)


def test_local_coordinates_are_not_degrees_where_the_lengths_say_so():
    network, report = case("roads/tntp-metres-local-xy")
    assert (network.crs, column(network, "length_m")["1-2"], column(network, "time_s")["1-2"]) == (None, 240, 11)
    assert "no unit of length fits" in said(report, Topic.ATTENTION)


def test_local_coordinates_need_only_a_unit():
    network, _ = read({"l.csv": "from,to\nA,B", "n.csv": "id,x,y\nA,0,0\nB,300,400"}, crs="ft")
    assert network.links["length_m"].tolist() == pytest.approx([152.4])


def test_lengths_that_do_not_fit_the_coordinates_open_the_report():
    files = {"l.csv": "from,to,length\nA,B,1", "n.csv": f"id,x,y\nA,{EAST},{NORTH}\nB,{EAST + 1000},{NORTH}"}
    assert "A-B (1 m, drawn 1,000 m)" in said(read(files, crs=UTM, length_unit="m")[1], Topic.ATTENTION)


@pytest.mark.parametrize(
    ("file", "speeds_kmh", "length_m"),
    [
        ("speeds.csv", [80.47, 36, 80.47, 80.47], 1220),
        ("speed-mph-head.csv", [80.47, 80.47], 1220),
        ("speed8.csv", [50], 1200),
    ],
)
def test_units_that_are_typed_in_cells(file, speeds_kmh, length_m):
    links = case("files/road-speed-units", "node.csv", file)[0].links
    assert (3.6 * links["length_m"] / links["time_s"]).tolist() == pytest.approx(speeds_kmh, abs=0.01)
    assert links["length_m"][0] == length_m


@pytest.mark.parametrize(
    ("files", "option", "value"),
    [
        ({"a_net.tntp": TNTP}, "road_classes", ["primary"]),
        ({"a_net.tntp": TNTP}, "tolerance_m", 2),
        ({"a.osm": OSM}, "join_crossings", True),
        ({"a.osm": OSM}, "length_unit", "km"),
        ({"a.osm": OSM}, "time_unit", "h"),
    ],
)
def test_an_option_without_effect_says_so(files, option, value):
    _, report = read(files, **{option: value})
    assert f"--{option.replace('_', '-')} has no effect" in said(report, Topic.IGNORED)


@pytest.mark.parametrize(
    "folder", ["tntp/SiouxFalls", "tntp/Anaheim", "tntp/Chicago-Sketch", "gmns/Lima", "graphml", "osm"]
)
def test_a_published_folder_loads_as_it_is_with_nothing_urgent(data, folder):
    network, report = case(data / "roads" / folder)
    assert "one_way" in network.links
    assert not report.messages(Topic.ATTENTION)


def test_ids_that_pandas_saved_as_decimals_match_the_other_tables():
    files = {
        "link.csv": "from,to,length\n1,2.0,100",
        "node.csv": "node_id,x,y,zone_id\n1,0,0,7.0\n2,1,0,8.0",
        "demand.csv": "o_zone_id,d_zone_id,volume\n7,8.0,5",
    }
    assert closing(read(files)[0]) == {"1-2": (math.inf, 0, 5)}


def test_an_osm_file_that_was_saved_again_as_utf16(tmp_path):
    (tmp_path / "a.osm").write_text(f'<?xml version="1.0" encoding="UTF-8"?>\n{OSM}', encoding="utf-16")
    assert case(tmp_path)[0].links.equals(read({"a.osm": OSM})[0].links)


def test_a_workbook_holds_links_nodes_and_trips_on_its_sheets(tmp_path):
    with pd.ExcelWriter(tmp_path / "model.xlsx") as book:
        for name in ("demand", "link", "node"):
            pd.read_csv(CASES / f"roads/gmns-zone-ids/{name}.csv").to_excel(book, sheet_name=name, index=False)
        pd.DataFrame({"remark": ["draft"]}).to_excel(book, sheet_name="about", index=False)
    network, report = case(tmp_path)
    assert closing(network)["C"] == (math.inf, 0, 500)
    assert report.messages(Topic.IGNORED) == ["model.xlsx sheet 'about': it holds no links, nodes, places or trips"]


def test_the_endings_of_street_names_are_no_classes():
    assert len(read(chain("type", "St", "Ave", "Trail"))[0].links) == 3


def test_own_classes_beside_paths_alone_are_the_roads():
    assert list(read(chain("class", "A", "B", "Trail"))[0].links["id"]) == ["r0", "r1"]
