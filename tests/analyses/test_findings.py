"""Findings, charts and maps against values that were worked out by hand."""

import json
import math
import re
from dataclasses import replace

import pytest

from cutset.analyses.catalogue import ANALYSES, find_analysis
from cutset.analyses.declaration import MEMBERS
from cutset.analyses.outcome import Outcome
from cutset.cli.run import report
from cutset.services.findings import NO_FINDING, Findings
from cutset.store import runs
from cutset.units import UnitSystem
from cutset_loaders.columns import frame
from support.networks import build, town
from support.roads import six_towns

US = UnitSystem.US
QUICK = {
    "rationing-zones": {"target_lps": 16.2},
    "earthquake": {"pga_g": [0.3, 0.6], "trials": 4, "floor_area_m2": 1e7},
    "pipe-replacement": {"budget": [50, 100, 200], "year": 2025},
    "sensor-placement": {"sensors": 1},
    "valve-placement": {"valves": 1},
    "valve-maintenance": {"budget": 2},
    "attack": {"random_runs": 2},
    "percolation": {"random_runs": 2},
    "road-reinforcement": {"roads": 2, "random_runs": 2, "sweep_steps": 2},
}
ON_OTHER_DATA = ("assessment", "landslide-susceptibility", "trips", "gravity-trips", "exposure", "break-forecast")
ON_STORED_DATA = [analysis.name for analysis in ANALYSES if analysis.name not in ON_OTHER_DATA]


@pytest.fixture(scope="module")
def run_of(db, load, analyse):
    """Gives an analysis's run on the town, whose junctions A to E draw 1, 2, 4, 8 and 16 L/s, or on the six towns."""
    networks = {"water": load(town()), "road": load(six_towns())}
    done = {}

    def finished(name):
        if name not in done:
            network = networks[find_analysis(name).kinds[0]]
            analyse(name, network, **QUICK.get(name, {}))
            (done[name],) = runs.latest(db, network, analysis=name, limit=1)
        return done[name]

    return finished


def made_up(name, summary, options=None, system=UnitSystem.METRIC, kind=None, **tables):
    """The findings of a result that has just these figures and rows."""
    analysis = find_analysis(name)
    defaults = {option: field.default for option, field in analysis.parameters.model_fields.items()}
    declared = {table.name: table.columns for table in (*analysis.tables, MEMBERS)}

    def read_table(table):
        return frame(tables.get(table, []), declared[table])

    return Findings(
        analysis, Outcome(summary, defaults | (options or {}), read_table, kind or analysis.kinds[0], system)
    )


@pytest.mark.parametrize(
    ("name", "phrases"),
    [
        # The segments of R, A, C and D each feed others, and the first two feed all 31 L/s.
        ("segments", ["into 8 segments, of which 4 cut off others", "100% of the demand (31 L/s)"]),
        ("hydraulics", ["Over 24 hours, the network delivers all of the demand.", ", at E."]),
        ("pipe-closure", ["pipe R-A costs customers the most: 31 L/s, or 100%", "Of 6 closures, 3 cost more than 1%"]),
        # R-A, C-D and D-E are bridges, and part 1 from 5, 4 from 2 and 5 from 1 nodes.
        ("connectivity", ["in one piece, and 3 links would each split it", "link C-D would separate the most"]),
        ("weighted-betweenness", ["100% of the supply passes pipe R-A"]),
        ("pipe-twinning", ["Twin pipe R-A, 100 m in all.", "from 100% to "]),
        # The pipes differ only in their segments' losses: 31, 24, 16, 2 and twice 0 L/s, or 73 in all.
        (
            "pipe-replacement",
            [
                "For a budget of 200 m of pipe, replace pipes R-A and C-D, which gives 75% of the benefit",
                "For a budget of 100 m of pipe, replace pipe R-A, which gives 42% of the benefit",
            ],
        ),
        # CD carries A's 20 trips to F and B's 50 to E.
        ("road-closure", ["Of 7 roads, 1 has no way round.", "road CD, which cuts off 3 places and 70 trips."]),
        # S times F is 54 for AC with its 60 trips, 50 for DE and 35 for CD.
        ("road-vulnerability", ["roads are AC, DE and CD", "susceptibility of 0.9 out of 1, and a traffic of 60"]),
    ],
)
def test_a_finding_tells_what_was_worked_out_by_hand(db, run_of, name, phrases):
    finding = Findings.of(db, run_of(name)).finding()
    assert [phrase for phrase in phrases if phrase not in finding] == [], finding


