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
    """Unless it is a fork, replaces any network of this name. Adds what the segments show to the report."""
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
    """Replaces any network of this name."""
    with staging.staging(db, name) as target:
        staging.write_road_assets(db, target, network, geometry.as_lists(geometry.link_boxes(network)))
        return staging.publish_roads(db, target, network, report)


def load_any(db: Database, name: str, network: WaterNetwork | RoadNetwork, report: Report) -> NetworkInfo:
    if isinstance(network, RoadNetwork):
        return load_roads(db, name, network, report)
    return load_network(db, name, network, report)


def _report_on(segments: Segmentation, report: Report) -> None:
    network = segments.network
    supply = Supply(segments)
    cells = supply.cells
    group, dry = island_labels(supply)
    if not segments.has_source().any():
        report.add(
            Topic.ISLAND, "there is no source, so it is unknown who else a shut-off cuts off; give one with --sources"
        )
        dry = dry[1:]
    nodes = pd.Series(cells.of_node).groupby(group[cells.of_node]).indices
    stretches = pd.Series(cells.of_stretch).groupby(np.append(group, -1)[cells.of_stretch]).indices
    demand_lps = np.bincount(group, cells.demand_lps)
    points = network.nodes[["x", "y"]].to_numpy()
    for label in dry.tolist():
        if label in nodes:
            kind = "nodes"
            rows = nodes[label]
        else:
            kind = "links"
            rows = np.unique(network.stretches.link[stretches[label]])
            if (network.links["kind"].iloc[rows] != PIPE).all():
                continue
        ids = getattr(network, kind)["id"].to_numpy()[rows]
        point = points[rows[0] if kind == "nodes" else network.start[rows[0]]]
        report.add_at(
            Topic.ISLAND, f"no source reaches {kind} {some(ids, 5)} ({demand_lps[label]:.3g} L/s)", point, ids[0]
        )
    near, far = segments.sides.T
    if bypassed := network.valves["id"][near == far].tolist():
        report.add(Topic.VALVES, f"the same segment lies on both sides of {some(bypassed)}")
