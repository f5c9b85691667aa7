"""Isolation valves in every form that users have, as cuts in the network."""

import math
import random
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any

from cutset_loaders.assets.pipe_positions import SAME_PLACE_M, Misfit, PipePositions
from cutset_loaders.columns import frame, records
from cutset_loaders.errors import InputError, some
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report, Topic
from cutset_loaders.schema import PIPE, VALVE_COLUMNS

__all__ = ["GENERATION_RULES", "Misfit", "Place", "Valve", "ValveLayer", "place_of"]

Valve = dict[str, Any]
Place = tuple[str, str | float | None]
"""A link, with the node at one of its ends, a distance along it, or None where the link itself is the valve."""

GENERATION_RULES = {"n": 0, "n-1": 1, "n-2": 2}
_SMALLEST_CROSSING = 3
# A valve is drawn this far along its link, so that the valves around one node can be told apart.
_DRAWN_AT = 0.1


def place_of(valve: Valve) -> Place:
    """Return the key under which a `ValveLayer` holds this valve."""
    return valve["link"], valve["node"] if valve.get("along_m") is None else valve["along_m"]


class ValveLayer:
    """Collects the valves of a network, one for each place."""

    def __init__(self, network: WaterNetwork, valve_types: Collection[str] = ("TCV",)) -> None:
        self._network = network
        self.links = {row["id"]: row for row in records(network.links)}
        self.links_at: dict[str, list[str]] = {node: [] for node in network.nodes["id"]}
        self.places: dict[Place, Valve] = {}
        self._distances_m: dict[str, list[float]] = defaultdict(list)
        for name, link in self.links.items():
            self.links_at[link["from_node"]].append(name)
            self.links_at[link["to_node"]].append(name)
            if link["valve_type"] in valve_types:
                self.places[name, None] = {"id": name, "link": name, "node": None, "origin": "link"}

    def link(self, name: str) -> dict[str, Any]:
        if name not in self.links:
            raise Misfit(f"the model has no link {name!r}")
        return self.links[name]

    def at_end(self, link: str, node: str, origin: str) -> Valve:
        """The valve where a link meets a node; a new one unless the place has one."""
        ends = (self.link(link)["from_node"], self.link(link)["to_node"])
        if node not in ends:
            raise Misfit(f"pipe {link!r} does not touch node {node!r} (its ends are {', '.join(ends)})")
        if (link, None) in self.places:
            raise Misfit(f"link {link!r} is an isolation valve already")
        valve = {"id": f"{link}@{node}", "link": link, "node": node, "origin": origin}
        return self.places.setdefault((link, node), valve)

    @cached_property
    def positions(self) -> PipePositions:
        """Finds the link at a distance along one of the user's pipes."""
        return PipePositions(self._network)

    def along(self, link: str, along_m: float, origin: str) -> Valve:
        """The valve at a distance from a pipe's start; a new one unless the place has one."""
        row = self.link(link)
        if row["kind"] != PIPE:
            raise Misfit(f"link {link!r} is not a pipe, so it has no length for a valve to stand along")
        length_m = row["length_m"] or 0.0
        if not -SAME_PLACE_M <= along_m <= length_m + SAME_PLACE_M:
            raise Misfit(f"pipe {link!r} is {length_m:,.1f} m long, so nothing is {along_m:g} m along it")
        node = row["from_node"] if along_m <= length_m / 2 else row["to_node"]
        if min(along_m, length_m - along_m) <= SAME_PLACE_M:
            return self.at_end(link, node, origin)
        for other in self.valves_on(link):
            if other.get("along_m") is not None and abs(other["along_m"] - along_m) <= SAME_PLACE_M:
                return other
        valve = {"id": f"{link}@{along_m:.2f}m", "link": link, "node": node, "along_m": along_m, "origin": origin}
        self.put(valve)
        return valve

    def put(self, valve: Valve) -> None:
        """Hold a valve whose place is known to be sound."""
        self.places[place_of(valve)] = valve
        if valve.get("along_m") is not None and valve["along_m"] not in self._distances_m[valve["link"]]:
            self._distances_m[valve["link"]].append(valve["along_m"])

    def valves_on(self, link: str) -> list[Valve]:
        """The valves of a link, from its start to its end."""
        row = self.links[link]
        spots = (None, row["from_node"], *sorted(self._distances_m.get(link, ())), row["to_node"])
        return [self.places[link, spot] for spot in spots if (link, spot) in self.places]

    def whole_link(self, link: str) -> Valve:
        row = self.link(link)
        if row["valve_type"] is None:
            raise Misfit(f"{row['kind']} {link!r} needs a node, to say which end the valve is at")
        if (link, row["from_node"]) in self.places or (link, row["to_node"]) in self.places:
            raise Misfit(f"link {link!r} has a valve at one end already")
        return self.places.setdefault((link, None), {"id": link, "link": link, "node": None, "origin": "link"})

    def at_node(self, node: str) -> Valve:
        """A node that is a valve. The node stays with the link that ends at it."""
        if node not in self.links_at:
            raise Misfit(f"the model has no node {node!r}")
        links = self.links_at[node]
        if len(links) not in (1, 2):
            raise Misfit(f"node {node!r} joins {len(links)} links, so name the link that its valve shuts")
        usable = [link for link in links if (link, None) not in self.places] or links
        valve = self.at_end(min(usable, key=lambda k: (self.links[k]["from_node"] != node, k)), node, "node")
        if valve["origin"] == "node" and "place" not in valve:
            valve["id"] = node
        return valve

    def generate(self, rule: str, seed: int) -> None:
        """Valves on all, all but one or all but two pipes of each crossing, or a number of them at random."""
        rng = random.Random(seed)
        ends = {
            node: [link for link in links if self.links[link]["kind"] == PIPE] for node, links in self.links_at.items()
        }
        if rule.lower() in GENERATION_RULES:
            spared = GENERATION_RULES[rule.lower()]
            chosen = [
                (link, node)
                for node, pipes in ends.items()
                if len(self.links_at[node]) >= _SMALLEST_CROSSING
                for link in rng.sample(pipes, max(len(pipes) - spared, 0))
            ]
        else:
            free = [(link, node) for node, pipes in ends.items() for link in pipes if (link, node) not in self.places]
            if not rule.isdecimal() or not 0 < int(rule) <= len(free):
                raise InputError(f"generated valves: give n, n-1, n-2 or a count from 1 to {len(free)}, not {rule!r}")
            chosen = rng.sample(free, int(rule))
        for link, node in chosen:
            if (link, node) not in self.places:
                self.at_end(link, node, "generated")["id"] = f"GEN-{link}@{node}"

    def finish(self, report: Report) -> WaterNetwork:
        """The network with these valves, and with those that its permanently closed links imply."""
        on_link = defaultdict(list)
        for valve in self.places.values():
            on_link[valve["link"]].append(valve)
        implied = []
        for link in self._network.links["id"][self._network.permanently_closed]:
            if link not in on_link:
                implied.append(link)
                on_link[link].append(self.at_end(link, self.links[link]["to_node"], "implied"))
            # A table that says which of a link's valves is the closed one is believed.
            stated = any(valve.get("normally_closed") for valve in on_link[link])
            for valve in on_link[link]:
                if valve.get("normally_closed") is False and not stated:
                    report.add(Topic.ASSUMED, f"{valve['place']}: open, but the model closes link {link!r}")
                if not stated or valve.get("normally_closed") is None:
                    valve["normally_closed"] = True
        if implied:
            report.add(Topic.ASSUMED, f"closed links with no valve get a closed one at their end: {some(implied)}")
        self._check_ids()
        nodes = self._network.nodes
        points = dict(zip(nodes["id"], zip(nodes["x"], nodes["y"], strict=True), strict=True))
        rows = [
            v | ({} if "x" in v else self.drawn(v, points)) | {"ordinal": i} for i, v in enumerate(self.places.values())
        ]
        return replace(self._network, valves=frame(rows, VALVE_COLUMNS))

    def _check_ids(self) -> None:
        seen: dict[str, Valve] = {}
        for valve in self.places.values():
            if (first := seen.setdefault(valve["id"], valve)) is not valve:
                place = valve.get("place") or first.get("place") or "the model"
                raise InputError(
                    f"{place}: valve id {valve['id']!r} is used on link {first['link']!r} "
                    f"and again on link {valve['link']!r}; give each valve its own id"
                )

    def drawn(self, valve: Valve, points: Mapping[str, tuple[Any, Any]]) -> dict[str, float | None]:
        """Where the valve stands on a map, given where the nodes do."""
        link = self.links[valve["link"]]
        bends = zip(link["vertices_x"] or (), link["vertices_y"] or (), strict=True)
        line = [points[link["from_node"]], *bends, points[link["to_node"]]]
        nowhere: dict[str, float | None] = {"x": None, "y": None}
        if any(x is None for x, _ in line):
            return nowhere
        if valve.get("along_m") is not None:
            share = valve["along_m"] / link["length_m"]
        elif valve["node"] is None:
            share = 0.5
        else:
            share = 0.0 if valve["origin"] == "node" else _DRAWN_AT
            if valve["node"] == link["to_node"]:
                line.reverse()
        left = share * sum(math.dist(a, b) for a, b in pairwise(line))
        for a, b in pairwise(line):
            if left <= (length := math.dist(a, b)):
                part = left / length if length else 0.0
                return {"x": a[0] + part * (b[0] - a[0]), "y": a[1] + part * (b[1] - a[1])}
            left -= length
        return nowhere
