"""Gives each layer its role, and keeps the features that are part of the working network."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from cutset_loaders.errors import InputError, some
from cutset_loaders.gis.layers import LINES, Layer
from cutset_loaders.mains import headings
from cutset_loaders.mains.mapping import Mapping, RoleMapping, Values
from cutset_loaders.report import Report, Topic
from cutset_loaders.tables.reader import YES_NO, Row, match_headings
from cutset_loaders.tables.units import plain


@dataclass
class Feature:
    id: str
    row: Row
    shape: Any
    """In the network's CRS."""
    closed: bool = False
    broken: bool = False

    @property
    def point(self) -> list[float]:
        return (
            [np.nan] * 2
            if self.shape is None
            else shapely.get_coordinates(shapely.point_on_surface(self.shape))[0].tolist()
        )


def roles_of(layers: Sequence[Layer], mapping: Mapping, report: Report) -> dict[str, list[Layer]]:
    """A role that the mapping names layers for takes no others."""
    found: dict[str, list[Layer]] = {role: [] for role in headings.FIELDS}
    for role in found:
        names = mapping.of(role).layer
        for name in [names] if isinstance(names, str) else names:
            if not (named := [layer for layer in layers if layer.name.lower() == name.lower()]):
                raise InputError(f"the mapping names a layer {name!r}; there are {some((x.name for x in layers), 30)}")
            found[role] += named
    mapped = [layer for named in found.values() for layer in named]
    for layer in layers:
        if any(layer is other for other in mapped):
            continue
        name = plain(layer.name)
        role = next((role for role, words in headings.LAYER_WORDS.items() if any(w in name for w in words)), "")
        role = "pipes" if layer.dimension == LINES and role not in ("ignored", "pumps", "customers") else role
        is_usable = layer.dimension >= 0 and not (layer.dimension == LINES and role == "customers")
        if is_usable and role in found and not mapping.of(role).layer:
            found[role].append(layer)
        else:
            report.add(Topic.IGNORED, f"{layer.place}; a mapping file can give it a role")
    return found


def _word(text: str) -> str:
    return " ".join(re.split(r"[\W_]+", text.lower())).strip()


def _matches(layer: Layer, values: Values) -> list[dict[str, bool]]:
    """For each feature, whether each of these columns holds one of its values."""
    wanted = {
        layer.column(name): {str(value).lower() for value in (listed if isinstance(listed, list) else [listed])}
        for name, listed in values.items()
    }
    return [
        {name: layer.attributes[name][at].lower() in texts for name, texts in wanted.items()}
        for at in range(len(layer.numbers))
    ]


class _Sieve:
    def __init__(self, layer: Layer, role: str, mapping: RoleMapping, id_column: str | None) -> None:
        self._layer, self._role = layer, role
        self._included, self._excluded = _matches(layer, mapping.include), _matches(layer, mapping.exclude)
        # What the mapping says of a column replaces what Cutset would make of it.
        spoken = (*mapping.include, *mapping.exclude, *mapping.closed_when, *mapping.broken_when)
        names = [name for name in layer.attributes if name != id_column and name not in map(layer.column, spoken)]
        self.columns = {
            what: [names[at] for at in found] for what, found in match_headings(names, headings.DESCRIPTIONS).items()
        }
        self._is_giswater = bool({"arccatid", "nodecatid"} & set(map(plain, layer.attributes)))
        self.unknown: Counter[str] = Counter()

    def texts(self, what: str, at: int) -> list[tuple[str, str]]:
        return [(name, text) for name in self.columns.get(what, ()) if (text := self._layer.attributes[name][at])]

    def objection(self, at: int) -> str | None:
        """Why the feature is left out, if it is."""
        for name, matches in (*((n, not m) for n, m in self._included[at].items()), *self._excluded[at].items()):
            if matches:
                return f"the mapping leaves out {name} {self._layer.attributes[name][at]!r}"
        for name, text in self.texts("state", at):
            if self._is_giswater and name == "state":
                if text != "1":
                    return f"its state is {text}, {'planned' if text == '2' else 'obsolete'}"
            elif _word(text) in headings.RETIRED or "abandon" in text.lower():
                return f"its {name} is {text!r}"
            elif _word(text) not in headings.CLOSED | headings.BROKEN | headings.ORDINARY:
                self.unknown[f"{name} {text!r}"] += 1
        words = {"valves": headings.NOT_ISOLATING, "pipes": headings.NOT_MAINS}.get(self._role, frozenset())
        for name, text in self.texts("kind", at):
            if not words.isdisjoint(_word(text).split()):
                return f"its {name} is {text!r}, which is no {'main' if self._role == 'pipes' else 'isolation valve'}"
        for what, unwanted in (("active", False), ("hydrant", True)):
            for name, text in self.texts(what, at):
                if YES_NO.get(text.lower()) is unwanted and (what == "active" or self._role == "valves"):
                    return f"its {name} is {text!r}"
        return None


