"""Tokens, roles, foreign pages, and files that point elsewhere."""

import io
import json
import shutil
import sqlite3
import zipfile
from contextlib import closing

import pytest
import rasterio
from graphql import build_schema, get_named_type, is_leaf_type, is_required_argument
from starlette.testclient import TestClient
from starlette.websockets import WebSocketDisconnect

from cutset.analyses.catalogue import ANALYSES
from cutset.analyses.declaration import file_parameters
from cutset.api.app import create_app
from cutset.api.schema import schema
from cutset.errors import ConflictError
from cutset.settings import ApiSettings
from cutset.store import runs, tokens
from cutset.store.tokens import Role
from cutset.workers.worker import Worker
from support.layers import save, utility
from support.networks import town
from support.roads import NORTH, six_towns, write_raster
from support.servers import multipart, receiver

ADMIN_ONLY = {"loadNetwork", "storeHazard", "upsertAssets", "upsertAssetsFromFile", "reportValve", "addToNetwork"}
QUERIES_ON_UPLOADS = {"inspectFiles"}
ROUTES = {
    "/": ("GET", "read"),
    "/static": ("GET", "read"),
    "/graphql": ("GET", "read"),
    "/download": ("GET", "read"),
    "/ogc": ("GET", "read"),
    "/metrics": ("GET", "read"),
    "/map/drawing": ("GET", "read"),
    "/map/values": ("GET", "read"),
    "/map/base": ("GET", "read"),
    "/map/base.pmtiles": ("GET", "read"),
    "/sign-in": ("POST", None),
    "/live": ("GET", None),
    "/health": ("GET", None),
    "/ready": ("GET", None),
}
RANKS = [None, "read", "analyse", "admin"]


@pytest.fixture
def secrets(db, cypher):
    try:
        yield {None: "cutset_wrong"} | {role.value: tokens.create(db, f"the {role}", role) for role in Role}
    finally:
        cypher("MATCH (t:Token) DELETE t")


@pytest.fixture
def guarded(db, pool, secrets):
    with TestClient(create_app(db, pool), follow_redirects=False) as client:
        yield client


def ask(client, secret, query, **variables):
    return client.post("/graphql", json={"query": query, "variables": variables}, headers=bearer(secret)).json()


def bearer(secret):
    return {"authorization": f"Bearer {secret}"}


def code(answer):
    return answer.get("errors", [{}])[0].get("extensions", {}).get("code")


def call_of(name, field):
    """The field with some value for each argument that it needs."""
    samples = {"String": '"none"', "Int": "1", "Float": "1", "DateTime": '"2090-01-01T00:00Z"', "Upload": '"x"'}
    given = [
        f"{argument}: {'[]' if '[' in str(kind.type) else samples[get_named_type(kind.type).name]}"
        for argument, kind in field.args.items()
        if is_required_argument(kind)
    ]
    if name == "changes":
        given.append('after: "0"')  # Without a cursor, the subscription would wait for the next change.
    arguments = f"({' '.join(given)})" if given else ""
    return name + arguments + ("" if is_leaf_type(get_named_type(field.type)) else " { __typename }")


def over_websocket(client, query, payload=None, **options):
    with client.websocket_connect("/graphql", subprotocols=["graphql-transport-ws"], **options) as socket:
        socket.send_json({"type": "connection_init", "payload": payload or {}})
        try:
            socket.receive_json()
        except WebSocketDisconnect:
            return "UNAUTHENTICATED"
        socket.send_json({"type": "subscribe", "id": "1", "payload": {"query": query}})
        message = socket.receive_json()
        return code({"errors": message["payload"]} if message["type"] == "error" else message["payload"])


