"""How strongly a layer of lines shows that it holds roads."""

from cutset_loaders.gis.layers import Layer
from cutset_loaders.roads.driving import standard_class
from cutset_loaders.tables.units import plain, split_heading
from cutset_loaders.vocabulary import roads as vocabulary
from cutset_loaders.vocabulary.matching import folded
from cutset_loaders.vocabulary.roads import says

_CLASS_HEADINGS = {name for field in ("osm_class", "class", "type") for name in vocabulary.LINK_HEADINGS[field]}
_SAMPLED_FEATURES = 200
_ONLY_ROADS = {"motorway", "living_street", "road", "footway", "cycleway"}
"""Pipes too may be trunk, primary, residential or for service."""


def road_evidence(layer: Layer) -> int:
    """Return how many of the layer's name, headings and classes speak of roads; -1 if it is named as other lines."""
    if says(layer.name, vocabulary.OTHER_LINE_NAMES):
        return -1
    has_name = says(layer.name, vocabulary.ROAD_NAMES)
    has_headings = False
    classes: set[str | None] = set()
    for heading, texts in layer.attributes.items():
        if {folded(heading), split_heading(heading)[0]} & vocabulary.ROAD_COLUMNS:
            has_headings = True
        if plain(heading) in _CLASS_HEADINGS:
            classes.update(map(standard_class, set(texts[:_SAMPLED_FEATURES])))
    # Geofabrik gives every layer an `fclass`, and its roads may be of any class.
    is_geofabrik = "fclass" in layer.attributes and not classes.isdisjoint(vocabulary.USUAL_SPEED_KMH)
    has_classes = is_geofabrik or not classes.isdisjoint(_ONLY_ROADS)
    return has_name + has_headings + has_classes
