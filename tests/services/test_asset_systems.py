import base64
import hashlib
import hmac
import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date

import pytest

from cutset.services import loading, what_if
from cutset.services.shutoffs.stored import Shutoffs
from cutset.services.upserts import upsert
from cutset.store import events, staging, webhooks
from cutset.store.networks import find_network, snapshot
from cutset.water.what_if.edits import SetValve
from cutset.workers.webhooks import deliver_due
from cutset_loaders.assets.records import submitted
from cutset_loaders.loading import LoadOptions, read_network_files
from support.layers import save, utility
from support.networks import build, town
from support.servers import receiver, wait_for

UPSERT = """mutation($n: String!, $r: [AssetRecord!]!, $dry: Boolean! = false, $strict: Boolean! = false) {
  upsertAssets(network: $n, records: $r, dryRun: $dry, strict: $strict) {
    isAccepted isStored revision rows { items { status fields message } } } }"""
THIS_YEAR = date.today().year
RECORDS = [
    {"id": "WM-1", "asset": "C-D", "installYear": 1960, "material": "CI", "extra": {"Owner": "=cmd()", "n": 7}},
    {"id": "WM-1", "breakDates": [f"{THIS_YEAR - 9}-02-01", f"{THIS_YEAR - 1}-01-05"]},
    {"id": "D-E@D", "condition": "Seized"},
    {"id": "E", "customers": 12, "criticalCustomers": 1},
    {"id": "later", "kind": "PIPE", "material": "PE"},
]


def statuses(answer):
    return [row["status"] for row in answer["rows"]["items"]]


def stored(db, name):
    network = snapshot(db, name)[1]
    pipe, valve = network.links.set_index("id").loc["C-D"], network.valves.set_index("id").loc["D-E@D"]
    return [
        *pipe[["external_id", "material", "breaks_per_km_year", "extra"]],
        valve["broken"],
        network.nodes["customers"].sum(),
    ]


def test_an_upsert_has_a_dry_run_is_repeatable_and_outlasts_a_reload(db, graphql, load):
    name = load(town())
    dry = graphql(UPSERT, n=name, r=RECORDS, dry=True)["upsertAssets"]
    assert (dry["isAccepted"], dry["isStored"], dry["revision"]) == (True, False, 1)
    done = graphql(UPSERT, n=name, r=RECORDS)["upsertAssets"]
    assert done["rows"] == dry["rows"]
    assert statuses(done) == ["CREATED"] * 4 + ["UNMATCHED"]
    expected = ["WM-1", "CI", 2 / 0.1 / 10, '{"Owner": "=cmd()", "n": "7"}', True, 12]
    assert stored(db, name) == expected
    again = graphql(UPSERT, n=name, r=RECORDS)["upsertAssets"]
    assert (again["isStored"], again["revision"], statuses(again)[:4]) == (False, 2, ["UNCHANGED"] * 4)
    plan = Shutoffs(db).plan(name, ["WM-1"])[1]
    assert (plan.drained.pipes, plan.drained.critical_customers) == (["C-D", "D-E"], 1)

    load(build(["R-C", "C-D", "D-E", ("E-F", "9 100 120")], ["D-E@D"]), name)
    assert stored(db, name) == expected
    cleared = graphql(UPSERT, n=name, r=[{"id": "WM-1", "clear": ["breakDates", "material", "n"]}])["upsertAssets"]
    assert statuses(cleared) == ["UPDATED"]
    assert stored(db, name)[1:4] == [None, pytest.approx(float("nan"), nan_ok=True), '{"Owner": "=cmd()"}']


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"id": "A-B", "installYear": 19}, "install_year '19': must be greater"),
        ({"id": "E", "customers": 3}, "its customers is another in record 1"),
        ({"id": "A-B", "breakDates": ["2999-01-01"]}, "cannot have happened"),
        ({"id": "nowhere", "customers": 3}, "give its kind"),
        ({"id": "nowhere", "material": "PE"}, "no such pipe"),
    ],
)
def test_one_bad_row_stops_the_whole_batch(db, graphql, bad, message, name):
    answer = graphql(UPSERT, n=name, r=[RECORDS[3], bad], strict=True)["upsertAssets"]
    assert (answer["isAccepted"], answer["isStored"]) == (False, False)
    assert message in answer["rows"]["items"][1]["message"]
    assert find_network(db, name).revision == 1


