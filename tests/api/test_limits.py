"""Past a limit comes a quick and clear refusal, from a server whose memory and processor time are capped."""

import io
import json
import re
import sys
import zipfile

import httpx
import psutil
import pytest
from graphql import get_introspection_query
from starlette.testclient import TestClient

from cutset.api.app import create_app
from cutset.settings import ApiSettings
from cutset.store import runs
from cutset.store.networks import snapshot
from cutset_loaders.inp.reader import parse_inp
from cutset_loaders.report import Report
from support.folders import CASES
from support.networks import build, example, town
from support.servers import multipart, serving, wait_for

SPARE_MB, SPARE_S = 700, 40


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    return tmp_path_factory.mktemp("log") / "server.log"


@pytest.fixture(scope="module")
def capped(db, environment, log):
    limits = {"CUTSET_UPLOAD_MB": "6", "CUTSET_QUEUE_LENGTH": "3", "MALLOC_ARENA_MAX": "1"}
    with (
        log.open("w") as stderr,
        serving(environment | limits, "--no-worker", stderr=stderr) as (server, address),
        httpx.Client(base_url=address, timeout=SPARE_S, trust_env=False) as client,
    ):
        client.get("/ready").raise_for_status()
        if sys.platform == "linux":
            own = psutil.Process(server.pid)
            own.rlimit(psutil.RLIMIT_DATA, (own.memory_info().data + SPARE_MB * 2**20,) * 2)
            own.rlimit(psutil.RLIMIT_CPU, (int(sum(own.cpu_times()[:2])) + SPARE_S,) * 2)
        yield client
        assert client.get("/ready").is_success


@pytest.fixture(scope="module")
def star(load):
    return load(build([f"R-{number}" for number in range(1200)]))


def refusal(answer):
    error = answer.json()["errors"][0]
    return f"{error['extensions']['code']}: {error['message']}"


def post(client, query, **variables):
    return client.post("/graphql", json={"query": query, "variables": variables})


def doubling(levels):
    fragments = [f"fragment F{n} on Query {{ ...F{n + 1} ...F{n + 1} }}" for n in range(levels)]
    return f"{{ ...F0 }} {' '.join(fragments)} fragment F{levels} on Query {{ __typename }}"


QUERIES = {
    "levels": "{ networks { pipes { items { " + "segment { pipes { " * 10 + "id" + " } }" * 10 + " } } } }",
    "nested deeper": "{ " + "... { " * 100 + "__typename" + " }" * 100 + " }",
    "aliases": "{ " + " ".join(f"a{number}: __typename" for number in range(101)) + " }",
    "fields": doubling(40),
    "values, counting": "{ networks { "
    + " ".join(f"p{n}: pipes(first: 10000) {{ items {{ id x: id kind }} }}" for n in range(30))
    + " } }",
    "characters": "{ __typename }" + " " * 100_000,
}


@pytest.mark.parametrize("what", QUERIES)
def test_an_oversized_query_is_refused_unrun(capped, what):
    assert re.match(f"LIMIT_EXCEEDED: .*{what}", refusal(post(capped, QUERIES[what])))


def test_a_subscription_without_a_websocket_is_told_so(capped):
    assert "needs a WebSocket" in refusal(post(capped, 'subscription { run(id: "x") { status } }'))


def test_real_queries_are_well_inside_the_limits(capped, star):
    assert "errors" not in post(capped, get_introspection_query()).json()
    query = """query($n: String!) { network(name: $n) {
        pipes(first: 10000) { items { id toNode { id x y } segment { id } } } } }"""
    assert len(post(capped, query, n=star).json()["data"]["network"]["pipes"]["items"]) == 1200


def test_a_small_query_that_fans_out_is_stopped_as_it_grows(capped, star):
    query = 'query($n: String!) { network(name: $n) { segment(id: "S1") { pipes { segment { pipes { id } } } } } }'
    assert refusal(post(capped, query, n=star)).startswith("LIMIT_EXCEEDED: the answer would pass")


def test_a_query_that_would_fan_out_is_refused_before_it_does(capped, load):
    name = load(example("ky4", generate_valves="n-1"))
    query = (CASES / "service" / "costly-query-stalls-server" / "query.graphql").read_text().replace("ky4", name)
    assert refusal(post(capped, query)).startswith("LIMIT_EXCEEDED: the answer would")


