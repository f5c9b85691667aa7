import random
from dataclasses import replace

import numpy as np
import pytest

from cutset.demo.examples import example_path
from cutset.store.networks import find_network, read_network
from cutset_loaders.errors import InputError
from cutset_loaders.inp.names import Names
from cutset_loaders.inp.reader import parse_inp, read_inp
from cutset_loaders.inp.units import FLOWS_LPS
from cutset_loaders.inp.writer import format_inp
from cutset_loaders.report import Report, Topic
from cutset_loaders.water import read_water_network
from support.epanet_oracle import heads
from support.everything import everything
from support.folders import CASES
from support.networks import build, inp_text


def exported(network, folder):
    path = folder / "exported.inp"
    path.write_text(format_inp(network, Names.of(network, keep=True)), encoding="utf-8")
    return path


@pytest.mark.parametrize(
    ("units", "pressure"),
    [*((units, "") for units in FLOWS_LPS), ("LPS", "KPA"), ("CMH", "BAR"), ("GPM", "FEET"), ("GPM", "METERS")],
)
def test_every_unit_converts_to_a_metric_model_with_the_same_heads(units, pressure, tmp_path):
    original = tmp_path / "original.inp"
    original.write_text(everything(units, pressure))
    network = read_inp(original, Report())
    expected = heads(original, tmp_path)
    assert heads(exported(network, tmp_path), tmp_path) == pytest.approx(expected, abs=1e-6)
    metric = network.model.model_copy(update={"flow_units": "LPS", "pressure_units": "METERS"})
    assert heads(exported(replace(network, model=metric), tmp_path), tmp_path) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("name", ["Net1", "Net2", "Net3", "ky10", "everything"])
def test_export_from_the_graph_gives_the_original_heads(name, db, load, tmp_path):
    path = example_path(name)
    if name == "everything":
        path = tmp_path / "everything.inp"
        path.write_text(everything("GPM"))
    stored = read_network(db, find_network(db, load(read_water_network([path], generate_valves="n-1")[0])).scope)
    assert heads(exported(stored, tmp_path), tmp_path) == pytest.approx(heads(path, tmp_path), abs=1e-4)


def test_every_public_file_loads_with_the_same_heads_or_names_its_line(data, tmp_path):
    refused = {}
    for path in (data / "water").rglob("*.[iI][nN][pP]"):
        try:
            network, _ = read_water_network([path])
        except InputError as error:
            refused[path.name] = str(error)
            continue
        found = heads(exported(network, tmp_path), tmp_path, hours=2)
        # EPANET 2.3 opens this file, but cannot solve it: it no longer reads a pump's bare power.
        if path.name == "GOY.inp":
            assert np.isfinite(found).all()
        else:
            assert found == pytest.approx(heads(path, tmp_path, hours=2), abs=1e-4), path.name
    assert refused.keys() == {"MOD2.inp", "NOT_EPANET_swmm_Example1.inp"}
    assert "line 4" in refused["MOD2.inp"]
    assert "line 46: [RAINGAGES] belongs to a SWMM model" in refused["NOT_EPANET_swmm_Example1.inp"]


def test_demand_is_the_sum_of_base_times_pattern_mean_times_multiplier():
    extra = "[DEMANDS]\nA 2 p\nA 10\n[PATTERNS]\np 1 3\n1 0.5\n[OPTIONS]\nDemand Multiplier 3"
    assert build(["R-A"], extra=extra).demand_lps.sum() == pytest.approx((2 * 2 + 10 * 0.5) * 3)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "gbk", "cp1252"])
def test_ids_survive_any_encoding(encoding, tmp_path):
    name = "Müller" if encoding == "cp1252" else "水厂"
    path = tmp_path / "net.inp"
    path.write_bytes(inp_text([f"R-{name}"]).replace("\n", "\r\n").encode(encoding) + b"\0" * 6)
    report = Report()
    assert name in read_inp(path, report).nodes["id"].tolist()
    assert bool(report.messages(Topic.ASSUMED)) == (encoding in ("gbk", "cp1252"))


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("[PIPES]\nX A Z 1 1 1", "end node 'Z' is not defined"),
        ("[PIPES]\nX A R 1,5 1 1", "length must be a number, not '1,5' (use a decimal point)"),
        ("[PIPES]\nX A R nan 1 1", "length must be a number"),
        ("[PIPES]\nX A R 1 0 1", "diameter must be above 0"),
        ("[PIPES]\nX A A 1 1 1", "starts and ends at node 'A'"),
        ("[JUNCTIONS]\nA 1", "node 'A' is already defined on line 2"),
        ("[JUNCTIONS]\nB 1 1 nope", "pattern 'nope' is not defined"),
        ("[TANKS]\nT 0 9 0 5 5 0", "between the minimum and the maximum"),
        ("[PUMPS]\nU R A", "needs a HEAD curve or a POWER"),
        ("[CONTROLS]\nLINK R-A CLOSED AT TIME soon", "'soon' is not a time"),
        ("[OPTIONS]\nUnits pints", "the flow unit must be one of"),
    ],
)
def test_a_bad_line_is_named_with_its_cause(extra, message):
    text = inp_text(["R-A"], extra=extra)
    with pytest.raises(InputError) as raised:
        parse_inp(text, "net.inp", Report())
    assert f"net.inp line {len(text.splitlines())} " in str(raised.value)
    assert message in str(raised.value)


