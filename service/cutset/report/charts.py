"""Draws a chart for print: every series differs in its line or its hatching as well as in its colour."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator

from cutset.analyses.presentation import ChartKind
from cutset.report import pictures
from cutset.report.words import number, printable, shortened
from cutset.services.charts import DrawnChart, Series

_COLOURS = (pictures.BLUE, pictures.ORANGE, "#0b7260", "#6142a0", "#9b1c5c", "#b08500", pictures.MUTED)
_DASHES = ("-", "--", "-.", ":")
_MARKERS = ("o", "s", "^", "D", "v")
_HATCHES = ("", "////", "....", "xxxx")
_MOST_MARKED = 15
_MOST_POINTS = 1200
_MOST_SERIES = 12
_MOST_BARS = 30
_LONGEST_CATEGORY = 20
_LONGEST_NAME = 48
_LETTER_MM = 1.6
_LEGEND_ROW_MM = 4.2
_BAR_MM = 4.2
_YEARS = (1800, 2200)


@dataclass(frozen=True)
class Picture:
    """A chart as the template shows it."""

    title: str
    address: str
    description: str
    """For those who cannot see it."""
    note: str


def draw_chart(chart: DrawnChart, width_mm: float, height_mm: float, colours: Sequence[str] = _COLOURS) -> Picture:
    """Return the picture of a chart. It grows taller to make room for its legend and its bars."""
    chart = _with_years_along(chart)
    series = chart.series[:_MOST_SERIES]
    letters = int(width_mm / _LETTER_MM)
    names = [shortened(printable(one.name), _LONGEST_NAME) for one in series]
    legend_columns = max(letters // (max(map(len, names)) + 7), 1)
    if chart.kind == ChartKind.BARS:
        bars = min(len(chart.categories), _MOST_BARS)
        height_mm = 16 + _BAR_MM * max(bars * (1 + 0.6 * (len(series) - 1)), 4)
    if len(series) > 1:
        height_mm += _LEGEND_ROW_MM * np.ceil(len(series) / legend_columns)

    with pictures.figure(width_mm, height_mm) as figure:
        figure.set_layout_engine("constrained")
        axes = figure.add_subplot()
        handles: list[Any]
        if chart.kind == ChartKind.BARS:
            _bars(axes, chart.categories[:_MOST_BARS], series, colours)
            axes.set_xlabel(_wrapped(chart.y_label, letters * 2 // 3))
            handles = [bars for bars in axes.containers if bars.get_label() == "bars"]
        else:
            _lines(axes, series, colours)
            axes.set_xlabel(_wrapped(chart.x_label, letters - 8))
            axes.set_ylabel(_wrapped(chart.y_label, 24))
            handles = list(axes.lines)
        if len(series) > 1:
            figure.legend(handles, names, loc="outside lower center", ncols=legend_columns, columnspacing=1.2)
        address = pictures.as_svg(figure)
    description = f"{chart.title}: {chart.y_label} by {chart.x_label}, for {', '.join(names)}."
    return Picture(chart.title, address, description, _note(chart))


def _with_years_along(chart: DrawnChart) -> DrawnChart:
    """Return bars for many years as a line, since a stack of them would be cut short. Other charts stay as they are."""
    years = [int(name) for name in chart.categories if name.isdecimal() and _YEARS[0] <= int(name) <= _YEARS[1]]
    if chart.x_label != "Year" or len(years) < max(len(chart.categories), _MOST_MARKED):
        return chart
    series = [replace(one, x=[years[int(at)] for at in one.x]) for one in chart.series]
    return replace(chart, kind=ChartKind.LINES, categories=[], series=series)


def _wrapped(label: str, letters: int) -> str:
    """Return an axis's label in lines of this length, with no break inside the brackets of its unit."""
    words, bracket, unit = label.partition("(")
    whole = words + bracket + unit.replace(" ", "\N{NO-BREAK SPACE}")
    return textwrap.fill(whole, letters, break_long_words=False, break_on_hyphens=False)


