import math
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from cutset.analyses.declaration import checked
from cutset.hydraulics.damaged import BREAK, Damage, Fires
from cutset.services.replay import replay
from cutset.store import results, runs
from cutset.water.earthquake.analyses.earthquake import EARTHQUAKE
from cutset.water.earthquake.analyses.inputs import EarthquakeOptions, StudyBuilder
from cutset.water.earthquake.fragility import leak_areas_mm2, repairs_per_km
from cutset.water.earthquake.indices import INDICES
from cutset.water.earthquake.sampling import sample_trial
from cutset.water.earthquake.trials import TrialSolver
from cutset.workers.pool import Pool
from cutset.workers.worker import Worker, submit
from cutset_loaders.errors import InputError
from cutset_loaders.water import read_water_network
from support.epanet_oracle import hourly_flows
from support.networks import build, example

NO_DAMAGE = Damage(np.zeros(0, int), np.zeros(0), np.zeros(0, int), np.zeros(0))
NO_FIRES = Fires(np.zeros(0, int), np.zeros(0))
QUAKE = {"pga_g": [0.3, 0.45], "trials": 40, "floor_area_m2": 8e6, "seed": 3}


def builder(network, **options):
    return StudyBuilder(network, checked(EarthquakeOptions, options))


def solver(network, **options):
    return TrialSolver(builder(network, **options).study)


def damage(link, kind, area_mm2, along=0.5):
    return Damage(*(np.array([value]) for value in (link, along, kind, area_mm2)))


def index(outcome, name):
    return outcome.indices[:, INDICES.index(name)]


def hazen_williams_m(flow_lps, length_m, diameter_m):
    return 10.667 * length_m * (flow_lps / 1000) ** 1.852 / (120**1.852 * diameter_m**4.871)


def test_repair_rates():
    assert repairs_per_km(np.array([0.1, 0.2, 0.3, 0.4])) == pytest.approx([0, 0.0231, 0.0925, 0.2071], abs=5e-5)


def test_leak_areas_in_radians_and_as_printed():
    bore, diameter = math.pi * 100**2, np.array([200.0])
    expected = [
        600 * math.pi,
        math.pi / 2 * math.radians(0.5) * 200**2,
        13_000 * 200 * math.radians(0.1),
        100 * math.pi,
    ]
    assert leak_areas_mm2(diameter, 13).ravel() == pytest.approx(expected)
    assert leak_areas_mm2(diameter, 13, as_printed=True).ravel() == pytest.approx(
        [expected[0], bore, bore, expected[3]]
    )


def test_the_four_factors_and_materials_as_people_write_them():
    network = build([(f"R-{n}", f"1000 {mm} 120") for n, mm in enumerate((99, 100, 200, 500, 150, 150, 150))])
    links = network.links.assign(
        material=["CI", "cast iron", "D.I.P.", "uPVC", "Bamboo", "Bamboo", "Clay"],
        ground=["Narrow valley", *[None] * 6],
        liquefaction=[None, "Partial", *[None] * 5],
    )
    built = builder(replace(network, links=links), pga_g=[0.3], material_factor=["clay=2"])
    assert built.study.shakings[0].repairs / 0.0925 == pytest.approx([1.6 * 3.2, 2, 0.8 * 0.3, 0.5, 1, 1, 2], rel=1e-3)
    assert "Unknown material, taken as cast iron: 'Bamboo' (2 pipes)." in built.warnings[-1]
    listed = {(a["name"], a["value"], a.get("assets")) for a in built.assumptions}
    assert {("ground", "alluvial: 1", 6), ("material", "cast iron: 1", 2), ("crack_length_m", "13.0", None)} <= listed


