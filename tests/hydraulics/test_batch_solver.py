"""The batched solver on its own: against values worked out by hand, and against EPANET."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from cutset.hydraulics.batch.layout import lacking
from cutset.hydraulics.batch.scenarios import Draws, Members, Scenarios
from cutset.hydraulics.batch.solver import BatchSolver
from cutset.hydraulics.options import HOUR_S, Delivery, Period
from cutset.water.supply.batched_closures import BatchedClosures, Parts
from support.networks import build, example
from support.pumped_towns import pumped_town


def hazen_williams_loss_m(flow_lps, length_m, diameter_mm, roughness):
    return 10.6668 * length_m * (flow_lps / 1000 / roughness) ** 1.852 / (diameter_mm / 1000) ** 4.871


def each_pipe_closed(pipes):
    return Scenarios(len(pipes), closed_links=Members.of([[pipe] for pipe in pipes]))


def test_extra_demand_lowers_the_pressure_as_hazen_and_williams_say():
    network = build([("R-A", "1000 150 120"), ("A-B", "500 100 120")], demands={"A": 0, "B": 2})
    flows_lps = np.array([0.0, 3.0, 8.0])
    scenarios = Scenarios(3, draws=Draws(np.arange(3), np.array([1, 1, 1]), flows_lps))

    solution = BatchSolver(network, Delivery()).solve(scenarios, with_pressures=True)

    at_a_m = 50 - hazen_williams_loss_m(2 + flows_lps, 1000, 150, 120)
    at_b_m = at_a_m - hazen_williams_loss_m(2 + flows_lps, 500, 100, 120)
    assert solution.pressure_m[:, :2] == pytest.approx(np.column_stack([at_a_m, at_b_m]), abs=2e-3)
    assert solution.draw_pressure_m == pytest.approx(at_b_m, abs=2e-3)


def test_hydrant_takes_what_leaves_its_node_the_least_pressure():
    network = build([("R-A", "1000 150 120")], demands={"A": 0})
    draws = Draws(np.array([0]), np.array([0]), np.array([500.0]), least_pressure_m=14.0)

    solution = BatchSolver(network, Delivery()).solve(Scenarios(1, draws=draws))

    assert hazen_williams_loss_m(solution.draw_lps[0], 1000, 150, 120) == pytest.approx(36, abs=0.01)


def test_cut_off_nodes_get_nothing_and_have_no_pressure():
    network = build(["R-A", "A-B", "B-C"], demands={"A": 1, "B": 2, "C": 4})
    scenarios = Scenarios(2, closed_links=Members.of([[1], []]), drained_nodes=Members.of([[], [2]]))

    solution = BatchSolver(network, Delivery()).solve(scenarios, with_pressures=True)

    assert solution.shortfall_lps.tolist() == solution.cut_off_lps.tolist() == [6, 4]
    assert np.isnan(solution.pressure_m[:, :3]).tolist() == [[False, True, True], [False, False, True]]


def test_tank_delivers_no_more_than_it_holds():
    network = build(["T-A"], demands={"A": 50}, reservoirs=())
    held_lps = 1000 * np.pi / 4 * 5**2 * 5 / HOUR_S

    solution = BatchSolver(network, Delivery()).solve(Scenarios(1), HOUR_S)

    assert solution.shortfall_lps[0] == pytest.approx(50 - held_lps, abs=50 / HOUR_S)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("hours", [0, 12])
def test_closures_of_a_random_town_lose_what_they_do_in_epanet(seed, hours):
    network = pumped_town(seed)
    closures = BatchedClosures(network, Parts.of_links(network), Period(0, hours * HOUR_S), Delivery())
    links = [[link] for link in range(0, len(network.links), 1 if hours == 0 else 5)]
    reference = closures.reference()

    own = closures.solve(links)

    for link, result in zip(links, own, strict=True):
        if result is not None and (epanet := reference(link)).converged:
            assert result.shortfall_lps == pytest.approx(epanet.shortfall_lps, abs=0.01 + 0.001 * epanet.shortfall_lps)
    assert own.count(None) <= 1


def test_inflow_goes_on_feeding_customers_once_their_tank_is_empty():
    network = build(["T-A", "W-A"], demands={"A": 50, "W": -20}, reservoirs=())
    held_lps = 1000 * np.pi / 4 * 5**2 * 5 / (2 * HOUR_S)
    closures = BatchedClosures(network, Parts.of_links(network), Period(0, 2 * HOUR_S), Delivery())

    for result in (closures.solve([[]])[0], closures.reference()([])):
        assert result.shortfall_lps == pytest.approx(50 - 20 - held_lps, abs=0.02)


def test_result_does_not_depend_on_order_lane_or_thread():
    network = example("Net3")
    solver = BatchSolver(network, Delivery(0, 35))
    pipes = np.arange(len(network.links))
    in_order = solver.solve(each_pipe_closed(pipes), 12 * HOUR_S).shortfall_lps
    shuffled = np.random.default_rng(0).permutation(pipes)

    with ThreadPoolExecutor(2) as threads:
        parts = threads.map(lambda part: solver.solve(each_pipe_closed(part), 12 * HOUR_S), np.array_split(shuffled, 9))

    assert np.concatenate([part.shortfall_lps for part in parts]).tolist() == in_order[shuffled].tolist()
    assert len(set(in_order)) > 50


def test_solver_says_what_it_lacks():
    extra = "[VALVES]\nV A B 100 PBV 5"
    assert lacking(build(["R-A", "B-C"], extra=extra)) == ["PBV valves"]
    assert lacking(example("Net3")) == []
