"""The `segments` analysis. Every load runs it too, so that a network never stands without segments."""

import numpy as np
import pandas as pd

from cutset.analyses import inputs
from cutset.analyses.declaration import MEMBERS, Analysis, Context, Result, Table
from cutset.analyses.options import SourceOptions
from cutset.analyses.presentation import Colouring, Topic, ranking
from cutset.arrays import IntArray
from cutset.errors import UnsuitableNetworkError
from cutset.store import gds, networks
from cutset.store.assets import BOX, InTransaction, Target
from cutset.store.database import Database, Statements
from cutset.store.segments import DEPENDS_ON, IN_SEGMENT, SEGMENT, Segments, read_segments, write_segments
from cutset.water import geometry
from cutset.water.isolation.analyses import findings
from cutset.water.isolation.segment_losses import dependencies, segment_table
from cutset.water.isolation.segments import Segmentation
from cutset.water.isolation.supply import PROPERTIES_READ, Supply
from cutset_loaders.columns import Column, conformed
from cutset_loaders.network import WaterNetwork

READS = (*PROPERTIES_READ, "x", "y", "vertices_x", "vertices_y")
_SEGMENT_COLUMNS = (
    Column("segment", str, "The segment."),
    Column(
        "lost_demand_lps",
        float,
        "Demand lost in a shut-off for work on it, which goes past broken valves.",
        label="Demand lost",
    ),
    Column("demand_lps", float, "Mean demand of its own junctions.", label="Own demand"),
    Column(
        "unintended_demand_lps",
        float,
        "Demand that its shut-off loses in other segments.",
        label="Demand lost elsewhere",
    ),
    Column("is_critical", bool, "Whether another segment loses water in its shut-off.", label="Cuts off others"),
    Column(
        "unintended_segments",
        int,
        "How many other segments lose water in its shut-off, wholly or partly.",
        label="Other segments cut off",
    ),
    Column("valve_count", int, "The number of open valves between it and other segments.", label="Valves"),
    Column("customers", int, "The number of customers in it; null without customer data."),
    Column(
        "unintended_customers",
        int,
        "Customers in other segments who lose water in its shut-off.",
        label="Customers cut off elsewhere",
    ),
    Column("pipe_count", int, "The number of pipes that lie in it, wholly or partly.", label="Pipes"),
    Column("node_count", int, "The number of nodes in it.", label="Nodes"),
    Column("length_m", float, "Length of its pipes."),
    Column("volume_m3", float, "Volume of its pipes."),
    Column("has_source", bool, "Whether it holds a source.", label="Holds a source"),
    Column("is_supplied", bool, "Whether any of it has a path from a source with nothing shut.", label="Supplied"),
    Column(
        "lost_customers", int, "Customers who lose water in a shut-off for work on it.", label="Customers without water"
    ),
    Column(
        "lost_critical_customers",
        int,
        "The critical customers among them; null without such data.",
        label="Critical customers without water",
    ),
    Column(
        "lost_length_m",
        float,
        "Length of the pipes that lose water in a shut-off for work on it.",
        label="Pipe without water",
    ),
)
STORED_COLUMNS = (Column("id", str, "The segment."), *_SEGMENT_COLUMNS[1:], BOX, DEPENDS_ON)


def find_segments(db: Database, scope: str, network: WaterNetwork) -> Segmentation:
    """Return the segments of a stored network, by weakly connected components in GDS."""
    parts = gds.segment_components(db, scope).reindex(network.nodes["id"])
    return Segmentation.of_nodes(network, parts.to_numpy(np.int64))


