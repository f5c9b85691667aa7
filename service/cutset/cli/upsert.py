"""`cutset upsert`: values from an asset management system."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from cutset.cli.common import AsJson, NetworkName, database
from cutset.cli.networks import print_findings
from cutset.cli.output import console, print_json
from cutset.services import upserts
from cutset_loaders.assets.records import AssetKind, read_records
from cutset_loaders.errors import InputError, some
from cutset_loaders.report import Report

_ROWS_SHOWN = 30


def upsert(
    network: NetworkName,
    file: Annotated[Path, typer.Argument(help="A CSV, TSV or xlsx table with a row for each asset, or each break.")],
    kind: Annotated[
        str | None, typer.Option(help="What the rows are: pipe, valve, node, customer or hydrant. Default: as shown.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Report only, and store nothing.")] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Store nothing if a row matches no asset.")] = False,
    encoding: Annotated[str | None, typer.Option(help="The code page of a file that is not Unicode.")] = None,
    as_json: AsJson = False,
) -> None:
    """Store an asset system's values by external id. They outlast a reload."""
    if kind not in (None, *AssetKind):
        raise InputError(f"--kind must be one of {some(AssetKind)}, not {kind!r}")
    report = Report()
    rows = read_records(file, report, AssetKind(kind) if kind else None, encoding)
    with database() as db:
        found = upserts.upsert(db, network, rows, dry_run=dry_run, strict=strict)
    if as_json:
        print_json(asdict(found) | {"counts": found.counts})
    else:
        print_findings(report)
        # Rejected rows come first, since they stop the batch.
        notable = sorted(
            (row for row in found.rows if row.message or (dry_run and row.fields)),
            key=lambda row: row.status != "rejected",
        )
        for row in notable[:_ROWS_SHOWN]:
            console.print(f"{row.place} ({row.id}), {row.status}: {row.message or ', '.join(row.fields)}")
        if len(notable) > _ROWS_SHOWN:
            console.print(f"and {len(notable) - _ROWS_SHOWN:,} more; --json lists every row")
        console.print(", ".join(f"{count:,} {status}" for status, count in found.counts.items() if count) + ".")
        console.print(f"Stored as revision {found.revision}." if found.is_stored else "Nothing was stored.")
    if not found.is_accepted:
        first = next(row for status in ("rejected", "unmatched") for row in found.rows if row.status == status)
        raise InputError(f"{first.place}: {first.message}")
