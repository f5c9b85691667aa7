"""A run's finding, figures, charts and map, and the units that they can be shown in."""

import asyncio
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

import strawberry
from strawberry.scalars import JSON

from cutset import units as unit_rules
from cutset.analyses.catalogue import find_table
from cutset.analyses.presentation import ChartKind, MapStyle
from cutset.api.context import Info
from cutset.api.generate import argument, described
from cutset.services import charts, findings, labels
from cutset.services.findings import Findings
from cutset.store.runs import Status
from cutset.units import UnitSystem
from cutset_loaders.columns import camel_case

T = TypeVar("T")

strawberry.enum(UnitSystem, description="The units in which figures are shown. Stored values are always metric.")
strawberry.enum(ChartKind, description="How a chart is drawn.")
strawberry.enum(
    MapStyle,
    description="How a result is drawn: coloured by size, with a colour for each value, or as a short list of marks.",
)
Units = Annotated[UnitSystem, argument("The units to show figures in.")]


@strawberry.type(description="The unit in which to show a value.")
class Unit:
    symbol: str = described("Its symbol, such as L/s, psi or %; empty for a plain number.")
    factor: float = described("What a stored value is multiplied by to be in this unit.")

    @classmethod
    def of(cls, unit: unit_rules.Unit) -> "Unit":
        """Return the GraphQL object for a unit."""
        return cls(symbol=unit.symbol, factor=unit.factor)


@strawberry.type(description="The units of every field whose name matches a pattern.")
class UnitRule:
    pattern: str = described("A regular expression, to be searched for in a field's name.")
    metric: Unit = described("The unit in which its values are stored.")
    us: Unit = described("The US customary unit.")


def all_unit_rules() -> list[UnitRule]:
    """Return the rules that give a field's unit from its name."""
    return [
        UnitRule(pattern=rule.pattern, metric=Unit(symbol=rule.metric, factor=1), us=Unit.of(rule.us))
        for rule in unit_rules.RULES
    ]


UNITS = described("The unit of any field, from its name: the first rule that matches holds.", resolver=all_unit_rules)


@strawberry.type(description="A column of a run's table, as people see it.")
class RunColumn:
    name: str = described("Its name.")
    label: str = described("Its name in words, without the unit.")
    heading: str = described("Its label with the unit.")
    unit: Unit = described("The unit to show it in. A table's rows stay as they are stored.")
    description: str = described("What it means.")
    is_diagnostic: bool = described("Whether it tells of the solver rather than of the network.")

    @classmethod
    def of(cls, column: labels.ShownColumn) -> "RunColumn":
        """Return the GraphQL object for a column."""
        return cls(
            name=camel_case(column.name),
            label=column.label,
            heading=column.heading,
            unit=Unit.of(column.unit),
            description=column.description,
            is_diagnostic=column.is_diagnostic,
        )


@strawberry.type(description="A figure of a run's summary, as people see it.")
class RunFigure:
    name: str = described("Its name in the summary.")
    label: str = described("Its name in words.")
    text: str = described("Its value in words, with the unit.")
    description: str = described("What it means.")
    is_diagnostic: bool = described("Whether it tells of the solver rather than of the network.")

    @classmethod
    def of(cls, figure: findings.Figure) -> "RunFigure":
        """Return the GraphQL object for a figure."""
        column = figure.column
        return cls(
            name=camel_case(column.name),
            label=column.label,
            text=figure.text,
            description=column.description,
            is_diagnostic=column.is_diagnostic,
        )


@strawberry.type(description="One curve, or one set of bars, in the units of its chart's axes.")
class ChartSeries:
    name: str = described("Its name in the legend.")
    x: list[float] = described("Rising values; for bars, positions in the chart's categories, from 0.")
    y: list[float] = described("The value at each.")
    low: list[float | None] | None = described("The lower ends of its interval, if it has one.")
    high: list[float | None] | None = described("The upper ends.")


@strawberry.type(description="A chart of a run, ready to draw.")
class RunChart:
    title: str = described("What it shows.")
    kind: ChartKind = described("Whether it has lines or bars.")
    x_label: str = described("The label of its x axis, with the unit.")
    y_label: str = described("The label of its y axis, with the unit.")
    categories: list[str] = described("The names of its bars; empty for lines.")
    series: list[ChartSeries] = described("Its curves, or its sets of bars.")

    @classmethod
    def of(cls, chart: charts.DrawnChart) -> "RunChart":
        """Return the GraphQL object for a chart."""
        fields: dict[str, Any] = vars(chart) | {"series": [ChartSeries(**vars(series)) for series in chart.series]}
        return cls(**fields)


@strawberry.type(description="What a run shows on the map.")
class RunMap:
    title: str = described("The legend's title, with the unit.")
    style: MapStyle = described("How to draw it.")
    space: str = described("What the ids are: node, link, valve, hydrant, segment, intersection, road or place.")
    is_low_worse: bool = described("Whether the lowest values are the ones to worry about.")
    table: str = described("The table that it comes from.")
    id_column: str = described("The column of the ids.")
    column: str = described("The column of the values.")
    unit: Unit = described("The unit of `values`.")
    ids: JSON = described("A list of the assets' ids, in the table's order.")
    values: JSON = described("A list of their values, in the units asked for.")

    @classmethod
    def of(cls, view: findings.MapView) -> "RunMap":
        """Return the GraphQL object for a map."""
        return cls(
            title=view.title,
            style=view.style,
            space=view.space,
            is_low_worse=view.is_low_worse,
            table=camel_case(view.table),
            id_column=camel_case(view.id_column),
            column=camel_case(view.column.name),
            unit=Unit.of(view.column.unit),
            ids=JSON(view.ids),
            values=JSON(view.values),
        )


async def _told(root: Any, info: Info, units: UnitSystem, part: Callable[[Findings], T]) -> T | None:
    """Return one part of a run's findings, or None if it has no result."""
    if root.status != Status.SUCCEEDED:
        return None
    return await asyncio.to_thread(lambda: part(Findings.of(info.context.db, root.stored, units)))


async def run_finding(root: Any, info: Info, units: Units = UnitSystem.METRIC) -> str | None:
    """Return a run's answer in a few plain sentences."""
    return await _told(root, info, units, Findings.finding)


async def run_figures(root: Any, info: Info, units: Units = UnitSystem.METRIC) -> list[RunFigure]:
    """Return a run's summary with labels and units."""
    return [RunFigure.of(figure) for figure in await _told(root, info, units, Findings.figures) or ()]


async def run_columns(
    root: Any,
    info: Info,
    table: Annotated[str, argument("The table's name, as `analyses` lists it.")],
    units: Units = UnitSystem.METRIC,
) -> list[RunColumn]:
    """Return the labels and units of a table's columns."""
    name = find_table(root.analysis, table).name
    return [RunColumn.of(column) for column in await _told(root, info, units, lambda run: run.columns(name)) or ()]


async def run_charts(root: Any, info: Info, units: Units = UnitSystem.METRIC) -> list[RunChart]:
    """Return a run's charts."""
    return [RunChart.of(chart) for chart in await _told(root, info, units, Findings.charts) or ()]


async def run_map(root: Any, info: Info, units: Units = UnitSystem.METRIC) -> RunMap | None:
    """Return what a run shows on the map."""
    view = await _told(root, info, units, Findings.map)
    return RunMap.of(view) if view else None
