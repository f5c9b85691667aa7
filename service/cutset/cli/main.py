"""The `cutset` command."""

import errno
import io
import sys

from cutset.cli import (
    access,
    assets,
    db,
    demo,
    doctor,
    earthquake,
    inspect,
    networks,
    questions,
    roads,
    run,
    serve,
    shutoff,
    upkeep,
    what_if,
)
from cutset.cli.common import command_group
from cutset.cli.output import errors
from cutset_loaders.errors import CutsetError

app = command_group("What is cut off when something fails, and what to fix first.")
app.command()(demo.demo)
app.command()(inspect.inspect)
app.command()(networks.load)
app.command()(networks.networks)
app.command()(shutoff.shutoff)
app.command()(roads.closure)
# Everything after `run` and `edit`, --help too, goes to the commands that they build from the declarations.
_PASS_THROUGH = {"allow_extra_args": True, "ignore_unknown_options": True}
app.command(add_help_option=False, context_settings=_PASS_THROUGH)(run.run)
app.command()(run.runs)
app.command()(what_if.fork)
app.command(add_help_option=False, context_settings=_PASS_THROUGH)(what_if.edit)
app.command()(what_if.apply)
app.command()(what_if.compare)
app.command()(earthquake.hazard)
app.command()(earthquake.replay)
app.command()(questions.cypher)
app.command()(networks.export)
app.command()(assets.upsert)
app.command()(assets.changes)
app.command()(networks.delete)
app.command()(serve.serve)
app.command()(serve.worker)
app.command()(serve.schema)
app.command()(upkeep.backup)
app.command()(upkeep.restore)
app.command()(upkeep.prune)
app.command()(doctor.doctor)
app.add_typer(assets.plan, name="plan")
app.add_typer(access.token, name="token")
app.add_typer(access.webhook, name="webhook")
app.add_typer(db.app, name="db")


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # An id may hold a letter that the terminal's code page lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="cutset")
    except CutsetError as error:
        errors.print(f"Error: {error}")
        sys.exit(1)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EFBIG):
            raise
        errors.print(f"Error: the disk is full ({error.strerror}); make room, or point TMPDIR elsewhere")
        sys.exit(1)
