"""How hard it is for water to pass a link (Zeng, equation 2)."""

import numpy as np

from cutset.arrays import FloatArray
from cutset.errors import UnsuitableNetworkError
from cutset.hydraulics.options import GRAVITY_M_S2
from cutset_loaders.errors import some
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import PIPE

FITTING_RESISTANCE = 1e-6
WATER_VISCOSITY_M2_S = 1.022e-6


def friction_factor(headloss: str, roughness: FloatArray, diameter_m: FloatArray, viscosity: float = 1.0) -> FloatArray:
    """Return Darcy's friction factor at 1 m/s.

    The roughness is a Hazen-Williams C, a Manning n, or a height in mm (Swamee and Jain 1976), as `headloss` says.
    """
    if headloss == "H-W":
        return np.asarray(133.8 / (roughness**1.852 * diameter_m**0.167))
    if headloss == "C-M":
        return np.asarray(8 * GRAVITY_M_S2 * roughness**2 / (diameter_m / 4) ** (1 / 3))
    reynolds = diameter_m / (viscosity * WATER_VISCOSITY_M2_S)
    return np.asarray(0.25 / np.log10(roughness / 1000 / (3.7 * diameter_m) + 5.74 / reynolds**0.9) ** 2)


def link_resistance(network: WaterNetwork) -> FloatArray:
    """Return friction factor times length over diameter for each pipe, and next to nothing for a pump or a valve."""
    links = network.links
    model = network.model
    diameter_m = links["diameter_mm"].to_numpy(float) / 1000
    roughness = links["roughness"].to_numpy(float)
    with np.errstate(all="ignore"):
        friction = friction_factor(model.headloss, roughness, diameter_m, model.options.get("VISCOSITY", 1))
        of_pipe = friction * links["length_m"].to_numpy(float) / diameter_m
    resistance = np.where(network.links_of(PIPE), of_pipe, FITTING_RESISTANCE)
    is_usable = np.isfinite(resistance) & (resistance >= 0)
    if not is_usable.all():
        unusable = links["id"][~is_usable].tolist()
        raise UnsuitableNetworkError(f"pipes {some(unusable)} need a length, a diameter and a roughness")
    return resistance
