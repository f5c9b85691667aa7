"""Puts an asset system's records on a network's assets."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from enum import StrEnum
from typing import Any

import pandas as pd

from cutset.water.what_if.connection_records import Connections
from cutset.water.what_if.editor import edited
from cutset.water.what_if.edits import SetValve
from cutset_loaders.assets.attributes import piece_values, pipe_rows
from cutset_loaders.assets.records import (
    CONNECTION_KINDS,
    FIELDS_OF,
    PLACE_FIELDS,
    AssetKind,
    AssetRecord,
    Register,
    Submitted,
    Values,
    with_own_columns,
)
from cutset_loaders.assets.valve_table import IS_BROKEN
from cutset_loaders.columns import snake_case
from cutset_loaders.errors import InputError, some
from cutset_loaders.network import WaterNetwork

_TABLES = {AssetKind.PIPE: "links", AssetKind.VALVE: "valves", AssetKind.NODE: "nodes"}
_FLAGS = ("broken", "normally_closed")
_ALL_FIELDS = {name for names in FIELDS_OF.values() for name in names}


class RowStatus(StrEnum):
    """What a batch does with one of its rows."""

    CREATED = "created"
    UPDATED = "updated"
    UNCHANGED = "unchanged"
    UNMATCHED = "unmatched"
    REJECTED = "rejected"


@dataclass(frozen=True)
class RowOutcome:
    """What a batch did with one row, and which fields it changed."""

    place: str
    id: str
    kind: str | None
    status: RowStatus
    fields: list[str]
    message: str | None = None


class _Rejected(Exception):
    """A row cannot be taken. The message says why."""


class Assets:
    """A network's assets, with values written over them."""

    def __init__(self, network: WaterNetwork) -> None:
        self._network = network
        self._lengths_m = network.links["length_m"].tolist()
        self._columns: dict[tuple[AssetKind, str], list[Any]] = {}
        self._rows = {
            kind: {name: [at] for at, name in enumerate(getattr(network, table)["id"])}
            for kind, table in _TABLES.items()
        } | {AssetKind.PIPE: pipe_rows(network)}
        self._connections = Connections(network)

    def rows(self, kind: AssetKind, name: str) -> list[int]:
        """Return the rows of an asset in its table. A pipe that was split on loading has several."""
        return self._rows[kind].get(name, [])

    def has(self, kind: AssetKind, name: str) -> bool:
        """Return whether the network has such an asset."""
        return self._connections.has(kind, name) if kind in CONNECTION_KINDS else name in self._rows[kind]

    def mismatch(self, kind: AssetKind, external_id: str, record: Values) -> str | None:
        """Return why a record has no asset to go on, or None. A customer or a hydrant that has a place is created."""
        if kind in CONNECTION_KINDS:
            return self._connections.mismatch(kind, external_id, record)
        return None if self.has(kind, record.get("asset", external_id)) else f"the network has no such {kind}"

    def _column(self, kind: AssetKind, name: str) -> list[Any]:
        if (kind, name) not in self._columns:
            values = getattr(self._network, _TABLES[kind])[name]
            self._columns[kind, name] = values.astype(object).where(values.notna(), None).tolist()
        return self._columns[kind, name]

    def write(self, kind: AssetKind, external_id: str, record: Values, fields: Sequence[str]) -> list[str]:
        """Set these fields as the record has them, and return those that differed."""
        values = {name: record.get(name, False if name in _FLAGS else None) for name in fields}
        if "extra" in values:
            extra = record.get("extra")
            values["extra"] = None if extra is None else json.dumps(extra, sort_keys=True, ensure_ascii=False)
        if "asset" in values:
            values["external_id"] = values.pop("asset") and external_id
        if kind in CONNECTION_KINDS:
            return self._connections.write(kind, record.get("asset", external_id), record, values)
        rows = self.rows(kind, record.get("asset", external_id))
        changed = []
        values.pop("breaks_since", None)
        if "break_dates" in values and "breaks_per_km_year" not in record:
            values["breaks_per_km_year"] = None
        if rows and (days := values.get("break_dates")):
            values["break_dates"] = self._with_known_breaks(rows, days)
        for name, value in values.items():
            column = self._column(kind, name)
            lengths_m = [self._lengths_m[at] if len(rows) > 1 else 0 for at in rows]
            shares = piece_values(name, value, lengths_m)
            is_derived = name == "breaks_per_km_year" and name not in fields
            if not is_derived and [column[at] for at in rows] != shares:
                changed.append(name)
            for at, share in zip(rows, shares, strict=True):
                column[at] = share
        return changed

    def _with_known_breaks(self, rows: list[int], days: list[str]) -> list[str]:
        """Return these dates with those that a pipe has already, such as from its load."""
        known = self._column(AssetKind.PIPE, "break_dates")[rows[0]] or []
        return sorted([*known, *(day for day in days if day not in known)])

    def _set_break_rates(self, register: Register) -> None:
        """Set the break rate of each pipe with a history: its breaks over its length and the whole years on record."""
        histories = {
            name: record
            for (kind, name), record in register.items()
            if kind == AssetKind.PIPE and record.get("break_dates")
        }
        first_year = min((int(record["break_dates"][0][:4]) for record in histories.values()), default=0)
        for name, record in histories.items():
            dates = self._column(AssetKind.PIPE, "break_dates")
            laid = self._column(AssetKind.PIPE, "install_year")
            rates = self._column(AssetKind.PIPE, "breaks_per_km_year")
            rows = [at for at in self.rows(AssetKind.PIPE, record.get("asset", name)) if dates[at]]
            length_km = sum(self._lengths_m[at] for at in rows) / 1000
            if not length_km > 0 or "breaks_per_km_year" in record:
                continue
            # Breaks from before the pipe was laid were another pipe's.
            since = max(record.get("breaks_since", first_year), laid[rows[0]] or 0)
            breaks = sum(int(day[:4]) >= since for day in record["break_dates"])
            years = max(date.today().year - since + 1, 1)
            for at in rows:
                rates[at] = breaks / length_km / years if breaks else None

    def network(self, register: Register) -> WaterNetwork:
        """Return the network with everything that has been written."""
        self._set_break_rates(register)
        network = self._network
        before = self._network.valves
        for (kind, name), values in self._columns.items():
            table = getattr(network, _TABLES[kind])
            table = table.assign(**{name: pd.Series(values, dtype=table[name].dtype)})
            network = replace(network, **{_TABLES[kind]: table})
        network = self._connections.put_on(network)
        # A link that the model has closed opens with its valve, as in an edit.
        opened = before["id"][before["normally_closed"] & ~network.valves["normally_closed"]]
        if opened.empty:
            return network
        return edited(network, [SetValve(id=name, normally_closed=False) for name in opened])