def test_samples_follow_their_closed_forms():
    network = build([("R-A", "10000 150 120"), ("A-B", "20000 150 120")], demands={"A": 1, "B": 3})
    study, count = builder(network, pga_g=[0.3], floor_area_m2=8e6).study, 4000
    (shaking,) = study.shakings
    assert shaking.ignitions.sum() == pytest.approx(3.75, abs=0.005)
    drawn = [sample_trial(shaking, np.full(2, 150.0), study.damage, 0, trial) for trial in range(count)]
    on_first = np.array([(points.link == 0).sum() for points, _ in drawn])
    assert [on_first.mean(), on_first.var(), (on_first > 0).mean()] == pytest.approx([0.925, 0.925, 0.6035], rel=0.06)
    _, along, kinds, _ = (np.concatenate(column) for column in zip(*(points for points, _ in drawn), strict=True))
    assert len(kinds) / count == pytest.approx(30 * 0.0925, rel=0.03)
    assert np.bincount(kinds) / len(kinds) == pytest.approx([0.2, 0.24, 0.4, 0.08, 0.08], abs=0.015)
    assert stats.kstest(along, "uniform").pvalue > 0.01
    nodes, start_h = (np.concatenate(column) for column in zip(*(fires for _, fires in drawn), strict=True))
    assert [len(nodes) / count, (nodes == 1).mean(), (start_h <= 8).mean()] == pytest.approx(
        [3.75, 0.75, 0.475], rel=0.03
    )
    assert stats.kstest(start_h, lambda t: 1 - np.exp(-((t / 15) ** 0.7))).pvalue > 0.01


def flows_in_epanet(trials, points, fires, folder):
    (folder / "trial.inp").write_text(trials.inp(points, fires))
    return hourly_flows(folder / "trial.inp", folder)


def test_a_single_leak_follows_the_orifice_equation(tmp_path):
    trials, leak = solver(build([("R-A", "2000 150 120")], demands={"A": 2})), damage(0, 1, 500, along=0.25)
    leak_lps = 0.0
    for _ in range(50):
        at_leak_m = 50 - hazen_williams_m(1 + leak_lps, 500, 0.15)
        leak_lps = 500e-6 * math.sqrt(2 * 9.81 * at_leak_m) * 1000
    assert trials.solve(leak, NO_FIRES).nodes[0, 0] == pytest.approx(
        at_leak_m - hazen_williams_m(1, 1500, 0.15), abs=0.01
    )
    assert flows_in_epanet(trials, leak, NO_FIRES, tmp_path)["emitted"] == pytest.approx(leak_lps, rel=1e-3)


def test_a_break_feeds_nothing_through_and_both_its_ends_discharge(tmp_path):
    # So small an opening would leave B nearly all its pressure, if the pipe still joined.
    broken = damage(1, BREAK, 10)
    outcome = solver(build(["R-A", "A-B"])).solve(broken, NO_FIRES)
    assert index(outcome, "s_l").tolist() == index(outcome, "r_l").tolist() == [0.5] * 12
    assert outcome.nodes[0, 1] == 0
    emitted = flows_in_epanet(solver(build(["R-A", "A-B", "R-B"])), broken, NO_FIRES, tmp_path)["emitted"]
    assert emitted == pytest.approx(2 * 0.01 * math.sqrt(2 * 9.81 * 50), rel=1e-3)


def test_nothing_flows_back_in_through_a_leak_on_a_hill(tmp_path):
    network = build(["R-A"], extra="[JUNCTIONS]\nH 200\n[PIPES]\nX A H 100 150 120")
    emitted = flows_in_epanet(solver(network), damage(1, 1, 5000), NO_FIRES, tmp_path)["emitted"]
    assert emitted == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(("diameter_mm", "whole"), [(300, True), (120, False)])