def _note(chart: DrawnChart) -> str:
    notes = []
    if any(one.low for one in chart.series):
        shown_as = "whiskers" if chart.kind == ChartKind.BARS else "bands"
        notes.append(f"The {shown_as} show how uncertain the figures are.")
    if len(chart.series) > _MOST_SERIES:
        notes.append(f"The first {_MOST_SERIES} of {len(chart.series):,} series are shown.")
    if len(chart.categories) > _MOST_BARS:
        notes.append(f"The first {_MOST_BARS} of {len(chart.categories):,} bars are shown.")
    return " ".join(notes)


def _lines(axes: Axes, series: list[Series], colours: Sequence[str]) -> None:
    for one, colour, dashes, marker in zip(series, cycle(colours), cycle(_DASHES), cycle(_MARKERS)):
        kept = _telling_points(np.array(one.y))
        x = np.array(one.x)[kept]
        axes.plot(
            x,
            np.array(one.y)[kept],
            color=colour,
            linestyle=dashes if len(x) > 1 else "none",
            marker=marker if len(x) <= _MOST_MARKED else None,
            markersize=3.2 if len(x) > 1 else 5.5,
            clip_on=False,
        )
        if one.low and one.high:
            low, high = np.array([one.low, one.high], dtype=float)[:, kept]
            axes.fill_between(x, low, high, color=colour, alpha=0.15, linewidth=0)
    if axes.dataLim.y0 >= 0:
        axes.set_ylim(0, 1.06 * axes.dataLim.y1 or 1)
    if axes.dataLim.x0 == 0:
        axes.set_xlim(left=0)
    axes.grid(axis="y")
    across = [value for one in series for value in one.x]
    _number_ticks(axes.xaxis, across, 4, are_years=all(_YEARS[0] <= value <= _YEARS[1] for value in across))
    _number_ticks(axes.yaxis, [value for one in series for value in one.y], 5)


def _telling_points(y: np.ndarray) -> np.ndarray:
    """Return the rows to draw: all of a short series, and the lowest and highest of each stretch of a long one."""
    if len(y) <= _MOST_POINTS:
        return np.arange(len(y))
    stretches = np.array_split(np.arange(len(y)), _MOST_POINTS // 2)
    extremes = [rows[[y[rows].argmin(), y[rows].argmax()]] for rows in stretches]
    return np.unique(np.concatenate([[0, len(y) - 1], *extremes]))


def _bars(axes: Axes, categories: list[str], series: list[Series], colours: Sequence[str]) -> None:
    thickness = 0.72 / len(series)
    for order, (one, colour, hatch) in enumerate(zip(series, cycle(colours), cycle(_HATCHES))):
        is_shown = np.array(one.x) < len(categories)
        places = np.array(one.x)[is_shown] + (order - (len(series) - 1) / 2) * thickness
        values = np.array(one.y)[is_shown]
        axes.barh(places, values, thickness, color=colour, hatch=hatch, edgecolor="white", linewidth=0, label="bars")
        if one.low and one.high:
            low, high = np.array([one.low, one.high], dtype=float)[:, is_shown]
            axes.hlines(places, low, high, color=pictures.INK, linewidth=0.8)
    axes.set_yticks(range(len(categories)), [shortened(printable(name), _LONGEST_CATEGORY) for name in categories])
    axes.set_ylim(len(categories) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0, labelcolor=pictures.INK)
    axes.grid(axis="x")
    _number_ticks(axes.xaxis, [value for one in series for value in one.y], 3)


def _number_ticks(axis: Axis, values: list[float], most_steps: int, *, are_years: bool = False) -> None:
    """Give an axis a few round ticks, written out in full, and whole if all its values are."""
    are_whole = all(float(value).is_integer() for value in values)
    axis.set_major_locator(MaxNLocator(most_steps + 1, steps=[1, 2, 5, 10], integer=are_whole))
    if are_years:
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.0f}"))
    else:
        in_millions = max(map(abs, values), default=0) >= 1e6
        axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value, in_millions)))


def _tick(value: float, in_millions: bool) -> str:
    if in_millions and value:
        return f"{value / 1e6:,.6g}M"
    return f"{value:,.10g}" if abs(value) >= 1e-4 else number(value)
