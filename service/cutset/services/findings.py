"""What a finished run says to people: its finding, its labelled figures, its charts and its map.

The command line, the API, the page and the report all show what comes from here, and work out nothing themselves.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd

from cutset.analyses.catalogue import find_analysis
from cutset.analyses.declaration import MEMBERS, Analysis
from cutset.analyses.outcome import NotRecorded, Outcome
from cutset.analyses.presentation import Colouring, MapStyle
from cutset.services.charts import DrawnChart, drawn_charts
from cutset.services.labels import ShownColumn
from cutset.store import networks, results
from cutset.store.database import Database
from cutset.store.networks import NetworkInfo
from cutset.store.runs import Run
from cutset.units import UnitSystem
from cutset_loaders.inp.units import US_FLOWS_LPS

NO_FINDING = "This run lacks the figures that a finding is made from. Run it again to get one."


@dataclass(frozen=True)
class Figure:
    """A figure of a run's summary."""

    column: ShownColumn
    value: Any
    """In the unit that is shown."""
    text: str
    """The value in words, with its unit."""


@dataclass(frozen=True)
class MapView:
    """What a run shows on the map: a value for each of some assets."""

    table: str
    id_column: str
    space: str
    column: ShownColumn
    title: str
    """With the unit, unless the assets are only marked."""
    style: MapStyle
    is_low_worse: bool
    ids: list[str]
    values: list[Any]
    """In the unit that is shown, and None where there is none."""


@dataclass
class Findings:
    """One finished run, told in one system of units."""

    analysis: Analysis[Any]
    outcome: Outcome

    @classmethod
    def of(cls, db: Database, run: Run, system: UnitSystem = UnitSystem.METRIC) -> Self:
        """Return the findings of a run that has succeeded. Only the tables that are needed are read."""
        analysis = find_analysis(run.analysis)

        def read_table(name: str) -> pd.DataFrame:
            table = MEMBERS if name == MEMBERS.name else analysis.table(name)
            return results.read_table(db, run.id, name, table.columns)

        defaults = {name: field.default for name, field in analysis.parameters.model_fields.items()}
        kind = analysis.kinds[0] if len(analysis.kinds) == 1 else networks.find_network(db, run.network).kind
        return cls(analysis, Outcome(run.summary, defaults | run.parameters, read_table, kind, system, run.warnings))

    def finding(self) -> str:
        """Return the run's answer in a few plain sentences."""
        sentences = []
        with suppress(NotRecorded):
            for sentence in self.analysis.finding(self.outcome):
                sentences.append(sentence[:1].upper() + sentence[1:])
        return " ".join(sentences) or NO_FINDING

    def columns(self, table: str | None = None) -> list[ShownColumn]:
        """Return the columns of a table, or else of the summary, with the units that they have in this run."""
        declared = self.analysis.summary if table is None else self.analysis.table(table).columns
        units = self.analysis.own_units(self.outcome)
        columns = [ShownColumn.of(column, self.outcome.system) for column in declared]
        return [replace(column, unit=units.get(column.name, column.unit)) for column in columns]

    def figures(self) -> list[Figure]:
        """Return the summary's figures that have a value, the solver's last."""
        figures = []
        for column in sorted(self.columns(), key=lambda column: column.is_diagnostic):
            value = self.outcome.summary.get(column.name)
            if not pd.isna(value):
                figures.append(Figure(column, column.converted(value), column.worded(value)))
        return figures

    def charts(self) -> list[DrawnChart]:
        """Return the charts that have something to show."""
        return [
            drawn
            for chart in self.analysis.charts
            for drawn in drawn_charts(chart, self.outcome.table(chart.table), self.columns(chart.table))
        ]

    def map(self) -> MapView | None:
        """Return the first declared colouring with a value other than 0; or else the first with any value."""
        fallback = None
        for colouring in self.analysis.map:
            if any(self.outcome.options[name] != value for name, value in colouring.when.items()):
                continue
            view = self._view(colouring)
            if any(view.values) or (view.ids and view.style == MapStyle.MARKS):
                return view
            if fallback is None and any(value is not None for value in view.values):
                fallback = view
        return fallback

    def _view(self, colouring: Colouring) -> MapView:
        table = self.analysis.table(colouring.table)
        id_column = colouring.ids or table.columns[0].name
        column = next(column for column in self.columns(table.name) if column.name == colouring.column)
        rows = self.outcome.table(table.name)
        rows = rows[rows[id_column].notna()]
        for name, value in colouring.where.items():
            rows = rows[rows[name].isin([value])]
        if colouring.style == MapStyle.SCALE and not rows[id_column].is_unique:
            rows = rows.groupby(id_column, sort=False)[[column.name]].sum(min_count=1).reset_index()
        rows = rows.drop_duplicates(id_column)
        title = colouring.title or column.label
        return MapView(
            table=table.name,
            id_column=id_column,
            space=table.named_spaces(self.outcome.kind)[id_column],
            column=column,
            title=title if colouring.style == MapStyle.MARKS else column.unit.heading(title),
            style=colouring.style,
            is_low_worse=colouring.is_low_worse,
            ids=rows[id_column].tolist(),
            values=column.plain_values(rows[column.name]),
        )


def network_units(db: Database, network: NetworkInfo) -> UnitSystem:
    """Return the units that a network's files came in. If an older release loaded it, only its model can tell."""
    if network.units:
        return network.units
    if network.kind == networks.WATER and networks.read_model(db, network.scope).flow_units in US_FLOWS_LPS:
        return UnitSystem.US
    return UnitSystem.METRIC
