"""Opens a database that is ready for use: running, with GDS, and in the current format."""

from cutset.errors import DatabaseError
from cutset.settings import Connection, Settings
from cutset.store.database import Database
from cutset.store.embedded.server import EmbeddedServer
from cutset.store.statements import names_in


def find_server(settings: Settings) -> Connection:
    """The configured server, or else the embedded one, started if need be."""
    return settings.server or EmbeddedServer(settings).start()


def open_database(settings: Settings) -> Database:
    db = Database(find_server(settings))
    try:
        if settings.server and not db.read("admin/gds_procedures")[0]["count"]:
            raise DatabaseError(
                f"Neo4j at {db.connection.uri} has no Graph Data Science plugin. Install GDS 2.13 or newer "
                "there, or unset CUTSET_NEO4J_URI to use the embedded server"
            )
        migrate(db)
    except BaseException:
        db.close()
        raise
    return db


def stored_format(db: Database) -> int:
    """0 for an empty database."""
    return int(db.read("admin/format")[0]["version"] or 0)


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
            db.write(name)
        db.write("admin/await_indexes")
        db.write("admin/set_format", version=version)
