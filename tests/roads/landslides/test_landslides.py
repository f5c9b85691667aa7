import math
import shutil
from pathlib import Path
from types import SimpleNamespace

import geopandas
import numpy as np
import pyproj
import pytest
import rasterio
import shapely

from cutset.roads.landslides.analyses import factors
from cutset.store import files, runs
from cutset_loaders.errors import CutsetError
from cutset_loaders.gis.rasters import bands_of
from support.folders import CASES
from support.roads import EAST, NORTH, UTM, read, write_raster

WET = np.array([[1, 1, 9, 9]] * 4, dtype="float32")
ROCK = np.array([[1] * 4] * 3 + [[2] * 4], dtype="uint8")
SLIDES = [(0, 2), (1, 3), (2, 2), (2, 0)]


def roads(lines, crs=UTM):
    nodes = [f"{name}{end},{x},{y}" for name, line in lines.items() for end, (x, y) in enumerate(line)]
    links = [f"{name},{name}0,{name}1,10" for name in lines]
    tables = {"n.csv": "\n".join(["id,x,y", *nodes]), "l.csv": "\n".join(["id,from,to,length_m", *links])}
    return read(tables, crs=crs)[0]


def middle(row, column):
    return EAST + 10 * column + 5, NORTH - 10 * row - 5


@pytest.fixture(scope="module")
def name(load):
    across, far = (middle(0, 0), middle(3, 3)), (middle(9, 9), middle(9, 12))
    return load(
        roads({"dry": (middle(0, 0), middle(2, 1)), "hard": (middle(3, 0), middle(3, 1)), "across": across, "far": far})
    )


@pytest.fixture
def inputs(tmp_path):
    (tmp_path / "slides.csv").write_text("x,y\n" + "\n".join("{},{}".format(*middle(*cell)) for cell in SLIDES))
    return {
        "inventory": str(tmp_path / "slides.csv"),
        "factor": [write_raster(tmp_path / "wet.tif", WET)],
        "categorical_factor": [write_raster(tmp_path / "rock.tif", ROCK)],
    }


def check_worked_example(result):
    # 4 landslides in 16 cells: 1 of 8 dry, 3 of 8 wet; 4 of 12 on soft rock, and none of 4 on hard, which counts 0.5.
    dry, wet, soft, hard = (math.log(share) for share in (1 / 2, 3 / 2, 4 / 3, 1 / 2))
    assert result.tables["classes"]["score"].tolist() == pytest.approx([dry, wet, soft, hard])
    found = result.tables["roads"].set_index("road")["susceptibility"]
    expected = [(soft - hard) / (wet + soft - dry - hard), 0, 1, math.nan]
    assert found[["dry", "hard", "across", "far"]].tolist() == pytest.approx(expected, nan_ok=True)


def test_a_tiny_raster_worked_by_hand(db, analyse, name, inputs, cypher):
    result = analyse("landslide-susceptibility", name, **inputs)
    check_worked_example(result)
    assert any("not a calibrated probability" in warning for warning in result.warnings)
    assert any("1 roads lie outside" in warning for warning in result.warnings)
    assert cypher("MATCH (r:Road {network: $n, susceptibility: 1}) RETURN r.id AS id", n=name) == [{"id": "across"}]
    (run,) = runs.latest(db, name, limit=1)
    content = b"".join(files.pieces(db, files.find_file(db, files.run_file_id(run.id, "levels.tif"))))
    with rasterio.MemoryFile(content) as file, file.open() as levels:
        assert levels.read(1)[2:].tolist() == [[2, 2, 5, 5], [1, 1, 3, 3]]
        assert (levels.crs, levels.bounds.left, levels.nodata) == (UTM, EAST, 0)


def test_another_crs_grid_and_nodata_and_polygons_give_the_same(analyse, name, inputs, tmp_path):
    shifted = "+proj=tmerc +lon_0=15 +k=0.9996 +x_0=0 +datum=WGS84 +units=ft"
    framed = np.pad(np.kron(ROCK, np.ones((2, 2), "uint8")), 3, constant_values=255)
    corner = {"west": -15 / 0.3048, "north": (NORTH + 15) / 0.3048}
    rock = write_raster(tmp_path / "other.tif", framed, cell=5 / 0.3048, crs=shifted, nodata=255, **corner)
    patches = [shapely.Point(middle(*cell)).buffer(radius) for cell, radius in zip(SLIDES, (4, 4, 6, 0.1), strict=True)]
    geopandas.GeoSeries(patches, crs=UTM).to_crs(4326).to_file(tmp_path / "slides.geojson")
    changed = {"categorical_factor": [rock], "inventory": str(tmp_path / "slides.geojson"), "cell_size_m": 10}
    check_worked_example(analyse("landslide-susceptibility", name, **inputs | changed))


