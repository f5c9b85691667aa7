import math
from dataclasses import replace

import numpy as np
import pytest

from cutset.demo.examples import example_path
from cutset.store import runs
from cutset_loaders.errors import CutsetError
from cutset_loaders.water import read_water_network
from support.epanet_oracle import heads
from support.networks import build, example, town

# Closing the wide main leaves A hanging on a pipe too narrow for it.
STARVED = [("R-A", "100 300 120"), ("R-A#2", "2000 50 120")]
STARVED_VALVES = ["R-A@R", "R-A@A"]


def starved():
    return build(STARVED, STARVED_VALVES, demands={"A": 10})


def starved_delivery_lps():
    """Hazen-Williams and Wagner's relation, solved by bisection."""
    low, high = 0.0, 10.0
    for _ in range(50):
        flow = (low + high) / 2
        loss_m = 10.667 * 2000 * (flow / 1000) ** 1.852 / (120**1.852 * 0.05**4.871)
        low, high = (flow, high) if 50 - loss_m > 20 * (flow / 10) ** 2 else (low, flow)
    return flow


@pytest.mark.parametrize(
    ("model", "valves", "largest", "total"),
    [(None, "wntr/valve_layer_random.csv", 498.33, 1219.16), ("kentucky/ky22_v.inp", None, 3.861, 42.47)],
)
def test_segment_shortfall_matches_independent_values(model, valves, largest, total, data, load, analyse):
    folder = data / "water" / "valves"
    files = [folder / model if model else example_path("Net3"), *([folder / valves] if valves else [])]
    result = analyse("segment-shortfall", load(read_water_network(files)[0]), start_h=0)
    shortfall = result.tables["segments"]["shortfall_lps"]
    assert result.summary["intact_shortfall_lps"] == pytest.approx(0, abs=1e-6)
    assert (shortfall.max(), shortfall.sum()) == pytest.approx((largest, total), rel=1e-4)


def test_a_closure_that_starves_without_cutting_off_is_found(load, analyse, cypher):
    name = load(starved())
    analyse("segment-shortfall", name)
    (row,) = cypher(
        """MATCH (:Pipe {network: $name, id: 'R-A'})-[:IN_SEGMENT]->(s)
           RETURN s.lostDemandLps AS lost, s.excessShortfallLps AS excess""",
        name=name,
    )
    assert row == pytest.approx({"lost": 0, "excess": 10 - starved_delivery_lps()}, abs=0.005)


def test_the_graph_is_the_truth(load, analyse, cypher):
    name = load(starved())
    cypher("MATCH (p:Pipe {network: $name, id: 'R-A#2'}) SET p.diameterMm = 300", name=name)
    assert analyse("segment-shortfall", name).tables["segments"]["shortfall_lps"].tolist() == pytest.approx([10, 0])


def test_ranking_is_by_the_excess_over_a_network_that_is_short_already(load, analyse):
    result = analyse("segment-shortfall", load(build(["R-A", "A-B"], ["A-B@A"], head=5)))
    assert result.summary["intact_shortfall_lps"] == pytest.approx(1, abs=0.005)
    assert result.tables["segments"]["excess_shortfall_lps"].tolist() == pytest.approx([1, 0.5], abs=0.005)
    assert "already" in result.warnings[0]


def test_a_broken_valve_takes_the_next_segment_out_too(load, analyse):
    network = build(["R-A", "A-B", "B-C"], ["A-B@A", "B-C@B"], broken=["B-C@B"])
    assert analyse("segment-shortfall", load(network)).tables["segments"]["shortfall_lps"].tolist() == [3, 2, 2]


def test_a_closure_that_cannot_converge_is_flagged_and_the_sweep_goes_on(load, analyse):
    # With the main shut, one control closes the twin for high pressure and the other opens it for low.
    fighting = "[CONTROLS]\nLINK R-A#2 CLOSED IF NODE A ABOVE 30\nLINK R-A#2 OPEN IF NODE A BELOW 25"
    network = build(["R-A", "R-A#2", "R-B"], [*STARVED_VALVES, "R-B@R"], demands={"A": 10}, extra=fighting)
    name = load(network)
    result = analyse("segment-shortfall", name)
    table = result.tables["segments"]
    assert table["converged"].tolist() == [True, True, False]
    assert table["shortfall_lps"].tolist() == pytest.approx([11, 1, math.nan], nan_ok=True)
    assert (result.summary["not_converged"], result.summary["retried"]) == (1, 1)
    assert "did not converge" in result.warnings[0]
    risk = analyse("break-risk", name).tables["pipes"].set_index("pipe")
    assert math.isnan(risk.loc["R-A", "shortage_potential_lps"])
    valves = analyse("valve-criticality", name).tables["valves"].set_index("valve")
    assert valves["vc_lps"].isna().to_dict() == {"R-A@R": True, "R-A@A": True, "R-B@R": False}


def test_a_network_without_a_source_is_refused_with_the_cause(load, analyse):
    with pytest.raises(CutsetError, match="needs a reservoir or tank"):
        analyse("segment-shortfall", load(build(["A-B"], reservoirs=())))


