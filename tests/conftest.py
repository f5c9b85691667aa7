"""One real Neo4j and one Dask pool serve each test process."""

import os
import uuid
from contextlib import closing
from pathlib import Path

import psutil
import pytest
from starlette.testclient import TestClient

from cutset.analyses.catalogue import find_analysis
from cutset.analyses.declaration import Result
from cutset.api.app import create_app
from cutset.services.loading import load_any
from cutset.settings import Settings
from cutset.store import results, runs
from cutset.store.connect import open_database
from cutset.store.embedded import config
from cutset.store.embedded.server import EmbeddedServer
from cutset.workers.pool import Pool
from cutset.workers.worker import Worker, submit
from cutset_loaders.errors import CutsetError
from cutset_loaders.report import Report
from support.commands import run_cutset
from support.servers import multipart, served, wait_for

# The servers live for minutes, so Java's optimising compiler would cost more than it saves.
os.environ.setdefault("JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1")
# Each new process would otherwise compile what it imports again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# The usual ports are left to the user's own server.
config.BOLT_PORT = config.HTTP_PORT = 0
# The data changes all the time, and Cutset's statements have the same plans whatever it is.
config.REPLAN_INTERVAL = "1h"

# A killed database recovers fastest while it is small, and a long file that came last would leave a process idle.
FIRST = ("workers/test_faults.py", "cli/test_install.py", "store/test_embedded.py", "workers/", "web/", "manual/")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Put the longest files first, and mark each test by the servers that its fixtures need."""
    items.sort(key=lambda item: next((rank for rank, part in enumerate(FIRST) if part in item.nodeid), len(FIRST)))
    for item in items:
        if "db" in item.fixturenames:
            item.add_marker("neo4j")
        if "browser" in item.fixturenames:
            item.add_marker("browser")


@pytest.fixture(scope="session")
def data():
    """Public networks that cannot be shipped with the project."""
    folder = Path(os.environ.get("CUTSET_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public test networks are missing; set CUTSET_TEST_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def environment(tmp_path_factory):
    """The environment of every command under test, cut off from the user's own data."""
    kept = ("CUTSET_CACHE", "CUTSET_MAVEN_MIRROR", "CUTSET_NEO4J_VERSION")
    clean = {k: v for k, v in os.environ.items() if not k.startswith("CUTSET_") or k in kept}
    home = Path(os.environ.get("CUTSET_TEST_HOME") or tmp_path_factory.mktemp("home"))
    return clean | {"CUTSET_HOME": str(home / os.environ.get("PYTEST_XDIST_WORKER", "")), "CUTSET_PROCESSES": "2"}


@pytest.fixture(scope="session")
def settings(environment):
    return Settings.from_environment(environment)


@pytest.fixture(scope="session")
def db(settings):
    try:
        with closing(open_database(settings)) as database:
            yield database
    finally:
        if "CUTSET_TEST_HOME" not in os.environ and (state := EmbeddedServer(settings).state()):
            psutil.Process(state.pid).kill()  # A clean stop takes ten seconds, and nobody opens this data again.


@pytest.fixture(scope="session")
def pool(settings):
    with closing(Pool(settings)) as workers:
        yield workers


@pytest.fixture(scope="session")
def cypher(db):
    return lambda text, **parameters: [r.data() for r in db.driver.execute_query(text, parameters).records]


@pytest.fixture(scope="session")
def load(db):
    """Loads tables under a new name, which it returns."""

    def load_tables(network, name=None):
        return load_any(db, name or f"test-{uuid.uuid4().hex[:8]}", network, Report()).name

    return load_tables


@pytest.fixture(scope="session")
def analyse(db, pool):
    """Runs an analysis through the queue, and reads its stored result back."""

    def run_analysis(analysis_name, network, **options):
        analysis = find_analysis(analysis_name)
        run = submit(db, analysis, network, options, local_files=True)
        Worker(db, pool, 30).work_once(run.id)
        wait_for(lambda: runs.get(db, run.id).is_over)
        run = runs.get(db, run.id)
        if run.status != "succeeded":
            raise CutsetError(run.error)
        tables = {t.name: results.read_table(db, run.id, t.name, t.columns) for t in analysis.tables}
        return Result(tables, run.summary, run.warnings)

    return run_analysis


@pytest.fixture(scope="session")
def client(db, pool):
    with TestClient(create_app(db, pool)) as test_client:
        yield test_client


@pytest.fixture(scope="session")
def graphql(client):
    def query(text, *, errors=False, **variables):
        answer = client.post("/graphql", json={"query": text, "variables": variables}).json()
        assert ("errors" in answer) == errors, answer
        return answer["errors"] if errors else answer["data"]

    return query


@pytest.fixture(scope="session")
def upload(client):
    """Sends a file as a GraphQL multipart request. Returns its id, or the errors."""

    def send(name, content):
        answer = client.post("/graphql", **multipart(name, content)).json()
        return answer.get("errors") or answer["data"]["uploadFile"]["id"]

    return send


@pytest.fixture(scope="module")
def address(db, pool):
    """The service on a loopback port, with a worker."""
    with served(create_app(db, pool)) as url, Worker(db, pool, 30).in_background():
        yield url


@pytest.fixture
def cutset(db, environment, tmp_path):
    """Runs the command in a process of its own."""

    def run_command(*arguments, code=0, **variables):
        done = run_cutset(list(map(str, arguments)), environment | variables, tmp_path)
        assert done.returncode == code, done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run_command