@pytest.fixture(scope="module")
def name(load):
    return load(town())


def test_a_file_reaches_every_piece_of_a_gis_pipe(db, cutset, load, tmp_path):
    name = load(read_network_files([save(utility(), tmp_path / "u.gpkg")], {}, LoadOptions())[0])
    text = "Anlagen\nAsset ID;Material;Customers;Break date;Zustand\n"
    text += "007;Grauguß;31;01.02.2020;3\n007;;;15.06.2021;\nV2;;;;2\n"
    (tmp_path / "a.csv").write_bytes(text.encode("cp1252"))
    assert "3 created" in cutset("upsert", name, "a.csv").stdout
    pieces = snapshot(db, name)[1].links.query("parent_id == '007'")
    assert (set(pieces["material"]), pieces["customers"].tolist()) == ({"Grauguß"}, [10, 6, 5, 10])
    assert pieces["breaks_per_km_year"].tolist() == pytest.approx([2 / 0.3 / (THIS_YEAR - 2019)] * 4, rel=0.01)


@pytest.mark.parametrize("most_in_place", [0, 1000])
def test_records_that_arrive_during_a_load_are_not_lost(db, load, monkeypatch, most_in_place):
    name, compare = load(town()), loading.Change

    def compare_and_be_overtaken(*arguments):
        upsert(db, name, [submitted("1", {"id": "E", "customers": 5})])
        return compare(*arguments)

    monkeypatch.setattr(loading, "Change", compare_and_be_overtaken)
    monkeypatch.setattr(loading, "MOST_CHANGED_IN_PLACE", most_in_place)
    network = town()
    load(replace(network, links=network.links.assign(diameter_mm=99.0)), name)
    stored = snapshot(db, name)[1]
    assert (stored.nodes["customers"].sum(), set(stored.links["diameter_mm"])) == (5, {99})


def test_a_poller_gets_each_change_and_finished_run_once_while_many_write(db, graphql, load, analyse):
    query = (
        "query($after: String) { changes(after: $after, first: 2) { cursor hasMore items { type network by detail } } }"
    )
    cursor, seen = str(events.after(db, 0, 10**6).cursor), []

    def work(name):
        load(town(), name)
        what_if.edit(db, name, [SetValve(id="R-A@R", broken=True)])
        analyse("valve-connectivity", name)
        staging.delete_network(db, name)

    with ThreadPoolExecutor() as threads:
        writers = [threads.submit(work, f"feed-{number}") for number in range(3)]
        while True:
            is_over = all(writer.done() for writer in writers)
            page = graphql(query, after=cursor)["changes"]
            cursor, seen = page["cursor"], seen + page["items"]
            if is_over and not page["hasMore"]:
                break
    for number, writer in enumerate(writers):
        writer.result()
        own = [change for change in seen if change["network"] == f"feed-{number}"]
        assert [c["type"] for c in own] == [
            "network_loaded",
            "network_changed",
            "run_queued",
            "run_finished",
            "network_deleted",
        ]
        assert own[1]["detail"] == {"revision": 2, "edits": [{"set_valve": {"id": "R-A@R", "broken": True}}]}
    assert graphql(query, after=cursor)["changes"] == {"cursor": cursor, "hasMore": False, "items": []}
    assert "ahead of the feed" in graphql(query, errors=True, after="999999999")[0]["message"]


