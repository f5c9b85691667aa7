"""The headings that each input table may use."""

from cutset_loaders.tables.reader import UNNAMED, Headings

_LINK = ("link", "linkid", "linkname", "pipe", "pipeid", "pipename")
_NODE = ("node", "nodeid", "nodename", "junction", "junctionid")
_POSITION: Headings = {
    "distance": ("distance", "dist", "distancefromnode", "offset"),
    "along": ("along", "distancealong", "distancefromstart", "fromstart", "chainage", "station"),
}
_LOCATION = ("location", "locdesc", "locationdescription", "address")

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
    **_POSITION,
    "diameter": ("diameter", "size", "valvesize"),
    "turns": ("turns", "turnstoclose"),
    "location": _LOCATION,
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
    "id": ("id", "customer", "customerid"),
    "node": _NODE,
    "link": _LINK,
    **_POSITION,
    "critical_customers": ("criticalcustomers", "critical", "iscritical"),
    "customers": ("customers", "customercount", "connections", "accounts"),
    "floor_area_m2": ("flooraream2", "floorarea"),
    "account": ("account", "accountid", "accountno", "accountnumber"),
    "name": ("name", "customername"),
    "address": ("address", "serviceaddress"),
    "phone": ("phone", "telephone", "phonenumber"),
    "email": ("email", "emailaddress"),
    "category": ("category", "customertype"),
}
HYDRANTS: Headings = {
    "id": ("id", "hydrant", "hydrantid", "facilityid"),
    "node": _NODE,
    "link": _LINK,
    **_POSITION,
    "location": _LOCATION,
}
