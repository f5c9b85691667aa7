from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import pytest

from cutset.errors import DatabaseError, NotFoundError
from cutset.services.loading import load_network
from cutset.services.shutoffs.stored import Shutoffs
from cutset.store import library, staging
from cutset.store.assets import InTransaction, Target, write_new
from cutset.store.connect import migrate, open_database, refuse_cluster
from cutset.store.networks import find_network, read_network
from cutset.store.statements import FOLDER, names_in, statement
from cutset.water.geometry import with_boxes
from cutset_loaders.errors import InputError
from cutset_loaders.report import Report, Topic
from support.networks import build, town


def leftovers(cypher):
    query = (
        "MATCH (n) WHERE n:Staging OR (n:Element AND NOT EXISTS { (:Network {scope: n.scope}) }) RETURN count(n) AS n"
    )
    return cypher(query)[0]["n"]


def test_a_failed_load_leaves_the_earlier_network_whole(db, load, cypher):
    name = load(town())
    before = read_network(db, find_network(db, name).scope)
    broken = town()
    twins = replace(broken, valves=broken.valves.assign(id="same"))
    with pytest.raises(Exception, match="already exists"):
        load(twins, name)
    assert find_network(db, name).revision == 1
    assert read_network(db, find_network(db, name).scope).links.equals(before.links)
    assert leftovers(cypher) == 0


def test_readers_see_the_old_network_or_the_new(db, load, cypher):
    small, large = town(), build(["A-B", *(f"R-{n}" for n in range(3000))])
    name, seen = load(small), set()
    with ThreadPoolExecutor() as threads:
        loads = [threads.submit(load, network, name) for network in (large, small, large)]
        while not all(future.done() for future in loads):
            network = Shutoffs(db).plan(name, ["A-B"])[1].segments.network
            seen.add((len(network.links), len(network.valves)))
    assert [future.result() for future in loads] == [name] * 3
    assert seen <= {(len(n.links), len(n.valves)) for n in (small, large)}
    assert find_network(db, name).revision == 4
    (labelled,) = cypher("MATCH (p:Pipe {network: $name}) RETURN count(p) AS n", name=name)
    assert labelled["n"] == find_network(db, name).counts["pipe"]
    assert leftovers(cypher) == 0


def test_what_a_dead_load_left_is_cleared_by_the_next(db, load, cypher):
    db.write("load/open_staging", scope="dead")
    network = town()
    db.transaction(lambda tx: write_new(InTransaction(tx), Target("dead", "dead", is_staged=True), with_boxes(network)))
    load(network)
    assert leftovers(cypher) > 0
    assert cypher("MATCH (p:Pipe {network: 'dead'}) RETURN p") == []
    cypher("MATCH (s:Staging {scope: 'dead'}) SET s.touchedAt = 0")
    load(network)
    assert leftovers(cypher) == 0


def test_the_report_names_islands(db):
    report = Report()
    load_network(db, "islands", build(["R-A", "B-C"]), report)
    assert report.messages(Topic.ISLAND) == ["no source reaches nodes B, C (2 L/s)"]


def test_no_projection_is_left_behind(load, analyse, cypher):
    analyse("segments", load(town()))
    assert cypher("CALL gds.graph.list() YIELD graphName RETURN graphName") == []


def test_a_deleted_network_takes_its_runs_with_it(db, load, analyse, cypher):
    name = load(town())
    analyse("segments", name)
    staging.delete_network(db, name)
    with pytest.raises(NotFoundError):
        find_network(db, name)
    orphans = "MATCH (n) WHERE (n.network = $name AND NOT n:Event) OR (n:Chunk AND NOT (n)--()) RETURN n"
    assert cypher(orphans, name=name) == []


@pytest.mark.parametrize("name", ["", " x", "a\nb", "x" * 101])
def test_unusable_names_are_refused(db, name):
    with pytest.raises(InputError):
        load_network(db, name, town(), Report())


def test_a_newer_format_is_refused(db, cypher):
    cypher("MATCH (f:Format) SET f.version = f.version + 1")
    try:
        with pytest.raises(DatabaseError, match="upgrade"):
            migrate(db)
    finally:
        cypher("MATCH (f:Format) SET f.version = f.version - 1")


@pytest.mark.parametrize(
    "hosts",
    [
        [{"address": f"server{number}:7687", "copies": 3} for number in range(3)],
        [{"address": "gateway:7687", "copies": 3}],
        [{"address": f"server{number}:7687", "copies": 0} for number in range(3)],
    ],
)
def test_a_cluster_is_refused(hosts):
    with pytest.raises(DatabaseError, match=r"a cluster with 3 copies.*needs a single server"):
        refuse_cluster("neo4j://gateway", hosts)


def test_a_single_server_is_no_cluster_even_at_a_routing_address(db, settings):
    routed = replace(db.connection, uri=db.connection.uri.replace("bolt://", "neo4j://"))
    with closing(open_database(replace(settings, server=routed))) as other:
        assert [host["copies"] for host in other.read("admin/hosts")] == [1]


def test_every_statement_has_a_header_and_is_used():
    source = "".join(path.read_text() for path in (FOLDER.parent / "service").rglob("*.py"))
    for name in names_in("."):
        assert statement(name).startswith("// "), name
        assert f'"{name}"' in source or name.startswith(("migrations/", "library/", "load/read_")), name


@pytest.fixture(scope="module")
def analysts_town(load):
    network = build(
        ["R-A", "A-B", "B-C", "B-C#2", "R-C", ("C-D", "900 150 120"), "X-Y"],
        ["R-A@R", "A-B@A", "B-C@C", "R-C@C", "C-D@C"],
        closed=["R-C@C"],
        broken=["C-D@C"],
    )
    return load(replace(network, links=network.links.assign(install_year=[1990, 1950, *[1990] * 5])))


@pytest.mark.parametrize(
    ("name", "given", "column", "expected"),
    [
        ("worst-segments", {"limit": "2"}, "lostDemandLps", [4, 4]),
        ("critical-segments", {}, "unintendedDemandLps", [4, 3, 2, 1]),
        ("valves-around-pipe", {"pipe": "A-B"}, "valve", ["A-B@A", "C-D@C"]),
        ("hardest-to-isolate", {"limit": "3"}, "valves", [2, 2, 1]),
        ("longest-segments", {"limit": "1"}, "lengthM", [900]),
        ("never-supplied", {}, "someMembers", [["X", "X-Y", "Y"]]),
        ("bypassed-valves", {}, "valve", ["B-C@C"]),
        ("broken-valves", {}, "demandLps", [3]),
        ("backup-feeds", {}, "valve", ["R-C@C"]),
        ("old-pipes-in-critical-segments", {}, "pipe", ["A-B"]),
    ],
)
def test_library_questions(db, analysts_town, name, given, column, expected):
    rows = library.ask(db, library.find_question(name), analysts_town, given)
    assert [row[column] for row in rows] == expected
