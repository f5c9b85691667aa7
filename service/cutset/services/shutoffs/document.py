"""The whole answer to a shut-off as plain data, for JSON and for printing."""

from dataclasses import asdict
from typing import Any

from cutset.analyses.options import FireOptions
from cutset.services.shutoffs.details import connection_details, valve_details
from cutset.services.shutoffs.hydraulics import ShutoffHydraulics, ShutoffService
from cutset.store.database import Database
from cutset.store.networks import NetworkInfo
from cutset.water.isolation.area import Area
from cutset.water.isolation.doubts import Fallback
from cutset.water.isolation.shutoff import Shutoff
from cutset_loaders.columns import records

Document = dict[str, Any]
AREAS = ("drained", "isolated", "out_of_service", "neighbours")
TOTALS = ("segments", "pipes", "nodes", "demand_lps", "customers", "critical_customers", "volume_m3", "length_m")


def shutoff_document(db: Database, info: NetworkInfo, plan: Shutoff) -> Document:
    """Return everything about a shut-off but its hydraulics."""
    named = [v.valve for valves in (plan.valves_to_close, plan.valves_to_open, plan.valves_to_check) for v in valves]
    details = {name: asdict(one) for name, one in valve_details(db, info, named).items()}
    return {
        "valves_to_close": [{"id": v.valve} | asdict(v) | details[v.valve] for v in plan.valves_to_close],
        "valves_to_open": [
            {"id": v.valve} | vars(v) | {"restores": _area(v.restores)} | details[v.valve] for v in plan.valves_to_open
        ],
        "valves_to_check": [
            {"id": v.valve} | vars(v) | {"if_it_passes": _fallback(v.if_it_passes)} | details[v.valve]
            for v in plan.valves_to_check
        ],
        "failed_valves": plan.failed_valves,
        "customers": connection_details(db, info, "customer", plan.customers),
        "customers_at_risk": connection_details(db, info, "customer", plan.customers_at_risk),
        "customers_on_tanks": connection_details(db, info, "customer", plan.customers_on_tanks),
        "hydrants": connection_details(db, info, "hydrant", plan.hydrants),
        **{name: _area(getattr(plan, name)) for name in AREAS},
        "tank_zones": [vars(zone) | {"area": _area(zone.area)} for zone in plan.tank_zones],
        "against_flow_nodes": plan.against_flow,
        "expansion_tree": [vars(step) | {"cut_off": _area(step.cut_off)} for step in plan.expansion_tree],
        "doubts": [vars(doubt) | {"fallback": _fallback(doubt.fallback)} for doubt in plan.doubts],
        "warnings": plan.warnings,
    }


def hydraulics_document(hydraulics: ShutoffHydraulics, fire: FireOptions) -> Document:
    """Return a shut-off's supply and pressures, the same with the valves to open, its tanks and its fire cover."""
    restored = hydraulics.restored()
    return _service(hydraulics.service()) | {
        "restored": _service(restored) if restored else None,
        "tank_times": [asdict(time) for time in hydraulics.tank_times()],
        "fire_cover": asdict(hydraulics.fire_cover(fire)),
    }


def _service(service: ShutoffService) -> Document:
    return vars(service) | {"nodes": records(service.nodes)}


def _area(area: Area) -> Document:
    return {name: getattr(area, name) for name in TOTALS} | {
        "part_pipes": [asdict(part) for part in area.part_pipes],
        "customer_ids": area.customer_ids,
        "hydrant_ids": area.hydrant_ids,
        "summary": area.summary,
    }


def _fallback(fallback: Fallback) -> Document:
    return {
        "valves_to_close": fallback.valves_to_close,
        "loses": _area(fallback.loses),
        "sources": fallback.sources,
        "advice": fallback.advice,
    }
