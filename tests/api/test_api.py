import pytest
from graphql import build_schema

from cutset.api.schema import schema
from support.networks import build, example, town


@pytest.fixture(scope="module")
def name(load):
    return load(town())


@pytest.fixture(scope="module")
def net3(load):
    return load(example("Net3", generate_valves="n-1"))


def test_every_type_field_and_argument_has_a_description():
    missing = []
    for type_name, kind in build_schema(schema.as_str()).type_map.items():
        fields = getattr(kind, "fields", {})
        arguments = {f"{n}({a})": arg for n, f in fields.items() for a, arg in getattr(f, "args", {}).items()}
        described = {"": kind} | fields | arguments
        missing += [f"{type_name}.{n}" for n, part in described.items() if not part.description]
    assert [name for name in missing if not name.startswith("__")] == []


def test_relations_lead_from_a_pipe_to_its_nodes_valves_and_segment(graphql, name):
    pipe = graphql(
        """query($n: String!) { network(name: $n) { pipe(id: "C-D") {
             diameterMm fromNode { id links { id } } toNode { ... on Junction { demandLps } }
             valves { id node { id } link { id } segments { demandLps } }
             segment { isCritical pipes { id } nodes { id } neighbours { demandLps } } } } }""",
        n=name,
    )["network"]["pipe"]
    assert (pipe["diameterMm"], pipe["toNode"]) == (150, {"demandLps": 8})
    assert [link["id"] for link in pipe["fromNode"]["links"]] == ["A-C", "B-C", "C-D"]
    assert pipe["valves"] == [
        {"id": "C-D@C", "node": {"id": "C"}, "link": {"id": "C-D"}, "segments": [{"demandLps": 4}, {"demandLps": 8}]}
    ]
    assert pipe["segment"] == {
        "isCritical": True,
        "pipes": [{"id": "C-D"}],
        "nodes": [{"id": "D"}],
        "neighbours": [{"demandLps": 4}, {"demandLps": 16}],
    }


@pytest.mark.parametrize(
    ("field", "expected"),
    [
        ("junctions(where: {demandLps: {atLeast: 2, atMost: 8}})", ["B", "C", "D"]),
        ("nodes(where: {demandLps: {isNull: true}})", ["R"]),
        ('pipes(where: {id: {contains: "d"}})', ["C-D", "D-E"]),
        ('valves(where: {id: {oneOf: ["R-A@R", "nope"]}, broken: false})', ["R-A@R"]),
        ("nodes(orderBy: DEMAND_LPS, descending: true)", ["E", "D", "C", "B", "A", "R"]),
        ("nodes(within: {minX: 15, minY: -1, maxX: 30, maxY: 1})", ["C", "D"]),
        ("pipes(within: {minX: 33, minY: -1, maxX: 34, maxY: 1})", ["D-E"]),
        ("segments(where: {isCritical: true}, within: {minX: 29, minY: 0, maxX: 50, maxY: 0})", ["S4"]),
    ],
)
def test_lists_filter_and_sort(graphql, name, field, expected):
    found = graphql(f"query($n: String!) {{ network(name: $n) {{ list: {field} {{ items {{ id }} }} }} }}", n=name)
    assert [item["id"] for item in found["network"]["list"]["items"]] == expected


@pytest.mark.parametrize("descending", [False, True])
def test_pages_cover_a_list_with_ties_and_nulls_exactly_once(graphql, net3, descending):
    query = """query($n: String!, $d: Boolean!, $after: String, $first: Int!) { network(name: $n) {
        links(orderBy: DIAMETER_MM, descending: $d, first: $first, after: $after) {
          totalCount pageInfo { hasNextPage endCursor } items { id ... on Pipe { diameterMm } } } } }"""
    items, after = [], None
    for _ in range(3):
        page = graphql(query, n=net3, d=descending, after=after, first=59)["network"]["links"]
        items, after = items + page["items"], page["pageInfo"]["endCursor"]
    assert not page["pageInfo"]["hasNextPage"]
    assert len({item["id"] for item in items}) == len(items) == page["totalCount"] == 119
    diameters = [item["diameterMm"] for item in items[:117]]
    assert diameters == sorted(diameters, reverse=descending)


