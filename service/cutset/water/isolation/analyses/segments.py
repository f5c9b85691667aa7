"""The `segments` analysis. Every load runs it too, so that a network never stands without segments."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cutset.analyses.declaration import MEMBERS, Analysis, Context, Result, Table
from cutset.analyses.options import SourceOptions
from cutset.arrays import IntArray
from cutset.errors import UnsuitableNetworkError
from cutset.store import gds
from cutset.store.assets import Target
from cutset.store.database import Database, Statements
from cutset.store.segments import SegmentContents, replace_segments
from cutset.water import geometry
from cutset.water.isolation.segment_losses import segment_table
from cutset.water.isolation.segments import Segmentation
from cutset.water.isolation.supply import PROPERTIES_READ
from cutset_loaders.columns import Column
from cutset_loaders.network import WaterNetwork

READS = (*PROPERTIES_READ, "x", "y", "vertices_x", "vertices_y")
_SEGMENT_COLUMNS = (
    Column("segment", str, "The segment."),
    Column("lost_demand_lps", float, "Demand lost in a shut-off for work on it, which goes past broken valves."),
    Column("demand_lps", float, "Mean demand of its own junctions."),
    Column("unintended_demand_lps", float, "Demand that its shut-off loses in other segments."),
    Column("is_critical", bool, "Whether another segment loses water in its shut-off."),
    Column("unintended_segments", int, "How many other segments lose water in its shut-off, wholly or partly."),
    Column("valve_count", int, "The number of open valves between it and other segments."),
    Column("customers", int, "The number of customers in it; null without customer data."),
    Column("unintended_customers", int, "Customers in other segments who lose water in its shut-off."),
    Column("pipe_count", int, "The number of pipes that lie in it, wholly or partly."),
    Column("node_count", int, "The number of nodes in it."),
    Column("length_m", float, "Length of its pipes."),
    Column("volume_m3", float, "Volume of its pipes."),
    Column("has_source", bool, "Whether it holds a source."),
    Column("is_supplied", bool, "Whether any of it has a path from a source with nothing shut."),
    Column("lost_customers", int, "Customers who lose water in a shut-off for work on it."),
    Column("lost_critical_customers", int, "The critical customers among them; null without such data."),
    Column("lost_length_m", float, "Length of the pipes that lose water in a shut-off for work on it."),
)


def find_segments(db: Database, scope: str, network: WaterNetwork) -> Segmentation:
    """Return the segments of a stored network, by weakly connected components in GDS."""

    parts = gds.segment_components(db, scope).reindex(network.nodes["element"])
    return Segmentation.of_nodes(network, parts.to_numpy(np.int64))


def store_segments(tx: Statements, target: Target, segments: Segmentation, table: pd.DataFrame) -> None:
    """Replace a network's segments with these, which `table` describes."""
    network = segments.network
    stretches = network.stretches
    in_segment = segments.of_stretch >= 0
    is_whole = in_segment & ~stretches.is_part
    link_elements = network.links["element"].to_numpy()[stretches.link]
    members = np.concatenate([network.nodes["element"], link_elements[is_whole]])
    of_member = np.concatenate([segments.of_node, segments.of_stretch[is_whole]])
    is_longest = np.isin(np.arange(len(stretches)), stretches.longest)
    parts = [
        [link_elements[row], float(stretches.from_m[row]), float(stretches.to_m[row]), bool(is_longest[row])]
        for row in np.flatnonzero(stretches.is_part).tolist()
    ]
    valves = network.valves["element"].to_numpy()
    near, far = segments.sides.T
    served = [element for assets in (network.customers, network.hydrants) for element in assets.get("element", ())]

    boxes = np.vstack([geometry.node_boxes(network), geometry.stretch_boxes(network)[in_segment]])
    of_box = np.concatenate([segments.of_node, segments.of_stretch[in_segment]])
    rows = table.rename(columns={"segment": "id"})
    rows["bbox"] = pd.Series(geometry.as_lists(geometry.merged_boxes(boxes, of_box, segments.count)), dtype=object)
    count = segments.count
    contents = SegmentContents(
        members=_grouped(members, of_member, count),
        stretches=_grouped(parts, segments.of_stretch[stretches.is_part], count),
        valves=_grouped([*valves, *valves[near != far]], np.concatenate([near, far[near != far]]), count),
        served=_grouped(served, np.concatenate([segments.of_customer, segments.of_hydrant]), count),
    )
    replace_segments(tx, target, rows, contents)


def _grouped(values: Iterable[Any], group: IntArray, count: int) -> list[list[Any]]:
    """Return the values of each of `count` groups."""
    groups: list[list[Any]] = [[] for _ in range(count)]
    for value, at in zip(values, group.tolist(), strict=True):
        groups[at].append(value)
    return groups


def _are_stored(segments: Segmentation) -> bool:
    """Return whether the graph already holds exactly these segments."""
    try:
        stored = Segmentation.stored(segments.network)
    except UnsuitableNetworkError:
        return False
    return np.array_equal(stored.of_node, segments.of_node) and np.array_equal(stored.of_stretch, segments.of_stretch)


def _compute(context: Context, options: SourceOptions) -> Result:
    network = context.network
    target = Target(context.info.name, context.info.scope, is_staged=False)
    with context.pinned():
        segments = find_segments(context.db, target.scope, network)
    table = segment_table(segments, tanks_are_sources=options.tanks_are_sources, two_way_links=options.two_way_links)
    members = segments.members()
    is_stored = _are_stored(segments) and segments.count == context.info.counts.get("segment")
    near, far = segments.sides.T
    bypassed = pd.DataFrame({"valve": network.valves["id"], "segment": segments.ids[near]})[near == far]
    summary = {
        "segments": segments.count,
        "critical": table["is_critical"].sum(),
        "never_supplied": (~table["is_supplied"]).sum(),
        "bypassed_valves": len(bypassed),
        "demand_lps": table["demand_lps"].sum(),
        "largest_unintended_demand_lps": table["unintended_demand_lps"].max(),
    }
    warnings = []
    if summary["never_supplied"]:
        warnings.append(f"{summary['never_supplied']} segments never have a path to a source.")
    return Result(
        {"segments": table, "members": members, "bypassed_valves": bypassed},
        summary,
        warnings,
        None if is_stored else partial(store_segments, target=target, segments=segments, table=table),
    )


SEGMENTS = Analysis(
    name="segments",
    description="The smallest parts that valves can isolate, and what closing each one cuts off.",
    parameters=SourceOptions,
    tables=(
        Table(
            "segments",
            "Every segment.",
            _SEGMENT_COLUMNS,
            space="segment",
            writes={column.name: column.name for column in _SEGMENT_COLUMNS[1:]},
            rank_by="lost_demand_lps",
            then_by=("lost_customers", "lost_length_m"),
        ),
        MEMBERS,
        Table(
            "bypassed_valves",
            "Valves with the same segment on both sides.",
            (Column("valve", str, "The valve."), _SEGMENT_COLUMNS[0]),
        ),
    ),
    summary=(
        Column("segments", int, "The number of segments."),
        Column("critical", int, "The number of segments whose closure cuts off others."),
        Column("never_supplied", int, "The number of segments with no path to a source."),
        Column("bypassed_valves", int, "Valves with the same segment on both sides."),
        Column("demand_lps", float, "Mean demand of the network."),
        Column("largest_unintended_demand_lps", float, "The most demand that one closure cuts off elsewhere."),
    ),
    compute=_compute,
    reads=READS,
)
