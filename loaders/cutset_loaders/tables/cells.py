"""A CSV, TSV or xlsx file as numbered rows of text."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

from cutset_loaders.archives import check_unpacked_size
from cutset_loaders.errors import InputError
from cutset_loaders.report import Report
from cutset_loaders.text import read_bytes, read_text

Grid = list[tuple[int, list[str]]]

_DELIMITERS = ",;\t| "
_LARGEST_WORKBOOK_MB = 500
_MOST_CELLS = 20_000_000
_XLSX_MAGIC, _XLS_MAGIC = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def readings(path: Path, report: Report, encoding: str | None) -> Iterator[tuple[str, Grid]]:
    """Each way to read the file, with its delimiter: every sheet of a workbook, every delimiter of a text."""
    raw = read_bytes(path)
    if raw.startswith(_XLS_MAGIC):
        raise InputError(f"{path.name}: this is an old or protected Excel file; save it as xlsx or CSV")
    if raw.startswith(_XLSX_MAGIC):
        yield from (("", sheet) for sheet in _sheets(raw, path.name))
        return
    text = read_text(path, report, encoding)
    # Excel's own hint, which is no title and no header.
    text = re.sub(r'(?i)\A"?sep=."?(?=\n)', "", text)
    for delimiter in _DELIMITERS:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            yield delimiter, [(reader.line_num, [_clean(cell) for cell in row]) for row in reader]
        except csv.Error as error:
            raise InputError(f"{path.name} row {reader.line_num}: {error}; is a quote left open?") from error


def _clean(cell: str) -> str:
    # ="007" is how exports stop a spreadsheet from dropping the zeros.
    text = cell.strip().strip("\u200b")
    if not text.startswith(("=", "'")):
        return text
    # And an apostrophe is how they stop it from running a formula.
    return re.sub(r"^'(?=[=+\-@])", "", re.sub(r'^="(.*)"$', r"\1", text))


def _sheets(raw: bytes, file: str) -> list[Grid]:
    import openpyxl

    try:
        check_unpacked_size(zipfile.ZipFile(io.BytesIO(raw)), file, _LARGEST_WORKBOOK_MB)
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        return [_grid(sheet, file) for sheet in book.worksheets]
    except InputError:
        raise
    except Exception as error:  # openpyxl meets a damaged workbook with whatever its XML and zip code raise
        raise InputError(f"{file}: not a readable xlsx workbook ({error})") from error


def _grid(sheet: Any, file: str) -> Grid:
    # Many programs write a wrong extent, which would hide rows or pad each to 16,384 cells.
    sheet.reset_dimensions()
    grid, cells = [], 0
    for number, row in enumerate(sheet.values, start=1):
        if (cells := cells + len(row) + 1) > _MOST_CELLS:
            raise InputError(f"{file}: sheet {sheet.title!r} has over {_MOST_CELLS:,} cells; save it as CSV")
        grid.append((number, [_text(value) for value in row]))
    return grid


def _text(value: object) -> str:
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else _clean(str(value))
