"""The network, node and trip files of the Transportation Networks for Research collection."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

from cutset_loaders.errors import InputError
from cutset_loaders.report import Report, Topic
from cutset_loaders.roads.draft import Draft, Way, numbered_ids
from cutset_loaders.tables.units import METRES, SECONDS, plain
from cutset_loaders.text import read_text

Trip = tuple[str, str, float, str]
"""Origin, destination, trips, and the place in the file."""


class TntpFile:
    def __init__(self, path: Path, report: Report, encoding: str | None = None) -> None:
        self.name, self._text = path.name, read_text(path, report, encoding)
        self.metadata = {k.upper(): v.strip() for k, v in re.findall(r"(?m)^[ \t]*<([^>\n]*)>(.*)", self._text)}

    @property
    def role(self) -> str:
        """One of net, trips, flow and node."""
        if "NUMBER OF LINKS" in self.metadata and "flow" not in self.name.lower():
            return "net"
        if re.search(r"(?mi)^[ \t]*origin\b", self._text):
            return "trips"
        return "flow" if "flow" in self.name.lower() else "node"

    def _rows(self) -> Iterator[tuple[str, str]]:
        for number, line in enumerate(self._text.split("\n"), start=1):
            if (text := line.partition("~")[0].strip()) and not text.startswith("<"):
                yield f"{self.name} line {number}", text

    def _records(self, fields: int, needs: str) -> Iterator[tuple[str, list[str]]]:
        for at, (place, text) in enumerate(self._rows()):
            words = text.replace(";", " ").split()
            if words and (at or words[0][0].isdigit()):
                if len(words) < fields:
                    raise InputError(f"{place}: a row needs {needs}")
                yield place, words

    def _count(self, name: str) -> int:
        return int(_number(self.metadata.get(name, "0"), f"{self.name} <{name}>"))

    def _unit(self, heading: str) -> str | None:
        found = re.search(rf"(?i)(?:{heading})\s*\(([^)\n]*)\)", self._text[:5000])
        return found and plain(found[1])

    def draft(self, report: Report) -> Draft:
        length_unit, time_unit = self._unit("length"), SECONDS.get(self._unit("time|fftt") or "", 60)
        ways = [
            Way(
                "",
                _node(words[0], place),
                _node(words[1], place),
                place,
                one_way=True,
                may_pair=True,
                length_m=_number(words[3], place),
                time_s=_number(words[4], place) * time_unit,
            )
            for place, words in self._records(5, "two nodes, a capacity, a length and a time")
        ]
        if len(ways) != (stated := self._count("NUMBER OF LINKS")):
            raise InputError(f"{self.name} says that it has {stated} links and holds {len(ways)}; is it cut short?")
        numbered_ids(ways)
        nodes = {node for way in ways for node in (way.from_node, way.to_node)}
        zones = sorted((node for node in nodes if int(node) <= self._count("NUMBER OF ZONES")), key=int)
        first_through = self._count("FIRST THRU NODE")
        centroids = {node for node in nodes if int(node) < first_through}
        timed = {node for way in ways if way.time_s for node in (way.from_node, way.to_node)}
        if not centroids and len(zones) < len(nodes) and zones and timed.isdisjoint(zones):
            centroids = set(zones)
            report.add(Topic.ASSUMED, f"the {len(zones)} zones' links take no time, so they are connectors")
        return Draft(
            self.name,
            ways,
            length_unit=length_unit if length_unit in METRES else None,
            usual_length_unit="mi",
            centroids=centroids,
            zones={zone: zone for zone in zones},
        )

    def points(self) -> dict[str, tuple[float, float]]:
        return {
            _node(words[0], place): (_number(words[1], place, -math.inf), _number(words[2], place, -math.inf))
            for place, words in self._records(3, "a node, x and y")
        }

    def flows(self) -> dict[tuple[str, str], float]:
        return {
            (_node(words[0], place), _node(words[1], place)): _number(words[3 if words[2:3] == [":"] else 2], place)
            for place, words in self._records(4, "two nodes, a volume and a cost")
        }

    def trips(self, report: Report) -> list[Trip]:
        found, origin = [], None
        for place, text in self._rows():
            if text.lower().startswith("origin"):
                origin = _node(text[len("origin") :].strip(), place)
                continue
            for entry in filter(str.strip, text.split(";")):
                destination, colon, count = entry.partition(":")
                if origin is None or not colon:
                    raise InputError(f"{place}: expected `Origin N`, and under it entries like `2 : 100;`")
                found.append((origin, _node(destination.strip(), place), _number(count, place), place))
        total = sum(trip[2] for trip in found)
        if not math.isclose(total, _number(self.metadata.get("TOTAL OD FLOW", str(total)), self.name), rel_tol=1e-3):
            stated = self.metadata["TOTAL OD FLOW"]
            report.add(Topic.MISFIT, f"{self.name} says that it has {stated} trips and holds {total:g}")
        return found


def _node(text: str, place: str) -> str:
    if not re.fullmatch("[0-9]{1,18}", text):
        raise InputError(f"{place}: {text[:40]!r} is not a node's number")
    return str(int(text))


def _number(text: str, place: str, least: float = 0) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not (least <= value and abs(value) < 1e15):
        raise InputError(f"{place}: {text.strip()[:40]!r} is not a usable number")
    return value
