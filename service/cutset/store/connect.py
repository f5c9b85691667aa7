"""Opens a database that is ready for use: running, with GDS, and in the current format."""

from collections.abc import Sequence

from neo4j.exceptions import ClientError

from cutset.errors import DatabaseError
from cutset.settings import Connection, Settings
from cutset.store.database import Database, Record
from cutset.store.embedded.server import EmbeddedServer
from cutset.store.statements import names_in


def find_server(settings: Settings) -> Connection:
    """Return the configured server, or else the embedded one, which is started if need be."""
    return settings.server or EmbeddedServer(settings).start()


def connect(settings: Settings) -> Database:
    """Return a connection to the database, whatever format it is in. A cluster is refused.

    It follows the embedded server to another port, but does not start it again.
    """
    connection = find_server(settings)
    if not settings.server:
        return Database(connection, locate=EmbeddedServer(settings).connection)
    db = Database(connection)
    try:
        _check_single_server(db)
    except BaseException:
        db.close()
        raise
    return db


def open_database(settings: Settings) -> Database:
    """Return a connection to a database that has GDS, after migrating it to the current format."""
    db = connect(settings)
    try:
        if settings.server:
            _check_gds(db)
        migrate(db)
    except BaseException:
        db.close()
        raise
    return db


def stored_format(db: Database) -> int:
    """Return the format of the stored data, which is 0 for an empty database."""
    (row,) = db.read("admin/format")
    if row["isRestoring"]:
        raise DatabaseError("a restore is under way, or was broken off; if so, run `cutset restore` again")
    return int(row["version"] or 0)


def current_format() -> int:
    """Return the format that this release writes."""
    return max(_migration_steps())


def _migration_steps() -> dict[int, list[str]]:
    """Return the names of the statements that lead to each format, in order."""
    steps: dict[int, list[str]] = {}
    for name in names_in("migrations"):
        _, version, _ = name.split("/")
        steps.setdefault(int(version), []).append(name)
    return steps


def server_versions(db: Database) -> str:
    """Return the versions of Neo4j and GDS, as a phrase."""
    return "Neo4j {neo4j} {edition} with GDS {gds}".format(**db.read("admin/versions")[0])


def check_ready(db: Database) -> None:
    """Raise unless the database is a single server with GDS, and has data in the format of this release."""
    stored = stored_format(db)
    if stored != current_format():
        raise DatabaseError(
            f"the database has format {stored} and this Cutset {current_format()}; restart or upgrade it"
        )
    _check_single_server(db)
    _check_gds(db)


def _check_single_server(db: Database) -> None:
    refuse_cluster(db.connection.uri, db.read("admin/hosts"))


def refuse_cluster(uri: str, hosts: Sequence[Record]) -> None:
    """Raise if the rows of `admin/hosts` show more than one copy of the database.

    A copy can lag behind a confirmed write, and projections and open transactions are seen only on their own server.
    """
    copies = max([len(hosts), *(host["copies"] for host in hosts)])
    if copies > 1:
        raise DatabaseError(
            f"Neo4j at {uri} is a cluster with {copies} copies of the database. Cutset needs a single server, because "
            "a copy that lags could give a shut-off for an outdated network. Use a database with one primary and no "
            "secondaries, or unset CUTSET_NEO4J_URI to use the embedded server"
        )


def _check_gds(db: Database) -> None:
    if not db.read("admin/gds_procedures")[0]["count"]:
        raise DatabaseError(
            f"Neo4j at {db.connection.uri} has no Graph Data Science plugin. Install GDS 2.13 or newer "
            "there, or unset CUTSET_NEO4J_URI to use the embedded server"
        )


def migrate(db: Database) -> None:
    """Run the steps of each format after the stored one. Every step can safely run twice."""
    steps = _migration_steps()
    stored = stored_format(db)
    if stored > max(steps):
        raise DatabaseError(f"the database has format {stored} and this Cutset reads up to {max(steps)}; upgrade it")
    for version in range(stored + 1, max(steps) + 1):
        for name in steps[version]:
            _run_step(db, name)
        db.write("admin/await_indexes")
        db.write("admin/set_format", version=version)


def _run_step(db: Database, name: str) -> None:
    try:
        db.write(name)
    except ClientError as error:
        if not str(error.code).endswith("AlreadyExists"):
            raise
        # IF NOT EXISTS does not see an index that another process is making at that moment.
        db.write(name)
