"""A batch of an asset system's records, stored whole or not at all."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from cutset.services.what_if import change
from cutset.store import events, records
from cutset.store.database import Database, Statements
from cutset.store.events import EventType
from cutset.store.networks import NetworkInfo, find_network
from cutset.water.what_if.register import Batch, RowOutcome, RowStatus
from cutset_loaders.assets.records import MOST_ROWS, Submitted
from cutset_loaders.errors import InputError, LimitError
from cutset_loaders.network import WaterNetwork

_IDS_IN_EVENT = 1000


@dataclass(frozen=True)
class Upsert:
    is_accepted: bool
    """Whether no row stands in the way."""
    is_stored: bool
    revision: int
    rows: list[RowOutcome]

    @property
    def counts(self) -> dict[str, int]:
        found = Counter(row.status for row in self.rows)
        return {status.value: found[status] for status in RowStatus}


class _NothingToStore(Exception):
    pass


def upsert(
    db: Database, network: str, rows: Sequence[Submitted], *, dry_run: bool = False, strict: bool = False
) -> Upsert:
    """A rejected row stops the batch; so does an unmatched one if `strict`, or if no row matches."""
    if not rows:
        raise InputError("give at least one record")
    if len(rows) > MOST_ROWS:
        raise LimitError(f"a batch has at most {MOST_ROWS:,} rows, not {len(rows):,}")
    tried: list[Batch] = []

    def is_accepted(batch: Batch) -> bool:
        found = {row.status for row in batch.outcomes}
        is_misdirected = RowStatus.UNMATCHED in found and (strict or (len(found) == 1 and len(rows) > 1))
        return RowStatus.REJECTED not in found and not is_misdirected

    def changed(tables: WaterNetwork) -> WaterNetwork:
        tried[:] = [batch := Batch(tables, records.read_register(db, network)[1], rows)]
        if dry_run or not is_accepted(batch) or not (batch.changed or any(row.fields for row in batch.outcomes)):
            raise _NothingToStore
        return batch.network

    def store(tx: Statements, info: NetworkInfo) -> None:
        records.write_records(tx, network, tried[0].changed)
        ids = list(dict.fromkeys(row.id for row in tried[0].outcomes if row.status != RowStatus.UNCHANGED))
        events.record(
            tx, EventType.RECORDS_UPSERTED, network, revision=info.revision, count=len(ids), ids=ids[:_IDS_IN_EVENT]
        )

    try:
        return Upsert(True, True, change(db, network, changed, store).revision, tried[0].outcomes)
    except _NothingToStore:
        return Upsert(is_accepted(tried[0]), False, find_network(db, network).revision, tried[0].outcomes)
