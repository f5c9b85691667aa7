from collections import Counter
from itertools import pairwise

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

from cutset.store import runs
from cutset_loaders.errors import CutsetError
from cutset_loaders.roads import traces as trace_reader
from support.roads import EAST, NORTH, UTM, six_towns, write_raster

TOWNS = dict(zip("ABCDEF", six_towns().places[["x", "y"]].to_numpy(), strict=True))
TO_DEGREES = pyproj.Transformer.from_crs(UTM, 4326, always_xy=True).transform


def planted(vehicles=25):
    """Shuffled points with jitter, repeats, single jumps, bursts of them and short halts; and the true trips."""
    rng, frames, trips = np.random.default_rng(1), [], Counter()
    for vehicle in range(vehicles):
        stops = rng.permutation(list(TOWNS))[:4].tolist()
        trips.update(pairwise(stops))
        parts = [np.tile(TOWNS[stops[0]], (60, 1))]
        for a, b in pairwise(stops):
            drive = np.linspace(TOWNS[a], TOWNS[b], int(np.hypot(*(TOWNS[a] - TOWNS[b])) / 500))
            parts += [drive[:8], np.tile(drive[8], (10, 1)), drive[8:], np.tile(TOWNS[b], (60, 1))]
        points = np.vstack(parts)
        points += rng.normal(0, 45, points.shape)
        points[[0, 30, 31, 32, len(points) - 30]] += 40_000
        lon, lat = TO_DEGREES(*points.T)
        times = pd.date_range("2021-11-13 06:00:01", periods=len(points), freq="30s")
        frames.append(pd.DataFrame({"vehicle": "0" * vehicle + "7", "time": times, "lon": lon, "lat": lat}))
    table = pd.concat(frames)
    return pd.concat([table, table.sample(frac=0.1, random_state=1)]).sample(frac=1, random_state=2), trips


@pytest.fixture(scope="module")
def name(load):
    return load(six_towns())


def found(result):
    return {(a, b): count for a, b, count in result.tables["od"].to_numpy()}


def save_as_in_the_paper(table, path):
    spaced = {axis: table[axis].map(lambda v: f"{v:.6f}"[:-3] + " " + f"{v:.6f}"[-3:]) for axis in ("lon", "lat")}
    columns = {"ID": table["vehicle"], "纬度": spaced["lat"], "经度": spaced["lon"]}
    times = table["time"].dt.strftime("%Y-%m-%d %H:%M:%S").str.replace(" 0", " ")
    pd.DataFrame(columns | {"时间": times}).to_csv(path, index=False, sep="\t", encoding="gbk")


SAVERS = {
    "plain": lambda table, path: table.to_csv(path, index=False),
    "parquet": lambda table, path: table.assign(time=table["time"].dt.tz_localize("Asia/Shanghai")).to_parquet(path),
    "european": lambda t, path: t.to_csv(
        path, sep=";", decimal=",", date_format="%d/%m/%Y %H:%M:%S", encoding="utf-16"
    ),
    "serial": lambda t, path: t.assign(time=t["time"].astype("datetime64[ms]").astype(int) / 86_400_000 + 25569).to_csv(
        path
    ),
    "epoch": lambda t, path: t.assign(time=t["time"].astype("datetime64[ms]").astype(int)).to_csv(path),
    "chinese": save_as_in_the_paper,
}


@pytest.mark.parametrize("form", SAVERS)
def test_planted_trips_come_back(analyse, name, tmp_path, form, monkeypatch):
    monkeypatch.setattr(trace_reader, "_BATCH_ROWS", 1000)
    table, trips = planted()
    SAVERS[form](table, path := tmp_path / "it's [a]*.dat")
    result = analyse("trips", name, traces=[str(path)], store=False)
    assert found(result) == trips
    assert (result.summary["vehicles"], result.summary["jumps"]) == (25, 25 * 5)
    assert result.summary["duplicates"] == table.duplicated().sum()


def test_trips_become_the_flow_and_leave_the_susceptibility_fresh(db, analyse, load, tmp_path):
    name, (table, trips) = load(six_towns()), planted(4)
    table.to_csv(tmp_path / "t.csv", index=False)
    with (tmp_path / "t.csv").open("a") as file:
        file.write("7,2021-11-13 06:10:05,0,0\n7,,15,45\n\n")
    ready = write_raster(tmp_path / "s.tif", [[0.5]], cell=99_000, west=EAST - 9000, north=NORTH + 9000)
    analyse("landslide-susceptibility", name, raster=ready)
    analyse("road-vulnerability", name)
    assert analyse("trips", name, traces=[str(tmp_path / "t.csv")]).summary["unreadable_rows"] == 2
    assert [run.is_stale for run in runs.latest(db, name, limit=3)] == [False, True, False]
    flows = analyse("road-vulnerability", name).tables["roads"].set_index("road")["flow"]
    assert flows["CD"] == sum(count for (a, b), count in trips.items() if (a in "ABC") != (b in "ABC"))


def test_zones_as_polygons_leave_out_what_they_do_not_hold(analyse, name, tmp_path):
    table, trips = planted(8)
    table.to_parquet(tmp_path / "t.parquet")
    options = {"traces": [str(tmp_path / "t.parquet")], "zones": str(tmp_path / "z.gpkg"), "store": False}
    shapes = [shapely.Point(TOWNS[town]).buffer(900) for town in "ABCDE"]
    geopandas.GeoDataFrame({"zone": list("ABCDE")}, geometry=shapes, crs=UTM).to_file(tmp_path / "z.gpkg")
    assert found(analyse("trips", name, **options)) == {pair: n for pair, n in trips.items() if "F" not in pair}
    geopandas.GeoDataFrame({"zone": list("ABCDX")}, geometry=shapes, crs=UTM).to_file(tmp_path / "z.gpkg")
    with pytest.raises(CutsetError, match="feature 5: unknown zone 'X'"):
        analyse("trips", name, **options)


def test_traces_that_do_not_fit_name_the_cause(analyse, name, tmp_path):
    table, trips = planted(2)
    path = tmp_path / "t.csv"
    cases = [
        (table.assign(lon=table["lon"] + 9), "t.csv and the roads do not overlap"),
        (table.drop(columns="time"), "t.csv row 1: no header with a vehicle, a time"),
        (table.assign(time="01/02/2021 10:00"), "could have the day or the month first"),
        (table.assign(time="noon"), "t.csv row 2: most rows have no readable time"),
        (table.rename(columns={"lon": "lat", "lat": "lon"}), "t.csv: latitude and longitude .* swapped.*swap_coord"),
    ]
    for broken, message in cases:
        broken.to_csv(path, index=False)
        with pytest.raises(CutsetError, match=message):
            analyse("trips", name, traces=[str(path)])
    assert found(analyse("trips", name, traces=[str(path)], swap_coordinates=True, store=False)) == trips
