"""Real processes, killed in mid-write."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count

import httpx
import neo4j
import psutil
import pytest

from cutset.analyses.catalogue import find_analysis
from cutset.errors import DatabaseError
from cutset.services import what_if
from cutset.store import runs, staging
from cutset.store.embedded.server import EmbeddedServer
from cutset.store.networks import find_network, snapshot
from cutset.water.what_if.edits import ResizePipe
from cutset.workers.worker import submit
from support.networks import build, inp_text, town
from support.servers import process, serving, wait_for


def transactions(cypher, which, **parameters):
    try:
        return cypher(f"SHOW TRANSACTIONS YIELD {which} RETURN *", **parameters)
    except (DatabaseError, neo4j.exceptions.DatabaseError):
        return []  # The listing fails if a transaction ends in the middle of it.


ADD_PIPE = """mutation($n: String!, $id: String!) { editNetwork(network: $n, edits: [
  {addPipe: {id: $id, fromNode: "B", toNode: "D", lengthM: 9, diameterMm: 90}}]) { revision } }"""


def chain(size):
    return ["R-0", *(f"{number}-{number + 1}" for number in range(size - 1))]


def strays(cypher):
    nodes = cypher(
        "MATCH (n) WHERE n:Staging OR (n:Element AND NOT EXISTS { (:Network {scope: n.scope}) }) RETURN n LIMIT 1"
    )
    return nodes + projections(cypher)


def projections(cypher):
    return cypher("CALL gds.graph.list() YIELD graphName RETURN graphName")


def labelled(cypher, name, label="Pipe"):
    return cypher(f"MATCH (p:{label} {{network: $name}}) RETURN count(p) AS n", name=name)[0]["n"]


def stop_when(child, condition):
    """Freezes the process at a moment at which the condition holds."""
    own = psutil.Process(child.pid)

    def caught():
        assert child.poll() is None, "it finished first"
        if condition():
            own.suspend()
            if condition():
                return True
            own.resume()
        return False

    wait_for(caught, pause=0.02)


def test_a_killed_loader_changes_nothing_and_what_it_left_is_cleared(db, load, cypher, environment, tmp_path):
    name = load(town())
    # Nothing of the town is kept, so the load is staged.
    (tmp_path / "big.inp").write_text(inp_text([f"X{n}-X{n + 1}" for n in range(6000)], reservoirs=["X0"]))
    with process("cutset", "load", tmp_path / "big.inp", "--name", name, env=environment) as loader:
        stop_when(loader, lambda: cypher("MATCH (n:Element {id: 'X1'}) WHERE NOT n:Node RETURN n.id"))
        staging.clear_abandoned(db)
        assert strays(cypher), "a process that lives keeps what it holds"
    assert (find_network(db, name).revision, labelled(cypher, name)) == (1, 6)
    wait_for(lambda: staging.clear_abandoned(db) or not strays(cypher), 30)


def test_two_loads_of_one_name_at_once_leave_one_of_them_whole(db, cypher, environment, tmp_path):
    loaders = []
    for size in (900, 1000):
        (tmp_path / f"{size}.inp").write_text(inp_text(chain(size)))
        command = [sys.executable, "-m", "cutset", "load", tmp_path / f"{size}.inp", "--name", "raced", "--json"]
        loaders.append(subprocess.Popen(command, env=environment, stdout=subprocess.PIPE))
    answers = sorted(
        (json.loads(loader.communicate(timeout=180)[0]) for loader in loaders), key=lambda a: a["revision"]
    )
    assert [answer["revision"] for answer in answers] == [1, 2]
    assert labelled(cypher, "raced") == len(snapshot(db, "raced")[1].links) == answers[1]["counts"]["pipe"]
    assert not strays(cypher)


def test_a_worker_killed_while_it_writes_or_overtaken_by_an_edit(db, pool, load, cypher, environment, tmp_path):
    name = load(build(chain(3000)))
    run = submit(db, find_analysis("connectivity"), name, {})

    def is_computing():
        return transactions(cypher, "currentQuery AS q WHERE q CONTAINS $call", call="gds.betweenness")

    def is_writing():
        return transactions(cypher, "currentQuery AS q WHERE q STARTS WITH $start", start="// Puts a run's results")

    with (tmp_path / "log").open("w") as log:
        with process("cutset", "worker", env=environment | {"CUTSET_LEASE_S": "2"}, stderr=log, stdout=log) as worker:
            wait_for(is_writing, pause=0.02)
            worker.kill()
        assert runs.get(db, run.id).status == "running"
        assert cypher("MATCH (p:Pipe {network: $n}) RETURN count(p.isBridge) AS n", n=name) == [{"n": 0}]
        assert cypher("MATCH (:Run {id: $id})--(c:Chunk) RETURN c", id=run.id) == []
        with process("cutset", "worker", env=environment, stderr=log, stdout=log) as worker:
            stop_when(worker, is_computing)
            what_if.edit(db, name, [ResizePipe(id="R-0", diameter_mm=99)])
            psutil.Process(worker.pid).resume()
            wait_for(lambda: "succeeded" in (tmp_path / "log").read_text())
    done = runs.get(db, run.id)
    assert (done.status, done.attempt, done.is_stale, done.summary["bridges"]) == ("succeeded", 2, True, 3000)
    assert cypher("MATCH (p:Pipe {network: $n}) RETURN count(p.isBridge) AS n", n=name) == [{"n": 0}]
    lines = [json.loads(line) for line in (tmp_path / "log").read_text().splitlines() if line.startswith("{")]
    assert [line["analysis"] for line in lines if line.get("run") == run.id] == ["connectivity"] * 3


class Editor:
    """Adds pipes through the API, one after another, and remembers which were confirmed."""

    def __init__(self, address, name):
        self.client, self.name = httpx.Client(base_url=address, timeout=60, trust_env=False), name
        self.confirmed, self._numbers = [], count()

    def add(self):
        pipe = f"new-{next(self._numbers)}"
        answer = self.client.post(
            "/graphql", json={"query": ADD_PIPE, "variables": {"n": self.name, "id": pipe}}
        ).json()
        self.confirmed += [pipe] * ("errors" not in answer)
        return answer.get("errors")

    def until_refused(self):
        with suppress(httpx.TransportError):
            return next(filter(None, (self.add() for _ in range(60))))[0]["extensions"]["code"]

    def check(self, db, cypher):
        """Each edit is one pipe with two valves, one segment, one revision and one event: all of them or none."""
        info, network = snapshot(db, self.name)
        added = [link for link in network.links["id"] if link.startswith("new-")]
        assert set(self.confirmed) <= set(added)
        events = cypher("MATCH (e:Event {network: $n, type: 'network_changed'}) RETURN count(e) AS n", n=self.name)[0][
            "n"
        ]
        found = info.revision - 1, events, (len(network.valves) - 8) / 2, labelled(cypher, self.name, "Segment") - 8
        assert found == (len(added),) * 4


def is_editing(cypher):
    return transactions(cypher, "activeLockCount AS locks WHERE locks > 12")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets one process cap the files of another")
def test_the_api_outlives_a_killed_database_and_a_full_disk_and_is_killed_itself(
    db, settings, load, cypher, environment
):
    embedded, name = EmbeddedServer(settings), load(town())
    with serving(environment) as (server, address), ThreadPoolExecutor(1) as thread:
        editor = Editor(address, name)

        def interrupted(fault):
            before, writing = len(editor.confirmed), thread.submit(editor.until_refused)
            wait_for(lambda: len(editor.confirmed) > before and is_editing(cypher), pause=0.005)
            fault()
            return writing.result()

        def recovers():
            psutil.Process(embedded.state().pid).kill() if embedded.state() else None
            wait_for(lambda: embedded.state() is None)
            assert [editor.client.get(path).status_code for path in ("/live", "/ready")] == [200, 503]
            embedded.start()
            wait_for(lambda: editor.client.get("/ready").is_success, 30)
            editor.check(db, cypher)
            assert editor.add() is None

        assert interrupted(psutil.Process(embedded.state().pid).kill) == "DATABASE_UNAVAILABLE"
        recovers()
        # No file may grow any more, as on a full disk.
        assert (
            interrupted(lambda: psutil.Process(embedded.state().pid).rlimit(psutil.RLIMIT_FSIZE, (1, 1)))
            == "DATABASE_UNAVAILABLE"
        )
        recovers()

        query = 'query($n: String!) { shutoff(network: $n, pipes: ["D-E"]) { hydraulics { converged } } }'
        assert "errors" not in editor.client.post("/graphql", json={"query": query, "variables": {"n": name}}).json()
        children = psutil.Process(server.pid).children(recursive=True)
        assert children
        assert interrupted(server.kill) is None
    wait_for(lambda: not any(child.is_running() and child.status() != psutil.STATUS_ZOMBIE for child in children), 30)
    editor.check(db, cypher)
    wait_for(lambda: staging.clear_abandoned(db) or not strays(cypher), 30)
