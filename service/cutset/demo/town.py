"""A synthetic town, small enough to check by eye, as an EPANET model and as GIS layers. None of it is real.

A reservoir in the west feeds a grid of streets. A hill estate with a clinic hangs from the grid by one main, and has a
second main whose valve is normally closed.
"""

from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
from shapely import LineString, Point

CRS = "EPSG:32727"
"""The town lies in the open South Atlantic, so that nobody takes it for a real one."""
_WEST = 500_000
_SOUTH = 6_600_000
_BLOCK_M = 150

# Junctions are named like the squares of a street map: B3 is in the second column and the third row.
_COLUMNS = "ABCDEFGH"
_RESERVOIR = "Works"
_RESERVOIR_HEAD_M = 62
_RISE_PER_BLOCK_M = 3
_HAZEN_WILLIAMS_C = 110
_HOMES_PER_BUILDING = 12
_DEMAND_PER_HOME_LPS = 0.02
_VALVE_SETBACK_M = 12
_BUILDING_SETBACK_M = 18
_DRAWING_GAP_M = 0.3


@dataclass(frozen=True)
class Street:
    """A main, which is one pipe between each two of its junctions."""

    name: str
    junctions: str
    diameter_mm: int
    material: str
    install_year: int


@dataclass(frozen=True)
class Pipe:
    """The part of a street's main between two junctions."""

    id: str
    start: str
    end: str
    street: Street

    @property
    def line(self) -> LineString:
        """Return the pipe's course, from its start to its end."""
        return LineString([_position(self.start), _position(self.end)])


_STREETS = (
    Street("Works Road", f"{_RESERVOIR} A3", 300, "ductile iron", 1998),
    Street("High Street", "A3 B3 C3 D3 E3", 200, "cast iron", 1952),
    Street("North Street", "A4 B4 C4 D4 E4", 150, "cast iron", 1961),
    Street("Mill Street", "A2 B2 C2 D2 E2", 150, "cast iron", 1948),
    Street("Quay Street", "A1 B1 C1 D1", 100, "cast iron", 1936),
    Street("West Lane", "A1 A2 A3 A4", 150, "ductile iron", 1985),
    Street("Church Lane", "B1 B2 B3 B4", 100, "cast iron", 1955),
    Street("Market Lane", "C2 C3 C4", 100, "cast iron", 1950),
    Street("School Lane", "D1 D2 D3 D4", 100, "PVC", 1992),
    Street("East Lane", "E2 E3 E4", 150, "ductile iron", 1988),
    Street("Hill Road", "E3 F3 G3 H3", 150, "cast iron", 1968),
    Street("Orchard Way", "G2 G3 G4 H4 H3", 100, "PVC", 2004),
    Street("Farm Track", "E2 F2 G2", 100, "PVC", 2004),
)
# Each valve stands at the first junction, on the pipe that leads to the second.
_VALVES = (
    "A3-Works A3-A4 A3-A2 A3-B3 B3-B4 B3-B2 B3-C3 C3-C4 C3-C2 D3-C3 D3-D4 D3-D2 E3-E4 E3-E2 E3-F3 "
    "B4-C4 D4-E4 A2-A1 B2-B1 B2-C2 D2-D1 D2-E2 G3-G4 H3-H4 G3-G2 E2-F2"
)
_NORMALLY_CLOSED_VALVE = "E2-F2"
_CLINIC_PIPE = ("G4", "H4")
_HYDRANT_JUNCTIONS = ("B1", "B3", "C2", "C4", "D3", "E2", "F3", "H4")
_RECORDED_YEARS = range(2000, 2025)
_BREAKS_PER_KM_YEAR = {"cast iron": 0.7, "ductile iron": 0.15, "PVC": 0.08}
_USUAL_DIAMETER_MM = 150
_SEED = 1


def write_town(folder: Path) -> None:
    """Write the model town.inp with its five tables, and the same town as GIS layers in town.gpkg."""
    pipes = _pipes()
    mains = _mains(pipes)
    valves = _valves(pipes)
    customers = _customers(pipes)
    hydrants = _hydrants()
    (folder / "town.inp").write_text(_model_text(pipes), encoding="utf-8")
    pipe_table = mains[["id", "material", "install_year"]].rename(columns={"id": "pipe"})
    tables = {"pipes": pipe_table, "valves": valves, "customers": customers, "hydrants": hydrants}
    tables["breaks"] = _breaks(pipes)
    for name, table in tables.items():
        table.drop(columns="geometry", errors="ignore").to_csv(folder / f"{name}.csv", index=False)

    # GIS layers seldom say what is joined to what, so the load has to find that from the positions.
    layers = {
        "mains": mains,
        "valves": valves.drop(columns=["pipe", "node"]),
        "customers": customers.drop(columns=["pipe", "along_m"]),
        "sources": pd.DataFrame({"id": [_RESERVOIR], "geometry": [_position(_RESERVOIR)]}),
    }
    for name, layer in layers.items():
        geopandas.GeoDataFrame(layer, crs=CRS).to_file(folder / "town.gpkg", layer=name)


def _position(junction: str) -> Point:
    if junction == _RESERVOIR:
        return Point(_WEST - _BLOCK_M, _SOUTH + 3 * _BLOCK_M)
    column = _COLUMNS.index(junction[0])
    row = int(junction[1])
    return Point(_WEST + column * _BLOCK_M, _SOUTH + row * _BLOCK_M)


