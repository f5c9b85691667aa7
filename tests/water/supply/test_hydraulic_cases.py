"""Small networks on which EPANET misleads, from their files to the stored answer."""

import json

import pytest

from cutset.services import what_if
from cutset.store import runs
from cutset.water.what_if.edits import SetRequiredPressure
from cutset_loaders.errors import CutsetError, InputError
from cutset_loaders.water import read_water_network
from support.folders import TESTS
from support.networks import inp_text


def case(folder, model):
    folder = TESTS / "cases" / "hydraulics" / folder
    return read_water_network([folder / model, *folder.glob("valves.csv")])[0]


@pytest.mark.parametrize(
    ("folder", "model", "pipe", "hours", "short_lps", "flags"),
    [
        ("tank-phantom-water", "net.inp", "P2", 1, 10.09, None),
        ("drained-sensor", "net.inp", "P2", 0, 5, None),
        ("rule-in-snapshot", "rule.inp", "P2", 0, 0, None),
        ("siphon", "model.inp", "P1", 0, 10, "siphon_cut"),
    ],
)
def test_a_shutoffs_shortfall(folder, model, pipe, hours, short_lps, flags, load, graphql):
    query = """query($n: String!, $p: String!, $h: Float!) { shutoff(network: $n, pipes: [$p]) {
        hydraulics(startH: 0, durationH: $h) { shortfallLps flags } } }"""
    found = graphql(query, n=load(case(folder, model)), p=pipe, h=hours)["shutoff"]["hydraulics"]
    assert found == {"shortfallLps": pytest.approx(short_lps, abs=0.01), "flags": flags}


def test_a_cut_siphon_is_flagged_on_its_row_and_named_to_the_operator(load, analyse, cutset):
    name = load(case("siphon", "model.inp"))
    result = analyse("pipe-closure", name, duration_h=0)
    row = result.tables["pipes"].set_index("pipe").loc["P1"]
    assert (row["shortfall_lps"], row["flags"]) == (pytest.approx(10, abs=1e-3), "siphon_cut")
    assert result.summary["flagged"] == result.tables["pipes"]["flags"].notna().sum()
    assert "(siphon_cut)" in result.warnings[0]
    answer = json.loads(cutset("shutoff", name, "--pipe", "P1", "--hydraulics", "--json").stdout)
    assert answer["hydraulics"]["warnings"][-1] == "The negative pressure is at HILL."


def test_a_run_uses_and_records_the_models_own_pressures(db, load, analyse):
    name = load(case("model-pda-ignored", "model.inp"))
    own = analyse("hydraulics", name, duration_h=0)
    assert own.summary["satisfaction"] == pytest.approx(1)
    assert "are used: nothing at 2 m, all from 10 m" in own.warnings[0]
    assert runs.latest(db, name, limit=1)[0].parameters["required_pressure_m"] == 10
    given = analyse("hydraulics", name, duration_h=0, min_pressure_m=0, required_pressure_m=20)
    assert given.summary["satisfaction"] == pytest.approx(0.77, abs=0.005)
    assert "give way to nothing at 0 m, all from 20 m" in given.warnings[0]


def test_no_sensor_goes_where_no_water_does(load, analyse):
    result = analyse("sensor-placement", load(case("sensor-on-dry-pipes", "model.inp")), sensors=1)
    assert result.tables["sensors"]["node"].tolist() == ["B"]
    assert result.summary["total_volume_before_m3"] == pytest.approx(414, abs=0.5)
    assert result.summary["total_volume_m3"] == pytest.approx(8.8, abs=0.05)
    assert result.warnings == ["No water reaches X, Y, so nothing is drunk there."]


def test_an_earthquake_drains_the_side_that_a_closed_pipe_is_open_to(load, analyse):
    name = load(case("quake-closed-valve-side", "model.inp"))
    nodes = analyse("earthquake", name, pga_g=[0.8], trials=20, hours=1, break_share=1).tables["nodes"]
    assert nodes.set_index("node")["service_probability"].to_dict() == {"A": 0, "B": 1}


def with_table(folder, text):
    (folder / "town.inp").write_text(inp_text([("R-A", "1 900 120"), ("A-B", "1 900 120"), ("B-C", "1 900 120")]))
    (folder / "needs.csv").write_text(text)
    return read_water_network([folder / "town.inp", folder / "needs.csv"])[0]


@pytest.mark.parametrize(
    ("text", "expected_m"),
    [
        ("node,required_pressure_m\nA,35\nB,\nC,0\nR,9\n", {"A": 35}),
        ("Junction ID,Required Pressure (psi)\nB,50\n", {"B": 35.15}),
        ("node;required pressure\nA;3,5 bar\n", {"A": 35.69}),
        ("id,node,required_pressure_kpa\nflat,A,300\nhouse,A,150\n", {"A": 30.59}),
        ("id,pipe,required_pressure_m\nclinic,B-C,28\n", {"B": 28, "C": 28}),
    ],
)
def test_required_pressures_are_read_as_people_write_them(text, expected_m, tmp_path):
    found_m = with_table(tmp_path, text).nodes.set_index("id")["required_pressure_m"].dropna().to_dict()
    assert found_m == pytest.approx(expected_m, abs=0.01)


@pytest.mark.parametrize(("cell", "cause"), [("-3", "0 or more"), ("high", "a number"), ("300000", "at most 1000 m")])
def test_a_bad_required_pressure_is_refused_with_its_row(cell, cause, tmp_path):
    with pytest.raises(InputError, match=f"row 2.*{cause}"):
        with_table(tmp_path, f"node,required_pressure_m\nA,{cell}\n")


def test_a_junctions_required_pressure_is_stored_used_and_edited(db, load, analyse, cypher, tmp_path):
    def satisfaction():
        return analyse("hydraulics", name, duration_h=0).tables["nodes"].set_index("node")["satisfaction"].dropna()

    name = load(with_table(tmp_path, "node,required_pressure_m\nA,200\n"))
    stored = cypher("MATCH (j:Junction {network: $n, id: 'A'}) RETURN j.requiredPressureM AS m", n=name)
    assert stored == [{"m": 200}]
    assert satisfaction().to_dict() == pytest.approx({"A": 0.5, "B": 1, "C": 1}, abs=0.003)
    what_if.edit(db, name, [SetRequiredPressure(node="A"), SetRequiredPressure(node="C", required_pressure_m=800)])
    assert satisfaction().to_dict() == pytest.approx({"A": 1, "B": 1, "C": 0.25}, abs=0.003)
    with pytest.raises(CutsetError, match="no junction 'R'"):
        what_if.edit(db, name, [SetRequiredPressure(node="R", required_pressure_m=5)])
