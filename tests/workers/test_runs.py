"""The queue, with real workers and a real Dask cluster."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from dataclasses import replace

import pandas as pd
import psutil
import pytest

from cutset.analyses.catalogue import ANALYSES
from cutset.store import results, runs
from cutset.store.embedded.config import free_port
from cutset.store.runs import Progress
from cutset.water.isolation.analyses.segments import SEGMENTS
from cutset.water.supply.analyses.pipe_closure import PIPE_CLOSURE
from cutset.water.supply.analyses.segment_shortfall import SEGMENT_SHORTFALL
from cutset.workers.pool import Pool
from cutset.workers.worker import Worker, submit
from cutset_loaders.columns import camel_case
from support.networks import example, town
from support.servers import process, wait_for

SLOW = {"start_h": 0, "duration_h": 6, "water_age": False, "solver": "epanet"}


@pytest.fixture(scope="module")
def ky4(load):
    return load(example("ky4", generate_valves="n-1"))


def under_way(db, run):
    return wait_for(lambda: runs.get(db, run.id).progress.done > 0)


def ended(db, run):
    wait_for(lambda: runs.get(db, run.id).is_over)
    return runs.get(db, run.id)


def first_table(db, run, analysis):
    return results.read_table(db, run.id, analysis.tables[0].name, analysis.tables[0].columns)


def with_results(cypher, network):
    query = "MATCH (p:Pipe {network: $name}) RETURN count(p.closureShortfallRatio) AS n"
    return cypher(query, name=network)[0]["n"]


def test_a_mutation_queues_and_a_subscription_follows_to_the_result(db, pool, load, graphql, client):
    start = "mutation($n: String!) { runSegmentShortfall(network: $n, durationH: 2) { id status parameters } }"
    run = graphql(start, n=load(town()))["runSegmentShortfall"]
    assert (run["status"], run["parameters"]["durationH"], run["parameters"]["requiredPressureM"]) == ("QUEUED", 2, 20)
    fields = """status result { ... on SegmentShortfallResult {
        summary { closures } segments(first: 1) { items { shortfallLps } pageInfo { hasNextPage } } } }"""
    with client.websocket_connect("/graphql", ["graphql-transport-ws"]) as socket:
        socket.send_json({"type": "connection_init"})
        socket.receive_json()
        query = f'subscription {{ run(id: "{run["id"]}") {{ {fields} }} }}'
        socket.send_json({"type": "subscribe", "id": "1", "payload": {"query": query}})
        messages = [socket.receive_json()]
        with Worker(db, pool, 30).in_background(run["id"]):
            while messages[-1]["type"] == "next":
                messages.append(socket.receive_json())
    first, *_, last = (message["payload"]["data"]["run"] for message in messages[:-1])
    assert first == {"status": "QUEUED", "result": None}
    assert last["status"] == "SUCCEEDED"
    assert last["result"]["segments"] == {"items": [{"shortfallLps": 31}], "pageInfo": {"hasNextPage": True}}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("durationH: -1", "duration_h -1.0: must be greater than or equal to 0"),
        ("minPressureM: 30", "required_pressure_m must be at least 0.1 above min_pressure_m"),
        ("sizeFactor: [{diameterMm: 0, factor: 1}]", "size_factor"),
    ],
)
def test_bad_parameters_are_refused_before_the_run_is_queued(db, ky4, graphql, arguments, message):
    (error,) = graphql(
        f"mutation($n: String!) {{ runBreakRisk(network: $n, {arguments}) {{ id }} }}", errors=True, n=ky4
    )
    assert error["extensions"]["code"] == "BAD_INPUT"
    assert message in error["message"]
    assert runs.latest(db, ky4, analysis="break-risk", limit=1) == []


def test_every_declaration_has_its_command_and_its_mutation(cutset, graphql):
    listed = cutset("run", "--help").stdout
    mutations = {
        field["name"] for field in graphql('{ __type(name: "Mutation") { fields { name } } }')["__type"]["fields"]
    }
    for analysis in ANALYSES:
        assert analysis.name in listed
        assert camel_case(f"run_{analysis.name.replace('-', '_')}") in mutations


def test_competing_workers_claim_each_run_once(db, load):
    name = load(town())
    queued = [submit(db, SEGMENTS, name, {}).id for _ in range(40)]
    with ThreadPoolExecutor(4) as threads:
        claims = threads.map(lambda run_id: runs.claim(db, "test", 600, run_id), [i for i in queued for _ in range(4)])
        assert sorted(run.id for run in claims if run) == sorted(queued)
    assert {runs.cancel(db, run_id).status for run_id in queued} == {"cancelled"}


def test_a_holder_whose_lease_ran_out_cannot_write_and_a_cursed_run_fails(db, pool, load):
    run = submit(db, SEGMENTS, load(town()), {})
    holders = [wait_for(lambda: runs.claim(db, "test", 0, run.id)) for _ in range(runs.MOST_LOSSES)]
    assert not db.transaction(lambda tx: runs.renew(tx, holders[0], 600, Progress()))
    wait_for(lambda: Worker(db, pool, 30).work_once(run.id))
    assert "3 workers were lost" in runs.get(db, run.id).error


def test_a_run_whose_commit_is_half_applied_is_read_only_once_it_is_whole(db, load, cypher):
    run = submit(db, SEGMENTS, load(town()), {})
    cypher("MATCH (r:Run {id: $id}) SET r.status = 'succeeded'", id=run.id)
    blocked = "SHOW TRANSACTIONS YIELD status WHERE status STARTS WITH 'Blocked' RETURN status"
    with ThreadPoolExecutor() as threads, db.session() as session, session.begin_transaction() as rest:
        rest.run("MATCH (r:Run {id: $id}) SET r.summary = $summary", id=run.id, summary='{"segments": 3}').consume()
        reading = threads.submit(runs.get, db, run.id)
        wait_for(lambda: reading.done() or cypher(blocked))
        rest.commit()
        assert reading.result(timeout=30).summary == {"segments": 3}


def test_a_cancelled_run_stops_and_leaves_nothing(db, pool, ky4, graphql, cypher):
    run = submit(db, PIPE_CLOSURE, ky4, {"duration_h": 240, "water_age": False})
    with ThreadPoolExecutor() as threads:
        working = threads.submit(Worker(db, pool, 30).work_once, run.id)
        under_way(db, run)
        cancel = "mutation($id: String!) { cancelRun(id: $id) { status result { __typename } } }"
        assert graphql(cancel, id=run.id)["cancelRun"] == {"status": "CANCELLED", "result": None}
        assert working.result(timeout=30)
    assert first_table(db, run, PIPE_CLOSURE).empty
    assert with_results(cypher, ky4) == 0


def test_a_killed_worker_loses_nothing(db, pool, load, environment, cypher, analyse):
    name = load(example("ky4"))
    run = submit(db, PIPE_CLOSURE, name, SLOW)
    with process("cutset", "worker", env=environment | {"CUTSET_LEASE_S": "2"}) as worker:
        under_way(db, run)
        children = psutil.Process(worker.pid).children(recursive=True)
        worker.kill()
    assert runs.get(db, run.id).status == "running"
    assert first_table(db, run, PIPE_CLOSURE).empty
    assert with_results(cypher, name) == 0
    with Worker(db, pool, 30).in_background(run.id):
        run = ended(db, run)
    assert (run.status, run.attempt, with_results(cypher, name)) == ("succeeded", 2, 1156)
    assert len(first_table(db, run, PIPE_CLOSURE)) == 1156
    for child in children:
        with suppress(psutil.NoSuchProcess):
            assert child.status() == psutil.STATUS_ZOMBIE


def test_a_worker_that_is_stopped_puts_its_run_back(db, pool, ky4):
    run = submit(db, PIPE_CLOSURE, ky4, SLOW)
    with Worker(db, pool, 600).in_background(run.id):
        under_way(db, run)
    assert runs.get(db, run.id).status == "queued"
    runs.cancel(db, run.id)


def test_a_reload_during_a_run_leaves_a_stale_result_off_the_new_assets(db, pool, load, cypher):
    name = load(example("ky4"))
    run = submit(db, PIPE_CLOSURE, name, SLOW)
    with Worker(db, pool, 30).in_background(run.id):
        under_way(db, run)
        cypher("MATCH (n:Network {name: $name}) SET n.revision = n.revision + 1", name=name)
        run = ended(db, run)
    assert (run.status, run.revision, run.is_stale, with_results(cypher, name)) == ("succeeded", 1, True, 0)
    assert "changed during the run" in run.warnings[-1]


def test_one_process_two_and_a_cluster_give_the_same_result(db, pool, settings, ky4, tmp_path):
    def sweep(workers):
        tables = []
        for solver in ("epanet", "batch"):
            run = submit(db, SEGMENT_SHORTFALL, ky4, {"duration_h": 1, "solver": solver})
            Worker(db, workers, 30).work_once(run.id)
            assert runs.get(db, run.id).summary["solver"] == solver
            tables.append(first_table(db, run, SEGMENT_SHORTFALL))
        return pd.concat(tables)

    expected = sweep(pool)
    assert expected["excess_shortfall_lps"].max() > 0
    with closing(Pool(replace(settings, processes=1))) as single:
        assert sweep(single).equals(expected)
    port, quiet = free_port(0), ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:
        stack.enter_context(process("dask", "scheduler", "--port", port, *quiet, cwd=tmp_path))
        for _ in range(2):
            stack.enter_context(process("dask", "worker", address, "--no-nanny", "--nthreads", 2, *quiet, cwd=tmp_path))
        cluster = stack.enter_context(closing(Pool(replace(settings, dask_scheduler=address))))
        cluster.client().wait_for_workers(2, timeout=60)
        assert sweep(cluster).equals(expected)
        assert all(cluster.client().run(lambda dask_worker: dask_worker.state.executed_count).values())
