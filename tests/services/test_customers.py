"""Customers, hydrants and divided pipes in the graph, the API, exports and upserts; and who may see personal data."""

import io
import json
import logging

import pandas as pd
import pytest
from starlette.testclient import TestClient

from cutset.api.app import create_app
from cutset.services.loading import load_network
from cutset.services.shutoffs.stored import Shutoffs
from cutset.services.upserts import upsert
from cutset.services.what_if import fork
from cutset.store import events, tokens
from cutset.store.networks import load_findings, snapshot
from cutset.store.tokens import Role
from cutset_loaders.assets.records import read_records, submitted
from cutset_loaders.report import Report
from cutset_loaders.water import read_water_network
from support.networks import inp_text

PERSONAL = ("Test Clinic", "1 Test Street", "555-0100", "dialysis")
PLACES = "[COORDINATES]\nR 500000 4000000\nA 500100 4000000\nB 500200 4000000\nC 500300 4000000"
FILES = {
    "valves": "id,link,along_m,position,size_mm,turns,location\n"
    "V0,R-A,50,open,150,18,By the gate\nV1,A-B,30,open,,,\nV2,A-B,45,open,,,\nBV,R-C,0,closed,,,",
    "customers": "id,pipe,node,along_m,critical,name,address,phone,note\n"
    "house,A-B,,10,no,,,,\nshop,A-B,,80,no,,,,\nclinic,,C,,yes,Test Clinic,1 Test Street,555-0100,dialysis",
    "hydrants": "id,pipe,along_m\nH1,A-B,40\nH2,B-C,5",
}


@pytest.fixture(scope="module")
def street(tmp_path_factory):
    """R-A-B-C in a line, with a closed way round from R to C. V1 and V2 divide A-B."""
    folder = tmp_path_factory.mktemp("street")
    (folder / "street.inp").write_text(inp_text(["R-A", "A-B", "B-C", "R-C"], extra=PLACES))
    for role, text in FILES.items():
        (folder / f"{role}.csv").write_text(text)
    return read_water_network([folder / "street.inp"], crs="EPSG:32616", **{r: [folder / f"{r}.csv"] for r in FILES})


@pytest.fixture(scope="module")
def name(db, street):
    return load_network(db, "street-with-customers", *street).name


def test_the_graph_relates_stretches_customers_and_hydrants_to_their_segments(name, cypher):
    rows = cypher(
        """MATCH (:Pipe {network: $name, id: 'A-B'})-[r:IN_SEGMENT]->(s:Segment)
           RETURN r.fromM AS start, r.toM AS end,
             COLLECT { MATCH (c)-[:SERVED_BY]->(s) RETURN c.id ORDER BY c.id } AS on,
             s.customers AS customers, s.bbox[2] AS east ORDER BY start""",
        name=name,
    )
    assert [list(row.values()) for row in rows] == [
        [0, 30, ["house"], 1, pytest.approx(500130)],
        [30, 45, ["H1"], 0, pytest.approx(500145)],
        [45, 100, ["H2", "clinic", "shop"], 2, 500300],
    ]
    found = cypher(
        "MATCH (:Customer {network: $name})-[:CONNECTS_TO]->(m) RETURN m.id AS id, m.customers AS n", name=name
    )
    assert {row["id"]: row["n"] for row in found} == {"A-B": 2, "C": 1}


