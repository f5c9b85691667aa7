"""Assessments against figures worked out by hand, and against a fork with their plan."""

import json
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

from cutset.services import assessing
from cutset.services.what_if import apply_plan
from cutset_loaders.errors import InputError
from cutset_loaders.water import read_water_network
from support.networks import build, town
from support.roads import read

SURE_VALVES = {"valve_failure_probability": 0, "serviced_failure_probability": 0}


def with_records(network, customers, critical=None, rate=1.0):
    """Customers by node. Every pipe has this many breaks a year on each kilometre."""
    nodes = network.nodes.assign(customers=network.nodes["id"].map(customers).astype("Int64"))
    if critical:
        nodes = nodes.assign(critical_customers=nodes["id"].map(critical).astype("Int64"))
    return replace(network, nodes=nodes, links=network.links.assign(breaks_per_km_year=rate))


def counted_town():
    return with_records(town(), {"A": 10, "B": 20, "C": 40, "D": 80, "E": 160}, {"B": 1, "E": 2})


def by_link(result, column):
    return result.tables["links"].set_index("link")[column].to_dict()


def test_the_figures_of_a_small_town(load, analyse):
    result = analyse("assessment", load(counted_town()), budget=0, **SURE_VALVES)
    cut_off = {"R-A": 310, "A-B": 20, "B-C": 0, "A-C": 0, "C-D": 240, "D-E": 160}
    assert by_link(result, "cut_off") == cut_off
    assert by_link(result, "valves_to_close") == {"R-A": 1, "A-B": 2, "B-C": 2, "A-C": 2, "C-D": 1, "D-E": 1}
    summary = result.summary
    assert summary["loss_per_year"] == pytest.approx(0.1 * 8 * sum(cut_off.values()))
    assert (summary["largest_outage"], summary["largest_outage_link"]) == (310, "R-A")
    assert (summary["on_single_feed"], summary["critical_on_single_feed"]) == (310, 3)
    assert (summary["many_valves_share"], summary["actions"], summary["customers_are_estimated"]) == (0, 0, False)


def test_a_shut_off_with_five_live_valves_counts_by_its_breaks(load, analyse):
    spokes = [f"R{n}-A" for n in range(5)]
    network = build([*spokes, "A-B"], [f"{pipe}@A" for pipe in spokes], reservoirs=[pipe[:2] for pipe in spokes])
    summary = analyse("assessment", load(network), budget=0).summary
    assert summary["many_valves_share"] == pytest.approx(1 / 6)
    assert summary["on_single_feed"] == 144


@pytest.mark.parametrize("hydraulics", [True, False])
def test_a_tank_hides_a_closed_main_only_for_as_long_as_it_lasts(load, analyse, hydraulics):
    # The tank holds 98 m3, which 10 L/s use up in 2.7 hours.
    pipes = [("R-A", "1000 300 120"), ("A-T", "1 150 120")]
    network = build(pipes, ["R-A@R", "R-A@A"], demands={"A": 10}, head=35.2)
    name = load(with_records(network, {"A": 1000}))
    lasts_h = np.pi / 4 * 5**2 * 5 / 36

    def loss_of_main(hours):
        result = analyse("assessment", name, budget=0, main_repair_h=hours, hydraulics=hydraulics, **SURE_VALVES)
        return by_link(result, "loss_per_year")["R-A"], by_link(result, "cut_off")["R-A"], result.summary

    assert loss_of_main(2)[:2] == (0, 0)
    loss, cut_off, summary = loss_of_main(24)
    assert loss == pytest.approx(1000 * (24 - lasts_h), rel=0.02)
    assert cut_off == summary["on_single_feed"] == 1000


def test_a_thin_second_feed_does_not_hide_a_closed_main(load, analyse):
    pipes = [("R-A", "1000 250 120"), ("R-A#thin", "1000 25 120")]
    network = build(pipes, ["R-A@R", "R-A@A", "R-A#thin@R", "R-A#thin@A"], demands={"A": 20})
    name = load(with_records(network, {"A": 1000}))
    # By Hazen and Williams, 50 m of head drive 0.41 L/s through the thin pipe.
    result = analyse("assessment", name, budget=0, **SURE_VALVES)
    assert by_link(result, "loss_per_year") == pytest.approx({"R-A": 8000 * (1 - 0.41 / 20), "R-A#thin": 0}, rel=0.005)
    unseen = analyse("assessment", name, budget=0, hydraulics=False, **SURE_VALVES)
    assert "low pressure is not seen" in " ".join(unseen.tables["assumptions"]["assumption"])


