import math
from dataclasses import replace

import geopandas
import numpy as np
import pytest
import rasterio
import shapely

from cutset_loaders.assets.hazard import with_polygons, with_raster
from cutset_loaders.errors import CutsetError, InputError
from cutset_loaders.report import Report, Topic
from cutset_loaders.water import read_water_network
from support.networks import build, inp_text

UTM = "EPSG:32616"
PIPES = [("R-A", "1000 150 120"), ("A-B", "3000 150 120")]
# The zone's central meridian, 87 degrees west, is at 500,000.
PLACES = "[COORDINATES]\nR 498000 4200000\nA 499000 4200000\nB 501500 4200000"


def town(crs=UTM):
    return replace(build(PIPES, extra=PLACES), crs=crs)


def raster(folder, west, east, *, crs="EPSG:4326", origin=(-88, 39), nodata=None):
    """Two cells that meet at 87 degrees west."""
    grid = {"width": 2, "height": 1, "transform": rasterio.Affine(1, 0, origin[0], 0, -2, origin[1])}
    with rasterio.open(
        folder / "shake.tif", "w", "GTiff", count=1, dtype="float32", crs=crs, nodata=nodata, **grid
    ) as file:
        file.write(np.array([[[west, east]]], dtype="float32"))
    return folder / "shake.tif"


def polygons(path, field, crs=UTM):
    boxes = [shapely.box(499100, 4199000, 500000, 4201000), shapely.box(500000, 4199000, 503000, 4201000)]
    geopandas.GeoDataFrame({field: ["partial", "Total"], "note": 1}, geometry=boxes, crs=UTM).to_crs(crs).to_file(path)
    return path


@pytest.mark.parametrize(
    ("units", "west", "east"),
    [("g", 0.2, 0.4), ("percent-g", 20, 40), ("gal", 196, 392), ("ln-g", *np.log([0.2, 0.4]))],
)
def test_a_raster_in_another_crs_is_sampled_along_each_pipe(units, west, east, tmp_path):
    network = with_raster(town(), "pga_g", raster(tmp_path, west, east), units)
    assert network.nodes["pga_g"].tolist() == pytest.approx([0.2, 0.4, 0.2])
    assert network.links["pga_g"].tolist() == pytest.approx([0.2, 0.32])


@pytest.mark.parametrize(
    ("crs", "values", "options", "message"),
    [
        (None, (0.2, 0.4), {}, "the network has no CRS"),
        ("Mars", (0.2, 0.4), {}, "not a known CRS"),
        (UTM, (0.2, 0.4), {"crs": None}, "shake.tif has no CRS"),
        (UTM, (0.2, 0.4), {"origin": (10, 50)}, "no value at the whole network"),
        (UTM, (0.2, -9), {"nodata": -9}, "no value at B"),
        (UTM, (20, 40), {}, r"looks like %g \(0.4 g\).*--pga-units"),
    ],
)
def test_a_raster_that_does_not_fit_is_refused_with_the_cause(crs, values, options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        with_raster(town(crs), "pga_g", raster(tmp_path, *values, **options), "g")


@pytest.mark.parametrize(
    ("file", "field"), [("zones.gpkg", "Liquefaction"), ("zones.shp", "LIQUEFACTI"), ("z.geojson", "liquefaction")]
)
def test_a_pipe_takes_the_polygon_that_holds_most_of_it(file, field, tmp_path):
    report = Report()
    network = with_polygons(town(), "liquefaction", polygons(tmp_path / file, field, "EPSG:4326"), report)
    assert network.links["liquefaction"].tolist() == [None, "Total"]
    assert report.messages(Topic.ASSUMED)[0].startswith("1 pipes lie outside")


def test_the_band_of_a_raster_with_several_is_found_by_its_name(tmp_path):
    with rasterio.open(raster(tmp_path, 0, 0)) as single:
        profile = single.profile | {"count": 2}
    with rasterio.open(tmp_path / "bands.tif", "w", **profile) as file:
        file.write(np.array([[[7, 7]], [[0.3, 0.3]]], dtype="float32"))
        file.descriptions = ("MMI", "PGA")
    assert with_raster(town(), "pga_g", tmp_path / "bands.tif", "g").links["pga_g"].tolist() == pytest.approx([0.3] * 2)
    with pytest.raises(InputError, match="none is named PGV"):
        with_raster(town(), "pgv_cm_s", tmp_path / "bands.tif", "cm-s")


def test_a_layer_that_does_not_fit_is_refused_with_the_cause(tmp_path):
    path = polygons(tmp_path / "zones.shp", "ground")
    with pytest.raises(InputError, match="needs a field named material; it has ground, note"):
        with_polygons(town(), "material", path, Report())
    with pytest.raises(InputError, match="no polygon"):
        with_polygons(town("EPSG:32617"), "ground", path, Report())
    path.with_suffix(".prj").unlink()
    with pytest.raises(InputError, match="has no CRS"):
        with_polygons(town(), "ground", path, Report())


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("first", ["NaN", "null"])
def test_a_damaged_polygon_is_refused(first, tmp_path):
    geometry = f'{{"type": "Polygon", "coordinates": [[[{first}, 0], [1, 0], [1, 1], [0, 0]]]}}'
    (tmp_path / "z.geojson").write_text(
        f'{{"type": "Feature", "properties": {{"ground": "hill"}}, "geometry": {geometry}}}'
    )
    with pytest.raises(InputError, match=r"z\.geojson (cannot be read|has no feature)"):
        with_polygons(town(), "ground", tmp_path / "z.geojson", Report())


def test_ground_and_floor_area_come_from_tables_too(tmp_path):
    files = {"net.inp": inp_text(PIPES), "a.csv": "Pipe,Ground\nA-B,terrace", "b.csv": "Node;Floor area (m²)\nB;1500,5"}
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    network, _ = read_water_network([tmp_path / name for name in files])
    assert (network.links["ground"][1], network.nodes["floor_area_m2"][1]) == ("terrace", 1500.5)


def test_stored_maps_drive_the_earthquake(load, analyse, cutset, tmp_path):
    name = load(town(None))

    def probability(shaking):
        pipes = analyse("earthquake", name, shaking=shaking, trials=2, hours=1).tables["pipes"]
        return pipes.set_index("pipe")["damage_probability"]["A-B"]

    with pytest.raises(CutsetError, match="cutset hazard --pga"):
        probability("pga-map")
    (tmp_path / "v").mkdir()
    maps = ("--pga", raster(tmp_path, 0.3, 0.3), "--pgv", raster(tmp_path / "v", 40, 40))
    cutset("hazard", name, *maps, "--liquefaction", polygons(tmp_path / "z.gpkg", "liquefaction"), "--crs", UTM)
    assert probability("pga-map") == pytest.approx(1 - math.exp(-3 * 0.0925 * 2.4), abs=1e-3)
    assert probability("pgv-map") == pytest.approx(1 - math.exp(-3 * 0.002415 * 40))
