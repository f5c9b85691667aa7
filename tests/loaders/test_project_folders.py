"""Folders and zip files that hold more than a network, and the choice of its kind."""

import json
import shutil
from pathlib import Path

import pytest

from cutset_loaders.errors import InputError
from cutset_loaders.files.archives import opened_up
from cutset_loaders.files.input_file import InputFile
from cutset_loaders.loading import Load, LoadOptions, NetworkKind, read_network_files
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report, Topic
from cutset_loaders.tables.reader import read_table
from support.folders import CASES
from support.roads import OSM

INP = "[JUNCTIONS]\nJ 0 1\n[RESERVOIRS]\nR 50\n[PIPES]\nP R J 100 200 100\n"
STRAYS = {
    "settings.ini": "a=1",
    "notes.txt": "notes",
    "plan.pdf": "%PDF",
    "project.qgz": "PK",
    ".~lock.link.csv#": "lock",
    "~$budget.xlsx": "lock",
    "photo.JPG": "picture",
    "dem.tif": "II*",
    "staff.csv": "name,phone\nCustomer 1,555",
    "pyproject.toml": "[tool.black]\nline-length = 1",
    "package.json": '{"name": "x"}',
    "old.xlsx": "PK\x03\x04 broken",
    "parcels.dbf": "alone",
    "whatever.xyz": "?",
}


def read(*paths, roles=None, **options):
    with opened_up(paths) as files:
        return read_network_files(files, roles or {}, LoadOptions(**options))


def fill(folder, files):
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def layer(kind="LineString", count=1, **properties):
    coordinates = [[8, 47], [8.001, 47]] if kind == "LineString" else [8, 47]
    feature = {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}
    return json.dumps({"type": "FeatureCollection", "features": [feature] * count})


def said(report):
    return "\n".join(finding.message for finding in report.findings)


def test_a_stray_file_in_a_folder_is_listed_as_ignored():
    network, report = read(CASES / "roads/stray-file-in-folder")
    assert list(network.links["id"]) == ["1"]
    assert "projects and settings of other programs: settings.ini" in report.messages(Topic.IGNORED)


@pytest.mark.parametrize("is_zipped", [False, True])
@pytest.mark.parametrize(("files", "links"), [({"town.inp": INP}, 1), ({"town.osm": OSM}, 4)])
def test_every_stray_file_is_named_and_the_network_loads(tmp_path, files, links, is_zipped):
    folder = fill(tmp_path / "project", files | STRAYS)
    network, report = read(Path(shutil.make_archive(tmp_path / "all", "zip", folder)) if is_zipped else folder)
    assert len(network.links) == links
    assert [name for name in STRAYS if name not in said(report)] == []


@pytest.mark.parametrize("name", ["settings.ini", "package.json", "old.xlsx"])
def test_a_named_file_that_cannot_be_read_is_an_error(tmp_path, name):
    fill(tmp_path, {"town.inp": INP} | STRAYS)
    with pytest.raises(InputError):
        read(tmp_path / "town.inp", tmp_path / name)


def test_a_broken_file_that_is_named_as_part_of_the_network_stops_the_load(tmp_path):
    with pytest.raises(InputError, match=r"valves\.geojson is not JSON"):
        read(fill(tmp_path, {"town.inp": INP, "valves.geojson": '{"features": ['}))


def test_a_failure_names_the_broken_file_that_was_left_out(tmp_path):
    files = {"export.geojson": '{"features": [', "valves.geojson": layer("Point", id=1)}
    with pytest.raises(InputError, match=r"holds the pipes.*export\.geojson is not JSON"):
        read(fill(tmp_path, files))


def test_a_table_that_broke_off_is_not_taken_as_whole_by_a_second_reader(tmp_path):
    fill(tmp_path, {"a.csv": "pipe,node\n" + "P,J\n" * 30 + 'P,"' + "x" * 200_000})
    file = InputFile(tmp_path / "a.csv")
    for _ in range(2):
        with pytest.raises(InputError, match="row 32"):
            read_table(file, {"link": ("pipe",)}, Report(), complete=bool, needs="a pipe")


def test_a_file_that_is_given_in_a_role_is_not_read_from_its_folder_too(tmp_path):
    fill(tmp_path, {"links.csv": "from,to,length\nA,B,100", "od.csv": "origin,destination,trips\nA,B,7"})
    network, _ = read(tmp_path, roles={"od": [tmp_path / "od.csv"]})
    assert network.trips["trips"].tolist() == [7]


def test_a_road_project_names_the_layers_and_tables_that_it_leaves(tmp_path):
    others = {
        "rivers.geojson": layer(fclass="river"),
        "utilities.geojson": layer(id=1),
        "signs.geojson": layer("Point", id=1),
        "flood_zones.geojson": layer("Point", id=1),
        "closures.csv": "from,to\n2024-01-01,2024-02-01",
        "trucks.csv": "id,weight\nT1,12",
    }
    files = {"streets.geojson": layer(id="High St"), "towns.geojson": layer("Point", name="Town A")}
    network, report = read(fill(tmp_path, files | others))
    assert (list(network.links["id"]), list(network.places["id"])) == (["High St"], ["Town A"])
    assert [name for name in others if name not in "".join(report.messages(Topic.IGNORED))] == []


