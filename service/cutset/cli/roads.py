"""`cutset closure`."""

from typing import Annotated

import typer

from cutset.analyses.declaration import checked
from cutset.cli.common import AsJson, NetworkName, database
from cutset.cli.output import console, print_json, print_table, print_warnings
from cutset.roads.closures.analyses.road_closure import NO_TRIPS
from cutset.roads.closures.analyses.routing import WeightOptions
from cutset.services.closed_roads import ClosedRoads
from cutset.services.shutoffs.stored import Shutoffs
from cutset_loaders.columns import records
from cutset_loaders.errors import InputError, some

_PAIRS_SHOWN = 10


def closure(
    network: NetworkName,
    road: Annotated[list[str] | None, typer.Option(help="A closed road; repeat for more.")] = None,
    origin: Annotated[str | None, typer.Option("--from", help="A place or an intersection to find a way from.")] = None,
    destination: Annotated[
        str | None, typer.Option("--to", help="The place or intersection that the way leads to.")
    ] = None,
    weight: Annotated[str, typer.Option(help="What the shortest path has least of: distance or time.")] = "distance",
    as_json: AsJson = False,
) -> None:
    """Say what closing some roads costs, and find a way round them."""
    if (origin is None) != (destination is None) or not (road or origin):
        raise InputError("give --road, or --from and --to, or all three")
    with database() as db:
        options = checked(WeightOptions, {"weight": weight})
        closed = ClosedRoads(db, Shutoffs(db), network, road or (), options.weight)
        route = closed.route(origin, destination) if origin and destination else None
    detours = closed.detours()
    loss = closed.loss()
    cut_off = records(closed.cut_off())
    if as_json:
        print_json(
            {
                "detours": detours,
                **loss,
                "cut_off": cut_off,
                "route": route and vars(route),
                "warnings": closed.warnings,
            }
        )
        return
    if road:
        print_table(detours, "The way round each")
        if loss["trips_cut_off"] is not None:
            print_table([loss], "\nTrips")
        if cut_off:
            pairs = cut_off[:_PAIRS_SHOWN]
            print_table(pairs, f"\nCut off, {len(pairs)} of {len(cut_off):,} pairs")
    if route:
        console.print(f"\n{route.length_m / 1000:,.2f} km, {route.time_s / 60:,.1f} minutes: {some(route.roads, 40)}")
    elif origin:
        console.print(f"\nThere is no way from {origin} to {destination}.")
    print_warnings([text for text in closed.warnings if road or text != NO_TRIPS])