@pytest.mark.parametrize("solver", ["epanet", "batch"])
def test_a_factory_without_pressure_counts_as_one_customer(load, analyse, solver):
    pipes = [("R-A", "10 400 120"), ("A-F", "1000 250 120"), ("A-F#thin", "1000 25 120")]
    valves = ["A-F@A", "A-F@F", "A-F#thin@A", "A-F#thin@F"]
    name = load(with_records(build(pipes, valves, demands={"A": 1, "F": 20}), {"A": 1000, "F": 1}))
    result = analyse("assessment", name, budget=0, solver=solver, **SURE_VALVES)
    assert by_link(result, "loss_per_year")["A-F"] == pytest.approx(8 * (1 - 0.41 / 20), rel=0.01)


def test_a_record_too_short_to_learn_from_is_set_against_the_formula(load, analyse):
    network = town()
    days = [f"{year}-0{month}-01" for year in (2020, 2021) for month in range(1, 6)]
    dates = pd.Series([days] + [None] * (len(network.links) - 1), dtype=object)
    result = analyse("assessment", load(replace(network, links=network.links.assign(break_dates=dates))), budget=0)
    assert "The dated breaks are not used. They come to 5 a year" in " ".join(result.warnings)


def test_a_repair_that_cannot_be_simulated_leaves_everyone_dry_and_says_so(load, analyse):
    # With the main shut, one control closes its twin for high pressure and the other opens it for low.
    fighting = "[CONTROLS]\nLINK R-A#2 CLOSED IF NODE A ABOVE 30\nLINK R-A#2 OPEN IF NODE A BELOW 25"
    network = build(["R-A", "R-A#2"], ["R-A@R", "R-A@A"], demands={"A": 10}, extra=fighting)
    result = analyse("assessment", load(with_records(network, {"A": 100})), budget=0, **SURE_VALVES)
    assert by_link(result, "loss_per_year")["R-A"] == pytest.approx(0.1 * 8 * 100)
    assert "broke off at link R-A. From then on every customer counts" in " ".join(result.warnings)


def neglected_town():
    network = counted_town()
    valves = network.valves[~network.valves["id"].isin(["B-C@B", "C-D@C"])].reset_index(drop=True)
    return replace(network, valves=valves.assign(broken=valves["id"] == "D-E@D"))


def test_a_fork_with_the_first_actions_loses_what_the_list_says(db, load, analyse):
    name = load(neglected_town())
    result = analyse("assessment", name, budget=80_000)
    actions = result.tables["actions"]
    assert set(actions["kind"]) == {"mend_valve", "service_valve", "add_valve", "renew_pipe"}
    assert actions["total_cost"].iloc[-1] == result.summary["cost"] <= 80_000
    assert actions["loss_avoided"].sum() == pytest.approx(result.summary["loss_avoided"])
    assert actions[["x", "y", "why"]].notna().all(axis=None)

    run = assessing.latest(db, name)
    for rank in (2, int(actions["rank"].max())):
        fork = apply_plan(db, run.id, f"{name}-{rank}", rank)
        on_fork = analyse("assessment", fork.name, **assessing.options_for_fork(run))
        assert on_fork.summary["loss_per_year"] == pytest.approx(actions["loss_left"][actions["rank"] == rank].iloc[-1])
    assert on_fork.tables["figures"]["before"].tolist() == pytest.approx(result.tables["figures"]["after"].tolist())
    with pytest.raises(InputError, match="from 1 to"):
        apply_plan(db, run.id, f"{name}-none", 0.5)


def test_a_break_history_is_used_unasked_and_a_fork_keeps_learning_from_it(db, load, analyse):
    network = town()
    dates = [[f"{year}-02-01" for year in range(2000, 2025) for _ in range(n)] or None for n in (0, 0, 0, 0, 2, 0)]
    links = network.links.assign(break_dates=pd.Series(dates, dtype=object), install_year=pd.array([1970] * 6))
    name = load(replace(network, links=links))
    result = analyse("assessment", name, year=2025, budget=30_000, only=["renew_pipe"])
    assert (result.summary["break_rates"], result.tables["actions"]["link"].tolist()) == ("forecast", ["C-D"])
    run = assessing.latest(db, name)
    on_fork = analyse("assessment", apply_plan(db, run.id, f"{name}-new").name, **assessing.options_for_fork(run))
    assert on_fork.summary["loss_per_year"] == pytest.approx(result.tables["actions"]["loss_left"].iloc[-1])


