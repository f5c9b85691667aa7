"""GPS traces of any size, cleaned and put in order by DuckDB, which spills to disk what memory cannot hold."""

import codecs
import csv
import glob
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import duckdb
import numpy as np

from cutset_loaders.arrays import FloatArray
from cutset_loaders.errors import InputError, some
from cutset_loaders.files.text import choose_encoding
from cutset_loaders.gis.formats import POINT_HEADINGS, has_points
from cutset_loaders.report import Report
from cutset_loaders.roads.trace_times import seconds_of, with_date
from cutset_loaders.tables.reader import Headings, match_headings

HEADINGS: Headings = {
    "vehicle": ("vehicleid", "vehicle", "truckid", "truck", "deviceid", "device", "plate", "id", "车辆id", "车牌号"),
    "time": ("timestamp", "datetime", "gpstime", "time", "ts", "t", "heure", "zeit", "uhrzeit", "hora", "时间"),
    "date": ("date", "day", "gpsdate", "datum", "fecha", "日期"),
    **POINT_HEADINGS,
}
_HEAD_BYTES = 2**16
_TITLE_ROWS = 20
_SAMPLED = 5000
_BATCH_ROWS = 1_000_000
_MEMORY = "800MB"


@dataclass(frozen=True)
class _Source:
    file: str
    is_degrees: bool
    select: str
    """SQL that gives the columns vehicle, time, day, x and y as the file has them."""
    parameters: list[Any]
    first_row: int = 1


