"""Files out, files in through the API, and the notebook client."""

import io

import geopandas
import openpyxl
import pandas as pd
import pytest
import wntr

from cutset.client import ApiError, Client
from cutset.demo.examples import example_path
from cutset.services.exports import export
from cutset.services.upserts import upsert
from cutset.store.py2neo import subgraph
from cutset_loaders.assets.records import read_records, submitted
from cutset_loaders.loading import LoadOptions, read_network_files
from cutset_loaders.report import Report
from support.layers import save, utility
from support.networks import inp_text, town
from support.roads import EAST, NORTH, UTM, six_towns, write_raster

FORMULA = '=HYPERLINK("x")'


@pytest.fixture(scope="module")
def name(db, load, analyse, tmp_path_factory):
    name = load(read_network_files([save(utility(), tmp_path_factory.mktemp("gis") / "u.gpkg")], {}, LoadOptions())[0])
    rows = [
        {
            "id": "WM 7",
            "asset": "007",
            "material": FORMULA,
            "install_year": 1930,
            "extra": {"+note": "-2+3", "FID": "x"},
        },
        {"id": "@V", "asset": "V3", "broken": True},
    ]
    upsert(db, name, [submitted("", row) for row in rows])
    analyse("valve-connectivity", name)
    return name


@pytest.mark.parametrize("form", ["csv", "xlsx", "geojson", "gpkg", "parquet"])
def test_assets_come_out_with_their_results_and_extra_columns(db, name, tmp_path, form):
    export(db, name, path := tmp_path / f"out.{form}", form)
    table = {
        "csv": lambda: pd.read_csv(path, dtype={"id": str}, keep_default_na=False, na_values=[""]),
        "xlsx": lambda: pd.concat(pd.read_excel(path, sheet_name=None).values()),
        "gpkg": lambda: pd.concat(
            geopandas.read_file(path, layer=layer) for layer in ("pipes", "valves", "nodes", "segments")
        ),
        "geojson": lambda: geopandas.read_file(io.BytesIO(path.read_bytes())).to_crs(UTM),
        "parquet": lambda: geopandas.read_parquet(path),
    }[form]().set_index(["kind", "id"])
    assert (len(table.loc["pipe"]), len(table.loc["valve"]), len(table.loc["segment"])) == (10, 4, 7)
    assert table["vcci_customers"]["valve", "V2"] == 1
    guard = "'" if form == "csv" else ""
    assert table.loc[("pipe", "007:1"), ["material", f"{guard}+note", "extra_FID"]].tolist() == [
        guard + FORMULA,
        f"{guard}-2+3",
        "x",
    ]
    if form == "xlsx":
        assert "f" not in {cell.data_type for sheet in openpyxl.load_workbook(path) for row in sheet for cell in row}
    elif form != "csv":
        assert table.geometry["pipe", "007:1"].bounds == pytest.approx((EAST, NORTH, EAST + 100, NORTH), abs=0.01)


def test_the_work_list_uses_the_utilitys_own_ids_and_reads_back_in(db, name, tmp_path):
    export(db, name, path := tmp_path / "work.csv", "csv", ["worklist"])
    work = pd.read_csv(path, dtype={"id": str}).groupby("action").first()
    assert work["id"].to_dict() == {"repair valve": "'@V", "service valve": "V2", "replace pipe": "WM 7"}
    assert work.loc["replace pipe", ["network_ids", "length_m"]].tolist() == [
        "007:1;007:2;007:3;007:4",
        pytest.approx(300, abs=1),
    ]
    assert read_records(path, Report())[0].id == "@V"


def test_the_work_list_follows_the_plans_and_says_when_they_are_stale(db, load, analyse, tmp_path):
    name = load(town())
    valves = analyse("valve-maintenance", name, budget=2).tables["valves"]
    plans = (
        analyse("pipe-replacement", name, budget=[100, 200])
        .tables["plans"]
        .query("budget == 200 and model == 'segment'")
    )
    assert export(db, name, path := tmp_path / "work.parquet", "parquet", ["worklist"]) == []
    assert list(pd.read_parquet(path)["id"]) == [*valves["valve"][:2], *plans["pipe"]]
    upsert(db, name, [submitted("", {"id": "D-E", "install_year": 1930})])
    assert "run it again" in export(db, name, path, "parquet", ["worklist"])[0]


LOAD = """mutation($n: String!, $f: [String!]!, $v: [String!], $replace: Boolean! = false) {
  loadNetwork(name: $n, files: $f, valves: $v, replace: $replace) { revision counts loadReport { topic } } }"""


