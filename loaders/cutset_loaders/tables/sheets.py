"""One reading of a file as numbered rows of text, and the cleaning of its cells."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from cutset_loaders.errors import InputError

NumberedRow = tuple[int, list[str]]
Grid = list[NumberedRow]

TITLE_ROWS = 20
"""The header is among this many filled rows."""


@dataclass
class Sheet:
    """A sheet of a workbook, or a text split at one delimiter. Its rows are read only as far as they are needed."""

    source: Iterator[NumberedRow]
    name: str = ""
    delimiter: str = ""
    is_hidden: bool = False
    uncomputed: list[tuple[int, int]] = field(default_factory=list)
    """The row number and the column of each formula that was saved without its value, once the rows are read."""
    long_rows: dict[int, list[str]] = field(default_factory=dict)
    """The lines of each row that runs over several, by the number of its first, once the rows are read."""
    _fault: InputError | None = None

    @cached_property
    def head(self) -> Grid:
        """The first filled rows."""
        return list(islice(self._filled_rows(), TITLE_ROWS))

    @cached_property
    def rows(self) -> Grid:
        """All the filled rows."""
        return [*self.head, *self._filled_rows()]

    def _filled_rows(self) -> Iterator[NumberedRow]:
        # A source that has failed yields nothing more, which a second reader would take for the end of the table.
        if self._fault:
            raise self._fault
        try:
            for number, cells in self.source:
                if any(cells):
                    yield number, cells
        except InputError as error:
            self._fault = error
            raise


def cleaned(cell: str) -> str:
    """Return a cell without the spaces around it, and without what protects it from a spreadsheet."""
    text = cell.strip().strip("\u200b")
    if not text.startswith(("=", "'")):
        return text
    # ="007" keeps a spreadsheet from dropping the zeros, and an apostrophe keeps it from running a formula.
    text = re.sub(r'^="(.*)"$', r"\1", text)
    return re.sub(r"^'(?=[=+\-@])", "", text)
