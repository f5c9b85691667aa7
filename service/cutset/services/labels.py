"""Columns as people see them: with a label, and in the unit that they asked for."""

import re
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from cutset.analyses.presentation import column_unit, label_of
from cutset.units import Unit, UnitSystem
from cutset_loaders.columns import Column

_CALENDAR_YEAR = re.compile(r"^(year|(first|last|install)_year|records_(from|to))$")


@dataclass(frozen=True)
class ShownColumn:
    """A column of a table, or a figure of a summary, in one system of units."""

    name: str
    label: str
    """Without the unit."""
    unit: Unit
    description: str
    is_diagnostic: bool

    @classmethod
    def of(cls, column: Column, system: UnitSystem) -> Self:
        """Return how a declared column is shown."""
        return cls(column.name, label_of(column), column_unit(column, system), column.description, column.is_diagnostic)

    @property
    def heading(self) -> str:
        """Return the label with the unit."""
        return self.unit.heading(self.label)

    @property
    def is_year(self) -> bool:
        """Return whether it holds calendar years, which take no separator."""
        return bool(_CALENDAR_YEAR.match(self.name))

    def converted(self, value: Any) -> Any:
        """Return a stored value in the unit that is shown."""
        return value if value is None or self.unit.factor == 1 else value * self.unit.factor

    def plain_values(self, values: "pd.Series[Any]") -> list[Any]:
        """Return stored values in the unit that is shown, with None for those that are missing or infinite."""
        shown = self.converted(values).replace([np.inf, -np.inf], np.nan)
        return list(shown.astype(object).where(shown.notna(), None).tolist())

    def worded(self, value: Any) -> str:
        """Return a stored value in words, with its unit."""
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, str):
            return value
        return f"{value:.0f}" if self.is_year else self.unit.worded(value)
