"""`cutset closure`."""

from typing import Annotated, Any

import typer

from cutset.analyses.declaration import checked
from cutset.cli.common import AsJson, NetworkName, Threshold, Units, Within, WithinCrs, database
from cutset.cli.output import console, print_json, print_labelled, print_measured, print_warnings
from cutset.hazards.exposure.hits import Sparing
from cutset.roads.closures.analyses.road_closure import LOSS_COLUMNS, NO_TRIPS, NOISE_COLUMNS, RoadClosureOptions
from cutset.services.areas import AreaFile, Areas
from cutset.services.closed_roads import ClosedRoads
from cutset.services.labels import ShownColumn
from cutset.services.shutoffs.stored import Shutoffs
from cutset.units import UnitSystem, unit_of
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
    within: Within = None,
    threshold: Threshold = None,
    within_crs: WithinCrs = None,
    spare_bridges: Annotated[bool, typer.Option(help="Whether bridges inside --within stay open.")] = False,
    spare_tunnels: Annotated[bool, typer.Option(help="Whether tunnels inside --within stay open.")] = False,
    tunnel_portals: Annotated[bool, typer.Option(help="Whether a tunnel closes only if a portal is inside.")] = False,
    congestion: Annotated[bool, typer.Option(help="Whether roads fill up, and drivers find new routes.")] = False,
    gap: Annotated[float | None, typer.Option(help="The relative gap of the equilibrium. Default: 1e-6.")] = None,
    toll_min: Annotated[float | None, typer.Option(help="The minutes that one unit of toll is worth.")] = None,
    distance_min_per_km: Annotated[float | None, typer.Option(help="The minutes that a kilometre is worth.")] = None,
    demand_factor: Annotated[float | None, typer.Option(help="With congestion, multiplies the trips.")] = None,
    units: Units = UnitSystem.METRIC,
) -> None:
    """Say what closing some roads costs, and find a way round them."""
    if (origin is None) != (destination is None) or not (road or origin or within):
        raise InputError("give --road or --within, or --from and --to, or both")
    traffic = {
        "gap": gap,
        "toll_min": toll_min,
        "distance_min_per_km": distance_min_per_km,
        "demand_factor": demand_factor,
    }
    options = checked(RoadClosureOptions, traffic | {"weight": weight, "congestion": congestion})
    road = road or []
    with database() as db:
        cache = Shutoffs(db)
        areas = Areas(db, cache, network)
        if within:
            sparing = Sparing(spare_bridges, spare_tunnels, tunnel_portals)
            road += areas.roads(AreaFile(within, threshold, within_crs), sparing)
        closed = ClosedRoads(db, cache, network, road, options)
        closed.warnings += areas.warnings
        route = closed.route(origin, destination) if origin and destination else None
    detours = closed.detours()
    loss = closed.loss()
    cut_off = records(closed.cut_off())
    places = records(closed.places_cut_off())
    access = records(closed.access())
    if as_json:
        print_json(
            {
                "detours": detours,
                **loss,
                "cut_off": cut_off,
                "places": places,
                "access": access,
                "route": route and vars(route),
                "warnings": closed.warnings,
            }
        )
        return
    if road:
        print_measured(detours, units, "The way round each")
        _print_people(loss, places, access, units)
        if loss["trips_cut_off"] is not None:
            of_trips = (*LOSS_COLUMNS, *(NOISE_COLUMNS if congestion else ()))
            print_labelled([loss], [ShownColumn.of(column, units) for column in of_trips], "\nTrips")
        if cut_off:
            pairs = cut_off[:_PAIRS_SHOWN]
            print_measured(pairs, units, f"\nCut off, {len(pairs)} of {len(cut_off):,} pairs")
    if route:
        unit = unit_of("length_km", units)
        length = f"{route.length_m / 1000 * unit.factor:,.2f} {unit.symbol}"
        console.print(f"\n{length}, {route.time_s / 60:,.1f} minutes: {some(route.roads, 40)}")
    elif origin:
        console.print(f"\nThere is no way from {origin} to {destination}.")
    print_warnings([text for text in closed.warnings if road or text != NO_TRIPS], units)


def _print_people(
    loss: dict[str, Any], places: list[dict[str, Any]], access: list[dict[str, Any]], units: UnitSystem
) -> None:
    if places:
        people = "" if loss["people_cut_off"] is None else f", with {loss['people_cut_off']:,.0f} people"
        print_measured(places[:_PAIRS_SHOWN], units, f"\nPlaces cut off: {len(places):,}{people}")
    elif loss["places_cut_off"] == 0:
        console.print("\nNo place is cut off.")
    if changed := [row for row in access if row["after_s"] != row["before_s"]]:
        print_measured(changed[:_PAIRS_SHOWN], units, f"\nLonger ways to a facility: {len(changed):,}")
