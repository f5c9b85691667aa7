"""`cutset backup`, `restore` and `prune`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from cutset.cli.common import database
from cutset.cli.output import console, saving
from cutset.settings import Settings
from cutset.store import backup as backups
from cutset.store import upkeep
from cutset.store.backup import back_up
from cutset.store.connect import connect


def backup(file: Annotated[Path, typer.Argument(help="A zip file to write.")]) -> None:
    """Save all that the database holds, as it is: older data is not migrated first."""
    with closing(connect(Settings.from_environment())) as db, saving(file) as partial:
        made = back_up(db, partial)
    console.print(f"Wrote {file}: format {made.format}, {made.nodes:,} nodes and {made.relationships:,} relationships.")


def restore(
    file: Annotated[Path, typer.Argument(help="A file from `cutset backup`.")],
    replace: Annotated[bool, typer.Option("--replace", help="Delete all that the database holds first.")] = False,
    with_access: Annotated[
        bool,
        typer.Option("--with-access", help="Take the backup's tokens and webhooks too, even those since revoked."),
    ] = False,
) -> None:
    """Bring a backup back, and migrate it if it is of an older format. Stop servers and workers first."""
    with closing(connect(Settings.from_environment())) as db:
        made, access = backups.restore(db, file, replace=replace, with_access=with_access)
    console.print(
        f"Restored the backup of {made.made_at}: {made.nodes:,} nodes and {made.relationships:,} relationships."
    )
    for line in access:
        console.print(line)


def prune(
    older_than_days: Annotated[float, typer.Option(min=0, max=36_500, help="Delete the runs that ended longer ago.")],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Count what would be deleted, and delete nothing.")
    ] = False,
    changes: Annotated[bool, typer.Option("--changes", help="Also delete that part of the change feed.")] = False,
) -> None:
    """Delete old runs. Each network keeps its latest result of each analysis."""
    verb = "Would delete" if dry_run else "Deleted"
    with database() as db:
        counts = upkeep.prune_runs(db, older_than_days, dry_run=dry_run)
        listed = "".join(f"\n  {network}: {count:,}" for network, count in counts.items())
        console.print(f"{verb} {counts.total():,} runs.{listed}")
        if changes:
            console.print(f"{verb} {upkeep.prune_changes(db, older_than_days, dry_run=dry_run):,} changes.")
