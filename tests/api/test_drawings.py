"""A network's drawing in both its forms, the values that colour it, and the base map's settings and file."""

import base64
import gzip
import json
import struct

import numpy as np
import pytest
from starlette.testclient import TestClient

from cutset.api.app import create_app
from cutset.services import drawing, what_if
from cutset.services.drawing_files import as_arrays
from cutset.settings import Settings
from cutset.store import runs
from cutset.store.networks import find_network
from cutset.water.what_if.edits import SetValve
from cutset_loaders.errors import InputError
from support.base_maps import write_raster_archive
from support.mapping import in_street, street
from support.networks import build, town
from support.roads import six_towns

MOVED = """query($n: String!, $p: [[Float!]!]!) {
    network(name: $n) { drawing { onMap(points: $p) inNetwork(points: $p) } } }"""


@pytest.fixture(scope="module")
def name(load):
    return load(street())


def unpacked(response):
    """The header and the sections of a binary file, read as the manual describes it."""
    assert response.status_code == 200, response.text
    (length,) = struct.unpack_from("<I", response.content)
    header = json.loads(response.content[4 : 4 + length])
    body = response.content[4 + length :]
    return header, {name: body[start : start + size] for name, (start, size) in header["sections"].items()}


def points(section):
    return np.frombuffer(section, "<i4").reshape(-1, 2).cumsum(axis=0) / 1e7


def values(client, network, space, name, **more):
    """Each asset's value by its id."""
    drawn, sections = unpacked(client.get("/map/drawing", params={"network": network}))
    asked = {"network": network, "stamp": drawn["stamp"], "space": space, "name": name}
    header, found = unpacked(client.get("/map/values", params=asked | more))
    numbers = np.frombuffer(found["numbers"], "<f8")
    known = [None if np.isnan(n) else header["labels"][int(n)] if header["labels"] else n for n in numbers]
    return dict(zip(json.loads(sections["nodeIds" if space == "node" else "linkIds"]), known, strict=True))


def test_assets_without_coordinates_are_drawn_along_their_pipes_round_the_corner(client, name):
    header, sections = unpacked(client.get("/map/drawing", params={"network": name}))
    assert header["placement"] == "GEOGRAPHIC"
    expected = {
        "marks": [(110, 0), (200, 50), (350, 100)],
        "hydrants": [(225, 100)],
        "criticals": [(280, 100)],
        "bends": [(200, 0)],
    }
    for section, places in expected.items():
        assert points(sections[section]) == pytest.approx(np.array([in_street(*at) for at in places]), abs=1e-7)
    assert json.loads(sections["criticalIds"]) == ["clinic"]
    assert b"Test Clinic" not in b"".join(sections.values())


@pytest.mark.parametrize("network", [street, town, six_towns, lambda: build(["R-A", "A-B"], ["A-B@A"])])
def test_the_arrays_hold_what_the_graphql_field_does(db, client, graphql, load, network):
    name = load(network())
    response = client.get("/map/drawing", params={"network": name})
    header, sections = unpacked(response)
    text = graphql("query($n: String!) { network(name: $n) { drawing { data } } }", n=name)["network"]["drawing"][
        "data"
    ]
    data = json.loads(gzip.decompress(base64.b64decode(text)))
    for key in ("nodes", "bends", "marks", "bendCounts"):
        assert np.frombuffer(sections[key], "<i4").tolist() == data[key]
    assert np.frombuffer(sections["ends"], "<i4").cumsum().tolist() == data["ends"]
    assert json.loads(sections["linkIds"]) == data["linkIds"]
    # The server adds coordinates to the tables that it keeps for shut-offs. Reading everything gives the same.
    info = find_network(db, name)
    read_whole = gzip.decompress(as_arrays(drawing.draw(db, info), info.revision, info.stamp))
    # igraph shakes a layout at random.
    assert read_whole == response.content or header["placement"] == "LAYOUT"


