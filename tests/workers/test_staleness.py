"""A result goes stale when something that its analysis reads has changed, and only then."""

from dataclasses import replace

import pandas as pd
import pytest

from cutset.analyses.catalogue import ANALYSES, find_analysis
from cutset.services.changing import change
from cutset.services.upserts import upsert
from cutset.services.what_if import fork
from cutset.store import runs
from cutset.store.networks import WATER
from cutset_loaders.assets.records import submitted
from cutset_loaders.columns import camel_case
from cutset_loaders.roads.network import ROAD
from support.networks import town
from support.roads import six_towns

OTHER_VALUES = {
    WATER: {
        "nodes": {
            "x": lambda x: x * 2 + 1,
            "elevation_m": lambda metres: metres + 20,
            "customers": 7,
            "critical_customers": 1,
            "pga_g": 0.9,
            "required_pressure_m": 48.0,
            "emitter_coefficient": 0.3,
            "floor_area_m2": 90_000.0,
            "has_sensor": True,
            "description": "changed",
        },
        "links": {
            "length_m": lambda metres: metres * 9,
            "diameter_mm": 90.0,
            "roughness": 60.0,
            "minor_loss": 30.0,
            "material": "AC",
            "install_year": 1921,
            "breaks_per_km_year": 3.0,
            "customers": 2,
            "pga_g": 0.9,
            "pgv_cm_s": 80.0,
            "pressure_zone": "upper",
            "tag": "changed",
        },
        "valves": {"failure_probability": 0.4, "broken": True, "turns": 12.0, "location": "By the gate"},
    },
    ROAD: {
        "nodes": {"x": lambda x: x + 500},
        "links": {
            "length_m": lambda metres: metres[::-1].to_numpy(),
            "time_s": lambda seconds: seconds * 3,
            "susceptibility": lambda value: 1 - value,
            "traffic_count": 40.0,
            "name": "Renamed Road",
            "road_class": "track",
            "structure": "bridge",
        },
        "places": {"weight": 9.0},
    },
}
ON_OTHER_DATA = ("landslide-susceptibility", "trips", "gravity-trips", "exposure", "break-forecast")
QUICK = {"trials": 4, "random_runs": 3, "sensors": 2, "valves": 2, "roads": 2, "sweep_steps": 2, "floor_area_m2": 1e5}
ON_STORED_DATA = [analysis for analysis in ANALYSES if analysis.name not in ON_OTHER_DATA]


def quick_options(analysis):
    options = {name: value for name, value in QUICK.items() if name in analysis.parameters.model_fields}
    return options | {
        "rationing-zones": {"target_lps": 16.2},
        "earthquake": {"pga_g": [0.4]},
        "pipe-replacement": {"budget": [20_000]},
    }.get(analysis.name, {})


def with_other_values(network, inputs):
    tables = {}
    for name in inputs:
        table, column = name.split(".")
        value = OTHER_VALUES[ROAD if hasattr(network, "trips") else WATER][table][column]
        rows = tables.setdefault(table, getattr(network, table).copy())
        other = value(rows[column]) if callable(value) else value
        rows[column] = pd.Series(other, index=rows.index).astype(rows[column].dtype)
    return replace(network, **tables)


@pytest.mark.parametrize("analysis", ON_STORED_DATA, ids=lambda analysis: analysis.name)
def test_what_an_analysis_does_not_declare_leaves_its_result_true_and_the_rest_marks_it(db, load, analyse, analysis):
    kind = analysis.kinds[0]
    name = load(town() if kind == WATER else six_towns())
    inputs = [f"{table}.{column}" for table, columns in OTHER_VALUES[kind].items() for column in columns]
    read = [one for one in inputs if analysis.is_touched_by([one])]
    before = analyse(analysis.name, name, **quick_options(analysis))

    change(db, name, lambda old: with_other_values(old, set(inputs) - set(read)), kind=kind)
    assert not runs.on_assets(db, name)[analysis.name].is_stale
    afresh = analyse(analysis.name, fork(db, name, f"{name}-afresh").name, **quick_options(analysis))
    for table, rows in before.tables.items():
        pd.testing.assert_frame_equal(rows, afresh.tables[table], obj=table)

    if read and analysis.name != "segments":
        change(db, name, lambda old: with_other_values(old, read[:1]), kind=kind)
        assert runs.on_assets(db, name)[analysis.name].is_stale


def test_no_figure_of_a_summary_takes_the_name_of_a_runs_own_property():
    own = {"id", "network", "analysis", "parameters", "status", "attempt", "losses", "stage", "done", "total", "by"}
    own |= {"createdAt", "finishedAt", "revision", "summary", "warnings", "error", "errorCode", "local", "worker"}
    for analysis in ANALYSES:
        assert not own & {camel_case(column.name) for column in analysis.summary}, analysis.name
        for table in analysis.tables:
            assert not (table.has_graph_rows and {"table", "title"} & {column.name for column in table.columns})


def shortfall_of(graphql, name):
    query = """query($n: String!) { network(name: $n) { pipe(id: "A-B") {
        results { property value isStale analysis runId } } } }"""
    results = graphql(query, n=name)["network"]["pipe"]["results"]
    return next(result for result in results if result["property"] == "closureShortfallRatio")


def test_a_result_outlives_an_upsert_and_a_prerequisite_and_a_refresh_renews_it(db, load, analyse, graphql, cutset):
    name = load(town())
    analyse("pipe-closure", name, required_pressure_m=49, water_age=False)
    first = shortfall_of(graphql, name)
    assert (first["analysis"], first["isStale"]) == ("pipe-closure", False)

    upsert(db, name, [submitted("", {"id": "A-B", "owner": "The town"})])
    analyse("pipe-replacement", name, budget=[20_000])
    assert shortfall_of(graphql, name) == first

    change(db, name, lambda old: with_other_values(old, ["links.diameter_mm"]))
    assert shortfall_of(graphql, name) == first | {"isStale": True}
    assert "True" in cutset("cypher", "riskiest-pipes", name).stdout.title().replace("Yes", "True")

    cutset("refresh", name)
    renewed = shortfall_of(graphql, name)
    assert not renewed["isStale"]
    assert renewed["value"] > first["value"]
    assert runs.get(db, renewed["runId"]).parameters == runs.get(db, first["runId"]).parameters
    assert not any(run.is_stale for run in runs.on_assets(db, name).values())
    assert "No result is stale" in cutset("refresh", name).stdout


def test_an_option_without_effect_says_so(load, analyse):
    result = analyse("earthquake", load(town()), **quick_options(find_analysis("earthquake")), ala_k1=3)
    assert any(warning.startswith("The option ala_k1 has no effect") for warning in result.warnings)