def test_the_whole_answer_in_graphql(name, graphql, client):
    query = """query($n: String!) { shutoff(network: $n, positions: [{pipe: "A-B", alongM: 20}]) {
      valvesToClose { id optional diameterMm turns location latitude longitude }
      valvesToOpen { id closeFirst joinsPressureZones restores { customerIds } }
      valvesToCheck { id ifItPasses { valveIds } } customers { id critical name } hydrants { id }
      drained { partPipes { pipeId fromM toM } } tankZones { hours } doubts { id } exportUrl(format: "csv")
      hydraulics { shortfallLps restored { shortfallLps minPressureM } tankTimes { hours } } } }"""
    answer = graphql(query, n=name)["shutoff"]
    assert answer["valvesToClose"][0] == {
        "id": "V0",
        "optional": False,
        "diameterMm": 150,
        "turns": 18,
        "location": "By the gate",
        "latitude": pytest.approx(36.1447, abs=1e-4),
        "longitude": pytest.approx(-86.99944, abs=1e-5),
    }
    assert answer["valvesToOpen"] == [
        {"id": "BV", "closeFirst": ["V1"], "joinsPressureZones": False, "restores": {"customerIds": ["clinic", "shop"]}}
    ]
    assert answer["valvesToCheck"] == [{"id": "BV", "ifItPasses": {"valveIds": ["V1"]}}]
    assert answer["customers"][0] == {"id": "clinic", "critical": True, "name": "Test Clinic"}
    assert ([c["id"] for c in answer["customers"]], len(answer["hydrants"])) == (["clinic", "house", "shop"], 2)
    assert answer["drained"]["partPipes"] == [
        {"pipeId": "R-A", "fromM": 50, "toM": 100},
        {"pipeId": "A-B", "fromM": 0, "toM": 30},
    ]
    hydraulics = answer["hydraulics"]
    assert (hydraulics["shortfallLps"], hydraulics["restored"]["shortfallLps"]) == pytest.approx((3, 1))
    listed = pd.read_csv(io.BytesIO(client.get(answer["exportUrl"]).content), keep_default_na=False)
    assert listed[["id", "status", "restored_by"]].to_numpy().tolist() == [
        ["clinic", "cut off", "BV"],
        ["house", "drained", ""],
        ["shop", "cut off", "BV"],
    ]
    pipe = graphql(
        """query($n: String!) { network(name: $n) { hydrant(id: "H1") { pipe { id } alongM }
          pipe(id: "A-B") { segment { servedCustomers { id } } stretches { toM } connectedCustomers { id } } } }""",
        n=name,
    )["network"]
    assert pipe["hydrant"] == {"pipe": {"id": "A-B"}, "alongM": 40}
    assert pipe["pipe"] == {
        "segment": {"servedCustomers": [{"id": "clinic"}, {"id": "shop"}]},
        "stretches": [{"toM": 30}, {"toM": 45}, {"toM": 100}],
        "connectedCustomers": [{"id": "house"}, {"id": "shop"}],
    }


def test_valves_along_pipes_change_no_hydraulic_result_and_every_analysis_answers_by_the_models_ids(
    name, street, load, analyse
):
    at_ends = street[0].valves.query("id == 'BV'").reset_index(drop=True)
    plain = load(type(street[0])(street[0].nodes, street[0].links, at_ends, street[0].model))
    for analysis, table in (("hydraulics", "links"), ("pipe-closure", "pipes")):
        pd.testing.assert_frame_equal(*(analyse(analysis, network).tables[table] for network in (name, plain)))
    risk = analyse("break-risk", name).tables["pipes"].set_index("pipe")["excess_shortfall_lps"]
    assert risk["A-B"] == pytest.approx(0.3 * 3 + 0.15 * 2 + 0.55 * 2)


