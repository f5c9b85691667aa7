"""`cutset shutoff`."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from cutset.analyses.declaration import checked
from cutset.analyses.options import ClosureOptions, FireOptions
from cutset.cli.common import AsJson, NetworkName, Threshold, TwoWayLinks, Units, Within, WithinCrs, database
from cutset.cli.output import errors, print_json, print_warnings, saving, shown
from cutset.cli.shutoff_text import print_shutoff
from cutset.hazards.exposure.hits import WaterHit
from cutset.services.areas import AreaFile, Areas
from cutset.services.shutoffs.document import hydraulics_document, shutoff_document
from cutset.services.shutoffs.files import write_shutoff
from cutset.services.shutoffs.hydraulics import ShutoffHydraulics
from cutset.services.shutoffs.stored import Shutoffs
from cutset.settings import Settings
from cutset.units import UnitSystem
from cutset.water.isolation.locating import MapPoint, whole_or_along
from cutset.workers.pool import Pool


def shutoff(
    network: NetworkName,
    pipe: Annotated[list[str] | None, typer.Option(help="A pipe to be worked on; repeat for more.")] = None,
    failed_valve: Annotated[list[str] | None, typer.Option(help="A valve that would not close.")] = None,
    tanks_are_sources: Annotated[bool, typer.Option(help="Whether a tank counts as a source.")] = True,
    hydraulics: Annotated[bool, typer.Option("--hydraulics", help="Add each node's supply and pressure.")] = False,
    start_h: Annotated[float | None, typer.Option(help="When it starts. Default: the first day's peak.")] = None,
    duration_h: Annotated[float | None, typer.Option(help="How long it lasts. Default: a snapshot.")] = None,
    min_pressure_m: Annotated[float | None, typer.Option(help="At this pressure nothing is delivered.")] = None,
    required_pressure_m: Annotated[float | None, typer.Option(help="At this pressure all is delivered.")] = None,
    as_json: AsJson = False,
    along_m: Annotated[list[float] | None, typer.Option(help="How far along each --pipe the work is.")] = None,
    at: Annotated[list[str] | None, typer.Option(metavar="X,Y", help="A point on the map, in place of a pipe.")] = None,
    at_crs: Annotated[str | None, typer.Option(help="The CRS of --at. Default: the network's.")] = None,
    close_valve: Annotated[
        list[str] | None, typer.Option(help="A valve to close as well, or in place of any work; repeat for more.")
    ] = None,
    open_valve: Annotated[list[str] | None, typer.Option(help="A normally closed valve to open first.")] = None,
    two_way_links: TwoWayLinks = False,
    out: Annotated[
        Path | None, typer.Option(help="Write the shut-off as .gpkg or .geojson, or those to notify as .csv or .xlsx.")
    ] = None,
    needed_flow_lps: Annotated[
        float | None, typer.Option(help="What a fire needs from each nearby hydrant. Default: 63.")
    ] = None,
    residual_pressure_m: Annotated[
        float | None, typer.Option(help="What a hydrant and all customers must keep in a fire. Default: 14.")
    ] = None,
    within: Within = None,
    threshold: Threshold = None,
    within_crs: WithinCrs = None,
    units: Units = UnitSystem.METRIC,
    alone: Annotated[
        bool, typer.Option("--alone", help="Leave out the saved shut-offs that are under way, to plan ahead.")
    ] = False,
) -> None:
    """Say which valves to close, and who loses water."""
    points = [MapPoint.parse(text, at_crs) for text in at or ()]
    whole, positions = whole_or_along(pipe or [], along_m or ())
    values = {
        "start_h": start_h,
        "duration_h": duration_h,
        "min_pressure_m": min_pressure_m,
        "required_pressure_m": required_pressure_m,
    }
    fire = {"needed_flow_lps": needed_flow_lps, "residual_pressure_m": residual_pressure_m}
    with database() as db:
        shutoffs = Shutoffs(db)
        areas = Areas(db, shutoffs, network)
        hit = areas.work(AreaFile(within, threshold, within_crs)) if within else WaterHit([], [], [])
        info, plan = shutoffs.plan(
            network,
            [*whole, *hit.pipes],
            failed_valve or (),
            tanks_are_sources=tanks_are_sources,
            positions=positions + hit.positions,
            points=points,
            close_valves=close_valve or (),
            open_valves=open_valve or (),
            two_way_links=two_way_links,
            out_of_reach=hit.out_of_reach,
            alone=alone,
        )
        plan.notes += areas.warnings
        answer = {"network": network, "revision": info.revision, "pipes": pipe or [], "links": plan.links}
        answer |= shutoff_document(db, info, plan) | {"hydraulics": None}
        if hydraulics or any(value is not None for value in (values | fire).values()):
            options = checked(ClosureOptions, values)
            with closing(Pool(replace(Settings.from_environment(), processes=1), may_block=True)) as pool:
                solver = ShutoffHydraulics(db, pool, shutoffs, info, plan, options)
                answer["hydraulics"] = hydraulics_document(solver, checked(FireOptions, fire))
        if out:
            with saving(out) as partial:
                print_warnings(write_shutoff(db, shutoffs, info, plan, partial, out.suffix.lower().lstrip(".")))
            errors.print(f"Wrote {out}.")
    if as_json:
        print_json(answer)
    else:
        print_shutoff(answer, plan.links, units)
        if info.notice:
            errors.print(f"Notice: {shown(info.notice)}")
