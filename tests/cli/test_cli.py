import json
import subprocess
import sys

import pandas as pd
import pytest

from cutset.cli.output import save_csv
from cutset.demo.examples import example_path
from support.epanet_oracle import heads
from support.networks import inp_text, town


def test_load_then_shutoff_run_and_cypher(cutset, tmp_path):
    (tmp_path / "net.inp").write_text(inp_text(["R-A", "A-[b]", "[b]-C"]).replace("[b]", "b[red]"))
    (tmp_path / "valves.csv").write_text("id,link,node\nV1,A-b[red],A\nV2,b[red]-C,b[red]\nV3,R-A,C\n")
    (tmp_path / "customers.csv").write_text("node,customers\nC,7\n")
    load = ("load", "net.inp", "customers.csv", "--valves", "valves.csv", "--name", "cli")
    assert "row 4: pipe 'R-A' does not touch node 'C'" in cutset(*load, "--strict", code=1).stderr
    assert "row 4: pipe 'R-A' does not touch node 'C'" in cutset(*load).stdout

    answer = json.loads(cutset("shutoff", "cli", "--pipe", "A-b[red]", "--json").stdout)
    assert [(v["valve"], v["optional"]) for v in answer["valves_to_close"]] == [("V1", False), ("V2", True)]
    assert answer["isolated"]["customers"] == 7
    text = cutset("shutoff", "cli", "--pipe", "b[red]-C", "--failed-valve", "V2").stdout
    assert "V2 fails" in text
    assert "b[red], C" in text

    cutset("run", "segments", "cli", "--out", "out")
    assert pd.read_csv(tmp_path / "out" / "segments.csv")["unintended_demand_lps"].tolist() == [2, 1, 0]
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["critical"] == 2
    rows = json.loads(cutset("cypher", "valves-around-pipe", "cli", "--param", "pipe=R-A", "--json").stdout)
    assert [row["valve"] for row in rows] == ["V1"]


def test_export_gives_the_original_heads(cutset, tmp_path):
    cutset("load", example_path("Net1"), "--name", "net1")
    cutset("export", "net1", "copy.inp")
    assert heads(tmp_path / "copy.inp", tmp_path) == pytest.approx(heads(example_path("Net1"), tmp_path))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("load", "missing.inp", "--name", "x"), "missing.inp: cannot be read"),
        (("shutoff", "nowhere", "--pipe", "1"), "no network is named 'nowhere'"),
        (("export", "x", "x.dxf"), "'dxf' is no format that can be exported"),
    ],
)
def test_errors_go_to_stderr(cutset, arguments, message):
    done = cutset(*arguments, code=1)
    assert message in done.stderr
    assert done.stdout == ""


def test_db_env_selects_the_same_server_from_another_home(cutset, load, tmp_path):
    name = load(town())
    variables = dict(line.split("=", 1) for line in cutset("db", "env").stdout.splitlines())
    assert name in cutset("networks", CUTSET_HOME=str(tmp_path / "unused"), **variables).stdout
    assert not (tmp_path / "unused").exists()
    status = cutset("db", "status").stdout
    assert variables["CUTSET_NEO4J_URI"] in status
    assert variables["CUTSET_NEO4J_PASSWORD"] not in status


@pytest.mark.parametrize("command", ["", "load", "shutoff", "token create", "run segments"])
def test_help_imports_nothing_heavy(command):
    arguments = [sys.executable, "-X", "importtime", "-m", "cutset", *command.split(), "--help"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    assert done.stdout.startswith(f"Usage: cutset {command}")
    assert not [name for name in ("pandas", "neo4j", "numpy", "strawberry") if name in done.stderr]


def test_text_never_becomes_a_spreadsheet_formula(tmp_path):
    save_csv(pd.DataFrame({"id": ["=1+1", "@A", "-5", "P-1", None], "x": -1.5}), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text().split() == [
        "id,x",
        "'=1+1,-1.5",
        "'@A,-1.5",
        "-5,-1.5",
        "P-1,-1.5",
        ",-1.5",
    ]


def test_the_main_job_works_under_paths_with_accents_chinese_and_spaces(cutset, tmp_path):
    folder = tmp_path / "José 水务 files"
    (folder / "临时 é").mkdir(parents=True)
    model = folder / "réseau 管网.inp"
    model.write_text(inp_text(["R-A", "A-B", "A-C"]), encoding="utf-8")
    temporary = {"TMPDIR": str(folder / "临时 é")}
    cutset("load", model, "--name", "réseau", "--generate-valves", "n", **temporary)
    assert "A-B@A" in cutset("shutoff", "réseau", "--pipe", "A-B", **temporary).stdout
    cutset("run", "hydraulics", "réseau", **temporary)
    cutset("export", "réseau", folder / "résultats 结果.gpkg", **temporary)
    assert (folder / "résultats 结果.gpkg").stat().st_size