def test_personal_data_is_only_for_tokens_that_may_see_it(db, pool, cypher, name, caplog):
    caplog.set_level(logging.DEBUG, "cutset")
    start = events.after(db, 0, 10**5).cursor
    upsert(db, name, [submitted("", {"id": "clinic", "kind": "customer", "email": "555-0100@example.org"})])
    queries = [
        'customer(id: "clinic") { name }',
        "customers { items { address } }",
        'customers(where: {phone: {contains: "555"}}) { totalCount }',
        "customers(orderBy: NAME) { pageInfo { endCursor } }",
        'node(id: "C") { connectedCustomers { extra } }',
    ]
    downloads = [{"layer": "customers"}, {"shutoff": json.dumps({"pipes": ["B-C"]})}]
    try:
        made = {
            tokens.create(db, "planner", Role.ANALYSE): False,
            tokens.create(db, "call centre", Role.READ, personal_data=True): True,
            tokens.create(db, "keeper", Role.ADMIN): True,
        }
        with TestClient(create_app(db, pool)) as client:
            for secret, may_see in made.items():
                client.headers["authorization"] = f"Bearer {secret}"

                def ask(fields):
                    return client.post("/graphql", json={"query": f'{{ network(name: "{name}") {{ {fields} }} }}'})

                for query in queries:
                    codes = {error["extensions"]["code"] for error in ask(query).json().get("errors", ())}
                    assert codes == (set() if may_see else {"FORBIDDEN"})
                shown = [ask('properties(space: "customer", id: "clinic")').text]
                shown += [client.get("/download", params={"network": name} | asked).text for asked in downloads]
                for text in shown:
                    assert "clinic" in text
                    assert any(value in text for value in PERSONAL) == may_see
                assert "errors" not in ask("customers { items { id critical } }").json()
                assert "clinic" not in client.get("/download", params={"network": name}).text
    finally:
        cypher("MATCH (t:Token) DELETE t")
    findings = load_findings(db, snapshot(db, name)[0].scope)
    told = f"{caplog.text} {events.after(db, start, 100).items} {findings}"
    assert "clinic" in told
    assert not any(value in told for value in PERSONAL)


def test_upserts_change_move_and_create_customers_and_outlast_a_reload(db, street, load, tmp_path):
    name = load(street[0])
    (tmp_path / "billing.csv").write_text(
        "Customer ID,Critical,Phone,pipe,along_m,Tariff\n"
        "house,yes,555-0101,,,A\nshop,,,A-B,5,\nnew,no,,B-C,9,\nghost,,,,,"
    )
    rows = read_records(tmp_path / "billing.csv", Report())
    rows.append(submitted("", {"id": "H1", "location": "At the corner"}))
    assert [row.status for row in upsert(db, name, rows).rows] == ["created"] * 3 + ["unmatched", "created"]
    assert not upsert(db, name, rows).is_stored
    copy = fork(db, name, f"{name}-fork").name
    for stored in (lambda: name, lambda: copy, lambda: load(street[0], name)):
        network = snapshot(db, stored())[1]
        house = network.customers.set_index("id").loc["house"]
        assert (house["phone"], house["extra"], house["along_m"]) == ("555-0101", '{"Tariff": "A"}', 10)
        assert network.hydrants["location"][0] == "At the corner"
    plan = Shutoffs(db).plan(name, [], close_valves=["V1"])[1]
    assert (plan.customers, plan.out_of_service.customers) == (["clinic", "new"], 2)
    assert Shutoffs(db).plan(name, ["R-A"])[1].out_of_service.critical_customers == 2


def test_an_id_that_may_be_a_customers_name_stays_out_of_the_change_feed(db, street, load, graphql):
    name = load(street[0])
    records = [{"id": "house"}, {"id": "5550101"}, {"id": "Example Name", "pipe": "A-B"}]
    upsert(db, name, [submitted("", record | {"kind": "customer", "critical": True}) for record in records])
    feed = graphql("query($name: String!) { changes(network: $name) { items { detail } } }", name=name)
    detail = feed["changes"]["items"][-1]["detail"]
    assert (detail["count"], detail["ids"]) == (3, ["house"])


def test_customers_and_hydrants_export_as_layers(name, cutset, tmp_path):
    cutset("export", name, "out.xlsx", "--layer", "customers", "--layer", "hydrants")
    sheets = pd.read_excel(tmp_path / "out.xlsx", sheet_name=None)
    assert sheets["customers"].set_index("id")["name"]["clinic"] == "Test Clinic"
    assert sheets["hydrants"][["id", "link", "along_m"]].to_numpy().tolist() == [["H1", "A-B", 40], ["H2", "B-C", 5]]
