"""Builds GraphQL types and arguments from columns and parameter classes."""

import enum
import inspect
import keyword
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import asdict, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Union, cast, get_args, get_origin

import strawberry
from pydantic import BaseModel

from cutset_loaders.columns import Column, camel_case


def pascal_case(name: str) -> str:
    """Return a name such as pipe-closure as PipeClosure."""
    return name.replace("-", "_").title().replace("_", "")


def argument(description: str) -> Any:
    """Return the annotation that describes an argument."""
    return strawberry.argument(description=description)


def described(description: str, **options: Any) -> Any:
    """Return a field with a description."""
    return strawberry.field(description=description, **options)


def resolved(description: str, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Return a decorator that makes a method a field with this description."""
    return lambda resolver: described(description, resolver=resolver, **options)


def column_field(column: Column, get: Callable[[Any], Any], *, required: bool = False) -> Any:
    """Return the field for a column, whose value `get` takes from the parent object."""

    def resolve(root: Any) -> Any:
        return get(root)

    kind = column.type if required else column.type | None
    return described(column.description, resolver=resolve, graphql_type=kind, name=camel_case(column.name))


def object_type(name: str, description: str, fields: Mapping[str, Any]) -> Any:
    """Return a GraphQL type with these fields."""
    return strawberry.type(type(name, (), dict(fields)), description=description)


def row_type(name: str, description: str, columns: Iterable[Column]) -> Any:
    """Return a GraphQL type whose values are dicts keyed by column name."""

    def getter(key: str) -> Callable[[Any], Any]:
        return lambda row: row.get(key)

    return object_type(name, description, {c.name: column_field(c, getter(c.name)) for c in columns})


def input_type(
    name: str, description: str, fields: Mapping[str, tuple[Any, str]], required: Collection[str] = ()
) -> Any:
    """Return a GraphQL input, from each field's type and description."""
    namespace = {}
    annotations = {}
    for field, (kind, text) in fields.items():
        attribute = f"{field}_" if keyword.iskeyword(field) else field
        if field in required:
            namespace[attribute] = described(text, name=camel_case(field))
            annotations[attribute] = kind
        else:
            namespace[attribute] = described(text, name=camel_case(field), default=None)
            annotations[attribute] = kind | None
    return strawberry.input(type(name, (), namespace | {"__annotations__": annotations}), description=description)


def model_input(model: type[BaseModel]) -> Any:
    """Return the GraphQL input for a pydantic model."""
    fields = {name: (field.annotation, field.description or "") for name, field in model.model_fields.items()}
    required = [name for name, field in model.model_fields.items() if field.is_required()]
    return input_type(model.__name__, model.__doc__ or "", fields, required)


def with_parameters(resolver: Callable[..., Any], parameters: type[BaseModel]) -> Callable[..., Any]:
    """Return the resolver with its `**values` turned into one argument for each parameter."""
    signature = inspect.signature(resolver)
    fixed = [p for p in signature.parameters.values() if p.kind != p.VAR_KEYWORD]
    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None if isinstance(field.default, tuple) else field.default,
            annotation=Annotated[argument_type(cast(Any, field.annotation)) | None, argument(field.description or "")],
        )
        for name, field in parameters.model_fields.items()
    ]
    resolver.__signature__ = signature.replace(parameters=[*fixed, *added])  # type: ignore[attr-defined]
    return resolver


def plain_values(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments with the input objects in their lists as dicts."""

    def plain(item: Any) -> Any:
        return asdict(item) if is_dataclass(item) and not isinstance(item, type) else item

    return {name: list(map(plain, value)) if isinstance(value, list) else value for name, value in values.items()}


@cache
def argument_type(annotation: Any) -> Any:
    """Return the GraphQL type for a parameter's annotation. An enum or a model is registered once."""
    if get_origin(annotation) in (UnionType, Union):
        return argument_type(next(part for part in get_args(annotation) if part is not NoneType))
    if get_origin(annotation) is Annotated:
        return get_args(annotation)[0]
    if get_origin(annotation) is tuple:
        return list[argument_type(get_args(annotation)[0])]  # type: ignore[misc]
    if issubclass(annotation, enum.Enum):
        return strawberry.enum(annotation, description=annotation.__doc__)
    return model_input(annotation) if issubclass(annotation, BaseModel) else annotation
