"""The coefficients of pipes and pumps, in metres and L/s.

EPANET works in feet and cubic feet a second. Its formulas and roundings are used, so that both solve the same model.
"""

import math
from typing import NamedTuple

import numpy as np

from cutset.arrays import FloatArray
from cutset.hydraulics.batch.pipes import LAMINAR_REYNOLDS, LOSS_TOLERANCE_M
from cutset.hydraulics.batch.rows import Rows, rows
from cutset.hydraulics.batch.state import LEAST_GRADIENT
from cutset.hydraulics.batch.tables import CURVE_PUMP, DARCY_WEISBACH, POWER_PUMP, TABLE_PUMP, Pipe
from cutset_loaders.model import Curve, Model

M_PER_FT = 0.3048
LPS_PER_CFS = 28.317
FRICTION_EXPONENTS = {"H-W": 1.852, "C-M": 2.0, "D-W": DARCY_WEISBACH}
_GRAVITY_FT_S2 = 32.2
_WATER_VISCOSITY_FT2_S = 1.1e-5
_LEAST_RELATIVE_VISCOSITY = 1e-3
"""A smaller value of the option is the viscosity itself."""
_LIFT_M_LPS_PER_KW = 8.814 / 0.7457 * M_PER_FT * LPS_PER_CFS
_NEGLIGIBLE_LOSS_M = LOSS_TOLERANCE_M / 10
_TYPICAL_LIFT_M = 50.0


def minor_resistance(diameter_mm: FloatArray) -> FloatArray:
    """Return the loss in m at 1 L/s, for a loss coefficient of 1."""
    return np.asarray(0.02517 / (diameter_mm / 1000 / M_PER_FT) ** 4 * M_PER_FT / LPS_PER_CFS**2)


def pipe_rows(
    model: Model, length_m: FloatArray, diameter_mm: FloatArray, roughness: FloatArray, loss_coefficient: FloatArray
) -> Rows[Pipe]:
    """Return pipes with their coefficients of loss. A valve has a length of 0."""
    length_ft = length_m / M_PER_FT
    diameter_ft = diameter_mm / 1000 / M_PER_FT
    area_ft2 = np.pi / 4 * diameter_ft**2
    minor = loss_coefficient * minor_resistance(diameter_mm)
    pipes = rows(Pipe, len(length_m), minor_resistance=minor)

    # At small flows the friction loss is factor × flow^exponent.
    exponent = FRICTION_EXPONENTS[model.headloss]
    if model.headloss == "H-W":
        factor = 4.727 * length_ft / roughness**exponent / diameter_ft**4.871 * M_PER_FT / LPS_PER_CFS**exponent
        pipes["resistance"] = factor
    elif model.headloss == "C-M":
        manning = (roughness / (1.49 * area_ft2)) ** 2 * (diameter_ft / 4) ** -1.333
        factor = manning * length_ft * M_PER_FT / LPS_PER_CFS**2
        pipes["resistance"] = factor
    else:
        resistance = length_ft / (2 * _GRAVITY_FT_S2 * diameter_ft * area_ft2**2) * M_PER_FT / LPS_PER_CFS**2
        laminar_limit_lps = LAMINAR_REYNOLDS * _viscosity_ft2_s(model) * area_ft2 / diameter_ft * LPS_PER_CFS
        pipes["resistance"] = resistance
        # A valve has no friction, and costs least if its flow always counts as laminar.
        pipes["per_laminar_limit"] = np.where(length_m > 0, 1 / laminar_limit_lps, 1e-9)
        _add_transition(pipes, roughness / diameter_mm / 3.7)
        exponent = 1.0
        factor = resistance * 64 / LAMINAR_REYNOLDS * laminar_limit_lps

    with np.errstate(divide="ignore"):
        small_lps = np.minimum((_NEGLIGIBLE_LOSS_M / factor) ** (1 / exponent), np.sqrt(_NEGLIGIBLE_LOSS_M / minor))
    if model.headloss == "D-W":
        small_lps = np.where(length_m > 0, np.minimum(small_lps, np.cbrt(small_lps * laminar_limit_lps**2)), small_lps)
    small_lps = np.minimum(small_lps, LOSS_TOLERANCE_M / LEAST_GRADIENT / 3)
    gradient = exponent * factor * small_lps ** (exponent - 1) + 2 * minor * small_lps
    pipes["small_flow_lps"] = small_lps
    pipes["least_gradient"] = np.maximum(gradient, LEAST_GRADIENT)
    return pipes


def _viscosity_ft2_s(model: Model) -> float:
    viscosity = model.options.get("VISCOSITY", 1.0)
    if viscosity > _LEAST_RELATIVE_VISCOSITY:
        return viscosity * _WATER_VISCOSITY_FT2_S
    return viscosity / M_PER_FT**2


def _add_transition(pipes: Rows[Pipe], roughness_term: FloatArray) -> None:
    """Dunlop's cubic meets the laminar friction factor and Swamee and Jain's, each with its slope."""
    viscous_term = 5.74 / (2 * LAMINAR_REYNOLDS) ** 0.9
    both_terms = roughness_term + viscous_term
    turbulent = 0.25 / np.log10(both_terms) ** 2
    steepness = turbulent * (2 + 1.8 * viscous_term / (both_terms * np.log(both_terms)))
    pipes["roughness_term"] = roughness_term
    pipes["cubic_0"] = 7 * turbulent - steepness
    pipes["cubic_1"] = 0.128 - 17 * turbulent + 2.5 * steepness
    pipes["cubic_2"] = -0.128 + 13 * turbulent - 2 * steepness
    pipes["cubic_3"] = 0.032 - 3 * turbulent + 0.5 * steepness


class PumpLaw(NamedTuple):
    """The fields of a `Device` that describe a pump."""

    kind: int
    shutoff_head_m: float
    design_flow_lps: float
    curve_factor: float = 0.0
    curve_exponent: float = 0.0


def power_pump(power_kw: float, highest_lift_m: float) -> PumpLaw:
    """Return the law of a pump that delivers a constant power."""
    power = _LIFT_M_LPS_PER_KW * power_kw
    return PumpLaw(POWER_PUMP, 2 * highest_lift_m, power / _TYPICAL_LIFT_M, power)


def curve_pump(curve: Curve) -> PumpLaw:
    """Return the law of a pump with a head curve. One point, or three from no flow, stand for a power function."""
    if len(curve.x) == 1:
        flows_lps = [0.0, curve.x[0], 2 * curve.x[0]]
        heads_m = [1.33334 * curve.y[0], curve.y[0], 0.0]
    elif len(curve.x) == 3 and curve.x[0] == 0:
        flows_lps = curve.x
        heads_m = curve.y
    else:
        return PumpLaw(TABLE_PUMP, curve.y[0], (curve.x[0] + curve.x[-1]) / 2)
    shutoff_m, design_m, last_m = heads_m
    _, design_lps, last_lps = flows_lps
    exponent = math.log((shutoff_m - last_m) / (shutoff_m - design_m)) / math.log(last_lps / design_lps)
    return PumpLaw(CURVE_PUMP, shutoff_m, design_lps, (shutoff_m - design_m) / design_lps**exponent, exponent)