class Traces:
    """Use it in a `with`, which owns DuckDB's scratch folder."""

    def __init__(self, paths: Sequence[Path], report: Report, time_format: str | None = None) -> None:
        self._paths = paths
        self._report = report
        self._time_format = time_format
        self._resources = ExitStack()
        self.unreadable = 0
        """Rows without a usable vehicle, time or position, so far."""

    def __enter__(self) -> "Traces":
        with ExitStack() as stack:
            self._scratch = Path(
                stack.enter_context(tempfile.TemporaryDirectory(prefix="cutset-", ignore_cleanup_errors=True))
            )
            config = {"memory_limit": _MEMORY, "temp_directory": str(self._scratch / "spill"), "threads": 2}
            offline = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
            self._duck = stack.enter_context(duckdb.connect(config=config | offline))  # type: ignore[arg-type]
            self._duck.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
            self._sources = [self._source(path) for path in self._paths]
            self._cleaned = [self._cleaning(source) for source in self._sources]
            self._resources = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def _run(self, file: str, sql: str, parameters: list[Any]) -> list[Any]:
        try:
            return self._duck.execute(sql, parameters).fetchall()
        except duckdb.Error as error:
            raise _unreadable(file, error) from None

    def _source(self, path: Path) -> _Source:
        try:
            with path.open("rb") as file:
                head = file.read(_HEAD_BYTES)
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror})") from error
        if not head.startswith(b"PAR1"):
            return self._text_source(path, head)
        table = "read_parquet(?, hive_partitioning = false)"
        parameters = [glob.escape(str(path.absolute()))]
        names = [row[0] for row in self._run(path.name, f"DESCRIBE SELECT * FROM {table}", parameters)]
        if (found := _columns(names)) is None:
            raise _no_header(path.name, names)
        return _Source(path.name, found[0], f"SELECT {found[1]} FROM {table}", parameters)

    def _text_source(self, path: Path, head: bytes) -> _Source:
        whole_lines = head if len(head) < _HEAD_BYTES or b"\0" in head else head[: head.rfind(b"\n") + 1]
        encoding = choose_encoding(whole_lines, path.name, self._report)
        all_lines = codecs.decode(head, encoding, "replace").splitlines()
        lines = all_lines[:_TITLE_ROWS]
        # DuckDB cannot share out a file whose quoted values run over several lines.
        is_parallel = not any(line.count('"') % 2 for line in all_lines[:-1])
        for number, line in enumerate(lines):
            for delimiter in ",;\t|":
                names = next(csv.reader([line.replace("\0", "")], delimiter=delimiter), [])
                if found := _columns([name.strip() for name in names]):
                    text = path if encoding.startswith("utf-8") else self._as_utf8(path, encoding)
                    table = (
                        "read_csv(?, auto_detect = false, header = false, skip = ?, delim = ?, columns = ?,"
                        " quote = '\"', escape = '\"', null_padding = true, strict_mode = false,"
                        " hive_partitioning = false, parallel = ?)"
                    )
                    columns = {f"c{at}": "VARCHAR" for at in range(len(names))}
                    parameters = [glob.escape(str(text.absolute())), number + 1, delimiter, columns, is_parallel]
                    return _Source(path.name, found[0], f"SELECT {found[1]} FROM {table}", parameters, number + 2)
        raise _no_header(path.name, lines[:1])

    def _as_utf8(self, path: Path, encoding: str) -> Path:
        copy = Path(tempfile.mkdtemp(dir=self._scratch), "traces.csv")
        with path.open(encoding=encoding, errors="replace") as source, copy.open("w", encoding="utf-8") as target:
            shutil.copyfileobj(source, target)
        return copy

    def _first_texts(self, source: _Source, column: str) -> list[str]:
        sql = f"SELECT {column}::VARCHAR FROM ({source.select}) LIMIT {_SAMPLED}"
        return [text.strip() for (text,) in self._run(source.file, sql, source.parameters) if text and text.strip()]

    def _cleaning(self, source: _Source) -> tuple[str, list[Any]]:
        """SQL for the vehicle's hash, seconds, x and y. The first rows show how times are written."""
        times = self._first_texts(source, "time")
        if not times:
            raise InputError(f"{source.file}: there are no rows with a time under the header")
        if self._first_texts(source, "day") and (both := with_date(times, self._time_format)):
            source = replace(source, select=f"SELECT vehicle, {both} AS time, x, y FROM ({source.select})")
            times = self._first_texts(source, "time") or times
        seconds, formats = seconds_of(source.file, times, self._time_format, self._report)
        x, y = (
            f"coalesce(TRY_CAST({axis} AS DOUBLE), "
            f"TRY_CAST(replace(regexp_replace({axis}::VARCHAR, '[\\s\\pZ]', '', 'g'), ',', '.') AS DOUBLE))"
            for axis in "xy"
        )
        vehicle = "CASE WHEN trim(vehicle::VARCHAR) <> '' THEN hash(trim(vehicle::VARCHAR)) END"
        sql = f"SELECT {vehicle} AS v, {seconds} AS t, {x} AS x, {y} AS y FROM ({source.select})"
        sql = f"SELECT v, t, x, y FROM ({sql}) WHERE coalesce(v::DOUBLE, t, x, y) IS NOT NULL"
        parameters = [*formats, *source.parameters]
        first = np.array(self._run(source.file, f"{sql} LIMIT {_SAMPLED}", parameters), dtype=float).reshape(-1, 4)
        for column, what in enumerate(("vehicle", "time", "position", "position")):
            if 2 * np.isnan(first[:, column]).sum() > len(first):
                row = source.first_row + int(np.isnan(first[:, column]).argmax())
                hint = f", such as {times[0][:40]!r}; give time_format" if what == "time" else ""
                raise InputError(f"{source.file} row {row}: most rows have no readable {what}{hint}")
        return sql, parameters

    def samples(self) -> Iterator[tuple[str, bool, FloatArray]]:
        """Each file's name, whether its headings say degrees, and positions from its start."""
        for source, (sql, parameters) in zip(self._sources, self._cleaned, strict=True):
            query = f"SELECT x, y FROM ({sql}) WHERE isfinite(x + y) AND (x <> 0 OR y <> 0) LIMIT {40 * _SAMPLED}"
            yield source.file, source.is_degrees, np.array(self._run(source.file, query, parameters)).reshape(-1, 2)

    def in_order(self, pulse: Callable[[], None]) -> Iterator[tuple[np.ndarray, FloatArray]]:
        """Batches of whole vehicles: the vehicle, and rows of seconds, x and y. `pulse` may raise to stop the sort."""
        sql = " UNION ALL ".join(f"({sql})" for sql, _ in self._cleaned)
        parameters = [value for _, values in self._cleaned for value in values]
        filled = "coalesce(v, 0) AS v, CASE WHEN v IS NULL THEN 'nan'::DOUBLE ELSE coalesce(t, 'nan') END AS t"
        query = f"SELECT {filled}, coalesce(x, 'nan') AS x, coalesce(y, 'nan') AS y FROM ({sql}) ORDER BY 1, 2, 3, 4"
        vehicles = np.zeros(0, np.uint64)
        points = np.zeros((0, 3))
        try:
            for batch in self._watched(
                lambda: self._duck.sql(query, params=parameters).to_arrow_reader(_BATCH_ROWS), pulse
            ):
                new = np.column_stack([column.to_numpy() for column in batch.columns[1:]])
                # A receiver without a fix reports 0, 0.
                usable = np.isfinite(new).all(axis=1) & new[:, 1:].any(axis=1)
                self.unreadable += int((~usable).sum())
                vehicles = np.append(vehicles, batch["v"].to_numpy()[usable])
                points = np.vstack([points, new[usable]])
                if len(vehicles) and (whole := np.searchsorted(vehicles, vehicles[-1])):
                    yield vehicles[:whole], points[:whole]
                    vehicles = vehicles[whole:]
                    points = points[whole:]
        except (duckdb.Error, OSError) as error:
            raise _unreadable(some(source.file for source in self._sources), error) from None
        if len(vehicles):
            yield vehicles, points

    def _watched(self, start: Callable[[], Any], pulse: Callable[[], None]) -> Iterator[Any]:
        with ThreadPoolExecutor(1) as thread:

            def first_batch() -> tuple[Any, Any]:
                reader = iter(start())
                return next(reader, None), reader

            sorting = thread.submit(first_batch)
            try:
                while not wait([sorting], timeout=0.5).done:
                    pulse()
            except BaseException:
                self._duck.interrupt()
                raise
        first, rest = sorting.result()
        yield from () if first is None else (first,)
        yield from rest


