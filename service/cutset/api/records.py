"""An asset management system's records."""

import asyncio
from collections.abc import Callable
from datetime import date
from typing import Annotated, Any

import strawberry
from strawberry.scalars import JSON

from cutset.api.assets import Valve, fetch_one
from cutset.api.context import Info
from cutset.api.generate import argument, argument_type, described, input_type, resolved
from cutset.api.pages import DEFAULT_PAGE, After, First, Page, offset_of, offset_page, page_size, page_type
from cutset.api.runs import NetworkName
from cutset.errors import ForbiddenError
from cutset.services import upserts
from cutset.services.shutoffs.valve_reports import report_valve
from cutset.store.inputs import checked_references, opened_inputs
from cutset.store.networks import find_network
from cutset.water.what_if.register import RowStatus
from cutset_loaders.assets.records import AssetKind, AssetRecord, Submitted, read_records, submitted
from cutset_loaders.errors import InputError
from cutset_loaders.report import Report

argument_type(RowStatus)
argument_type(AssetKind)
_TYPES: dict[str, Any] = {"extra": JSON, "kind": AssetKind, "break_dates": list[date]}
_RecordInput = input_type(
    "AssetRecord",
    AssetRecord.__doc__ or "",
    {
        name: (_TYPES.get(name, field.annotation), field.description or "")
        for name, field in AssetRecord.model_fields.items()
    },
    ["id"],
)
_DryRun = Annotated[bool, argument("Whether to report only, and store nothing.")]
_Strict = Annotated[bool, argument("Whether a row that matches no asset stops the batch.")]


@strawberry.type(description="What a batch did with one row, or would do.")
class RecordOutcome:
    place: str = described("The row's number in the list, or its place in the file.")
    id: str = described("Its external id.")
    kind: str | None = described("One of pipe, valve, node, customer and hydrant.")
    status: RowStatus = described("An unmatched record is kept, for a later load. A rejected one stops the batch.")
    fields: list[str] = described("The asset's values that change.")
    message: str | None = described("Why it is rejected, or what else to know.")


@strawberry.type(description="A batch of records, stored whole or not at all.")
class Upsert:
    found: strawberry.Private[upserts.Upsert]
    is_accepted: bool = described("Whether no row stands in the way.")
    is_stored: bool = described("False after a dry run, a rejection, or a batch that changes nothing.")
    revision: int = described("The network's revision afterwards.")
    counts: JSON = described("How many rows have each status.")

    @resolved("Each row's outcome, in the order given.", graphql_type=page_type(RecordOutcome))
    def rows(
        self,
        status: Annotated[list[RowStatus] | None, argument("Only rows with one of these.")] = None,
        first: First = DEFAULT_PAGE,
        after: After = None,
    ) -> Page:
        rows = [row for row in self.found.rows if status is None or row.status in status]
        start = offset_of(after, "rows")
        shown = [RecordOutcome(**vars(row)) for row in rows[start : start + page_size(first)]]
        return offset_page(shown, len(rows), "rows", start)


async def _store(info: Info, network: str, rows: Callable[[], list[Submitted]], dry_run: bool, strict: bool) -> Upsert:
    found = await info.context.slowly(
        lambda: upserts.upsert(info.context.db, network, rows(), dry_run=dry_run, strict=strict)
    )
    return Upsert(
        found=found,
        is_accepted=found.is_accepted,
        is_stored=found.is_stored,
        revision=found.revision,
        counts=JSON(found.counts),
    )


def _values(record: Any) -> dict[str, Any]:
    if not isinstance(record.extra, dict):
        return dict(vars(record))
    return {**vars(record), "extra": {name: str(value) for name, value in record.extra.items() if value is not None}}


async def _upsert(
    info: Info,
    network: NetworkName,
    records: Annotated[list[_RecordInput], argument("One record for each asset, by its external id.")],  # type: ignore[valid-type]
    dry_run: _DryRun = False,
    strict: _Strict = False,
) -> Upsert:
    def rows() -> list[Submitted]:
        return [submitted(f"record {number}", _values(record)) for number, record in enumerate(records, start=1)]

    return await _store(info, network, rows, dry_run, strict)


async def _upsert_file(
    info: Info,
    network: NetworkName,
    file: Annotated[str, argument("An upload: a CSV, TSV or xlsx table.")],
    kind: Annotated[AssetKind | None, argument("What every row describes. Default: as the table shows.")] = None,
    encoding: Annotated[str | None, argument("The code page of a file that is not Unicode.")] = None,
    dry_run: _DryRun = False,
    strict: _Strict = False,
) -> Upsert:
    def rows() -> list[Submitted]:
        db = info.context.db
        with opened_inputs(db, checked_references(db, "file", [file], local=False)) as paths:
            if len(paths) != 1:
                raise InputError(f"give one table, not {len(paths)}")
            return read_records(paths[0], Report(), kind, encoding)

    return await _store(info, network, rows, dry_run, strict)


async def _report_valve(
    info: Info,
    network: NetworkName,
    valve: Annotated[str, argument("The valve's id.")],
    broken: Annotated[bool, argument("False takes the report back.")] = True,
    note: Annotated[str, argument("What is wrong with it.")] = "",
) -> Valve:
    db = info.context.db
    if not info.context.identified().report_valves:
        raise ForbiddenError("reportValve needs the role admin, or a token made with --report-valves")
    await info.context.slowly(lambda: report_valve(db, network, valve, broken=broken, note=note))
    now = await asyncio.to_thread(find_network, db, network)
    found: Valve = await fetch_one(info, now.scope, "valve", valve)
    return found


REPORT_VALVE = {
    "report_valve": described(
        "Records a valve as broken, which outlasts a reload. It needs an admin, or a token with --report-valves.",
        resolver=_report_valve,
    )
}
MUTATIONS = {
    "upsert_assets": described(
        "Stores an asset system's values by external id. They outlast a reload.", resolver=_upsert
    ),
    "upsert_assets_from_file": described("The same as `upsertAssets`, from a table.", resolver=_upsert_file),
}
