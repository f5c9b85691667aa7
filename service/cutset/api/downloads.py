"""Files to download: a network's layers, and a run's tables and maps."""

import tempfile
from pathlib import Path
from urllib.parse import quote, urlencode

from starlette.datastructures import QueryParams
from starlette.requests import Request
from starlette.responses import Response

from cutset.analyses.catalogue import find_table
from cutset.store import files, results, runs
from cutset.store.database import Database
from cutset_loaders.errors import InputError

PATH = "/download"


def download_url(**values: str | list[str] | None) -> str:
    return f"{PATH}?{urlencode({name: value for name, value in values.items() if value}, doseq=True)}"


def _content(db: Database, asked: QueryParams) -> tuple[str, bytes, list[str]]:
    from cutset.workers.exports import check_format, export
    from cutset_loaders.writers import write_layers

    check_format(file_format := asked.get("format", "csv"))
    if "run" in asked and "file" in asked:
        file = files.find_file(db, files.run_file_id(runs.finished(db, asked["run"]).id, asked["file"]))
        return file.name, b"".join(files.pieces(db, file)), []
    with tempfile.TemporaryDirectory(prefix="cutset-") as folder:
        path, warnings = Path(folder, f"export.{file_format}"), []
        if "network" in asked:
            name = "-".join([asked["network"], *asked.getlist("layer")])
            warnings = export(db, asked["network"], path, file_format, list(dict.fromkeys(asked.getlist("layer"))))
        elif "run" in asked and file_format in ("csv", "xlsx", "parquet"):
            run = runs.finished(db, asked["run"])
            table = find_table(run.analysis, asked.get("table", ""))
            name = f"{run.network}-{run.analysis}-{table.name}"
            write_layers({table.name: results.read_table(db, run.id, table.name, table.columns)}, path, file_format)
        else:
            raise InputError("give a network, or a run with a file, or a run with a table as csv, xlsx or parquet")
        return f"{name}.{file_format}", path.read_bytes(), warnings


async def download(request: Request) -> Response:
    services = request.app.state.services
    name, content, warnings = await services.slowly(_content, services.db, request.query_params)
    plain = "".join(letter if letter.isalnum() or letter in "._-" else "_" for letter in name).lstrip(".")
    headers = {"content-disposition": f"attachment; filename*=UTF-8''{quote(plain)}"}
    headers |= {"cutset-warnings": quote(" ".join(warnings)[:2000], safe=" ,.:;'")} if warnings else {}
    return Response(content, media_type="application/octet-stream", headers=headers)