@pytest.mark.parametrize("role", RANKS)
def test_every_field_and_route_with_every_role(guarded, secrets, load, role):
    load(town())  # The feed of changes answers only once it holds a change that every role may see.

    def expected(needed):
        return None if RANKS.index(role) >= RANKS.index(needed) else "FORBIDDEN" if role else "UNAUTHENTICATED"

    def refusal(found):
        assert found not in ("BAD_QUERY", "INTERNAL")
        return found if found in ("FORBIDDEN", "UNAUTHENTICATED") else None

    # Every other field is reached through one of these, and reads only.
    built, secret = build_schema(schema.as_str()), secrets[role]
    for operation in ("query", "mutation", "subscription"):
        for name, field in getattr(built, f"{operation}_type").fields.items():
            needed = "analyse" if operation == "mutation" or name in QUERIES_ON_UPLOADS else "read"
            if name in ADMIN_ONLY:
                needed = "admin"
            query = f"{operation} {{ {call_of(name, field)} }}"
            assert refusal(over_websocket(guarded, query, {"Authorization": f"Bearer {secret}"})) == expected(needed), (
                name
            )
            if operation != "subscription":
                assert refusal(code(ask(guarded, secret, query))) == expected(needed), name
    assert {route.path for route in guarded.app.routes} == set(ROUTES)
    for path, (method, needed) in ROUTES.items():
        status = guarded.request(method, path + "/app.js" * (path == "/static"), headers=bearer(secret)).status_code
        assert (status == 401) == bool(expected(needed)), path
        assert status < 500, path
    uploaded = guarded.post("/graphql", headers=bearer(secret), **multipart("a.csv", "a,b")).json()
    assert code(uploaded) == expected("analyse")


def test_an_analyst_may_change_only_forks_and_each_change_has_a_name(guarded, secrets, load):
    name, edit = load(town()), 'edits: [{setValve: {id: "R-A@R", broken: true}}]'
    start = ask(guarded, secrets["admin"], "{ changes(first: 10000) { cursor } }")["data"]["changes"]["cursor"]
    steps = [
        ("analyse", f'editNetwork(network: "{name}", {edit}) {{ revision }}', "FORBIDDEN"),
        ("analyse", f'deleteNetwork(network: "{name}")', "FORBIDDEN"),
        ("analyse", f'forkNetwork(network: "{name}", name: "mine") {{ revision }}', None),
        ("analyse", f'editNetwork(network: "mine", {edit}) {{ revision }}', None),
        ("analyse", 'deleteNetwork(network: "mine")', None),
        ("admin", f'editNetwork(network: "{name}", {edit}) {{ revision }}', None),
    ]
    assert [code(ask(guarded, secrets[role], f"mutation {{ {call} }}")) for role, call, _ in steps] == [
        s[2] for s in steps
    ]
    log = ask(guarded, secrets["read"], "query($a: String) { changes(after: $a) { items { by } } }", a=start)
    assert [change["by"] for change in log["data"]["changes"]["items"]] == ["token:the analyse"] * 3 + [
        "token:the admin"
    ]
    feeds = [
        json.dumps(ask(guarded, secrets[r], "{ changes(first: 10000) { items { type } } }")) for r in ("read", "admin")
    ]
    assert ["access_changed" in feed for feed in feeds] == [False, True]


def test_tokens_are_stored_hashed_and_revoking_the_last_opens_nothing(db, guarded, secrets, cypher, load):
    stored = str(cypher("MATCH (n) WHERE n:Token OR n:Event RETURN n"))
    assert tokens.hash_of(secrets["read"]) in stored
    assert not any(secret in stored for secret in secrets.values())
    with pytest.raises(ConflictError):
        tokens.create(db, "the read", Role.ADMIN)
    run = db.transaction(lambda tx: runs.create(tx, load(town()), "segments", {}))
    with guarded.websocket_connect(
        "/graphql", subprotocols=["graphql-transport-ws"], headers=bearer(secrets["read"])
    ) as ws:
        ws.send_json({"type": "connection_init"})
        ws.receive_json()
        ws.send_json(
            {"type": "subscribe", "id": "1", "payload": {"query": f'subscription {{ run(id: "{run.id}") {{ id }} }}'}}
        )
        assert ws.receive_json()["payload"]["data"]
        for role in Role:
            tokens.revoke(db, f"the {role}")
        assert "UNAUTHENTICATED" in json.dumps(ws.receive_json())
    runs.cancel(db, run.id)
    assert guarded.post("/graphql", json={"query": "{ networks { name } }"}).status_code == 401


