"""The network, node and trip files of the Transportation Networks for Research collection."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from cutset_loaders.errors import InputError, some
from cutset_loaders.files.text import read_text
from cutset_loaders.report import Report, Topic
from cutset_loaders.roads.ways import Draft, Way, numbered_ids
from cutset_loaders.tables.units import METRES, SECONDS, plain

Trip = tuple[str, str, float, str]
"""Origin, destination, trips, and the place in the file."""


_CURVE_COLUMNS = {2: "capacity", 5: "bpr_b", 6: "bpr_power", 8: "toll"}
_READ_COLUMNS = (0, 1, 3, 4, *_CURVE_COLUMNS)
"""The two nodes, the length, the time, and what congestion needs."""
_STANDARD_COLUMNS = ("init_node", "term_node", "capacity", "length", "free_flow_time", "b", "power", "speed", "toll")
_LONGEST_NUMBER = 18
_UNBOUNDED = 1e15
_INFINITE = ("inf", "+inf", "infinity", "1.#inf")


class TntpFile:
    """One file of the collection, of any of its four kinds."""

    def __init__(self, path: Path, report: Report, encoding: str | None = None) -> None:
        self.name = path.name
        self._text = read_text(path, report, encoding)
        if not self._text.strip():
            raise InputError(f"{self.name} is empty")
        self.metadata = {k.upper(): v.strip() for k, v in re.findall(r"(?m)^[ \t]*<([^>\n]*)>(.*)", self._text)}

    @property
    def role(self) -> str:
        """Its kind: one of net, trips, flow and node."""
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

    def _unread_columns(self, count: int) -> list[str]:
        """Return the names of the columns that are not read, from the last comment that names enough columns."""
        names: Sequence[str] = (*_STANDARD_COLUMNS, "link_type")
        for comment in re.findall(r"(?m)^[ \t]*~(.*)", self._text[:5000]):
            cells = [cell.strip() for cell in re.split(r"\t" if "\t" in comment else r" (?!\()", comment)]
            if len(named := [cell for cell in cells if cell not in ("", ";")]) == count:
                names = named
        return [name for at, name in enumerate(names[:count]) if at not in _READ_COLUMNS]

    def _ways(self, report: Report) -> tuple[list[Way], list[Way]]:
        """Return the links that can be passed, and those that cannot."""
        ways = []
        impassable = []
        columns = 0
        for place, words in self._records(5, "two nodes, a capacity, a length and a time"):
            columns = columns or len(words)
            way = Way("", _node(words[0], place), _node(words[1], place), place, one_way=True, may_pair=True)
            if words[3].lower() in _INFINITE or words[4].lower() in _INFINITE:
                impassable.append(way)
                continue
            way.length_m = _number(words[3], place)
            way.time_s = _number(words[4], place)
            for at, name in _CURVE_COLUMNS.items():
                if at < len(words):
                    setattr(way, name, _UNBOUNDED if words[at].lower() in _INFINITE else _number(words[at], place))
            ways.append(way)
        if (held := len(ways) + len(impassable)) != (stated := self._count("NUMBER OF LINKS")):
            raise InputError(f"{self.name} says that it has {stated} links and holds {held}; is it cut short?")
        if impassable:
            links = some(f"{way.from_node}-{way.to_node} ({way.place})" for way in impassable)
            report.add(Topic.DROPPED, f"links that are impassable, as their time or length is infinite: {links}")
        if unread := self._unread_columns(columns):
            report.add(Topic.IGNORED, f"{self.name}: columns {some(unread, 12)}")
        return ways, impassable

    def draft(self, report: Report) -> Draft:
        """Return the links and zones of a network file."""
        length_unit = self._unit("length")
        time_unit = self._unit("time|fftt")
        ways, impassable = self._ways(report)
        numbered_ids(ways)
        nodes = {node for way in (*ways, *impassable) for node in (way.from_node, way.to_node)}
        last_zone = self._count("NUMBER OF ZONES")
        zones = sorted((node for node in nodes if int(node) <= last_zone), key=int)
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
            time_unit=time_unit if time_unit in SECONDS else None,
            centroids=centroids,
            zones={zone: zone for zone in zones},
        )

    def points(self) -> dict[str, tuple[float, float]]:
        """Return the coordinates in a file of nodes."""
        return {
            _node(words[0], place): (_number(words[1], place, -math.inf), _number(words[2], place, -math.inf))
            for place, words in self._records(3, "a node, x and y")
        }

    def flows(self) -> dict[tuple[str, str], float]:
        """Return each link's volume in a file of flows, by its two nodes."""
        return {
            (_node(words[0], place), _node(words[1], place)): _number(words[3 if words[2:3] == [":"] else 2], place)
            for place, words in self._records(4, "two nodes, a volume and a cost")
        }

    def trips(self, report: Report) -> list[Trip]:
        """Return the entries of a file of trips."""
        found = []
        origin = None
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
    if not (text.isascii() and text.isdecimal() and len(text) <= _LONGEST_NUMBER):
        raise InputError(f"{place}: {text[:40]!r} is not a node's number")
    return text.lstrip("0") or "0"


def _number(text: str, place: str, least: float = 0) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not (least <= value and abs(value) < 1e15):
        raise InputError(f"{place}: {text.strip()[:40]!r} is not a usable number")
    return value
