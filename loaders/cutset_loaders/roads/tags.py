"""What OpenStreetMap's tags say of a road's speed, direction and structure. Other formats borrow them."""

import re
from collections.abc import Mapping
from functools import lru_cache

from cutset_loaders.tables.quantities import measured
from cutset_loaders.tables.units import KMH, SECONDS
from cutset_loaders.vocabulary.matching import folded
from cutset_loaders.vocabulary.roads import ACCESS, ACCESS_TAGS, NO

_ONE_WAY = {"yes": 1, "true": 1, "1": 1, "-1": -1, "reverse": -1}
_KNOT_KMH = 1.852
_WALKING_KMH = 6.0
_CLOCK = re.compile(r"(\d{1,3}):(\d\d)(?::(\d\d))?")
_ISO_DURATION = re.compile(r"PT(?:(\d{1,3})H)?(?:(\d{1,4})M)?(?:(\d{1,6})S)?")


@lru_cache(maxsize=1024)
def speed_kmh(text: str | None, default: float = 1.0) -> float | None:
    """Return the first speed in a tag such as `30 mph`, `50;30` or `DE:zone30`; None if it has no number.

    `default` is the size of the unit if the text names none.
    """
    number = re.search(r"\d{1,3}(\.\d+)?", text or "")
    if number is None:
        return _WALKING_KMH if text == "walk" else None
    # In a list, the unit may follow the last speed only.
    unit = re.search(r"(?i)mph|mi/h|km/?h|kph|m/s|knots", number.string)
    if unit and unit[0].lower() == "knots":
        return float(number[0]) * _KNOT_KMH
    return measured(f"{number[0]} {unit[0]}" if unit else number[0], KMH, default)


def lanes_each_way(text: str | None, *, one_way: bool) -> float | None:
    """Return the lanes in each direction, from a count of all of them. Of a list such as `2;3`, the least counts."""
    counts = [float(number) for number in re.findall(r"-?\d{1,2}(?:\.\d+)?", text or "")]
    if not counts or min(counts) <= 0:
        return None
    return min(counts) if one_way else min(counts) / 2


def duration_s(text: str) -> float | None:
    """Return the seconds of a `duration` tag: minutes, HH:MM, HH:MM:SS or ISO 8601."""
    if found := _CLOCK.fullmatch(text) or _ISO_DURATION.fullmatch(text):
        hours, minutes, seconds = (int(part or 0) for part in found.groups())
        return 3600 * hours + 60 * minutes + seconds or None
    time_s = measured(text, SECONDS, 60)
    return time_s if time_s and time_s > 0 else None


def structure_of(tags: Mapping[str, str]) -> str | None:
    """Return bridge or tunnel, if the tags say that it is one."""
    for name in ("bridge", "tunnel"):
        if tags.get(name) and folded(tags[name]) not in NO:
            return name
    return None


def is_one_way_by_nature(tags: Mapping[str, str]) -> bool:
    """Return whether a way is one-way unless it is tagged otherwise."""
    return tags.get("highway") == "motorway" or tags.get("junction") in ("roundabout", "circular")


def direction_of(tags: Mapping[str, str]) -> int:
    """Return 1 for traffic along the way, -1 against it, and 0 for both."""
    for side, other_way in (("backward", 1), ("forward", -1)):
        answer = next((tags[f"{tag}:{side}"] for tag in ACCESS_TAGS if f"{tag}:{side}" in tags), "")
        if ACCESS.get(answer) is False:
            return other_way
    for tag in ("oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway"):
        if tag in tags:
            return _ONE_WAY.get(tags[tag], 0)
    return int(is_one_way_by_nature(tags))
