"""A batch of an asset system's records, stored whole or not at all."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from cutset.services.changing import change
from cutset.store import events, records
from cutset.store.database import Database, Statements
from cutset.store.events import EventType
from cutset.store.networks import NetworkInfo, find_network
from cutset.water.what_if.register import Batch, RowOutcome, RowStatus
from cutset_loaders.assets.connection_tables import PERSONS_NAME
from cutset_loaders.assets.records import MOST_ROWS, AssetKind, Submitted
from cutset_loaders.errors import InputError, LimitError
from cutset_loaders.network import WaterNetwork

_IDS_IN_EVENT = 1000


@dataclass(frozen=True)
class Upsert:
    """What became of a batch, and the network's revision after it."""

    is_accepted: bool
    """Whether no row stands in the way."""
    is_stored: bool
    revision: int
    rows: list[RowOutcome]

    @property
    def counts(self) -> dict[str, int]:
        """Return the number of rows with each status."""
        found = Counter(row.status for row in self.rows)
        return {status.value: found[status] for status in RowStatus}


class _NothingToStore(Exception):
    """The batch is a trial, is refused, or changes nothing."""


def _may_be_personal(row: RowOutcome) -> bool:
    """Return whether a customer's id may be a name or a phone number, and so must stay out of the change feed."""
    if row.kind != AssetKind.CUSTOMER:
        return False
    return row.status == RowStatus.UNMATCHED or bool(PERSONS_NAME.search(row.id))


def upsert(
    db: Database, network: str, rows: Sequence[Submitted], *, dry_run: bool = False, strict: bool = False
) -> Upsert:
    """Apply a batch of records to a network, and return what became of each row.

    A rejected row stops the batch; so does an unmatched one if `strict`, or if none of several rows matches.
    """
    if not rows:
        raise InputError("give at least one record")
    if len(rows) > MOST_ROWS:
        raise LimitError(f"a batch has at most {MOST_ROWS:,} rows, not {len(rows):,}")
    attempt = _Attempt(db, network, rows, dry_run=dry_run, strict=strict)
    try:
        info = change(db, network, attempt.apply, attempt.store)
    except _NothingToStore:
        revision = find_network(db, network).revision
        return Upsert(attempt.is_accepted(), is_stored=False, revision=revision, rows=attempt.batch.outcomes)
    return Upsert(is_accepted=True, is_stored=True, revision=info.revision, rows=attempt.batch.outcomes)


@dataclass
class _Attempt:
    """Matches the rows to the network. That is done afresh if the network changes before they are stored."""

    db: Database
    network: str
    rows: Sequence[Submitted]
    dry_run: bool
    strict: bool
    batch: Batch = field(init=False)

    def apply(self, tables: WaterNetwork) -> WaterNetwork:
        _, register = records.read_register(self.db, self.network)
        self.batch = Batch(tables, register, self.rows)
        changes_something = self.batch.changed or any(row.fields for row in self.batch.outcomes)
        if self.dry_run or not self.is_accepted() or not changes_something:
            raise _NothingToStore
        return self.batch.network

    def is_accepted(self) -> bool:
        statuses = {row.status for row in self.batch.outcomes}
        if RowStatus.REJECTED in statuses:
            return False
        if self.strict and RowStatus.UNMATCHED in statuses:
            return False
        # Several rows of which none matches were most likely meant for another network.
        is_misdirected = statuses == {RowStatus.UNMATCHED} and len(self.rows) > 1
        return not is_misdirected

    def store(self, tx: Statements, info: NetworkInfo) -> None:
        records.write_records(tx, self.network, self.batch.changed)
        touched = (row.id for row in self.batch.outcomes if row.status != RowStatus.UNCHANGED)
        ids = list(dict.fromkeys(touched))
        personal = {row.id for row in self.batch.outcomes if _may_be_personal(row)}
        shown = [name for name in ids if name not in personal]
        detail: dict[str, Any] = {"revision": info.revision, "count": len(ids), "ids": shown[:_IDS_IN_EVENT]}
        events.record(tx, EventType.RECORDS_UPSERTED, self.network, **detail)
