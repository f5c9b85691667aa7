"""The solver's tables of what goes in and out at a network's nodes. Their nodes are still the network's own rows."""

import math
from typing import Any

import numpy as np

from cutset.arrays import FloatArray
from cutset.hydraulics.batch.coefficients import LPS_PER_CFS, M_PER_FT
from cutset.hydraulics.batch.rows import Rows, joined, rows, rows_from
from cutset.hydraulics.batch.series import Series
from cutset.hydraulics.batch.tables import Category, Outlet, Source
from cutset.hydraulics.options import Delivery
from cutset_loaders.columns import records
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import JUNCTION, TANK

_LITRES_PER_M3 = LPS_PER_CFS / M_PER_FT**3
"""1,000, as EPANET rounds it."""
_LEAK_LPS_PER_MM2 = 0.6 * math.sqrt(2 * 32.2 * M_PER_FT) / 1000
"""What leaks through a square millimetre at 1 m of pressure."""
_LEAK_LENGTH_M = 100.0
_ROUNDING_M = 1e-6


def source_rows(network: WaterNetwork, series: Series, datum_m: float) -> Rows[Source]:
    """Return the reservoirs and tanks."""
    nodes = np.flatnonzero(~network.nodes_of(JUNCTION))
    sources = []
    for node, row in zip(nodes.tolist(), records(network.nodes.iloc[nodes]), strict=True):
        if row["kind"] == TANK and (row["diameter_m"] or row["volume_curve"]):
            sources.append({"node": node, **_tank(network, row, series, datum_m)})
        else:
            head_m = row["elevation_m"] + (row["initial_level_m"] or 0.0)
            sources.append({"node": node, "head_m": head_m, "pattern": series.pattern(row["head_pattern"])})
    return rows_from(Source, sources)


def _tank(network: WaterNetwork, row: dict[str, Any], series: Series, datum_m: float) -> dict[str, Any]:
    levels_m, volumes_l = _tank_shape(network, row)
    level_m = row["initial_level_m"]
    for limit_m in (row["min_level_m"], row["max_level_m"]):
        if abs(level_m - limit_m) < _ROUNDING_M:
            level_m = limit_m
    return {
        "is_tank": True,
        "volume_l": tank_volume_l(network, row, level_m),
        "least_volume_l": tank_volume_l(network, row, row["min_level_m"]),
        "most_volume_l": tank_volume_l(network, row, row["max_level_m"]),
        "can_overflow": bool(row["can_overflow"]),
        **series.curve(volumes_l.tolist(), (levels_m + row["elevation_m"] - datum_m).tolist()),
    }


def _tank_shape(network: WaterNetwork, row: dict[str, Any]) -> tuple[FloatArray, FloatArray]:
    if row["volume_curve"]:
        curve = network.model.curves[row["volume_curve"]]
        return np.array(curve.x), _LITRES_PER_M3 * np.array(curve.y)
    # The walls go on beyond both limits, where a control's level may lie.
    levels_m = np.array([row["min_level_m"] - 1, row["max_level_m"] + 1])
    return levels_m, _LITRES_PER_M3 * math.pi / 4 * row["diameter_m"] ** 2 * levels_m


def tank_volume_l(network: WaterNetwork, row: dict[str, Any], level_m: float) -> float:
    """Return the volume of a tank at a level. Only differences of volume have a meaning."""
    return float(np.interp(level_m, *_tank_shape(network, row)))


def outlet_rows(
    network: WaterNetwork, delivery: Delivery, series: Series, datum_m: float
) -> tuple[Rows[Outlet], Rows[Category]]:
    """Return the demands, emitters and leakage of the junctions, and the further categories of the demands."""
    elevation_m = network.nodes["elevation_m"].to_numpy(float) - datum_m
    demands, categories = _demands(network, series)
    span_m = delivery.required_at(network) - delivery.min_pressure_m
    demands["floor_m"] = elevation_m[demands["node"]] + delivery.min_pressure_m
    demands["per_span"] = 1 / span_m[demands["node"]]
    demands["exponent"] = delivery.exponent

    emitter_lps = network.nodes["emitter_coefficient"].to_numpy(float, na_value=0)
    orifices = [
        _orifices(emitter_lps, elevation_m, network.model.options.get("EMITTER EXPONENT", 0.5)),
        _orifices(_leakage_lps(network, "leak_area"), elevation_m, 0.5),
        _orifices(_leakage_lps(network, "leak_expansion"), elevation_m, 1.5),
    ]
    return joined([demands, *orifices]), categories


def _demands(network: WaterNetwork, series: Series) -> tuple[Rows[Outlet], Rows[Category]]:
    model = network.model
    node = []
    base_lps = []
    pattern = []
    listed = zip(network.nodes["base_demands_lps"].tolist(), network.nodes["demand_patterns"].tolist(), strict=True)
    for row, (bases_lps, names) in enumerate(listed):
        for base, name in zip(bases_lps or (), names or (), strict=True):
            if base:
                node.append(row)
                base_lps.append(base)
                pattern.append(series.pattern(name or model.default_pattern))
    categories = rows(Category, len(node), size_lps=model.demand_multiplier * np.array(base_lps), pattern=pattern)
    nodes, first, count = np.unique(np.array(node, dtype=np.int64), return_index=True, return_counts=True)
    demands = rows(
        Outlet,
        len(nodes),
        node=nodes,
        size_lps=categories["size_lps"][first],
        pattern=categories["pattern"][first],
        first_category=first + 1,
        end_category=first + count,
        most=1.0,
    )
    return demands, categories


def _orifices(size_lps: FloatArray, elevation_m: FloatArray, exponent: float) -> Rows[Outlet]:
    nodes = np.flatnonzero(size_lps > 0)
    return rows(
        Outlet,
        len(nodes),
        node=nodes,
        size_lps=size_lps[nodes],
        floor_m=elevation_m[nodes],
        per_span=1.0,
        exponent=exponent,
        most=math.inf,
    )


def _leakage_lps(network: WaterNetwork, column: str) -> FloatArray:
    """A pipe's leakage is shared between those of its ends that are junctions."""
    links = network.links
    area_mm2 = (links[column] * links["length_m"] / _LEAK_LENGTH_M).to_numpy(float, na_value=0)
    at_junction = network.nodes_of(JUNCTION)[network.ends]
    shares = at_junction / np.maximum(at_junction.sum(axis=1, keepdims=True), 1)
    at_ends = _LEAK_LPS_PER_MM2 * area_mm2[:, None] * shares
    return np.bincount(network.ends.ravel(), at_ends.ravel(), len(network.nodes)).astype(float)
