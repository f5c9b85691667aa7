"""`cutset changes`: the change feed."""

from dataclasses import asdict
from typing import Annotated

import typer

from cutset.cli.common import AsJson, database
from cutset.cli.output import console, print_json, print_table
from cutset.store import events
from cutset_loaders.errors import some

_LONGEST_DETAIL = 70


def changes(
    network: Annotated[str | None, typer.Argument(help="A network's name. Default: all networks.")] = None,
    after: Annotated[str | None, typer.Option(help="The cursor that the last call printed.")] = None,
    first: Annotated[int, typer.Option(min=1, max=100_000, help="How many changes to print.")] = 100,
    as_json: AsJson = False,
) -> None:
    """List what changed, and who changed it."""
    with database() as db:
        found = events.after(db, events.parse_cursor(after), first, network=network, with_access=True)
    if as_json:
        print_json(asdict(found))
        return
    print_table([_row(event) for event in found.items])
    console.print(f"{'More follow' if found.has_more else 'Next time'}: --after {found.cursor}")


def _row(event: events.Event) -> dict[str, object]:
    details = [f"{name} {value}" for name, value in event.detail.items() if value is not None]
    return {
        "cursor": event.number,
        "at": f"{event.at:%Y-%m-%d %H:%M:%S} UTC",
        "by": event.by,
        "type": event.type,
        "network": event.network,
        "detail": some(details)[:_LONGEST_DETAIL],
    }
