import geopandas
import pytest
import shapely

from cutset_loaders.errors import InputError
from cutset_loaders.files.archives import opened_up
from cutset_loaders.loading import LoadOptions, read_network_files
from cutset_loaders.report import Topic
from cutset_loaders.roads.reader import read_road_network
from support.roads import EAST, GRAPHML, NORTH, OSM, TNTP, UTM, read, six_towns


def rows(network, *columns):
    return network.links[["id", *columns]].to_numpy().tolist()


def test_osm_ways_split_at_shared_nodes_and_a_bridge_is_no_junction():
    network, report = read({"town.osm": OSM})
    assert rows(network, "from_node", "to_node", "one_way", "structure") == [
        ["10:1", "1", "2", False, None],
        ["10:2", "2", "3", False, None],
        ["11", "4", "2", True, None],
        ["12", "5", "6", True, "bridge"],
    ]
    assert network.links["length_m"][0] == pytest.approx(1113.19, abs=0.01)
    assert network.links["time_s"][0] == pytest.approx(1113.19 / 13.4112, abs=0.01)
    assert "1 footway" in report.messages(Topic.DROPPED)[0]


def test_tntp_pairs_directions_and_keeps_parallel_roads_and_connectors():
    network, _ = read({"a_net.tntp": TNTP, "a_trips.tntp": "<TOTAL OD FLOW> 7\nOrigin 1\n 1 : 0; 2 : 7.0;"})
    assert rows(network, "one_way", "length_m", "is_connector", "reverse_id") == [
        ["1-3", False, 1000, True, "3-1"],
        ["3-4", False, 5000, False, "4-3"],
        ["3-4-2", True, 8000, False, None],
        ["4-2", False, 1000, True, "2-4"],
    ]
    assert network.links[["time_s", "reverse_time_s"]].iloc[1].tolist() == [360, 540]
    assert network.trips.to_numpy().tolist() == [["1", "2", 7]]


def test_graphml_merges_a_two_way_road_but_not_two_carriageways():
    network, _ = read({"a.graphml": GRAPHML})
    assert rows(network, "one_way", "name", "vertices_y") == [
        ["a-b", False, "High St", None],
        ["a-b-2", True, None, [0.001]],
        ["b-a-2", True, None, [-0.001]],
    ]


def test_gmns_lengths_follow_the_map_where_the_stated_unit_cannot_be_right():
    network, report = read(
        {
            "config.csv": "dataset_name,long_length,speed,crs\nx,mile,mph,32633",
            "node.csv": f"node_id,x_coord,y_coord\n1,{EAST},{NORTH}\n2,{EAST + 300},{NORTH}",
            "link.csv": "link_id,from_node_id,to_node_id,directed,geometry_id,length,free_speed\n"
            "007,2,1,true,g,1000,25\n8,1,2,true,g,1000,25",
            "geometry.csv": f'geometry_id,geometry\ng,"LINESTRING({EAST} {NORTH},{EAST + 9} {NORTH + 9},'
            f'{EAST + 290} {NORTH},{EAST + 300} {NORTH})"',
        }
    )
    assert rows(network, "one_way", "vertices_x") == [["007", False, [EAST + 290, EAST + 9]]]
    assert network.links[["length_m", "time_s"]].iloc[0].tolist() == pytest.approx([304.8, 304.8 / 11.176])
    assert "lengths are in ft" in report.messages(Topic.ASSUMED)[0]


@pytest.mark.parametrize("crs", [UTM, "EPSG:4326", "EPSG:3857", "+proj=utm +zone=33 +datum=WGS84 +units=ft"])
def test_gis_lines_join_at_ends_tees_and_shared_vertices_in_metres_whatever_the_crs(tmp_path, crs):
    lines = {
        "main": [(0, 0), (300, 0), (600, 0), (1000, 0)],
        "tee": [(100, 0.3), (100, 200)],
        "cross": [(300, -100), (300, 0), (300, 100)],
        "flyover": [(600, -100), (600, 0), (600, 100)],
        "unmapped": [(800, -100), (800, 100)],
    }
    shapes = [shapely.LineString([(EAST + x, NORTH + y) for x, y in line]) for line in lines.values()]
    columns = {"id": list(lines), "oneway": ["no", "-1", "no", "no", "no"], "bridge": ["F", "F", "F", "T", "F"]}
    geopandas.GeoDataFrame(columns, geometry=shapes, crs=UTM).to_crs(crs).to_file(tmp_path / "x.gpkg")
    network, _ = read_network_files([tmp_path / "x.gpkg"], {}, LoadOptions())
    links = network.links.set_index("id")
    lengths = {"main:1": 100, "main:2": 200, "main:3": 700, "tee": 199.7, "cross:1": 100, "cross:2": 100}
    assert links["length_m"].to_dict() == pytest.approx(lengths | {"flyover": 200, "unmapped": 200}, rel=1e-3)
    assert links.loc["tee", "to_node"] == links.loc["main:1", "to_node"]
    assert links.loc["cross:1", "to_node"] == links.loc["main:2", "to_node"]


