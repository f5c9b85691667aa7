"""Puts a network into the graph with its segments, all at once or not at all."""

from contextlib import suppress

import numpy as np
import pandas as pd

from cutset.errors import ConflictError
from cutset.store import records, staging
from cutset.store.database import Database
from cutset.store.networks import NetworkInfo
from cutset.water import geometry
from cutset.water.isolation.analyses.segments import find_segments, store_segments
from cutset.water.isolation.segment_losses import island_labels, segment_table
from cutset.water.isolation.segments import Segmentation
from cutset.water.isolation.supply import Supply
from cutset.water.what_if.register import with_register
from cutset_loaders.assets.records import Register
from cutset_loaders.errors import some
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report, Topic
from cutset_loaders.roads.network import RoadNetwork
from cutset_loaders.schema import PIPE

_ATTEMPTS = 3


def load_network(
    db: Database, name: str, network: WaterNetwork, report: Report, *, fork_of: NetworkInfo | None = None
) -> NetworkInfo:
    """Store a water network and return its revision. Unless it is a fork, it replaces any of this name.

    What the segments show is added to the report.
    """
    for _ in range(_ATTEMPTS):
        version, register = (None, {}) if fork_of else records.read_register(db, name)
        attempt = Report(list(report.findings))
        with suppress(staging.RecordsChanged):
            info = _load(db, name, _with_records(network, register, attempt), attempt, fork_of, version)
            report.findings = attempt.findings
            return info
    raise ConflictError(f"the asset records of {name!r} keep changing; load again")


def _with_records(network: WaterNetwork, register: Register, report: Report) -> WaterNetwork:
    if not register:
        return network
    network, unmatched = with_register(network, register)
    report.add(
        Topic.ASSUMED, f"{len(register) - len(unmatched):,} asset records are applied over the files' own values"
    )
    if unmatched:
        report.add(Topic.IGNORED, f"{len(unmatched):,} asset records match no asset, and are kept: {some(unmatched)}")
    return network


def _load(
    db: Database,
    name: str,
    network: WaterNetwork,
    report: Report,
    fork_of: NetworkInfo | None,
    records_version: int | None,
) -> NetworkInfo:
    with staging.staging(db, name) as target:
        staged = staging.write_assets(db, target, network, geometry.as_lists(geometry.link_boxes(network)))
        segments = find_segments(db, target.scope, staged)
        table = segment_table(segments)
        db.transaction(lambda tx: store_segments(tx, target, segments, table))
        _report_on(segments, report)
        return staging.publish(db, target, network, report, segments.count, fork_of, records_version)


def load_roads(db: Database, name: str, network: RoadNetwork, report: Report) -> NetworkInfo:
    """Store a road network in place of any of this name, and return its revision."""
    with staging.staging(db, name) as target:
        staging.write_road_assets(db, target, network, geometry.as_lists(geometry.link_boxes(network)))
        return staging.publish_roads(db, target, network, report)


def load_any(db: Database, name: str, network: WaterNetwork | RoadNetwork, report: Report) -> NetworkInfo:
    """Store a network of either kind, and return its revision."""
    if isinstance(network, RoadNetwork):
        return load_roads(db, name, network, report)
    return load_network(db, name, network, report)


def _report_on(segments: Segmentation, report: Report) -> None:
    """Add the parts that no source reaches, and the valves that isolate nothing, to the report."""
    _report_islands(segments, report)
    near, far = segments.sides.T
    bypassed = segments.network.valves["id"][near == far].tolist()
    if bypassed:
        report.add(Topic.VALVES, f"the same segment lies on both sides of {some(bypassed)}")


def _report_islands(segments: Segmentation, report: Report) -> None:
    network = segments.network
    supply = Supply(segments)
    cells = supply.cells
    island_of_cell, dry_islands = island_labels(supply)
    if not segments.has_source().any():
        report.add(
            Topic.ISLAND, "there is no source, so it is unknown who else a shut-off cuts off; give one with --sources"
        )
        # The first island is the network itself.
        dry_islands = dry_islands[1:]
    # A stretch that is itself a valve has the cell -1, which reads the -1 that is appended.
    island_of_stretch = np.append(island_of_cell, -1)[cells.of_stretch]
    nodes_of_island = pd.Series(cells.of_node).groupby(island_of_cell[cells.of_node]).indices
    stretches_of_island = pd.Series(cells.of_stretch).groupby(island_of_stretch).indices
    demand_lps = np.bincount(island_of_cell, cells.demand_lps)
    points = network.nodes[["x", "y"]].to_numpy()
    for island in dry_islands.tolist():
        if island in nodes_of_island:
            kind = "nodes"
            rows = nodes_of_island[island]
            point = points[rows[0]]
        else:
            kind = "links"
            rows = np.unique(network.stretches.link[stretches_of_island[island]])
            if (network.links["kind"].iloc[rows] != PIPE).all():
                continue
            point = points[network.start[rows[0]]]
        ids = getattr(network, kind)["id"].to_numpy()[rows]
        message = f"no source reaches {kind} {some(ids, 5)} ({demand_lps[island]:.3g} L/s)"
        report.add_at(Topic.ISLAND, message, point, ids[0])
