"""Every analysis. Listing a declaration here is all it takes to offer it everywhere."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from cutset.analyses.declaration import Analysis, Table
from cutset.assessment.declaration import ASSESSMENT
from cutset.errors import NotFoundError
from cutset.hazards.exposure.analyses.exposure import EXPOSURE
from cutset.roads.closures.analyses.road_closure import ROAD_CLOSURE
from cutset.roads.landslides.analyses.landslide_susceptibility import LANDSLIDE_SUSCEPTIBILITY
from cutset.roads.landslides.analyses.road_vulnerability import ROAD_VULNERABILITY
from cutset.roads.robustness.analyses.percolation import PERCOLATION
from cutset.roads.robustness.analyses.road_reinforcement import ROAD_REINFORCEMENT
from cutset.roads.traffic.analyses.traffic_assignment import TRAFFIC_ASSIGNMENT
from cutset.roads.trips.analyses.gravity_trips import GRAVITY_TRIPS
from cutset.roads.trips.analyses.trips import TRIPS
from cutset.store.networks import space_in
from cutset.water.betweenness.analyses.attack import ATTACK
from cutset.water.betweenness.analyses.pipe_twinning import PIPE_TWINNING
from cutset.water.betweenness.analyses.ranking_agreement import RANKING_AGREEMENT
from cutset.water.betweenness.analyses.weighted_betweenness import WEIGHTED_BETWEENNESS
from cutset.water.breaks.analyses.break_forecast import BREAK_FORECAST
from cutset.water.breaks.analyses.break_risk import BREAK_RISK
from cutset.water.earthquake.analyses.earthquake import EARTHQUAKE
from cutset.water.fire.analyses.fire_flow import FIRE_FLOW
from cutset.water.isolation.analyses.connectivity import CONNECTIVITY
from cutset.water.isolation.analyses.segments import SEGMENTS
from cutset.water.planning.analyses.pipe_replacement import PIPE_REPLACEMENT
from cutset.water.planning.analyses.rationing_zones import RATIONING_ZONES
from cutset.water.planning.analyses.sensor_placement import SENSOR_PLACEMENT
from cutset.water.supply.analyses.hydraulics import HYDRAULICS
from cutset.water.supply.analyses.pipe_closure import PIPE_CLOSURE
from cutset.water.supply.analyses.segment_shortfall import SEGMENT_SHORTFALL
from cutset.water.valves.analyses.valve_connectivity import VALVE_CONNECTIVITY
from cutset.water.valves.analyses.valve_criticality import VALVE_CRITICALITY
from cutset.water.valves.analyses.valve_maintenance import VALVE_MAINTENANCE
from cutset.water.valves.analyses.valve_placement import VALVE_PLACEMENT
from cutset_loaders.columns import Column, camel_case

ANALYSES: tuple[Analysis[Any], ...] = (
    ASSESSMENT,
    SEGMENTS,
    HYDRAULICS,
    SEGMENT_SHORTFALL,
    PIPE_CLOSURE,
    FIRE_FLOW,
    BREAK_FORECAST,
    BREAK_RISK,
    VALVE_CONNECTIVITY,
    VALVE_CRITICALITY,
    CONNECTIVITY,
    WEIGHTED_BETWEENNESS,
    ATTACK,
    PIPE_TWINNING,
    RANKING_AGREEMENT,
    PIPE_REPLACEMENT,
    SENSOR_PLACEMENT,
    RATIONING_ZONES,
    VALVE_PLACEMENT,
    VALVE_MAINTENANCE,
    EARTHQUAKE,
    LANDSLIDE_SUSCEPTIBILITY,
    TRIPS,
    ROAD_VULNERABILITY,
    PERCOLATION,
    ROAD_REINFORCEMENT,
    ROAD_CLOSURE,
    TRAFFIC_ASSIGNMENT,
    GRAVITY_TRIPS,
    EXPOSURE,
)


def find_analysis(name: str) -> Analysis[Any]:
    """Return the analysis of this name."""
    for analysis in ANALYSES:
        if analysis.name == name:
            return analysis
    raise NotFoundError(f"there is no analysis {name!r}; choose from {', '.join(a.name for a in ANALYSES)}")


def untouched_by(changed: Collection[str]) -> list[str]:
    """Return the analyses whose results stay fresh when these inputs change."""
    return [analysis.name for analysis in ANALYSES if not analysis.is_touched_by(changed)]


def find_table(analysis: str, name: str) -> Table:
    """Return one of an analysis's tables, by its name in snake case or camel case."""
    tables = find_analysis(analysis).tables
    for table in tables:
        if name in (table.name, camel_case(table.name)):
            return table
    raise NotFoundError(f"{analysis} has no table {name!r}; it has {', '.join(table.name for table in tables)}")


def result_columns(space: str) -> list[Column]:
    """Return the properties that analyses write to the elements of one space."""
    columns = []
    for analysis in ANALYSES:
        for table in analysis.tables:
            if not table.space or all(space_in(kind, table.space) != space for kind in analysis.kinds):
                continue
            for column in table.columns:
                if column.name in table.writes:
                    description = f"{column.description} From `{analysis.name}`."
                    columns.append(replace(column, name=table.writes[column.name], description=description))
    return columns
