"""The queries that compute, and the rows of results, against the service's answers and NetworkX."""

import networkx as nx
import pytest

from cutset.errors import NotFoundError
from cutset.store.library import ask, find_question
from support.networks import example, random_network, town


@pytest.fixture(scope="module")
def asked(db):
    return lambda question, network, **given: ask(db, find_question(question), network, given)


@pytest.fixture(scope="module")
def name(load):
    return load(town())


@pytest.mark.parametrize("seed", range(6))
def test_the_shutoff_query_equals_the_api(db, load, asked, graphql, seed):
    network = random_network(seed)
    name = load(network)
    query = """query($n: String!, $p: String!, $f: [String!]) {
        shutoff(network: $n, pipes: [$p], failedValves: $f, twoWayLinks: true) {
          valvesToClose { id } drained { segmentIds } cutOff: isolated { segmentIds } } }"""
    failed = network.valves["id"][~network.valves["normally_closed"]].tolist()[:: seed + 2]
    for pipe in network.links["id"][network.links["kind"] == "pipe"][:5]:
        (row,) = asked("shutoff", name, pipe=pipe, failedValves=",".join(failed))
        answer = graphql(query, n=name, p=pipe, f=failed)["shutoff"]
        assert set(row["valvesToClose"]) == {valve["id"] for valve in answer["valvesToClose"]}
        for part in ("drained", "cutOff"):
            assert set(row[part]) == set(answer[part]["segmentIds"])


def test_what_a_segment_cuts_off_is_one_pattern(db, name, asked, cypher):
    (row,) = cypher("MATCH (:Pipe {network: $n, id: 'R-A'})-[:IN_SEGMENT]->(s) RETURN s.id AS id", n=name)
    assert sum(lost["demandLps"] for lost in asked("cut-off-by-segment", name, segment=row["id"])) == 2 + 4 + 8 + 16


@pytest.mark.parametrize(
    ("question", "given"),
    [
        ("shutoff", {"pipe": "nowhere"}),
        ("shutoff", {"pipe": "A-B", "failedValves": "nowhere"}),
        ("customers-to-notify", {"pipe": "nowhere"}),
        ("valves-around-pipe", {"pipe": "nowhere"}),
        ("cut-off-by-segment", {"segment": "nowhere"}),
        ("shortest-path", {"from": "A", "to": "nowhere"}),
    ],
)
def test_an_unknown_id_is_an_error(name, asked, question, given):
    with pytest.raises(NotFoundError, match=r"the network has no .* 'nowhere'"):
        asked(question, name, **given)


def test_the_gds_queries_equal_networkx_and_leave_no_projection(name, asked, cypher):
    graph = nx.Graph(town().links[["from_node", "to_node"]].to_numpy().tolist())
    scores = {row["node"]: row["betweenness"] for row in asked("betweenness", name)}
    assert scores == pytest.approx(nx.betweenness_centrality(graph, normalized=False))
    assert [row["link"] for row in asked("bridges", name)] == ["C-D", "D-E", "R-A"]
    assert [row["nodes"] for row in asked("components", name)] == [6]
    assert asked("shortest-path", name, **{"from": "E", "to": "R"}) == [{"lengthM": 400, "nodes": list("EDCAR")}]
    assert not cypher("CALL gds.graph.list() YIELD graphName WHERE graphName STARTS WITH 'cutset-query' RETURN 1")


def test_tables_and_summaries_are_in_the_graph(name, analyse, cypher):
    result = analyse("valve-placement", name, valves=2)
    rows = cypher(
        """MATCH (run:Run {network: $n, analysis: 'valve-placement'})-[:HAS_ROW]->(row:Row {table: 'valves'})
           MATCH (row)-[:NAMES]->(pipe:Pipe) RETURN pipe.id AS pipe, properties(run) AS run ORDER BY row.rowNumber""",
        n=name,
    )
    table = result.tables["valves"]
    assert [row["pipe"] for row in rows] == table["pipe" if "pipe" in table else "link"].tolist()
    assert all(value in rows[0]["run"].values() for value in result.summary.values() if value is not None)


def test_diameters_in_inches_become_round_millimetres():
    assert (example("ky4").links["diameter_mm"] == 152.4).sum() >= 355
