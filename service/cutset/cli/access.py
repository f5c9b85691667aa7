"""`cutset token` and `cutset webhook`. Neither has a form in the API, so a token cannot widen its own reach."""

from typing import Annotated

import typer

from cutset.cli.commands import command_group
from cutset.cli.common import database
from cutset.cli.output import console, errors, print_table
from cutset.store import tokens, webhooks
from cutset_loaders.errors import InputError, some

token = command_group("Make and revoke access tokens. From the first one on, the API answers nobody without one.")
webhook = command_group("Have the change feed sent to an address, by `cutset serve` or any worker.")
_TokenName = Annotated[str, typer.Argument(help="The person or system that it is for; changes are logged under it.")]


@token.command()
def create(
    name: _TokenName,
    role: Annotated[str, typer.Option(help="What it may do: read, analyse or admin.")] = "read",
    personal_data: Annotated[
        bool, typer.Option("--personal-data", help="Let it see customers' names and contacts, as an admin can.")
    ] = False,
    report_valves: Annotated[
        bool, typer.Option("--report-valves", help="Let it record a valve as broken and undo that, as an admin can.")
    ] = False,
) -> None:
    """Make a token, and print it this once."""
    if role not in list(tokens.Role):
        raise InputError(f"--role must be one of {some(tokens.Role)}, not {role!r}")
    with database() as db:
        print(tokens.create(db, name, tokens.Role(role), personal_data=personal_data, report_valves=report_valves))
    errors.print(f"That is the {role} token of {name}. Only its hash is stored, so keep it now.")


@token.command("list")
def list_tokens() -> None:
    """List the tokens."""
    with database() as db:
        print_table(
            [
                {
                    "name": one.name,
                    "role": one.role,
                    "made": f"{one.created_at:%Y-%m-%d}",
                    "revoked": one.hash is None,
                    "personal_data": one.personal_data,
                    "report_valves": one.report_valves,
                }
                for one in tokens.listed(db)
            ]
        )


@token.command()
def revoke(name: _TokenName) -> None:
    """Revoke a token. Running servers refuse it within a second."""
    with database() as db:
        tokens.revoke(db, name)
    console.print(f"Revoked the token of {name}.")


@webhook.command()
def add(
    url: Annotated[str, typer.Argument(help="An http or https address that takes POST requests.")],
    network: Annotated[str | None, typer.Option(help="Only the changes of this network.")] = None,
) -> None:
    """Add a webhook, and print the secret that its messages are signed with."""
    with database() as db:
        added = webhooks.add(db, url, network)
    print(added.secret)
    errors.print(f"That is the secret of webhook {added.id}, which gets every change from now on.")


@webhook.command("list")
def list_webhooks() -> None:
    """List the webhooks, and how their deliveries stand."""
    with database() as db:
        shown = ("id", "url", "network", "delivered", "failures", "last_error")
        print_table([{name: getattr(hook, name) for name in shown} for hook in webhooks.listed(db)])


@webhook.command()
def remove(
    webhook_id: Annotated[str, typer.Argument(metavar="ID", help="The id that `cutset webhook list` shows.")],
) -> None:
    """Remove a webhook."""
    with database() as db:
        webhooks.remove(db, webhook_id)
    console.print(f"Removed webhook {webhook_id}.")