def test_the_sign_in_form_sets_a_cookie_that_scripts_cannot_read(guarded, secrets):
    assert "Access token" in guarded.get("/", headers={"accept": "text/html"}).text
    assert "not valid" in guarded.post("/sign-in", data={"token": "nope"}).text
    signed = guarded.post("/sign-in", data={"token": secrets["read"]}, headers={"referer": "http://x/?network=a"})
    assert (signed.headers["location"], "HttpOnly" in signed.headers["set-cookie"]) == ("./?network=a", True)
    assert guarded.post("/graphql", json={"query": "{ session { role } }"}).json()["data"]["session"]["role"] == "read"
    assert (
        guarded.post("/graphql", json={"query": "{ __typename }"}, headers={"origin": "http://other.test"}).status_code
        == 403
    )
    guarded.post("/sign-in", data={"token": ""})
    assert guarded.get("/metrics").status_code == 401


@pytest.mark.parametrize(
    "headers",
    [
        {"host": "rebound.test"},
        {"host": "127.0.0.1.rebound.test:8000", "origin": "http://127.0.0.1.rebound.test:8000"},
        {"origin": "http://other.test"},
        {"origin": "null"},
        {"host": "localhost:8000", "origin": "http://localhost:3000"},
        {"sec-fetch-site": "cross-site", "sec-fetch-dest": "image"},
    ],
)
def test_a_foreign_page_cannot_drive_a_server_without_tokens(client, headers):
    assert client.get("/graphql", params={"query": "{ networks { name } }"}, headers=headers).status_code == 403
    assert client.post("/graphql", headers=headers, **multipart("a.csv", "a")).status_code == 403
    with pytest.raises(WebSocketDisconnect):
        over_websocket(client, "{ networks { name } }", headers=headers)


def test_its_own_page_and_an_allowed_origin_get_in(db, pool, client):
    query = {"query": "{ __typename }"}
    assert client.post("/graphql", json=query, headers={"host": "[::1]:80", "origin": "http://[::1]:80"}).is_success
    with TestClient(create_app(db, pool, ApiSettings(allowed_origins=("https://board.test",)))) as shared:
        answer = shared.post("/graphql", json=query, headers={"origin": "https://board.test"})
        assert (answer.status_code, answer.headers["access-control-allow-origin"]) == (200, "https://board.test")


def test_the_server_refuses_to_listen_beyond_loopback_without_a_token(cutset, cypher, environment, db, pool):
    assert "a token is needed first" in cutset("serve", "--host", "0.0.0.0", code=1).stderr
    with TestClient(create_app(db, pool, ApiSettings(needs_tokens=True))) as exposed:
        assert exposed.get("/metrics").status_code == 401
    try:
        secret = cutset("token", "create", "board").stdout.strip()
        assert [(token.role, token.hash) for token in tokens.listed(db)] == [("read", tokens.hash_of(secret))]
        cutset("token", "revoke", "board")
        assert tokens.listed(db)[0].hash is None
    finally:
        cypher("MATCH (t:Token) DELETE t")