def as_stored(segments: Segmentation, rows: pd.DataFrame) -> Segments:
    """Return segments with these properties as the graph holds them. Their network must have its `element` columns."""
    network = segments.network
    stretches = network.stretches
    near, far = segments.sides.T
    valves = network.valves["element"].to_numpy(object)

    def related(kind: str, assets: np.ndarray, segment: IntArray) -> pd.DataFrame:
        return pd.DataFrame({"type": kind, "asset": pd.Series(assets, dtype=object), "segment": segment})

    of_links = related(IN_SEGMENT, network.links["element"].to_numpy(object)[stretches.link], segments.of_stretch)
    of_links["from_m"] = np.where(stretches.is_part, stretches.from_m, np.nan)
    of_links["to_m"] = np.where(stretches.is_part, stretches.to_m, np.nan)
    of_links["is_longest"] = stretches.is_part & (stretches.longest[stretches.link] == np.arange(len(stretches)))
    relations = pd.concat(
        [
            of_links[segments.of_stretch >= 0],
            related(IN_SEGMENT, network.nodes["element"].to_numpy(object), segments.of_node),
            related("BOUNDS", valves, near),
            related("BOUNDS", valves[near != far], far[near != far]),
            related("SERVED_BY", network.customers["element"].to_numpy(object), segments.of_customer),
            related("SERVED_BY", network.hydrants["element"].to_numpy(object), segments.of_hydrant),
        ],
        ignore_index=True,
    )
    return Segments(rows, STORED_COLUMNS, relations.assign(is_longest=relations["is_longest"].eq(True)))


def stored_rows(supply: Supply, table: pd.DataFrame) -> pd.DataFrame:
    """Return the properties of the Segment nodes, given the table that describes them."""
    segments = supply.segments
    network = segments.network
    in_segment = segments.of_stretch >= 0
    boxes = np.vstack([geometry.node_boxes(network), geometry.stretch_boxes(network)[in_segment]])
    of_box = np.concatenate([segments.of_node, segments.of_stretch[in_segment]])
    bbox = pd.Series(geometry.as_lists(geometry.merged_boxes(boxes, of_box, segments.count)), dtype=object)
    depends_on = pd.Series([[f"S{row + 1}" for row in rows] for rows in dependencies(supply)], dtype=object)
    return conformed(table.rename(columns={"segment": "id"}).assign(bbox=bbox, depends_on=depends_on), STORED_COLUMNS)


def replace_segments(tx: Statements, target: Target, segments: Segmentation, rows: pd.DataFrame) -> None:
    """Store these segments in place of all that a network has."""
    tx.run("analysis/delete_segments", scope=target.scope)
    write_segments(InTransaction(tx), target, as_stored(segments, rows))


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
    table = segment_table(options.supply(segments))
    members = segments.members()
    stored = read_segments(context.db, target.scope, (STORED_COLUMNS[0], DEPENDS_ON))
    # Formats 1 and 2 did not store what each segment depends on.
    is_stored = _are_stored(segments) and segments.count == len(stored) and stored["depends_on"].notna().all()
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

    def store(tx: Statements) -> None:
        replace_segments(tx, target, segments, stored_rows(Supply(segments), table))
        networks.set_count(tx, context.info, SEGMENT, segments.count)

    tables = {"segments": table, "members": members, "bypassed_valves": bypassed}
    return Result(tables, summary, warnings, None if is_stored else store)


SEGMENTS = Analysis(
    name="segments",
    title="Shut-off segments",
    question="What does each shut-off cut off?",
    topic=Topic.OUTAGES,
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
        Column(
            "critical",
            int,
            "The number of segments whose closure cuts off others.",
            label="Segments that cut off others",
        ),
        Column(
            "never_supplied", int, "The number of segments with no path to a source.", label="Segments never supplied"
        ),
        Column("bypassed_valves", int, "Valves with the same segment on both sides."),
        Column("demand_lps", float, "Mean demand of the network."),
        Column(
            "largest_unintended_demand_lps",
            float,
            "The most demand that one closure cuts off elsewhere.",
            label="Most demand lost elsewhere",
        ),
    ),
    finding=findings.segments,
    charts=(
        ranking("The worst shut-offs", "segments", "segment", "lost_demand_lps", "lost_customers", "lost_length_m"),
    ),
    map=(
        Colouring("segments", "lost_demand_lps"),
        Colouring("segments", "lost_customers"),
        Colouring("segments", "lost_length_m"),
    ),
    common=("tanks_are_sources",),
    compute=_compute,
    depends_on=inputs.SUPPLY | inputs.CUSTOMERS,
    changes=inputs.VALVES,
    reads=READS,
)
