"""Every command by name. This is the one place where the command line puts off an import.

A command's module imports all that it needs at its top, which can take seconds. So only the module of the command
that is called is imported, and help comes from the pages in `help.txt`.
"""

import pkgutil
from collections.abc import Collection

import typer

COMMANDS = {
    "demo": "demo:demo",
    "examples": "examples:examples",
    "inspect": "inspect:inspect",
    "load": "load:load",
    "networks": "networks:networks",
    "shutoff": "shutoff:shutoff",
    "closure": "roads:closure",
    "assess": "assess:assess",
    "report": "report:report",
    "run": "run:analyses",
    "runs": "run:runs",
    "refresh": "run:refresh",
    "fork": "what_if:fork",
    "edit": "what_if:edits",
    "apply": "what_if:apply",
    "compare": "what_if:compare",
    "hazard": "hazard:hazard",
    "replay": "replay:replay",
    "cypher": "questions:cypher",
    "export": "export:export",
    "upsert": "upsert:upsert",
    "changes": "changes:changes",
    "delete": "networks:delete",
    "serve": "serve:serve",
    "worker": "worker:worker",
    "schema": "schema:schema",
    "backup": "upkeep:backup",
    "restore": "upkeep:restore",
    "prune": "upkeep:prune",
    "doctor": "doctor:doctor",
    "plan": "plan:plan",
    "token": "access:token",
    "webhook": "access:webhook",
    "db": "db:app",
}
"""Each command's `module:name` in this package. The name is that of a function, or of a group of commands."""


def command_group(description: str, short_help: str | None = None) -> typer.Typer:
    """Return an empty group of commands, with help and errors in plain text."""
    group = typer.Typer(
        no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    group.callback(help=description, short_help=short_help)(lambda: None)
    return group


def application(wanted: Collection[str]) -> typer.Typer:
    """Return `cutset` with the wanted commands. The others are only named, so that a misspelling gets a suggestion."""
    app = command_group("What is cut off when something fails, and what to fix first.")
    for name, place in COMMANDS.items():
        command = pkgutil.resolve_name(f"{__package__}.{place}") if name in wanted else lambda: None
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app
