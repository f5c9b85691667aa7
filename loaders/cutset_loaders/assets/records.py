"""What an asset management system says about pipes, valves, nodes, customers and hydrants."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from cutset_loaders import vocabulary
from cutset_loaders.assets.priorities import is_priority
from cutset_loaders.assets.valve_table import IS_CLOSED
from cutset_loaders.errors import InputError
from cutset_loaders.report import Report
from cutset_loaders.tables import headings, units
from cutset_loaders.tables.reader import YES_NO, Headings, Row, match_headings, read_table
from cutset_loaders.tables.rows import Spelling
from cutset_loaders.tables.units import split_heading
from cutset_loaders.vocabulary import Kind

Values = dict[str, Any]
Register = dict[tuple[str, str], Values]
"""The stored values of each kind and external id."""

MOST_ROWS = 500_000


class AssetKind(StrEnum):
    """What a record describes."""

    PIPE = "pipe"
    VALVE = "valve"
    NODE = "node"
    CUSTOMER = "customer"
    HYDRANT = "hydrant"


CONNECTION_KINDS = (AssetKind.CUSTOMER, AssetKind.HYDRANT)


class AssetRecord(BaseModel):
    """One asset's values. Whatever is left out stays as it is."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    id: str = Field(min_length=1, max_length=500, description="Its id in the asset management system.")
    kind: AssetKind | None = Field(None, description="Needed where the id and the values leave that open.")
    asset: str | None = Field(None, description="Its id in the network, if that differs. It is remembered.")
    install_year: int | None = Field(None, ge=1600, le=2300, description="Of a pipe.")
    material: str | None = Field(None, description="Of a pipe.")
    break_dates: list[date] | None = Field(None, description="A pipe's breaks, which add to those on record.")
    breaks_since: int | None = Field(
        None,
        ge=1600,
        le=2300,
        description="The year from which breaks were recorded. Default: that of the network's first.",
    )
    breaks_per_km_year: float | None = Field(None, ge=0, description="A pipe's break rate. Default: from its breaks.")
    condition: str | None = Field(None, description="A valve's. Words such as good or broken also set `broken`.")
    broken: bool | None = Field(None, description="Whether a valve is known not to turn.")
    normally_closed: bool | None = Field(None, description="Whether a valve stands closed.")
    failure_probability: float | None = Field(None, ge=0, le=1, description="The chance that a valve fails to close.")
    customers: int | None = Field(None, ge=0, le=10**9, description="Of a node, a pipe or a customer's connection.")
    critical_customers: int | None = Field(None, ge=0, le=10**9, description="Those that must not lose water.")
    extra: dict[str, str] | None = Field(None, description="Any other columns, which are kept and exported.")
    clear: list[str] | None = Field(None, description="Fields or extra columns to empty first.")
    pipe: str | None = Field(None, description="The pipe of a customer or a hydrant. With it, a new one is created.")
    node: str | None = Field(None, description="The node of a customer or a hydrant, in place of a pipe.")
    along_m: float | None = Field(None, ge=0, description="How far along its pipe a customer or a hydrant is.")
    critical: bool | None = Field(None, description="Whether a customer must not lose water.")
    category: str | None = Field(None, description="A customer's kind.")
    account: str | None = Field(None, description="A customer's account number.")
    name: str | None = Field(None, description="A customer's name.")
    address: str | None = Field(None, description="A customer's address.")
    phone: str | None = Field(None, description="A customer's phone number.")
    email: str | None = Field(None, description="A customer's email address.")
    location: str | None = Field(None, description="Where to find a valve or a hydrant, in words.")
    turns: float | None = Field(None, ge=0, description="How many turns close a valve.")


