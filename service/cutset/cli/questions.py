"""`cutset cypher`: the library of analysts' questions."""

from typing import Annotated

import typer

from cutset.cli.common import AsJson, database
from cutset.cli.output import console, print_json, print_table
from cutset.store import library
from cutset.store.networks import list_networks
from cutset_loaders.errors import InputError


def cypher(
    name: Annotated[str | None, typer.Argument(help="A question; leave it out to list them.")] = None,
    network: Annotated[str | None, typer.Argument(help="Needed if there are several networks.")] = None,
    param: Annotated[list[str] | None, typer.Option(help="A parameter, as NAME=VALUE.")] = None,
    show: Annotated[bool, typer.Option("--show", help="Print the Cypher instead of running it.")] = False,
    as_json: AsJson = False,
) -> None:
    """Ask one of the questions in the Cypher library."""
    if name is None:
        for question in library.questions():
            console.print(f"{question.name}\n    {question.title}")
        return
    question = library.find_question(name)
    if show:
        print(question.text, end="")
        return
    if bad := [text for text in param or () if "=" not in text]:
        raise InputError(f"--param takes NAME=VALUE, not {bad[0]!r}")
    with database() as db:
        names = [network] if network else [info.name for info in list_networks(db)]
        if len(names) != 1:
            raise InputError(f"name a network: cutset cypher {name} NETWORK (loaded: {', '.join(names) or 'none'})")
        rows = library.ask(db, question, names[0], dict(text.split("=", 1) for text in param or ()))
    if as_json:
        print_json(rows)
    else:
        print_table(rows, question.title)
