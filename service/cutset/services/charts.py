"""Turns a declared chart and its table into series that are ready to draw."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from cutset.analyses.outcome import NEGLIGIBLE
from cutset.analyses.presentation import Chart, ChartKind
from cutset.services.labels import ShownColumn


@dataclass(frozen=True)
class Series:
    """One curve, or one set of bars, in the units of its chart's axes."""

    name: str
    x: list[float]
    """Rising. For bars, the positions of the chart's categories, from 0."""
    y: list[float]
    low: list[float | None] | None = None
    """The lower ends of its interval, if it has one."""
    high: list[float | None] | None = None


@dataclass(frozen=True)
class DrawnChart:
    """A chart with its values. The labels include the units."""

    title: str
    kind: ChartKind
    x_label: str
    y_label: str
    categories: list[str]
    """The names of the bars; empty for lines."""
    series: list[Series]


def drawn_charts(chart: Chart, rows: pd.DataFrame, shown: Sequence[ShownColumn]) -> list[DrawnChart]:
    """Return what a declared chart becomes: nothing without values, and several if it is drawn for each group."""
    columns = {column.name: column for column in shown}
    rows = rows[rows[chart.x].notna()]
    for name, value in chart.where.items():
        rows = rows[rows[name].isin([value])]
    charts = [
        _drawn(chart, chart.title.replace("{}", name), group, columns)
        for name, group in _groups(chart, chart.each, rows, columns)
    ]
    # One point is no curve, and nor is a line along the axis, such as that of fires where there are none.
    least = 2 if chart.kind == ChartKind.LINES else 1
    return [drawn for drawn in charts if any(len(one.x) >= least and any(one.y) for one in drawn.series)]


def _name(chart: Chart, column: ShownColumn, value: Any) -> str:
    return chart.names.get(value) or column.worded(value)


def _groups(
    chart: Chart, by: str | None, rows: pd.DataFrame, columns: Mapping[str, ShownColumn]
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the rows of each value of a column with its name, or all rows without one."""
    if by is None:
        yield "", rows
        return
    for value, group in rows.groupby(by, sort=False):
        yield _name(chart, columns[by], value), group


def _drawn(chart: Chart, title: str, rows: pd.DataFrame, columns: Mapping[str, ShownColumn]) -> DrawnChart:
    measures = list(chart.y)
    if chart.is_ranking:
        telling = next((name for name in measures if (rows[name].astype(float) > NEGLIGIBLE).any()), measures[0])
        measures = [telling]
        rows = rows.groupby(chart.x, sort=False)[measures].sum().reset_index()
        rows = rows[rows[telling].astype(float) > NEGLIGIBLE].sort_values(telling, ascending=False, kind="stable")
    rows = rows.iloc[: chart.top]

    across = columns[chart.x]
    if chart.kind == ChartKind.BARS:
        positions, values = pd.factorize(rows[chart.x])
        categories = [_name(chart, across, value) for value in values.tolist()]
        rows = rows.assign(_position=positions)
    else:
        categories = []
        rows = rows.assign(_position=across.converted(rows[chart.x].astype(float)))

    series = []
    for measure in measures:
        label = columns[measure].label
        for name, group in _groups(chart, chart.by, rows, columns):
            if name and len(measures) > 1:
                name = f"{label}, {name}"
            series.append(_series(name or label, group, measure, columns))
    up = columns[measures[0]]
    return DrawnChart(
        title=title,
        kind=chart.kind,
        x_label=across.label if categories else across.heading,
        y_label=up.unit.heading(chart.y_label or up.label),
        categories=categories,
        series=[one for one in series if one.x],
    )


def _series(name: str, rows: pd.DataFrame, measure: str, columns: Mapping[str, ShownColumn]) -> Series:
    rows = rows[rows[measure].astype(float).abs() < float("inf")].sort_values("_position", kind="stable")

    def values(column: str) -> list[Any]:
        return columns[measure].plain_values(rows[column].astype(float))

    ends = [f"{measure}_low", f"{measure}_high"]
    has_interval = all(end in rows and rows[end].notna().any() for end in ends)
    interval = [values(end) for end in ends] if has_interval else []
    return Series(name[:1].upper() + name[1:], rows["_position"].astype(float).tolist(), values(measure), *interval)
