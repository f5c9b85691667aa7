"""The fields of each input table, with the vocabulary's headings for them."""

from cutset_loaders.tables.reader import UNNAMED, Headings
from cutset_loaders.vocabulary import headings

_PLACE: Headings = {"link": headings("link"), "node": headings("node")}
_POSITION: Headings = {"distance": headings("distance"), "along": headings("along")}

VALVES: Headings = {
    "id": headings("id", "valve_id"),
    "index": (UNNAMED, "unnamed0", "index"),
    **_PLACE,
    "start": headings("start_flag"),
    "end": headings("end_flag"),
    "is_valve": headings("is_valve"),
    "position": headings("position", "state"),
    "closed": headings("closed"),
    "condition": headings("condition"),
    "broken": headings("broken"),
    "failure_probability": headings("failure_probability"),
    **_POSITION,
    "diameter": headings("diameter"),
    "turns": headings("turns"),
    "location": headings("location"),
}
PIPES: Headings = {
    "link": headings("link", "id"),
    "material": headings("material"),
    "ground": headings("ground"),
    "liquefaction": headings("liquefaction"),
    "install_year": headings("install_year"),
    "breaks_per_km_year": headings("break_rate"),
}
CUSTOMERS: Headings = {
    "id": headings("id", "customer_id"),
    **_PLACE,
    **_POSITION,
    "critical_customers": headings("critical"),
    "customers": headings("customers"),
    "required_pressure_m": headings("required_pressure"),
    "floor_area_m2": headings("floor_area"),
    "account": headings("account"),
    "name": headings("name"),
    "address": headings("address"),
    "phone": headings("phone"),
    "email": headings("email"),
    "category": headings("category"),
}
HYDRANTS: Headings = {
    "id": headings("id", "hydrant_id"),
    **_PLACE,
    **_POSITION,
    "location": headings("location"),
}