@pytest.mark.parametrize("name", ON_STORED_DATA)
def test_a_run_that_lacks_any_figure_column_or_table_is_told_without_it(db, run_of, name):
    whole = Findings.of(db, run_of(name), US)
    outcome = whole.outcome
    assert whole.finding() != NO_FINDING and whole.charts() and whole.map().ids

    def without(table, columns):
        def read_table(asked):
            rows = outcome.table(asked)
            return rows.assign(**dict.fromkeys(columns, math.nan)) if asked == table else rows

        return replace(outcome, read_table=read_table)

    emptied = replace(outcome, read_table=lambda asked: outcome.table(asked)[:0])
    blank = [emptied, *(without(t.name, [column.name for column in t.columns[1:]]) for t in whole.analysis.tables)]
    lacking = [replace(outcome, summary=outcome.summary | {figure: None}) for figure in outcome.summary]
    lacking += [without(table.name, [column.name]) for table in whole.analysis.tables for column in table.columns[1:]]
    for older in (*lacking, *blank):
        assert not re.search(r"\b(nan|None|NA|inf)\b|  | [,.]", Findings(whole.analysis, older).finding())
    for older in blank:
        told = Findings(whole.analysis, older)
        view = told.map()
        json.dumps(
            [view and view.values, [vars(one) for chart in told.charts() for one in chart.series]], allow_nan=False
        )


def test_the_plan_is_a_table_of_its_own_and_an_older_run_is_told_without_it(db, run_of):
    findings = Findings.of(db, run_of("pipe-replacement"), US)
    plan = findings.outcome.table("plan")
    assert plan[["pipe", "smallest_budget"]].to_numpy().tolist() == [["R-A", 100], ["C-D", 200]]
    assert plan["benefit_share"].tolist() == pytest.approx([31 / 73, 55 / 73], abs=1e-3)
    assert (findings.map().style, findings.map().ids) == ("marks", ["R-A", "C-D"])
    assert findings.charts()[0].x_label == "Budget (ft)"
    assert findings.charts()[0].series[0].x == pytest.approx([164.04, 328.08, 656.17], abs=0.01)

    def read_table(name):
        return plan[:0] if name == "plan" else findings.outcome.table(name)

    older = Findings(findings.analysis, replace(findings.outcome, summary={}, read_table=read_table))
    assert older.finding() == findings.finding()
    assert older.map().column.name == "benefit_lps"


def test_the_papers_charts_are_there(db, run_of):
    quake = Findings.of(db, run_of("earthquake"))
    charts = {chart.y_label: chart for chart in quake.charts()}
    strongest = quake.outcome.table("indices").query("pga_g == 0.6")
    fires = charts["Fires burning"].series[-1]
    assert (fires.name, fires.y) == ("0.6 g", strongest["fires_burning"].tolist())
    homes = charts["Household demand delivered (s_L, %)"].series[-1]
    assert homes.low == pytest.approx((100 * strongest["s_l_low"]).tolist())
    assert "Partial supply to fires (θ_F, %)" in charts

    by_title = {chart.title: chart for chart in Findings.of(db, run_of("percolation")).charts()}
    largest, second = by_title["The two largest parts, most central first"].series
    # CD goes first, and leaves two triangles.
    assert (largest.name, largest.y[:2], second.name, second.y[:2]) == (
        "Largest part (GC)",
        [6, 3],
        "Second largest part (SC)",
        [0, 3],
    )


def test_a_network_without_demand_or_valves_has_true_findings(db, load, analyse):
    name = load(build(["R-A", "A-B"], demands={"A": 0, "B": 0}))
    expected = {
        "segments": "No valve divides the network, so any repair shuts off all of it.",
        "hydraulics": "Over 24 hours, no junction has any demand.",
        "segment-shortfall": "There is no demand in this period, so no closure costs any.",
        "valve-connectivity": "The network has no valves.",
        "valve-placement": "Shut-offs are not expected to lose anything, so no new valve is needed.",
        "pipe-replacement": "There is no pipe whose replacement would lower the expected shortfall.",
    }
    for analysis, finding in expected.items():
        analyse(analysis, name)
        assert Findings.of(db, runs.latest(db, name, analysis=analysis, limit=1)[0]).finding() == finding


