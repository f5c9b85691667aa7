"""The analyses' declarations, for clients that build forms and tables from them."""

from enum import Enum
from typing import Any, get_args, get_origin

import strawberry
from pydantic import BaseModel
from pydantic.fields import FieldInfo
from strawberry.scalars import JSON

from cutset.analyses.catalogue import ANALYSES
from cutset.analyses.declaration import Analysis, file_parameters
from cutset.api.generate import described
from cutset_loaders.columns import Column, camel_case

_TYPE_NAMES: dict[Any, str] = {bool: "boolean", int: "integer", float: "number"}


@strawberry.type(description="A column of a table, or a figure of a summary.")
class ColumnDeclaration:
    name: str = described("Its name.")
    type: str = described("One of boolean, integer, number and text.")
    description: str = described("What it means.")

    @classmethod
    def of(cls, column: Column) -> "ColumnDeclaration":
        """Return the declaration of a column."""
        return cls(
            name=camel_case(column.name), type=_TYPE_NAMES.get(column.type, "text"), description=column.description
        )


@strawberry.type(description="A table of an analysis's result.")
class TableDeclaration:
    name: str = described("Its name.")
    description: str = described("What its rows are.")
    space: str | None = described("What the ids in its first column are: node, link, valve, segment or road.")
    columns: list[ColumnDeclaration] = described("Its columns.")


@strawberry.type(description="A parameter of an analysis.")
class ParameterDeclaration:
    name: str = described("Its name.")
    type: str = described("One of boolean, integer, number, text, choice and file.")
    is_list: bool = described("Whether it takes several values.")
    choices: list[str] = described("The values of a choice.")
    default: JSON | None = described("Its value if none is given.")
    least: float | None = described("The lower bound of its values, if it has one.")
    most: float | None = described("The upper bound of its values, if it has one.")
    description: str = described("What it means.")


@strawberry.type(description="An analysis, as it declares itself.")
class AnalysisDeclaration:
    name: str = described("Its name.")
    description: str = described("What it answers.")
    kinds: list[str] = described("The kinds of network that it runs on.")
    makes_plan: bool = described("Whether `applyPlan` can carry its result out.")
    parameters: list[ParameterDeclaration] = described(
        "Its own parameters first, then those that it shares with other analyses."
    )
    tables: list[TableDeclaration] = described("The tables of its result.")
    summary: list[ColumnDeclaration] = described("Its headline figures.")


def _bound(field: FieldInfo, *names: str) -> float | None:
    for rule in field.metadata:
        for name in names:
            if hasattr(rule, name):
                return float(getattr(rule, name))
    return None


def _parameter(name: str, field: FieldInfo, is_file: bool) -> ParameterDeclaration:
    kind = field.annotation
    while get_args(kind):
        kind = get_args(kind)[0]
    choices = []
    type_name = _TYPE_NAMES.get(kind, "text")
    if is_file:
        type_name = "file"
    elif isinstance(kind, type) and issubclass(kind, Enum):
        type_name = "choice"
        choices = [str(choice.value) for choice in kind]
    return ParameterDeclaration(
        name=camel_case(name),
        type=type_name,
        is_list=get_origin(field.annotation) is tuple,
        choices=choices,
        default=None if field.default == () else field.default,
        least=_bound(field, "ge", "gt"),
        most=_bound(field, "le", "lt"),
        description=field.description or "",
    )


def _own_first(parameters: type[BaseModel]) -> list[str]:
    """Return the parameters' names, those of the class itself before those that it inherits."""
    declared = (name for base in parameters.__mro__ for name in vars(base).get("__annotations__", ()))
    return [name for name in dict.fromkeys([*declared, *parameters.model_fields]) if name in parameters.model_fields]


def _declaration(analysis: Analysis[Any]) -> AnalysisDeclaration:
    fields = analysis.parameters.model_fields
    files = file_parameters(analysis.parameters)
    return AnalysisDeclaration(
        name=analysis.name,
        description=analysis.description,
        kinds=list(analysis.kinds),
        makes_plan=analysis.plan is not None,
        parameters=[_parameter(name, fields[name], name in files) for name in _own_first(analysis.parameters)],
        tables=[
            TableDeclaration(
                name=camel_case(table.name),
                description=table.description,
                space=table.space,
                columns=list(map(ColumnDeclaration.of, table.columns)),
            )
            for table in analysis.tables
        ],
        summary=list(map(ColumnDeclaration.of, analysis.summary)),
    )


def analyses() -> list[AnalysisDeclaration]:
    """Return the declaration of every analysis."""
    return list(map(_declaration, ANALYSES))
