"""`cutset demo`: a real network, analysed and served."""

import importlib.util
from pathlib import Path
from typing import Annotated

import typer

from cutset.cli.common import database
from cutset.cli.networks import print_load
from cutset.cli.output import console
from cutset.cli.run import report, run_to_end
from cutset.cli.serve import Port, serve
from cutset.cli.shutoff import print_shutoff
from cutset_loaders.errors import CutsetError

NETWORK = "ky4-demo"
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
) -> None:
    """Load and analyse an example network, then serve it."""
    from cutset.analyses.segments import SEGMENTS
    from cutset.analyses.shutoffs import Shutoffs
    from cutset.store import results
    from cutset.workers.loading import load_network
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
        print_shutoff(Shutoffs(db).plan(NETWORK, [pipe])[1], [pipe])
    if serving:
        fields = "valvesToClose { id optional } outOfService { demandLps nodeIds }"
        console.print(f'\nTry: {{ shutoff(network: "{NETWORK}", pipes: ["{pipe}"]) {{ {fields} }} }}')
        serve(port)