def test_no_parameter_takes_a_path_of_the_server(graphql, load, upload, tmp_path):
    name, path = load(six_towns()), write_raster(tmp_path / "s.tif", [[0.5]])
    start = (
        "mutation($n: String!, $a: String!, $p: JSON) { startRun(network: $n, analysis: $a, parameters: $p) { id } }"
    )
    good = upload("a.csv", "a")
    complete = {
        "trips": {"traces": [good]},
        "landslide-susceptibility": {"inventory": good, "dem": good},
        "exposure": {},
    }
    for analysis in ANALYSES:
        for parameter in file_parameters(analysis.parameters):
            value = [path] if analysis.parameters.model_fields[parameter].default == () else path
            given = ({} if parameter == "raster" else complete[analysis.name]) | {parameter: value}
            assert "reads no paths" in graphql(start, errors=True, n=name, a=analysis.name, p=given)[0]["message"]
    for call in (
        'loadNetwork(name: "x", files: [$p])',
        'storeHazard(network: "x", pga: $p)',
        'upsertAssetsFromFile(network: "x", file: $p)',
    ):
        assert (
            "reads no paths"
            in graphql(f"mutation($p: String!) {{ {call} {{ revision }} }}", errors=True, p=path)[0]["message"]
        )


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def test_no_file_makes_the_server_read_another_or_fetch_an_address(db, pool, graphql, load, upload, tmp_path):
    private = save({"Mains": utility()["Mains"]}, tmp_path / "private.gpkg")
    roads, raster = (
        load(six_towns()),
        write_raster(tmp_path / "private.tif", [[0.5] * 64] * 64, cell=900, north=NORTH + 9000),
    )
    shutil.copy(private, viewed := tmp_path / "view.gpkg")
    with closing(sqlite3.connect(viewed)) as package:
        package.execute("CREATE VIEW elsewhere AS SELECT ogr_datasource_load_layers('x')")
    with receiver() as (address, requests):
        vector = f'<OGRVRTLayer name="Mains"><SrcDataSource>{private}</SrcDataSource></OGRVRTLayer>'
        vector = f"<OGRVRTDataSource>{vector}</OGRVRTDataSource>"
        link = {"type": "FeatureCollection", "crs": {"type": "link", "properties": {"href": address}}, "features": []}
        layers = {
            "a.vrt": vector,
            "a.gpkg": vector,
            "a.geojson": vector,
            "a.shp": vector,
            "a.zip": zipped({"a.vrt": vector}),
            "b.zip": zipped({"x.gdb/a.gdbtable": "", "x.gdb/a.vrt": vector}),
            "c.zip": zipped({"../../escaped.inp": "[PIPES]", str(tmp_path / "escaped.inp"): "[PIPES]"}),
            "b.gpkg": viewed.read_bytes(),
            "b.geojson": json.dumps(link).replace("link", "\\u006cink"),
            "c.json": json.dumps({"type": "gdal_streamed_alg", "command_line": f"gdal vector pipeline read {private}"}),
            "d.geojson": f"{address}/mains.geojson",
            "e.json": json.dumps({"type": "FeatureCollection", "features": [], "note": vector.replace('"', "'")}),
        }
        for name, content in layers.items():
            stored = upload(name, content)
            query = 'mutation($f: String!) { loadNetwork(name: "pointing", files: [$f]) { name } }'
            errors = stored if isinstance(stored, list) else graphql(query, errors=True, f=stored)
            assert errors[0]["extensions"]["code"] == "BAD_INPUT", name

        with rasterio.open(raster, "r+") as file:
            file.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=f"/vsicurl/{address}/overview.tif")
        source = f"<SimpleSource><SourceFilename>/vsicurl/{address}/x.tif</SourceFilename></SimpleSource>"
        virtual = (
            f'<VRTDataset rasterXSize="1" rasterYSize="1"><VRTRasterBand band="1">{source}</VRTRasterBand></VRTDataset>'
        )
        start = """mutation($n: String!, $f: String) {
            runLandslideSusceptibility(network: $n, raster: $f, cellSizeM: 9000) { id } }"""
        for content, status in ((virtual, "failed"), ((tmp_path / "private.tif").read_bytes(), "succeeded")):
            run = graphql(start, n=roads, f=upload("r.tif", content))["runLandslideSusceptibility"]["id"]
            Worker(db, pool, 30).work_once(run)
            assert runs.get(db, run).status == status
    assert requests == []
    assert not (tmp_path / "escaped.inp").exists()
