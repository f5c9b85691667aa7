"""Each way in which EPANET's toolkit gives a wrong answer when it is used in the obvious way."""

import subprocess
import sys
import warnings

import numpy as np
import pytest

from cutset.errors import UnsuitableNetworkError
from cutset.hydraulics.engine import Engine, LinkValue, NodeValue
from cutset.hydraulics.options import Delivery, Period
from cutset.water.supply.closures import ClosureSolver
from cutset.water.supply.demand import Demands
from cutset_loaders.water import read_water_network
from support.folders import TESTS
from support.networks import build


def rows(table, *names):
    return [table["id"].tolist().index(name) for name in names]


def flows(engine, network, *shut, hours=0):
    """Each link's flow at the end."""
    with engine.simulation(hours * 3600, shut_links=rows(network.links, *shut)) as moments:
        assert all(moment.converged for moment in moments)
        return dict(zip(network.links["id"], engine.links(LinkValue.FLOW_LPS), strict=True))


def service(network, *shut, delivery=None):
    solver = ClosureSolver(network, Period(0, 0), delivery or Delivery(), np.ones(len(network.links), dtype=bool))
    closed = network.links["id"].isin(shut).to_numpy()
    return solver.solve(solver.isolator.isolate(np.zeros(len(network.nodes), dtype=bool), closed), with_pressure=True)


PIPE = "[PIPES]\nX R A 100 150 120\n"
PUMP = "[CURVES]\nc 5 10\n[PATTERNS]\ns 1 0.9\n[PUMPS]\nX R A HEAD c"


@pytest.mark.parametrize(
    "extra",
    [
        PIPE + "[CONTROLS]\nLINK X OPEN IF NODE A BELOW 100",
        PIPE + "[CONTROLS]\nLINK X OPEN AT TIME 1",
        PIPE + "[RULES]\nRULE 1\nIF SYSTEM TIME >= 1\nTHEN PIPE X STATUS IS OPEN",
        PIPE + "[RULES]\nRULE 1\nIF SYSTEM TIME > 9\nTHEN PIPE X STATUS IS CLOSED\nELSE PIPE X STATUS IS OPEN",
        PUMP + " PATTERN s",
        PUMP + " SPEED 1.2\n[CONTROLS]\nLINK X 0.8 AT TIME 1",
        "[PIPES]\nX R A 100 150 120 0 CV",
        "[PIPES]\nY R B 1 150 120\n[JUNCTIONS]\nB 0\n[VALVES]\nX B A 150 PRV 49.95",
        "[PIPES]\nY R B 1 150 120\n[JUNCTIONS]\nB 0\n[VALVES]\nX B A 150 FCV 2\n"
        "[RULES]\nRULE 1\nIF SYSTEM TIME >= 1\nTHEN VALVE X SETTING IS 3",
    ],
    ids=["pressure", "timer", "rule", "else", "speed pattern", "speed", "check valve", "prv", "fcv rule"],
)
def test_a_closed_link_stays_closed_and_is_restored_exactly(extra):
    network = build(["R-A"], demands={"A": 10}, extra=extra)
    engine = Engine(network, Delivery())
    before = flows(engine, network, hours=2)
    assert before["X"] > 0.5
    assert flows(engine, network, "X", hours=2)["X"] == flows(engine, network, "X")["X"] == 0
    assert flows(engine, network, hours=2) == before


def test_a_check_valve_is_one_again_after_its_closure():
    network = build(["R-A"], extra="[PIPES]\nX A R 100 150 120 0 CV")
    engine = Engine(network, Delivery())
    flows(engine, network, "X")
    assert flows(engine, network)["X"] == 0


def test_a_rule_keeps_acting_on_other_links():
    rule = "[RULES]\nRULE 1\nIF SYSTEM TIME >= 1\nTHEN PIPE R-A#2 STATUS IS OPEN\nAND PIPE R-A#3 STATUS IS CLOSED"
    network = build(["R-A", "R-A#2", "R-A#3"], extra=rule)
    found = flows(Engine(network, Delivery()), network, "R-A#2", hours=2)
    assert found == pytest.approx({"R-A": 1, "R-A#2": 0, "R-A#3": 0}, abs=1e-3)


def test_a_disabled_control_never_acts():
    network = build(["R-A", "R-A#2"], extra="[CONTROLS]\nLINK R-A CLOSED IF NODE A BELOW 100 DISABLED")
    engine = Engine(network, Delivery())
    flows(engine, network, "R-A")
    assert flows(engine, network)["R-A"] == pytest.approx(0.5, abs=1e-3)


def test_an_isolated_node_gets_exactly_nothing_and_has_no_pressure():
    found = service(build(["R-A", "A-B"]), "A-B")
    assert found.delivered_lps[:2].tolist() == [1, 0]
    assert np.isnan(found.pressure_m[:2]).tolist() == [False, True]


