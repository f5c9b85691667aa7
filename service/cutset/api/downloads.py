"""Files to download: a network's layers, a shut-off, and a run's tables and maps."""

import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, urlencode

from starlette.datastructures import QueryParams
from starlette.requests import Request
from starlette.responses import Response

from cutset.analyses.catalogue import find_table
from cutset.api.context import Services
from cutset.services.exports import check_format, export
from cutset.services.shutoffs.files import write_shutoff
from cutset.services.shutoffs.stored import Request as ShutoffRequest
from cutset.store import files, results, runs
from cutset_loaders.errors import InputError
from cutset_loaders.writers import write_layers

PATH = "/download"
_LONGEST_WARNINGS = 2000


def download_url(**values: str | list[str] | None) -> str:
    """Return the address of a download with these arguments, leaving out the empty ones."""
    return f"{PATH}?{urlencode({name: value for name, value in values.items() if value}, doseq=True)}"


class _Download(NamedTuple):
    name: str
    content: bytes
    warnings: Sequence[str] = ()


def _make(services: Services, asked: QueryParams, with_personal_data: bool) -> _Download:
    """Return the file that the address's arguments ask for."""
    db = services.db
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
            info, plan = services.shutoffs.plan(asked["network"], **vars(request))
            warnings = write_shutoff(
                db, services.shutoffs, info, plan, path, file_format, with_personal_data=with_personal_data
            )
        elif "network" in asked:
            name = "-".join([asked["network"], *asked.getlist("layer")])
            layers = list(dict.fromkeys(asked.getlist("layer")))
            warnings = export(db, asked["network"], path, file_format, layers, with_personal_data=with_personal_data)
        elif "run" in asked and file_format in ("csv", "xlsx", "parquet"):
            run = runs.finished(db, asked["run"])
            table = find_table(run.analysis, asked.get("table", ""))
            name = f"{run.network}-{run.analysis}-{table.name}"
            rows = results.read_table(db, run.id, table.name, table.columns)
            write_layers({table.name: rows}, path, file_format)
        else:
            raise InputError("give a network, or a run with a file, or a run with a table as csv, xlsx or parquet")
        return _Download(f"{name}.{file_format}", path.read_bytes(), warnings)


async def download(request: Request) -> Response:
    """Return the file that a request asks for, with any warnings in a header."""
    services = request.app.state.services
    with_personal_data = request.scope["caller"].personal_data
    made = await services.slowly(_make, services, request.query_params, with_personal_data)
    name = re.sub(r"[^\w.-]", "_", made.name).lstrip(".")
    headers = {"content-disposition": f"attachment; filename*=UTF-8''{quote(name)}"}
    if made.warnings:
        headers["cutset-warnings"] = quote(" ".join(made.warnings)[:_LONGEST_WARNINGS], safe=" ,.:;'")
    return Response(made.content, media_type="application/octet-stream", headers=headers)
