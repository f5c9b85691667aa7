"""The steps of the demo: what it loads, and which analyses it runs."""

from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from cutset.demo.records import with_synthetic_records
from cutset.demo.region import CRS, write_region
from cutset.services.loading import load_network, load_roads
from cutset.services.shutoffs.schedule import plan_shutoff, update_shutoff
from cutset.services.shutoffs.stored import Shutoffs
from cutset.store import planned, results
from cutset.store.database import Database
from cutset.store.networks import NetworkInfo
from cutset.store.planned import ShutoffStatus
from cutset.water.isolation.analyses.segments import SEGMENTS
from cutset_loaders.report import Report
from cutset_loaders.roads.reader import read_road_network
from cutset_loaders.water import read_water_network

NETWORK = "ky4-demo"
ROAD_NETWORK = "synthetic-roads"
_WATER_CRS = "EPSG:3089"
"""Kentucky Single Zone, in US survey feet."""
_PEOPLE_PER_WEIGHT = 100
ASSESSMENTS = {NETWORK: {"budget": 100_000, "hydraulics": False}, ROAD_NETWORK: {"budget": 4_000_000}}
"""The options of each network's assessment. Simulating every repair would keep a newcomer waiting."""


class Job(NamedTuple):
    """A made-up shut-off. One that starts in the past is in progress."""

    title: str
    pipe: str
    starts_in: timedelta
    lasts: timedelta


_JOBS = (
    Job("Repair a break (synthetic)", "P-905", timedelta(hours=-1), timedelta(hours=8)),
    Job("Replace a hydrant (synthetic)", "P-610", timedelta(days=1), timedelta(hours=4)),
    Job("Connect a new main (synthetic)", "P-120", timedelta(days=3), timedelta(hours=6)),
)


class Loaded(NamedTuple):
    """A network that was stored, and what its load noticed."""

    info: NetworkInfo
    report: Report


def load_water(db: Database, model: Path) -> Loaded:
    """Store an EPANET model as the demo's water network, with generated valves and synthetic records."""
    network, report = read_water_network([model], generate_valves="n-1", crs=_WATER_CRS)
    network = with_synthetic_records(network, report, date.today())
    return Loaded(load_network(db, NETWORK, network, report), report)


def worst_pipe(db: Database, run_id: str) -> str:
    """Return a pipe of the worst segment that holds no source, from a run of `segments`."""
    segment_table, member_table = SEGMENTS.tables[:2]
    segments = results.read_table(db, run_id, segment_table.name, segment_table.columns)
    members = results.read_table(db, run_id, member_table.name, member_table.columns)
    is_ordinary = (segments["pipe_count"] > 0) & ~segments["has_source"]
    worst = segments["segment"][is_ordinary].iloc[0]
    is_its_link = (members["segment"] == worst) & (members["kind"] == "link")
    return str(members["id"][is_its_link].iloc[0])


def book_jobs(db: Database, shutoffs: Shutoffs) -> None:
    """Book a few shut-offs around the present hour, in place of those of an earlier demo."""
    hour = datetime.now().astimezone().replace(minute=0, second=0, microsecond=0)
    for earlier in planned.ending_after(db, NETWORK, hour):
        if any(job.title == earlier.title for job in _JOBS):
            # One in progress cannot be cancelled.
            update_shutoff(db, shutoffs, earlier.id, status=ShutoffStatus.PLANNED)
            planned.cancel(db, earlier.id)
    for job in _JOBS:
        start = hour + job.starts_in
        status = ShutoffStatus.IN_PROGRESS if start < hour else ShutoffStatus.PLANNED
        plan_shutoff(db, shutoffs, NETWORK, job.title, (start, start + job.lasts), [job.pipe], status=status)


def load_region(db: Database, folder: Path) -> Loaded:
    """Write the synthetic region's files into a folder, and store its roads as the demo's road network."""
    write_region(folder)
    tables = [folder / f"{name}.csv" for name in ("nodes", "roads", "towns", "routes")]
    roads, report = read_road_network(tables, crs=CRS)
    population = (roads.places["weight"] * _PEOPLE_PER_WEIGHT).round()
    roads = replace(roads, places=roads.places.assign(population=population))
    return Loaded(load_roads(db, ROAD_NETWORK, roads, report), report)


def road_analyses(folder: Path) -> dict[str, dict[str, Any]]:
    """Return the options of each analysis to run on the region in this folder, in the order of running."""
    return {
        "landslide-susceptibility": {
            "inventory": str(folder / "landslides.csv"),
            "dem": str(folder / "dem.tif"),
            "categorical_factor": [str(folder / "rock.tif")],
        },
        "trips": {"traces": [str(folder / "traces.csv")]},
        "road-vulnerability": {},
        "percolation": {},
        "road-closure": {},
        "road-reinforcement": {},
    }
