"""How an analysis presents its result: its topic, its labels, its charts and its map."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from pydantic.fields import FieldInfo

from cutset.units import PERCENT, Unit, UnitSystem, unit_of
from cutset_loaders.columns import Column

_UNIT_ENDING = re.compile(r"_(per_km_year|lps|mps|cm_s|kmh|m3|m2|mm|km|kw|m|h|s|g)$")
CHOICE_LABELS = {
    "web": "Supply-weighted betweenness (WEB)",
    "formula": "By age, or a pipe's own recorded rate",
    "forecast": "Learnt from the break history",
    "auto": "Whichever is faster",
    "batch": "Cutset's batched solver",
    "epanet": "EPANET",
    "uniform": "The same everywhere",
    "pga-map": "A map of acceleration (PGA)",
    "pgv-map": "A map of velocity (PGV)",
    "total": "Least volume over all intrusions",
    "worst": "Least volume in the worst intrusion",
    "total-and-worst": "Least sum of both",
    "fewest": "Fewest sensors for a limit",
    "physical": "The roads themselves",
    "p": "Places linked by a route (Space P)",
}
"""Words for the values of parameters that do not speak for themselves."""


class Topic(StrEnum):
    """The broad question that an analysis helps to answer."""

    OVERALL = "How resilient are we, and what do we fix first?"
    OUTAGES = "What is cut off when something fails?"
    SUPPLY = "Is the supply sufficient and safe?"
    PIPES = "Which pipes will break, and which should we renew?"
    VALVES = "Which valves matter, and where are more needed?"
    MAINS = "Which mains does the supply depend on?"
    HAZARDS = "What would a disaster do?"
    WEAK_ROADS = "Which roads should we reinforce?"
    TRAFFIC = "Where does the traffic go?"


class ChartKind(StrEnum):
    """How a chart is drawn."""

    LINES = "lines"
    BARS = "bars"


@dataclass(frozen=True)
class Chart:
    """A chart of one table. Columns without any value are left out, and so is a chart with nothing to show."""

    title: str
    table: str
    x: str
    """For bars, the column that names them."""
    y: tuple[str, ...]
    """A series for each. Columns of the same name with `_low` and `_high` give its interval."""
    kind: ChartKind = ChartKind.LINES
    y_label: str = ""
    """Without the unit. Default: the label of the first column."""
    by: str | None = None
    """One series for each value of this column."""
    each: str | None = None
    """One chart for each value of this column, whose name takes the place of {} in the title."""
    names: Mapping[str, str] = field(default_factory=dict)
    """Words for the values of `x`, `by` and `each`."""
    where: Mapping[str, object] = field(default_factory=dict)
    """The values that a row must have."""
    top: int | None = None
    """Only this many of the table's first rows."""
    is_ranking: bool = False
    """Whether the rows are ranked by the first column that is anywhere above 0, and only that column is drawn.

    Rows of the same name add up.
    """


def ranking(title: str, table: str, x: str, *columns: str) -> Chart:
    """Return a bar chart of the ten highest rows, by the first of these columns that is anywhere above 0."""
    return Chart(title, table, x, columns, ChartKind.BARS, top=10, is_ranking=True)


class MapStyle(StrEnum):
    """How a result is drawn on the map."""

    SCALE = "scale"
    """Each asset is coloured by the size of its value. Several rows of one asset add up."""
    CATEGORIES = "categories"
    """Each value has a colour of its own."""
    MARKS = "marks"
    """The assets are a short list, such as a plan, and are marked in its order."""


@dataclass(frozen=True)
class Colouring:
    """What a result shows on the map."""

    table: str
    column: str
    style: MapStyle = MapStyle.SCALE
    ids: str | None = None
    """The column that names the assets. Default: the first."""
    title: str = ""
    """Default: the column's label."""
    is_low_worse: bool = False
    where: Mapping[str, object] = field(default_factory=dict)
    """The values that a row must have."""
    when: Mapping[str, object] = field(default_factory=dict)
    """The options that the run must have."""


def words_of(name: str) -> str:
    """Return a name as words without its unit, such as `Mean pressure` for `mean_pressure_m`."""
    return _UNIT_ENDING.sub("", name).replace("_", " ").replace("-", " ").capitalize()


def label_of(column: Column) -> str:
    """Return a column's label, without its unit."""
    return column.label or words_of(column.name)


def parameter_label(name: str, parameter: FieldInfo) -> str:
    """Return a parameter's label, without its unit."""
    return parameter.title or words_of(name)


def column_unit(column: Column, system: UnitSystem) -> Unit:
    """Return the unit in which a column is shown."""
    return PERCENT if column.is_share else unit_of(column.name, system)
