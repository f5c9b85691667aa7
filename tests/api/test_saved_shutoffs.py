"""Saved shut-offs that bear on each other, that change, or that are on a fork, through the API.

         D ---- P4 ---- C -- P6 -- E -- P7 -- F
         |              |          |
         P5             P3         P9          V9 on P9 is normally closed.
         |              |          |
R - P1 - A ---- P2 ---- B -- P8 -- G

Every pipe is 1,000 m long. P2 to P6 have valves at 100 m and 900 m. Gus, on P7, is critical.
"""

import csv
import io
import json
from datetime import UTC, datetime, timedelta

import pytest

from cutset.services import what_if
from cutset.water.what_if.edits import AddValve, SetValve
from cutset_loaders.water import read_water_network

ENDS = ("R A", "A B", "B C", "C D", "D A", "C E", "E F", "B G", "G E")
CUSTOMERS = "id,pipe,along_m,critical\nBob,P3,500,no\nCat,P4,500,no\nEve,P6,500,no\nFay,P7,200,no\nGus,P7,800,yes"
BOOK = """mutation(
  $n: String!, $t: String!, $at: [PipePosition!], $from: DateTime!, $to: DateTime!, $s: ShutoffStatus!
) {
  planShutoff(network: $n, title: $t, positions: $at, startsAt: $from, endsAt: $to, status: $s) { id } }"""
UPDATE = """mutation($id: String!, $to: ShutoffStatus, $opened: [String!], $left: [String!], $ok: Boolean! = false) {
  updatePlannedShutoff(id: $id, status: $to, openedValves: $opened, leftOpen: $left, acceptChange: $ok) { id } }"""
SAVED = """query($id: String!) { plannedShutoff(id: $id) {
  change shutValveIds openedValveIds fedForNow { customerIds } shutoff { warnings }
  valvesToLeaveOpen { id titles cutOff { customerIds } } } }"""
ANSWER = """query($n: String!, $id: String, $at: [PipePosition!]) {
  shutoff(network: $n, plannedId: $id, positions: $at) {
    cautions sourceIds exportUrl(format: "csv") others { title closedValveIds openedValveIds }
    valvesToClose { id } valvesToOpen { id } openedValves { id } valvesToKeepShut { id }
    outOfService { customerIds } cutOffTogether { customerIds } alreadyOut { customerIds }
    notices { items { id effect clashesWith isFedForNow } } } }"""
BREAK = "mutation($n: String!, $v: String!) { reportValve(network: $n, valve: $v, broken: true) { broken } }"


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ring")
    junctions = "".join(f"{node} 10 0\n" for node in "ABCDEFG")
    pipes = "".join(f"P{number} {ends} 1000 200 120\n" for number, ends in enumerate(ENDS, start=1))
    pairs = "".join(f"V{number}a,P{number},100,open\nV{number}b,P{number},900,open\n" for number in range(2, 7))
    texts = {
        "ring.inp": f"[JUNCTIONS]\n{junctions}[RESERVOIRS]\nR 70\n[PIPES]\n{pipes}[OPTIONS]\nUNITS LPS\n",
        "valves.csv": f"id,pipe,along_m,position\nV1,P1,900,open\n{pairs}V8,P8,100,open\nV9,P9,500,closed",
        "customers.csv": CUSTOMERS,
    }
    for name, text in texts.items():
        (folder / name).write_text(text)
    files = {role: [folder / f"{role}.csv"] for role in ("valves", "customers")}
    return read_water_network([folder / "ring.inp"], **files)[0]


@pytest.fixture
def name(load, tables):
    return load(tables)


def at(pipe, along_m=500):
    return [{"pipe": pipe, "alongM": along_m}]


def book(graphql, name, title, place, status="IN_PROGRESS", in_hours=0):
    start = datetime.now(UTC) + timedelta(hours=in_hours)
    window = {"from": start.isoformat(), "to": (start + timedelta(hours=4)).isoformat()}
    return graphql(BOOK, n=name, t=title, at=place, s=status, **window)["planShutoff"]["id"]


