"""A small utility's GIS, in metres from a corner."""

import geopandas
import shapely

from roads import EAST, NORTH, UTM


def layer(rows, crs=UTM):
    """Rows are a line, a list of lines or a point, with a dict of attributes."""

    def shape(given):
        if isinstance(given, tuple):
            return shapely.Point(given)
        return shapely.MultiLineString(given) if isinstance(given[0], list) else shapely.LineString(given)

    shapes = [shapely.transform(shape(given), lambda xy: xy + (EAST, NORTH)) for given, _ in rows]  # noqa: RUF005
    return geopandas.GeoDataFrame([values for _, values in rows], geometry=shapes, crs=UTM).to_crs(crs)


def utility():
    """A main from a well, with a branch that nearly meets it, a crossing pipe, and things that are no mains."""

    def main(name, inches=6, status="Active"):
        return {"FACILITYID": name, "DIAMETER": inches, "STATUS": status}

    def valve(name, kind="Gate", status="Open"):
        return {"FACILITYID": name, "VALVETYPE": kind, "STATUS": status}

    return {
        "Mains": layer(
            [
                ([(0, 0), (300, 0)], main("007", 8)),
                ([[(300.4, 0.3), (400, 0)], [(400, 0), (500, 0)]], main("1E5")),
                ([(150, 0.6), (150, 100)], main("NA")),
                ([(250, -50), (250, 50)], main("over")),
                ([(150, 100), (500, 0)], main("old", status="Abandoned")),
                ([(502, 0), (600, 0)], main("short")),
            ]
        ),
        "Valves": layer(
            [
                ((100, 0.2), valve("V1")),
                ((200, 0), valve("V2")),
                ((150.1, 5), valve("V3")),
                ((450, 0), valve("V4", status="Closed")),
                ((50, 0), valve("H1", "Hydrant")),
                ((60, 0), valve("S1", "Service")),
                ((70, 9), valve("far")),
            ]
        ),
        "Wells": layer([((-20, 0), {"NAME": "W"})]),
        "Customers": layer(
            [
                ((x, y), {"CRITICAL": flag})
                for x, y, flag in ((20, 9, "N"), (160, 80, "Y"), (160, 60, "N"), (350, 9, "N"))
            ]
        ),
    }


def save(layers, path, **options):
    for name, table in layers.items():
        table.to_file(path, layer=name, **options)
    return path
