"""Puts a network into the graph with its segments, all at once or not at all."""

from contextlib import closing, suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cutset.errors import ConflictError, NotFoundError, UnsuitableNetworkError
from cutset.roads.what_if.reloading import with_earlier_data
from cutset.services.changing import Change, Load, Network, read_tables
from cutset.store import descriptions, events, records, staging
from cutset.store.assets import write_new
from cutset.store.database import Database, Statements
from cutset.store.events import EventType
from cutset.store.networks import WATER, NetworkInfo
from cutset.store.roads import road_snapshot
from cutset.store.segments import write_segments
from cutset.water import geometry
from cutset.water.isolation.analyses.segments import as_stored, stored_rows
from cutset.water.isolation.segment_losses import island_labels, segment_table
from cutset.water.isolation.segments import Segmentation
from cutset.water.isolation.supply import Supply
from cutset.water.what_if.register import with_register
from cutset_loaders.assets.records import Register
from cutset_loaders.errors import some
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report, Topic
from cutset_loaders.roads.network import ROAD, RoadNetwork
from cutset_loaders.schema import PIPE

_ATTEMPTS = 5
MOST_CHANGED_IN_PLACE = 250_000
"""A reload that changes more assets than this would not fit into one transaction."""


class _Overtaken(Exception):
    """The network changed while a reload was comparing its tables with it."""


def load_network(
    db: Database, name: str, network: WaterNetwork, report: Report, *, fork_of: NetworkInfo | None = None
) -> NetworkInfo:
    """Store a water network and return its revision. Unless it is a fork, it replaces any of this name.

    What the segments show is added to the report.
    """
    for _ in range(_ATTEMPTS):
        version, register = (None, {}) if fork_of else records.read_register(db, name)
        attempt = Report(list(report.findings))
        with suppress(staging.RecordsChanged, _Overtaken):
            info = _load(db, name, _with_records(network, register, attempt), attempt, fork_of, version)
            report.findings = attempt.findings
            return info
    raise ConflictError(f"{name!r} or its asset records keep changing; load again")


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
    network: Network,
    report: Report,
    fork_of: NetworkInfo | None = None,
    records_version: int | None = None,
) -> NetworkInfo:
    staging.check_name(name)
    supply = Supply(Segmentation.found(network)) if isinstance(network, WaterNetwork) else None
    if supply is not None:
        _report_on(supply, report)
    if fork_of is None and (info := _load_in_place(db, name, network, supply, report, records_version)):
        return info
    size = sum(len(table) for table in vars(network).values() if isinstance(table, pd.DataFrame) and "id" in table)
    size += supply.segments.count if supply else 0
    with staging.staging(db, name, size) as target, closing(staging.StagedWriter(db, target)) as writer:
        stored: Any = write_new(writer, target, geometry.with_boxes(network))  # type: ignore[type-var]
        if supply is not None:
            rows = stored_rows(supply, segment_table(supply))
            write_segments(writer, target, as_stored(replace(supply.segments, network=stored), rows))
        writer.finish()
        model = descriptions.model_properties(network) | descriptions.report_property(report)
        properties = descriptions.network_properties(network, supply.segments.count if supply else 0)
        properties |= descriptions.units_property(network, report.are_roads_customary, fork_of)
        return staging.publish(db, target, model, properties | descriptions.origin_properties(fork_of), records_version)


def _load_in_place(
    db: Database,
    name: str,
    network: Network,
    supply: Supply | None,
    report: Report,
    records_version: int | None,
) -> NetworkInfo | None:
    """Write only what differs from the stored network, and return the revision; or None if it must be replaced."""
    try:
        info, old = read_tables(db, name, WATER if isinstance(network, WaterNetwork) else ROAD)
    except (NotFoundError, UnsuitableNetworkError):
        return None
    if records_version not in (None, info.records_version):
        raise staging.RecordsChanged
    change = Change(db, info, old, network)
    if not change.difference.kept:
        return None
    if change.difference.size > MOST_CHANGED_IN_PLACE:
        report.add(
            Topic.ATTENTION,
            f"over {MOST_CHANGED_IN_PLACE:,} assets differ from the stored ones, so all are replaced; results on "
            "them, and whatever analysts attached to them, are gone",
        )
        return None

    def finish(tx: Statements, advanced: NetworkInfo) -> None:
        events.record(tx, EventType.NETWORK_LOADED, name, revision=advanced.revision, forkOf=None)

    units = descriptions.units_property(network, report.are_roads_customary, None)
    load = Load(descriptions.report_property(report), descriptions.origin_properties(None) | units)
    advanced = change.commit(finish, supply, load)
    if advanced is None:
        raise _Overtaken
    return advanced


def load_roads(
    db: Database, name: str, network: RoadNetwork, report: Report, *, fork_of: NetworkInfo | None = None
) -> NetworkInfo:
    """Store a road network and return its revision. Unless it is a fork, it replaces any of this name.

    The trips and the susceptibility of the one that it replaces are kept where they fit, if it has none itself.
    """
    if fork_of is None and (network.trips.empty or network.links["susceptibility"].isna().all()):
        with suppress(NotFoundError, UnsuitableNetworkError):
            network = with_earlier_data(network, road_snapshot(db, name)[1], report)
    for _ in range(_ATTEMPTS):
        with suppress(_Overtaken):
            return _load(db, name, network, report, fork_of)
    raise ConflictError(f"{name!r} keeps changing; load again")


def load_any(db: Database, name: str, network: WaterNetwork | RoadNetwork, report: Report) -> NetworkInfo:
    """Store a network of either kind, and return its revision."""
    if isinstance(network, RoadNetwork):
        return load_roads(db, name, network, report)
    return load_network(db, name, network, report)


def _report_on(supply: Supply, report: Report) -> None:
    """Add the parts that no source reaches, and the valves that isolate nothing, to the report."""
    segments = supply.segments
    if not segments.network.is_plain_list:
        _report_islands(supply, report)
    near, far = segments.sides.T
    bypassed = segments.network.valves["id"][near == far].tolist()
    if bypassed:
        report.add(Topic.VALVES, f"the same segment lies on both sides of {some(bypassed)}")


def _report_islands(supply: Supply, report: Report) -> None:
    network = supply.network
    cells = supply.cells
    island_of_cell, dry_islands = island_labels(supply)
    if not supply.sources.any():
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
