"""The `rationing-zones` analysis."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from cutset.analyses import inputs
from cutset.analyses.budgets import TimeLimit, pick
from cutset.analyses.declaration import Analysis, Context, Result, Table
from cutset.analyses.options import ClosureOptions, DirectionOptions
from cutset.analyses.presentation import Chart, ChartKind, Colouring, MapStyle, Topic
from cutset.arrays import IntArray
from cutset.graphs.reach import components
from cutset.graphs.zoning import zoning_cost
from cutset.hydraulics.physics import flag_text
from cutset.store.database import Database
from cutset.store.networks import NetworkInfo, snapshot
from cutset.water.isolation.segments import Segmentation
from cutset.water.isolation.supply import PROPERTIES_READ
from cutset.water.planning.analyses import findings
from cutset.water.planning.rationing import Rationing
from cutset.water.supply.analyses.sweeping import CONVERGED, closure_cost
from cutset.water.supply.flags import FLAGS, text_warnings
from cutset.water.supply.sweeps import SegmentSolver
from cutset.water.what_if.edits import Edit, SetValve
from cutset_loaders.columns import Column

USUAL_TARGET_SHARE = 0.1
_USUAL_VALVE_WEIGHT = 0.002
_SERVED = 0.99


class RationingOptions(DirectionOptions, TimeLimit, ClosureOptions):
    """The options of `rationing-zones`."""

    target_lps: float | None = Field(
        None, gt=0, description="The mean demand to save with each zone. Default: 10% of all.", title="Demand to save"
    )
    valve_weight_lps: float | None = Field(
        None,
        ge=0,
        description="The miss of the target that one boundary valve is worth. Default: 0.2% of the target.",
        title="Worth of one valve less",
    )
    seed: int = Field(0, ge=0, lt=2**31, description="Seed for the search.", title="Random seed")
    hydraulic_check: bool = Field(
        True,
        description="Whether to check everyone else while each zone is shut.",
        title="Check everyone else's supply",
    )

    def target(self, segments: Segmentation) -> float:
        """Return the demand that each zone should save, in L/s."""
        return self.target_lps or USUAL_TARGET_SHARE * float(segments.demand_lps.sum())


def _check(db: Database, network: NetworkInfo, options: RationingOptions) -> None:

    _, tables = snapshot(db, network.name, only=PROPERTIES_READ)
    segments = Segmentation.stored(tables)
    Rationing(segments, two_way_links=options.two_way_links).check_target(options.target(segments))


def _hydraulic_check(
    context: Context, segments: Segmentation, options: RationingOptions, zone: IntArray
) -> list[dict[str, Any]]:
    """Return a row for each zone that says how everyone else fares while it is shut."""
    period = options.period(segments.network)
    solved = context.fan_out(
        "Checking each zone",
        partial(SegmentSolver, segments, period, options.delivery(segments.network)),
        [np.flatnonzero(zone == number).tolist() for number in range(1, zone.max() + 1)],
        cost=closure_cost(segments.network, period),
    )
    rows: list[dict[str, Any]] = []
    for number, (service, intact) in enumerate(solved, start=1):
        others = (zone[segments.of_node] != number) & (intact.delivered_lps > 0)
        kept = service.delivered_lps[others]
        had = intact.delivered_lps[others]
        figures = {
            "others_shortfall_lps": np.maximum(had - kept, 0).sum(),
            "others_short": (kept < _SERVED * had).sum(),
            "others_min_pressure_m": pd.Series(service.pressure_m)[others].min(),
        }
        rows.append(
            {"converged": service.converged, "flags": flag_text(service.flags)} | (figures if service.converged else {})
        )
    return rows


def _boundary_valves(segments: Segmentation, zone: IntArray) -> pd.DataFrame:
    """Return the valves to close for each zone. A valve between two zones has a row for each."""
    border = zone[segments.sides[segments.joins]]
    ids = segments.network.valves["id"][segments.joins].to_numpy()
    cut = border[:, 0] != border[:, 1]
    valves = pd.DataFrame(
        {"zone": border[cut].ravel(), "valve": np.repeat(ids[cut], 2), "beyond_zone": border[cut, ::-1].ravel()}
    )
    valves = valves[valves["zone"] > 0].sort_values(["zone", "valve"])
    return valves.assign(beyond_zone=valves["beyond_zone"].where(valves["beyond_zone"] > 0))


def _zone_table(segments: Segmentation, zone: IntArray, valves: pd.DataFrame) -> pd.DataFrame:
    """Return what each zone holds. Segments whose zone is 0 belong to the trunk."""
    sides = segments.sides[segments.joins]
    within_zone = zone[sides[:, 0]] == zone[sides[:, 1]]
    piece = components(segments.count, *sides[within_zone].T)
    members = pd.DataFrame(
        {"zone": zone, "piece": piece, "demand": segments.demand_lps, "customers": segments.customers}
    )
    groups = members[zone > 0].groupby("zone")
    return pd.DataFrame(
        {
            "demand_lps": groups["demand"].sum(),
            "valves": valves.groupby("zone").size(),
            "pieces": groups["piece"].nunique(),
            "segments": groups.size(),
            "customers": groups["customers"].sum(min_count=1),
        }
    ).reset_index()


def _compute(context: Context, options: RationingOptions) -> Result:

    segments = Segmentation.stored(context.network)
    rationing = Rationing(segments, two_way_links=options.two_way_links)
    target_lps = options.target(segments)
    rationing.check_target(target_lps)
    valve_cost = _USUAL_VALVE_WEIGHT * target_lps if options.valve_weight_lps is None else options.valve_weight_lps
    clock = options.clock(context, "Drawing zones")

    def go_on(done: int, total: int) -> bool:
        has_time = clock.left_s() > 0
        context.progress("Drawing zones", done, total)
        return has_time

    of_unit, finished = rationing.zones(target_lps, valve_cost, options.seed, go_on)
    zone = of_unit[rationing.unit] + 1
    valves = _boundary_valves(segments, zone)
    zones = _zone_table(segments, zone, valves)
    members = pd.DataFrame({"segment": segments.ids, "zone": pd.Series(zone).where(zone > 0)})
    checks = _hydraulic_check(context, segments, options, zone) if options.hydraulic_check else [{}] * len(zones)
    zones = zones.join(pd.DataFrame(checks, columns=[column.name for column in _CHECK_COLUMNS]))
    warnings = []
    if not finished:
        warnings.append("The time limit ended the search early: these are the best zones so far.")
    if harmful := int((zones["others_short"] > 0).sum()):
        warnings.append(f"Shutting {harmful} of the zones leaves customers outside them short.")
    if failed := int(zones["converged"].eq(False).sum()):
        warnings.append(f"The check of {failed} zones did not converge.")
    warnings += text_warnings(zones["flags"], "zones")
    summary = {
        "target_lps": target_lps,
        "zones": len(zones),
        "largest_miss_lps": (zones["demand_lps"] - target_lps).abs().max(),
        "boundary_valves": valves["valve"].nunique(),
        "trunk_demand_lps": rationing.demand_lps[of_unit < 0].sum(),
        "objective_lps": zoning_cost(of_unit, rationing.edges, rationing.demand_lps, target_lps, valve_cost),
    }
    return Result({"zones": zones, "valves": valves, "segments": members}, summary, warnings)


def _plan(result: Result, options: RationingOptions, choice: float | None) -> list[Edit]:
    """Return the edits that shut one zone, by default the first."""
    valves = result.tables["valves"]
    zone = pick(choice, result.tables["zones"]["zone"], "zone", 1)
    return [SetValve(id=valve, normally_closed=True) for valve in valves["valve"][valves["zone"] == zone]]


_ZONE = Column("zone", int, "The zone, from 1.")
_CHECK_COLUMNS = (
    Column("others_shortfall_lps", float, "What everyone else loses while it is shut.", label="Shortfall of others"),
    Column(
        "others_short",
        int,
        "The number of junctions outside it that lose over 1% of their supply.",
        label="Other junctions short",
    ),
    Column(
        "others_min_pressure_m",
        float,
        "The lowest pressure at a junction with demand outside it.",
        label="Lowest pressure of others",
    ),
    CONVERGED,
    FLAGS,
)

RATIONING_ZONES = Analysis(
    name="rationing-zones",
    title="Rationing zones",
    question="Which areas can be shut in turn to save water?",
    topic=Topic.SUPPLY,
    description="Zones to shut in turn for a target saving, with their valves and a check of everyone else.",
    parameters=RationingOptions,
    tables=(
        Table(
            "zones",
            "Every zone.",
            (
                _ZONE,
                Column("demand_lps", float, "The mean demand that shutting it saves.", label="Demand saved"),
                Column("valves", int, "The number of valves to close."),
                Column("pieces", int, "The number of separate areas that it consists of.", label="Separate areas"),
                *_CHECK_COLUMNS,
                Column("segments", int, "The number of its segments."),
                Column("customers", int, "Its customers; null without customer data."),
            ),
        ),
        Table(
            "valves",
            "The valves to close for each zone.",
            (
                _ZONE,
                Column("valve", str, "The valve."),
                Column("beyond_zone", int, "The zone beyond; null for the trunk.", label="Zone beyond"),
            ),
        ),
        Table(
            "segments",
            "Every segment.",
            (Column("segment", str, "The segment."), Column("zone", int, "Its rationing zone; null if it is in none.")),
            space="segment",
            writes={"zone": "rationing_zone"},
        ),
    ),
    summary=(
        Column("target_lps", float, "The saving asked of each zone.", label="Saving asked"),
        Column("zones", int, "The number of zones."),
        Column(
            "largest_miss_lps",
            float,
            "The furthest that a zone's demand is from the target.",
            label="Largest miss of the target",
        ),
        Column("boundary_valves", int, "The number of valves on the edge of any zone."),
        Column(
            "trunk_demand_lps", float, "The demand on the trunk, which is never shut.", label="Demand never shut off"
        ),
        Column(
            "objective_lps",
            float,
            "All misses of the target, plus the weight of the boundary valves.",
            label="Value of the search",
            is_diagnostic=True,
        ),
    ),
    finding=findings.rationing_zones,
    charts=(Chart("What each zone saves", "zones", "zone", ("demand_lps",), ChartKind.BARS),),
    map=(Colouring("segments", "zone", MapStyle.CATEGORIES),),
    common=("target_lps",),
    compute=_compute,
    depends_on=inputs.HYDRAULICS | inputs.SUPPLY | inputs.CUSTOMERS,
    check=_check,
    plan=_plan,
)
