"""What each segment holds, and what its shut-off cuts off (Li 2008, section 3.2)."""

from collections import defaultdict

import numpy as np
import pandas as pd

from cutset.arrays import BoolArray, IntArray
from cutset.graphs.reach import components
from cutset.water.isolation.segments import Segmentation
from cutset.water.isolation.supply import Supply
from cutset_loaders.schema import PIPE

_MEASURES = ("demand_lps", "customers", "critical_customers", "length_m")


def segment_table(supply: Supply) -> pd.DataFrame:
    """Return each segment's contents, and what is lost in a shut-off for work on it."""
    segments = supply.segments
    graph = supply.graph
    cells = supply.cells
    # With no source at all, what a shut-off drains is all that can be said of it.
    counts = supply.supplied | ~supply.supplied.any()
    of_cells = np.column_stack([getattr(cells, name) for name in _MEASURES]) * counts[:, None]
    held = graph.summed(of_cells)
    lost = pd.DataFrame(graph.cut_off(supply.closures, held) + graph.inside(supply.closures, held), columns=_MEASURES)
    own = pd.DataFrame(of_cells, columns=_MEASURES).groupby(cells.segment).sum()
    is_supplied = np.bincount(cells.segment, supply.supplied) > 0
    others = graph.labels_lost(supply.closures, cells.segment) - is_supplied
    unintended = (lost - own).clip(lower=0).mul(others > 0, axis=0)
    return pd.DataFrame(
        {
            "segment": segments.ids,
            "lost_demand_lps": lost["demand_lps"] * graph.supplied.any(),
            "demand_lps": segments.demand_lps,
            "unintended_demand_lps": unintended["demand_lps"],
            "is_critical": others > 0,
            "unintended_segments": others,
            "customers": pd.Series(segments.customers).astype("Int64"),
            "unintended_customers": unintended["customers"].astype("Int64"),
            "valve_count": np.bincount(segments.sides[segments.joins].ravel(), minlength=segments.count),
            "pipe_count": _pipe_counts(segments),
            "node_count": np.bincount(segments.of_node, minlength=segments.count),
            "length_m": segments.length_m,
            "lost_customers": lost["customers"].astype("Int64"),
            "lost_critical_customers": lost["critical_customers"].astype("Int64"),
            "lost_length_m": lost["length_m"],
            "volume_m3": segments.volume_m3,
            "has_source": np.bincount(cells.segment, supply.sources) > 0,
            "is_supplied": is_supplied,
        }
    )


def dependencies(supply: Supply) -> list[list[int]]:
    """Return for each segment the nearest other that all its water passes (its immediate dominator), if there is one.

    Segments that broken valves tie together go dry together, so they also depend on each other, in a ring.
    """
    graph = supply.graph
    count = supply.segments.count
    group_of, segment_of = np.divmod(np.unique(graph.group * count + supply.cells.segment), count)
    members: dict[int, list[int]] = defaultdict(list)
    groups: dict[int, list[int]] = defaultdict(list)
    for group, segment in zip(group_of.tolist(), segment_of.tolist(), strict=True):
        members[group].append(segment)
        if graph.supplied[group]:
            groups[segment].append(group)
    found: list[list[int]] = [[] for _ in range(count)]
    for segment, own in groups.items():
        for group in graph.dominators.nearest_common(own):
            tied = members[group]
            if segment not in tied:
                found[segment].append(tied[0])
                break
            if len(tied) > 1:
                found[segment].append(tied[tied.index(segment) - 1])
    return found


def _pipe_counts(segments: Segmentation) -> IntArray:
    """A pipe that valves divide counts once in each of its segments."""
    network = segments.network
    link = network.stretches.link
    is_pipe = network.links_of(PIPE)[link]
    pairs = np.unique(link[is_pipe] * segments.count + segments.of_stretch[is_pipe])
    return np.bincount(pairs % segments.count, minlength=segments.count)


def islands(supply: Supply) -> list[BoolArray]:
    """Return the connected groups of cells that no source reaches, most demand first."""
    group, dry = island_labels(supply)
    return [group == label for label in dry]


def island_labels(supply: Supply) -> tuple[IntArray, IntArray]:
    """Return each cell's connected group, and the groups that no source reaches: most demand, then length, first."""
    cells = supply.cells
    sides = supply.borders.sides
    edges = sides[supply.feeds.any(axis=1) & ~supply.supplied[sides].any(axis=1)]
    group = components(cells.count, edges[:, 0], edges[:, 1])
    dry = np.unique(group[~supply.supplied])
    sizes = [-np.bincount(group, values)[dry] for values in (cells.length_m, cells.demand_lps)]
    return group, dry[np.lexsort(sizes)]