def test_a_ready_raster_is_scaled_only_if_it_is_no_index_yet(analyse, name, tmp_path):
    for values, expected in ((WET / 10, [0.9, 0.1]), (WET, [1, 0])):
        result = analyse("landslide-susceptibility", name, raster=write_raster(tmp_path / "ready.tif", values))
        assert result.tables["roads"]["susceptibility"][:2].tolist() == pytest.approx(expected)


def test_held_out_auc_is_high_for_the_cause_and_even_for_noise(analyse, name, tmp_path):
    rng = np.random.default_rng(0)
    steep = np.tile(np.arange(60.0) ** 2 / 12, (60, 1))
    cells = zip(rng.integers(0, 60, 150), rng.integers(50, 60, 150), strict=True)
    (tmp_path / "s.csv").write_text("x,y\n" + "\n".join("{},{}".format(*middle(*cell)) for cell in cells))
    common = {"inventory": str(tmp_path / "s.csv"), "inventory_crs": UTM}
    result = analyse("landslide-susceptibility", name, dem=write_raster(tmp_path / "dem.tif", steep), **common)
    assert set(result.tables["classes"]["factor"]) == {"dem", "slope", "aspect"}
    assert result.summary["auc"] > 0.9
    noise = [write_raster(tmp_path / "noise.tif", rng.random((12, 60, 60)))]
    assert analyse("landslide-susceptibility", name, factor=noise, classes=32, **common).summary["auc"] < 0.6


def test_what_does_not_fit_is_named_and_changes_nothing(db, analyse, load, name, inputs, tmp_path):
    lon, lat = pyproj.Transformer.from_crs(UTM, 4326, always_xy=True).transform(*middle(1, 1))
    tables = {"swapped": f"lon,lat\n{lat},{lon}", "away": "lon,lat\n16,46", "bare": f"x,y\n{lon},{lat}"}
    for stem, text in tables.items():
        (tmp_path / f"{stem}.csv").write_text(text)
    elsewhere = {"x": (middle(50, 50), middle(60, 60))}
    cases = [
        (name, {"inventory": str(tmp_path / "swapped.csv")}, "swapped.csv: latitude and longitude .* are swapped"),
        (name, {"inventory": str(tmp_path / "away.csv")}, "away.csv and the rasters do not overlap"),
        (name, {"inventory": str(tmp_path / "bare.csv")}, "bare.csv has no CRS"),
        (name, {"factor": [write_raster(tmp_path / "a.tif", WET, west=EAST + 900)]}, "rasters do not overlap"),
        (name, {"factor": [write_raster(tmp_path / "b.tif", WET, crs=None)]}, "b.tif has no CRS"),
        (name, {"raster": inputs["factor"][0]}, "or else a ready raster"),
        (load(roads(elsewhere)), {}, "the roads and the rasters do not overlap"),
        (load(roads(elsewhere, crs=None)), {}, "the network has no CRS"),
    ]
    before = runs.latest(db, name, status=runs.Status.SUCCEEDED, limit=1)
    for network, change, message in cases:
        with pytest.raises(CutsetError, match=message):
            analyse("landslide-susceptibility", network, **inputs | change)
    assert runs.latest(db, name, status=runs.Status.SUCCEEDED, limit=1) == before


def test_the_landslides_of_ecuador(data, analyse, load):
    name = load(roads({"x": ((712_500, 9_558_000), (715_000, 9_560_000))}, crs="EPSG:32717"))
    folder = data / "landslides" / "ecuador"
    result = analyse(
        "landslide-susceptibility", name, inventory=str(folder / "lsl.csv"), factor=[str(folder / "ta.tif")]
    )
    assert (result.summary["landslides"], result.summary["stable_points"]) == (175, 175)
    assert result.summary["auc"] > 0.75
    assert result.tables["levels"]["level"].tolist() == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("stated_by", ["both", "crs", "band"])
def test_a_terrain_model_in_feet_gives_its_true_slope(tmp_path, stated_by):
    path = shutil.copy(CASES / "roads/dem-in-feet/dem_feet.tif", tmp_path)
    with rasterio.open(path, "r+") as raster:
        if stated_by == "crs":
            raster.units = ("",)
        if stated_by == "band":
            raster.crs = "EPSG:2263"
    (dem,) = bands_of(Path(path))
    found = factors.read_factors(SimpleNamespace(progress=lambda *_: None), dem, [], [], 2, None)
    slope = next(factor for factor in found.classed if factor.name == "slope")
    bounds = [float(bound) for label in slope.labels for bound in label.split(" to ")]
    assert bounds == pytest.approx([10] * len(bounds), abs=0.01)
