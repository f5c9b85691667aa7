"""Synthetic records for a bare model: what a utility's billing, asset and repair systems would add to it."""

import math
from collections import defaultdict
from dataclasses import replace
from datetime import date, timedelta
from itertools import cycle, product
from typing import Any

import numpy as np
import pandas as pd

from cutset.store.descriptions import NOTICE_PREFIX
from cutset_loaders.arrays import FloatArray, IntArray
from cutset_loaders.assets.connections import with_more_customers, with_more_hydrants
from cutset_loaders.network import WaterNetwork, apportioned
from cutset_loaders.report import Report, Topic
from cutset_loaders.schema import PIPE

NOTICE = "The valves, customers, addresses, hydrants, pipe materials, ages and breaks of this network are synthetic."

_SEED = 4
_NAMES = (
    "Alder Aspen Beech Birch Bluegrass Cedar Chestnut Clover Creek Cypress Dogwood Elm Fern Hickory Juniper Larch "
    "Locust Magnolia Maple Meadow Mill Oak Orchard Pine Poplar Quarry Ridge Spruce Sycamore Walnut Willow Valley"
)
_WAYS = "Street Road Lane Drive Avenue Court Way Trail Pike Circle Place Terrace Row Bend Run Loop"
_MOST_PIPES_PER_STREET = 6
_METRES_PER_HOUSE_NUMBER = 3

_DEMAND_PER_CUSTOMER_LPS = 0.014
_CUSTOMERS_PER_ADDRESS = 3
_CRITICAL_CUSTOMERS = {
    "P-479": "Synthetic General Hospital",
    "P-435": "Synthetic Dialysis Centre",
    "P-120": "Synthetic Care Home",
    "P-610": "Synthetic Elementary School",
    "P-830": "Synthetic Fire Station",
    "P-1010": "Synthetic Urgent Care Clinic",
}
_HYDRANT_SPACING_M = 450
_SMALLEST_HYDRANT_MAIN_MM = 150

_FIRST_YEAR = 1935
_LAST_YEAR = 2012
_YEAR_SCATTER = 9
# Each material with the first year in which it was laid, and its breaks per km a year when new.
_MATERIALS = (
    ("cast iron", 0, 0.05),
    ("asbestos cement", 1962, 0.04),
    ("ductile iron", 1974, 0.02),
    ("PVC", 1992, 0.015),
)
_AGEING_PER_YEAR = 0.02
_USUAL_DIAMETER_MM = 150
_YEARS_RECORDED = 20

_BROKEN_VALVES = 10
_MM_PER_INCH = 25.4


def with_synthetic_records(network: WaterNetwork, report: Report, today: date) -> WaterNetwork:
    """Return ky4 with made-up records, which say that they are. They are the same all through one year."""
    random = np.random.default_rng(_SEED)
    streets = _streets(network)
    years = _install_years(network, streets, random)
    network = replace(
        network,
        links=_with_history(network, years, today.year, random),
        valves=_with_valve_records(network, streets),
        model=network.model.model_copy(update={"title": [*network.model.title, f"{NOTICE_PREFIX} {NOTICE}"]}),
    )
    network = with_more_customers(network, _customers(network, streets), report)
    network = with_more_hydrants(network, _hydrants(network, streets), report)
    report.add(Topic.ASSUMED, "the customers, addresses, hydrants, materials, ages and breaks are synthetic")
    return network


def _streets(network: WaterNetwork) -> list[str]:
    """Return the street of each link. A street follows a few links from end to end."""
    ends = network.ends.tolist()
    links_at = defaultdict(list)
    for link, nodes in enumerate(ends):
        for node in nodes:
            links_at[node].append(link)
    names = cycle(f"{name} {way}" for way, name in product(_WAYS.split(), _NAMES.split()))
    streets = [""] * len(ends)
    for first in range(len(ends)):
        if streets[first]:
            continue
        street = next(names)
        link = first
        for _ in range(_MOST_PIPES_PER_STREET):
            streets[link] = street
            onward = [other for node in ends[link] for other in links_at[node] if not streets[other]]
            if not onward:
                break
            link = onward[0]
    return streets


def _install_years(network: WaterNetwork, streets: list[str], random: np.random.Generator) -> IntArray:
    """Return the year of each link, for a town that grew outward from its middle, a street at a time."""
    points = network.nodes[["x", "y"]].to_numpy(float)[network.start]
    away = pd.Series(np.hypot(*(points - np.median(points, axis=0)).T))
    outwardness = away.groupby(streets).transform("mean").rank(pct=True).to_numpy()
    street_of_link, names = pd.factorize(pd.Series(streets))
    scatter = random.normal(0, _YEAR_SCATTER, len(names))[street_of_link]
    years = _FIRST_YEAR + outwardness * (_LAST_YEAR - _FIRST_YEAR) + scatter
    return np.asarray(np.clip(years, _FIRST_YEAR, _LAST_YEAR).round(), dtype=np.int64)