def with_register(network: WaterNetwork, register: Register) -> tuple[WaterNetwork, list[str]]:
    """Return the network with every record on it, and the ids of the records that match no asset."""
    assets = Assets(network)
    unmatched = []
    for (kind, name), record in register.items():
        if not assets.mismatch(AssetKind(kind), name, record):
            assets.write(AssetKind(kind), name, record, list(record))
        else:
            unmatched.append(name)
    return assets.network(register), unmatched


class Batch:
    """Works out what some rows would do. It stores nothing."""

    def __init__(self, network: WaterNetwork, register: Register, rows: Sequence[Submitted]) -> None:
        self._assets = Assets(network)
        self._stored = register
        self._register = dict(register)
        self._given: dict[tuple[str, str], tuple[str, Values]] = {}
        self.outcomes = [self._outcome(row) for row in rows]
        self.changed: Register = {key: values for key, values in self._register.items() if register.get(key) != values}
        self.network = self._assets.network(self._register)

    def _outcome(self, row: Submitted) -> RowOutcome:
        try:
            if row.record is None:
                raise _Rejected(row.error)
            kind = self._kind(row.record)
            return self._take(row.place, with_own_columns(row.record, kind), kind)
        except (_Rejected, InputError) as cause:
            return RowOutcome(
                row.place, row.id, row.record.kind if row.record else None, RowStatus.REJECTED, [], str(cause)
            )

    def _kind(self, record: AssetRecord) -> AssetKind:
        """Return the kind of asset that a record means, where its id or its fields leave only one."""
        if record.kind:
            return record.kind
        given = record.model_dump(exclude_none=True).keys() & _ALL_FIELDS
        name = record.asset or record.id
        found = [kind for kind in AssetKind if (kind, record.id) in self._register or self._assets.has(kind, name)]
        fitting = [kind for kind in found or AssetKind if given <= set(FIELDS_OF[kind])]
        # Customers often share their numbers with pipes or nodes, and are meant only where the values say so.
        if mains := [kind for kind in fitting if kind not in CONNECTION_KINDS]:
            fitting = mains
        kinds = found if len(found) == 1 else fitting
        if len(kinds) != 1:
            cause = f"it could be a {' or a '.join(kinds or found)}" if found else "the network has no such asset"
            raise _Rejected(f"{cause}; give its kind")
        return kinds[0]

    def _take(self, place: str, record: AssetRecord, kind: AssetKind) -> RowOutcome:
        """Merge a record into the register, and write it on its asset if the network has that."""
        key = (kind.value, record.id)
        given, note = _given_values(record, kind)
        self._refuse_clash(key, place, given)
        cleared = [snake_case(name) for name in record.clear or ()]
        if given.keys() & {"pipe", "node"}:
            cleared += PLACE_FIELDS
        before = self._register.get(key, {})
        after = _merged(before, given, cleared, record.clear or ())
        self._register[key] = after
        if cause := self._assets.mismatch(kind, record.id, after):
            return RowOutcome(place, record.id, kind, RowStatus.UNMATCHED, [], f"{cause}; a later load may")

        touched = {name for name in (*given, *cleared) if name in ("asset", "extra", *FIELDS_OF[kind])}
        for name in before.keys() | after.keys():
            # A record that is pointed at an asset brings all its values along.
            if "asset" in given or before.get(name) != after.get(name):
                touched.add(name)
        if kind == AssetKind.PIPE and "break_dates" in cleared and "break_dates" in after:
            self._assets.write(kind, record.id, after | {"break_dates": None}, ["break_dates"])
        fields = self._assets.write(kind, record.id, after, sorted(touched))
        if key not in self._stored:
            status = RowStatus.CREATED
        elif fields or after != before:
            status = RowStatus.UPDATED
        else:
            status = RowStatus.UNCHANGED
        return RowOutcome(place, record.id, kind, status, fields, note)

    def _refuse_clash(self, key: tuple[str, str], place: str, given: Values) -> None:
        """Reject a row that contradicts an earlier row of the batch for the same asset."""
        first_place, earlier = self._given.setdefault(key, (place, {}))
        for name in given.keys() - {"break_dates", "extra"}:
            if earlier.get(name, given[name]) != given[name]:
                raise _Rejected(f"its {name} is another in {first_place}")
        earlier |= given


