"""`cutset db`: the embedded database."""

from cutset.cli.commands import command_group
from cutset.cli.common import database
from cutset.cli.output import console
from cutset.settings import Settings
from cutset.store.embedded.server import USER, EmbeddedServer

app = command_group("Run the embedded Neo4j, which stays up between commands.")


@app.command()
def start() -> None:
    """Start the embedded Neo4j, if it is not running."""
    with database():
        status()


@app.command()
def stop() -> None:
    """Stop the embedded Neo4j."""
    stopped = EmbeddedServer(Settings.from_environment()).stop()
    console.print("Neo4j has stopped." if stopped else "Neo4j is not running.")


@app.command()
def status() -> None:
    """Say whether Neo4j runs, and how to reach it."""
    settings = Settings.from_environment()
    server = EmbeddedServer(settings)
    if settings.server:
        with database():
            console.print(f"Neo4j with GDS answers at {settings.server.uri} (CUTSET_NEO4J_URI).")
    elif state := server.state():
        console.print(
            f"Neo4j is running (process {state.pid}).\n"
            f"  Bolt      {state.bolt_uri}\n"
            f"  Browser   {state.browser_url}\n"
            f"  User      {USER}\n"
            f"  Password  in {server.password_file}; `cutset db env` prints it\n"
            f"  Log       {server.log_file}"
        )
    else:
        console.print(f"Neo4j is not running. `cutset db start` starts it in {server.folder}.")


@app.command()
def env() -> None:
    """Print Neo4j's address, user and password as NAME=value lines."""
    with database() as db:
        for name in ("uri", "user", "password"):
            print(f"CUTSET_NEO4J_{name.upper()}={getattr(db.connection, name)}")