def test_fire_flow_stops_at_ten_metres(diameter_mm, whole):
    network = build([("R-A", f"2000 {diameter_mm} 120")], demands={"A": 2})
    outcome = solver(network).solve(NO_DAMAGE, Fires(np.array([0]), np.array([2.5])))
    at_ten_lps = (40 / hazen_williams_m(1, 2000, diameter_mm / 1000)) ** (1 / 1.852) - 1
    expected = [math.nan] * 2 + [min(at_ten_lps / 45, 1)] * 2 + [math.nan] * 8
    assert index(outcome, "s_f") == pytest.approx(expected, abs=0.002, nan_ok=True)
    assert index(outcome, "r_f")[2] == whole
    assert index(outcome, "s_l") == pytest.approx(1)
    assert index(outcome, "r_l") == pytest.approx(1)


def test_a_node_below_ten_metres_gives_no_fire_flow():
    outcome = solver(build(["R-A"], head=6)).solve(NO_DAMAGE, Fires(np.array([0]), np.array([0.5])))
    assert index(outcome, "s_f")[0] == pytest.approx(0, abs=1e-4)


def test_no_damage_gives_the_intact_result(load, analyse):
    name = load(example("Net3"))
    intact = analyse("hydraulics", name, duration_h=12, required_pressure_m=10).tables["node_series"]
    expected = intact[intact["hour"] > 0].groupby("node")["pressure_m"].agg(lambda p: p.clip(lower=0).fillna(0).mean())
    result = analyse("earthquake", name, pga_g=[0.1], trials=2, demand_factor=1)
    found = result.tables["nodes"].set_index("node")["mean_pressure_m"]
    assert found.to_numpy() == pytest.approx(expected[found.index].to_numpy(), abs=0.01)
    assert result.tables["indices"]["s_l"].tolist() == pytest.approx([1] * 12)
    assert "no fires" in result.warnings[0]


def test_hours_with_the_same_inputs_are_solved_once_and_give_the_same_answer():
    pipes, fires = [("R-A", "3000 150 120"), "A-B"], Fires(np.array([1, 0]), np.array([0.5, 6.5]))
    pattern, idle_control = "[PATTERNS]\n1 9 30 9\n", "[CONTROLS]\nLINK A-B OPEN AT TIME 99"
    once, stepped = (
        solver(build(pipes, extra=e)).solve(damage(0, 1, 300), fires) for e in (pattern, pattern + idle_control)
    )
    assert (once.solves, stepped.solves) == (6, 26)
    assert once.indices == pytest.approx(stepped.indices, abs=1e-3, nan_ok=True)


@pytest.mark.parametrize(("name", "trials"), [("Net3", 200), ("modena", 200), ("ky4", 40)])
def test_hard_trials_converge_and_their_water_balances(name, trials, request):
    if name == "modena":
        network = read_water_network([request.getfixturevalue("data") / "water" / "benchmarks" / "modena.inp"])[0]
    else:
        network = example(name)
    solve = solver(network, pga_g=[0.45], floor_area_m2=8e6)
    imbalances = np.array([solve(number).imbalance for number in range(trials)])
    assert np.isnan(imbalances).mean() < 0.01
    assert np.nanmax(imbalances) < 5e-4


@pytest.fixture(scope="module")
def shaken(db, load, analyse):
    name = load(example("Net3"))
    return analyse("earthquake", name, **QUAKE), runs.latest(db, name, limit=1)[0]


