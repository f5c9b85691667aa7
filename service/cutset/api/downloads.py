"""Files to download: a network's layers, a shut-off, a run's tables and maps, and an assessment's report."""

import asyncio
import re
import tempfile
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, urlencode

from starlette.datastructures import QueryParams
from starlette.requests import Request
from starlette.responses import Response

from cutset.analyses.catalogue import find_table
from cutset.api.context import Services
from cutset.report.action_list import write_actions
from cutset.services.exports import check_format, export
from cutset.services.shutoffs.files import write_shutoff
from cutset.services.shutoffs.schedule import requested_shutoff
from cutset.services.shutoffs.stored import Request as ShutoffRequest
from cutset.store import events, files, results, runs
from cutset.units import UnitSystem
from cutset_loaders.errors import InputError
from cutset_loaders.writers import write_layers

PATH = "/download"
_LONGEST_WARNINGS = 2000
_FILES_KEPT = 2
_RANGE = re.compile(r"bytes=(\d{1,15})-(\d{0,15})", re.ASCII)
_MEDIA_TYPE = "application/octet-stream"


def download_url(**values: str | list[str] | None) -> str:
    """Return the address of a download with these arguments, leaving out the empty ones."""
    return f"{PATH}?{urlencode({name: value for name, value in values.items() if value}, doseq=True)}"


class _Download(NamedTuple):
    name: str
    content: bytes
    warnings: Sequence[str] = ()
    page_policy: str | None = None
    """The content security policy of a file that opens in the browser; None for one that is saved."""


def _report(services: Services, asked: QueryParams) -> _Download:
    """Return the report of the assessment that the address names."""
    # Matplotlib would slow the start of every server, and few are asked for a report.
    from cutset.report.document import CONTENT_POLICY, render_report

    units = asked.get("units", "").lower()
    if units not in ("", *UnitSystem):
        raise InputError(f"units {asked['units']!r}: choose from {', '.join(UnitSystem)}")
    run = runs.finished(services.db, asked["report"])
    text = render_report(services.db, run.id, system=UnitSystem(units) if units else None, beside=asked.get("beside"))
    policy = f"{CONTENT_POLICY}; frame-ancestors 'none'"
    return _Download(f"{run.network}-report.html", text.encode(), page_policy=policy)


def _make(services: Services, asked: QueryParams, with_personal_data: bool) -> _Download:
    """Return the file that the address's arguments ask for."""
    db = services.db
    if "report" in asked:
        return _report(services, asked)
    file_format = asked.get("format", "csv")
    check_format(file_format)
    if "run" in asked and "file" in asked:
        run = runs.finished(db, asked["run"])
        file = files.find_file(db, files.run_file_id(run.id, asked["file"]))
        return _Download(file.name, b"".join(files.pieces(db, file)))
    with tempfile.TemporaryDirectory(prefix="cutset-", ignore_cleanup_errors=True) as folder:
        path = Path(folder, f"export.{file_format}")
        warnings = []
        if "network" in asked and "shutoff" in asked:
            name = f"{asked['network']}-shutoff"
            request = ShutoffRequest.from_json(asked["shutoff"])
            info, plan = requested_shutoff(services.db, services.shutoffs, asked["network"], request)
            warnings = write_shutoff(
                db, services.shutoffs, info, plan, path, file_format, with_personal_data=with_personal_data
            )
        elif "network" in asked:
            name = "-".join([asked["network"], *asked.getlist("layer")])
            layers = list(dict.fromkeys(asked.getlist("layer")))
            warnings = export(db, asked["network"], path, file_format, layers, with_personal_data=with_personal_data)
        elif "actions" in asked:
            run = runs.finished(db, asked["actions"])
            name = f"{run.network}-actions"
            warnings = write_actions(db, run, path, file_format)
        elif "run" in asked and file_format in ("csv", "xlsx", "parquet"):
            run = runs.finished(db, asked["run"])
            table = find_table(run.analysis, asked.get("table", ""))
            name = f"{run.network}-{run.analysis}-{table.name}"
            rows = results.read_table(db, run.id, table.name, table.columns)
            write_layers({table.name: rows}, path, file_format)
        else:
            raise InputError(
                "give a network, or a run with a file, or a run with a table as csv, xlsx or parquet, "
                "or an assessment's id as report or as actions"
            )
        return _Download(f"{name}.{file_format}", path.read_bytes(), warnings)


@lru_cache(maxsize=_FILES_KEPT)
def _kept(services: Services, query: str, with_personal_data: bool, last_change: int) -> _Download:
    """Return a file that GDAL reads in many ranges. It is made again once anything has changed."""
    return _make(services, QueryParams(query), with_personal_data)


async def download(request: Request) -> Response:
    """Return the file that a request asks for, or one range of it, with any warnings in a header."""
    services = request.app.state.services
    with_personal_data = request.scope["caller"].personal_data
    wanted = _RANGE.fullmatch(request.headers.get("range", ""))
    if wanted or request.method == "HEAD":
        last_change = await asyncio.to_thread(events.last_number, services.db)
        made = await services.slowly(_kept, services, request.url.query, with_personal_data, last_change)
    else:
        made = await services.slowly(_make, services, request.query_params, with_personal_data)
    name = re.sub(r"[^\w.-]", "_", made.name).lstrip(".")
    plain_name = re.sub(r"[^\w.-]", "_", name, flags=re.ASCII)
    disposition = "inline" if made.page_policy else "attachment"
    media_type = "text/html" if made.page_policy else _MEDIA_TYPE
    headers = {
        "content-disposition": f"{disposition}; filename={plain_name}; filename*=UTF-8''{quote(name)}",
        "accept-ranges": "bytes",
    }
    if made.page_policy:
        headers["content-security-policy"] = made.page_policy
    if made.warnings:
        headers["cutset-warnings"] = quote(" ".join(made.warnings)[:_LONGEST_WARNINGS], safe=" ,.:;'")
    if not wanted:
        return Response(made.content, media_type=media_type, headers=headers)
    size = len(made.content)
    first = int(wanted[1])
    last = min(int(wanted[2] or size), size - 1)
    if first > last:
        return Response(status_code=416, headers={"content-range": f"bytes */{size}"})
    headers |= {"content-range": f"bytes {first}-{last}/{size}", "content-encoding": "identity"}
    return Response(made.content[first : last + 1], 206, headers, media_type)
