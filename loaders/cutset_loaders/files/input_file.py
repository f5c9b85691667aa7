"""A user's file: identified once, read once, and handed from the code that sorts files to the code that uses them."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from cutset_loaders.files.archives import Files
from cutset_loaders.files.formats import format_of
from cutset_loaders.report import Report
from cutset_loaders.tables.cells import sheets_of
from cutset_loaders.tables.sheets import Sheet

if TYPE_CHECKING:
    from cutset_loaders.gis.layers import Layer


class InputFile:
    """A file with its format, and with its sheets or layers once they are asked for.

    Two of them are equal if their paths lead to the same file.
    """

    def __init__(
        self, path: Path, *, is_named: bool = True, crs: str | None = None, encoding: str | None = None
    ) -> None:
        """`crs` and `encoding` stand in where the file states none."""
        self.path = path
        self.name = path.name
        self.stem = path.stem
        self.format = format_of(path)
        self.is_named = is_named
        """Whether the user named it. Otherwise it merely lay in a folder or a zip file."""
        self.encoding = encoding
        self._crs = crs
        self._real_path = path.resolve()
        self._noticed = Report()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, InputFile) and self._real_path == other._real_path

    def __hash__(self) -> int:
        return hash(self._real_path)

    def sheets(self, report: Report | None = None) -> list[Sheet]:
        """Return each way to read the file as a table. The report gets what the reading noticed."""
        sheets = self._sheets
        self._tell(report)
        return sheets

    def layers(self, report: Report | None = None) -> "list[Layer]":
        """Return the layers of a GIS file that have features. The report gets what the reading noticed."""
        layers = self._layers
        self._tell(report)
        return layers

    @cached_property
    def first_rows(self) -> list[list[str]]:
        """Every row of a table that could be its header, those of visible sheets first."""
        sheets = sorted(self._sheets, key=lambda sheet: sheet.is_hidden)
        return [cells for sheet in sheets if sheet.delimiter != " " for _, cells in sheet.head]

    @cached_property
    def _sheets(self) -> list[Sheet]:
        return sheets_of(self.path, self._noticed, self.encoding)

    @cached_property
    def _layers(self) -> "list[Layer]":
        # GDAL takes a second to import, which a load without GIS files is spared.
        from cutset_loaders.gis.layers import read_layers

        return read_layers(self.path, self._noticed, crs=self._crs, encoding=self.encoding)

    def _tell(self, report: Report | None) -> None:
        if report is not None:
            report.findings += [finding for finding in self._noticed.findings if finding not in report.findings]


AnyFile = Path | InputFile


def as_input(file: AnyFile, *, is_named: bool = True, crs: str | None = None, encoding: str | None = None) -> InputFile:
    """Return a path as an InputFile. One that is an InputFile already keeps all that is known of it."""
    if isinstance(file, InputFile):
        return file
    return InputFile(file, is_named=is_named, crs=crs, encoding=encoding)


def identified(files: Sequence[AnyFile], *, crs: str | None = None, encoding: str | None = None) -> list[InputFile]:
    """Return each file as an InputFile. Those that `opened_up` found in a folder count as not named."""
    unnamed = files.unnamed if isinstance(files, Files) else set()
    return [as_input(file, is_named=file not in unnamed, crs=crs, encoding=encoding) for file in files]
