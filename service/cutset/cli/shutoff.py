"""`cutset shutoff`."""

from contextlib import closing
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cutset.cli.common import AsJson, NetworkName, database
from cutset.cli.output import console, print_json, print_table, print_warnings, shown
from cutset.settings import Settings
from cutset_loaders.errors import some

if TYPE_CHECKING:
    from cutset.water.shutoff import Area, Shutoff

_GROUPS = ("drained", "isolated", "out_of_service", "neighbours")
_NODES_SHOWN = 10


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
) -> None:
    """Say which valves to close, and who loses water."""
    from cutset.analyses.shutoffs import Shutoffs
    from cutset.water.locating import MapPoint, whole_or_along

    pipe, points = pipe or [], [MapPoint.parse(text, at_crs) for text in at or ()]
    whole, positions = whole_or_along(pipe, along_m or ())
    values = {
        "start_h": start_h,
        "duration_h": duration_h,
        "min_pressure_m": min_pressure_m,
        "required_pressure_m": required_pressure_m,
    }
    service = None
    with database() as db:
        shutoffs = Shutoffs(db)
        info, plan = shutoffs.plan(
            network,
            whole,
            failed_valve or (),
            tanks_are_sources=tanks_are_sources,
            positions=positions,
            points=points,
        )
        if hydraulics or any(value is not None for value in values.values()):
            from cutset.analyses.declaration import checked
            from cutset.analyses.options import ClosureOptions
            from cutset.workers.pool import Pool
            from cutset.workers.shutoff_service import shutoff_service
            from cutset_loaders.columns import records

            with closing(Pool(replace(Settings.from_environment(), processes=1))) as pool:
                found = shutoff_service(db, pool, shutoffs, info, plan, checked(ClosureOptions, values))
            service = vars(found) | {"nodes": records(found.nodes)}
    if as_json:
        asked = {"network": network, "revision": info.revision, "pipes": pipe, "links": plan.links}
        print_json(asked | _document(plan) | {"hydraulics": service})
        return
    print_shutoff(plan, plan.links)
    if service and service["converged"]:
        total, excess = (shown(service[name]) for name in ("shortfall_lps", "excess_shortfall_lps"))
        title = f"\nFrom hour {service['start_h']:g}: {total} L/s short, {excess} more than intact. Worst hit:"
        print_table(service["nodes"][:_NODES_SHOWN], title)
    elif service:
        print_warnings(["The hydraulics of this shut-off did not converge."])


def _area(area: "Area") -> dict[str, Any]:
    return {
        name: getattr(area, name)
        for name in (
            "segments",
            "pipes",
            "nodes",
            "demand_lps",
            "customers",
            "critical_customers",
            "volume_m3",
            "length_m",
        )
    }


def _document(plan: "Shutoff") -> dict[str, Any]:
    return {
        "valves_to_close": [asdict(valve) for valve in plan.valves_to_close],
        "failed_valves": plan.failed_valves,
        **{group: _area(getattr(plan, group)) for group in _GROUPS},
        "against_flow_nodes": plan.against_flow,
        "expansion_tree": [vars(step) | {"cut_off": _area(step.cut_off)} for step in plan.expansion_tree],
        "warnings": plan.warnings,
    }


def print_shutoff(plan: "Shutoff", pipes: list[str]) -> None:
    valves = [
        {"valve": v.valve, "on link": v.link, "at node": v.node, "close": "optional" if v.optional else "must"}
        for v in plan.valves_to_close
    ]
    print_table(valves, f"Valves to close for {some(pipes)}")
    if any(valve.optional for valve in plan.valves_to_close):
        console.print("Optional: the far side is dry anyway, so closing it only stops that side from draining.")
    console.print()
    areas = [
        {"area": group.replace("_", " ")}
        | {name: len(v) if isinstance(v, list) else v for name, v in _area(getattr(plan, group)).items()}
        for group in _GROUPS
    ]
    print_table(areas, "Who loses water (neighbours keep it)")
    for what, nodes in (
        ("Nodes out of service", plan.out_of_service.nodes),
        ("Connected only against a check valve, pump or pressure valve", plan.against_flow),
    ):
        if nodes:
            console.print(f"{what}: {some(nodes, 12)}")
    if plan.failed_valves:
        console.print("\nHow it grows", style="bold")
        _print_branch(plan)
    print_warnings(plan.warnings)


def _print_branch(plan: "Shutoff") -> None:
    children: dict[str | None, list[Any]] = {}
    for step in plan.expansion_tree:
        children.setdefault(step.parent, []).append(step)
    stack = children[None][::-1]
    while stack:
        step = stack.pop()
        way = f"{step.failed_valve} fails: " if step.failed_valve else ""
        cut = f"{len(step.cut_off.segments)} segments ({step.cut_off.demand_lps:.3g} L/s)"
        console.print(f"{'  ' * step.depth}{way}{step.segment} cuts off {cut}; valves {some(step.valves) or 'none'}")
        stack += children.get(step.segment, [])[::-1]