def _given_values(record: AssetRecord, kind: AssetKind) -> tuple[Values, str | None]:
    """Return the values that a record sets on this kind of asset, and a note on any that are kept but not read."""
    given = record.model_dump(mode="json", exclude_none=True, exclude={"id", "kind", "clear"})
    note = None
    # A pipe has a condition too, but not one that Cutset reads.
    foreign_fields = _ALL_FIELDS - set(FIELDS_OF[kind])
    foreign = {name: str(given.pop(name)) for name in sorted(given.keys() & foreign_fields)}
    if foreign:
        given["extra"] = given.get("extra", {}) | foreign
        note = f"{some(foreign)}: kept as an extra column of this {kind}"
    if "condition" in given and "broken" not in given:
        broken = IS_BROKEN.get(given["condition"].lower())
        if broken is None:
            note = f"the condition {given['condition']!r} is kept, but does not say whether the valve is broken"
        else:
            given["broken"] = broken
    for day in given.get("break_dates", ()):
        if not "1600" < day <= date.today().isoformat():
            raise _Rejected(f"a break cannot have happened on {day}")
    return given, note


def _merged(before: Values, given: Values, cleared: Sequence[str], cleared_extra: Sequence[str]) -> Values:
    """Return a stored record with new values. Break dates and extra columns add to those that it has."""
    kept = {name: value for name, value in before.items() if name not in cleared}
    kept_extra = {name: text for name, text in kept.get("extra", {}).items() if name not in cleared_extra}
    merged = kept | given
    merged["break_dates"] = sorted({*kept.get("break_dates", ()), *given.get("break_dates", ())})
    merged["extra"] = kept_extra | given.get("extra", {})
    return {name: value for name, value in merged.items() if value not in ([], {})}