def test_pages_bodies_and_parameters_have_bounds(capped, star):
    assert "first must be from 0 to 10000" in refusal(
        post(capped, "{ networks { pipes(first: 10001) { totalCount } } }")
    )
    assert "limit of 32 MB" in refusal(
        capped.post(
            "/graphql", content=iter([b" " * 2**20] * 31 + [b" " * 2**19]), headers={"content-type": "application/json"}
        )
    )
    assert (
        capped.post("/graphql", content=b"[" * 100_000, headers={"content-type": "application/json"}).status_code == 400
    )
    assert "BAD_QUERY" in refusal(post(capped, "{a" * 30_000))
    start = (
        "mutation($n: String!, $a: String!, $p: JSON) { startRun(network: $n, analysis: $a, parameters: $p) { id } }"
    )
    assert "must be less than or equal to" in refusal(post(capped, start, n=star, a="earthquake", p={"trials": 10**9}))
    assert "the limit is 50,000" in refusal(
        post(capped, start, n=star, a="pipe-replacement", p={"mustReplace": ["x"] * 50_001})
    )
    shutoff = "query($n: String!, $p: [String!]) { shutoff(network: $n, pipes: $p) { revision } }"
    assert "at most 5,000" in refusal(post(capped, shutoff, n=star, p=["R-1"] * 5001))


def test_uploads_have_a_size_and_an_unpacked_size(capped):
    assert "limit of 6 MB" in refusal(capped.post("/graphql", **multipart("big.csv", b"x" * 6_100_000)))
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("model.inp", "[PIPES]")
        archive.getinfo("model.inp").file_size = 4_100_000_000
    for name, most in (("bomb.zip", "4,000 MB"), ("bomb.xlsx", "500 MB")):
        stored = capped.post("/graphql", **multipart(name, content.getvalue())).json()["data"]["uploadFile"]["id"]
        answer = post(capped, 'mutation($f: String!) { loadNetwork(name: "bomb", files: [$f]) { name } }', f=stored)
        assert refusal(answer) == f"LIMIT_EXCEEDED: {name} unpacks to 4,100 MB; the limit is {most}"


def test_the_queue_has_a_length(db, capped, star, cypher):
    cypher("MATCH (r:Run {status: 'queued'}) SET r.status = 'cancelled'")
    answers = [post(capped, "mutation($n: String!) { runSegments(network: $n) { id } }", n=star) for _ in range(4)]
    assert "3 runs are waiting already" in refusal(answers.pop())
    assert "cutset_runs_queued 3.0" in capped.get("/metrics").text
    for answer in answers:
        runs.cancel(db, answer.json()["data"]["runSegments"]["id"])


def test_requests_are_logged_as_json_and_counted(capped, log):
    capped.get("/nowhere\u2028%0Aforged")
    line = wait_for(
        lambda: [line for line in map(json.loads, log.read_text().splitlines()) if "forged" in line.get("path", "")], 10
    )[0]
    assert (line["status"], line["by"]) == (404, "local")
    assert 'cutset_requests_total{route="other",status="404"} 1.0' in capped.get("/metrics").text


def test_a_caller_who_asks_too_often_is_told_to_wait(db, pool):
    with TestClient(create_app(db, pool, ApiSettings(requests_per_s=1))) as client:
        refused = next(
            answer for answer in (post(client, "{ __typename }") for _ in range(100)) if not answer.is_success
        )
        assert (refused.status_code, refused.headers["retry-after"]) == (429, "1")
        assert client.get("/live").is_success
        wait_for(lambda: post(client, "{ __typename }").is_success, 10, 0.3)


def test_quotes_backticks_and_line_breaks_stay_text(db, client, graphql, load, upload):
    awkward, name = "a\"b`c'\r\n[PIPES]\n;x", load(town(), 'n"; x=`../\\é')
    edit = """mutation($n: String!, $id: String!) { editNetwork(network: $n, edits: [
        {addPipe: {id: $id, fromNode: "B", toNode: "D", lengthM: 9, diameterMm: 90, material: $id}}]) {
          pipe(id: $id) { id } inp: exportUrl(format: "inp") csv: exportUrl(format: "csv", layers: ["pipes"]) } }"""
    found = graphql(edit, n=name, id=awkward)["editNetwork"]
    assert found["pipe"] == {"id": awkward}
    model = client.get(found["inp"])
    assert (
        model.headers["content-disposition"]
        == "attachment; filename=n___x__..___.inp; filename*=UTF-8''n___x__..__%C3%A9.inp"
    )
    assert "EPANET cannot hold some ids" in model.headers["cutset-warnings"]
    assert len(parse_inp(model.text, "x.inp", Report()).links) == len(snapshot(db, name)[1].links) == 7
    assert f'"{awkward.replace(chr(34), chr(34) * 2)}"'.encode() in client.get(found["csv"]).content
    stored = client.post("/graphql", **multipart("..\\a`$(b)';.csv", "x")).json()["data"]["uploadFile"]["id"]
    assert db.read("files/get", ids=[stored])[0]["name"] == "a__(b)__.csv"
