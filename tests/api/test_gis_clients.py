"""OGC API Features, downloads and GeoJSON, as GDAL and dashboards read them."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor

import httpx
import pyogrio
import pytest

from cutset.services.loading import load_network
from cutset_loaders.water import read_water_network
from support.networks import inp_text

PLACES = "[COORDINATES]\nR 500000 4000000\nA 500100 4000000\nB 500200 4000000\nC 500300 4000000"


@pytest.fixture(scope="module")
def name(db, analyse, tmp_path_factory):
    """R-A-B-C from west to east, starting on the zone's central meridian at 87° west."""
    path = tmp_path_factory.mktemp("line") / "line.inp"
    path.write_text(inp_text(["R-A", "A-B", "B-C"], extra=PLACES))
    name = load_network(db, "a line", *read_water_network([path], crs="EPSG:32616")).name
    analyse("pipe-closure", name, duration_h=0, water_age=False)
    return name


@pytest.fixture(scope="module")
def gdal():
    """Calls GDAL in a process of its own. In this one, it would keep the interpreter's lock from the server."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        process.submit(os.putenv, "no_proxy", "127.0.0.1")
        yield lambda function, *arguments, **options: process.submit(function, *arguments, **options).result(60)


def test_gdal_reads_every_page_of_a_layer_with_its_results(address, name, gdal):
    source = f"OAPIF:{address}/ogc/a%20line"
    assert {"pipes", "nodes", "segments"} <= set(gdal(pyogrio.list_layers, source)[:, 0])
    pipes = gdal(pyogrio.read_dataframe, source, layer="pipes", PAGE_SIZE=2).set_index("id")
    assert pipes["closure_shortfall_ratio"].to_dict() == pytest.approx({"R-A": 1, "A-B": 2 / 3, "B-C": 1 / 3}, abs=1e-3)
    assert pipes["result_runs"].str.contains("pipe-closure=").all()
    assert pipes.geometry["R-A"].coords[0][0] == pytest.approx(-87)
    assert gdal(pyogrio.read_dataframe, source, layer="pipes", bbox=(-86.9975, 36, -86, 37))["id"].tolist() == ["B-C"]


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("nowhere", 404),
        ("a line/collections/roads/items", 404),
        ("a line/collections/pipes/items/nowhere", 404),
        ("a line/collections/pipes/items?limit=0", 400),
        ("a line/collections/pipes/items?bbox=1,2,3", 400),
        ("a line/collections/pipes/items/A-B", 200),
    ],
)
def test_a_wrong_request_gets_the_status_that_the_standard_gives(address, name, path, status):
    assert httpx.get(f"{address}/ogc/{path}", trust_env=False).status_code == status


@pytest.mark.parametrize("form", ["gpkg", "geojson"])
def test_gdal_opens_the_download_address(address, name, graphql, gdal, form):
    query = 'query($n: String!, $f: String!) { network(name: $n) { exportUrl(format: $f, layers: ["pipes"]) } }'
    path = httpx.URL(graphql(query, n=name, f=form)["network"]["exportUrl"]).raw_path.decode()
    assert sorted(gdal(pyogrio.read_dataframe, address + path)["id"]) == ["A-B", "B-C", "R-A"]


def test_graphql_gives_geometry_and_sorts_and_filters_a_result(db, name, graphql):
    query = """query($n: String!) {
        network(name: $n) { pipe(id: "R-A") { geometry } results { id analysis } }
        shutoff(network: $n, pipes: ["B-C"]) { geometry } }"""
    found = graphql(query, n=name)
    assert found["network"]["pipe"]["geometry"]["coordinates"][0][0] == pytest.approx(-87)
    assert "type" in found["shutoff"]["geometry"]
    run = next(run["id"] for run in found["network"]["results"] if run["analysis"] == "pipe-closure")
    rows = """query($id: String!) { run(id: $id) { result { ... on PipeClosureResult {
        pipes(where: {shortfallRatio: {atMost: 0.9}}, orderBy: SHORTFALL_RATIO) { items { pipe } } } } } }"""
    assert graphql(rows, id=run)["run"]["result"]["pipes"]["items"] == [{"pipe": "B-C"}, {"pipe": "A-B"}]


def test_the_change_feed_can_be_subscribed_to(client, load, name, graphql):
    query = 'subscription { changes(after: "0", network: "a line") { network } }'
    with client.websocket_connect("/graphql", subprotocols=["graphql-transport-ws"]) as socket:
        socket.send_json({"type": "connection_init"})
        socket.receive_json()
        socket.send_json({"type": "subscribe", "id": "1", "payload": {"query": query}})
        assert socket.receive_json()["payload"] == {"data": {"changes": {"network": name}}}
