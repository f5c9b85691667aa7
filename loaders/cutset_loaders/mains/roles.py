"""Gives each layer its role, from the mapping, its name, its geometry, its columns and their values."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from cutset_loaders.errors import InputError, some
from cutset_loaders.gis.layers import LINES, POINTS, Layer
from cutset_loaders.mains.headings import FIELDS, ranked, shows
from cutset_loaders.mains.mapping import IGNORED, Mapping
from cutset_loaders.vocabulary import Kind, layer_headings, point_kind
from cutset_loaders.vocabulary.matching import first_meaning, lexicon

_STAND_INS = ("meters", "addresses")
"""Layers that count as customers only where nothing better does, the better first."""
_UNWANTED = {
    "retired": "its name says that it is not in service",
    "foreign": "its name says that it is no part of the water mains",
    "drawing": "its name says that it holds labels",
    "record": "its name says that it holds events, not assets",
}
_BY_NAME = "by its name"


@dataclass
class Casting:
    """A layer with its role."""

    layer: Layer
    key: str
    """What a mapping calls it: its name, with a number if another layer has that too."""
    role: str
    reason: str
    is_stated: bool = False
    """Whether the user gave the role."""
    is_guess: bool = False
    """Whether the evidence is so weak that the user should check it."""


@dataclass(frozen=True)
class _Evidence:
    role: str
    reason: str
    is_guess: bool = False


def cast(layers: Sequence[Layer], offered_as: Sequence[str | None], mapping: Mapping) -> list[Casting]:
    """Return the role of each layer. `offered_as` holds the role, if any, under which each one's file was given."""
    _check_names(layers, mapping)
    keys = layer_keys(layers)
    castings = [_cast_one(*each, mapping) for each in zip(layers, keys, offered_as, strict=True)]
    if unknown := mapping.layers.keys() - set(keys):
        raise InputError(f"the mapping names a layer {min(unknown)!r}; there are {some(keys, 30)}")
    _settle_unnamed_lines(castings)
    _settle_customers(castings)
    for casting in castings:
        # A role that the mapping names layers for takes no others.
        if casting.role != IGNORED and not casting.is_stated and mapping.of(casting.role).layer:
            casting.reason = f"the mapping names other layers for {casting.role}"
            casting.role = IGNORED
    return castings


def layer_keys(layers: Sequence[Layer]) -> list[str]:
    """Return what a mapping calls each layer: its name, with a number if an earlier layer has that too."""
    seen: Counter[str] = Counter()
    keys = []
    for layer in layers:
        seen[layer.name] += 1
        keys.append(layer.name if seen[layer.name] == 1 else f"{layer.name}#{seen[layer.name]}")
    return keys


def _names(mapping: Mapping, role: str) -> list[str]:
    names = mapping.of(role).layer
    return [names] if isinstance(names, str) else names


def _check_names(layers: Sequence[Layer], mapping: Mapping) -> None:
    present = {layer.name.lower() for layer in layers}
    for role in FIELDS:
        for name in _names(mapping, role):
            if name.lower() not in present:
                raise InputError(f"the mapping names a layer {name!r}; there are {some((x.name for x in layers), 30)}")


def mapped_roles(layer: Layer, mapping: Mapping) -> list[str]:
    """Return the roles whose sections name the layer. Filters may share one layer out among several."""
    return [role for role in FIELDS if layer.name.lower() in map(str.lower, _names(mapping, role))]


def _cast_one(layer: Layer, key: str, offered: str | None, mapping: Mapping) -> Casting:
    own = mapping.layers.get(key)
    stated = own.role if own and own.role else next(iter(mapped_roles(layer, mapping)), None)
    if stated:
        return Casting(layer, key, stated, "as the mapping says", is_stated=True)
    if offered:
        # A file of sources may well hold a pump station too, which its own column tells apart.
        is_mixed = offered == "sources" and _kinds_in(layer) > {Kind.SOURCE}
        return Casting(layer, key, "assets" if is_mixed else offered, f"as it was given for {offered}", is_stated=True)
    evidence = _evidence(layer)
    return Casting(layer, key, evidence.role, evidence.reason, is_guess=evidence.is_guess)


