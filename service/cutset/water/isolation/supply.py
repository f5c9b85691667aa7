"""Where water can get to, and what a closure loses. Every shut-off and every analysis of closures asks here.

Work drains whatever can push water into it without passing a valve that holds. Beyond that, whatever loses its last
path from a source is cut off. A one-way device or a stopped link can leave part of a segment dry, so both are worked
out on cells, which are segments cut again at such links.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from cutset.arrays import BoolArray, IntArray
from cutset.graphs.feeds import Closure, FeedGraph
from cutset.graphs.reach import Flood, both_ways, components
from cutset.water.isolation import devices, segments
from cutset.water.isolation.devices import Passage, link_passage
from cutset.water.isolation.elements import joint_links, joints, valve_joints
from cutset.water.isolation.partition import Partition
from cutset.water.isolation.segments import Segmentation, source_nodes
from cutset_loaders.network import WaterNetwork, positions
from cutset_loaders.schema import PIPE, TANK

PROPERTIES_READ = (*segments.PROPERTIES_READ, *devices.PROPERTIES_READ, "near_link", "near_along_m")
NONE = -1


@dataclass(frozen=True)
class Cells(Partition):
    """The parts within which water moves freely."""

    segments: Segmentation
    segment: IntArray
    """The segment of each cell."""

    def segment_ids(self, parts: BoolArray) -> list[str]:
        """Return the ids of the segments that these cells lie in."""
        return list(self.segments.ids[np.unique(self.segment[parts])])


@dataclass(frozen=True)
class Borders:
    """The places where water may be stopped: one row for each valve, each device and each loose end."""

    sides: IntArray
    """The cell before it and the cell after it, in the direction of its link."""
    link: IntArray
    valve: IntArray
    loose_end: IntArray
    """The node that may be joined to `link`. In these three, NONE stands for none."""
    is_device: BoolArray
    """Whether its link restricts water here, even where the links count as two-way."""
    passage: Passage
    """What it lets through while its valve, if it has one, is open."""
    is_shut: BoolArray
    """Whether its valve stands closed."""
    holds: BoolArray
    """Whether it has a valve that can be relied on to stop water."""


def joint_passage(network: WaterNetwork) -> Passage:
    """Return what each joint lets through, with each link's device put at one of its ends."""
    of_link = link_passage(network)
    passage = Passage.free(len(joint_links(network)))
    start = 2 * np.arange(len(network.links))
    has_valve = np.zeros(len(passage.feeds), dtype=bool)
    has_valve[valve_joints(network)] = True
    # A device stands beside its link's only valve, so that its own body is no part that can go dry alone.
    device = np.where(has_valve[start] & ~has_valve[start + 1], start, start + 1)
    # Nobody knows where along a pipe its check valve is. For the pipe's own customers the safe place is the end, and
    # for a crew that works on the pipe it is the start.
    is_checked_pipe = network.links_of(PIPE) & network.links["has_check_valve"].to_numpy(bool)
    passage.feeds[np.where(is_checked_pipe, start + 1, device)] = of_link.feeds
    passage.is_firm[np.where(is_checked_pipe, start + 1, device)] = of_link.is_firm
    passage.pushes[np.where(is_checked_pipe, start, device)] = of_link.pushes
    return passage


