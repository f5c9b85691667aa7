"""Changes a stored network in place, in one transaction. Edits, upserts and most reloads come this way."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from cutset.analyses import inputs
from cutset.analyses.catalogue import result_columns, untouched_by
from cutset.analyses.declaration import checked
from cutset.analyses.options import SourceOptions
from cutset.errors import ConflictError, UnsuitableNetworkError
from cutset.store import descriptions, events, networks, runs
from cutset.store.assets import InTransaction, Target
from cutset.store.database import Database, Record, Statements
from cutset.store.differences import Difference
from cutset.store.events import EventType
from cutset.store.networks import WATER, NetworkInfo
from cutset.store.roads import read_roads
from cutset.store.segments import SEGMENT, Segments, read_segments, update_segments
from cutset.water import geometry
from cutset.water.isolation.analyses.segments import SEGMENTS, STORED_COLUMNS, as_stored, replace_segments, stored_rows
from cutset.water.isolation.segment_losses import segment_table
from cutset.water.isolation.segments import Segmentation
from cutset.water.isolation.supply import Supply
from cutset_loaders.network import WaterNetwork
from cutset_loaders.roads.network import RoadNetwork

Network = WaterNetwork | RoadNetwork
Finish = Callable[[Statements, NetworkInfo], None]
"""Ends the transaction of a change, and records its event."""

_ATTEMPTS = 5
_SHOWN_ON_SEGMENTS = inputs.SUPPLY | inputs.CUSTOMERS | inputs.SHAPES | inputs.HYDRANTS


class Load(NamedTuple):
    """The further properties that a load gives the element of the model, and the Network node."""

    of_model: Record
    of_network: Record


def read_tables(db: Database, name: str, *kinds: str) -> tuple[NetworkInfo, Network]:
    """Return a network's revision with its tables at that revision. It must be of one of these kinds, if any."""
    with networks.pinned(db, name) as info:
        info.require(*(kinds or [info.kind]))
        return info, networks.read_network(db, info.scope) if info.kind == WATER else read_roads(db, info.scope)


class Change:
    """The way from a network's stored tables to new ones. All that takes time is worked out before the commit."""

    def __init__(self, db: Database, info: NetworkInfo, old: Network, new: Network) -> None:
        self._db = db
        self._info = info
        self._old = old
        self._new = new
        boxed: list[Any] = [geometry.with_boxes(network) for network in (old, new)]  # type: ignore[type-var]
        self.difference: Difference[Any] = Difference(*boxed)
        self._changed = self.difference.columns | _other_changes(old, new)

    def commit(self, finish: Finish, supply: Supply | None = None, load: Load | None = None) -> NetworkInfo | None:
        """Return the new revision, or None if the network has changed since it was read.

        `supply` saves finding that of the new tables again.
        """
        info = self._info
        target = Target(info.name, info.scope, is_staged=False)
        store_segments, count = self._segments(target, supply)
        of_model, of_network = load or ({}, {})
        if self._changed & (inputs.MODEL | inputs.TRIPS | inputs.CRS):
            of_model = of_model | descriptions.model_properties(self._new)
        of_network = of_network | descriptions.network_properties(self._new, count)

        def work(tx: Statements) -> NetworkInfo | None:
            now = networks.lock(tx, info.name)
            if now is None or now.stamp != info.stamp:
                return None
            store_segments(tx, self.difference.write(InTransaction(tx), target))
            networks.write_model(tx, info.scope, of_model)
            advanced = networks.advance_revision(tx, info.name, of_network, is_load=load is not None)
            runs.carry_forward(tx, advanced, untouched_by(self._changed))
            finish(tx, advanced)
            return advanced

        networks.announce_change(self._db, info.name)
        return self._db.transaction(work)

    def _segments(self, target: Target, found: Supply | None) -> tuple[Callable[[Statements, Any], None], int]:
        """Return what brings the stored segments up to date, given the stored tables, and how many there will be."""
        if not isinstance(self._new, WaterNetwork):
            return lambda tx, stored: None, 0
        if found is None and self._changed.isdisjoint(_SHOWN_ON_SEGMENTS):
            return lambda tx, stored: None, self._info.counts[SEGMENT]
        before = self._stored_segments()
        supply = found or Supply(Segmentation.found(self._new))
        segments = supply.segments
        # The losses on the segments keep the meaning that the user last gave them.
        shown = runs.on_assets(self._db, self._info.name).get(SEGMENTS.name)
        options = checked(SourceOptions, shown.parameters if shown else {})
        is_usual = options == SourceOptions()
        rows = stored_rows(supply, segment_table(supply if is_usual else options.supply(segments)))
        results = {column.name for column in result_columns(SEGMENT)} - set(rows.columns)

        def store(tx: Statements, stored: WaterNetwork) -> None:
            after = replace(segments, network=stored)
            if shown and is_usual and SEGMENTS.is_touched_by(self._changed):
                runs.leave_assets(tx, self._info.name, SEGMENTS.name)
            if before is None:
                replace_segments(tx, target, after, rows)
            else:
                update_segments(InTransaction(tx), target, before, as_stored(after, rows), results)

        return store, segments.count

    def _stored_segments(self) -> Segments | None:
        """Return the segments that the graph has, or None if someone has edited it so that they no longer fit."""
        assert isinstance(self._old, WaterNetwork)
        with suppress(UnsuitableNetworkError):
            segments = Segmentation.stored(self._old)
            rows = read_segments(self._db, self._info.scope, STORED_COLUMNS)
            if rows["id"].tolist() == segments.ids.tolist():
                return as_stored(segments, rows)
        return None


def _other_changes(old: Network, new: Network) -> set[str]:
    """Return the inputs that differ and that belong to no column."""
    changed: set[str] = set()
    if old.crs != new.crs:
        changed |= inputs.CRS
    if isinstance(old, RoadNetwork) and isinstance(new, RoadNetwork) and not _same_rows(old.trips, new.trips):
        changed |= inputs.TRIPS
    if isinstance(old, WaterNetwork) and isinstance(new, WaterNetwork):
        if old.model != new.model:
            changed |= inputs.MODEL
        closed = [own.valves[own.valves["normally_closed"]][["link", "node", "along_m"]] for own in (old, new)]
        if not _same_rows(*closed):
            changed |= inputs.CLOSED_VALVES
    return changed


def _same_rows(old: pd.DataFrame, new: pd.DataFrame) -> bool:
    return old.reset_index(drop=True).astype(object).equals(new.reset_index(drop=True).astype(object))


def record_change(tx: Statements, info: NetworkInfo, **detail: Any) -> None:
    """Put a change of a network into the change feed."""
    events.record(tx, EventType.NETWORK_CHANGED, info.name, revision=info.revision, **detail)


def change(
    db: Database, name: str, changed: Callable[[Any], Network], finish: Finish = record_change, *, kind: str = WATER
) -> NetworkInfo:
    """Store what `changed` makes of a network's tables, and return the new revision."""
    for _ in range(_ATTEMPTS):
        info, old = read_tables(db, name, kind)
        if advanced := Change(db, info, old, changed(old)).commit(finish):
            return advanced
    raise ConflictError(f"{name!r} keeps changing; try again")
