"""Where things are on the map page's screen, and what is painted there."""

import io
import math

import numpy as np
from PIL import Image

from support.browsing import settled

PLANE_DEGREES = 0.2
ONLY_THE_MAP = "#legend, .map-controls, #side { visibility: hidden }"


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
