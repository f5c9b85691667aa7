"""What several commands share."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, get_args, get_origin

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from cutset.settings import Settings
from cutset.store.connect import open_database
from cutset.store.database import Database
from cutset.units import UnitSystem

NetworkName = Annotated[str, typer.Argument(metavar="NETWORK", help="The network's name.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the whole answer as JSON.")]
TwoWayLinks = Annotated[
    bool, typer.Option("--two-way-links", help="Let water pass pumps, check valves and pressure valves both ways.")
]
Units = Annotated[
    UnitSystem, typer.Option(help="The units to print figures in. Options, files and JSON are always metric.")
]
Top = Annotated[int, typer.Option(min=0, help="How many rows to print.")]


@contextmanager
def database() -> Iterator[Database]:
    """Open the database that the environment names, starting the embedded one if need be."""
    with closing(open_database(Settings.from_environment())) as db:
        yield db


def with_options(command: Callable[..., None], parameters: type[BaseModel]) -> Callable[..., None]:
    """Return the command with its `**values` turned into one option for each field of `parameters`."""
    signature = inspect.signature(command)
    fixed = [parameter for parameter in signature.parameters.values() if parameter.kind != parameter.VAR_KEYWORD]
    added = [_option(name, field) for name, field in parameters.model_fields.items()]
    command.__signature__ = signature.replace(parameters=fixed + added)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in fixed + added}
    return command


def _option(name: str, field: FieldInfo) -> inspect.Parameter:
    default = field.default
    if field.is_required():
        default = inspect.Parameter.empty
    elif isinstance(default, tuple):
        default = None
    annotation = Annotated[_option_type(field.annotation) | None, typer.Option(help=field.description)]  # type: ignore[valid-type]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _option_type(annotation: Any) -> Any:
    if isinstance(annotation, UnionType):
        return next(part for part in get_args(annotation) if part is not NoneType)
    # A repeated option arrives as text, which the parameter's own validator parses.
    return list[str] if get_origin(annotation) is tuple else annotation


Within = Annotated[Path | None, typer.Option(help="A flood or a landslide: polygons, or a raster such as of depths.")]
Threshold = Annotated[float | None, typer.Option(help="The value above which a raster's cells count. Default: 0.")]
WithinCrs = Annotated[str | None, typer.Option(help="The CRS of --within, if its file states none.")]
