"""The headings that each road table may use. GMNS's and AequilibraE's are among them."""

from collections.abc import Sequence

from cutset_loaders.gis.formats import POINT_HEADINGS
from cutset_loaders.tables.reader import Headings, match_headings
from cutset_loaders.vocabulary import roads as vocabulary

LINKS: Headings = vocabulary.LINK_HEADINGS
NODES: Headings = {**vocabulary.NODE_HEADINGS, **POINT_HEADINGS}
GEOMETRIES: Headings = {"geometry_id": ("geometryid",), "geometry": ("geometry",)}
CONFIG: Headings = {"length": ("longlength",), "speed": ("speed",), "crs": ("crs",)}
PLACES: Headings = {**vocabulary.PLACE_HEADINGS, **POINT_HEADINGS}
ROUTES: Headings = vocabulary.ROUTE_HEADINGS
TRIPS: Headings = vocabulary.TRIP_HEADINGS


def preferred(headings: Headings, header: Sequence[str]) -> Headings:
    """Return the headings with only the best spelling of each field that this header gives more than once."""
    narrowed = dict(headings)
    for field, columns in match_headings(header, headings).items():
        if len(columns) > 1:
            rivals = [header[at] for at in columns]
            best = next(name for name in headings[field] if match_headings(rivals, {field: (name,)}))
            narrowed[field] = (best,)
    return narrowed
