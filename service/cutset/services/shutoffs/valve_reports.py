"""A crew's word that a valve does not turn. It is kept as an asset record, and so outlasts a reload."""

from datetime import UTC, datetime
from typing import Any

from cutset.errors import NotFoundError
from cutset.services import upserts
from cutset.services.shutoffs.details import REPORT_COLUMNS
from cutset.store import elements, events
from cutset.store.database import Database
from cutset.store.networks import WATER, find_network
from cutset_loaders.assets.records import AssetKind, submitted
from cutset_loaders.errors import InputError

LONGEST_NOTE = 500


def report_valve(db: Database, network: str, valve_id: str, *, broken: bool, note: str = "") -> None:
    """Record that a valve is broken, with who says so and why, or take that back."""
    if len(note) > LONGEST_NOTE:
        raise InputError(f"a note has at most {LONGEST_NOTE} characters, not {len(note):,}")
    info = find_network(db, network).require(WATER)
    valve = elements.by_ids(db, info.scope, "valve", [valve_id]).get(valve_id)
    if valve is None:
        raise NotFoundError(f"the network has no valve {valve_id!r}")
    # The asset system's own record takes the report, or the two would contradict each other at the next load.
    values: dict[str, Any] = {"id": valve.get("externalId", valve_id), "kind": AssetKind.VALVE}
    if "externalId" in valve:
        values["asset"] = valve_id
    if broken:
        report = (note.strip(), events.current_actor(), datetime.now(UTC).isoformat(timespec="seconds"))
        values |= {"broken": True, "extra": dict(zip(REPORT_COLUMNS, report, strict=True))}
    else:
        # Cleared, not set to false, so that a later load that has the valve as broken is believed.
        values["clear"] = ["broken", *REPORT_COLUMNS]
    done = upserts.upsert(db, network, [submitted(f"valve {valve_id}", values)], strict=True)
    if not done.is_accepted:
        raise InputError(f"valve {valve_id!r} could not be recorded: {done.rows[0].message}")
