"""Which solver a run gets, and that both give the same answers."""

import os
import subprocess
import sys

import numpy as np
import pytest

from cutset.analyses import solving
from cutset.analyses.declaration import checked
from cutset.water.earthquake.analyses.inputs import EarthquakeOptions, StudyBuilder
from cutset.water.earthquake.batched_trials import BatchedTrials
from cutset.water.supply.batched_closures import BatchedClosures
from support.networks import build, example, town
from support.pumped_towns import pumped_town


@pytest.fixture(scope="module")
def net3(load):
    return load(example("Net3", generate_valves="n-1"))


def by_first_column(result, table):
    rows = result.tables[table]
    return rows.set_index(rows.columns[0]).sort_index()


@pytest.mark.parametrize(
    ("analysis", "table", "columns", "options"),
    [
        ("segment-shortfall", "segments", ["shortfall_lps", "isolated_demand_lps", "shortfall_ratio"], {}),
        ("segment-shortfall", "segments", ["shortfall_lps", "shortfall_ratio"], {"duration_h": 5.5, "start_h": 2.25}),
        ("pipe-closure", "pipes", ["excess_shortfall_lps"], {"duration_h": 3, "water_age": False}),
        ("valve-criticality", "valves", ["vc_lps"], {"required_pressure_m": 35}),
        ("fire-flow", "junctions", ["available_lps"], {}),
    ],
)
def test_both_solvers_give_the_same_table(analyse, net3, analysis, table, columns, options):
    own = analyse(analysis, net3, solver="batch", **options)
    reference = analyse(analysis, net3, solver="epanet", **options)

    assert (own.summary["solver"], own.summary["solved_by_epanet"]) == ("batch", 0)
    assert own.summary["checked_against_epanet"] == 8
    assert reference.summary["solver"] == "epanet"
    expected = by_first_column(reference, table)[columns].to_numpy()
    assert by_first_column(own, table)[columns].to_numpy() == pytest.approx(expected, rel=3e-3, abs=0.03)
    assert expected.max() > 0.1


@pytest.mark.parametrize("seed", [0, 1, 2, 5])
def test_earthquake_trials_are_epanets(seed):
    options = checked(EarthquakeOptions, {"pga_g": [0.6], "floor_area_m2": 3e6, "fire_flow_lps": 15, "hours": 6})
    trials = BatchedTrials(StudyBuilder(pumped_town(seed), options).study)

    own = trials.solve(range(12))

    compared = [(result, trials.reference()(number)) for number, result in enumerate(own) if result is not None]
    assert len(compared) >= 10
    for result, reference in compared:
        np.testing.assert_allclose(result.indices[:, [0, 3, 6]], reference.indices[:, [0, 3, 6]], atol=2e-3)
        np.testing.assert_allclose(result.nodes[2].mean(), reference.nodes[2].mean(), atol=0.1)
    assert any(len(result.fires.node) and len(result.damage.link) for result, _ in compared)


def test_a_small_job_goes_to_epanet_without_a_warning(analyse, load):
    result = analyse("segment-shortfall", load(town()))

    assert (result.summary["solver"], result.warnings) == ("epanet", [])
    assert "so small a job" in result.summary["solver_note"]


def test_a_model_with_rules_goes_to_epanet_and_the_run_says_so(analyse, load):
    rule = "[RULES]\nRULE one\nIF JUNCTION A PRESSURE BELOW 1\nTHEN PIPE A-B STATUS IS CLOSED"
    result = analyse("pipe-closure", load(build(["R-A", "A-B"], extra=rule)), solver="batch", duration_h=0)

    assert (result.summary["solver"], result.summary["solved_by_epanet"]) == ("epanet", 3)
    assert result.warnings == ["The batched solver does not cover rules. EPANET solved every scenario."]


def test_a_siphon_goes_to_epanet_alone(analyse, load):
    pipes = ["R-A", "A-B", "A-HILL", "HILL-B"]
    network = build(pipes, demands={"A": 0, "HILL": 0, "B": 10})
    network.nodes.loc[network.nodes["id"] == "HILL", "elevation_m"] = 85.0
    name = load(network)

    own, reference = (analyse("pipe-closure", name, solver=solver, duration_h=0) for solver in ("batch", "epanet"))

    assert own.summary["solver"] == "batch"
    assert 0 < own.summary["solved_by_epanet"] < 5
    row = by_first_column(own, "pipes").loc["A-B"]
    assert (row["shortfall_lps"], row["flags"]) == (pytest.approx(10, abs=0.01), "siphon_cut")
    assert by_first_column(own, "pipes")["flags"].equals(by_first_column(reference, "pipes")["flags"])


def test_a_run_whose_sample_disagrees_falls_back_as_a_whole(analyse, net3, monkeypatch):
    solve = BatchedClosures.solve

    def off_by_five(self, items):
        return [result._replace(shortfall_lps=result.shortfall_lps + 5) for result in solve(self, items)]

    monkeypatch.setattr(BatchedClosures, "solve", off_by_five)
    result = analyse("segment-shortfall", net3, solver="batch")

    assert result.summary["solver"] == "epanet"
    assert result.summary["largest_difference_lps"] == pytest.approx(5, abs=0.05)
    assert "differed from EPANET by 5" in result.warnings[0]
    assert result.tables["segments"].equals(analyse("segment-shortfall", net3, solver="epanet").tables["segments"])


def test_a_job_that_is_shorter_than_compiling_does_not_compile(analyse, net3, monkeypatch):
    asked = []
    monkeypatch.setattr(solving, "make_ready", lambda may_compile: asked.append(may_compile))
    monkeypatch.setattr(solving, "_LOADING_S", 0)

    result = analyse("segment-shortfall", net3)

    assert (asked, result.summary["solver"]) == ([False], "epanet")
    assert "sooner than compiling" in result.summary["solver_note"]


@pytest.mark.slow
def test_solver_works_on_a_processor_without_wide_vectors(tmp_path):
    test = f"{os.path.dirname(__file__)}/test_batch_solver.py"
    variables = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    arguments = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", test, "-k", "hazen or order or 12-3"]

    done = subprocess.run(arguments, env=variables, capture_output=True, text=True)

    assert "3 passed" in done.stdout, done.stdout
