"""A CSV, TSV or xlsx file as numbered rows of text."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from cutset_loaders.errors import InputError
from cutset_loaders.report import Report
from cutset_loaders.text import read_bytes, read_text

Grid = list[tuple[int, list[str]]]

_DELIMITERS = ",;\t| "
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
    for delimiter in _DELIMITERS:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            yield delimiter, [(reader.line_num, [_clean(cell) for cell in row]) for row in reader]
        except csv.Error as error:
            raise InputError(f"{path.name} row {reader.line_num}: {error}; is a quote left open?") from error


def _clean(cell: str) -> str:
    # ="007" is how exports stop a spreadsheet from dropping the zeros.
    return re.sub(r'^="(.*)"$', r"\1", cell.strip().strip("\u200b"))


def _sheets(raw: bytes, file: str) -> list[Grid]:
    import openpyxl

    try:
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        return [
            [(number, [_text(value) for value in row]) for number, row in enumerate(sheet.values, start=1)]
            for sheet in book.worksheets
        ]
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError, ValueError) as error:
        raise InputError(f"{file}: not a readable xlsx workbook ({error})") from error


def _text(value: object) -> str:
    if isinstance(value, datetime):
        return value.date().isoformat()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else _clean(str(value))
