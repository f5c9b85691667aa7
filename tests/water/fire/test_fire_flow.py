"""Fire flow, against flows worked out by hand and against a bisection in plain EPANET."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from cutset.demo.examples import example_path
from cutset.hydraulics import toolkit as en
from cutset_loaders.assets.connections import with_more_hydrants
from cutset_loaders.errors import CutsetError
from cutset_loaders.report import Report
from support.networks import build, example

SOLVERS = pytest.mark.parametrize("solver", ["batch", "epanet"])


def loss_m(flow_lps, length_m, diameter_mm=150):
    return 10.6668 * length_m * (flow_lps / 1000 / 120) ** 1.852 / (diameter_mm / 1000) ** 4.871


def flow_for(head_m, length_m):
    return brentq(lambda flow_lps: loss_m(flow_lps, length_m) - head_m, 0, 2000)


def close_to(flow_lps):
    return pytest.approx(flow_lps, rel=2e-3, abs=0.03)


def raised(network, **elevations_m):
    ground_m = network.nodes["id"].map(elevations_m).fillna(network.nodes["elevation_m"])
    return replace(network, nodes=network.nodes.assign(elevation_m=ground_m))


def with_hydrants(network, *hydrants):
    return with_more_hydrants(network, hydrants, Report())


def street(**options):
    return build([("R-A", "1000 150 120"), ("A-B", "500 150 120")], **{"demands": {"A": 0, "B": 5}} | options)


@SOLVERS
def test_a_customer_on_a_hill_limits_a_junction_below(analyse, load, solver):
    result = analyse("fire-flow", load(raised(street(), B=20)), solver=solver, needed_flow_lps=20, need=["A=40"])

    rows = result.tables["junctions"].set_index("node")
    at_a_lps = flow_for(50 - 20 - 14 - loss_m(5, 500), 1000) - 5
    assert rows["available_lps"].to_dict() == {"A": close_to(at_a_lps), "B": close_to(flow_for(16, 1500) - 5)}
    assert rows["limited_by"].to_dict() == {"A": "customer", "B": "own pressure"}
    assert rows["limiting_node"].tolist() == ["B", "B"]
    assert rows["deficit_lps"]["A"] == close_to(40 - at_a_lps)
    assert result.summary["solver"] == solver


@SOLVERS
def test_a_hydrant_draws_from_where_it_stands_on_its_pipe(analyse, load, cypher, solver):
    hydrants = [{"id": f"H{at}", "link": "R-A", "along_m": float(at)} for at in (700, 200)]
    name = load(with_hydrants(street(demands={"A": 0, "B": 0}), *hydrants, {"id": "end", "node": "B"}))

    result = analyse("fire-flow", name, solver=solver)

    expected = {"H200": flow_for(36, 200), "H700": flow_for(36, 700), "end": flow_for(36, 1500)}
    rows = result.tables["hydrants"].set_index("hydrant")
    assert rows["available_lps"].to_dict() == close_to(expected)
    assert rows["is_adequate"].to_dict() == {"end": False, "H700": False, "H200": True}
    assert result.tables["junctions"].empty
    stored = cypher(
        "MATCH (n:Network {name: $name}), (h:Hydrant {scope: n.scope}) RETURN h.id AS id, h.fireFlowLps AS lps",
        name=name,
    )
    assert {row["id"]: row["lps"] for row in stored} == close_to(expected)


@SOLVERS
@pytest.mark.parametrize(("valve", "fed"), [("A-B@A", False), ("A-B@B", True)])
def test_a_hydrant_on_a_closed_pipe_has_water_only_on_the_live_side(analyse, load, solver, valve, fed):
    network = street(demands={"A": 0, "B": 0}, valves=[valve], closed=[valve])
    name = load(with_hydrants(network, {"id": "H", "link": "A-B", "along_m": 100.0}))

    row = analyse("fire-flow", name, solver=solver).tables["hydrants"].iloc[0]

    assert row["available_lps"] == close_to(flow_for(36, 1100) if fed else 0)
    assert row["limited_by"] == ("own pressure" if fed else "no water")


@SOLVERS
def test_a_customer_who_lacks_the_pressure_already_is_named_and_limits_nobody(analyse, load, solver):
    result = analyse("fire-flow", load(raised(street(demands={"A": 0, "B": 0.001}), B=40)), solver=solver)

    assert result.tables["junctions"].set_index("node")["available_lps"].to_dict() == {
        "A": close_to(flow_for(36, 1000)),
        "B": 0,
    }
    assert result.warnings[0].endswith("limit no flow but their own: B.")


def test_a_marginal_customer_is_warned_of_and_can_be_left_out(analyse, load):
    name = load(raised(street(demands={"A": 0, "B": 0.001}), B=35.8))

    strict = analyse("fire-flow", name)
    lenient = analyse("fire-flow", name, min_slack_m=1)

    assert strict.tables["junctions"]["available_lps"].max() == close_to(flow_for(0.2, 1000))
    assert "hangs on centimetres" in strict.warnings[0]
    assert lenient.tables["junctions"]["available_lps"].max() == close_to(flow_for(36, 1000))


def test_the_search_stops_at_its_ceiling(analyse, load):
    row = analyse("fire-flow", load(build(["R-A"])), max_flow_lps=70).tables["junctions"].iloc[0]
    assert (row["available_lps"], row["limited_by"], row["limiting_node"]) == (70, "max flow", None)


def test_a_need_for_an_unknown_place_is_refused(analyse, load):
    with pytest.raises(CutsetError, match="the network has no junction Z"):
        analyse("fire-flow", load(street()), need=["Z=10"])


def test_flows_are_those_of_a_bisection_in_plain_epanet(analyse, load, tmp_path):
    network = example("Net3")
    found = analyse("fire-flow", load(network), solver="batch", start_h=0, max_flow_lps=5000).tables["junctions"]
    project = en.createproject()
    en.open(project, str(example_path("Net3")), str(tmp_path / "report.txt"), "")
    en.setoption(project, en.PRESS_UNITS, en.METERS)
    en.setoption(project, en.ACCURACY, 1e-5)
    en.openH(project)

    def pressures_m(nodes):
        en.initH(project, 10)
        en.runH(project)
        return np.array([en.getnodevalue(project, en.getnodeindex(project, node), en.PRESSURE) for node in nodes])

    customers = network.nodes["id"][network.demand_lps > 0].to_numpy()
    customers = customers[pressures_m(customers) > 14]
    gpm_per_lps = 15.8503 / network.model.demand_pattern("")[0]
    tested = found[~found["node"].isin(network.nodes["id"][network.demand_lps > 0]) & (found["available_lps"] > 0)]
    for node, available_lps in tested[["node", "available_lps"]].to_numpy():

        def spare_m(flow_lps, node=node):
            en.setbasedemand(project, en.getnodeindex(project, node), 1, flow_lps * gpm_per_lps)
            return pressures_m([node, *customers]).min() - 14

        assert available_lps == close_to(brentq(spare_m, 0, 20_000, xtol=0.001)), node
        spare_m(0)
    en.deleteproject(project)
    assert len(tested) > 20


@pytest.fixture(scope="module")
def twin_mains(load):
    """A is fed by two mains. One hydrant stands at A, and one on each side of the first main's middle valve."""
    pipes = [("R-A", "400 150 120"), ("R-A#2", "400 150 120")]
    network = build(pipes, ["R-A@R", "R-A@A"], demands={"A": 0})
    network = replace(network, valves=network.valves.assign(along_m=[np.nan, 300.0]))
    hydrants = [{"id": f"H{at}", "link": "R-A", "along_m": float(at)} for at in (100, 350)]
    return load(with_hydrants(network, *hydrants, {"id": "HA", "node": "A"}))


