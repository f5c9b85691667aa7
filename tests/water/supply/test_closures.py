"""Sweeps against fresh simulations, and the state that a closure starts from."""

import random
from dataclasses import replace

import numpy as np
import pytest

from cutset.errors import UnsuitableNetworkError
from cutset.hydraulics.engine import Engine, NodeValue
from cutset.hydraulics.options import Delivery, Period
from cutset.hydraulics.restart import restart_at
from cutset.water.supply.demand import Demands
from cutset.water.supply.simulable import check_simulable
from cutset.water.supply.sweeps import SegmentSolver, SegmentSweep
from cutset.water.supply.trunk import Trunk
from cutset_loaders.inp.reader import parse_inp
from cutset_loaders.report import Report
from cutset_loaders.water import read_water_network
from support.epanet_oracle import shortfall_lps
from support.everything import everything
from support.networks import build, example, segmented

HOUR = 3600


@pytest.fixture
def network(request):
    name = request.param
    if name in ("CTOWN.INP", "BWSN_Network_1.inp"):
        path = request.getfixturevalue("data") / "water" / "benchmarks" / name
        return read_water_network([path], generate_valves="n-1")[0]
    if name == "everything":
        return parse_inp(everything("LPS"), name, Report())
    return example(name, generate_valves="n-1")


def interesting_segments(segments, count):
    """Those with a pump, a valve link, a check valve or a controlled link, and some others."""
    links = segments.network.links
    special = (links["kind"] != "pipe") | links["has_check_valve"]
    special |= links["id"].isin(segments.network.model.controlled_links())
    chosen = {*segments.of_link[special].tolist(), *random.Random(0).sample(range(segments.count), count)}
    return sorted(chosen - {-1})


@pytest.mark.parametrize("network", ["Net3", "ky10", "CTOWN.INP", "BWSN_Network_1.inp"], indirect=True)
@pytest.mark.parametrize("period", [Period(0, 0), Period(7 * HOUR, 3 * HOUR)], ids=["snapshot", "period"])
def test_a_sweep_in_any_order_equals_a_fresh_load_per_closure(network, period):
    segments = segmented(network)
    chosen = interesting_segments(segments, 6)
    fresh = {s: SegmentSolver(segments, period, Delivery())([s])[0].shortfall_lps for s in chosen}
    results = []
    for seed in (1, 2):
        sweep = SegmentSweep(segments, period, Delivery())
        results.append({s: sweep([s]).shortfall_lps for s in random.Random(seed).sample(chosen, len(chosen))})
    np.testing.assert_equal(*results)
    assert results[0] == pytest.approx(fresh, abs=2e-3, nan_ok=True)
    assert np.nanmax(list(fresh.values())) > 0


@pytest.mark.parametrize("network", ["Net3", "CTOWN.INP"], indirect=True)
@pytest.mark.parametrize("hours", [0, 6])
def test_a_sweep_equals_epanet_on_a_file_with_the_links_closed(network, hours, tmp_path):
    segments = segmented(network)
    sweep = SegmentSweep(segments, Period(0, hours * HOUR), Delivery())
    for segment in interesting_segments(segments, 10):
        drained = segments.of_node == segment
        shut = (segments.of_link == segment) | drained[network.start] | drained[network.end]
        found = sweep([segment])
        expected = shortfall_lps(network, set(network.links["id"][shut]), hours, tmp_path)
        assert found.shortfall_lps == pytest.approx(expected, abs=0.002 * found.demand_lps), segment


def test_the_dead_end_shortcut_changes_no_answer():
    segments = segmented(example("ky4", generate_valves="n-1"))
    delivery = Delivery(0, 5)
    sweep, solver = (kind(segments, Period(0, 0), delivery) for kind in (SegmentSweep, SegmentSolver))
    dead_ends = [s for s in range(segments.count) if solver.solver.isolator.is_dead_end(solver.isolate([s]))]
    assert len(dead_ends) > 250
    assert solver.solver.intact.shortfall_lps == pytest.approx(0, abs=1e-9)
    expected = [solver([s])[0].shortfall_lps for s in dead_ends]
    assert [sweep([s]).shortfall_lps for s in dead_ends] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("required_pressure_m", [20, 40])
def test_folding_dead_ends_changes_no_answer(required_pressure_m):
    segments, delivery = segmented(example("ky4", generate_valves="n-1")), Delivery(0, required_pressure_m)
    whole = SegmentSolver(segments, Period(19 * HOUR, 0), delivery)
    trunk, answered = Trunk(whole.solver, delivery), 0
    for segment in range(segments.count):
        isolation = whole.isolate([segment])
        if found := trunk.solve(isolation):
            answered += 1
            assert found.shortfall_lps == pytest.approx(whole.solver.solve(isolation).shortfall_lps, abs=2e-3)
    assert 0.8 * segments.count < answered < segments.count


def heads_at(network, time_s):
    engine = Engine(network, Delivery())
    with engine.simulation(time_s) as moments:
        assert list(moments)[-1].time_s == time_s
        return engine.nodes(NodeValue.HEAD_M)


@pytest.mark.parametrize("network", ["Net1", "Net3", "everything", "CTOWN.INP", "BWSN_Network_1.inp"], indirect=True)
@pytest.mark.parametrize("start_h", [3, 16])
def test_a_restarted_network_goes_on_as_the_original_does(network, start_h):
    later = restart_at(network, start_h * HOUR, Delivery(), with_age=False).network
    for hours in (0, 5):
        gap = np.abs(heads_at(later, hours * HOUR) - heads_at(network, (start_h + hours) * HOUR))
        assert np.quantile(gap, 0.97) < 0.1


def test_a_rule_on_elapsed_time_keeps_its_meaning_after_a_restart():
    rule = "[RULES]\nRULE 1\nIF SYSTEM TIME >= 1\nAND SYSTEM TIME < 4\nTHEN PIPE R-A STATUS IS CLOSED\n"
    network = build(["R-A"], extra=rule + "ELSE PIPE R-A STATUS IS OPEN")
    found = SegmentSweep(segmented(network), Period(2 * HOUR, 4 * HOUR), Delivery())([])
    assert found.shortfall_lps == pytest.approx(0.5, abs=0.01)


def test_shortfall_over_a_period_weighs_each_step_by_its_length():
    network = build(["R-A", "A-B"], ["A-B@A"], extra="[PATTERNS]\n1 1 2 4 8")
    found = SegmentSweep(segmented(network), Period(HOUR // 2, 2 * HOUR), Delivery())([1])
    assert found.shortfall_lps == pytest.approx((0.5 * 1 + 1 * 2 + 0.5 * 4) / 2)


def test_the_default_start_is_the_first_days_peak():
    pattern = "[PATTERNS]\n1 1 2 5 5 3 1 9\n[TIMES]\nPattern Timestep 4"
    assert Demands(build(["R-A"], extra=pattern)).peak_s() == 8 * HOUR


def test_a_network_that_cannot_be_simulated_says_what_it_needs():
    network = build(["A-B"], reservoirs=(), demands={"Z": 1})
    with pytest.raises(
        UnsuitableNetworkError, match=r"reservoir or tank.*diameter_mm above 0 for pipes A-B.*junctions Z"
    ):
        check_simulable(replace(network, links=network.links.assign(diameter_mm=np.nan)))
