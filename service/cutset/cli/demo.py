"""`cutset demo`: a real water network and a synthetic road network, analysed and served."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from cutset.analyses.catalogue import find_analysis
from cutset.cli.assess import assessed
from cutset.cli.common import database
from cutset.cli.networks import print_load
from cutset.cli.output import console
from cutset.cli.run import report, run_to_end
from cutset.cli.serve import LOOPBACK, Port, serve_until_stopped
from cutset.cli.shutoff_text import print_shutoff
from cutset.demo import records, script
from cutset.demo.examples import example_path
from cutset.services.findings import Findings
from cutset.services.shutoffs.document import shutoff_document
from cutset.services.shutoffs.stored import Shutoffs
from cutset.store.database import Database
from cutset.units import UnitSystem

_WORST_SHOWN = 5


def demo(
    port: Port = None,
    serving: Annotated[bool, typer.Option("--serve/--no-serve", help="Serve the API at the end.")] = True,
    opening: Annotated[
        bool | None, typer.Option("--open/--no-open", help="Open the map page. Default: only when run in a terminal.")
    ] = None,
) -> None:
    """Load and analyse a water network and a road network, then serve them."""
    console.print(f"ky4 is a real network from the University of Kentucky's database. {records.NOTICE}\n")
    with database() as db:
        pipe = _show_water(db)
        _show_roads(db)
        for network, options in script.ASSESSMENTS.items():
            console.print(f"\n$ cutset assess {network} ...")
            console.print(Findings.of(db, assessed(db, network, options), UnitSystem.METRIC).finding())
    if serving:
        fields = "valvesToClose { id optional } outOfService { demandLps nodeIds }"
        console.print(f'\nTry: {{ shutoff(network: "{script.NETWORK}", pipes: ["{pipe}"]) {{ {fields} }} }}')
        opening = sys.stdout.isatty() if opening is None else opening
        serve_until_stopped(port, LOOPBACK, with_worker=True, opening=opening, view=f"?network={script.NETWORK}")


def _show_water(db: Database) -> str:
    """Print the water network's worst segments and a shut-off in the worst, and return that shut-off's pipe."""
    loaded = script.load_water(db, example_path("ky4"))
    print_load(loaded.info, loaded.report)
    console.print()
    run = run_to_end(db, find_analysis("segments"), script.NETWORK, {})
    report(db, run, _WORST_SHOWN)
    pipe = script.worst_pipe(db, run.id)
    console.print(f"\n$ cutset shutoff {script.NETWORK} --pipe {pipe}")
    shutoffs = Shutoffs(db)
    info, plan = shutoffs.plan(script.NETWORK, [pipe])
    print_shutoff(shutoff_document(db, info, plan), [pipe])
    script.book_jobs(db, shutoffs)
    return pipe


def _show_roads(db: Database) -> None:
    console.print("\nThis region is synthetic: its terrain, landslides, towns, roads and trucks are all generated.\n")
    with TemporaryDirectory(prefix="cutset-", ignore_cleanup_errors=True) as scratch:
        loaded = script.load_region(db, Path(scratch))
        print_load(loaded.info, loaded.report)
        for name, options in script.road_analyses(Path(scratch)).items():
            more = " ..." if options else ""
            console.print(f"\n$ cutset run {name} {script.ROAD_NETWORK}{more}")
            run = run_to_end(db, find_analysis(name), script.ROAD_NETWORK, options)
            report(db, run, _WORST_SHOWN)