def test_a_gmns_folder_with_results_beside_its_links(tmp_path):
    shutil.copytree(CASES / "roads/gmns-zone-ids", tmp_path, dirs_exist_ok=True)
    others = {
        "link_performance.csv": "link_id,from_node_id,to_node_id,volume,speed\nA,1,2,5,30",
        "movement.csv": "mvmt_id,node_id,x_coord,y_coord\n1,2,8.01,47.001\n2,2,8.02,47.001",
        "map.osm": OSM,
    }
    network, report = read(fill(tmp_path, others))
    assert list(network.links["id"]) == ["A", "B", "C"]
    assert [name for name in others if name not in said(report)] == []


def test_roads_beside_mains_and_valves_are_a_water_network():
    network, report = read(CASES / "gis/project-folder")
    assert isinstance(network, WaterNetwork)
    assert "is a guess" not in said(report)


def test_a_kind_that_is_a_guess_says_so():
    _, report = read(CASES / "roads/road-layer-read-as-water")
    assert "is a guess" in report.messages(Topic.ATTENTION)[0]
    assert "--kind road" in report.messages(Topic.ATTENTION)[0]
    assert "is a guess" not in said(read(CASES / "roads/road-layer-read-as-water", kind="road")[1])


@pytest.mark.parametrize(
    ("files", "kind", "is_guess"),
    [
        ({"main_roads.geojson": layer()}, NetworkKind.ROAD, False),
        ({"Straßen.geojson": layer()}, NetworkKind.ROAD, False),
        ({"broadway_pipes.geojson": layer()}, NetworkKind.WATER, False),
        ({"high_street.geojson": layer(diameter=100)}, NetworkKind.WATER, False),
        ({"x.geojson": layer(count=2000, highway="primary")}, NetworkKind.ROAD, False),
        ({"x.geojson": layer(count=2000, diameter=100)}, NetworkKind.WATER, False),
        ({"a.osm": OSM, "waterways.geojson": layer(fclass="river")}, NetworkKind.ROAD, False),
        ({"a.osm": OSM, "town.inp": INP}, NetworkKind.WATER, False),
        ({"roads.geojson": layer(), "culverts.geojson": layer(diameter=600)}, NetworkKind.ROAD, True),
        ({"roads.geojson": layer(), "mains.geojson": layer()}, NetworkKind.WATER, True),
        ({"links.csv": "from,to,length,diameter\nA,B,1,100"}, NetworkKind.ROAD, True),
    ],
)
def test_the_kind_follows_the_evidence_of_all_layers(tmp_path, files, kind, is_guess):
    with opened_up([fill(tmp_path, files)]) as found:
        load = Load(found, {}, LoadOptions())
    assert load.kind == kind
    assert ("is a guess" in said(load.about_files)) == is_guess


@pytest.mark.parametrize(
    ("file", "option", "value"),
    [
        ("town.inp", "road_classes", "primary"),
        ("town.inp", "time_unit", "h"),
        ("town.inp", "tolerance_m", 2),
        ("town.inp", "join_crossings", True),
        ("town.inp", "seed", 3),
        ("town.inp", "encoding", "gbk"),
        ("mains.geojson", "valve_links", "TCV"),
        ("mains.geojson", "crs", "EPSG:32616"),
        ("town.osm", "generate_valves", "n"),
        ("town.osm", "crs", "EPSG:32616"),
    ],
)
def test_an_option_without_effect_says_so(tmp_path, file, option, value):
    fill(tmp_path, {"town.inp": INP, "town.osm": OSM, "mains.geojson": layer()})
    _, report = read(tmp_path / file, **{option: value})
    assert said(report).count(f"--{option.replace('_', '-')} has no effect") == 1


def test_options_that_have_an_effect_are_not_named(tmp_path):
    options = {"generate_valves": "n", "seed": 3, "valve_links": "none", "crs": "EPSG:32616"}
    assert "no effect" not in said(read(fill(tmp_path, {"town.inp": INP}), **options)[1])


def test_an_uploaded_zip_of_a_project_loads(tmp_path, upload, graphql):
    strays = {name: text for name, text in STRAYS.items() if name != "dem.tif"}
    archive = Path(shutil.make_archive(tmp_path / "all", "zip", fill(tmp_path / "project", {"a.osm": OSM} | strays)))
    query = 'mutation($f: [String!]!) { loadNetwork(name: "zipped", files: $f) { roads { totalCount } } }'
    assert graphql(query, f=[upload(archive.name, archive.read_bytes())])["loadNetwork"]["roads"]["totalCount"] == 4
