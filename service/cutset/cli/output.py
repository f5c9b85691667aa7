"""Printing and saving. Users' text is never read as markup or as a formula."""

import json
import re
import sys
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from cutset.analyses.presentation import words_of
from cutset.services.labels import ShownColumn
from cutset.units import UnitSystem, retold, unit_of
from cutset_loaders.errors import InputError
from cutset_loaders.writers import write_csv

console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
errors = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)

_PIPED_WIDTH = 200
_GAP = 3
_ROUNDING = 1e-14
_HEADING_WIDTH = 11
"""A heading is wrapped to this, unless its column is wider anyway."""


def shown(value: Any) -> str:
    """Return a value as it is printed: numbers rounded, and text without control characters."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        # Adding 0.0 turns -0.0 into 0.0.
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value + 0.0:.4g}"
    if isinstance(value, list):
        return ", ".join(shown(item) for item in value)
    return "-" if value is None else re.sub(r"[\x00-\x1f\x7f]", " ", str(value))


def print_table(
    rows: Sequence[Mapping[str, Any]], title: str | None = None, headings: Mapping[str, str] | None = None
) -> None:
    """Print as many columns as fit, from the left, under these headings or their names. Empty ones are left out."""
    if title:
        console.print(title, style="bold")
    if not rows:
        console.print("(none)")
        return
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    width = console.width if sys.stdout.isatty() else _PIPED_WIDTH
    left = width + _GAP
    names = []
    for name in rows[0]:
        if all(row[name] is None for row in rows):
            continue
        widest = max(len(shown(row[name])) for row in rows)
        if headings:
            lines = textwrap.wrap(headings[name], max(widest, _HEADING_WIDTH), break_long_words=False)
        else:
            lines = name.split("_")
        left -= _GAP + max(widest, *map(len, lines))
        if left < 0 and len(table.columns) > 1:
            break
        names.append(name)
        is_number = any(isinstance(row[name], int | float) for row in rows)
        table.add_column("\n".join(lines), justify="right" if is_number else "left", overflow="fold")
    for row in rows:
        table.add_row(*(shown(row[name]) for name in names))
    Console(markup=False, highlight=False, emoji=False, width=width).print(table)


def print_labelled(rows: Sequence[Mapping[str, Any]], columns: Sequence[ShownColumn], title: str | None = None) -> None:
    """Print stored rows under these columns' labels and in their units, the solver's columns last."""
    ordered = sorted(columns, key=lambda column: column.is_diagnostic)
    converted = [{column.name: column.converted(_denoised(row[column.name])) for column in ordered} for row in rows]
    print_table(converted, title, {column.name: column.heading for column in columns})


def _denoised(value: Any) -> Any:
    return 0.0 if isinstance(value, float) and abs(value) < _ROUNDING else value


def print_measured(rows: Sequence[Mapping[str, Any]], system: UnitSystem, title: str | None = None) -> None:
    """Print stored rows whose labels and units follow from their names."""
    names = rows[0] if rows else ()
    print_labelled(rows, [ShownColumn(name, words_of(name), unit_of(name, system), "", False) for name in names], title)


def print_warnings(warnings: Sequence[str], system: UnitSystem = UnitSystem.METRIC) -> None:
    """Print warnings to the error stream."""
    for warning in warnings:
        errors.print(f"Warning: {retold(warning, system)}", style="yellow")


def print_json(value: Any) -> None:
    """Print a value as JSON."""
    print(json.dumps(value, indent=2, default=str))


@contextmanager
def saving(path: Path) -> Iterator[Path]:
    """Yield a temporary path, whose file takes the place of `path` once it is whole."""
    partial = path.with_name(f".{path.stem}.part{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.unlink(missing_ok=True)
        try:
            yield partial
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror})") from error


def save_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table as a CSV file, whole or not at all."""
    with saving(path) as partial:
        write_csv(table, partial)
