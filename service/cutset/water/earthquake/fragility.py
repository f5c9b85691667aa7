"""How often pipes are damaged, and how large the leaks are."""

import numpy as np

from cutset.arrays import FloatArray

GAL_PER_G = 980
THRESHOLD_GAL = 100
"""Weaker shaking does no damage."""
ALA_REPAIRS_PER_KM = 0.002415
"""For each cm/s of peak ground velocity (American Lifelines Alliance 2001)."""

MATERIAL_FACTORS = {"cast iron": 1.0, "PVC": 1.0, "ductile iron": 0.3, "asbestos cement": 1.2, "PE": 0.8, "steel": 0.3}
GROUND_FACTORS = {"narrow valley": 3.2, "terrace": 1.5, "disturbed hill": 1.1, "alluvial": 1.0, "stiff alluvial": 0.4}
LIQUEFACTION_FACTORS = {"total": 2.4, "partial": 2.0, "none": 1.0}
_SIZE_LIMITS_MM = (100, 200, 500)
_SIZE_FACTORS = (1.6, 1.0, 0.8, 0.5)

LEAK_SHARES = {"joint pull-out": 0.3, "round crack": 0.5, "longitudinal crack": 0.1, "wall loss": 0.1}
_PULL_OUT_MM = 3.0
_ROUND_CRACK_DEGREES = 0.5
_LONG_CRACK_DEGREES = 0.1
_WALL_LOSS = 0.0025


def repairs_per_km(pga_g: FloatArray) -> FloatArray:
    """Return the repairs per km at this ground acceleration, before the factors for size, material and ground."""
    return np.asarray(2.88e-6 * np.maximum(GAL_PER_G * pga_g - THRESHOLD_GAL, 0) ** 1.97)


def size_factor(diameter_mm: FloatArray) -> FloatArray:
    """Return the factor on the repair rate for each diameter. Narrow pipes fail more often."""
    return np.array(_SIZE_FACTORS)[np.searchsorted(_SIZE_LIMITS_MM, np.round(diameter_mm, 6), side="right")]


def bore_mm2(diameter_mm: FloatArray) -> FloatArray:
    """Return the area of each pipe's cross-section."""
    return np.pi / 4 * diameter_mm**2


def leak_areas_mm2(diameter_mm: FloatArray, crack_length_m: float, *, as_printed: bool = False) -> FloatArray:
    """Return the area of a leak in each pipe, with a row for each kind in `LEAK_SHARES`.

    The paper's table leaves its angles in degrees, which `as_printed` follows. No leak is larger than the bore.
    """
    angle = 1.0 if as_printed else np.pi / 180
    areas = [
        np.pi * _PULL_OUT_MM * diameter_mm,
        np.pi / 2 * _ROUND_CRACK_DEGREES * angle * diameter_mm**2,
        1000 * crack_length_m * _LONG_CRACK_DEGREES * angle * diameter_mm,
        np.pi * _WALL_LOSS * diameter_mm**2,
    ]
    return np.asarray(np.minimum(areas, bore_mm2(diameter_mm)))
