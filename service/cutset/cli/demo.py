"""`cutset demo`: a real water network and a synthetic road network, analysed and served."""

import importlib.util
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cutset.cli.common import database
from cutset.cli.networks import print_load
from cutset.cli.output import console
from cutset.cli.run import report, run_to_end
from cutset.cli.serve import Port, serve
from cutset.cli.shutoff_text import print_shutoff
from cutset_loaders.errors import CutsetError

if TYPE_CHECKING:
    from cutset.store.database import Database

NETWORK = "ky4-demo"
ROAD_NETWORK = "synthetic-roads"
_WORST_SHOWN = 5


def example_path(name: str) -> Path:
    """An example network of the wntr package, found without the seconds that importing it takes."""
    spec = importlib.util.find_spec("wntr")
    if spec is None or spec.origin is None:
        raise CutsetError("the example networks come with the wntr package, which is not installed")
    return Path(spec.origin).parent / "library" / "networks" / f"{name}.inp"


def demo(
    port: Port = None,
    serving: Annotated[bool, typer.Option("--serve/--no-serve", help="Serve the API at the end.")] = True,
    opening: Annotated[
        bool | None, typer.Option("--open/--no-open", help="Open the map page. Default: from a terminal.")
    ] = None,
) -> None:
    """Load and analyse a water network and a road network, then serve them."""
    from cutset.services.loading import load_network
    from cutset.services.shutoffs.document import shutoff_document
    from cutset.services.shutoffs.stored import Shutoffs
    from cutset.store import results
    from cutset.water.isolation.analyses.segments import SEGMENTS
    from cutset_loaders.water import read_water_network

    console.print("ky4 is a real network from the University of Kentucky's database. Its valves are generated.\n")
    network, findings = read_water_network([example_path("ky4")], generate_valves="n-1")
    with database() as db:
        info = load_network(db, NETWORK, network, findings)
        print_load(info, findings)
        console.print()
        run = run_to_end(db, SEGMENTS, NETWORK, {})
        report(db, run, _WORST_SHOWN)
        segments, members = (results.read_table(db, run.id, t.name, t.columns) for t in SEGMENTS.tables[:2])
        worst = segments["segment"][(segments["pipe_count"] > 0) & ~segments["has_source"]].iloc[0]
        pipe = members["id"][(members["segment"] == worst) & (members["kind"] == "link")].iloc[0]
        console.print(f"\n$ cutset shutoff {NETWORK} --pipe {pipe}")
        print_shutoff(shutoff_document(db, *Shutoffs(db).plan(NETWORK, [pipe])), [pipe])
        _road_example(db)
    if serving:
        fields = "valvesToClose { id optional } outOfService { demandLps nodeIds }"
        console.print(f'\nTry: {{ shutoff(network: "{NETWORK}", pipes: ["{pipe}"]) {{ {fields} }} }}')
        serve(port, opening=sys.stdout.isatty() if opening is None else opening)


def _road_example(db: "Database") -> None:
    from cutset.analyses.catalogue import find_analysis
    from cutset.demo.region import CRS, write_region
    from cutset.services.loading import load_roads
    from cutset_loaders.roads.reader import read_road_network

    console.print("\nThis region is synthetic: its terrain, landslides, towns, roads and trucks are all generated.\n")
    with TemporaryDirectory(prefix="cutset-") as scratch:
        write_region(folder := Path(scratch))
        tables = [folder / f"{name}.csv" for name in ("nodes", "roads", "towns", "routes")]
        roads, findings = read_road_network(tables, crs=CRS)
        print_load(load_roads(db, ROAD_NETWORK, roads, findings), findings)
        ground = {"inventory": f"{folder}/landslides.csv", "dem": f"{folder}/dem.tif"}
        chain: dict[str, dict[str, Any]] = {
            "landslide-susceptibility": ground | {"categorical_factor": [f"{folder}/rock.tif"]},
            "trips": {"traces": [f"{folder}/traces.csv"]},
            **{name: {} for name in ("road-vulnerability", "percolation", "road-closure", "road-reinforcement")},
        }
        for name, options in chain.items():
            console.print(f"\n$ cutset run {name} {ROAD_NETWORK}{' ...' * bool(options)}")
            report(db, run_to_end(db, find_analysis(name), ROAD_NETWORK, options), _WORST_SHOWN)
