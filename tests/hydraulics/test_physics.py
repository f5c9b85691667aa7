"""Faults that EPANET itself has, held against values worked out by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from cutset.analyses.declaration import checked
from cutset.analyses.options import ClosureOptions
from cutset.errors import UnsuitableNetworkError
from cutset.hydraulics import physics
from cutset.hydraulics.damaged import BREAK, Damage, Fires
from cutset.hydraulics.engine import Engine, LinkValue
from cutset.hydraulics.options import Delivery, Period
from cutset.hydraulics.physics import Flag
from cutset.water.earthquake.analyses.inputs import EarthquakeOptions, StudyBuilder
from cutset.water.earthquake.trials import TrialSolver
from cutset.water.planning.intrusions import water_travel
from cutset.water.supply.closures import ClosureSolver
from cutset.water.supply.intact import simulate_intact
from cutset.water.supply.sources import simulated_shares
from cutset.water.supply.sweeps import SegmentSweep
from cutset_loaders.errors import InputError
from cutset_loaders.inp.reader import parse_inp
from cutset_loaders.report import Report
from support.folders import TESTS
from support.networks import build, example, segmented

HOUR = 3600
CASES = TESTS / "cases" / "hydraulics"
USUAL = Delivery()


def model(text):
    """Lines may be parted by a bar."""
    return parse_inp("[OPTIONS]\nUNITS LPS\n" + text.replace("|", "\n"), "test.inp", Report())


def case(path, *changes):
    text = (CASES / path).read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return parse_inp(text, "test.inp", Report())


def solver_of(network, hours=0, delivery=USUAL):
    return ClosureSolver(network, Period(0, round(hours * HOUR)), delivery, np.ones(len(network.links), dtype=bool))


def service(network, *shut, hours=0, delivery=USUAL, solver=None):
    solver = solver or solver_of(network, hours, delivery)
    closed = network.links["id"].isin(shut).to_numpy()
    return solver.solve(solver.isolator.isolate(np.zeros(len(network.nodes), dtype=bool), closed), with_pressure=True)


def with_required(network, **required_m):
    return replace(network, nodes=network.nodes.assign(required_pressure_m=network.nodes["id"].map(required_m)))


def quiet(done, total):
    pass


def loss_m(flow_lps, length_m, diameter_m):
    return 10.667 * length_m * (flow_lps / 1000) ** 1.852 / (120**1.852 * diameter_m**4.871)


@pytest.mark.parametrize("demand_lps", [13, 17, 21, 25, 29, 37, 41, 53])
def test_a_tank_gives_what_it_holds_and_no_more(demand_lps):
    found = service(case("tank-phantom-water/net.inp", ("B 0 21", f"B 0 {demand_lps}")), "P2", hours=1)
    held_m3 = 2 * math.pi * 2.5**2
    assert found.shortfall_lps == pytest.approx(demand_lps - held_m3 / 3.6, abs=demand_lps / HOUR)
    assert not found.flags


def test_net3_without_its_river_main_for_a_day():
    solver = ClosureSolver(example("Net3"), Period(23 * HOUR, 24 * HOUR), USUAL, np.ones(119, dtype=bool))
    found = service(solver.network, "60", solver=solver)
    assert found.shortfall_lps == pytest.approx(307.8, abs=0.1)


def test_a_tank_with_a_volume_curve_gives_what_it_holds():
    text = "[JUNCTIONS]|B 0 23|[TANKS]|T 40 2 1 4 5 0 v|[CURVES]|v 0 0|v 1 7|v 4 67|[PIPES]|P T B 100 300 120"
    assert service(model(text), hours=1).shortfall_lps == pytest.approx(23 - 20 / 3.6, abs=0.01)


def test_a_tank_with_a_trace_of_room_does_not_swallow_a_whole_step():
    text = "[JUNCTIONS]|A 0 1|[RESERVOIRS]|R 60|[TANKS]|T 40 3.9999 0 4 5 0|[PIPES]|P R A 100 150 120|Q A T 100 150 120"
    engine = Engine(model(text), USUAL)
    with engine.simulation(HOUR) as moments:
        assert [(engine.links(LinkValue.FLOW_LPS)[1], moment.flags) for moment in moments] == [(0, Flag.NONE)] * 2


def test_a_tank_that_may_overflow_is_left_to():
    text = "[JUNCTIONS]|A 0 1|[RESERVOIRS]|R 60|[TANKS]|T 40 3 0 4 5 0 * YES|[PIPES]|P R A 100 150 120|Q A T 99 150 120"
    history = simulate_intact(model(text), USUAL, 2 * HOUR, HOUR, False)
    assert history.links["flow_lps"][-1, 1] > 50
    assert not any(history.step_flags)


@pytest.mark.parametrize("drive", ["HEAD c", "POWER 5"])
def test_a_pump_stops_when_the_tank_that_it_draws_on_is_empty(drive):
    text = "[JUNCTIONS]|A 0 0|B 0 20|[RESERVOIRS]|R 5|[TANKS]|T 0 1 0 4 5 0|[CURVES]|c 20 40|[PIPES]|P A B 10 300 120|"
    found = service(model(text + f"Q R B 10 300 120 0 CV|[PUMPS]|U T A {drive}"), hours=1)
    # Afterwards B has the reservoir's 5 m, and so half its demand.
    lasts_h = math.pi * 2.5**2 / 20 / 3.6
    assert (found.shortfall_lps, found.flags) == (pytest.approx(10 * (1 - lasts_h), abs=0.02), Flag.NONE)


@pytest.mark.parametrize("drive", ["HEAD c", "POWER 5"])
def test_a_pump_straight_into_a_tank_stops_when_it_is_full_and_starts_again(drive):
    text = "[JUNCTIONS]|B 0 5|[RESERVOIRS]|R 10|[TANKS]|T 30 4 0 5 5 0|[CURVES]|c 20 30|[PIPES]|P T B 100 150 120|"
    found = service(model(text + f"[PUMPS]|U R T {drive}"), hours=12)
    assert (found.shortfall_lps, found.flags) == (pytest.approx(0, abs=1e-3), Flag.NONE)


def test_a_simulation_that_empties_a_tank_leaves_the_next_one_as_it_was():
    network = case("tank-phantom-water/net.inp")
    solver = solver_of(network, 1)
    before = service(network, solver=solver).pressure_m
    service(network, "P2", solver=solver)
    assert service(network, solver=solver).pressure_m.tolist() == before.tolist()


SENSOR = "[CONTROLS]\nLINK BACKUP OPEN IF NODE S BELOW 15"


@pytest.mark.parametrize(
    ("logic", "short_lps"),
    [
        (SENSOR, 5),
        (SENSOR + "\nLINK BACKUP CLOSED IF NODE S ABOVE 30", 5),
        ("[CONTROLS]\nLINK BACKUP OPEN IF NODE S ABOVE 60", 25),
        ("[CONTROLS]\nLINK BACKUP OPEN IF NODE S BELOW -5", 25),
        ("[RULES]\nRULE 1\nIF JUNCTION S PRESSURE BELOW 15\nTHEN PIPE BACKUP STATUS IS OPEN", 5),
        ("[RULES]\nRULE 1\nIF NODE S HEAD > 15\nTHEN PIPE BACKUP STATUS IS CLOSED\nELSE PIPE BACKUP STATUS IS OPEN", 5),
    ],
)
def test_controls_and_rules_see_no_pressure_at_a_dry_junction(logic, short_lps):
    network = case("drained-sensor/net.inp", (SENSOR, logic))
    solver = solver_of(network)
    assert service(network, "P2", "P3", solver=solver).shortfall_lps == pytest.approx(short_lps, abs=1e-3)
    # With water at S again, the backup stays shut, so B has MAIN's head and not SPARE's.
    assert service(network, solver=solver).pressure_m[2] > 49


def test_a_junction_that_a_timer_cuts_off_has_no_pressure_from_then_on():
    timers = "\nLINK P2 CLOSED AT TIME 1\nLINK P3 CLOSED AT TIME 1"
    network = case("drained-sensor/net.inp", ("S 0 5", "S 0 0"), (SENSOR, SENSOR + timers))
    assert service(network, hours=2).shortfall_lps == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("name", ["silent.inp", "crash.inp"])
def test_a_control_closes_a_general_purpose_valve(name):
    history = simulate_intact(case(f"gpv-control/{name}"), USUAL, 2 * HOUR, HOUR, False)
    assert history.system["delivered_lps"].tolist() == pytest.approx([10, 0, 0])


def test_a_control_opens_a_general_purpose_valve_again_after_its_closure():
    network = case("gpv-control/crash.inp", ("AT TIME 1", "AT TIME 1\nLINK G OPEN AT TIME 3"))
    solver = solver_of(network, 4)
    assert [service(network, *shut, solver=solver).shortfall_lps for shut in (["G"], [])] == pytest.approx([10, 5])


@pytest.mark.parametrize("tank_m", [30, 50])
@pytest.mark.parametrize(
    "outlet",
    [
        "A T 100 150 120",
        "A T 100 150 120 0 CV",
        "V T 100 150 120\n[JUNCTIONS]\nV 0\n[VALVES]\nG A V 150 PRV 58\n[PIPES]",
    ],
    ids=["pipe", "check valve", "reducing valve"],
)
def test_a_constant_power_pump_starts_again_after_its_tank_was_full(outlet, tank_m):
    network = case("power-pump-stalls/full-tank.inp", ("A T 100 150 120", outlet), ("T 30", f"T {tank_m}"))
    history = simulate_intact(network, USUAL, 12 * HOUR, HOUR, True)
    assert history.system["delivered_lps"].tolist() == pytest.approx([5] * 13)
    assert np.nanmax(history.nodes["pressure_m"]) < 60
    assert not any(history.step_flags)


@pytest.mark.parametrize("outlet", ["[PIPES]|P A B 10 150 120 0 CV", "[VALVES]|G A B 150 PRV 150"])
def test_a_small_pump_starts_again_against_a_high_head(outlet):
    text = "[JUNCTIONS]|A 0 0|B 0 5|[RESERVOIRS]|R 0|H 100|[PIPES]|Q H B 10 150 120|X R C 1 150 120|[JUNCTIONS]|C 0 0|"
    timers = "|[CONTROLS]|LINK X CLOSED AT TIME 1|LINK X OPEN AT TIME 2"
    history = simulate_intact(model(text + outlet + "|[PUMPS]|U C A POWER 2" + timers), USUAL, 3 * HOUR, HOUR, False)
    pump_lps = 2 / 9.81 / 100 * 1000
    assert history.links["flow_lps"][:, -1] == pytest.approx([pump_lps, 0, pump_lps, pump_lps], abs=0.02)


def test_a_constant_power_pump_starts_again_after_an_hour_without_demand():
    text = "[JUNCTIONS]|A 0 10 p|[RESERVOIRS]|R 0|[PATTERNS]|p 1 0 1|[PUMPS]|U R A POWER 3"
    history = simulate_intact(model(text), USUAL, 2 * HOUR, HOUR, False)
    assert history.system["delivered_lps"].tolist() == pytest.approx([10, 0, 10], abs=1e-3)
    assert history.nodes["pressure_m"][2, 0] == pytest.approx(3 / 9.81 / 0.01, rel=0.005)


def test_ky10s_pump_still_runs_late_in_the_day():
    network = example("ky10")
    history = simulate_intact(network, USUAL, 20 * HOUR, HOUR, False)
    assert history.links["flow_lps"][8:, network.links["id"].tolist().index("~@Pump-10")].max() > 10
    assert not any(flags & Flag.STALLED_PUMP for flags in history.step_flags)


@pytest.mark.parametrize("name", ["rule.inp", "control.inp"])
def test_a_snapshot_is_the_state_once_rules_have_acted(name):
    found = service(case(f"rule-in-snapshot/{name}"), "P2")
    assert (found.shortfall_lps, found.flags) == (pytest.approx(0, abs=1e-6), Flag.NONE)


def test_a_sweep_lets_one_rule_set_off_another():
    rules = (
        "[PIPES]\nX R D 100 150 120 0 Closed\nY R B 100 150 120 0 Closed\n"
        "[RULES]\nRULE 1\nIF LINK Y FLOW ABOVE 0.5\nTHEN PIPE X STATUS IS OPEN\n"
        "RULE 2\nIF NODE B PRESSURE BELOW 15\nTHEN PIPE Y STATUS IS OPEN"
    )
    network = build(["R-A", "A-B", "A-D", "D-E"], ["R-A@R", "A-B@B", "A-D@D"], extra=rules)
    segments = segmented(network)
    assert SegmentSweep(segments, Period(0, 0), USUAL)([segments.of_node[0]]).shortfall_lps == pytest.approx(
        1, abs=1e-3
    )


def test_rules_that_go_in_circles_are_left_in_the_worse_state_and_flagged():
    network = case("rule-in-snapshot/rule.inp", ("IS OPEN", "IS OPEN\nELSE PIPE BACKUP STATUS IS CLOSED"))
    found = service(network, "P2")
    assert (found.shortfall_lps, found.flags) == (pytest.approx(20), Flag.UNSETTLED)


def test_a_rule_on_a_later_time_does_not_act_in_a_snapshot():
    rule = "[RULES]\nRULE 1\nIF SYSTEM TIME >= 0:01\nTHEN PIPE R-A STATUS IS CLOSED"
    assert service(build(["R-A"], extra=rule)).shortfall_lps == 0


@pytest.mark.parametrize("hours", [0, 2])
@pytest.mark.parametrize(("hill_m", "short_lps", "flags"), [(95, 10, Flag.SIPHON_CUT), (65, 0, Flag.NONE)])
def test_water_does_not_pass_a_hill_that_suction_cannot_lift_it_over(hill_m, short_lps, flags, hours):
    found = service(case("siphon/model.inp", ("HILL 95", f"HILL {hill_m}")), "P1", hours=hours)
    assert (found.shortfall_lps, found.flags) == (pytest.approx(short_lps, abs=1e-3), flags)


@pytest.mark.parametrize(
    ("feed", "short_lps"),
    [
        ("[CURVES]\nc 11 15\n[PUMPS]\nP0 R A HEAD c", 10),
        ("[CURVES]\nc 11 45\n[PUMPS]\nP0 R A HEAD c", 0),
        (
            "[RESERVOIRS]\nH 150\n[JUNCTIONS]\nV 0\n[PIPES]\nP H V 1 150 120\n[VALVES]\nP0 V A 150 PRV 60",
            10,
        ),
    ],
    ids=["weak pump", "strong pump", "reduced"],
)
def test_pumps_and_reducing_valves_count_towards_the_head_that_a_hill_needs(feed, short_lps):
    network = case("siphon/model.inp", ("P0 R A 100 150 120\n", ""), ("[OPTIONS]", f"{feed}\n[OPTIONS]"))
    assert service(network, "P1").shortfall_lps == pytest.approx(short_lps, abs=1e-3)


def test_a_hill_passes_water_again_once_the_source_has_risen():
    network = case("siphon/model.inp", ("R 60", "R 60 p\n[PATTERNS]\np 1 2"))
    assert service(network, "P1", hours=2).shortfall_lps == pytest.approx(5, abs=1e-3)


def test_suction_that_friction_causes_is_flagged_and_its_place_named():
    network = case("siphon/model.inp", ("HILL 95", "HILL 55"), ("A HILL 100 150", "A HILL 1000 100"))
    found = service(network, "P1")
    assert (found.flags, found.crests) == (Flag.SUCTION, (2,))


def test_a_dead_end_on_a_hill_is_no_fault():
    assert service(case("siphon/model.inp"), "P3").flags == Flag.NONE


def test_an_inflow_does_not_pass_a_link_that_a_control_has_closed():
    timers = "[CONTROLS]\nLINK A-B CLOSED AT TIME 1\nLINK A-B OPEN AT TIME 2"
    history = simulate_intact(build(["R-A", "A-B"], demands={"B": -5}, extra=timers), USUAL, 2 * HOUR, HOUR, False)
    assert history.links["flow_lps"][:, 0] == pytest.approx([-4, 1, -4], abs=1e-3)


def test_the_tank_balance_tells_phantom_water_from_rounding():
    def balances(before_m3, after_m3, inflow_lps):
        return physics.tanks_balance(*(np.array([value]) for value in (before_m3, after_m3, np.inf, inflow_lps)), 100)

    assert balances(5, 3, -20) and balances(1.99, 0, -20)
    assert not balances(0.001, 0, -20) and not balances(0.001, -1.999, -20) and not balances(5, 5, 20)


@pytest.mark.parametrize(
    ("given", "expected"),
    [({}, Delivery(2, 10)), ({"required_pressure_m": 20}, Delivery(2, 20)), ({"min_pressure_m": 0}, Delivery(0, 10))],
)
def test_the_models_own_pressures_hold_unless_the_user_gives_others(given, expected):
    network = case("model-pda-ignored/model.inp")
    assert checked(ClosureOptions, given).delivery(network) == expected
    assert checked(EarthquakeOptions, given).delivery(network) == expected


def test_pressures_that_a_demand_driven_model_carries_along_are_not_used():
    network = case("model-pda-ignored/model.inp", ("PDA", "DDA"))
    options = checked(ClosureOptions, {})
    assert (options.delivery(network), options.delivery_notes(network)) == (USUAL, [])


def test_a_minimum_above_the_models_required_pressure_is_refused():
    with pytest.raises(InputError, match="but they are 10 and 15"):
        checked(ClosureOptions, {"min_pressure_m": 15}).delivery(case("model-pda-ignored/model.inp"))


def test_the_models_own_exponent_and_units_are_used():
    options = "Pressure KPA\nDemand Model PDA\nRequired Pressure 196.1\nMinimum Pressure 49.03\nPressure Exponent 1"
    network = build([("R-A", "1 1000 120")], head=8, extra=options)
    found = service(network, delivery=checked(ClosureOptions, {}).delivery(network))
    assert found.delivered_lps[0] == pytest.approx((8 - 5) / (20 - 5), abs=0.002)


@pytest.mark.parametrize("exponent", [0.5, 1])
@pytest.mark.parametrize(("own_m", "length_m"), [(60, 100), (60, 3000), (35, 1500), (8, 5000), (8, 20_000), (3, 7000)])
def test_a_junction_with_its_own_required_pressure_follows_its_own_law(own_m, length_m, exponent):
    network = with_required(build([("R-A", f"{length_m} 150 120")], demands={"A": 20}), A=own_m)

    def surplus_lps(flow_lps):
        return 20 * np.clip((50 - loss_m(flow_lps, length_m, 0.15) - 1) / (own_m - 1), 0, 1) ** exponent - flow_lps

    found = service(network, delivery=Delivery(1, 20, exponent))
    assert (found.delivered_lps[0], found.flags) == (pytest.approx(brentq(surplus_lps, 0, 20.1), abs=0.01), Flag.NONE)


@pytest.mark.parametrize("own_m", [35, 50])
def test_a_required_pressure_at_every_junction_equals_the_same_for_the_run(own_m):
    network = example("Net3")
    own = replace(network, nodes=network.nodes.assign(required_pressure_m=float(own_m)))
    expected = service(network, "60", hours=3, delivery=Delivery(0, own_m))
    found = service(own, "60", hours=3, delivery=Delivery(0, 42))
    assert (found.shortfall_lps, found.flags) == (pytest.approx(expected.shortfall_lps, rel=1e-3, abs=0.01), Flag.NONE)


def test_a_sweep_does_not_fold_away_a_dead_end_that_needs_more_pressure():
    network = with_required(build(["R-A", "A-B", "A-C"], ["A-C@A"]), B=200)
    segments = segmented(network)
    found = SegmentSweep(segments, Period(0, 0), USUAL)([segments.of_node[2]])
    assert found.shortfall_lps == pytest.approx(1.5, abs=0.005)


def tie_with(valves):
    network = case("quake-closed-valve-side/model.inp")
    layer = build(["A-B"], ["A-B@A", "A-B@B"], closed=["A-B@A", "A-B@B"], reservoirs=("A",)).valves[: len(valves)]
    nodes, along_m = zip(*valves, strict=True)
    return replace(network, valves=layer.assign(link="TIE", node=nodes, along_m=along_m))


@pytest.mark.parametrize(
    ("valves", "breaks_at", "served"),
    [
        ([("B", np.nan)], [0.5], [0, 1]),
        ([("A", np.nan)], [0.5], [1, 0]),
        ([("A", np.nan), ("B", np.nan)], [0.3, 0.6], [1, 1]),
        ([("A", 2000.0)], [0.3], [0, 1]),
        ([("A", 2000.0)], [0.5], [1, 0]),
        ([("A", 2000.0)], [0.3, 0.5], [0, 0]),
    ],
)
def test_a_break_in_a_closed_pipe_drains_the_side_that_it_is_open_to(valves, breaks_at, served):
    solver = TrialSolver(StudyBuilder(tie_with(valves), checked(EarthquakeOptions, {"hours": 1})).study)
    count = len(breaks_at)
    damage = Damage(np.full(count, 2), np.array(breaks_at), np.full(count, BREAK), np.full(count, 70_000.0))
    assert solver.solve(damage, Fires(np.zeros(0, int), np.zeros(0))).nodes[2, :2].tolist() == served


FIGHTING = "[CONTROLS]\nLINK R-A#2 CLOSED IF NODE A ABOVE 45\nLINK R-A#2 OPEN IF NODE A BELOW 44\n"
"""Once A asks for much, one control closes the twin for high pressure and the other opens it for low."""


def with_failing_hours(pattern):
    pipes = [("R-A", "3000 150 120"), ("R-A#2", "1 500 120"), "S-B"]
    extra = f"{FIGHTING}[PATTERNS]\np {pattern}\n[TIMES]\nDuration 2"
    return build(pipes, demands={"A": "3 p", "B": 1}, reservoirs=("R", "S"), extra=extra)


@pytest.mark.parametrize("pattern", ["1 20", "20 1"])
def test_steps_that_do_not_converge_are_left_out_of_shares_and_travel_times(pattern):
    warnings = []
    shares = simulated_shares(with_failing_hours(pattern), quiet, warnings.extend)
    assert shares[-2:] == pytest.approx([0.75, 0.25], abs=1e-3)
    assert "steps did not converge" in warnings[0]
    assert water_travel(with_failing_hours(pattern), 2 * HOUR, quiet).warnings == warnings


def test_flows_that_never_converge_are_not_taken_for_none():
    with pytest.raises(UnsuitableNetworkError, match="does not converge at any step"):
        water_travel(with_failing_hours("20"), 2 * HOUR, quiet)
