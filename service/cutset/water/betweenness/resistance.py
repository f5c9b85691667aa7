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
    """Darcy's f at 1 m/s, from a Hazen-Williams C, a Manning n, or a roughness in mm (Swamee and Jain 1976)."""
    if headloss == "H-W":
        return np.asarray(133.8 / (roughness**1.852 * diameter_m**0.167))
    if headloss == "C-M":
        return np.asarray(8 * GRAVITY_M_S2 * roughness**2 / (diameter_m / 4) ** (1 / 3))
    reynolds = diameter_m / (viscosity * WATER_VISCOSITY_M2_S)
    return np.asarray(0.25 / np.log10(roughness / 1000 / (3.7 * diameter_m) + 5.74 / reynolds**0.9) ** 2)


def link_resistance(network: WaterNetwork) -> FloatArray:
    """f L / D for a pipe, and next to nothing for a pump or a valve."""
    links = network.links
    model = network.model
    diameter_m = links["diameter_mm"].to_numpy(float) / 1000
    with np.errstate(all="ignore"):
        f = friction_factor(
            model.headloss, links["roughness"].to_numpy(float), diameter_m, model.options.get("VISCOSITY", 1)
        )
        resistance = np.where(
            network.links_of(PIPE), f * links["length_m"].to_numpy(float) / diameter_m, FITTING_RESISTANCE
        )
    if bad := links["id"][~(np.isfinite(resistance) & (resistance >= 0))].tolist():
        raise UnsuitableNetworkError(f"pipes {some(bad)} need a length, a diameter and a roughness")
    return resistance
