"""Opens a database that is ready for use: running, with GDS, and in the current format."""

from neo4j.exceptions import ClientError

from cutset.errors import DatabaseError
from cutset.settings import Connection, Settings
from cutset.store.database import Database
from cutset.store.embedded.server import EmbeddedServer
from cutset.store.statements import names_in


def find_server(settings: Settings) -> Connection:
    """The configured server, or else the embedded one, started if need be."""
    return settings.server or EmbeddedServer(settings).start()


def connect(settings: Settings) -> Database:
    """Whatever format it is in. It follows the embedded server to another port, but does not start it again."""
    connection = find_server(settings)
    return Database(connection) if settings.server else Database(connection, EmbeddedServer(settings).connection)


def open_database(settings: Settings) -> Database:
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
    """0 for an empty database."""
    (row,) = db.read("admin/format")
    if row["isRestoring"]:
        raise DatabaseError("a restore is under way, or was broken off; if so, run `cutset restore` again")
    return int(row["version"] or 0)


def current_format() -> int:
    return max(int(name.split("/")[1]) for name in names_in("migrations"))


def server_versions(db: Database) -> str:
    return "Neo4j {neo4j} {edition} with GDS {gds}".format(**db.read("admin/versions")[0])


def check_ready(db: Database) -> None:
    """Raises unless it has GDS, and data in the format of this release."""
    if (stored := stored_format(db)) != current_format():
        raise DatabaseError(
            f"the database has format {stored} and this Cutset {current_format()}; restart or upgrade it"
        )
    _check_gds(db)


def _check_gds(db: Database) -> None:
    if not db.read("admin/gds_procedures")[0]["count"]:
        raise DatabaseError(
            f"Neo4j at {db.connection.uri} has no Graph Data Science plugin. Install GDS 2.13 or newer "
            "there, or unset CUTSET_NEO4J_URI to use the embedded server"
        )


def migrate(db: Database) -> None:
    """Runs the steps of each format after the stored one. Every step can safely run twice."""
    steps: dict[int, list[str]] = {}
    for name in names_in("migrations"):
        steps.setdefault(int(name.split("/")[1]), []).append(name)
    stored = stored_format(db)
    if stored > max(steps):
        raise DatabaseError(f"the database has format {stored} and this Cutset reads up to {max(steps)}; upgrade it")
    for version in sorted(v for v in steps if v > stored):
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
