"""Files to download: a network's layers, a shut-off, and a run's tables and maps."""

import tempfile
from pathlib import Path
from urllib.parse import quote, urlencode

from starlette.datastructures import QueryParams
from starlette.requests import Request
from starlette.responses import Response

from cutset.analyses.catalogue import find_table
from cutset.api.context import Services
from cutset.services.shutoffs.stored import Request as ShutoffRequest
from cutset.store import files, results, runs
from cutset_loaders.errors import InputError

PATH = "/download"


def download_url(**values: str | list[str] | None) -> str:
    return f"{PATH}?{urlencode({name: value for name, value in values.items() if value}, doseq=True)}"


def _content(services: Services, asked: QueryParams, with_personal_data: bool) -> tuple[str, bytes, list[str]]:
    from cutset.services.exports import check_format, export
    from cutset.services.shutoffs.files import write_shutoff
    from cutset_loaders.writers import write_layers

    db = services.db
    check_format(file_format := asked.get("format", "csv"))
    if "run" in asked and "file" in asked:
        file = files.find_file(db, files.run_file_id(runs.finished(db, asked["run"]).id, asked["file"]))
        return file.name, b"".join(files.pieces(db, file)), []
    with tempfile.TemporaryDirectory(prefix="cutset-") as folder:
        path = Path(folder, f"export.{file_format}")
        warnings = []
        if "network" in asked and "shutoff" in asked:
            name = f"{asked['network']}-shutoff"
            info, plan = services.shutoffs.plan(asked["network"], **vars(ShutoffRequest.from_json(asked["shutoff"])))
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
            write_layers({table.name: results.read_table(db, run.id, table.name, table.columns)}, path, file_format)
        else:
            raise InputError("give a network, or a run with a file, or a run with a table as csv, xlsx or parquet")
        return f"{name}.{file_format}", path.read_bytes(), warnings


async def download(request: Request) -> Response:
    services = request.app.state.services
    with_personal_data = request.scope["caller"].personal_data
    name, content, warnings = await services.slowly(_content, services, request.query_params, with_personal_data)
    plain = "".join(letter if letter.isalnum() or letter in "._-" else "_" for letter in name).lstrip(".")
    headers = {"content-disposition": f"attachment; filename*=UTF-8''{quote(plain)}"}
    headers |= {"cutset-warnings": quote(" ".join(warnings)[:2000], safe=" ,.:;'")} if warnings else {}
    return Response(content, media_type="application/octet-stream", headers=headers)
