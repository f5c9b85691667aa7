"""The help of every command, which `make generate` writes out so that showing it imports no command."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import typer

from cutset.cli.commands import COMMANDS, application

_PAGES = Path(__file__).with_name("help.txt")
_PROMPT = "\n$ cutset "
_WIDTH = 78


def stored_page(arguments: Sequence[str]) -> str | None:
    """Return the help that these arguments ask for, or None if they are more than a command's name and --help."""
    if "--help" not in arguments:
        return None
    wanted = " ".join(arguments[: arguments.index("--help") + 1])
    for entry in _PAGES.read_text(encoding="utf-8").split(_PROMPT):
        heading, _, page = entry.partition("\n")
        if heading == wanted:
            return page
    return None


def all_pages() -> str:
    """Return the text of `help.txt`, made from the commands themselves."""
    root = typer.main.get_command(application(COMMANDS))
    context = root.context_class(root, info_name="cutset", terminal_width=_WIDTH)
    return "\n".join(["`make generate` writes this file from the code.", *_pages(context)])


def _pages(context: Any) -> Iterator[str]:
    words = [*context.command_path.split()[1:], "--help"]
    yield f"{_PROMPT}{' '.join(words)}\n{context.get_help()}"
    for name, command in getattr(context.command, "commands", {}).items():
        yield from _pages(command.context_class(command, info_name=name, parent=context))
