"""The fields of each role of layer, and the columns that give them."""

from collections.abc import Iterable, Sequence

from cutset_loaders.tables.reader import Headings
from cutset_loaders.tables.units import split_heading
from cutset_loaders.vocabulary import layer_headings as _of
from cutset_loaders.vocabulary.matching import data, folded, lexicon, listed, words

_SHAPEFILE_HEADING = 10
"""A shapefile cuts headings to this many letters."""

_ENDS = {"from_node": _of("from_node"), "to_node": _of("to_node")}
_PLACE = {"node": _of("node"), "pipe": _of("link")}
_DEVICE = {**_ENDS, "pipe": _of("link"), "to_pipe": _of("to_pipe"), "flow_direction": _of("flow_direction")}
_VALVE = {
    **_DEVICE,
    "diameter": _of("diameter"),
    "turns": _of("turns"),
    "location": _of("location"),
    "failure_probability": _of("failure_probability"),
}
_CUSTOMER = {
    "service_line": _of("service_line"),
    "customers": _of("customers", "count"),
    "critical": _of("critical"),
    **{field: _of(field) for field in ("account", "name", "address", "phone", "email")},
}

FIELDS: dict[str, Headings] = {
    "pipes": {
        "id": _of("pipe_id", "id"),
        **_ENDS,
        **{field: _of(field) for field in ("diameter", "material", "install_year", "roughness", "customers")},
        **{field: _of(field) for field in ("pressure_zone", "length", "catalogue", "check_valve", "flow_direction")},
    },
    "service_lines": {"id": _of("service_line", "id"), "customers": _of("customers")},
    "valves": {"id": _of("valve_number", "node_id", "id"), **_VALVE},
    "junctions": {
        "id": _of("node_id", "id"),
        "elevation": _of("elevation"),
        "demand": _of("demand"),
        "customers": _of("customers"),
        # These serve the valves among the junctions.
        **{field: _of(field) for field in ("diameter", "turns", "location")},
    },
    "sources": {"id": _of("source_id", "id"), **_PLACE, "elevation": _of("head", "elevation")},
    "tanks": {"id": _of("source_id", "id"), **_PLACE, "elevation": _of("elevation")},
    "pumps": {"id": _of("source_id", "id"), **_DEVICE},
    "customers": {"id": _of("customer_number", "impersonal_id"), **_PLACE, **_CUSTOMER, "category": _of("category")},
    "hydrants": {
        "id": _of("hydrant_number", "id"),
        **_PLACE,
        "service_line": _of("service_line"),
        "location": _of("location"),
    },
    "assets": {"id": _of("impersonal_id"), **_CUSTOMER, **_VALVE, "elevation": _of("elevation")},
}
"""A layer of `assets` holds points of all sorts, and a column says which each is."""

FLAGS = ("closed", "open", "broken", "operable", "active", "abandoned", "enabled", "hydrant_flag")
"""Yes-or-no columns. A mapping names them like fields, as it does `type`, and all are read as states or kinds."""


def ranked(columns: Iterable[str], known: Sequence[str]) -> list[str]:
    """Return the columns that have one of these headings, the best first."""
    ranks = {}
    for column in columns:
        found = [known.index(spelling) for spelling in _spellings(column) if spelling in known]
        if len(column) == _SHAPEFILE_HEADING and not found:
            found = [at for at, heading in enumerate(known) if heading.startswith(folded(column) or column)]
        if found:
            ranks[column] = found[0]
    return sorted(ranks, key=ranks.__getitem__)


def _spellings(column: str) -> list[str]:
    """A heading as it is, without its unit, and without words that add nothing."""
    filler = lexicon("names", "columns")
    telling = [word for word in words(column) if filler.meanings(word) != ["filler"]]
    # In PIPE_ID or VALVE_NAME the first word is what matters.
    is_bare = "".join(telling) in _of("id", "name")
    return [folded(column), folded(split_heading(column)[0]), "" if is_bare else "".join(telling)]


def shows(columns: Iterable[str], what: str) -> list[str]:
    """Return the columns that are evidence of roads, valves, hydrants, customers or Giswater's schema."""
    known = {folded(heading) for heading in listed(data("names")["evidence"][what])}
    return [column for column in columns if folded(column) in known]