def features_of(layers: Sequence[Layer], role: str, mapping: Mapping, crs: str, report: Report) -> list[Feature]:
    found: list[Feature] = []
    for layer in layers:
        found += _kept(layer.in_crs(crs), role, mapping.of(role), report, f"{layer.name}-" * (len(layers) > 1))
    return found


def _kept(layer: Layer, role: str, mapping: RoleMapping, report: Report, prefix: str) -> list[Feature]:
    columns = layer.matched(headings.FIELDS[role], mapping.columns)
    if "id" in headings.FIELDS[role]:
        used = [f"{field} from {name}" for field, name in columns.items()] + ["ids from row numbers"] * (
            "id" not in columns
        )
        report.add(Topic.ASSUMED, f"{layer.place} holds {role}, with {some(used, 20)}")
    sieve, kinds = _Sieve(layer, role, mapping, columns.get("id")), Counter[str]()
    closed, broken = _matches(layer, mapping.closed_when), _matches(layer, mapping.broken_when)
    found = []
    for at, row in enumerate(layer.table(columns, mapping.units).rows):
        feature = Feature(row.text("id") or f"{prefix}{role[0].upper()}{at + 1}", row, layer.shapes[at])
        is_placed = feature.shape is not None or any(row.text(name) for name in ("node", "pipe", "from_node"))
        if cause := sieve.objection(at) if is_placed else "it has no geometry":
            report.add_at(Topic.DROPPED, f"{row.place} ({feature.id}): {cause}", feature.point, feature.id)
            continue
        states = {_word(text) for _, text in sieve.texts("state", at)}
        feature.closed = bool(states & headings.CLOSED or any(closed[at].values()) or _flag(row, "closed", "open"))
        feature.broken = bool(states & headings.BROKEN or any(broken[at].values()) or _flag(row, "broken", "operable"))
        kinds.update(text for _, text in sieve.texts("kind", at))
        found.append(feature)
    if role == "valves" and kinds:
        listed = some((f"{kind} ({count:,})" for kind, count in kinds.most_common()), 12)
        report.add(Topic.ASSUMED, f"{layer.place}: these kinds are isolation valves: {listed}")
    if sieve.unknown:
        listed = some(f"{value} ({count:,})" for value, count in sieve.unknown.most_common())
        report.add(
            Topic.ASSUMED, f"{layer.place}: taken as open and in service: {listed}; a mapping file can say otherwise"
        )
    return found


def _flag(row: Row, name: str, opposite: str) -> bool:
    return bool(row.choice(name, YES_NO)) or row.choice(opposite, YES_NO) is False


def distinct(name: str, taken: set[str]) -> str:
    """The name, or the name with a number if it is taken. It is taken from then on."""
    found, number = name, 1
    while found in taken:
        found = f"{name}#{(number := number + 1 if number < 9 else len(taken) + number)}"
    taken.add(found)
    return found