def _pipes() -> list[Pipe]:
    pipes: list[Pipe] = []
    for street in _STREETS:
        for start, end in pairwise(street.junctions.split()):
            pipes.append(Pipe(f"P-{len(pipes) + 1}", start, end, street))
    return pipes


def _mains(pipes: list[Pipe]) -> pd.DataFrame:
    """Return the pipes as they are drawn in GIS, where those of Market Lane stop just short of their ends."""
    rows = []
    for pipe in pipes:
        line = pipe.line
        if pipe.street.name == "Market Lane":
            line = LineString([line.interpolate(_DRAWING_GAP_M), line.interpolate(-_DRAWING_GAP_M)])
        rows.append(
            {
                "id": pipe.id,
                "diameter_mm": pipe.street.diameter_mm,
                "material": pipe.street.material,
                "install_year": pipe.street.install_year,
                "geometry": line,
            }
        )
    return pd.DataFrame(rows)


def _valves(pipes: list[Pipe]) -> pd.DataFrame:
    pipe_between = {frozenset((pipe.start, pipe.end)): pipe for pipe in pipes}
    rows = []
    for number, place in enumerate(_VALVES.split(), start=1):
        junction, neighbour = place.split("-")
        pipe = pipe_between[frozenset((junction, neighbour))]
        outward = LineString([_position(junction), _position(neighbour)])
        rows.append(
            {
                "id": f"V-{number}",
                "pipe": pipe.id,
                "node": junction,
                "position": "closed" if place == _NORMALLY_CLOSED_VALVE else "open",
                "location": f"{pipe.street.name} at {junction}",
                "geometry": outward.interpolate(_VALVE_SETBACK_M),
            }
        )
    return pd.DataFrame(rows)


def _customers(pipes: list[Pipe]) -> pd.DataFrame:
    """Return a block of flats beside the middle of each pipe in town, and the clinic."""

    def building(name: str, pipe: Pipe, along_m: float, homes: int, critical: str) -> dict[str, Any]:
        return {
            "id": name,
            "pipe": pipe.id,
            "along_m": along_m,
            "customers": homes,
            "critical": critical,
            "geometry": pipe.line.offset_curve(_BUILDING_SETBACK_M).interpolate(along_m),
        }

    rows: list[dict[str, Any]] = []
    for pipe in _serving(pipes):
        rows.append(building(f"C-{len(rows) + 1}", pipe, _BLOCK_M / 2, _HOMES_PER_BUILDING, "no"))
    clinic_pipe = next(pipe for pipe in pipes if (pipe.start, pipe.end) == _CLINIC_PIPE)
    rows.append(building(f"C-{len(rows) + 1}", clinic_pipe, _BLOCK_M / 3, 1, "yes"))
    return pd.DataFrame(rows)


def _serving(pipes: list[Pipe]) -> list[Pipe]:
    return [pipe for pipe in pipes if pipe.street.name not in ("Works Road", "Farm Track")]


def _hydrants() -> pd.DataFrame:
    return pd.DataFrame({"id": [f"H-{junction}" for junction in _HYDRANT_JUNCTIONS], "node": _HYDRANT_JUNCTIONS})


def _breaks(pipes: list[Pipe]) -> pd.DataFrame:
    """Return a log of repairs, in which thin cast iron breaks most, and some pipes are just unlucky."""
    random = np.random.default_rng(_SEED)
    rows = []
    for pipe in pipes:
        street = pipe.street
        per_km_year = _BREAKS_PER_KM_YEAR[street.material] * _USUAL_DIAMETER_MM / street.diameter_mm
        per_year = per_km_year * _BLOCK_M / 1000 * random.exponential()
        for year in _RECORDED_YEARS:
            if year > street.install_year and random.random() < per_year:
                rows.append({"pipe": pipe.id, "date": date(year, 1, 1) + timedelta(days=int(365 * random.random()))})
    return pd.DataFrame(rows).sort_values(["date", "pipe"])


def _model_text(pipes: list[Pipe]) -> str:
    """Return the EPANET input file, in which each building draws half its water at each end of its pipe."""
    nodes = sorted({pipe.start for pipe in pipes} | {pipe.end for pipe in pipes})
    demand_lps = {node: 0.0 for node in nodes if node != _RESERVOIR}
    for pipe in _serving(pipes):
        for junction in (pipe.start, pipe.end):
            demand_lps[junction] += _HOMES_PER_BUILDING * _DEMAND_PER_HOME_LPS / 2

    lines = ["[TITLE]", "A synthetic town, made for Cutset's tutorials", "[JUNCTIONS]"]
    for junction, demand in demand_lps.items():
        elevation_m = 10 + _RISE_PER_BLOCK_M * _COLUMNS.index(junction[0])
        lines.append(f"{junction} {elevation_m} {demand:.2f}")
    lines += ["[RESERVOIRS]", f"{_RESERVOIR} {_RESERVOIR_HEAD_M}", "[PIPES]"]
    for pipe in pipes:
        lines.append(f"{pipe.id} {pipe.start} {pipe.end} {_BLOCK_M} {pipe.street.diameter_mm} {_HAZEN_WILLIAMS_C}")
    lines.append("[COORDINATES]")
    for node in nodes:
        point = _position(node)
        lines.append(f"{node} {point.x:.0f} {point.y:.0f}")
    lines += ["[OPTIONS]", "Units LPS", "Headloss H-W", "[END]", ""]
    return "\n".join(lines)