def test_places_snap_from_degrees_and_a_matrix_is_an_od_table(tmp_path):
    (tmp_path / "m.csv").write_text(",Alpha,Foxtrot\nAlpha,0,3\nFoxtrot,4,\n")
    files = {
        "l.csv": "from,to\nA,F",
        "n.csv": f"id,x,y\nA,{EAST},{NORTH}\nF,{EAST + 9000},{NORTH}",
        "p.csv": "name,lat,lon,population\nAlpha,45.153,15.001,10\nFoxtrot,45.153,15.11,20",
    }
    network, _ = read(files, crs=UTM, od=[tmp_path / "m.csv"])
    assert network.places[["id", "node", "weight"]].to_numpy().tolist() == [["Alpha", "A", 10], ["Foxtrot", "F", 20]]
    assert network.trips.to_numpy().tolist() == [["Alpha", "Foxtrot", 3], ["Foxtrot", "Alpha", 4]]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"od": "origin,destination,trips\nA,B,1\nA,Z,1"}, "od.csv row 3: unknown zone 'Z'; the places are A, B"),
        ({"routes": "route,places\nx,A;Q"}, "routes.csv row 2: unknown zone 'Q'"),
        ({"towns": "place,lon,lat,weight\nA,45.153,15.001,1"}, "towns.csv: latitude and longitude .* are swapped"),
        ({"towns": "place,lon,lat,weight\nA,25,60,1"}, "towns.csv and the roads do not overlap"),
        ({"roads": "from,to\nA,B\nA,Q"}, "roads.csv row 3: the table of nodes has no node 'Q'"),
        ({"roads": "id,from,to\n1,A,B\n1,A,C"}, "roads.csv row 3: the id '1' is used in roads.csv row 2"),
        ({"nodes": "id,x,y\n,15,46\nA,15,45"}, "nodes.csv row 2: the node has no id"),
        ({"roads": "from,to,length (rods)\nA,B,1"}, "gives length in 'rods'"),
    ],
)
def test_bad_tables_name_the_cause(files, message):
    with pytest.raises(InputError, match=message):
        six_towns(**files)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"l.csv": "from,to\nA,B", "n.csv": "id,x,y\nA,500,0\nB,900,0"}, "row 2: .* there is no CRS"),
        ({"l.csv": "from,to\nA,B", "n.csv": "id,lon,lat\nA,27.3,112.2\nB,27.4,112.3"}, "are swapped"),
        ({"a_net.tntp": TNTP[:-13]}, "has 7 links and holds 6"),
        ({"a.osm": OSM[:300]}, "cannot be read as OpenStreetMap"),
    ],
)
def test_bad_files_name_the_cause(files, message):
    with pytest.raises(InputError, match=message):
        read(files)


@pytest.mark.parametrize(
    ("path", "directions", "connectors", "trips"),
    [
        ("tntp/SiouxFalls", 76, 0, 360_600),
        ("tntp/Anaheim", 914, 66, 104_694.4),
        ("tntp/Anaheim/anaheim.geojson", 914, 0, 0),
        ("tntp/Chicago-Sketch", 2950, 387, 1_260_907.44),
        ("tntp/Sydney", 75_379, 3999, 0),
        ("gmns/Lima", 6095, 0, 0),
        ("graphml/piedmont.graphml", 945, 0, 0),
        ("osm/Helsinki.osm.pbf", 1153, 0, 0),
        ("osm/West-Oakland.osm", 58, 0, 0),
    ],
)
def test_public_networks_keep_every_direction(data, path, directions, connectors, trips):
    with opened_up([data / "roads" / path]) as files:
        network, _ = read_road_network(files)
    assert (2 - network.links["one_way"]).sum() == directions
    assert network.links["is_connector"].sum() == connectors
    assert network.trips["trips"].sum() == pytest.approx(trips)
    assert 15 < network.links["length_m"].median() < 6000