def test_export_renames_only_the_ids_that_epanet_cannot_hold(tmp_path):
    long = "a" * 40
    network = build([f"R-{long}", f"{long}-N0"])
    assert Names.of(network, keep=True).nodes == {long: "N0_", "N0": "N0", "R": "R"}
    assert heads(exported(network, tmp_path), tmp_path).shape == (1, 3)


def test_a_normally_closed_valve_closes_its_pipe_in_the_export(tmp_path):
    control = "[CONTROLS]\nLINK R-A#2 OPEN AT TIME 0"
    shut = build(["R-A", "R-A#2"], ["R-A#2@A"], closed=["R-A#2@A"], demands={"A": 30}, extra=control)
    with_valve = heads(exported(shut, tmp_path), tmp_path)
    single = heads(exported(build(["R-A"], demands={"A": 30}), tmp_path), tmp_path)
    assert with_valve == pytest.approx(single, abs=1e-4)


def test_a_damaged_file_gives_a_network_or_a_named_error():
    lines = [line.split() for line in everything("GPM").splitlines()]
    junk = ["", "0", "-1", "1e308", "x", '"', '""', "[", "*", "A", "T", "U", "PRV", "OPEN", "1:99", "IS", "day", "é"]
    rng, refused = random.Random(0), 0
    for _ in range(400):
        damaged = [list(tokens) for tokens in lines]
        tokens = rng.choice([tokens for tokens in damaged if tokens])
        at = rng.randrange(len(tokens))
        tokens[at : at + rng.choice([0, 1, 9])] = [rng.choice(junk)]
        try:
            network = parse_inp("\n".join(map(" ".join, damaged)), "net.inp", Report())
        except InputError as error:
            refused += 1
            assert str(error).startswith("net.inp line ")
        else:
            assert format_inp(network, Names.of(network, keep=True)).endswith("[END]\n")
    assert 100 < refused < 350


@pytest.mark.parametrize(
    "extra",
    [
        "[PIPES]\nX A B",
        "[PIPES]\nX A B 50",
        "[OPTIONS]\nUnits GPM\n[PIPES]\nX A B",
        "[OPTIONS]\nHeadloss C-M\n[PIPES]\nX A B 50 100",
        "[PIPES]\nX A\n[VALVES]\nV A B 100",
        "[PIPES]\nX\u3000y A B 10 100 100",
        "[PUMPS]\nU A B HEAD c SPEED\n[CURVES]\nc 10 50",
        "[STATUS]\nA-A A-C Closed",
        "[CONTROLS]\nLINK A-B CLOSED AT TIME 1:",
        "[RULES]\nRULE 1\nRULE 2\nIF SYSTEM TIME > 1\nTHEN PIPE A-B STATUS IS CLOSED\nPRIO 1",
        "[COORDINATES]\nA 1\nB 1.#QNAN 2\n[VERTICES]\nA-B x y",
        "[OPTIONS]\nHeadloss\nQuality\nTrials\nDemand Factor 2\nEmitter Exp 0.6\n[EMITTERS]\nA 1",
        "[OPTIONS]\nDemand Model PDA\nReq Pressure 200",
        "[TIMES]\nDuration = 1\nPattern Time Step 2\nStart Clock Time 1 PM",
        "[TIMES]\nDuration 0",
    ],
)
def test_what_epanet_opens_loads_with_the_same_heads(extra, tmp_path):
    path = tmp_path / "odd.inp"
    path.write_text(inp_text(["R-A", "A-B", "R-B"], extra=f"[TIMES]\nDuration 2\n{extra}"), encoding="utf-8")
    network = read_inp(path, Report())
    assert heads(exported(network, tmp_path), tmp_path) == pytest.approx(heads(path, tmp_path), abs=1e-6)


def test_odd_files_keep_their_ids_and_name_their_defaults():
    cases = CASES / "files/inp-refused"
    assert read_inp(cases / "nbsp.inp", Report()).links["id"].tolist() == ["Pipe\xa0(1)"]
    network, report = read_water_network([cases / "short-row.inp"])
    assert network.links["roughness"].tolist() == [120, 130]
    assert "EPANET's default: P1 (line 8)" in report.messages(Topic.ATTENTION)[0]
    network, _ = read_water_network([cases / "greek.inp"], valves=[cases / "greek-valves.csv"])
    assert network.valves["node"].tolist() == ["Κόμβος", "Δεξαμενή"]


def test_no_break_spaces_between_all_values_still_separate_them():
    network = parse_inp(inp_text(["R-A"]).replace(" ", "\xa0"), "net.inp", Report())
    assert network.links["id"].tolist() == ["R-A"]


def test_inches_become_round_millimetres():
    network, _ = read_water_network([example_path("ky4")])
    assert (network.links["diameter_mm"] == 152.4).sum() == 355