class Supply:
    """The cells of a network, the borders between them, and its sources."""

    def __init__(
        self, segmentation: Segmentation, *, tanks_are_sources: bool = True, two_way_links: bool = False
    ) -> None:
        """With `two_way_links`, water passes every device both ways, as in Li 2008."""
        self.segments = segmentation
        self.network = network = segmentation.network
        self.two_way_links = two_way_links
        self._passage = joint_passage(network)
        ends = joints(network)
        is_border = ~self._passage.is_free
        is_border[valve_joints(network)] = True
        self.border_joints = np.flatnonzero(is_border)
        self.cell_of_vertex = components(len(network.nodes) + len(network.stretches), *ends[~is_border].T)
        self.cells = self._cells()
        self.borders = self._borders(self.cell_of_vertex[ends[is_border]])
        self.sources = self.cells.over_nodes(source_nodes(network, tanks_are_sources=tanks_are_sources)) > 0

    def _cells(self) -> Cells:
        segmentation = self.segments
        of_node, of_stretch = np.split(self.cell_of_vertex, [len(self.network.nodes)])
        inside = segmentation.of_stretch >= 0
        segment = np.zeros(self.cell_of_vertex.max() + 1, dtype=np.int64)
        segment[of_node] = segmentation.of_node
        segment[of_stretch[inside]] = segmentation.of_stretch[inside]
        return Cells(self.network, of_node, np.where(inside, of_stretch, NONE), segmentation, segment)

    def _borders(self, joint_sides: IntArray) -> Borders:
        network = self.network
        at_joints = len(joint_sides)
        loose_end, near_link, near_cell = self._loose_ends()
        count = at_joints + len(loose_end)
        valve = np.full(count, NONE)
        valve[self.valve_border] = np.arange(len(network.valves))

        passage = Passage.free(count)
        for name in ("feeds", "is_firm", "pushes"):
            flags = getattr(passage, name)
            flags[at_joints:] = False
            if not self.two_way_links:
                flags[:at_joints] = getattr(self._passage, name)[self.border_joints]
        stands_closed = np.append(network.valves["normally_closed"].to_numpy(bool), False)[valve]
        is_unknown = np.append(network.valves["may_not_isolate"].to_numpy(bool), False)[valve]
        # A closed valve of an unknown type may be a washout, which leaves the main open.
        passage.is_firm[stands_closed & is_unknown] = False
        return Borders(
            sides=np.vstack([joint_sides, np.column_stack([self.cells.of_node[loose_end], near_cell])]),
            link=np.concatenate([joint_links(network)[self.border_joints], near_link]),
            valve=valve,
            loose_end=np.concatenate([np.full(at_joints, NONE), loose_end]),
            is_device=np.pad(~self._passage.is_free[self.border_joints], (0, len(loose_end))),
            passage=passage,
            is_shut=stands_closed & ~is_unknown,
            holds=np.append(network.valve_holds, False)[valve],
        )

    def _loose_ends(self) -> tuple[IntArray, IntArray, IntArray]:
        """Return the nodes that nearly meet a link, with that link and the cell there."""
        network = self.network
        nodes = np.flatnonzero(network.nodes["near_link"].notna())
        if not len(nodes):
            return nodes, nodes, nodes
        links = positions(network.nodes["near_link"].iloc[nodes], network.links["id"])
        nodes = nodes[links >= 0]
        links = links[links >= 0]
        stretch = network.stretches.at(links, network.nodes["near_along_m"].to_numpy(float)[nodes])
        return nodes, links, self.cell_of_vertex[len(network.nodes) + stretch]

    @cached_property
    def flood(self) -> Flood:
        """Searches the cells. Its edges are the borders."""
        return Flood(self.cells.count, self.borders.sides)

    @cached_property
    def feeds(self) -> BoolArray:
        """The directions in which each border passes supply, with the valves as they normally stand."""
        return self.borders.passage.feeds & ~self.borders.is_shut[:, None]

    @cached_property
    def spills(self) -> BoolArray:
        """The directions in which each border passes water that no valve can stop."""
        borders = self.borders
        return borders.passage.pushes & ~(borders.is_shut | borders.holds)[:, None]

    @cached_property
    def supplied(self) -> BoolArray:
        """The cells that have supply with nothing shut."""
        return self.flood.reached(self.sources, self.feeds)

    @cached_property
    def tanks(self) -> BoolArray:
        """The cells that hold a tank."""
        return self.cells.over_nodes(self.network.nodes_of(TANK)) > 0

    @cached_property
    def lasting_sources(self) -> BoolArray:
        """The cells that hold a source other than a tank."""
        return self.cells.over_nodes(source_nodes(self.network, tanks_are_sources=False)) > 0

    @cached_property
    def unconnected(self) -> BoolArray:
        """The cells that not even a closed link joins to a source. Their real feed is missing from the data."""
        is_drawn = np.repeat((self.borders.loose_end == NONE)[:, None], 2, axis=1)
        return ~self.flood.reached(self.lasting_sources | self.tanks, is_drawn)

    @cached_property
    def is_firm(self) -> BoolArray:
        """The directions in which each border's supply can be counted on.

        A pump that starts closed, or a link with a doubt on it, is firm where the intact network cannot do without it.
        """
        is_firm = self.borders.passage.is_firm
        if (is_firm | ~self.feeds).all():
            return is_firm
        arcs = both_ways(self.borders.sides)
        size = self.cells.count
        usable = np.flatnonzero(self.feeds.ravel())
        starts = np.flatnonzero(self.sources)
        # The whole part of a path's cost counts its uncertain arcs. A tank is the last resort.
        counted = [~is_firm.ravel()[usable], len(arcs) * ~self.lasting_sources[starts]]
        costs = np.concatenate(counted, dtype=float) + 0.5 / (size + 1)
        keys = np.concatenate([arcs[usable] @ (size + 1, 1), size * (size + 1) + starts])
        order = np.lexsort((costs, keys))
        keys, cheapest = np.unique(keys[order], return_index=True)
        matrix = csr_array((costs[order][cheapest], np.divmod(keys, size + 1)), shape=(size + 1, size + 1))
        doubts = np.floor(dijkstra(matrix, indices=size))
        is_needed: BoolArray = doubts[arcs[:, 1]] > doubts[arcs[:, 0]]
        return is_firm | is_needed.reshape(-1, 2)

    @cached_property
    def graph(self) -> FeedGraph:
        """The same cells and borders, for working out many closures at once."""
        return FeedGraph(self.borders.sides, self.feeds, self.spills, self.sources)

    @cached_property
    def own_devices(self) -> dict[int, list[int]]:
        """For each link that stops water in some direction, the borders at which it does so."""
        borders = self.borders
        found: dict[int, list[int]] = {}
        stops = ~borders.passage.pushes.all(axis=1) & (borders.loose_end == NONE)
        for border in np.flatnonzero(stops).tolist():
            found.setdefault(int(borders.link[border]), []).append(border)
        return found

    @cached_property
    def work_cells(self) -> list[list[int]]:
        """For each segment, the cells that work anywhere in it opens up. Work on a device opens both its sides."""
        cells = self.cells
        found: list[list[int]] = [[] for _ in range(self.segments.count)]
        for cell, segment in enumerate(cells.segment.tolist()):
            found[segment].append(cell)
        borders = self.borders
        for link, own in self.own_devices.items():
            for border in own:
                is_stopped = borders.is_shut[border] or borders.holds[border]
                if not is_stopped and (segment := self.segments.of_link[link]) >= 0:
                    found[segment] += borders.sides[border].tolist()
        return found

    @cached_property
    def valve_border(self) -> IntArray:
        """The border of each valve."""
        return np.searchsorted(self.border_joints, valve_joints(self.network)).astype(np.int64)

    def graph_if_repaired(self, valve: int) -> FeedGraph:
        """Return `graph` as it would be if this valve held."""
        spills = self.spills.copy()
        spills[self.valve_border[valve]] = False
        return FeedGraph(self.borders.sides, self.feeds, spills, self.sources)

    def closure(
        self, segment_rows: Collection[int], failed_valve: int | None = None, graph: FeedGraph | None = None
    ) -> Closure:
        """Return the groups of `graph` that are drained for work on these segments, with one more valve failing."""
        graph = graph or self.graph
        drained = graph.closure(int(graph.group[cell]) for row in segment_rows for cell in self.work_cells[row])
        if failed_valve is None:
            return drained
        border = self.valve_border[failed_valve]
        sides = graph.group[self.borders.sides[border]].tolist()
        is_worked_on = self.segments.of_link[self.borders.link[border]] in segment_rows
        for way, (tail, head) in enumerate((sides, sides[::-1])):
            if head in drained and (self.borders.passage.pushes[border, way] or is_worked_on):
                return drained | graph.closure([tail])
        return drained

    @cached_property
    def closures(self) -> list[Closure]:
        """For each segment, the groups of `graph` that are drained for work on it."""
        return [self.closure([segment]) for segment in range(self.segments.count)]
