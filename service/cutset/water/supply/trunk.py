"""A smaller model with the same answers: well-supplied dead ends are replaced by their demand."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.hydraulics.engine import Engine, NodeValue, SolverBrokeDown
from cutset.hydraulics.options import Delivery
from cutset.water.supply.closures import ClosureSolver, Service
from cutset.water.supply.demand import with_constant_demands
from cutset.water.supply.dry_nodes import Isolation
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import JUNCTION, PIPE

_SPARE_HEAD_M = 3.0
"""A dead end with less to spare stays in the model, because too many closures would starve it."""


class _Folding(NamedTuple):
    """A network with its dead ends folded into the nodes that they hang on."""

    root: IntArray
    """For each node, the node that takes over its demand: itself, if it stays."""
    kept_links: BoolArray
    spare_m: FloatArray
    """For each root, the least pressure above the required among it and its dead ends."""


class Trunk:
    """Solves snapshots without the dead ends, and checks afterwards that each of them had enough head.

    A dead end that gets all it asks for draws a fixed flow and loses a fixed head on the way. Closing part of
    it only lowers that loss. So the rest of the network cannot tell it from a demand at its root.
    """

    def __init__(self, solver: ClosureSolver, delivery: Delivery) -> None:
        network = solver.network
        self._required_lps = solver.intact.required_lps
        pressure_m = solver.solve(solver.intact_isolation, with_pressure=True).pressure_m
        assert pressure_m is not None
        folding = _fold(network, pressure_m - delivery.required_at(network), solver.isolator.injects)
        self._folded = folding.root != np.arange(len(folding.root))
        self._nodes = np.flatnonzero(~self._folded)
        self._links = np.flatnonzero(folding.kept_links)
        self._row = np.searchsorted(self._nodes, folding.root)
        """For each node of the whole network, the row of its root in the smaller one."""
        self._roots = np.unique(self._row[self._folded])
        self._least_pressure_m = (pressure_m - folding.spare_m)[self._nodes[self._roots]]
        self._demand_lps = np.bincount(self._row, self._required_lps).astype(float)
        self._open = ~network.permanently_closed[self._links]
        self._engine = Engine(self._reduced(network), delivery)
        self._can_be_idle = network.nodes_of(JUNCTION)[self._nodes]

    def _reduced(self, network: WaterNetwork) -> WaterNetwork:
        """Return the network without its dead ends, each root asking for their demand as well as its own."""
        nodes = network.nodes.iloc[self._nodes].reset_index(drop=True)
        links = network.links.iloc[self._links].reset_index(drop=True)
        model = network.model
        is_root = np.isin(np.arange(len(nodes)), self._roots)
        model = model.model_copy(update={"rules": [rule for rule in model.rules if rule.enabled]})
        valves = network.valves[network.valves["link"].isin(links["id"])].reset_index(drop=True)
        reduced = replace(network, nodes=nodes, links=links, valves=valves, model=model)
        return with_constant_demands(reduced, is_root, self._demand_lps)

    def _demand_factors(self, dry: BoolArray) -> dict[int, float]:
        """Return the share of its demand that is left, for each row that is dry or has lost some of its dead ends."""
        factors = dict.fromkeys(np.flatnonzero(dry[self._nodes] & self._can_be_idle).tolist(), 0.0)
        lost = np.flatnonzero(dry & self._folded)
        if lost.size:
            lost_lps = np.bincount(self._row[lost], self._required_lps[lost], len(self._nodes))
            for row in np.unique(self._row[lost]).tolist():
                left_lps = max(self._demand_lps[row] - lost_lps[row], 0)
                factors.setdefault(row, left_lps / (self._demand_lps[row] or 1))
        return factors

    def solve(self, isolation: Isolation) -> Service | None:
        """Return the service, or None if the whole model must answer: a dead end may go short, or EPANET struggles."""
        dry = isolation.dry[self._nodes]
        factors = self._demand_factors(isolation.dry)
        shut = np.flatnonzero(isolation.shut[self._links] & self._open).tolist()
        with self._engine.simulation(0, shut_links=shut, demand_factors=factors) as moments:
            try:
                moment = next(moments)
            except SolverBrokeDown:
                return None
            if moment.retried or moment.flags:
                return None
            pressure_m = self._engine.nodes(NodeValue.PRESSURE_M)
            given_lps = self._engine.nodes(NodeValue.DELIVERED_LPS)
        if ((pressure_m[self._roots] < self._least_pressure_m) & ~dry[self._roots]).any():
            return None
        # Every root has enough head, so it and its dead ends get all that they ask for.
        given_lps[self._roots] = np.inf
        delivered_lps = np.minimum(np.maximum(given_lps, 0)[self._row], self._required_lps) * ~isolation.dry
        return Service(self._required_lps, delivered_lps, isolation.dry, converged=True, retried=False)


def _fold(network: WaterNetwork, spare_m: FloatArray, injects: BoolArray) -> _Folding:
    """Return the folding that takes off one well-supplied leaf after another, until none is left."""
    nodes = network.nodes
    links = network.links
    model = network.model
    watched = {control.node for control in model.controls}
    premises = [premise for rule in model.rules if rule.enabled for premise in rule.premises]
    # A rule may look at a node's demand, which would grow if the node became a root.
    is_ruling = nodes["id"].isin([premise.id for premise in premises if premise.subject == "node"]).to_numpy(bool)
    in_logic = model.controlled_links() | {premise.id for premise in premises if premise.subject == "link"}
    can_root = network.nodes_of(JUNCTION) & ~injects & ~is_ruling & (spare_m >= _SPARE_HEAD_M)
    can_fold = can_root & (nodes["emitter_coefficient"].isna() & ~nodes["id"].isin(watched)).to_numpy()
    is_plain = ~links["has_check_valve"] & links["leak_area"].isna() & ~links["id"].isin(in_logic)
    is_plain &= ~network.permanently_closed & (network.links_of(PIPE) | (links["valve_type"] == "TCV"))

    # With one link left at a node, the sum of its links' rows is that link.
    degree = np.bincount(network.ends.ravel(), minlength=len(nodes)).tolist()
    link_of_end = np.repeat(np.arange(len(links)), 2)
    link_sum = np.bincount(network.ends.ravel(), link_of_end, len(nodes)).astype(int).tolist()
    ends = network.ends.tolist()
    plain = is_plain.tolist()
    spare = spare_m.tolist()
    leaves = [node for node in np.flatnonzero(can_fold).tolist() if degree[node] == 1]
    kept_links = np.ones(len(links), dtype=bool)
    folded = []
    for leaf in leaves:
        if degree[leaf] != 1:
            continue
        link = link_sum[leaf]
        parent = sum(ends[link]) - leaf
        if plain[link] and can_root[parent]:
            kept_links[link] = False
            degree[leaf] = 0
            degree[parent] -= 1
            link_sum[parent] -= link
            spare[parent] = min(spare[parent], spare[leaf])
            folded.append((leaf, parent))
            if degree[parent] == 1 and can_fold[parent]:
                leaves.append(parent)
    root = list(range(len(nodes)))
    for leaf, parent in reversed(folded):
        root[leaf] = root[parent]
    return _Folding(np.array(root), kept_links, np.array(spare))