def _columns(names: Sequence[str]) -> tuple[bool, str] | None:
    """Whether they are degrees, and the columns by position, so that no heading gets into the SQL."""
    found = match_headings(names, HEADINGS)
    if "time" not in found and "date" in found:
        found["time"] = found.pop("date")
    if not (found.keys() >= {"vehicle", "time"} and has_points(set(found))):
        return None
    is_degrees = found.keys() >= {"longitude", "latitude"}
    # A bare `id` beside a `vehicle_id` numbers the rows.
    vehicle = min(found["vehicle"], key=lambda at: names[at].lower() == "id")
    x, y = (found[name][0] for name in (("longitude", "latitude") if is_degrees else ("x", "y")))
    day = f"#{found['date'][0] + 1}" if "date" in found else "NULL"
    when = f"#{found['time'][0] + 1} AS time, {day} AS day"
    return is_degrees, f"#{vehicle + 1} AS vehicle, {when}, #{x + 1} AS x, #{y + 1} AS y"


def _no_header(file: str, names: Sequence[str]) -> InputError:
    found = f"it starts with {some(name[:80] for name in names)}" if names else "it is empty"
    return InputError(f"{file} row 1: no header with a vehicle, a time, and longitude and latitude; {found}")


def _unreadable(file: str, error: Exception) -> InputError:
    return InputError(f"{file} cannot be read: {' '.join(str(error).splitlines()[:3])[:300]}")