def saved(graphql, job):
    return graphql(SAVED, id=job)["plannedShutoff"]


def yew_with_v9_open(graphql, name):
    yew = book(graphql, name, "Yew", at("P6"))
    graphql(UPDATE, id=yew, opened=["V9"])
    return yew


def test_a_fork_says_so_and_names_the_valves_that_it_added_or_mended(db, graphql, cutset, name):
    graphql(BREAK, n=name, v="V3a")
    fork = f"{name}-plan"
    what_if.fork(db, name, fork, [AddValve(id="NEW", link="P3", along_m=600), SetValve(id="V3a", broken=False)])
    expected = [
        f"This network is a fork of {name!r}, for trying out changes. Do not send a crew out with this answer.",
        "Only proposed on this fork, and not in the street: NEW.",
        "Mended only on this fork, and not to be relied on in the street: V3a.",
    ]
    assert graphql(ANSWER, n=fork, at=at("P3"))["shutoff"]["cautions"] == expected
    assert graphql(ANSWER, n=fork, at=at("P4"))["shutoff"]["cautions"] == expected[:1]
    assert graphql(ANSWER, n=name, at=at("P4"))["shutoff"]["cautions"] == []
    printed = cutset("shutoff", fork, "--pipe", "P3", "--along-m", "500", "--json").stdout
    assert json.loads(printed)["warnings"] == expected
    what_if.fork(db, fork, f"{fork}-2")
    assert saved(graphql, book(graphql, f"{fork}-2", "Oak", at("P3")))["shutoff"]["warnings"] == expected


@pytest.mark.parametrize("box_is_first", [False, True])
def test_a_valve_that_one_job_opened_and_another_needs_shut_is_shut(graphql, name, box_is_first):
    if box_is_first:
        box = book(graphql, name, "Box", at("P8"))
    yew = yew_with_v9_open(graphql, name)
    if not box_is_first:
        box = book(graphql, name, "Box", at("P8"))
    answer = graphql(ANSWER, n=name, id=yew)["shutoff"]
    assert answer["others"] == [{"title": "Box", "closedValveIds": ["V8", "V9"], "openedValveIds": []}]
    assert (answer["openedValves"], answer["valvesToOpen"], answer["valvesToKeepShut"]) == ([], [], [{"id": "V9"}])
    assert answer["cutOffTogether"] == {"customerIds": ["Gus", "Fay"]}
    assert "Do not open V9, and shut it if it is open: it keeps water out of the work of 'Box'." in answer["cautions"]
    assert (saved(graphql, box)["shutValveIds"], saved(graphql, yew)["valvesToLeaveOpen"]) == (["V8", "V9"], [])
    elsewhere = graphql(ANSWER, n=name, at=at("P5"))["shutoff"]
    assert [other["openedValveIds"] for other in elsewhere["others"]] == [[], []]


def test_an_opened_valve_that_another_job_depends_on_is_left_open_and_passes_to_it(graphql, name):
    yew = yew_with_v9_open(graphql, name)
    assert saved(graphql, yew)["valvesToLeaveOpen"] == []
    assert "depends on V9" in graphql(UPDATE, id=yew, to="DONE", left=["V9"], errors=True)[0]["message"]
    answer = graphql(ANSWER, n=name, at=at("P3", 950))["shutoff"]
    assert answer["outOfService"] == {"customerIds": ["Gus", "Eve", "Fay"]}
    assert [notice["id"] for notice in answer["notices"]["items"] if notice["isFedForNow"]] == ["Gus", "Fay"]
    assert "includes 2 customers (1 critical) with water for now, because 'Yew' has V9 open" in answer["cautions"][0]

    oak = book(graphql, name, "Oak", at("P3", 950))
    assert saved(graphql, oak)["fedForNow"] == {"customerIds": ["Gus", "Fay"]}
    assert graphql(ANSWER, n=name, id=yew)["shutoff"]["alreadyOut"] == {"customerIds": ["Eve"]}
    # Once Yew's valves are open again, V9 feeds Eve too.
    left = {"id": "V9", "titles": ["Oak"], "cutOff": {"customerIds": ["Gus", "Eve", "Fay"]}}
    assert saved(graphql, yew)["valvesToLeaveOpen"] == [left]
    graphql(UPDATE, id=yew, to="DONE", left=["V9"])
    assert graphql(ANSWER, n=name, id=oak)["shutoff"]["outOfService"] == {"customerIds": []}
    assert saved(graphql, oak)["openedValveIds"] == ["V9"]
    graphql(UPDATE, id=oak, to="PLANNED")
    assert saved(graphql, oak)["openedValveIds"] == []