def test_uploads_load_and_a_bad_one_changes_nothing(graphql, upload):
    model, valves = upload("../../m.inp", inp_text(["R-A", "A-B"])), upload("v.csv", "link,node\nA-B,A\nA-B,R")
    loaded = graphql(LOAD, n="uploaded", f=[model], v=[valves])["loadNetwork"]
    assert (loaded["counts"]["segment"], loaded["loadReport"][0]) == (2, {"topic": "misfit"})
    assert graphql(LOAD, errors=True, n="uploaded", f=[model])[0]["extensions"]["code"] == "CONFLICT"
    errors = graphql(LOAD, errors=True, n="uploaded", f=[upload("bad.inp", "[PIPES]\nP A B")], replace=True)
    assert errors[0]["message"].startswith("bad.inp line 2")
    assert graphql('{ network(name: "uploaded") { revision } }')["network"]["revision"] == 1


def test_a_hazard_map_can_be_uploaded(graphql, load, upload, tmp_path):
    write_raster(path := tmp_path / "pga.tif", [[0.25]], cell=1000, west=-500, north=500)
    query = """mutation($n: String!, $f: String) {
        storeHazard(network: $n, pga: $f, crs: "EPSG:32633") { pipe(id: "A-B") { pgaG } } }"""
    assert graphql(query, n=load(town()), f=upload("pga.tif", path.read_bytes()))["storeHazard"]["pipe"] == {
        "pgaG": 0.25
    }


def test_the_client_trades_in_dataframes_and_wntr_models(address):
    model = wntr.network.WaterNetworkModel(str(example_path("Net1")))
    valves = wntr.network.generate_valve_layer(model, "strategic", 1, seed=1)
    with Client(address) as cutset:
        assert cutset.load_wntr("notebook", model, valves, crs=UTM).counts["valve"] == len(valves)
        run = cutset.run("segments", "notebook", tanks_are_sources=False)
        segments = wntr.metrics.valve_segments(model.to_graph(), valves)[2]
        assert run.summary["segments"] == len(cutset.table(run, "segments")) == len(segments)
        pipes = cutset.geo("notebook", "pipes")
        assert (pipes.crs, set(pipes.geom_type), len(pipes)) == (UTM, {"LineString"}, 13)
        assert cutset.shutoff("notebook", "110").drained.pipe_ids
        done = cutset.upsert("notebook", pd.DataFrame({"pipe": ["10", "11"], "material": ["PE", "CI"], "Crew": "a"}))
        assert (done.counts["created"], list(done.rows["id"])) == (2, ["10", "11"])
        assert cutset.assets("notebook", "pipes").set_index("id").loc["11", ["material", "Crew"]].tolist() == [
            "CI",
            "a",
        ]
        back = cutset.to_wntr("notebook")
        assert back.query_link_attribute("length").to_dict() == pytest.approx(
            model.query_link_attribute("length").to_dict()
        )
        assert [change.type for change in cutset.changes(network="notebook")][-1] == "records_upserted"
        assert "notebook" in [network.name for network in cutset.networks()]
        with pytest.raises(ApiError, match="no pipe 'x'") as refusal:
            cutset.shutoff("notebook", ["x"])
        assert refusal.value.code == "NOT_FOUND"


def test_the_client_uploads_a_runs_files_and_its_raster_can_be_had(address, load, graphql, client, tmp_path):
    write_raster(path := tmp_path / "s.tif", [[0.2, 0.7]], cell=30_000, north=NORTH + 9000)
    with Client(address) as cutset:
        run = cutset.run("landslide-susceptibility", load(six_towns()), raster=path)
    found = graphql("query($id: String!) { run(id: $id) { files { url } mapImage { dataUrl bounds } } }", id=run.id)[
        "run"
    ]
    assert client.get(found["files"][0]["url"]).content.startswith(b"II*")
    assert found["mapImage"]["bounds"] == pytest.approx([15, 44.96, 15.76, 45.23], abs=0.02)


def test_a_py2neo_subgraph_from_the_real_server(load, settings):
    graph = subgraph(name := load(town()), settings)
    (pipe,) = [node for node in graph.nodes if node.has_label("Pipe") and node["id"] == "C-D"]
    ends = {type(r).__name__: r.end_node["id"] for r in graph.relationships if r.start_node == pipe}
    assert (ends["FROM"], ends["TO"], pipe["network"], len(graph.nodes)) == ("C", "D", name, 6 + 6 + 8 + 8)
    assert pipe.graph.nodes.match("Pipe", network=name, id="C-D").first() == pipe
