"""The map's bulk data, which is binary and so does not go through GraphQL: drawings, values and a base map."""

import asyncio
import gzip
from pathlib import Path

from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Route

from cutset.errors import NotFoundError
from cutset.services.maps import Colouring
from cutset.settings import ApiSettings
from cutset.store.networks import find_network
from cutset_loaders.errors import InputError

_MEDIA_TYPE = "application/octet-stream"
_ARCHIVE_PATH = "/map/base.pmtiles"
# From the specification of PMTiles, version 3.
_MAGIC = b"PMTiles\x03"
_HEADER_BYTES = 127
_COMPRESSION_AT = 98
_GZIP = 2


def _needed(request: Request, name: str) -> str:
    if not (value := request.query_params.get(name)):
        raise InputError(f"{request.url.path} needs the argument {name}")
    return value


async def _zipped(request: Request, content: bytes) -> Response:
    """Return content that is gzipped already: as it is, unless the caller cannot unzip it."""
    if "gzip" in request.headers.get("accept-encoding", ""):
        return Response(content, media_type=_MEDIA_TYPE, headers={"content-encoding": "gzip"})
    return Response(await asyncio.to_thread(gzip.decompress, content), media_type=_MEDIA_TYPE)


async def drawing(request: Request) -> Response:
    """Return a network's geometry as arrays."""
    services = request.app.state.services
    info = await asyncio.to_thread(find_network, services.db, _needed(request, "network"))
    drawn = await asyncio.to_thread(services.maps.drawn, info)
    return await _zipped(request, drawn.arrays)


async def values(request: Request) -> Response:
    """Return a property, or a column of a run's table, in the order of a drawing."""
    run = request.query_params.get("run", "")
    table = _needed(request, "table") if run else ""
    colouring = Colouring(_needed(request, "space"), _needed(request, "name"), run, table)
    maps = request.app.state.services.maps
    packed = await asyncio.to_thread(maps.values, _needed(request, "network"), _needed(request, "stamp"), colouring)
    return await _zipped(request, packed)


def check_archive(path: Path) -> None:
    """Refuse a base map file that the page could not draw."""
    try:
        with path.open("rb") as file:
            header = file.read(_HEADER_BYTES)
    except OSError as error:
        raise InputError(f"CUTSET_BASE_MAP: cannot read {path}: {error.strerror}") from error
    if len(header) < _HEADER_BYTES or not header.startswith(_MAGIC):
        raise InputError(f"CUTSET_BASE_MAP: {path} is no PMTiles file of version 3; `pmtiles convert` makes one")
    if header[_COMPRESSION_AT] > _GZIP:
        raise InputError(f"CUTSET_BASE_MAP: the tiles of {path} use Brotli or Zstandard; make the file with gzip")


def base(request: Request) -> Response:
    """Return which base map this server offers, or null."""
    settings: ApiSettings = request.app.state.services.settings
    if settings.base_map_file:
        return JSONResponse({"archive": _ARCHIVE_PATH.lstrip("/"), "credit": settings.base_map_credit})
    if tiles := settings.tiles:
        return JSONResponse({"tiles": tiles.address, "credit": tiles.credit, "creditUrl": tiles.credit_url})
    return JSONResponse(None)


def archive(request: Request) -> Response:
    """Return the PMTiles file, or the range of it that is asked for."""
    path: Path | None = request.app.state.services.settings.base_map_file
    if path is None or not path.is_file():
        raise NotFoundError("this server has no base map file; CUTSET_BASE_MAP names one")
    headers = {"cache-control": "private, no-cache", "content-encoding": "identity"}
    return FileResponse(path, media_type="application/vnd.pmtiles", headers=headers)


ROUTES = [
    Route("/map/drawing", drawing),
    Route("/map/values", values),
    Route("/map/base", base),
    Route(_ARCHIVE_PATH, archive),
]
