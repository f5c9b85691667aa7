import hashlib
import os
import re
import socket
import subprocess
import sys
import threading
from contextlib import closing
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx
import psutil
import pytest
from neo4j.exceptions import Neo4jError

from cutset.errors import DatabaseError
from cutset.settings import Connection, Settings
from cutset.store.connect import open_database
from cutset.store.embedded import config
from cutset.store.embedded.jars import Jar, ensure_jars, pinned_jars
from cutset.store.embedded.server import EmbeddedServer
from cutset.store.statements import names_in, statement

CONTENT = b"not really a jar"
JAR = Jar("org.example:thing:1.0", len(CONTENT), hashlib.sha256(CONTENT).hexdigest())


@pytest.fixture
def mirror():
    """A repository on loopback that gives the queued answers in turn."""
    answers = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200 if self.path == f"/{JAR.repository_path}" else 404)
            self.end_headers()
            self.wfile.write(answers.pop(0))

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", answers
        server.shutdown()


def test_a_broken_download_is_fetched_again_and_a_good_one_only_once(mirror, tmp_path):
    address, answers = mirror
    answers += [CONTENT[:5], CONTENT, CONTENT]
    path = ensure_jars([JAR], tmp_path, address) / JAR.local_path
    ensure_jars([JAR], tmp_path, address)
    assert (path.read_bytes(), len(answers)) == (CONTENT, 1)
    path.write_bytes(b"damaged on disk")
    ensure_jars([JAR], tmp_path, address)
    assert (path.read_bytes(), len(answers)) == (CONTENT, 0)


def test_a_wrong_checksum_is_never_kept(mirror, tmp_path):
    address, answers = mirror
    answers += [b"tampered"] * 3
    with pytest.raises(DatabaseError, match=r"checksum is wrong.*CUTSET_MAVEN_MIRROR"):
        ensure_jars([JAR], tmp_path, address)
    assert not [*tmp_path.rglob("*.jar"), *tmp_path.rglob("*.part")]


def test_a_folder_can_be_the_mirror(tmp_path):
    source = tmp_path / "repository" / JAR.repository_path
    source.parent.mkdir(parents=True)
    source.write_bytes(CONTENT)
    assert (ensure_jars([JAR], tmp_path, str(tmp_path / "repository")) / JAR.local_path).read_bytes() == CONTENT


def test_a_taken_port_gives_way_to_a_free_one():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        taken = listener.getsockname()[1]
        assert config.free_port(taken) != taken
    assert config.free_port(taken) == taken


def test_the_server_listens_on_loopback_only_and_keeps_its_password_private(db, settings):
    server = EmbeddedServer(settings)
    process = psutil.Process(server.state().pid)
    listening = {c.laddr.ip for c in process.net_connections() if c.status == psutil.CONN_LISTEN}
    assert {address.removeprefix("::ffff:") for address in listening} == {"127.0.0.1"}
    assert db.connection.password not in " ".join(process.cmdline())
    assert os.name == "nt" or server.password_file.stat().st_mode & 0o777 == 0o600
    assert "Neo4j Browser" in httpx.get(server.state().browser_url, trust_env=False).text


def test_the_server_calls_nobody(cypher, mirror):
    rows = cypher("SHOW SETTINGS YIELD name, value WHERE name =~ '.*(telemetry|usage_report).*' RETURN value")
    assert {row["value"] for row in rows} == {"false"}
    address, answers = mirror
    answers.append(b"a,b")
    with pytest.raises(Neo4jError):
        cypher("LOAD CSV FROM $url AS row RETURN row", url=f"{address}/{JAR.repository_path}")
    assert answers == [b"a,b"]


def test_a_wrong_password_or_address_is_explained(db, settings):
    with pytest.raises(DatabaseError, match="refused the login"):
        open_database(replace(settings, server=replace(db.connection, password="wrong")))
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        silent = Connection(f"bolt://127.0.0.1:{unused.getsockname()[1]}", "neo4j", "")
        with pytest.raises(DatabaseError, match="does not answer"):
            open_database(replace(settings, server=silent))


def operators(plan):
    return [plan["operatorType"], *(name for child in plan.get("children", ()) for name in operators(child))]


def test_two_starts_at_once_make_one_server_whose_plans_need_no_statistics(db, environment, tmp_path):
    own = environment | {"CUTSET_HOME": str(tmp_path / "José 水务 home")}
    settings = Settings.from_environment(own)
    server = EmbeddedServer(settings)
    try:
        command = [sys.executable, "-m", "cutset", "db", "env"]
        starts = [subprocess.Popen(command, env=own, stdout=subprocess.PIPE, text=True) for _ in range(2)]
        first, second = (start.communicate(timeout=180)[0] for start in starts)
        assert [start.returncode for start in starts] == [0, 0]
        assert first == second
        assert server.state().bolt_uri in first
        assert server.state().bolt_uri != db.connection.uri
        with closing(open_database(settings)) as empty:
            for name in (*names_in("load"), "runs/write_properties", "api/elements"):
                parameters = dict.fromkeys(re.findall(r"\$(\w+)", statement(name)), None) | {"limit": 1}
                plan = empty.driver.execute_query(f"EXPLAIN {statement(name)}", parameters).summary.plan
                scans = [step for step in operators(plan) if re.match("AllNodesScan|NodeByLabelScan|.*IndexScan", step)]
                assert not scans or ":Staging" in statement(name), name
    finally:
        assert server.stop()
    assert server.state() is None


def test_a_server_without_gds_gets_a_clear_message(db, settings, tmp_path):
    jars = ensure_jars(pinned_jars(settings.neo4j_version), settings.cache, settings.mirror)
    port = config.free_port(0)
    (tmp_path / "neo4j.conf").write_text(
        config.neo4j_conf(tmp_path, port, config.free_port(0))
        + "dbms.security.auth_enabled=false\nserver.http.enabled=false\n"
    )
    java = [*config.java_command(jars, "512m")[:-1], str(jars / "lib" / "*"), "-XX:TieredStopAtLevel=1"]
    arguments = [f"--home-dir={tmp_path}", f"--config-dir={tmp_path}", "--console-mode"]
    command = [*java, config.main_class(settings.neo4j_version), *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert any("Started." in line for line in process.stdout)
            with pytest.raises(DatabaseError, match="no Graph Data Science plugin"):
                open_database(replace(settings, server=Connection(f"bolt://127.0.0.1:{port}", "neo4j", "")))
        finally:
            process.kill()