def test_layers_with_no_customers_source_or_valves_say_what_they_lack(load, analyse):
    network = build(["A-B", "B-C"], reservoirs=(), demands=dict.fromkeys("ABC", 0))
    result = analyse("assessment", load(replace(network, links=network.links.assign(roughness=np.nan))))
    assert (result.summary["largest_outage"], result.summary["on_single_feed"]) == (10, None)
    assert result.summary["customers_are_estimated"]
    assert result.tables["gaps"]["data"][:3].tolist() == ["Sources", "Isolation valves", "Break history"]
    assumptions = result.tables["assumptions"].set_index("topic")["is_placeholder"]
    assert assumptions[["Customers", "Cost of pipes", "Budget"]].all()
    assert sum("are missing" in warning for warning in result.warnings) == 2


def test_a_plain_list_of_mains_says_that_it_lacks_their_connections(load, analyse, tmp_path):
    (tmp_path / "mains.csv").write_text("Pipe ID,Length,Diameter,Material\nA,100,150,CI\nB,200,150,PVC\n")
    result = analyse("assessment", load(read_water_network([tmp_path / "mains.csv"])[0]))
    assert result.summary["largest_outage"] == 10
    assert [warning for warning in result.warnings if "are missing" in warning] == [
        "Connections between pipes are missing. A break is taken to cut off only those along its own pipe, so the loss "
        "is far too low."
    ]


ROADS = {
    "roads.csv": "id,from,to,length_m,time_s,susceptibility\nAB,A,B,1000,60,1\nBC,B,C,1000,60,0\nAC,A,C,1000,60,0\n"
    "CD,C,D,2000,120,\n",
    "nodes.csv": "id,x,y\nA,0,0\nB,1000,0\nC,500,800\nD,500,2800\n",
    "places.csv": "id,node,population\nAlder,A,5000\nBirch,B,2000\nDell,D,100\n",
    "od.csv": "origin,destination,trips\nAlder,Birch,600\n",
}


def test_roads_count_people_cut_off_and_delay_and_a_fork_agrees(db, load, analyse):
    name = load(read(ROADS)[0])
    result = analyse("assessment", name, budget=1_000_000)
    summary = result.summary
    # AB closes 0.1 times a year, for two days of 600 trips that take a minute longer. CD closes 0.04 times.
    assert summary["delay_hours"] == pytest.approx(0.1 * 2 * 600 / 60)
    assert summary["cut_off_person_hours"] == pytest.approx(0.04 * 48 * 100)
    assert (summary["largest_outage"], summary["on_single_feed"], summary["largest_outage_link"]) == (100, 100, "CD")
    assert result.tables["actions"]["link"].tolist() == ["CD"]
    assert summary["loss_avoided"] == pytest.approx(0.8 * 192)
    run = assessing.latest(db, name)
    on_fork = analyse("assessment", apply_plan(db, run.id, f"{name}-new").name, **assessing.options_for_fork(run))
    assert on_fork.summary["loss_per_year"] == pytest.approx(194 - 0.8 * 192)


def test_the_command_and_graphql_give_one_answer(load, cutset, graphql, tmp_path):
    name = load(neglected_town())
    printed = cutset("assess", name, "--budget", 9000, "--fork", f"{name}-plan", "--out", "actions.xlsx").stdout
    answer = json.loads(cutset("assess", name, "--budget", 9000, "--json").stdout)
    assert (
        printed.index(answer["finding"]) < printed.index(answer["actions"][0]["why"]) < printed.index("(placeholder)")
    )
    assert f"The fork {name}-plan has the plan" in printed
    cells = [cell for row in openpyxl.load_workbook(tmp_path / "actions.xlsx").active.values for cell in row]
    assert answer["actions"][0]["action"] in cells
    query = "query($n: String!) { network(name: $n) { assessment { id finding isStale } } }"
    found = graphql(query, n=name)["network"]["assessment"]
    assert found == {"id": answer["run"], "finding": answer["finding"], "isStale": False}
