"""The cheapest gates to open so that a root reaches some terminals: a Steiner arborescence."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, vstack

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.graphs.reach import Reach

NO_GATE = -1
_TIME_LIMIT_S = 5.0


@dataclass(frozen=True)
class GatedGraph:
    """Arcs among nodes of which 0 is the root. An arc is open, or passes only if its gate is."""

    arcs: IntArray
    gate: IntArray
    terminals: BoolArray
    """With every gate open, the root reaches them all."""

    def cheapest_gates(self, costs: FloatArray) -> list[int]:
        """Return the gates to open. Any two must cost more than any one."""
        size = len(self.terminals)
        reach = Reach(size, self.arcs, np.arange(size) == 0, np.ones(len(self.arcs), dtype=bool))

        def suffice(gates: list[int]) -> bool:
            return bool(reach.reached(None, ~np.isin(self.gate, [NO_GATE, *gates]))[self.terminals].all())

        at_root = np.unique(self.gate[self.arcs[:, 0] == 0])
        for gate in at_root[np.argsort(costs[at_root], kind="stable")].tolist():
            if suffice([gate]):
                return [gate]
        chosen = self._by_programming(costs)
        # If the solver ran out of time, this still leaves no gate open for nothing.
        for gate in sorted(chosen, key=lambda gate: -costs[gate]):
            if suffice([other for other in chosen if other != gate]):
                chosen.remove(gate)
        return chosen

    def _by_programming(self, costs: FloatArray) -> list[int]:
        """Send one unit of flow to each terminal. The variables are the gates, and then the flow on each arc."""
        from scipy.optimize import Bounds, LinearConstraint, milp  # Slow to import, and seldom needed.

        gates = len(costs)
        flows = gates + np.arange(len(self.arcs))
        width = gates + len(flows)
        most = float(self.terminals.sum())
        # Each node but the root keeps one unit if it is a terminal, and otherwise none.
        signs = np.tile([-1.0, 1.0], len(flows))
        inflow = coo_array((signs, (self.arcs.ravel(), np.repeat(flows, 2))), shape=(len(self.terminals), width))
        # An arc carries nothing unless its gate is open.
        gated = np.flatnonzero(self.gate != NO_GATE)
        variables = np.column_stack([flows[gated], self.gate[gated]]).ravel()
        rows = np.repeat(np.arange(len(gated)), 2)
        excess = coo_array((np.tile([1.0, -most], len(gated)), (rows, variables)), shape=(len(gated), width))
        needed = self.terminals[1:].astype(float)
        limits = LinearConstraint(
            vstack([inflow.tocsr()[1:], excess]),
            np.concatenate([needed, np.full(len(gated), -np.inf)]),
            np.concatenate([needed, np.zeros(len(gated))]),
        )
        is_gate = np.arange(width) < gates
        solved = milp(
            np.concatenate([costs, np.zeros(len(flows))]),
            constraints=limits,
            integrality=is_gate,
            bounds=Bounds(0, np.where(is_gate, 1, most)),
            options={"time_limit": _TIME_LIMIT_S},
        )
        if solved.x is None:
            return list(range(gates))
        return list(np.flatnonzero(solved.x[:gates] > 0.5).tolist())
