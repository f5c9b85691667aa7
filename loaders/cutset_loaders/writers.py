"""Tables and layers as CSV, xlsx, GeoJSON, GeoPackage and Parquet. Users' text never becomes a formula."""

import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from cutset_loaders.errors import InputError

FORMATS = ("csv", "xlsx", "geojson", "gpkg", "parquet")
GEOMETRY = "geometry"
_FORMULA = re.compile(r"[=+\-@\t\r\n](?!\d+(\.\d+)?\Z)|\s+[=+\-@]")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_SHEET_ROWS = 1_048_575


def _as_text(text: Any) -> Any:
    return f"'{text}" if isinstance(text, str) and _FORMULA.match(text) else text


def write_csv(table: pd.DataFrame, path: Path, encoding: str = "utf-8") -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    guarded = table.copy(deep=False)
    for name in table.columns:
        if table[name].dtype.kind == "O":
            guarded[name] = table[name].map({text: _as_text(text) for text in table[name].dropna().unique()})
    # The csv module quotes a lone carriage return only if that is part of the line end.
    guarded.rename(columns=_as_text).to_csv(path, index=False, encoding=encoding, lineterminator="\r\n")


def _write_xlsx(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    if long := [name for name, table in tables.items() if len(table) > _SHEET_ROWS]:
        raise InputError(f"{long[0]} has more rows than a sheet can hold; choose CSV or Parquet")
    book = Workbook(write_only=True)
    for name, table in tables.items():
        sheet = book.create_sheet(name[:31])
        sheet.freeze_panes = "A2"
        for row in (list(table.columns), *table.astype(object).where(table.notna(), None).to_numpy().tolist()):
            for at, value in enumerate(row):
                if isinstance(value, str):
                    row[at] = cell = WriteOnlyCell(sheet, _NOT_XML.sub("\ufffd", value))
                    cell.data_type = "s"
            sheet.append(row)
    book.save(path)


def _located(table: pd.DataFrame, crs: str | None) -> Any:
    import geopandas

    shapes = geopandas.GeoSeries(table.get(GEOMETRY, [None] * len(table)), index=table.index, crs=crs)
    return geopandas.GeoDataFrame(table.drop(columns=GEOMETRY, errors="ignore"), geometry=shapes)


def write_layers(layers: Mapping[str, pd.DataFrame], path: Path, file_format: str, crs: str | None = None) -> None:
    """A workbook or a GeoPackage keeps the layers apart. The other formats hold them as one table."""
    if file_format == "xlsx":
        _write_xlsx({name: table.drop(columns=GEOMETRY, errors="ignore") for name, table in layers.items()}, path)
        return
    with warnings.catch_warnings(action="ignore"):
        if file_format == "gpkg":
            for name, table in layers.items():
                _located(table, crs).to_file(path, layer=name, driver="GPKG")
            return
        whole = pd.concat([table for table in layers.values() if len(table)] or layers.values(), ignore_index=True)
        if file_format == "csv":
            # Excel reads a file as UTF-8 only if it starts with the mark.
            write_csv(whole.drop(columns=GEOMETRY, errors="ignore"), path, "utf-8-sig")
        elif file_format == "parquet":
            (_located(whole, crs) if GEOMETRY in whole else whole).to_parquet(path, index=False)
        else:
            located = _located(whole, crs)
            # GeoJSON is in degrees, but a local plane has none and keeps its own coordinates.
            if crs and not located.crs.is_engineering:
                located = located.to_crs(4326)
            else:
                located = located.set_crs(None, allow_override=True)
            path.write_text(located.to_json(drop_id=True, na="drop"), encoding="utf-8")
