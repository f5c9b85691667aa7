"""The parts of a network that an analysis can depend on. Its result goes stale when one of them changes.

An input is a table's column, such as `links.diameter_mm`, in which `id` stands for rows that come or go. A few inputs
belong to no column.
"""

from collections.abc import Iterable

from cutset.water.isolation.supply import PROPERTIES_READ

Inputs = frozenset[str]


def columns(table: str, names: str | Iterable[str]) -> Inputs:
    """Return some columns of a table as inputs."""
    return frozenset(f"{table}.{name}" for name in (names.split() if isinstance(names, str) else names))


MODEL = frozenset({"model"})
"""Patterns, curves, controls, rules and options."""
CLOSED_VALVES = frozenset({"closed_valves"})
"""Where the normally closed valves stand."""
CRS = frozenset({"crs"})
TRIPS = frozenset({"trips"})

LAYOUT = columns("nodes", "id ordinal") | columns("links", "id ordinal from_node to_node")
SHAPES = LAYOUT | CRS | columns("nodes", "x y") | columns("links", "vertices_x vertices_y")

OPEN_LINKS = LAYOUT | MODEL | CLOSED_VALVES | columns("links", "status")
HYDRAULICS = (
    OPEN_LINKS
    | columns("nodes", "elevation_m demand_lps base_demands_lps demand_patterns emitter_coefficient head_pattern")
    | columns("nodes", "required_pressure_m initial_level_m min_level_m max_level_m diameter_m min_volume_m3")
    | columns("nodes", "volume_curve can_overflow mixing_model mixing_fraction")
    | columns("links", "length_m diameter_mm roughness minor_loss has_check_valve leak_area leak_expansion")
    | columns("links", "power_kw speed speed_pattern curve valve_type setting direction")
)
CUSTOMERS = (
    columns("nodes", "customers critical_customers")
    | columns("links", "customers critical_customers")
    | columns("customers", "id link node along_m count critical_count")
)
HYDRANTS = columns("hydrants", "id ordinal link node along_m")
VALVES = columns("valves", "id ordinal link node along_m normally_closed broken may_not_isolate")
SUPPLY = (OPEN_LINKS | VALVES | columns("nodes", PROPERTIES_READ) | columns("links", PROPERTIES_READ)) - CUSTOMERS
"""What decides the segments, and who loses water when one is closed."""
VALVE_FAILURES = columns("valves", "failure_probability")
BREAK_RATES = columns("links", "length_m diameter_mm install_year breaks_per_km_year material break_dates parent_id")
STAND_INS = columns("nodes", "elevation_m") | columns("links", "roughness")
"""Without these and without demand, length of pipe is the measure of a loss."""
GROUND = columns("nodes", "pga_g floor_area_m2") | columns("links", "material ground liquefaction pga_g pgv_cm_s")

PLACES = columns("places", "id ordinal node name x y weight population category routes route_stops")


def road_inputs(reads: Iterable[str]) -> Inputs:
    """Return the inputs of an analysis that reads these properties of the roads, with the places and the trips."""
    return LAYOUT | PLACES | TRIPS | columns("nodes", reads) | columns("links", reads)
