"""Whether a network came in US customary units. Its tables are metric either way."""

from collections.abc import Iterable

import numpy as np

from cutset_loaders.gis.crs import parse_crs
from cutset_loaders.inp.units import US_FLOWS_LPS
from cutset_loaders.model import Model
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import PIPE

_MM_PER_INCH = 25.4
_KM_PER_MILE = 1.609344


def _are_mostly_multiples(values: Iterable[float | None], step: float) -> bool | None:
    """Return whether most of the known values are whole multiples of a step, or None if none is known."""
    steps = np.array(list(values), dtype=float) / step
    steps = steps[steps > 0]
    return bool(np.isclose(steps, steps.round(), rtol=1e-6).mean() > 0.5) if len(steps) else None


def _is_in_feet(crs: str | None) -> bool:
    return crs is not None and any("foot" in axis.unit_name.lower() for axis in parse_crs(crs).axis_info[:2])


def water_is_customary(network: WaterNetwork) -> bool:
    """Return whether a model has US flow units; without a model, whether its pipes have inch sizes or its map feet."""
    if network.model != Model():
        return network.model.flow_units in US_FLOWS_LPS
    has_inch_sizes = _are_mostly_multiples(network.links["diameter_mm"][network.links_of(PIPE)], _MM_PER_INCH / 4)
    return _is_in_feet(network.crs) if has_inch_sizes is None else has_inch_sizes


def roads_are_customary(length_unit: str | None, speeds_kmh: Iterable[float | None], crs: str | None) -> bool:
    """Return whether roads have their lengths in feet or miles, their speed limits in mph, or their map in feet.

    `length_unit` is None where the lengths are measured on the map.
    """
    if length_unit in ("ft", "mi") or _are_mostly_multiples(speeds_kmh, 5 * _KM_PER_MILE):
        return True
    return length_unit is None and _is_in_feet(crs)