def test_the_command_that_finishes_a_job_says_which_valve_to_leave_open(graphql, cutset, name):
    yew = yew_with_v9_open(graphql, name)
    book(graphql, name, "Oak", at("P3", 950))
    told = " ".join(cutset("plan", "finish", yew).stderr.split())
    assert "Leave V9 open for 'Oak', and mark it as opened there. Closing it cuts off 3 customers (1 critical)." in told


def test_those_whom_two_planned_jobs_cut_off_together_are_on_the_lists_of_both(graphql, client, name):
    ash = book(graphql, name, "Ash", at("P4"), "PLANNED", 24)
    oak = book(graphql, name, "Oak", at("P3"), "PLANNED", 26)
    for job, own, other in ((ash, "Cat", "Oak"), (oak, "Bob", "Ash")):
        answer = graphql(ANSWER, n=name, id=job)["shutoff"]
        listed = {notice["id"]: (notice["effect"], notice["clashesWith"]) for notice in answer["notices"]["items"]}
        assert listed == {own: ("DRAINED", [])} | dict.fromkeys(("Gus", "Eve", "Fay"), ("IN_CLASH", [other]))
        rows = csv.DictReader(io.StringIO(client.get(answer["exportUrl"]).content.decode("utf-8-sig")))
        marked = [row["id"] for row in rows if (row["status"], row["clashes_with"]) == ("cut off in a clash", other)]
        assert marked == ["Gus", "Eve", "Fay"]


def test_a_job_that_has_grown_since_it_was_saved_says_so_until_that_is_accepted(graphql, cypher, name):
    oak = book(graphql, name, "Oak", at("P3"), "PLANNED", 24)
    older = book(graphql, name, "Older", at("P3"), "PLANNED", 48)
    cypher("MATCH (p:PlannedShutoff {id: $id}) REMOVE p.savedValves, p.savedCustomers, p.savedArea", id=older)
    assert saved(graphql, oak)["change"] is None
    graphql(BREAK, n=name, v="V3b")
    graphql(UPDATE, id=oak, to="IN_PROGRESS")
    # V6a is only optional: with V9 closed, nothing beyond it has water.
    told = "It now needs V4a closed. It no longer lists V3b. The customers without water have gone from 1 to 4."
    assert (saved(graphql, oak)["change"], saved(graphql, older)["change"]) == (told, None)
    graphql(UPDATE, id=oak, ok=True)
    assert saved(graphql, oak)["change"] is None


def test_an_answer_names_the_source_to_shut_and_gives_its_advice_in_us_units_too(graphql, name):
    assert graphql(ANSWER, n=name, at=at("P1"))["shutoff"]["sourceIds"] == ["R"]
    advice = """query($n: String!, $at: [PipePosition!]) {
      shutoff(network: $n, positions: $at) { valvesToCheck { ifItPasses { advice(units: US) } } } }"""
    # If V9 passes, the 900 m of P8 beyond V8 and the 500 m of P9 before V9 are drained too.
    (valve,) = graphql(advice, n=name, at=at("P7"))["shutoff"]["valvesToCheck"]
    assert valve["ifItPasses"]["advice"] == "also close V8; a further 1,400 m [4,593 ft] of pipe would lose water"
