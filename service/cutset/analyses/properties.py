"""The stored properties of every kind of element: those that were loaded, and the latest results."""

from cutset.analyses.catalogue import result_columns
from cutset.store.assets import BOX
from cutset.store.networks import RELATED
from cutset_loaders.columns import Column
from cutset_loaders.roads.network import INTERSECTION, INTERSECTION_COLUMNS, PLACE, PLACE_COLUMNS, ROAD, ROAD_COLUMNS
from cutset_loaders.schema import CUSTOMER_COLUMNS, HYDRANT_COLUMNS, LINK_COLUMNS, NODE_COLUMNS, VALVE_COLUMNS

_LOADED = {
    "node": NODE_COLUMNS,
    "link": (*LINK_COLUMNS, BOX),
    "valve": VALVE_COLUMNS,
    "customer": CUSTOMER_COLUMNS,
    "hydrant": HYDRANT_COLUMNS,
    "segment": (Column("id", str, "S and a number. The same network always gets the same ids."), BOX),
    INTERSECTION: INTERSECTION_COLUMNS,
    ROAD: (*ROAD_COLUMNS, BOX),
    PLACE: PLACE_COLUMNS,
}
SPACES = tuple(_LOADED)


def stored_columns(space: str) -> list[Column]:
    """Return the properties of the elements of one space: those that are loaded, then the results."""
    loaded = [column for column in _LOADED[space] if column.name not in (*RELATED, "ordinal")]
    return loaded + result_columns(space)
