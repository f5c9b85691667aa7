"""Search, saved shut-offs from planned to done, and broken valves, through the API."""

import json
from concurrent.futures import Future
from datetime import UTC, datetime, timedelta

import pytest
from starlette.testclient import TestClient

from cutset.api.app import create_app
from cutset.services.search import searcher
from cutset.services.search.coordinates import typed_pair
from cutset.store import tokens
from cutset.store.networks import find_network
from cutset.store.tokens import Role
from support.networks import town
from support.roads import six_towns
from support.streets import streets

SEARCH = """query($n: String!, $t: String!) {
  search(network: $n, text: $t) { note isComplete matches { space id knownAs kind label detail x y } } }"""
REPORT = """mutation($n: String!, $v: String!, $broken: Boolean! = true) {
  reportValve(network: $n, valve: $v, broken: $broken, note: "Spindle turns freely") {
    broken brokenReport { note by } } }"""
PLAN = """mutation($n: String!, $p: String!, $from: DateTime!, $to: DateTime!) {
  planShutoff(network: $n, title: $p, pipes: [$p], startsAt: $from, endsAt: $to) { id } }"""
MOVE = """mutation($id: String!, $to: ShutoffStatus, $failed: [String!]) {
  updatePlannedShutoff(id: $id, status: $to, failedValves: $failed) {
    status closedValveIds isOverdue conflicts { titles } } }"""
SHUTOFF = """query($n: String!, $p: [String!], $id: String, $alone: Boolean! = false) {
  shutoffStamp(network: $n)
  shutoff(network: $n, pipes: $p, plannedId: $id, alone: $alone) {
    others { title closedValveIds } outOfService { nodeIds } valvesToClose { id } exportUrl(format: "csv")
    notices { totalCount items { id effect critical name address } } } }"""


@pytest.fixture(scope="module")
def name(load, tmp_path_factory):
    return load(streets(tmp_path_factory.mktemp("streets")))


def hours(start, end):
    now = datetime.now(UTC)
    return {"from": (now + timedelta(hours=start)).isoformat(), "to": (now + timedelta(hours=end)).isoformat()}


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("north", ("link", "NORTH")),
        ("feed", ("link", "FEED:1")),
        ("v-n", ("valve", "V-N1")),
        ("12 mill street", ("customer", "C1")),
        ("Mill St, 112", ("customer", "C2")),
        ("muller zoe", ("customer", "C1")),
        ("obrien", ("customer", "C2")),
        ("hosp", ("customer", "C3")),
        ("AC-77", ("customer", "C3")),
        ("by the school gate", ("hydrant", "H1")),
        ("outside bakery", ("valve", "V-N1")),
    ],
)
def test_search_puts_the_best_match_first(graphql, name, text, first):
    match = graphql(SEARCH, n=name, t=text)["search"]["matches"][0]
    assert (match["space"], match["id"]) == first


@pytest.mark.parametrize(
    "text",
    ["500200 4000100", "4000100, 500200", "36.14562, -86.997777", "-86.997777 36.14562", "36°08'44.2\"N 86°59'52\"W"],
)
def test_coordinates_are_found_in_either_order_and_system(graphql, name, text):
    (match,) = graphql(SEARCH, n=name, t=text)["search"]["matches"]
    assert (match["x"], match["y"]) == pytest.approx((500200, 4000100), abs=2)


def test_typed_coordinates():
    assert typed_pair("46,45; 6,86") == (46.45, 6.86)
    assert typed_pair("S 33.5, E 18.25") == (-33.5, 18.25)
    assert [typed_pair(text) for text in ("12 Mill", "P-12", "1 2 3", "nan nan")] == [None] * 4


def test_a_search_that_finds_nothing_says_why_and_roads_can_be_searched(graphql, name, load):
    assert "not near this network" in graphql(SEARCH, n=name, t="51.5, -0.1")["search"]["note"]
    assert graphql(SEARCH, n=name, t="(.*[\\")["search"] == {"note": None, "isComplete": True, "matches": []}
    assert graphql(SEARCH, n=load(six_towns()), t="ac")["search"]["matches"][0]["space"] == "road"


def test_a_whole_id_is_found_while_the_index_is_being_built(db, name, monkeypatch):
    monkeypatch.setattr(searcher, "_WAIT_S", 0)
    waiting = searcher.Searcher(db)
    waiting._indexes[name] = (find_network(db, name).stamp, Future())
    found = waiting.search(name, "NORTH", 5, with_personal_data=True)
    assert ([match.id for match in found.matches], found.is_complete) == (["NORTH"], False)


def test_a_token_sees_names_and_records_valves_only_if_it_may(db, pool, name, cypher):
    try:
        plain = tokens.create(db, "plain", Role.ANALYSE)
        crew = tokens.create(db, "crew", Role.READ, report_valves=True, personal_data=True)
        with TestClient(create_app(db, pool)) as client:

            def ask(secret, query, **variables):
                request = {"query": query, "variables": {"n": name} | variables}
                return client.post("/graphql", json=request, headers={"authorization": f"Bearer {secret}"}).json()

            hidden = ask(plain, SEARCH, t="mill")["data"]["search"]
            assert (hidden["matches"], "may not search" in hidden["note"]) == ([], True)
            seen = [
                json.dumps([ask(secret, SEARCH, t="C1"), ask(secret, SHUTOFF, p=["NORTH"])]) for secret in (plain, crew)
            ]
            assert [(text.count("12 Mill St") >= 2, "Mill" in text, "errors" in text) for text in seen] == [
                (False, False, False),
                (True, True, False),
            ]
            assert ask(plain, REPORT, v="V-N1")["errors"][0]["extensions"]["code"] == "FORBIDDEN"
            assert ask(crew, REPORT, v="V-N1")["data"]["reportValve"]["brokenReport"]["by"] == "token:crew"
            assert ask(crew, REPORT, v="V-N1", broken=False)["data"]["reportValve"] == {
                "broken": False,
                "brokenReport": None,
            }
    finally:
        cypher("MATCH (t:Token) DELETE t")


