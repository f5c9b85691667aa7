"""Where things are on the map page's screen, and what is painted there."""

import io
import math
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from pyproj import Transformer

from cutset_loaders.water import read_water_network
from support.browsing import settled
from support.networks import inp_text

PLANE_DEGREES = 0.2
ONLY_THE_MAP = "#legend, .map-controls, #side { visibility: hidden }"
STREET_CRS = "EPSG:32616"
STREET_ORIGIN = np.array([500_000, 4_000_000])


def street():
    """A pump lifts from R to A. A-B goes round a corner and has a valve half way. B-C and C-T lead on to a tank."""
    places = {"R": (0, 0), "A": (100, 0), "B": (200, 100), "C": (300, 100), "T": (400, 100)}
    coordinates = "\n".join(f"{name} {x + STREET_ORIGIN[0]} {y + STREET_ORIGIN[1]}" for name, (x, y) in places.items())
    extra = f"[PUMPS]\nlift R A POWER 5\n[COORDINATES]\n{coordinates}\n[VERTICES]\nA-B 500200 4000000"
    pipes = [("A-B", "200 304.8 120"), ("B-C", "100 152.4 120"), ("C-T", "100 101.6 120")]
    tables = {
        "valves": "id,link,along_m\nV0,A-B,10\nV1,A-B,150\nV2,C-T,50",
        "customers": "id,pipe,along_m,critical,name\nhouse,A-B,20,no,\nclinic,B-C,80,yes,Test Clinic",
        "hydrants": "id,pipe,along_m\nH1,B-C,25",
    }
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "street.inp")
        model.write_text(inp_text(pipes, extra=extra))
        for role, text in tables.items():
            Path(folder, f"{role}.csv").write_text(text)
        return read_water_network([model], crs=STREET_CRS, **{role: [Path(folder, f"{role}.csv")] for role in tables})[
            0
        ]


def in_street(x, y):
    """The longitude and latitude of a point that lies so many metres east and north of the street's reservoir."""
    return Transformer.from_crs(STREET_CRS, "EPSG:4326", always_xy=True).transform(*np.add(STREET_ORIGIN, (x, y)))


def _in_world(lon, lat):
    return (lon + 180) / 360, 0.5 - math.asinh(math.tan(math.radians(lat))) / (2 * math.pi)


def view(page):
    """The longitude and latitude of the map's centre, and its zoom."""
    return [float(part) for part in settled(page).locator("#map").get_attribute("data-view").split()]


def pixel(page, lon, lat):
    """Where a point is on the page, in the first of its maps."""
    *centre, zoom = view(page)
    box = page.locator("#map .pane").first.bounding_box()
    across, down = np.subtract(_in_world(lon, lat), _in_world(*centre)) * 512 * 2**zoom
    return box["x"] + box["width"] / 2 + across, box["y"] + box["height"] / 2 + down


def in_plane(page, network, x, y):
    """Where a point of a network without a CRS is on the page. No bend may lie outside the box of its nodes."""
    nodes = network.nodes[["x", "y"]].to_numpy(float)
    middle = (nodes.min(axis=0) + nodes.max(axis=0)) / 2
    return pixel(page, *((x, y) - middle) * PLANE_DEGREES / np.ptp(nodes, axis=0).max())


def screen(page):
    """The page's pixels as rows of red, green and blue, without what lies over the map."""
    shot = settled(page).screenshot(style=ONLY_THE_MAP, scale="css")
    return np.asarray(Image.open(io.BytesIO(shot)).convert("RGB")).astype(int)


def count(pixels, colour, around=None, reach=6):
    """How many pixels have about this colour, on the whole screen or around one point."""
    if around is not None:
        x, y = map(round, around)
        pixels = pixels[y - reach : y + reach + 1, x - reach : x + reach + 1]
    return int((np.abs(pixels - tuple(bytes.fromhex(colour))).max(axis=2) <= 6).sum())