_COUNTS = ("customers", "critical_customers")
PLACE_FIELDS = ("pipe", "node", "along_m")
_CUSTOMER_TEXTS = ("category", "account", "name", "address", "phone", "email")
FIELDS_OF = {
    AssetKind.PIPE: ("install_year", "material", "break_dates", "breaks_since", "breaks_per_km_year", *_COUNTS),
    AssetKind.VALVE: ("condition", "broken", "normally_closed", "failure_probability", "location", "turns"),
    AssetKind.NODE: _COUNTS,
    AssetKind.CUSTOMER: (*PLACE_FIELDS, "critical", *_COUNTS, *_CUSTOMER_TEXTS),
    AssetKind.HYDRANT: (*PLACE_FIELDS, "location"),
}


@dataclass(frozen=True)
class Submitted:
    """One row of a batch: a record, or why it is none."""

    place: str
    id: str
    record: AssetRecord | None = None
    error: str | None = None


def submitted(place: str, values: Mapping[str, Any]) -> Submitted:
    try:
        record = AssetRecord.model_validate({name: value for name, value in values.items() if value is not None})
    except ValidationError as error:
        problem = error.errors()[0]
        cause = f"{problem['loc'][0]} {str(problem['input'])[:60]!r}: {problem['msg'].replace('Input should', 'must')}"
        return Submitted(place, str(values.get("id") or ""), error=cause)
    return Submitted(place, record.id, record)


_KINDS = {
    **dict.fromkeys(("pipe", "main", "water main", "link"), AssetKind.PIPE),
    **dict.fromkeys(("valve", "isolation valve"), AssetKind.VALVE),
    **dict.fromkeys(("node", "junction", "tank", "reservoir"), AssetKind.NODE),
    **dict.fromkeys(("customer", "service connection"), AssetKind.CUSTOMER),
    **dict.fromkeys(("hydrant", "fire hydrant"), AssetKind.HYDRANT),
}
_POINT_KINDS = {
    **dict.fromkeys(vocabulary.ISOLATING, AssetKind.VALVE),
    **dict.fromkeys((Kind.JUNCTION, Kind.TANK, Kind.SOURCE), AssetKind.NODE),
    Kind.CUSTOMER: AssetKind.CUSTOMER,
    Kind.HYDRANT: AssetKind.HYDRANT,
}
HEADINGS: Headings = {
    "external_id": ("externalid", "assetnumber", "assetno"),
    "id": ("id", "assetid", "asset", "facilityid", "编号"),
    "pipe": headings.VALVES["link"],
    "valve": tuple(heading for heading in vocabulary.headings("valve_id") if heading != "name"),
    "node": headings.VALVES["node"],
    "customer": vocabulary.headings("customer_id"),
    "hydrant": ("hydrantid", "hydrant"),
    "kind": ("kind", "assettype", "assetkind"),
    **{name: headings.PIPES[name] for name in ("material", "install_year", "breaks_per_km_year")},
    "break_dates": vocabulary.headings("break_date"),
    "breaks_since": ("breakssince", "recordssince"),
    **{name: headings.VALVES[name] for name in ("condition", "broken", "closed", "failure_probability")},
    "position": vocabulary.headings("position"),
    **{name: headings.CUSTOMERS[name] for name in _COUNTS},
}
_PARSERS: dict[str, Callable[[Row, str], Any]] = {
    **dict.fromkeys(("material", "condition"), Row.given),
    **dict.fromkeys(("install_year", "breaks_since"), Row.year),
    **dict.fromkeys(_COUNTS, Row.count),
    "break_dates": lambda row, name: row.days(name) or None,
    "breaks_per_km_year": lambda row, name: row.measure(name, units.PER_KM_YEAR),
    "broken": lambda row, name: row.choice(name, YES_NO),
    "failure_probability": Row.share,
}
_ID_FIELDS = ("id", "valve", "customer", "hydrant", "pipe", "node", "external_id")
_OTHER_HEADINGS: dict[AssetKind, Headings] = {
    AssetKind.CUSTOMER: {name: headings.CUSTOMERS[name] for name in ("link", "node", "along", *_CUSTOMER_TEXTS)},
    AssetKind.HYDRANT: {name: headings.HYDRANTS[name] for name in ("link", "node", "along", "location")},
    AssetKind.VALVE: {name: headings.VALVES[name] for name in ("location", "turns")},
}
"""The columns that are fields for some kinds of asset, and extra columns for the others."""