def likely_role(layer: Layer) -> str:
    """Return the role that a layer would have on its own."""
    role = _evidence(layer).role
    return "customers" if role in _STAND_INS else role


def _evidence(layer: Layer) -> _Evidence:
    if unwanted := first_meaning("names", "unwanted", layer.name):
        return _Evidence(IGNORED, _UNWANTED[unwanted])
    if layer.dimension == LINES:
        return _of_lines(layer)
    found = _of_points(layer)
    if layer.dimension >= POINTS:
        return found
    names_places = ranked(layer.attributes, layer_headings("link", "node"))
    if names_places and found.role in ("customers", "hydrants", "sources", "tanks"):
        return found
    return _Evidence(IGNORED, "it has no geometry")


def _of_lines(layer: Layer) -> _Evidence:
    named = lexicon("names", "lines").meanings(layer.name)
    pipe_columns = ranked(layer.attributes, layer_headings("diameter", "catalogue"))
    for role in ("valves", "pumps", "service_lines"):
        if role in named:
            return _Evidence(role, _BY_NAME)
    if road_columns := shows(layer.attributes, "roads"):
        return _Evidence(IGNORED, f"its column {road_columns[0]} is one of roads")
    # "Main roads" are roads, and "Hill Street mains" are mains.
    ends_in_pipes = layer.name.lower().endswith(("mains", "pipes"))
    if "background" in named and not (pipe_columns or ends_in_pipes):
        return _Evidence(IGNORED, "its name says that it holds no pipes")
    if "pipes" in named:
        return _Evidence("pipes", _BY_NAME)
    if pipe_columns:
        return _Evidence("pipes", f"by its column {pipe_columns[0]}")
    return _Evidence("lines", "neither its name nor its columns say that its lines are pipes")


def _of_points(layer: Layer) -> _Evidence:
    named = first_meaning("names", "points", layer.name)
    if named == "background":
        return _Evidence(IGNORED, "its name says that it holds nothing that a network needs")
    if named and named != "assets":
        return _Evidence(named, _BY_NAME)
    if len(_kinds_in(layer)) > 1 or (named and _kinds_in(layer)):
        return _Evidence("assets", "by the types of its features")
    for role in ("valves", "hydrants", "customers"):
        if columns := shows(layer.attributes, role):
            return _Evidence(role, f"by its column {columns[0]}")
    if _kinds_in(layer):
        return _Evidence("assets", "by the types of its features")
    return _Evidence(IGNORED, "neither its name nor its columns say what it holds")


def _kinds_in(layer: Layer) -> set[Kind]:
    """The kinds of asset that its type columns name."""
    columns = ranked(layer.attributes, layer_headings("kind"))
    kinds = {point_kind(text) for column in columns for text in set(layer.attributes[column])}
    return {kind for kind in kinds if kind not in (None, Kind.OTHER) and kind}


def _settle_unnamed_lines(castings: list[Casting]) -> None:
    """Lines of which nothing is known are pipes only if no others are."""
    has_pipes = any(casting.role == "pipes" for casting in castings)
    unnamed = [casting for casting in castings if casting.role == "lines"]
    for casting in unnamed:
        casting.role = IGNORED if has_pipes else "pipes"
        casting.is_guess = has_pipes or len(unnamed) > 1
        if not has_pipes:
            casting.reason = "as no other lines are known to be pipes"


def _settle_customers(castings: list[Casting]) -> None:
    """Meters and addresses beside a layer of customers would count the same people again."""
    best = next((role for role in ("customers", *_STAND_INS) if any(c.role == role for c in castings)), None)
    chosen = [casting.layer.name for casting in castings if casting.role == best]
    for casting in castings:
        if casting.role in _STAND_INS and casting.role != best:
            casting.role = IGNORED
            casting.reason = f"the customers are in {some(chosen)}"
        elif casting.role in _STAND_INS:
            casting.role = "customers"
