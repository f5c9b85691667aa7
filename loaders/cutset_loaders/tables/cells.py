"""A CSV, TSV or xlsx file as numbered rows of text."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from cutset_loaders.errors import InputError
from cutset_loaders.files.text import read_bytes, read_text
from cutset_loaders.report import Report
from cutset_loaders.tables.sheets import NumberedRow, Sheet, cleaned
from cutset_loaders.tables.workbooks import workbook_sheets

_DELIMITERS = ",;\t| "
_XLSX_MAGIC = b"PK\x03\x04"
_XLS_MAGIC = b"\xd0\xcf\x11\xe0"


def sheets_of(path: Path, report: Report, encoding: str | None) -> list[Sheet]:
    """Return each way to read the file: every sheet of a workbook, or every delimiter of a text."""
    raw = read_bytes(path)
    if raw.startswith(_XLS_MAGIC):
        raise InputError(f"{path.name}: this is an old or protected Excel file; save it as xlsx or CSV")
    if raw.startswith(_XLSX_MAGIC):
        return workbook_sheets(raw, path.name)
    lines = read_text(path, report, encoding).split("\n")
    # Excel's own hint, which is no title and no header.
    if re.fullmatch(r'(?i)"?sep=."?', lines[0]):
        lines[0] = ""
    sheets = []
    for delimiter in _DELIMITERS:
        long_rows: dict[int, list[str]] = {}
        sheets.append(Sheet(_split(lines, delimiter, path.name, long_rows), delimiter=delimiter, long_rows=long_rows))
    return sheets


def _split(lines: list[str], delimiter: str, file: str, long_rows: dict[int, list[str]]) -> Iterator[NumberedRow]:
    # The empty line at the end shows up a quote that the last line leaves open.
    reader = csv.reader((f"{line}\n" for line in (*lines, "")), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for row in reader:
            if reader.line_num > number:
                long_rows[number] = lines[number - 1 : reader.line_num]
            yield number, [cleaned(cell) for cell in row]
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{file} row {number}: {error}; is a quote left open?") from error


def check_quotes(sheet: Sheet, file: str, width: int) -> None:
    """Refuse a text in which a stray quote has swallowed rows or cells. A note may well run over several lines."""
    for number, lines in sheet.long_rows.items():
        filled = [line for line in lines if line.strip()]
        if len(filled) == 1:
            is_stray = sheet.delimiter in filled[0].rpartition('"')[2] and not _is_well_quoted(lines, sheet.delimiter)
        else:
            is_stray = not _is_well_quoted(lines, sheet.delimiter) or _are_rows(filled, sheet.delimiter, width)
        if is_stray:
            cause = f"a value runs on to row {number + len(filled) - 1}" if len(filled) > 1 else "a value has no end"
            raise InputError(f"{file} row {number}: {cause}; is a quote left open?")


def _is_well_quoted(lines: list[str], delimiter: str) -> bool:
    trimmed = [re.sub(r'" +(?=[,;\t|]|$)', '"', line) for line in lines]
    try:
        list(csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return False
    return True


def _are_rows(lines: list[str], delimiter: str, width: int) -> bool:
    """Whether two or more of the lines would each be a whole row, as when a second stray quote closes the first."""
    return width > 1 and sum(line.count(delimiter) + 1 >= width for line in lines) > 1
