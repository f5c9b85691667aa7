"""Small base maps for tests: PMTiles files of both kinds, and a tile server on loopback."""

import io
import json
import struct
from contextlib import contextmanager

import geopandas
import shapely
from PIL import Image
from starlette.applications import Starlette
from starlette.responses import Response
from starlette.routing import Route

from support.servers import served

_HEADER_BYTES = 127


def plain_png(colour):
    with io.BytesIO() as file:
        Image.new("RGB", (256, 256), colour).save(file, "png")
        return file.getvalue()


def write_raster_archive(path, colour, credit=""):
    """One tile for the whole world, laid out by version 3 of the specification, without compression."""
    tile = plain_png(colour)
    # One entry: its tile's id, how many tiles it stands for, its length in two bytes, and its offset plus 1.
    directory = bytes([1, 0, 1, len(tile) & 0x7F | 0x80, len(tile) >> 7, 1])
    about = json.dumps({"attribution": credit}).encode()
    tile_at = _HEADER_BYTES + len(directory) + len(about)
    places = (_HEADER_BYTES, len(directory), tile_at - len(about), len(about), tile_at, 0, tile_at, len(tile))
    header = b"PMTiles\x03" + struct.pack("<11Q6B", *places, 1, 1, 1, 1, 1, 1, 2, 0, 0)
    header += struct.pack("<4iB2i", -1_800_000_000, -850_000_000, 1_800_000_000, 850_000_000, 0, 0, 0)
    path.write_bytes(header + directory + about + tile)
    return path


def write_vector_archive(path, lake):
    """A layer named water with one lake, given as west, south, east and north. GDAL writes it."""
    shapes = geopandas.GeoDataFrame({"name": ["Lake"]}, geometry=[shapely.box(*lake)], crs="EPSG:4326")
    shapes.to_file(path, driver="PMTiles", layer="water", MINZOOM=10, MAXZOOM=14)
    return path


@contextmanager
def tile_server(colour):
    """Yields the address of its tiles, and the paths that it is asked for."""
    asked = []

    def tile(request):
        asked.append(request.url.path)
        return Response(plain_png(colour), media_type="image/png", headers={"access-control-allow-origin": "*"})

    with served(Starlette(routes=[Route("/tile/{z}/{x}/{y}", tile)])) as address:
        yield address + "/tile/{z}/{x}/{y}", asked