def test_points_go_to_the_map_and_back(graphql, load, name):
    def moved(network, *given):
        return graphql(MOVED, n=network, p=given)["network"]["drawing"]

    assert moved(name, [500_100, 4_000_000], [1e30, 0])["onMap"] == [pytest.approx(in_street(100, 0)), None]
    assert moved(name, in_street(100, 0))["inNetwork"] == [pytest.approx([500_100, 4_000_000])]
    plane = load(town())
    assert moved(plane, [40, 10])["onMap"] == [pytest.approx([0.1, 0.025])]
    assert moved(plane, [0.1, 0.025])["inNetwork"] == [pytest.approx([40, 10])]
    assert moved(load(build(["R-A"])), [1, 2]) == {"onMap": [None], "inNetwork": [None]}
    assert "pair of x and y" in graphql(MOVED, n=name, p=[[1]], errors=True)[0]["message"]


def test_values_follow_the_drawing_and_the_latest_run(db, client, analyse, load):
    name = load(street())
    assert values(client, name, "link", "diameterMm") == {"A-B": 304.8, "B-C": 152.4, "C-T": 101.6, "lift": None}
    assert values(client, name, "link", "kind")["lift"] == "pump"
    assert set(values(client, name, "node", "minPressureM").values()) == {None}
    table = analyse("hydraulics", name).tables["nodes"].set_index("node")["min_pressure_m"]
    on_assets = values(client, name, "node", "minPressureM")
    assert [on_assets[node] for node in "ABC"] == table[list("ABC")].tolist()
    run = runs.on_assets(db, name)["hydraulics"].id
    assert values(client, name, "node", "minPressureM", run=run, table="nodes") == on_assets


def test_values_for_an_outdated_drawing_or_an_unknown_measure_are_refused(db, client, load):
    name = load(town())
    asked = {"network": name, "stamp": find_network(db, name).stamp, "space": "link", "name": "lengthM"}
    for change, status, cause in [
        ({"name": "nothing"}, 400, "no measure 'nothing'"),
        ({"space": "customer", "name": "phone"}, 400, "no measure 'phone'"),
        ({"stamp": ""}, 400, "needs the argument stamp"),
        ({"network": "nowhere"}, 404, "no network is named"),
    ]:
        response = client.get("/map/values", params=asked | change)
        assert response.status_code == status
        assert cause in response.json()["errors"][0]["message"]
    what_if.edit(db, name, [SetValve(id="R-A@R", broken=True)])
    assert client.get("/map/values", params=asked).status_code == 409


def serving(db, pool, base_map):
    return TestClient(create_app(db, pool, Settings.from_environment({"CUTSET_BASE_MAP": str(base_map)}).api))


@pytest.mark.parametrize(
    ("setting", "host"),
    [("", "https://tile.openstreetmap.org"), ("http://127.0.0.1:9/{z}/{x}/{y}", "http://127.0.0.1:9"), ("none", None)],
)
def test_the_page_may_ask_only_the_tile_server_that_is_offered(db, pool, setting, host):
    response = serving(db, pool, setting).get("/map/base")
    allowed = {word.rstrip(";") for word in response.headers["content-security-policy"].split() if "://" in word}
    assert allowed == ({host} if host else set())
    assert response.json()["tiles"].startswith(host) if host else response.json() is None
    assert "geolocation=(self)" in response.headers["permissions-policy"]


def test_a_base_map_file_is_served_in_ranges_and_no_other_host_is_allowed(db, pool, client, tmp_path):
    path = write_raster_archive(tmp_path / "town.pmtiles", "red")
    response = serving(db, pool, path).get("/map/base.pmtiles", headers={"range": "bytes=100-199"})
    assert response.status_code == 206
    assert response.content == path.read_bytes()[100:200]
    assert "://" not in response.headers["content-security-policy"]
    assert client.get("/map/base.pmtiles").status_code == 404


def test_a_base_map_that_cannot_work_is_refused_at_the_start(db, pool, tmp_path):
    (tmp_path / "text.pmtiles").write_text("not tiles" * 20)
    for setting, cause in [
        (tmp_path / "missing.pmtiles", "cannot read"),
        (tmp_path / "text.pmtiles", "no PMTiles file"),
        ("tiles.mbtiles", "the path of a .pmtiles file"),
    ]:
        with pytest.raises(InputError, match=cause):
            serving(db, pool, setting)
