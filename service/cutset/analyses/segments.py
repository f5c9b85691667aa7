"""The `segments` analysis. Every load runs it too, so that a network never stands without segments."""

from functools import partial

import numpy as np
import pandas as pd

from cutset.analyses.declaration import MEMBERS, Analysis, Context, Result, Table
from cutset.analyses.options import SourceOptions
from cutset.store.assets import Target
from cutset.store.database import Database, Statements
from cutset.store.segments import replace_segments
from cutset.water import geometry
from cutset.water.elements import joints, valve_joints
from cutset.water.segments import PROPERTIES_READ, Segmentation, segment_table
from cutset_loaders.columns import Column
from cutset_loaders.network import IntArray, WaterNetwork

READS = (*PROPERTIES_READ, "x", "y", "vertices_x", "vertices_y")
_SEGMENT_COLUMNS = (
    Column("segment", str, "The segment."),
    Column("lost_demand_lps", float, "Demand lost, directly or unintentionally, when it alone is closed."),
    Column("demand_lps", float, "Mean demand of its own junctions."),
    Column("unintended_demand_lps", float, "Demand of the other segments that its closure cuts off."),
    Column("is_critical", bool, "Whether closing it cuts off any other segment."),
    Column("unintended_segments", int, "How many other segments its closure cuts off."),
    Column("valve_count", int, "Open valves between it and other segments."),
    Column("customers", int, "Customers in it; null without customer data."),
    Column("unintended_customers", int, "Customers in the other segments that its closure cuts off."),
    Column("pipe_count", int, "Pipes in it."),
    Column("node_count", int, "Nodes in it."),
    Column("length_m", float, "Length of its pipes."),
    Column("volume_m3", float, "Volume of its pipes."),
    Column("has_source", bool, "Whether it holds a source."),
    Column("is_supplied", bool, "Whether it has a path to a source with nothing shut."),
    Column("lost_customers", int, "Customers who lose water, directly or unintentionally, when it alone is closed."),
    Column("lost_critical_customers", int, "The critical customers among them; null without such data."),
    Column("lost_length_m", float, "Length of the pipes that lose water when it alone is closed."),
)


def find_segments(
    db: Database, scope: str, network: WaterNetwork, *, tanks_are_sources: bool = True
) -> tuple[Segmentation, pd.DataFrame]:
    """Segments by weakly connected components, and the critical ones by articulation points, both in GDS."""
    from cutset.store import gds

    found = gds.segment_components(db, scope)
    parts = (
        found.reindex(table["element"], fill_value=-1).to_numpy(np.int64) for table in (network.nodes, network.links)
    )
    return _described(db, Segmentation.numbered(network, *parts), tanks_are_sources)


def find_unstored_segments(db: Database, network: WaterNetwork) -> tuple[Segmentation, pd.DataFrame]:
    """The same for tables that are not in the graph yet."""
    from cutset.store import gds

    nodes, edges = len(network.nodes), np.delete(joints(network), valve_joints(network), axis=0)
    part = np.arange(nodes + len(network.links))
    if len(edges):
        with gds.projected(db, len(part), edges) as graph:
            part = graph.components().copy()
    part[nodes + network.valve_link[network.valve_node < 0]] = -1
    return _described(db, Segmentation.numbered(network, part[:nodes], part[nodes:]), True)


def _described(db: Database, segments: Segmentation, tanks_are_sources: bool) -> tuple[Segmentation, pd.DataFrame]:
    from cutset.store import gds

    table = segment_table(segments, tanks_are_sources=tanks_are_sources)
    # Under one super-source, a supplied segment is critical exactly if it is an articulation point.
    sources = np.flatnonzero(table["has_source"])
    edges = np.vstack(
        [segments.sides[segments.joins], np.column_stack([sources, np.full_like(sources, segments.count)])]
    )
    is_critical = np.zeros(segments.count, dtype=bool)
    if len(edges):
        with gds.projected(db, segments.count + 1, edges) as graph:
            is_critical = graph.articulation_points()[:-1] & table["is_supplied"].to_numpy()
    return segments, table.assign(is_critical=is_critical)


def store_segments(tx: Statements, target: Target, segments: Segmentation, table: pd.DataFrame) -> None:
    network, inside = segments.network, segments.of_link >= 0
    of_member = np.concatenate([segments.of_node, segments.of_link[inside]])
    members = np.concatenate([network.nodes["element"], network.links["element"][inside]])
    boxes = np.vstack([geometry.node_boxes(network), geometry.link_boxes(network)[inside]])
    valves, (near, far) = network.valves["element"].to_numpy(), segments.sides.T
    bounding = np.concatenate([valves, valves[near != far]])
    rows = table.rename(columns={"segment": "id"})
    rows["bbox"] = pd.Series(geometry.as_lists(geometry.merged_boxes(boxes, of_member, segments.count)), dtype=object)
    replace_segments(
        tx,
        target,
        rows,
        _grouped(members, of_member, segments.count),
        _grouped(bounding, np.concatenate([near, far[near != far]]), segments.count),
    )


def _grouped(values: np.ndarray, group: IntArray, count: int) -> list[list[str]]:
    groups: list[list[str]] = [[] for _ in range(count)]
    for value, at in zip(values.tolist(), group.tolist(), strict=True):
        groups[at].append(value)
    return groups


def _compute(context: Context, options: SourceOptions) -> Result:
    network, target = context.network, Target(context.info.name, context.info.scope, is_staged=False)
    with context.pinned():
        segments, table = find_segments(context.db, target.scope, network, tanks_are_sources=options.tanks_are_sources)
    members = segments.members()
    stored = pd.concat([network.nodes["segment"], network.links["segment"]]).dropna()
    is_stored = members["segment"].tolist() == stored.tolist()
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
    warnings = [f"{summary['never_supplied']} segments never have a path to a source."]
    return Result(
        {"segments": table, "members": members, "bypassed_valves": bypassed},
        summary,
        warnings if summary["never_supplied"] else [],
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
        Column("segments", int, "Segments."),
        Column("critical", int, "Segments whose closure cuts off others."),
        Column("never_supplied", int, "Segments with no path to a source."),
        Column("bypassed_valves", int, "Valves with the same segment on both sides."),
        Column("demand_lps", float, "Mean demand of the network."),
        Column("largest_unintended_demand_lps", float, "The most demand that one closure cuts off elsewhere."),
    ),
    compute=_compute,
    reads=READS,
)