def test_an_inflow_inside_an_isolated_part_is_stopped():
    found = service(build(["R-A", "A-B", "B-C"], demands={"B": -5}), "A-B")
    assert (found.converged, found.retried, found.shortfall_lps) == (True, False, 1)


def test_a_constant_power_pump_against_a_shut_zone_is_stopped():
    network = build(["R-A", "B-C"], demands={"B": 0}, extra="[PUMPS]\nU A B POWER 1")
    found = service(network, "B-C")
    assert (found.converged, found.shortfall_lps) == (True, 1)
    assert np.nanmax(found.pressure_m) < 50


def test_a_metric_constant_power_pump_has_its_stated_power():
    network = build(["A-B"], demands={"A": 0, "B": 20}, head=0, extra="[PUMPS]\nU R A POWER 10")
    assert service(network).pressure_m[0] * 9.81 * 0.020 == pytest.approx(10, rel=0.005)


def test_emitter_flow_is_not_counted_as_delivery():
    network = build(["R-A"], head=5, extra="[EMITTERS]\nA 0.1")
    assert service(network).delivered_lps[0] == pytest.approx(0.5, abs=0.002)


def test_an_emitter_never_becomes_a_source():
    network = build(["R-A"], extra="[JUNCTIONS]\nH 80\n[PIPES]\nX A H 10 150 120\n[EMITTERS]\nH 1")
    assert flows(Engine(network, Delivery()), network)["R-A"] == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(("options", "head"), [("Units GPM", 5 / 0.3048), ("Pressure KPA", 5)])
def test_pressure_limits_are_metres_whatever_the_file_uses(options, head):
    network = build([("R-A", "1 1000 120")], head=head, extra=options)
    found = service(network, delivery=Delivery(1, 17))
    assert found.delivered_lps[0] / found.required_lps[0] == pytest.approx(0.5, abs=0.002)


def test_solver_warnings_do_not_escape():
    network = build(["R-A"], head=-5)
    with warnings.catch_warnings(action="error"):
        assert service(network).shortfall_lps == 1


def test_too_few_trials_are_noticed_and_retried():
    found = service(build(["R-A", "A-B", "R-B"], demands={"B": 90}, extra="Trials 1"))
    assert (found.converged, found.retried) == (True, True)


def test_equations_that_turn_singular_are_steadied(data):
    network = read_water_network([data / "water" / "valves" / "kentucky" / "ky8_v.inp"])[0]
    every_link = np.ones(len(network.links), dtype=bool)
    solver = ClosureSolver(network, Period(Demands(network).peak_s(), 24 * 3600), Delivery(), every_link)
    drained = network.nodes["id"].isin(["O-AV-688", "I-AV-686"]).to_numpy()
    found = solver.solve(solver.isolator.isolate(drained, (network.links["id"] == "P-2302").to_numpy()))
    assert (found.converged, found.retried) == (True, True)
    # With this main from a pump shut, the tanks last for about 17 of the 24 hours.
    assert 0.25 < found.shortfall_lps / found.required_lps.sum() < 0.4


def test_an_empty_tank_supplies_nothing():
    network = build(["T-A"], reservoirs=(), demands={"A": 50})
    solver = ClosureSolver(network, Period(3 * 3600, 0), Delivery(), np.ones(1, dtype=bool))
    assert solver.intact.shortfall_lps == pytest.approx(50, abs=0.01)


def test_ids_that_epanet_cannot_hold_or_that_overlap_work():
    name = "水" * 20
    network = build([f"R-{name}"], extra=f"[PIPES]\n{name} R {name} 100 150 120")
    assert flows(Engine(network, Delivery()), network, name)[f"R-{name}"] == pytest.approx(1, abs=1e-3)


def test_epanets_refusal_names_the_cause_and_the_users_id():
    with pytest.raises(UnsuitableNetworkError, match=r"illegal valve connection.*'gate'"):
        Engine(build(["R-A"], extra="[VALVES]\ngate R A 100 PRV 20"), Delivery())


def test_values_are_copies_not_views_of_the_next_result():
    network = build(["R-A"])
    engine = Engine(network, Delivery())
    flows(engine, network)
    heads = engine.nodes(NodeValue.HEAD_M)
    engine.nodes(NodeValue.OUTFLOW_LPS)
    assert heads[1] == pytest.approx(50)


def test_the_engine_works_after_a_wntr_simulation_and_leaves_no_files(tmp_path):
    code = """
import os, tempfile, wntr
from cutset.demo.examples import example_path
model = wntr.network.WaterNetworkModel(str(example_path("Net1")))
with tempfile.TemporaryDirectory() as folder:
    wntr.sim.EpanetSimulator(model).run_sim(os.path.join(folder, "run"))
from test_epanet_traps import build, service
print(service(build(["R-A", "A-B"]), "A-B").shortfall_lps, os.listdir())
"""
    command = [
        sys.executable,
        "-c",
        f"import sys, cutset.hydraulics; sys.path += {[str(TESTS), str(TESTS / 'hydraulics')]!r}{code}",
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "1.0 []\n", done.stderr