def test_a_network_without_a_source_is_never_told_as_safe(db, load, analyse):
    name = load(replace(town(), nodes=town().nodes.assign(kind="junction", demand_lps=1.0)))
    for analysis in ("segments", "valve-connectivity", "valve-placement"):
        analyse(analysis, name)
        finding = Findings.of(db, runs.latest(db, name, analysis=analysis, limit=1)[0]).finding()
        assert "is unknown, because the network has no source" in finding


def test_a_closure_that_did_not_converge_is_never_told_as_harmless():
    rows = [{"pipe": "a", "excess_shortfall_lps": 1e-7}, {"pipe": "b"}]
    assert made_up("pipe-closure", {"demand_lps": 10}, pipes=rows).finding() == (
        "Closing any one pipe costs customers next to nothing; for 1 pipe the solver found no answer."
    )
    assert "converged for no closure" in made_up("pipe-closure", {"demand_lps": 10}, pipes=rows[1:]).finding()


@pytest.mark.parametrize(
    ("unit", "noun", "figure"),
    [
        ("L/s", "demand", "483 gpm"),
        ("customers", "number of customers", "30.5 customers a year"),
        ("metres of pipe", "length of pipe", "100 ft of pipe a year"),
    ],
)
def test_losses_that_count_customers_or_pipe_are_not_shown_as_flows(unit, noun, figure):
    summary = {"valves": 1, "unit": unit, "expected_loss_before_lps": 30.48, "expected_loss_after_lps": 22.86}
    findings = made_up("valve-placement", summary, system=US, valves=[{"link": "P", "node": "J", "step": 1}])
    assert findings.finding() == (
        f"Adding 1 valve lowers the {noun} that shut-offs are expected to cut off by 25%. It goes on pipe P at node J."
    )
    assert findings.figures()[1].text == figure


def test_a_hydrant_that_is_only_just_short_is_not_told_with_two_equal_figures():
    hydrants = [{"hydrant": "H", "available_lps": 24.99, "needed_lps": 25, "limited_by": "own pressure"}]
    finding = made_up("fire-flow", {"tested": 1, "inadequate": 1}, hydrants=hydrants).finding()
    assert finding.endswith("is H, which falls just short of 25 L/s.")


def test_an_earthquake_is_told_at_its_weakest_and_its_strongest():
    weak = {"pga_g": 0.3, "s_l": 0.64, "breaks": 1, "leaks": 4.5, "fires": 0}
    strong = {"pga_g": 0.45, "s_l": 0.2, "s_f": 0.5, "breaks": 12, "leaks": 50, "fires": 3}
    assert made_up("earthquake", {}, overview=[weak]).finding() == (
        "At 0.3 g, homes get 64% of their water in the first 12 hours. "
        "The earthquake causes 1 break and 4.5 leaks on average."
    )
    assert made_up("earthquake", {}, overview=[weak | {"breaks": 0, "leaks": 0}]).finding().endswith("in any trial.")
    assert made_up("earthquake", {}, {"hours": 6}, overview=[weak, {"pga_g": 0.4}, strong]).finding() == (
        "At 0.3 g, homes get 64% of their water in the first 6 hours, and at 0.45 g they get 20%. At 0.45 g the "
        "earthquake causes 12 breaks, 50 leaks and 3 fires on average, and fires get 50% of the water that they need."
    )


def test_a_forecast_names_its_pipes_and_says_how_it_did():
    summary = {"expected_breaks": 410.4, "first_year": 2018, "last_year": 2022}
    pipes = [{"pipe": "a", "expected_breaks": 1}, {"pipe": "b", "expected_breaks": 2}]
    years = {"breaks": 400, "first_year": 2013, "last_year": 2017}
    test = [years | {"method": method, "share_caught": caught} for method, caught in (("forecast", 0.27), ("age", 0.3))]
    assert made_up("break-forecast", summary, pipes=pipes, test=test).finding() == (
        "Expect about 410 breaks from 2018 to 2022, with the most on pipes b and a. In a test on the 400 breaks from "
        "2013 to 2017, the 5% of length that it ranked riskiest had 27% of them, against 30% for the better of two "
        "simpler rules."
    )
    untested = made_up("break-forecast", summary, pipes=pipes)
    assert untested.finding().endswith("The record is too thin to test this forecast.")
    assert [figure.text for figure in untested.figures()] == ["410", "2018", "2022"]