def test_a_shutoff_lists_the_nearby_hydrants_that_fall_below_their_need(graphql, twin_mains):
    query = """query($n: String!) { shutoff(network: $n, positions: [{pipe: "R-A", alongM: 50}]) { hydrants { id }
        hydraulics { fireCover(neededFlowLps: 70) { tested weak { id availableLps usualLps } } } } }"""

    found = graphql(query, n=twin_mains)["shutoff"]

    assert found["hydrants"] == [{"id": "H100"}]
    assert found["hydraulics"]["fireCover"] == {
        "tested": 2,
        "weak": [
            {"id": "H350", "availableLps": close_to(flow_for(36, 450)), "usualLps": 70},
            {"id": "HA", "availableLps": close_to(flow_for(36, 400)), "usualLps": 70},
        ],
    }


def test_the_command_prints_them_too(cutset, twin_mains):
    arguments = ("shutoff", twin_mains, "--pipe", "R-A", "--along-m", 50, "--needed-flow-lps", 60)

    weak = json.loads(cutset(*arguments, "--json").stdout)["hydraulics"]["fire_cover"]["weak"]

    assert flow_for(36, 450) < 60 < flow_for(36, 400)
    assert [hydrant["id"] for hydrant in weak] == ["H350"]
    assert "fall below their need, 1 of 2" in cutset(*arguments).stdout


def test_a_tank_that_a_fire_would_empty_is_named(load, analyse):
    # The tank holds 5 m of water and is 5 m across, which is 98 m³.
    warnings = analyse("fire-flow", load(build(["R-A", "A-T"]))).warnings
    assert any("T (26 minutes)" in warning for warning in warnings)