def _with_history(network: WaterNetwork, years: IntArray, this_year: int, random: np.random.Generator) -> pd.DataFrame:
    """Return the links with materials, years and breaks. Old, thin pipes break most, and some are just unlucky."""
    links = network.links
    is_pipe = network.links_of(PIPE)
    materials, first_years, rates_when_new = zip(*_MATERIALS, strict=True)
    material = np.searchsorted(np.array(first_years), years, side="right") - 1
    length_km = links["length_m"].fillna(0).to_numpy(float) / 1000
    thinness = _USUAL_DIAMETER_MM / links["diameter_mm"].fillna(_USUAL_DIAMETER_MM).to_numpy(float)
    breaks_when_new = np.array(rates_when_new)[material] * length_km * thinness * random.exponential(size=len(links))
    dates: list[set[str]] = [set() for _ in years]
    for year in range(this_year - _YEARS_RECORDED, this_year):
        expected = breaks_when_new * np.exp(_AGEING_PER_YEAR * (year - years)) * (year > years)
        for link in np.repeat(np.arange(len(links)), random.poisson(expected)):
            dates[link].add((date(year, 1, 1) + timedelta(days=int(random.integers(365)))).isoformat())
    return links.assign(
        material=pd.Series([materials[row] for row in material], dtype=object).where(is_pipe, None),
        install_year=pd.Series(years, dtype="Int64").where(is_pipe),
        break_dates=pd.Series([sorted(days) or None for days in dates], dtype=object),
        description=links["description"].mask(is_pipe, "Its material, year and breaks are synthetic."),
    )


def _with_valve_records(network: WaterNetwork, streets: list[str]) -> pd.DataFrame:
    """Return the valves with sizes, turns and places. A few, spread over the list, are broken."""
    valves = network.valves
    diameter_mm = network.links["diameter_mm"].to_numpy(float)[network.valve_link]
    places = [
        f"{streets[link]}, at {node} (synthetic)" for link, node in zip(network.valve_link, valves["node"], strict=True)
    ]
    return valves.assign(
        diameter_mm=diameter_mm,
        # The usual rule for a gate valve: three turns to the inch, and two more.
        turns=np.round(3 * diameter_mm / _MM_PER_INCH + 2),
        location=pd.Series(places, dtype=object),
        broken=(np.arange(len(valves)) + 1) % (len(valves) // _BROKEN_VALVES) == 0,
    )


def _demand_along_links(network: WaterNetwork) -> FloatArray:
    """Return each link's part of the demand at its ends, which the pipes at a node share by their lengths."""
    length_m = network.links["length_m"].fillna(0).to_numpy(float)
    length_at_node = np.bincount(network.ends.ravel(), np.repeat(length_m, 2), len(network.nodes))
    demand_per_m = network.demand_lps / np.maximum(length_at_node, 1)
    return np.asarray(length_m * demand_per_m[network.ends].sum(axis=1))


def _customers(network: WaterNetwork, streets: list[str]) -> list[dict[str, Any]]:
    """Return addresses along the pipes, with as many customers as the model's demand would serve."""
    demand_lps = _demand_along_links(network)
    counts = apportioned(round(demand_lps.sum() / _DEMAND_PER_CUSTOMER_LPS), demand_lps.tolist())
    last_number: dict[str, int] = defaultdict(int)
    customers: list[dict[str, Any]] = []
    for pipe, length_m, street, count in zip(
        network.links["id"], network.links["length_m"], streets, counts, strict=True
    ):
        sizes = apportioned(count, [1] * math.ceil(count / _CUSTOMERS_PER_ADDRESS)) if count else []
        buildings = [{"count": size, "critical": False, "category": "residential"} for size in sizes]
        if pipe in _CRITICAL_CUSTOMERS:
            buildings.insert(len(buildings) // 2, {"critical": True, "name": _CRITICAL_CUSTOMERS[pipe]})
        for at, building in enumerate(buildings):
            spacing_m = length_m / len(buildings)
            last_number[street] += math.ceil(spacing_m / _METRES_PER_HOUSE_NUMBER)
            place = {
                "id": f"SYN-C-{len(customers) + 1}",
                "link": pipe,
                "along_m": round((at + 0.5) * spacing_m, 2),
                "address": f"{last_number[street]} {street} (synthetic)",
                "joined_by": "named",
            }
            customers.append(place | building)
    return customers


def _hydrants(network: WaterNetwork, streets: list[str]) -> list[dict[str, Any]]:
    """Return hydrants at even distances along the mains that are large enough for one."""
    links = network.links
    hydrants: list[dict[str, Any]] = []
    for pipe, length_m, diameter_mm, street in zip(
        links["id"], links["length_m"].fillna(0), links["diameter_mm"], streets, strict=True
    ):
        count = round(length_m / _HYDRANT_SPACING_M) if diameter_mm >= _SMALLEST_HYDRANT_MAIN_MM else 0
        for at in range(count):
            hydrant = {
                "id": f"SYN-H-{len(hydrants) + 1}",
                "link": pipe,
                "along_m": round((at + 0.3) * length_m / count, 2),
                "location": f"{street} (synthetic)",
                "joined_by": "named",
            }
            hydrants.append(hydrant)
    return hydrants