def test_a_broken_valve_outlasts_a_reload_until_it_is_taken_back(graphql, load):
    name = load(town())

    def valves():
        return [valve["id"] for valve in graphql(SHUTOFF, n=name, p=["D-E"])["shutoff"]["valvesToClose"]]

    report = graphql(REPORT, n=name, v="D-E@D")["reportValve"]
    assert report == {"broken": True, "brokenReport": {"note": "Spindle turns freely", "by": "local"}}
    load(town(), name)
    assert valves() == ["C-D@C"]
    graphql(REPORT, n=name, v="D-E@D", broken=False)
    assert valves() == ["D-E@D"]
    assert "no valve 'V-0'" in graphql(REPORT, n=name, v="V-0", errors=True)[0]["message"]


def test_a_shutoff_counts_from_its_start_until_it_is_done(graphql, client, name):
    def south(**options):
        return graphql(SHUTOFF, n=name, p=["SOUTH"], **options)

    def out(answer):
        return [notice["id"] for notice in answer["shutoff"]["notices"]["items"]]

    first = south()
    north = graphql(PLAN, n=name, p="NORTH", **hours(5, 8))["planShutoff"]["id"]
    planned = south()
    assert (out(first), out(planned)) == (["C4"], ["C4"])
    moved = graphql(MOVE, id=north, to="IN_PROGRESS")["updatePlannedShutoff"]
    assert moved["closedValveIds"] == ["V-N1", "V-N2"]
    started = south()
    assert started["shutoff"]["others"] == [{"title": "NORTH", "closedValveIds": ["V-N1", "V-N2"]}]
    assert (out(started), out(south(alone=True))) == (["C3", "C4"], ["C4"])
    assert "St Luke" in client.get(started["shutoff"]["exportUrl"]).text
    assert graphql(SHUTOFF, n=name, id=north)["shutoff"]["others"] == []
    clash = """query($n: String!, $from: DateTime!, $to: DateTime!) {
      shutoffConflicts(network: $n, pipes: ["SOUTH"], startsAt: $from, endsAt: $to) {
        cutOff { criticalCustomers } } }"""
    # It was started early, so it clashes with work before its own window too.
    assert graphql(clash, n=name, **hours(1, 2))["shutoffConflicts"] == [{"cutOff": {"criticalCustomers": 1}}]
    assert graphql(clash, n=name, **hours(9, 10))["shutoffConflicts"] == []
    cancel = "mutation($id: String!) { cancelPlannedShutoff(id: $id) }"
    assert "is in progress" in graphql(cancel, id=north, errors=True)[0]["message"]
    assert graphql(MOVE, id=north, failed=["V-N2"])["updatePlannedShutoff"]["closedValveIds"] == ["V-N1", "V-S2"]
    graphql(MOVE, id=north, to="DONE")
    done = south()
    assert (out(done), graphql(clash, n=name, **hours(6, 7))["shutoffConflicts"]) == (["C4"], [])
    assert len({answer["shutoffStamp"] for answer in (first, planned, started, done)}) == 4


def test_the_command_counts_work_under_way_and_a_finished_one_keeps_all_its_valves(graphql, load, cutset):
    name = load(town())
    job = graphql(PLAN, n=name, p="B-C", **hours(-1, 1))["planShutoff"]["id"]
    assert graphql(MOVE, id=job, to="IN_PROGRESS")["updatePlannedShutoff"]["closedValveIds"] == ["B-C@B", "B-C@C"]
    answers = [cutset("shutoff", name, "--pipe", "A-C", "--json", *flags).stdout for flags in ((), ("--alone",))]
    assert [json.loads(answer)["out_of_service"]["nodes"] for answer in answers] == [["C", "D", "E"], []]
    graphql(REPORT, n=name, v="B-C@B")
    assert graphql(MOVE, id=job, to="DONE")["updatePlannedShutoff"]["closedValveIds"] == ["A-B@A", "B-C@C"]


def test_one_that_is_due_or_overdue_counts_as_shut_and_one_of_an_older_release_opens(graphql, load, cypher):
    name = load(town())

    def dry():
        return graphql(SHUTOFF, n=name, p=["A-C"])["shutoff"]["outOfService"]["nodeIds"]

    late = graphql(PLAN, n=name, p="B-C", **hours(-5, -1))["planShutoff"]["id"]
    cypher("MATCH (p:PlannedShutoff {id: $id}) REMOVE p.status, p.closedValves, p.openedValves", id=late)
    assert dry() == []
    assert graphql(MOVE, id=late, to="IN_PROGRESS")["updatePlannedShutoff"]["isOverdue"]
    assert dry() == ["C", "D", "E"]
    graphql(MOVE, id=late, to="DONE")
    assert dry() == []
    graphql(PLAN, n=name, p="B-C", **hours(-1, 1))
    assert dry() == ["C", "D", "E"]
