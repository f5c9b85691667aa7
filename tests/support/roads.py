"""Small road networks and rasters for tests, and NetworkX's view of them."""

import random
import tempfile
from pathlib import Path

import networkx as nx
import numpy as np
import rasterio
from rasterio.transform import Affine

from cutset_loaders.columns import records
from cutset_loaders.roads.reader import read_road_network

UTM = "EPSG:32633"
EAST, NORTH = 500_000, 5_000_000
OSM = """<osm version="0.6">
<node id="1" lat="0" lon="0"/><node id="2" lat="0" lon="0.01"/><node id="3" lat="0" lon="0.02"/>
<node id="4" lat="0.01" lon="0.01"/><node id="5" lat="-0.01" lon="0.005"/><node id="6" lat="0.01" lon="0.005"/>
<way id="10"><nd ref="1"/><nd ref="2"/><nd ref="3"/><nd ref="99"/><tag k="highway" v="primary"/>
  <tag k="maxspeed" v="30 mph"/></way>
<way id="11"><nd ref="2"/><nd ref="4"/><tag k="highway" v="residential"/><tag k="oneway" v="-1"/></way>
<way id="12"><nd ref="5"/><nd ref="6"/><tag k="highway" v="motorway"/><tag k="bridge" v="yes"/></way>
<way id="13"><nd ref="1"/><nd ref="4"/><nd ref="3"/><tag k="highway" v="footway"/></way>
</osm>"""
TNTP = """<NUMBER OF ZONES> 2
<FIRST THRU NODE> 3
<NUMBER OF LINKS> 7
<END OF METADATA>
~ from to capacity length (km) fftt (min) ;
1 3 9 1 1 ;
3 1 9 1 1 ;
3 4 9 5 6 ;
4 3 9 5 9 ;
3 4 9 8 7 ;
4 2 9 1 1 ;
2 4 9 1 1 ;
"""
GRAPHML = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="x" for="node" attr.name="x"/><key id="y" for="node" attr.name="y"/>
<key id="g" for="edge" attr.name="geometry"/><key id="n" for="edge" attr.name="name"/>
<graph edgedefault="directed">
<node id="a"><data key="x">10</data><data key="y">0</data></node>
<node id="b"><data key="x">10.01</data><data key="y">0</data></node>
<edge source="a" target="b"><data key="n">['High St', 'Low St']</data></edge><edge source="b" target="a"/>
<edge source="a" target="b"><data key="g">LINESTRING (10 0, 10.005 0.001, 10.01 0)</data></edge>
<edge source="b" target="a"><data key="g">LINESTRING (10.01 0, 10.005 -0.001, 10 0)</data></edge>
</graph></graphml>"""


def read(files, **options):
    """Files are names with their text. Returns the network and the report."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text, encoding="utf-8")
        return read_road_network([Path(folder, name) for name in files], **options)


def six_towns(**files):
    """Two triangles, ABC and DEF, joined by CD. AC is short but slow."""
    tables = {
        "roads": "id,from,to,length_km,time_min,s\nAB,A,B,10,6,0.2\nBC,B,C,10,6,0.4\nAC,A,C,15,30,0.9\n"
        "CD,C,D,20,12,0.5\nDE,D,E,10,6,1\nEF,E,F,10,6,0.1\nDF,D,F,12,8,0.3",
        "nodes": "id,x,y\n"
        + "\n".join(
            f"{name},{EAST + 1000 * x},{NORTH + 1000 * y}"
            for name, x, y in zip("ABCDEF", (0, 7, 14, 34, 41, 45), (0, 7, 0, 0, 7, 0), strict=True)
        ),
        "towns": "place,weight\nA,5\nB,1\nC,2\nD,3\nE,1\nF,4",
        "routes": "route,places\nnorth,A;B;C;D;E\nsouth,C;D;F",
        "od": "origin,destination,trips\nA,C,30\nC,A,10\nA,F,20\nB,E,50\nE,F,10",
    }
    return read({f"{name}.csv": text for name, text in (tables | files).items() if text}, crs=UTM)[0]


def random_roads(seed):
    """One-way, parallel and looping roads, equal lengths, separate parts, and zones on connectors."""
    rng = random.Random(seed)
    size = rng.randint(6, 25)
    pairs = [(rng.randrange(size), rng.randrange(size)) for _ in range(rng.randint(size, 3 * size))]
    pairs = [(0, 1), *pairs]
    used = sorted({node for pair in pairs for node in pair})
    pairs += [(f"z{zone}", rng.choice(used)) for zone in range(3) for _ in range(2)]
    links = [
        f"r{at},{a},{b},{int(rng.random() < 0.25 and at > 0)},{rng.randint(1, 6)},{rng.uniform(1, 9)},{rng.random()}"
        for at, (a, b) in enumerate(pairs)
    ]
    nodes = [f"{node},{at},{at % 5}," for at, node in enumerate(used)] + [f"z{z},{z},9,centroid" for z in range(3)]
    places = {"z0": "z0", "z1": "z1", "z2": "z2", "p": 0, "q": 1} | {f"t{at}": rng.choice(used) for at in range(4)}
    files = {
        "links.csv": "\n".join(["id,from,to,oneway,length_km,time_min,s", *links]),
        "nodes.csv": "\n".join(["id,x,y,node_type", *nodes]),
        "places.csv": "\n".join(["place,node,weight", *(f"{p},{n},{rng.randint(1, 9)}" for p, n in places.items())]),
        "od.csv": "\n".join(["o,d,trips", *(f"{a},{b},{rng.randint(0, 9)}" for a in places for b in places)]),
    }
    return read(files)[0]


def distances(network, closed=(), weight="length_m"):
    """A function from an origin to its distances, by NetworkX."""
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(network.nodes["id"])
    for road in records(network.links[~network.links["id"].isin(closed)]):
        graph.add_edge(road["from_node"], road["to_node"], cost=road[weight])
        if not road["one_way"]:
            graph.add_edge(road["to_node"], road["from_node"], cost=road[f"reverse_{weight}"] or road[weight])
    zones = set(network.nodes["id"][network.nodes["is_centroid"]])

    def search(origin):
        def cost(tail, head, arcs):
            return None if tail in zones and tail != origin else min(arc["cost"] for arc in arcs.values())

        return nx.single_source_dijkstra_path_length(graph, origin, weight=cost)

    return search


def write_raster(path, values, *, cell=10, crs=UTM, west=EAST, north=NORTH, nodata=None):
    bands = np.array(values, ndmin=3)
    shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    transform = Affine(cell, 0, west, 0, -cell, north)
    with rasterio.open(path, "w", dtype=bands.dtype, crs=crs, transform=transform, nodata=nodata, **shape) as raster:
        raster.write(bands)
    return str(path)
