"""Footprints over roads and pipes."""

import json

import geopandas as gpd
import numpy as np
import pytest
import shapely

from cutset.roads.landslides.analyses.vector_factors import vector_factor
from cutset_loaders.gis.layers import read_layers
from cutset_loaders.gis.rasters import bands_of
from cutset_loaders.report import Report
from cutset_loaders.water import read_water_network
from support.folders import CASES
from support.networks import example, inp_text

FLOOD = CASES / "roads" / "flood-depth"
TUNNEL = CASES / "roads" / "tunnel-under-slide"
UTM = "EPSG:32616"
PLACES = "[COORDINATES]\nR 500000 4000000\nA 500100 4000000\nB 500200 4000000\nC 500300 4000000"


def box(west, east):
    return shapely.box(500_000 + west, 3_999_990, 500_000 + east, 4_000_010)


def saved(path, shapes, crs="EPSG:4326", **columns):
    gpd.GeoDataFrame(columns, geometry=shapes, crs=UTM).to_crs(crs).to_file(path)
    return str(path)


@pytest.fixture(scope="module")
def street(load, tmp_path_factory):
    """R-A-B-C in a line, with valves at 50, 130, 160 and 250 m, and a closed one on a way round from R to C."""
    folder = tmp_path_factory.mktemp("street")
    (folder / "a.inp").write_text(
        inp_text(["R-A", "A-B", "B-C", "R-C"], extra=f"{PLACES}\n[VERTICES]\nR-C 500150 4001000")
    )
    valves = "id,link,along_m,position\nV50,R-A,50,\nV130,A-B,30,\nV160,A-B,60,\nV250,B-C,50,\nBV,R-C,100,closed"
    (folder / "valves.csv").write_text(valves)
    return load(read_water_network([folder / "a.inp"], valves=[folder / "valves.csv"], crs=UTM)[0])


def test_each_footprint_alone_and_all_together(street, analyse, tmp_path):
    slides = saved(
        tmp_path / "slides.gpkg", [box(140, 150), box(145, 170), box(900, 950)], name=["small", "wide", "far"]
    )
    result = analyse("exposure", street, footprints=slides)
    assert result.tables["links"].to_numpy().tolist() == [["A-B", pytest.approx(30, abs=0.01), 2, "pipe"]]
    alone = result.tables["footprints"].set_index("footprint")
    assert alone["valves_out_of_reach"].to_dict() == {"small": 0, "wide": 1}
    assert (result.summary["footprints"], result.summary["lost_demand_lps"]) == (3, 2)
    effects = result.tables["affected"].set_index("valve")["effect"].to_dict()
    assert effects == {"V130": "close", "V250": "optional", "V160": "out of reach"}


def test_a_valve_in_the_flood_is_neither_closed_nor_opened(street, graphql, cutset, tmp_path):
    query = (
        "query($n: String!, $a: JSON) { shutoff(network: $n, within: $a) { valvesToClose { id } valvesToOpen { id } } }"
    )

    def asked(*shapes):
        area = json.loads(gpd.GeoSeries(shapes, crs=UTM).to_crs(4326).to_json())
        return [[valve["id"] for valve in valves] for valves in graphql(query, n=street, a=area)["shutoff"].values()]

    assert asked(box(120, 140)) == [["V50", "V160"], ["BV"]]
    assert asked(box(120, 140), box(299, 301))[1] == []
    flood = saved(tmp_path / "flood.geojson", [box(120, 140)])
    assert "Out of reach, and so not turned: V130" in cutset("shutoff", street, "--within", flood, "--json").stdout
    far = saved(tmp_path / "far.geojson", [box(900, 950)])
    assert "no footprint touches the network" in cutset("shutoff", street, "--within", far, code=1).stderr


def test_roads_close_over_a_depth_or_inside_a_polygon(cutset, analyse):
    cutset("load", FLOOD / "roads.geojson", "--name", "flooded")

    def hit(file, **options):
        return sorted(analyse("exposure", "flooded", footprints=str(FLOOD / file), **options).tables["links"]["link"])

    assert hit("depth.tif", threshold=0.3) == ["R0", "R1"]
    assert (hit("extent.geojson"), hit("depth.tif", threshold=1.2)) == (["R0"], ["R1"])
    assert hit("depth.tif", threshold=3) == []
    answer = json.loads(cutset("closure", "flooded", "--within", FLOOD / "depth.tif", "--json").stdout)
    assert [row["road"] for row in answer["detours"]] == ["R0", "R1"]


def test_a_tunnel_can_be_spared_or_scored_at_its_portals(cutset, analyse):
    cutset("load", TUNNEL / "roads.geojson", "--name", "tunnel")
    slides = str(TUNNEL / "slides.asc")
    for options, expected in (({}, 0.9), ({"tunnel_portals": True}, 0.1), ({"spare_tunnels": True}, 0)):
        roads = analyse("landslide-susceptibility", "tunnel", raster=slides, raster_crs=UTM, **options).tables["roads"]
        assert roads.set_index("road")["susceptibility"].to_dict() == pytest.approx({"TUNNEL": expected, "VALLEY": 0.3})
        result = analyse("exposure", "tunnel", footprints=slides, footprints_crs=UTM, threshold=0.5, **options)
        assert result.summary["links_hit"] == (not options)


def test_polygons_become_classes_and_lines_distances(cutset, analyse, tmp_path):
    grid = bands_of(TUNNEL / "slides.asc", UTM)[0].grid
    faults = saved(tmp_path / "faults.gpkg", [shapely.LineString([(499_000, 3_990_000), (499_000, 4_010_000)])])
    distances_m = vector_factor(read_layers(tmp_path / "faults.gpkg", Report())[0], grid, None, []).cells
    assert distances_m[0] == pytest.approx(1000 + (np.arange(grid.width) + 0.5) * grid.cell_m[0], abs=0.5)
    halves = [shapely.box(west, 3_999_000, west + 500, 4_001_000) for west in (500_000, 500_500)]
    rocks = saved(tmp_path / "rocks.gpkg", halves, rock=["shale", "granite"])
    slides = saved(tmp_path / "slides.gpkg", shapely.points([(500_050 + 100 * n, 4_000_150) for n in range(5)]))
    cutset("load", TUNNEL / "roads.geojson", "--name", "rocks")
    factors = [str(TUNNEL / "slides.asc"), rocks, faults]
    result = analyse("landslide-susceptibility", "rocks", inventory=slides, factor=factors, raster_crs=UTM, folds=2)
    classes = result.tables["classes"].set_index(["factor", "class_name"])["landslide_cells"]
    assert classes["rocks"].to_dict() == {"granite": 0, "shale": 5}
    assert classes["distance to faults"].sum() == 5


def test_the_landslides_over_ky10(data, load, analyse):
    slides = data / "landslides" / "ky10" / "ky10_landslide_data.geojson"
    result = analyse("exposure", load(example("ky10", crs="EPSG:3089", generate_valves="n-1")), footprints=str(slides))
    assert (result.summary["pipes_hit"], result.summary["footprints_that_hit"]) == (79, 128)