def test_the_number_of_statements_does_not_grow_with_the_rows(db, graphql, net3):
    query = """query($n: String!, $first: Int!) { network(name: $n) { pipes(first: $first) { items {
        fromNode { id } toNode { id } segment { valves { link { id } } } } } } }"""
    for first in (3, 117):
        before = db.counts.total()
        assert len(graphql(query, n=net3, first=first)["network"]["pipes"]["items"]) == first
        assert db.counts.total() - before == 8


def test_shutoff_with_a_failed_valve(graphql, name):
    shutoff = graphql(
        """query($n: String!) { shutoff(network: $n, pipes: ["B-C"], failedValves: ["B-C@C"]) {
             valvesToClose { id optional valve { link { id } } } failedValveIds
             drained { pipes { id } nodeIds customers } isolated { demandLps segments { demandLps } }
             expansionTree { depth failedValveId cutOff { nodeIds } } } }""",
        n=name,
    )["shutoff"]
    assert [(v["id"], v["optional"], v["valve"]["link"]["id"]) for v in shutoff["valvesToClose"]] == [
        ("A-C@C", False, "A-C"),
        ("B-C@B", False, "B-C"),
        ("C-D@C", True, "C-D"),
    ]
    assert shutoff["drained"] == {"pipes": [{"id": "B-C"}], "nodeIds": ["C"], "customers": None}
    assert shutoff["isolated"] == {"demandLps": 24, "segments": [{"demandLps": 8}, {"demandLps": 16}]}
    assert shutoff["expansionTree"][1] == {"depth": 1, "failedValveId": "B-C@C", "cutOff": {"nodeIds": ["D", "E"]}}


def test_a_shutoff_costs_one_statement_and_follows_a_reload(db, graphql, load):
    query = 'query($n: String!) { shutoff(network: $n, pipes: ["A-B"]) { revision valvesToClose { id } } }'
    name = load(build(["R-A", "A-B"], ["A-B@A"]))
    graphql(query, n=name)
    before = db.counts.total()
    assert graphql(query, n=name)["shutoff"] == {"revision": 1, "valvesToClose": [{"id": "A-B@A"}]}
    assert db.counts.total() - before == 1
    load(build(["R-A", "A-B"], ["R-A@R"]), name)
    assert graphql(query, n=name)["shutoff"] == {"revision": 2, "valvesToClose": [{"id": "R-A@R"}]}


@pytest.mark.parametrize(
    ("selection", "code"),
    [
        (
            'network(name: "nope") { name } networks { name @skip(if: false) } x: network(name: $n) { name }',
            "NOT_FOUND",
        ),
        ('shutoff(network: $n, pipes: ["nope"]) { revision }', "NOT_FOUND"),
        ("shutoff(network: $n, pipes: []) { revision }", "BAD_INPUT"),
        ("network(name: $n) { pipes(first: -1) { totalCount } }", "BAD_INPUT"),
        ('network(name: $n) { pipes(after: "é!") { totalCount } }', "BAD_INPUT"),
        ("network(name: $n) { nope }", "BAD_QUERY"),
        ("network(name: $n) {", "BAD_QUERY"),
    ],
)
def test_errors_carry_a_code(graphql, name, selection, code):
    errors = graphql(f"query($n: String!) {{ {selection} }}", errors=True, n=name)
    assert errors[0]["extensions"]["code"] == code


def test_awkward_ids_and_names_stay_text(graphql, load):
    node = "x'}`$a<b>\\"
    name = load(build([f"R-{node}"]), "it's a `name` }) DETACH DELETE n //")
    query = "query($n: String!, $id: String!) { network(name: $n) { node(id: $id) { id } pipe(id: $id) { id } } }"
    assert graphql(query, n=name, id=node)["network"] == {"node": {"id": node}, "pipe": None}