def test_hazards_and_trips_name_what_matters():
    roads = [
        {"road": "1", "name": "Pass", "susceptibility": 0.9, "level": 5},
        {"road": "2", "susceptibility": 0.1, "level": 1},
    ]
    assert made_up("landslide-susceptibility", {}, roads=[*roads, {"road": "3"}]).finding() == (
        "Of 2 roads on the map, 1 crosses ground that is highly prone to landslides: road 1 (Pass)."
    )
    hit = {"links_hit": 1, "pipes_hit": 1, "length_m": 30.48, "lost_demand_lps": 0, "valves_to_close": 2}
    flood = made_up(
        "exposure", hit | {"lost_customers": 9, "lost_critical_customers": 1}, None, US, links=[{"link": "P"}]
    )
    assert flood.finding() == (
        "The hazard hits 100 ft of 1 pipe (P). 2 valves must be closed, and that leaves 9 customers (1 critical) "
        "without water."
    )
    assert made_up("exposure", {"links_hit": 0}, kind="road").finding() == "The hazard hits no part of the network."
    od = [
        {"origin": a, "destination": b, "trips": trips} for a, b, trips in (("A", "B", 5), ("B", "A", 4), ("B", "C", 3))
    ]
    trips = made_up("gravity-trips", {"trips": 12, "places": 3}, od=od)
    assert trips.finding().endswith("estimates 12 trips. The commonest journey is from A to B, with 5 trips.")
    assert (trips.charts()[0].categories, trips.charts()[0].series[0].y) == (["B", "A"], [7, 5])
    assert (trips.map().space, trips.map().ids, trips.map().values) == ("place", ["A", "B"], [5, 7])


def test_the_command_opens_with_the_finding_and_its_files_stay_metric(db, run_of, capsys, tmp_path):
    report(db, run_of("pipe-closure"), 1, tmp_path, US)
    printed = capsys.readouterr().out
    assert printed.startswith("Closing pipe R-A costs customers the most: 491 gpm")
    assert printed.index("Demand: 491 gpm") < printed.index("491.4") < printed.index("Solver: epanet")
    assert "L/s" not in printed and "_lps" not in printed
    saved = json.loads((tmp_path / "summary.json").read_text())
    assert saved["demand_lps"] == pytest.approx(31) and "31 L/s" in saved["run"]["finding"]


def test_the_command_offers_to_apply_a_plan_only_if_there_is_one(db, run_of, analyse, capsys):
    planned = run_of("valve-maintenance")
    report(db, planned, 0)
    assert f"cutset apply {planned.id}" in capsys.readouterr().out
    analyse("valve-maintenance", planned.network, budget=0)
    report(db, runs.latest(db, planned.network, analysis="valve-maintenance", limit=1)[0], 0)
    printed = capsys.readouterr().out
    assert printed.startswith("A budget of 0 pays for no valve") and "cutset apply" not in printed


def test_graphql_tells_a_run_in_either_system_and_filters_its_tables(run_of, graphql):
    query = """query($id: String!) { run(id: $id) {
        metric: finding finding(units: US) figures(units: US) { label text isDiagnostic }
        charts(units: US) { kind yLabel categories series { y } } map(units: US) { title space ids values }
        columns(table: "pipes", units: US) { heading unit { factor } }
        table(name: "pipes", contains: "d", where: [{column: "shortfallLps", least: 20}], columns: ["pipe"]) { rows }
    } }"""
    run = graphql(query, id=run_of("pipe-closure").id)["run"]
    assert "31 L/s" in run["metric"] and "491 gpm" in run["finding"]
    assert {"label": "Demand", "text": "491 gpm", "isDiagnostic": False} in run["figures"]
    assert run["figures"][-1]["isDiagnostic"]
    (chart,) = run["charts"]
    assert chart["categories"][:3] == run["map"]["ids"][:3] == ["R-A", "C-D", "D-E"]
    assert chart["series"][0]["y"][:3] == run["map"]["values"][:3] == pytest.approx([491.4, 380.4, 253.6], abs=0.1)
    assert chart["yLabel"] == run["map"]["title"] == run["columns"][1]["heading"] == "Extra shortfall (gpm)"
    assert run["table"]["rows"] == [["C-D"]]
