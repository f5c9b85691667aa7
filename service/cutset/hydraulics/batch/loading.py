"""The way in to the batched solver. Its modules import Numba, which is slow, so they load on first use."""

from typing import TYPE_CHECKING

from cutset.arrays import FloatArray
from cutset.hydraulics.options import Delivery
from cutset_loaders.assets.valves import ValveLayer
from cutset_loaders.inp.reader import parse_inp
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report

if TYPE_CHECKING:
    from cutset.hydraulics.batch.solver import BatchSolver

_ONE_PIPE = "[JUNCTIONS]\nJ 0 1\n[RESERVOIRS]\nR 50\n[PIPES]\nP R J 100 150 120\n[OPTIONS]\nUNITS LPS"


def batch_solver(
    network: WaterNetwork, delivery: Delivery, *, served_pressure_m: FloatArray | float = 0.0
) -> "BatchSolver":
    """Return the solver of a network of which nothing is `lacking`."""
    from cutset.hydraulics.batch.solver import BatchSolver

    return BatchSolver(network, delivery, served_pressure_m=served_pressure_m)


def lacking(network: WaterNetwork) -> list[str]:
    """Return what the network has that the solver does not cover."""
    from cutset.hydraulics.batch import layout

    return layout.lacking(network)


def make_ready(*, may_compile: bool) -> bool:
    """Load the compiled solver from its cache, or else compile it if that is allowed. Return whether it is ready."""
    from cutset.hydraulics.batch.kernel import simulate

    if simulate.signatures:  # type: ignore[attr-defined]
        return True
    # The compiled code is the same for every network.
    network = ValveLayer(parse_inp(_ONE_PIPE, "one pipe", Report())).finish(Report())
    return batch_solver(network, Delivery()).prepare(may_compile=may_compile)