def test_a_webhook_is_signed_retried_in_order_and_never_redirected(db, load):
    with receiver([302]) as (address, requests):
        hook = webhooks.add(db, f"{address}/hook", "hooked")
        try:
            load(town())
            load(town(), "hooked")
            staging.delete_network(db, "hooked")
            deliver_due(db)
            deliver_due(db)
            assert (len(requests), webhooks.listed(db)[0].last_error) == (1, "HTTP 302")
            with ThreadPoolExecutor() as threads:
                wait_for(lambda: list(threads.map(deliver_due, [db] * 3)) and len(requests) > 2, 20)
            deliver_due(db)
        finally:
            webhooks.remove(db, hook.id)
    assert [json.loads(body)["type"] for _, _, body in requests] == [
        "network_loaded",
        "network_loaded",
        "network_deleted",
    ]
    assert requests[0][1]["webhook-id"] == requests[1][1]["webhook-id"] != requests[2][1]["webhook-id"]
    for path, headers, body in requests:
        signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
        digest = hmac.new(base64.b64decode(hook.secret[6:]), signed, hashlib.sha256).digest()
        assert (path, headers["webhook-signature"]) == ("/hook", f"v1,{base64.b64encode(digest).decode()}")


PLAN = """mutation($n: String!, $p: String!, $from: DateTime!, $to: DateTime!) {
  planShutoff(network: $n, title: $p, pipes: [$p], startsAt: $from, endsAt: $to) {
    id shutoff { isolated { nodeIds } } conflicts { titles startsAt endsAt cutOff { nodeIds } } } }"""


def planner(graphql, name):
    def plan(pipe, start, end, **options):
        window = {"from": f"2090-01-01T{start:02}:00:00+01:00", "to": f"2090-01-01T{end:02}:00:00+01:00"}
        answer = graphql(PLAN, n=name, p=pipe, **window, **options)
        return answer if options else answer["planShutoff"]

    return plan


def test_two_harmless_shutoffs_that_cut_someone_off_together_are_flagged(graphql, load):
    name = load(town())
    plan = planner(graphql, name)
    first = plan("B-C", 8, 12)
    assert (first["shutoff"]["isolated"]["nodeIds"], first["conflicts"]) == ([], [])
    assert plan("A-C", 12, 14)["conflicts"] == []
    assert plan("A-C", 10, 11)["conflicts"] == [
        {
            "titles": ["B-C", "A-C"],
            "startsAt": "2090-01-01T09:00:00+00:00",
            "endsAt": "2090-01-01T10:00:00+00:00",
            "cutOff": {"nodeIds": ["C", "D", "E"]},
        }
    ]
    assert "end after it starts" in plan("A-C", 9, 9, errors=True)[0]["message"]
    listing = "query($n: String!) { plannedShutoffs(network: $n) { problem conflicts { titles } } }"
    graphql("mutation($id: String!) { cancelPlannedShutoff(id: $id) }", id=first["id"])
    assert graphql(listing, n=name)["plannedShutoffs"] == [{"problem": None, "conflicts": []}] * 2
    load(build(["R-A"]), name)
    assert "no pipe 'A-C'" in graphql(listing, n=name)["plannedShutoffs"][0]["problem"]


def test_three_that_conflict_only_all_together(cutset, graphql, load):
    feeds = ["R-A#1", "R-A#2", "R-A#3"]
    name = load(build(feeds, [f"{pipe}@{end}" for pipe in feeds for end in "RA"]))
    plan = planner(graphql, name)
    assert [plan(feeds[0], 8, 12)["conflicts"], plan(feeds[1], 9, 13)["conflicts"]] == [[], []]
    window = ("--start", "2090-01-01T10:00+01:00", "--end", "2090-01-01T15:00+01:00")
    warned = cutset("plan", "add", name, "--title", "last", "--pipe", feeds[2], *window).stderr
    assert "'R-A#1' and 'R-A#2' and 'last' together also cut off 1 L/s: A" in warned
