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
    place: str
    id: str
    kind: str | None
    status: RowStatus
    fields: list[str]
    message: str | None = None


class _Rejected(Exception):
    pass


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
        return self._rows[kind].get(name, [])

    def has(self, kind: AssetKind, name: str) -> bool:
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
        """Sets these fields as the record has them, and returns those that differed."""
        values = {name: record.get(name, False if name in _FLAGS else None) for name in fields}
        if "extra" in values:
            values["extra"] = (
                json.dumps(record["extra"], sort_keys=True, ensure_ascii=False) if "extra" in record else None
            )
        if "asset" in values:
            values["external_id"] = values.pop("asset") and external_id
        if kind in CONNECTION_KINDS:
            return self._connections.write(kind, record.get("asset", external_id), record, values)
        rows = self.rows(kind, record.get("asset", external_id))
        changed = []
        values.pop("breaks_since", None)
        if "break_dates" in values and "breaks_per_km_year" not in record:
            values["breaks_per_km_year"] = None
        for name, value in values.items():
            column = self._column(kind, name)
            lengths_m = [self._lengths_m[at] if len(rows) > 1 else 0 for at in rows]
            shares = piece_values(name, value, lengths_m)
            is_derived = name == "breaks_per_km_year" and name not in fields
            changed += [name] * (not is_derived and [column[at] for at in rows] != shares)
            for at, share in zip(rows, shares, strict=True):
                column[at] = share
        return changed

    def _set_break_rates(self, register: Register) -> None:
        """Breaks over length and whole years on record. Those from before the pipe was laid were another pipe's."""
        histories = {name: r for (kind, name), r in register.items() if kind == AssetKind.PIPE and r.get("break_dates")}
        first_year = min((int(record["break_dates"][0][:4]) for record in histories.values()), default=0)
        for name, record in histories.items():
            dates, laid, rates = (
                self._column(AssetKind.PIPE, c) for c in ("break_dates", "install_year", "breaks_per_km_year")
            )
            rows = [at for at in self.rows(AssetKind.PIPE, record.get("asset", name)) if dates[at]]
            if (length_km := sum(self._lengths_m[at] for at in rows) / 1000) > 0 and "breaks_per_km_year" not in record:
                since = max(record.get("breaks_since", first_year), laid[rows[0]] or 0)
                breaks = sum(int(day[:4]) >= since for day in record["break_dates"])
                for at in rows:
                    rates[at] = breaks / length_km / max(date.today().year - since + 1, 1) if breaks else None

    def network(self, register: Register) -> WaterNetwork:
        self._set_break_rates(register)
        network = self._network
        before = self._network.valves
        for (kind, name), values in self._columns.items():
            table = getattr(network, _TABLES[kind])
            network = replace(
                network, **{_TABLES[kind]: table.assign(**{name: pd.Series(values, dtype=table[name].dtype)})}
            )
        network = self._connections.put_on(network)
        # A link that the model has closed opens with its valve, as in an edit.
        opened = before["id"][before["normally_closed"] & ~network.valves["normally_closed"]]
        return (
            edited(network, [SetValve(id=name, normally_closed=False) for name in opened]) if len(opened) else network
        )


def with_register(network: WaterNetwork, register: Register) -> tuple[WaterNetwork, list[str]]:
    """The network with every record on it, and the ids of the records that match no asset."""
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
        if record.kind:
            return record.kind
        given = record.model_dump(exclude_none=True).keys() & _ALL_FIELDS
        name = record.asset or record.id
        found = [kind for kind in AssetKind if (kind, record.id) in self._register or self._assets.has(kind, name)]
        fitting = [kind for kind in found or AssetKind if given <= set(FIELDS_OF[kind])]
        # Customers often share their numbers with pipes or nodes, and are meant only where the values say so.
        if mains := [kind for kind in fitting if kind not in CONNECTION_KINDS]:
            fitting = mains
        if len(kinds := found if len(found) == 1 else fitting) != 1:
            cause = f"it could be a {' or a '.join(kinds or found)}" if found else "the network has no such asset"
            raise _Rejected(f"{cause}; give its kind")
        return kinds[0]

    def _take(self, place: str, record: AssetRecord, kind: AssetKind) -> RowOutcome:
        key = (kind.value, record.id)
        given = record.model_dump(mode="json", exclude_none=True, exclude={"id", "kind", "clear"})
        note = None
        # A pipe has a condition too, but not one that Cutset reads.
        if foreign := {
            name: str(given.pop(name)) for name in sorted(given.keys() & _ALL_FIELDS - set(FIELDS_OF[kind]))
        }:
            given["extra"] = given.get("extra", {}) | foreign
            note = f"{some(foreign)}: kept as an extra column of this {kind}"
        if "condition" in given and "broken" not in given:
            if (broken := IS_BROKEN.get(given["condition"].lower())) is None:
                note = f"the condition {given['condition']!r} is kept, but does not say whether the valve is broken"
            given |= {} if broken is None else {"broken": broken}
        if late := [day for day in given.get("break_dates", ()) if not "1600" < day <= date.today().isoformat()]:
            raise _Rejected(f"a break cannot have happened on {late[0]}")
        first_place, earlier = self._given.setdefault(key, (place, {}))
        if clashes := [
            name for name in given.keys() - {"break_dates", "extra"} if earlier.get(name, given[name]) != given[name]
        ]:
            raise _Rejected(f"its {clashes[0]} is another in {first_place}")
        earlier |= given
        before = self._register.get(key, {})
        cleared = [snake_case(name) for name in record.clear or ()]
        if given.keys() & {"pipe", "node"}:
            cleared += PLACE_FIELDS
        after = {name: value for name, value in before.items() if name not in cleared}
        kept_extra = {name: text for name, text in after.get("extra", {}).items() if name not in (record.clear or ())}
        after |= given | {
            "break_dates": sorted({*after.get("break_dates", ()), *given.get("break_dates", ())}),
            "extra": kept_extra | given.get("extra", {}),
        }
        self._register[key] = after = {name: value for name, value in after.items() if value not in ([], {})}
        if cause := self._assets.mismatch(kind, record.id, after):
            return RowOutcome(place, record.id, kind, RowStatus.UNMATCHED, [], f"{cause}; a later load may")
        touched = {name for name in (*given, *cleared) if name in ("asset", "extra", *FIELDS_OF[kind])}
        touched |= {
            name for name in before.keys() | after.keys() if "asset" in given or before.get(name) != after.get(name)
        }
        fields = self._assets.write(kind, record.id, after, sorted(touched))
        is_same = not fields and after == before
        status = (
            RowStatus.UNCHANGED
            if is_same and key in self._stored
            else RowStatus.UPDATED
            if key in self._stored
            else RowStatus.CREATED
        )
        return RowOutcome(place, record.id, kind, status, fields, note)
