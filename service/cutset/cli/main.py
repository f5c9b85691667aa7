"""The `cutset` command."""

import sys

import typer

from cutset.cli import db, demo, networks, questions, run, serve, shutoff
from cutset.cli.output import errors
from cutset_loaders.errors import CutsetError

app = typer.Typer(
    help="What is cut off when something fails, and what to fix first.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (demo.demo, networks.load, networks.networks, shutoff.shutoff):
    app.command()(command)
app.command(
    add_help_option=False, context_settings={"allow_extra_args": True, "ignore_unknown_options": True}
)(run.run)
for command in (
    run.runs,
    questions.cypher,
    networks.export,
    networks.delete,
    serve.serve,
    serve.worker,
    serve.schema,
):
    app.command()(command)
app.add_typer(db.app, name="db")


def main() -> None:
    try:
        app(prog_name="cutset")
    except CutsetError as error:
        errors.print(f"Error: {error}")
        sys.exit(1)
