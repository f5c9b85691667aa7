import random
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from cutset.errors import ConflictError
from cutset.services.comparison import compare
from cutset.services.shutoffs.stored import Shutoffs
from cutset.services.what_if import apply_plan, edit, fork
from cutset.store import runs
from cutset.store.networks import find_network, read_network
from cutset.water.what_if import edits
from cutset.water.what_if.editor import edited
from cutset_loaders.columns import records
from cutset_loaders.errors import InputError
from support.networks import build, random_network, town


def contents(db, name):
    network = read_network(db, find_network(db, name).scope)
    return [
        records(table.drop(columns=["element", "ordinal"], errors="ignore"))
        for table in (network.nodes, network.links, network.valves)
    ]


def last_run(db, name):
    return runs.latest(db, name, limit=1)[0].id


def test_a_fork_changes_while_the_original_is_untouched(db, load):
    name = load(town())
    before = contents(db, name)
    info = fork(db, name, f"{name}-fork")
    assert (info.fork_of, info.forked_at_revision, contents(db, info.name)) == (name, 1, before)
    edit(db, info.name, [edits.AddPipe(id="B-E", from_node="B", to_node="E", length_m=50, diameter_mm=150)])
    assert [Shutoffs(db).plan(n, ["C-D"])[1].isolated.nodes for n in (name, info.name)] == [["E"], []]
    assert contents(db, name) == before
    with pytest.raises(ConflictError, match="already"):
        fork(db, info.name, name)


@pytest.mark.parametrize("seed", range(3))
def test_an_edit_in_place_equals_a_fresh_load_of_the_edited_tables(seed, db, load):
    network, rng = random_network(seed, islands=6), random.Random(seed)
    pipes = rng.sample(records(network.links[network.links_of("pipe")]), 3)
    valves = rng.sample(network.valves["id"].tolist(), 4)
    a, b = pipes[0]["from_node"], pipes[0]["to_node"]
    changes = [
        edits.AddPipe(id="new", from_node=a, to_node=b, length_m=5, diameter_mm=80, valves=False),
        edits.AddValve(link="new", node=a),
        edits.MoveValve(id=valves[0], link="new", node=b),
        edits.RemoveValve(id=valves[1]),
        edits.SetValve(id=valves[2], normally_closed=True),
        edits.SetValve(id=valves[3], broken=True, normally_closed=False),
        edits.TwinPipe(id=pipes[0]["id"]),
        edits.ResizePipe(id=pipes[1]["id"], diameter_mm=300),
        edits.ReplacePipe(id=pipes[2]["id"], material="PE", install_year=2020),
    ]
    name, expected = load(network), load(edited(network, changes))
    info = edit(db, name, changes)
    for rows, fresh_rows in zip(contents(db, name), contents(db, expected), strict=True):
        for row, fresh_row in zip(rows, fresh_rows, strict=True):
            assert row == fresh_row
    assert (info.revision, info.counts) == (2, find_network(db, expected).counts)


def test_an_edit_keeps_what_analysts_attached_and_marks_results_stale(db, load, analyse, cypher):
    name = load(town())
    analyse("connectivity", name, betweenness=False)
    cypher("MATCH (v:Valve {network: $n, id: 'C-D@C'}) CREATE (:WorkOrder {n: $n})-[:FOR]->(v)", n=name)
    edit(db, name, [edits.MoveValve(id="C-D@C", link="C-D", node="D")])
    query = """MATCH (:WorkOrder {n: $n})-[:FOR]->(v)-[:AT]->(j), (v)-[:ON]->(p:Pipe)
               RETURN j.id AS node, v.x AS x, p.isBridge AS bridge"""
    assert cypher(query, n=name) == [{"node": "D", "x": 29, "bridge": True}]
    assert not runs.get(db, last_run(db, name)).is_stale
    edit(db, name, [edits.SetValve(id="C-D@C", normally_closed=True)])
    assert cypher(query, n=name)[0]["bridge"]
    assert runs.get(db, last_run(db, name)).is_stale


def test_a_bad_edit_is_named_and_changes_nothing(db, load):
    name = load(town())
    before = contents(db, name)
    with pytest.raises(InputError, match=r"edit 2 \(add_valve\): pipe 'A-B' does not touch node 'E'"):
        edit(db, name, [edits.RemoveValve(id="A-B@A"), edits.AddValve(link="A-B", node="E")])
    assert contents(db, name) == before


