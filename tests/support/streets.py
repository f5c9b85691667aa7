"""A small water network from GIS layers, with all that a control room looks at."""

import json

from cutset_loaders.water import read_water_network

EAST, NORTH = 500_000, 4_000_000
LAYERS = {
    "mains": [
        ({"id": "FEED", "diameter": 300}, [(0, 0), (100, 0)]),
        ({"id": "NORTH", "diameter": 150}, [(100, 50), (100, 100), (400, 100), (400, 50)]),
        ({"id": "SOUTH", "diameter": 200}, [(100, -50), (100, -100), (400, -100), (400, -50)]),
        ({"id": "WEST", "diameter": 200}, [(100, -50), (100, 0), (100, 50)]),
        ({"id": "EAST", "diameter": 200}, [(400, -50), (400, 0), (400, 50)]),
        ({"id": "HILL", "diameter": 100}, [(400, 0), (600, 0)]),
    ],
    "sources": [({"id": "WORKS"}, (0, 0))],
    "valves": [
        ({"id": "V-F", "diameter": 300}, (50, 0)),
        ({"id": "V-N1", "diameter": 150, "turns": 19, "location": "Outside the bakery"}, (100, 50)),
        ({"id": "V-N2", "diameter": 150, "turns": 21}, (400, 50)),
        ({"id": "V-S1", "diameter": 200}, (100, -50)),
        ({"id": "V-S2", "diameter": 200}, (400, -50)),
    ],
    "customers": [
        ({"id": "C1", "name": "Zoë Müller", "address": "12 Mill St", "critical": "no"}, (200, 110)),
        ({"id": "C2", "name": "O'Brien <b>& Sons", "address": "112 Mill St", "critical": "no"}, (300, 110)),
        ({"id": "C3", "name": "St Luke's Hospital", "account": "AC-77", "critical": "yes"}, (550, 10)),
        ({"id": "C4", "name": "Depot", "address": "4 Quay Rd", "critical": "no"}, (250, -110)),
    ],
    "hydrants": [({"id": "H1", "location": "By the school gate"}, (250, 100))],
}


def streets(folder):
    """Two mains, NORTH and SOUTH, each with a valve at either end, that both feed the hospital on HILL."""

    def geometry(place):
        if isinstance(place, list):
            return {"type": "LineString", "coordinates": [[EAST + x, NORTH + y] for x, y in place]}
        return {"type": "Point", "coordinates": [EAST + place[0], NORTH + place[1]]}

    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32616"}}
    for name, rows in LAYERS.items():
        features = [{"type": "Feature", "properties": values, "geometry": geometry(place)} for values, place in rows]
        layer = {"type": "FeatureCollection", "crs": crs, "features": features}
        (folder / f"{name}.geojson").write_text(json.dumps(layer), "utf-8")
    return read_water_network([folder / f"{name}.geojson" for name in LAYERS])[0]
