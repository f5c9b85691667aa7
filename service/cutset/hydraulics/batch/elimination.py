"""Solves the linear equations of an iteration, by taking the nodes out of the network one after another.

A node that is taken out couples each pair of its neighbours, and hands them its conductance to ground and its surplus,
in proportion to their couplings with it. This is Gaussian elimination with no subtraction among the conductances, so
each keeps its relative precision however much they differ, and no pivot can be zero or negative.
"""

import numpy as np

from cutset.hydraulics.batch.compiling import compiled
from cutset.hydraulics.batch.lanes import LaneArray
from cutset.hydraulics.batch.state import Equations
from cutset.hydraulics.batch.tables import Sparsity

# Numba checks a signed index for being negative at every use, so the counters here are unsigned.
_ONE = np.uint64(1)


@compiled
def eliminate(sparsity: Sparsity, equations: Equations) -> None:
    """Take every node out. Each coupling becomes the share of its later node's change that the earlier one follows."""
    ground = equations.ground
    surplus = equations.surplus
    coupling = equations.coupling
    fill = np.uint64(0)
    for node in range(len(sparsity.first_slot) - 1):
        first = np.uint64(sparsity.first_slot[node])
        end = np.uint64(sparsity.first_slot[node + 1])
        own_ground = ground[node]
        own_surplus = surplus[node]
        pivot = own_ground
        for slot in range(first, end):
            pivot += coupling[slot]
        per_pivot = 1 / pivot
        surplus[node] = own_surplus * per_pivot
        for slot in range(first, end):
            share = coupling[slot] * per_pivot
            neighbour = sparsity.later_node[slot]
            coupling[slot] = share
            ground[neighbour] += share * own_ground
            surplus[neighbour] += share * own_surplus
            for other in range(slot + _ONE, end):
                coupling[sparsity.fill_slot[fill]] += share * coupling[other]
                fill += _ONE


@compiled
def substitute(sparsity: Sparsity, equations: Equations, head_m: LaneArray) -> None:
    """Find each node's change of head, last node first, and add it to the head. The couplings are left at zero."""
    change_m = equations.surplus
    coupling = equations.coupling
    for node in range(len(sparsity.first_slot) - 2, -1, -1):
        own_change_m = change_m[node]
        for slot in range(np.uint64(sparsity.first_slot[node]), np.uint64(sparsity.first_slot[node + 1])):
            own_change_m += coupling[slot] * change_m[sparsity.later_node[slot]]
            coupling[slot] = 0.0
        change_m[node] = own_change_m
        head_m[node] += own_change_m
