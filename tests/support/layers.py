"""A small utility's GIS, in metres from a corner."""

import geopandas
import networkx as nx
import shapely

from cutset_loaders.columns import records
from cutset_loaders.files.archives import opened_up
from cutset_loaders.loading import LoadOptions, read_network_files
from support.roads import EAST, NORTH, UTM


def layer(rows, crs=UTM):
    """Rows are a line, a list of lines, a point or any shape, with a dict of attributes."""

    def shape(given):
        if isinstance(given, shapely.Geometry):
            return given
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


def read(*paths, roles=None, **options):
    with opened_up(paths) as files:
        return read_network_files(files, roles or {}, LoadOptions(**options))


def table(assets, *columns):
    """Each asset's value in one column, or its values in several."""
    rows = {row["id"]: tuple(row[name] for name in columns) for row in records(assets)}
    return {name: values[0] if len(columns) == 1 else values for name, values in rows.items()}


def around(network, pipe, along_m=0):
    """The valves that bound a place on a GIS pipe, and the customers on the pipes between them."""
    links = records(network.links)
    valves = {(valve["link"], valve["node"]): valve["id"] for valve in records(network.valves)}
    graph = nx.Graph()
    for link in links:
        graph.add_node(link["id"])
        ends = [node for node in (link["from_node"], link["to_node"]) if (link["id"], node) not in valves]
        graph.add_edges_from((link["id"], ("node", node)) for node in ends)
    pieces = [link["id"] for link in links if link["parent_id"] == pipe and link["parent_start_m"] <= along_m]
    inside = nx.node_connected_component(graph, pieces[-1])
    bounds = [name for (link, node), name in valves.items() if (link in inside) != (("node", node) in inside)]
    return sorted(bounds), sum(link["customers"] or 0 for link in links if link["id"] in inside)
