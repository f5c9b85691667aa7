"""What several commands share."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from types import NoneType, UnionType
from typing import TYPE_CHECKING, Annotated, Any, get_args, get_origin

import typer

from cutset.settings import Settings

if TYPE_CHECKING:
    from pydantic import BaseModel

    from cutset.store.database import Database

NetworkName = Annotated[str, typer.Argument(metavar="NETWORK", help="The network's name.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
TwoWayLinks = Annotated[
    bool, typer.Option("--two-way-links", help="Let water pass pumps, check valves and pressure valves both ways.")
]
Top = Annotated[int, typer.Option(min=0, help="How many rows to print.")]


def command_group(description: str) -> typer.Typer:
    group = typer.Typer(
        no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    group.callback(help=description)(lambda: None)
    return group


@contextmanager
def database() -> "Iterator[Database]":
    from cutset.store.connect import open_database

    with closing(open_database(Settings.from_environment())) as db:
        yield db


def with_options(command: Callable[..., None], parameters: "type[BaseModel]") -> Callable[..., None]:
    """Turns a command's `**values` into one option for each parameter."""
    signature = inspect.signature(command)
    fixed = [p for p in signature.parameters.values() if p.kind != p.VAR_KEYWORD]
    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=inspect.Parameter.empty
            if field.is_required()
            else None
            if isinstance(field.default, tuple)
            else field.default,
            annotation=Annotated[_option_type(field.annotation) | None, typer.Option(help=field.description)],
        )
        for name, field in parameters.model_fields.items()
    ]
    command.__signature__ = signature.replace(parameters=[*fixed, *added])  # type: ignore[attr-defined]
    command.__annotations__ = {p.name: p.annotation for p in (*fixed, *added)}
    return command


def _option_type(annotation: Any) -> Any:
    if isinstance(annotation, UnionType):
        return next(part for part in get_args(annotation) if part is not NoneType)
    # A repeated option arrives as text, which the parameter's own validator parses.
    return list[str] if get_origin(annotation) is tuple else annotation
