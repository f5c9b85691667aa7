"""The sheets of an xlsx workbook, with each cell as the sheet shows it where that changes its meaning."""

import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import cached_property
from typing import Any

from cutset_loaders.errors import InputError
from cutset_loaders.files.archives import check_unpacked_size
from cutset_loaders.tables.sheets import NumberedRow, Sheet, cleaned

_LARGEST_WORKBOOK_MB = 500
_MOST_CELLS = 20_000_000
_TELLING_FORMAT = re.compile(rb'numFmtId="(?:9|10)"|formatCode="(?:[^"]*%|00+")')
"""A percentage, or digits that are padded with zeros."""
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED_DOWN = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):\1(\d{1,7})"')


def workbook_sheets(raw: bytes, file: str) -> list[Sheet]:
    """Return every sheet of a workbook, hidden ones included."""
    with _explained(file):
        book = _Workbook(raw, file)
        return [
            book.sheet(at, worksheet.title, worksheet.sheet_state != "visible")
            for at, worksheet in enumerate(book.values.worksheets)
        ]


@contextmanager
def _explained(file: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # openpyxl meets a damaged workbook with whatever its XML and zip code raise
        raise InputError(f"{file}: not a readable xlsx workbook ({error})") from error


class _Workbook:
    def __init__(self, raw: bytes, file: str) -> None:
        self._raw = raw
        self._file = file
        self._archive = zipfile.ZipFile(io.BytesIO(raw))
        check_unpacked_size(self._archive, file, _LARGEST_WORKBOOK_MB)
        styles = [name for name in self._archive.namelist() if name.endswith("styles.xml")]
        self._has_telling_formats = any(_TELLING_FORMAT.search(self._archive.read(name)) for name in styles)
        self.values = self._opened(data_only=True)

    def _opened(self, *, data_only: bool) -> Any:
        import openpyxl  # It takes a while to import, and most loads have no workbook.

        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(self._raw), read_only=True, data_only=data_only)
        # Many programs write a wrong extent, which would hide rows or pad each to 16,384 cells.
        for worksheet in book.worksheets:
            worksheet.reset_dimensions()
        return book

    @cached_property
    def _formulas(self) -> Any:
        return self._opened(data_only=False)

    def sheet(self, at: int, name: str, is_hidden: bool) -> Sheet:
        uncomputed: list[tuple[int, int]] = []
        return Sheet(self._rows(at, uncomputed), name, is_hidden=is_hidden, uncomputed=uncomputed)

    def _rows(self, at: int, uncomputed: list[tuple[int, int]]) -> Iterator[NumberedRow]:
        with _explained(self._file):
            worksheet = self.values.worksheets[at]
            # Read-only mode tells nothing of formulas and merged cells, and the other mode is far slower.
            xml = self._archive.read(worksheet._worksheet_path)
            merges = _merged_down(xml)
            has_formulas = bool(_FORMULA.search(xml))
            del xml
            needs_cells = has_formulas or self._has_telling_formats
            gaps: set[tuple[int, int]] = set()
            carried: list[tuple[int, int, str]] = []
            cell_count = 0
            for number, row in enumerate(worksheet.iter_rows(values_only=not needs_cells), start=1):
                cell_count += len(row) + len(carried) + 1
                if cell_count > _MOST_CELLS:
                    too_large = f"sheet {worksheet.title!r} has over {_MOST_CELLS:,} cells"
                    raise InputError(f"{self._file}: {too_large}; save it as CSV")
                texts = [_shown(cell) for cell in row] if needs_cells else [_text(value) for value in row]
                if has_formulas:
                    gaps.update((number, column) for column, cell in enumerate(row) if _is_gap(cell))
                if merges:
                    carried = _fill_merged(texts, number, carried, merges.get(number, []))
                yield number, texts
            if gaps:
                uncomputed += self._formulas_among(at, gaps)

    def _formulas_among(self, at: int, gaps: set[tuple[int, int]]) -> list[tuple[int, int]]:
        return [
            (number, column)
            for number, row in enumerate(self._formulas.worksheets[at].values, start=1)
            for column, value in enumerate(row)
            if value is not None and (number, column) in gaps
        ]


def _is_gap(cell: Any) -> bool:
    """Whether a cell is in the file but has no value. A formula that gave an empty text has the type of a text."""
    return cell.value is None and cell.data_type == "n" and hasattr(cell, "row")


def _merged_down(xml: bytes) -> dict[int, list[tuple[int, int]]]:
    """Return the column and the last row of each range that is merged within one column, by its first row."""
    merges: dict[int, list[tuple[int, int]]] = {}
    for letters, first, last in _MERGED_DOWN.findall(xml):
        column = sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters))) - 1
        merges.setdefault(int(first), []).append((column, int(last)))
    return merges


def _fill_merged(
    texts: list[str], number: int, carried: list[tuple[int, int, str]], starting: list[tuple[int, int]]
) -> list[tuple[int, int, str]]:
    """Give a row the texts of the merged cells above it, and return those that reach further down."""
    if any(texts):
        for column, _, text in carried:
            texts += [""] * (column + 1 - len(texts))
            texts[column] = text
    started = [(column, last, texts[column]) for column, last in starting if column < len(texts)]
    return [(column, last, text) for column, last, text in carried + started if last > number]


def _shown(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return _text(value)
    number_format = cell.number_format
    # A percent sign in quotes or after a backslash is only a label, and does not scale the number.
    if "%" in re.sub(r'"[^"]*"|\\.', "", number_format):
        return f"{100 * value:.12g}%"
    if re.fullmatch("00+", number_format) and value >= 0 and value == int(value):
        return str(int(value)).zfill(len(number_format))
    return _text(value)


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return cleaned(unicodedata.normalize("NFC", str(value)))
