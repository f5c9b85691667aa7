"""Small networks for tests, and brute-force answers to hold the product against."""

import random

import networkx as nx
import numpy as np

from cutset.demo.examples import example_path
from cutset.water.isolation.segments import Segmentation
from cutset_loaders.assets.valves import ValveLayer
from cutset_loaders.columns import records
from cutset_loaders.inp.reader import parse_inp
from cutset_loaders.report import Report
from cutset_loaders.water import read_water_network


def example(name, **options):
    return read_water_network([example_path(name)], **options)[0]


def inp_text(pipes, demands=None, extra="", reservoirs=("R",), head=50):
    """Pipes are 'A-B', 'A-B#2' for a twin, or (name, 'length diameter roughness ...'). Nodes draw 1 L/s."""
    pipes = [(pipe, "100 150 120") if isinstance(pipe, str) else pipe for pipe in pipes]
    ends = {name: name.split("#")[0].split("-") for name, _ in pipes}
    nodes = dict.fromkeys([*(node for pair in ends.values() for node in pair), *(demands or {})])
    junctions = [n for n in nodes if n not in reservoirs and not n.startswith("T")]
    return "\n".join(
        [
            "[JUNCTIONS]",
            *(f"{node} 0 {(demands or {}).get(node, 1)}" for node in junctions),
            "[RESERVOIRS]",
            *(f"{node} {head}" for node in reservoirs),
            "[TANKS]",
            *(f"{node} 30 5 0 10 5 0" for node in nodes if node.startswith("T")),
            "[PIPES]",
            *(f"{name} {' '.join(ends[name])} {size}" for name, size in pipes),
            "[OPTIONS]\nUNITS LPS",
            extra,
        ]
    )


def build(pipes, valves=(), *, closed=(), broken=(), **options):
    """Valves are 'A-B@B', which is also their id."""
    layer = ValveLayer(parse_inp(inp_text(pipes, **options), "test.inp", Report()))
    for name in valves:
        layer.at_end(*name.split("@"), "table").update(normally_closed=(name in closed) or None, broken=name in broken)
    return layer.finish(Report())


def town():
    """A loop A, B, C fed at A, with a branch C, D, E. Each pipe has a valve at its start."""
    pipes = ["R-A", "A-B", "B-C", "A-C", "C-D", "D-E"]
    places = "[COORDINATES]\nR 0 0\nA 10 0\nB 20 10\nC 20 0\nD 30 0\nE 40 0"
    valves = [*(f"{pipe}@{pipe[0]}" for pipe in pipes), "B-C@C", "A-C@C"]
    return build(pipes, valves, demands={"A": 1, "B": 2, "C": 4, "D": 8, "E": 16}, extra=places)


def random_network(seed, islands=1):
    """Parallel pipes, several sources, unfed parts, valve links, and closed and broken valves."""
    rng = random.Random(seed)
    pipes, demands, reservoirs, links = [], {}, [], []
    for island in range(islands):
        nodes = [f"{rng.choice('JJJJJJRT')}{island}x{n}" for n in range(rng.randint(2, 10))]
        reservoirs += [node for node in nodes if node[0] == "R"]
        demands |= {node: rng.choice([0, 1, 2, 3, 5, 8, 13, -1]) for node in nodes}
        for number in range(rng.randint(1, 2 * len(nodes))):
            a, b = rng.sample(nodes, 2)
            if number and rng.random() < 0.12:
                links.append(f"V{island}x{number} {a} {b} 100 TCV 0")
            else:
                pipes.append((f"{a}-{b}#{number}", f"100 150 120 0 {rng.choice(['Open'] * 14 + ['Closed'])}"))
    places = [f"{name}@{end}" for name, _ in pipes for end in name.split("#")[0].split("-")]
    valves = [place for place in places if rng.random() < 0.45]
    closed, broken = ([valve for valve in valves if rng.random() < 0.1] for _ in range(2))
    extra = "[VALVES]\n" + "\n".join(links)
    return build(pipes, valves, closed=closed, broken=broken, demands=demands, reservoirs=reservoirs, extra=extra)


class BruteForce:
    """The network as a NetworkX graph of ('node', id) and ('link', id), searched afresh for each question."""

    def __init__(self, network, tanks_are_sources=True):
        nodes, links = records(network.nodes), {link["id"]: link for link in records(network.links)}
        kinds = ("reservoir", "tank") if tanks_are_sources else ("reservoir",)
        self.demand = {("node", n["id"]): max(n["demand_lps"] or 0, 0) for n in nodes}
        self.sources = {("node", n["id"]) for n in nodes if n["kind"] in kinds or (n["demand_lps"] or 0) < 0}
        self.cut = nx.Graph()
        self.cut.add_nodes_from(self.demand)
        for name, link in links.items():
            self.cut.add_edges_from((("link", name), ("node", link[end])) for end in ("from_node", "to_node"))
        self.open_valves, self.broken, self.all_valves = {}, set(), []
        for valve in records(network.valves):
            link = links[valve["link"]]
            if valve["node"] is None:
                self.cut.remove_node(("link", link["id"]))
                sides = (("node", link["from_node"]), ("node", link["to_node"]))
            else:
                sides = (("link", link["id"]), ("node", valve["node"]))
                self.cut.remove_edge(*sides)
            self.all_valves.append(sides)
            if not valve["normally_closed"]:
                self.open_valves[valve["id"]] = sides
            if valve["broken"]:
                self.broken.add(valve["id"])
        self.segments = [frozenset(part) for part in nx.connected_components(self.cut)]

    def _with(self, valves):
        graph = self.cut.copy()
        graph.add_edges_from(sides for name, sides in self.open_valves.items() if name in valves)
        return graph

    def wet(self, drained=frozenset()):
        graph = self._with(self.open_valves)
        graph.remove_nodes_from(drained)
        return {member for part in nx.connected_components(graph) if part & self.sources for member in part}

    def unconnected(self):
        graph = self.cut.copy()
        graph.add_edges_from(self.all_valves)
        return {member for part in nx.connected_components(graph) if not part & self.sources for member in part}

    def grown(self, members):
        """These members with all that broken valves tie to them."""
        graph = self._with(self.broken)
        return {other for part in nx.connected_components(graph) if part & members for other in part}

    def others_lost(self, segment):
        return self.wet() - self.wet(self.grown(segment)) - segment

    def isolated(self, drained):
        return self.wet() - self.wet(drained) - drained

    def drained(self, pipes, failed):
        graph = self._with({*failed, *self.broken})
        return {member for pipe in pipes for member in nx.node_connected_component(graph, ("link", pipe))}

    def demand_of(self, members):
        return sum(self.demand.get(member, 0) for member in members)


def segmented(network):
    """The network's segments by flood fill, for tests of methods that need no database."""
    part = {member: n for n, segment in enumerate(BruteForce(network).segments) for member in segment}
    return Segmentation.numbered(
        network,
        np.array([part["node", name] for name in network.nodes["id"]]),
        np.array([part.get(("link", name), -1) for name in network.links["id"]]),
    )
