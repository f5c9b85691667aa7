"""OpenStreetMap files, and the meaning of their tags. Roads meet only where they share a node."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np

from cutset_loaders.errors import InputError, some
from cutset_loaders.gis.crs import LON_LAT
from cutset_loaders.report import Report, Topic
from cutset_loaders.roads.draft import USUAL_SPEED_KMH, Draft, Way
from cutset_loaders.tables.units import KMH

SUFFIXES = (".osm", ".pbf", ".osm.bz2", ".osm.gz")
DRIVEN = tuple(name for name in USUAL_SPEED_KMH if name not in ("service", "track"))
_Stop = tuple[int, float, float]


def speed_kmh(text: str | None) -> float | None:
    """The first number of a `maxspeed` tag."""
    found = re.search(r"\d{1,3}(\.\d+)?", text or "")
    return float(found[0]) * (KMH["mph"] if "mph" in found.string else 1) if found else None


def structure_of(tags: Mapping[str, str]) -> str | None:
    unset = ("", "no", "false", "f", "n", "0")
    return next((name for name in ("bridge", "tunnel") if tags.get(name, "").lower() not in unset), None)


def _direction(tags: Mapping[str, str]) -> int:
    """1 along the way, -1 against it, 0 both."""
    is_implied = tags["highway"] == "motorway" or tags.get("junction") in ("roundabout", "circular")
    return {"yes": 1, "true": 1, "1": 1, "-1": -1, "reverse": -1}.get(tags.get("oneway", "yes" * is_implied), 0)


def _is_driven(tags: Mapping[str, str], classes: Collection[str]) -> bool:
    access = next((tags[key] for key in ("motorcar", "motor_vehicle", "vehicle", "access") if key in tags), "yes")
    is_wanted = tags["highway"] in classes or tags["highway"].removesuffix("_link") in classes
    return is_wanted and access not in ("no", "private") and tags.get("area") != "yes"


def read_osm(path: Path, report: Report, classes: Collection[str] = DRIVEN) -> Draft:
    import osmium

    stretches: list[tuple[int, dict[str, str], list[_Stop]]] = []
    left_out: Counter[str] = Counter()
    clipped = 0
    try:
        reader = osmium.FileProcessor(str(path.absolute()), osmium.osm.NODE | osmium.osm.WAY).with_locations()
        for way in reader.with_filter(osmium.filter.KeyFilter("highway")):
            if not isinstance(way, osmium.osm.Way):
                continue
            if not _is_driven(tags := dict(way.tags), classes):
                left_out[tags["highway"]] += 1
                continue
            stops = [(n.ref, n.lon, n.lat) if n.location.valid() else None for n in way.nodes]
            clipped += None in stops
            for _, run in groupby(stops, key=bool):
                if len(known := [stop for stop, _ in groupby(run) if stop]) > 1:
                    stretches.append((way.id, tags, known))
    except (RuntimeError, ValueError, OSError, IndexError, osmium.InvalidLocationError) as error:
        raise InputError(f"{path.name} cannot be read as OpenStreetMap data: {error}") from None
    if left_out:
        kinds = some(f"{count:,} {name}" for name, count in left_out.most_common())
        report.add(Topic.DROPPED, f"ways closed to cars or of other classes (see --road-classes): {kinds}")
    if clipped:
        report.add(Topic.DROPPED, f"the parts of {clipped:,} ways whose nodes are not in {path.name}")
    return _split(path.name, stretches)


def _split(file: str, stretches: list[tuple[int, dict[str, str], list[_Stop]]]) -> Draft:
    visits = Counter(stop[0] for _, _, stops in stretches for stop in stops)
    pieces: dict[int, list[Way]] = {}
    for number, tags, stops in stretches:
        cuts = [at for at, stop in enumerate(stops) if visits[stop[0]] > 1 or at in (0, len(stops) - 1)]
        for first, last in pairwise(cuts):
            part = stops[first : last + 1][:: _direction(tags) or 1]
            way = Way(
                str(number),
                str(part[0][0]),
                str(part[-1][0]),
                f"{file} way {number}",
                one_way=_direction(tags) != 0,
                line=np.array([stop[1:] for stop in part]),
                speed_kmh=speed_kmh(tags.get("maxspeed")),
                name=tags.get("name"),
                road_class=tags["highway"],
                route=tags.get("ref"),
                structure=structure_of(tags),
            )
            pieces.setdefault(number, []).append(way)
    for ways in pieces.values():
        for count, way in enumerate(ways if len(ways) > 1 else (), start=1):
            way.id = f"{way.id}:{count}"
    return Draft(file, [way for ways in pieces.values() for way in ways], crs=LON_LAT)