def test_edits_at_the_same_time_are_all_kept(db, load):
    name = load(town())
    with ThreadPoolExecutor() as threads:
        list(
            threads.map(lambda pipe: edit(db, name, [edits.ResizePipe(id=pipe, diameter_mm=99)]), ["A-B", "B-C", "C-D"])
        )
    assert sum(link["diameter_mm"] == 99 for link in contents(db, name)[1]) == 3


def test_opening_the_last_closed_valve_opens_a_link_that_the_model_closed():
    network = build(["R-A", ("R-A#2", "100 150 120 0 Closed")], ["R-A#2@R", "R-A#2@A"])
    opening = [edits.SetValve(id=valve, normally_closed=False) for valve in network.valves["id"]]
    assert edited(network, opening[:1]).permanently_closed.tolist() == [False, True]
    assert edited(network, opening).permanently_closed.tolist() == [False, False]


def test_a_twin_gets_its_pipes_valves_and_controls(db, load, analyse):
    name = load(build(["R-A"], ["R-A@A"], extra="[CONTROLS]\nLINK R-A CLOSED AT TIME 1"))
    edit(db, name, [edits.TwinPipe(id="R-A")])
    assert [valve["id"] for valve in contents(db, name)[2]] == ["R-A@A", "R-A-twin@A"]
    assert analyse("hydraulics", name, duration_h=1).tables["system"]["delivered_lps"].tolist() == [1, 0]


def test_runs_compare_asset_by_asset_although_segments_are_renumbered(db, load, analyse):
    name = load(build(["R-A", "A-B", "B-C"], ["B-C@B"]))
    analyse("segment-shortfall", name)
    before = last_run(db, name)
    edit(db, name, [edits.AddValve(link="A-B", node="A")])
    analyse("segment-shortfall", name)
    rows = compare(db, before, last_run(db, name)).rows.set_index("id")
    assert rows["change"].to_dict() == pytest.approx({"A-B": -1, "B": -1, "A": 0, "R": 0, "R-A": 0, "B-C": 0, "C": 0})
    assert set(rows.index[:2]) == {"A-B", "B"}
    with pytest.raises(InputError, match="choose from excess_shortfall_lps"):
        compare(db, before, before, column="colour")


def test_a_plan_for_an_older_revision_is_refused(db, load, analyse):
    name = load(town())
    analyse("valve-placement", name, valves=1)
    edit(db, name, [edits.ResizePipe(id="A-B", diameter_mm=99)])
    with pytest.raises(ConflictError, match="run it again"):
        apply_plan(db, last_run(db, name), f"{name}-plan")


def test_what_if_over_graphql(db, load, analyse, graphql):
    name = load(replace(town(), crs="EPSG:32616"))
    forked = graphql(
        """mutation($n: String!, $f: String!) {
             forkNetwork(network: $n, name: $f, edits: [{setValve: {id: "D-E@D", broken: true}}]) { forkOf crs }
             editNetwork(network: $f, edits: [{resizePipe: {id: "R-A", diameterMm: 80}}]) {
               revision valve(id: "D-E@D") { broken } } }""",
        n=name,
        f=f"{name}-fork",
    )
    assert forked["forkNetwork"] == {"forkOf": name, "crs": "EPSG:32616"}
    assert forked["editNetwork"] == {"revision": 2, "valve": {"broken": True}}
    for network in (name, f"{name}-fork"):
        analyse("hydraulics", network, duration_h=0)
    (change,) = graphql(
        """query($a: String!, $b: String!) { compareRuns(before: $a, after: $b, table: "links") {
             assets(first: 1) { items { id change } } } }""",
        a=last_run(db, name),
        b=last_run(db, f"{name}-fork"),
    )["compareRuns"]["assets"]["items"]
    assert change["id"] == "R-A"
    assert change["change"] > 1
    (error,) = graphql("mutation($n: String!) { editNetwork(network: $n, edits: [{}]) { name } }", errors=True, n=name)
    assert "exactly one field" in error["message"]
    assert graphql("mutation($n: String!) { deleteNetwork(network: $n) }", n=f"{name}-fork") == {"deleteNetwork": True}


def test_what_if_from_the_command_line(db, load, analyse, cutset):
    name = load(town())
    run = re.search(r"cutset apply (\w+) NAME", cutset("run", "valve-placement", name, "--valves", 1).stdout)[1]
    assert "9 valves" in cutset("apply", run, f"{name}-plan").stdout
    assert "revision 2" in cutset("edit", "set-valve", f"{name}-plan", "--id", "D-E@D", "--broken").stdout
    for network in (name, f"{name}-plan"):
        analyse("segments", network)
    assert "lost_demand_lps" in cutset("compare", last_run(db, name), last_run(db, f"{name}-plan")).stdout