def read_records(
    path: Path, report: Report, kind: AssetKind | None = None, encoding: str | None = None
) -> list[Submitted]:
    """Return a file's records. A row that cannot be read comes with its cause, so that all faults show at once."""
    table = read_table(
        path,
        HEADINGS,
        report,
        complete=lambda fields: not fields.isdisjoint(_ID_FIELDS),
        needs="an id, pipe, valve, node, customer or hydrant column",
        encoding=encoding,
        keeps_others=True,
        holds=f"{kind}s" if kind and kind != AssetKind.NODE else None,
        best_of=_PARSERS,
    )
    return [_row(row, kind) for row in table.rows]


def _row(row: Row, kind: AssetKind | None) -> Submitted:
    named = [name for name in _ID_FIELDS if row.text(name)]
    # A table of valves may name each one's pipe as well, so the first of these is the row's own asset.
    own = next((name for name in named if name in ("id", *([kind] if kind else AssetKind))), None)
    name = row.text("external_id") or row.text(own or "id")
    try:
        mark = row.given("critical_customers") or ""
        is_word = mark[:1].isalpha()
        parsed = [field for field in _PARSERS if field in row.cells and not (is_word and field == "critical_customers")]
        values = {field: _PARSERS[field](row, field) for field in parsed} | {
            "critical": is_priority(mark) is not False if is_word else None,
            "id": name,
            "asset": row.text(own) if own and row.text(own) != name else None,
            "kind": kind or _kind(row) or (own if own != "id" else None),
            "normally_closed": _closed(row),
        }
        _check_condition(row)
    except InputError as error:
        return Submitted(row.place, name, error=str(error).removeprefix(f"{row.place}: "))
    others = {**row.others, **{other: row.text(other) for other in named if other not in (own, "external_id")}}
    return submitted(row.place, values | {"extra": {heading: text for heading, text in others.items() if text} or None})


def _kind(row: Row) -> AssetKind | None:
    text = row.text("kind")
    if text.lower() not in _KINDS:
        if vocabulary.line_kind(text) in (Kind.MAIN, Kind.TRUNK) and vocabulary.point_kind(text) is None:
            return AssetKind.PIPE
        if (found := vocabulary.point_kind(text)) in _POINT_KINDS:
            return _POINT_KINDS[found]
    return row.choice("kind", _KINDS)


def _closed(row: Row) -> bool | None:
    position = row.choice("position", IS_CLOSED)
    flag = row.choice("closed", YES_NO)
    if position is not None and flag is not None and position != flag:
        raise row.error(f"position {row.text('position')!r} contradicts closed {row.text('closed')!r}")
    return flag if position is None else position


def _check_condition(row: Row) -> None:
    """A valve in good condition may still not turn, but one whose condition is broken cannot work."""
    if vocabulary.is_broken(row.text("condition")) and row.choice("broken", YES_NO) is False:
        raise row.error(f"condition {row.text('condition')!r} contradicts broken {row.text('broken')!r}")


def with_own_columns(record: AssetRecord, kind: AssetKind) -> AssetRecord:
    """Return the record with those of its extra columns as fields that its kind of asset has a field for."""
    extra = dict(record.extra or {})
    others = list(extra)
    values: Values = {}
    for field, (at, *_) in match_headings(others, _OTHER_HEADINGS.get(kind, {})).items():
        row = Row(record.id, {field: extra[others[at]]}, spellings={field: Spelling(split_heading(others[at])[1])})
        if field == "along":
            values["along_m"] = row.measure(field, units.METRES)
        elif field == "turns":
            with suppress(InputError):
                values["turns"] = row.number(field)
        else:
            values["pipe" if field == "link" else field] = row.given(field)
        # A valve's columns stay among its extra ones too, where exports have them under the user's own heading.
        if kind in CONNECTION_KINDS:
            del extra[others[at]]
    unset = {name: value for name, value in values.items() if getattr(record, name) is None}
    return record.model_copy(update=unset | {"extra": extra or None})
