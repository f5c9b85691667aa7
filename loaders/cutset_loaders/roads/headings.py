"""The headings that each road table may use. GMNS's are among them."""

from cutset_loaders.gis.formats import POINT_HEADINGS
from cutset_loaders.tables.reader import Headings

_NODE = ("nodeid", "node", "intersection", "osmid")
_PLACE = ("placeid", "place", "zoneid", "zone", "town", "city", "城市")

LINKS: Headings = {
    "id": ("linkid", "roadid", "edgeid", "id", "link", "road"),
    "from": ("fromnodeid", "fromnode", "initnode", "startnode", "anode", "from", "source", "start", "u", "起点"),
    "to": ("tonodeid", "tonode", "termnode", "endnode", "bnode", "to", "target", "end", "v", "终点"),
    "directed": ("directed",),
    "one_way": ("oneway", "isoneway"),
    "length": ("length", "distance", "长度"),
    "time": ("freeflowtime", "traveltime", "time", "fftt"),
    "speed": ("freespeed", "speed", "speedlimit", "maxspeed"),
    "name": ("name", "roadname", "streetname"),
    "class": ("roadclass", "highway", "fclass", "facilitytype", "class"),
    "route": ("route", "ref"),
    "bridge": ("bridge",),
    "tunnel": ("tunnel",),
    "level": ("layer", "level"),
    "count": ("trafficcount", "aadt", "flow", "volume", "count", "traffic"),
    "susceptibility": ("susceptibility", "damageprobability", "s"),
    "geometry": ("geometry", "wkt"),
    "geometry_id": ("geometryid",),
}
NODES: Headings = {
    "id": (*_NODE, "id"),
    **POINT_HEADINGS,
    "type": ("nodetype",),
    "zone": ("zoneid",),
}
GEOMETRIES: Headings = {"geometry_id": ("geometryid",), "geometry": ("geometry",)}
CONFIG: Headings = {"length": ("longlength",), "speed": ("speed",), "crs": ("crs",)}
PLACES: Headings = {
    "id": (*_PLACE, "id"),
    "name": ("name", "名称"),
    "node": _NODE,
    **POINT_HEADINGS,
    "weight": ("weight", "gdp", "economicweight"),
    "population": ("population", "pop", "人口"),
    "routes": ("routes",),
}
ROUTES: Headings = {
    "route": ("route", "routeid", "线路"),
    "place": (*_PLACE, "stop"),
    "places": ("places", "stops"),
    "order": ("order", "sequence", "seq", "stopsequence", "position"),
}
TRIPS: Headings = {
    "origin": ("origin", "ozoneid", "o", "from", "fromzone", "起点"),
    "destination": ("destination", "dzoneid", "d", "dest", "to", "tozone", "终点"),
    "trips": ("trips", "volume", "flow", "demand", "count", "流量"),
}
