"""The fire flow of hydrants, as EPANET and as the batched solver find it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.errors import UnsuitableNetworkError
from cutset.hydraulics.batch.loading import batch_solver
from cutset.hydraulics.batch.scenarios import Draws, Scenarios
from cutset.hydraulics.checked import Difference
from cutset.hydraulics.options import Period
from cutset.water.fire.hydrant_model import HydrantModel
from cutset.water.fire.search import NO_NODE, Available, Probes, available_flows
from cutset.water.supply.closures import ClosureSolver

LEAST_SLACK_M = 0.01
"""A node with less than this above the residual pressure counts as having none to spare."""
_AGREEMENT_LPS = 0.05
_AGREEMENT_SHARE = 0.002
"""Both searches have a tolerance."""
_AGREEMENT_M = 0.005
"""Two solvers' pressures may differ by this, which moves the flow the more the less slack its limiting node has."""


class Slack:
    """How much pressure each node has above the residual before any fire."""

    def __init__(self, model: HydrantModel, pressure_m: FloatArray, least_slack_m: float) -> None:
        self.least_m = least_slack_m
        self.pressure_m = pressure_m
        """NaN where a node has no water."""
        self.above_m = pressure_m - model.delivery.required_pressure_m
        self.has_some = self.above_m >= LEAST_SLACK_M
        self.is_watched = model.is_customer & self.has_some & (self.above_m >= least_slack_m)
        """The customers that must keep the residual pressure. Those who lack it already cannot."""

    def strain(self, nodes: IntArray, pressure_m: FloatArray) -> FloatArray:
        """Return the share of their slack that these nodes have lost at these pressures. A dry one has none."""
        return np.asarray((self.pressure_m[nodes] - np.nan_to_num(pressure_m)) / self.above_m[nodes])

    def per_m(self) -> FloatArray:
        """Return one over each watched node's slack, and 0 for the others."""
        return np.asarray(np.divide(1, self.above_m, out=np.zeros_like(self.above_m), where=self.is_watched))


def _searched(
    probe: Callable[[IntArray, FloatArray], Probes], slack: Slack, nodes: IntArray, most_lps: float
) -> list[Available]:
    """A junction that is dry or below the residual pressure gives nothing."""
    found = iter(available_flows(probe, nodes[slack.has_some[nodes]], most_lps))
    return [next(found) if slack.has_some[node] else Available(0.0, node) for node in nodes.tolist()]


class EpanetFireFlow:
    """Finds the flow available at any junction, in the intact network or under a closure."""

    def __init__(self, model: HydrantModel, most_lps: float, least_slack_m: float = LEAST_SLACK_M) -> None:
        self._least_slack_m = least_slack_m
        self._model = model
        self._most_lps = most_lps
        every_link = np.ones(len(model.network.links), dtype=bool)
        self._solver = ClosureSolver(model.network, Period(0, 0), model.delivery, every_link)
        self.close(np.zeros(len(model.network.nodes), dtype=bool), ~every_link)

    def close(self, drained: BoolArray, closed: BoolArray) -> None:
        """From now on, take these nodes as drained and these links as closed."""
        self._isolation = self._solver.isolator.isolate(drained, closed)
        service = self._solver.solve(self._isolation, with_pressure=True)
        if not service.converged or service.pressure_m is None:
            raise UnsuitableNetworkError("the network does not converge even without a fire")
        self.slack = Slack(self._model, service.pressure_m, self._least_slack_m)

    def __call__(self, node: int) -> Available:
        return _searched(self.probe, self.slack, np.array([node]), self._most_lps)[0]

    def probe(self, nodes: IntArray, flows_lps: FloatArray) -> Probes:
        """Return what happens with each of these flows drawn alone from its junction."""
        found = Probes(np.full(len(nodes), np.nan), np.full(len(nodes), NO_NODE), np.zeros(len(nodes), dtype=np.int64))
        customers = np.flatnonzero(self.slack.is_watched)
        for row, (node, flow_lps) in enumerate(zip(nodes.tolist(), flows_lps.tolist(), strict=True)):
            factor = 1 + flow_lps / self._model.demand_lps[node]
            service = self._solver.solve(replace(self._isolation, demand_factors={node: factor}), with_pressure=True)
            if service.converged and service.pressure_m is not None:
                watched = np.append(node, customers)
                strain = self.slack.strain(watched, service.pressure_m[watched])
                found.strain[row] = strain.max()
                found.node[row] = watched[strain.argmax()]
                found.flags[row] = service.flags
        return found


class BatchedFireFlow:
    """Finds the flows available at many junctions of the intact network."""

    def __init__(self, model: HydrantModel, slack: Slack, most_lps: float) -> None:
        self._model = model
        self._slack = slack
        self._most_lps = most_lps
        self._solver = batch_solver(model.network, model.delivery, served_pressure_m=model.delivery.required_pressure_m)
        self._solver.watch(slack.per_m())

    def solve(self, items: Sequence[int]) -> list[Available | None]:
        """Return the flow available at each junction, or None where the solver has no answer."""
        found = _searched(self._probe, self._slack, np.array(items), self._most_lps)
        return [available if available.converged else None for available in found]

    def reference(self) -> Callable[[int], Available]:
        """Return a function that gives EPANET's result for one junction."""
        return EpanetFireFlow(self._model, self._most_lps, self._slack.least_m)

    def difference(self, own: Available, epanet: Available) -> Difference:
        """Return the difference between the flows."""
        size_lps = abs(own.flow_lps - epanet.flow_lps) if epanet.converged else np.nan
        share = _AGREEMENT_SHARE
        if epanet.limiting_node != NO_NODE and self._slack.has_some[epanet.limiting_node]:
            share += _AGREEMENT_M / self._slack.above_m[epanet.limiting_node]
        return Difference(size_lps, _AGREEMENT_LPS + share * epanet.flow_lps)

    def _probe(self, nodes: IntArray, flows_lps: FloatArray) -> Probes:
        # A draw that stops at no pressure always has a solution, however little water there is.
        draws = Draws(np.arange(len(nodes)), nodes, flows_lps, least_pressure_m=0.0)
        found = self._solver.solve(Scenarios(len(nodes), draws=draws))
        at_hydrant = self._slack.strain(nodes, found.draw_pressure_m)
        at_customers = 1 - found.least_margin
        strain = np.where(found.is_solved, np.maximum(at_hydrant, at_customers), np.nan)
        return Probes(strain, np.where(at_hydrant >= at_customers, nodes, found.limiting_node), found.flags)
