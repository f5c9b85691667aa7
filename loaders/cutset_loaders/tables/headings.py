"""The headings that each input table may use."""

from cutset_loaders.tables.reader import UNNAMED, Headings

_LINK = ("link", "linkid", "linkname", "pipe", "pipeid", "pipename")
_NODE = ("node", "nodeid", "nodename", "junction", "junctionid")

VALVES: Headings = {
    "id": ("id", "valve", "valveid", "valvename", "name"),
    "index": (UNNAMED, "unnamed0", "index"),
    "link": _LINK,
    "node": _NODE,
    "start": ("v1", "start", "startvalve", "valvestart", "atstart"),
    "end": ("v2", "end", "endvalve", "valveend", "atend"),
    "is_valve": ("isvalve",),
    "position": ("position", "status", "normalposition", "state"),
    "closed": ("closed", "normallyclosed", "isclosed"),
    "condition": ("condition",),
    "broken": ("broken", "isbroken"),
    "failure_probability": ("failureprobability", "pfail"),
}
PIPES: Headings = {
    "link": (*_LINK, "id"),
    "material": ("material", "pipematerial"),
    "ground": ("ground", "groundtype", "topography"),
    "liquefaction": ("liquefaction",),
    "install_year": ("installyear", "year", "installed", "installdate", "installationyear", "yearinstalled"),
    "breaks_per_km_year": ("breaksperkmyear", "breaksperkmperyear", "breakratekmyear", "breakrate"),
}
CUSTOMERS: Headings = {
    "node": (*_NODE, "id"),
    "link": _LINK,
    "critical_customers": ("criticalcustomers", "critical"),
    "customers": ("customers", "customercount", "connections", "accounts"),
    "floor_area_m2": ("flooraream2", "floorarea"),
}
