"""The analyses' declarations, for clients that build forms and tables from them."""

from enum import Enum
from typing import Any, get_args, get_origin

import strawberry
from pydantic import BaseModel
from pydantic.fields import FieldInfo
from strawberry.scalars import JSON

from cutset.analyses.catalogue import ANALYSES
from cutset.analyses.declaration import Analysis, file_parameters
from cutset.analyses.presentation import CHOICE_LABELS, column_unit, label_of, parameter_label, words_of
from cutset.api.findings import Unit, Units
from cutset.api.generate import described, resolved
from cutset.units import UnitSystem, unit_of
from cutset_loaders.columns import Column, camel_case

_TYPE_NAMES: dict[Any, str] = {bool: "boolean", int: "integer", float: "number"}


@strawberry.type(description="A column of a table, or a figure of a summary.")
class ColumnDeclaration:
    declared: strawberry.Private[Column]
    name: str = described("Its name.")
    label: str = described("Its name in words, without the unit.")
    is_diagnostic: bool = described("Whether it tells of the solver rather than of the network.")
    type: str = described("One of boolean, integer, number and text.")
    description: str = described("What it means.")

    @classmethod
    def of(cls, column: Column) -> "ColumnDeclaration":
        """Return the declaration of a column."""
        return cls(
            declared=column,
            name=camel_case(column.name),
            label=label_of(column),
            is_diagnostic=column.is_diagnostic,
            type=_TYPE_NAMES.get(column.type, "text"),
            description=column.description,
        )

    @resolved("The unit to show it in. `Run.columns` knows the few whose unit depends on the run.")
    def unit(self, units: Units = UnitSystem.METRIC) -> Unit:
        return Unit.of(column_unit(self.declared, units))


@strawberry.type(description="A table of an analysis's result.")
class TableDeclaration:
    name: str = described("Its name.")
    label: str = described("Its name in words.")
    description: str = described("What its rows are.")
    space: str | None = described("What the ids in its first column are: node, link, valve, segment or road.")
    columns: list[ColumnDeclaration] = described("Its columns.")


@strawberry.type(description="A parameter of an analysis.")
class ParameterDeclaration:
    name: str = described("Its name.")
    label: str = described("Its name in words, without the unit.")
    is_common: bool = described("Whether it is one of the few that most users set.")
    type: str = described("One of boolean, integer, number, text, choice and file.")
    is_list: bool = described("Whether it takes several values.")
    choices: list[str] = described("The values of a choice.")
    choice_labels: list[str] = described("Words for each of those values.")
    default: JSON | None = described("Its value if none is given.")
    least: float | None = described("The lower bound of its values, if it has one.")
    most: float | None = described("The upper bound of its values, if it has one.")
    description: str = described("What it means.")

    @resolved("The unit to ask for it in. Divide by the factor before sending it, since parameters are metric.")
    def unit(self, units: Units = UnitSystem.METRIC) -> Unit:
        return Unit.of(unit_of(self.name, units))


@strawberry.type(description="An analysis, as it declares itself.")
class AnalysisDeclaration:
    name: str = described("Its name.")
    title: str = described("Its name for people.")
    question: str = described("The question that it answers.")
    topic: str = described("The broad question that it shares with other analyses.")
    description: str = described("What it works out.")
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


def _parameter(name: str, field: FieldInfo, *, is_file: bool, is_common: bool) -> ParameterDeclaration:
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
        label=parameter_label(name, field),
        is_common=is_common,
        type=type_name,
        is_list=get_origin(field.annotation) is tuple,
        choices=choices,
        choice_labels=[CHOICE_LABELS.get(choice) or words_of(choice) for choice in choices],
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
        title=analysis.title or words_of(analysis.name),
        question=analysis.question,
        topic=analysis.topic.value,
        description=analysis.description,
        kinds=list(analysis.kinds),
        makes_plan=analysis.plan is not None,
        parameters=[
            _parameter(name, fields[name], is_file=name in files, is_common=name in analysis.common)
            for name in _own_first(analysis.parameters)
        ],
        tables=[
            TableDeclaration(
                name=camel_case(table.name),
                label=table.label or words_of(table.name),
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