def test_means_intervals_and_pipe_effects_equal_those_of_the_single_trials(shaken, cypher):
    result, run = shaken
    solve = solver(example("Net3"), **QUAKE)
    outcomes = [solve(number) for number in range(40, 80)]
    row = result.tables["indices"].set_index(["pga_g", "hour"]).loc[0.45, 3]
    for name in ("s_l", "r_f", "theta_l"):
        values = np.array([index(outcome, name)[2] for outcome in outcomes])
        interval = stats.ttest_1samp(values[~np.isnan(values)], 0).confidence_interval()
        assert row[[name, f"{name}_low", f"{name}_high"]].tolist() == pytest.approx([np.nanmean(values), *interval])
    starts = np.concatenate([outcome.fires.start_h for outcome in outcomes])
    assert row[["fires_started", "fires_burning"]].tolist() == [
        ((starts > t) & (starts <= 3)).sum() / 40 for t in (2, 1)
    ]
    pipe = example("Net3").links["id"].tolist().index("101")
    s_l, hit = np.array([index(o, "s_l").mean() for o in outcomes]), np.array([pipe in o.damage.link for o in outcomes])
    (stored,) = cypher("MATCH (p:Pipe {network: $n, id: '101'}) RETURN p.quakeSupplyDrop AS drop", n=run.network)
    # Damage to this pipe seems to help, by chance, so no drop is given for it.
    margin = result.tables["pipes"].set_index("pipe")["s_l_drop_margin"]["101"]
    assert not s_l[hit].mean() - s_l[~hit].mean() > margin
    assert stored["drop"] is None


def test_the_same_seed_gives_the_same_result_on_any_number_of_workers(db, settings, shaken, analyse):
    result, first = shaken
    run, table = submit(db, EARTHQUAKE, first.network, QUAKE), EARTHQUAKE.table("indices")
    with closing(Pool(replace(settings, processes=1))) as single:
        Worker(db, single, 30).work_once(run.id)
    assert results.read_table(db, run.id, table.name, table.columns).equals(result.tables["indices"])


def test_a_replayed_trial_is_the_same_and_epanet_agrees_on_its_export(db, pool, shaken, tmp_path):
    result, run = shaken
    for listed in result.tables["trials"].iloc[::5].itertuples():
        found = replay(db, pool, run.id, listed.trial, listed.pga_g)
        assert (found.hours["s_l"].mean(), len(found.damage)) == (
            pytest.approx(listed.s_l),
            listed.breaks + listed.leaks,
        )
        (tmp_path / "trial.inp").write_text(found.inp)
        flows = hourly_flows(tmp_path / "trial.inp", tmp_path)
        assert flows["delivered"] / flows["required"] == pytest.approx(found.hours["s_l"].to_numpy(), abs=0.002)
    with pytest.raises(InputError, match="trials 1 to 40"):
        replay(db, pool, run.id, 41)


def test_replay_from_the_command_line_and_graphql(shaken, cutset, graphql, tmp_path):
    cutset("replay", shaken[1].id, "--trial", 2, "--out", "trial.inp")
    query = "query($r: String!) { earthquakeTrial(run: $r, trial: 2) { pgaG inp hours { hour } damage { kind } } }"
    found = graphql(query, r=shaken[1].id)["earthquakeTrial"]
    assert (found["pgaG"], len(found["hours"]), found["inp"]) == (0.45, 12, (tmp_path / "trial.inp").read_text())


def test_trials_that_cannot_converge_are_counted_and_listed(load, analyse):
    # Once the main is damaged, one control closes the twin for high pressure and the other opens it for low.
    fighting = "[CONTROLS]\nLINK R-A#2 CLOSED IF NODE A ABOVE 45\nLINK R-A#2 OPEN IF NODE A BELOW 44"
    network = build([("R-A", "3000 150 120"), ("R-A#2", "1 500 120")], extra=fighting)
    result = analyse("earthquake", load(network), pga_g=[0.4], trials=12, break_share=1, hours=1)
    trials = result.tables["trials"]
    assert 0 < result.summary["not_converged"] == (trials["breaks"] > 0).sum() == (~trials["converged"]).sum()
    assert result.tables["overview"]["s_l"][0] == 1
    assert "did not converge" in result.warnings[-1]


@pytest.mark.parametrize(
    ("pga", "message"), [(30, r"%g \(0.3 g\)"), (294, r"looks like gal \(0.3 g\)"), (-1.2, "logarithm")]
)
def test_a_pga_in_other_units_is_refused(pga, message):
    with pytest.raises(InputError, match=message):
        checked(EarthquakeOptions, {"pga_g": [pga]})