def test_hydraulics_series_equal_epanet_and_reach_the_api(db, load, analyse, graphql, tmp_path):
    name = load(example("Net1"))
    series = analyse("hydraulics", name, duration_h=6).tables["node_series"]
    expected = heads(example_path("Net1"), tmp_path)
    assert pytest.approx(expected, abs=0.01) == series["head_m"].to_numpy().reshape(-1, 7).T
    network = graphql(
        """query($n: String!) { network(name: $n) { node(id: "10") { maxPressureM }
             runs(analysis: "hydraulics") { result { ... on HydraulicsResult {
               nodeSeries(ids: ["10"]) { items { hour headM pressureM } } } } } } }""",
        n=name,
    )["network"]
    items = network["runs"][0]["result"]["nodeSeries"]["items"]
    assert [item["hour"] for item in items] == list(range(7))
    assert [item["headM"] for item in items] == pytest.approx(expected[:, 0], abs=0.01)
    assert network["node"]["maxPressureM"] == pytest.approx(max(item["pressureM"] for item in items))


def test_age_velocity_and_todini_on_one_pipe(load, analyse):
    result = analyse("hydraulics", load(build([("R-A", "3000 150 120")], demands={"A": 10})))
    velocity = 0.010 / (math.pi * 0.075**2)
    node = result.tables["nodes"].iloc[0]
    assert result.tables["links"]["max_velocity_mps"][0] == pytest.approx(velocity, rel=1e-3)
    assert node["max_age_h"] == pytest.approx(3000 / velocity / 3600, rel=0.02)
    assert result.summary["mean_todini_index"] == pytest.approx((node["mean_pressure_m"] - 20) / (50 - 20), rel=1e-3)


def test_todini_counts_what_pumps_add(load, analyse):
    network = build([("A-B", "3000 150 120")], demands={"A": 0, "B": 10}, head=5, extra="[PUMPS]\nU R A POWER 6")
    result = analyse("hydraulics", load(network), duration_h=0)
    head = result.tables["nodes"].set_index("node")["mean_pressure_m"]
    assert result.summary["mean_todini_index"] == pytest.approx((head["B"] - 20) / (head["A"] - 20), rel=1e-3)


def test_pipe_closure_gives_the_shortfall_ratio_and_the_age_increase(load, analyse):
    network = build([("R-A", "1000 150 120"), ("R-A#2", "1000 150 120"), "A-B"], demands={"A": 6, "B": 2})
    pipes = analyse("pipe-closure", load(network)).tables["pipes"].set_index("pipe")
    assert pipes["shortfall_ratio"].to_dict() == pytest.approx({"A-B": 0.25, "R-A": 0, "R-A#2": 0})
    # One twin halves the time to A. Without B's demand the water to A takes a third longer.
    twin_h, branch_h = (length * math.pi * 0.075**2 / flow / 3600 for length, flow in ((1000, 0.004), (100, 0.002)))
    assert pipes.loc["R-A", "age_increase"] == pytest.approx(-twin_h / (2 * twin_h + branch_h), abs=0.02)
    assert pipes.loc["A-B", "age_increase"] == pytest.approx(1 / 3, abs=0.02)


def test_break_risk_follows_the_formula_and_reuses_a_fresh_sweep(db, load, analyse):
    network = build([("R-A", "1609.344 150 120"), ("A-B", "1000 300 120"), ("B-C", "500 100 120")], ["A-B@A"])
    links = network.links.assign(install_year=[1970, None, None], breaks_per_km_year=[None, None, 0.4])
    name = load(replace(network, links=links))
    result = analyse("break-risk", name, year=2020, default_age_years=10, size_factor=["200=2"])
    expected = {
        "R-A": 1 - math.exp(-2 * 0.02577 * math.exp(0.0207 * 50)),
        "A-B": 1 - math.exp(-0.02577 * math.exp(0.0207 * 10) / 1.609344),
        "B-C": 1 - math.exp(-0.2),
    }
    pipes = result.tables["pipes"].set_index("pipe")
    assert pipes["break_probability"].to_dict() == pytest.approx(expected)
    assert pipes.loc["R-A", "shortage_potential_lps"] == pytest.approx(3 * expected["R-A"])
    far = 1 - (1 - expected["A-B"]) * (1 - expected["B-C"])
    assert result.tables["segments"]["shortage_potential_lps"].tolist() == pytest.approx([3 * expected["R-A"], 2 * far])
    assert result.warnings == ["1 pipe has no install year and counts as 10 years old."]

    def sweeps():
        return len(runs.latest(db, name, analysis="segment-shortfall", limit=9))

    analyse("break-risk", name)
    assert sweeps() == 1
    analyse("break-risk", name, required_pressure_m=30)
    assert sweeps() == 2
    load(network, name)
    analyse("break-risk", name)
    assert sweeps() == 2
    load(replace(network, links=network.links.assign(roughness=90.0)), name)
    analyse("break-risk", name)
    assert sweeps() == 3


def test_a_shutoff_gives_each_nodes_satisfaction_and_pressure_on_request(load, graphql):
    query = """query($n: String!, $p: String!) { shutoff(network: $n, pipes: [$p]) { hydraulics {
        converged excessShortfallLps nodes(first: 2) { totalCount items { node satisfaction pressureM } } } } }"""
    found = graphql(query, n=load(starved()), p="R-A")["shutoff"]["hydraulics"]
    share = starved_delivery_lps() / 10
    assert found["nodes"]["items"] == [
        {
            "node": "A",
            "satisfaction": pytest.approx(share, abs=1e-3),
            "pressureM": pytest.approx(20 * share**2, abs=0.01),
        }
    ]
    found = graphql(query, n=load(town()), p="C-D")["shutoff"]["hydraulics"]
    assert found["nodes"]["items"] == [{"node": node, "satisfaction": 0, "pressureM": None} for node in "ED"]
    assert np.isclose(found["excessShortfallLps"], 24)
