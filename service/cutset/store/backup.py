"""The whole graph as one zip file of JSON lines, and back. It goes over Bolt, so it suits any server and version."""

import base64
import json
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Any

import pytz
from neo4j import spatial, time

from cutset.errors import ConflictError
from cutset.store.connect import current_format, migrate, stored_format
from cutset.store.database import Database, Statements
from cutset_loaders.errors import InputError, some

_MANIFEST = "cutset-backup.json"
_NODES = "nodes.jsonl"
_RELATIONSHIPS = "relationships.jsonl"
_ACCESS_LABELS = frozenset({"Token", "Webhook"})
_BATCH_BYTES = 2_000_000
_DELETED_AT_ONCE = 10_000
_TEMPORAL: dict[str, Any] = {"DateTime": time.DateTime, "Date": time.Date, "Time": time.Time, "Duration": time.Duration}
_POINTS = {4326: spatial.WGS84Point, 4979: spatial.WGS84Point}


@dataclass(frozen=True)
class Manifest:
    """What a backup says of itself."""

    format: int
    made_at: str
    nodes: int
    relationships: int


def _encoded(value: Any) -> Any:
    """Return a property as JSON can hold it. No stored property is a map, so a map stands for whatever JSON lacks."""
    if isinstance(value, bytes | bytearray):
        return {"type": "bytes", "value": base64.b64encode(value).decode()}
    if isinstance(value, spatial.Point):
        return {"type": "Point", "value": list(value), "srid": value.srid}
    if isinstance(value, time.Duration):
        return {"type": "Duration", "value": list(value)}
    if type(value).__name__ in _TEMPORAL:
        zone = getattr(getattr(value, "tzinfo", None), "zone", None)
        return {"type": type(value).__name__, "value": value.iso_format(), "zone": zone}
    return [_encoded(item) for item in value] if isinstance(value, list) else value


def _decoded(value: Any) -> Any:
    if not isinstance(value, dict):
        return [_decoded(item) for item in value] if isinstance(value, list) else value
    if value["type"] == "bytes":
        return base64.b64decode(value["value"])
    if value["type"] == "Point":
        return _POINTS.get(value["srid"], spatial.CartesianPoint)(value["value"])
    if value["type"] == "Duration":
        return time.Duration(**dict(zip(("months", "days", "seconds", "nanoseconds"), value["value"], strict=True)))
    moment = _TEMPORAL[value["type"]].from_iso_format(value["value"])
    return moment.as_timezone(pytz.timezone(value["zone"])) if value["zone"] and value["type"] == "DateTime" else moment


def _write_lines(file: IO[bytes], rows: Iterable[list[Any]]) -> int:
    count = 0
    with file:
        for *keys, properties in rows:
            encoded = {name: _encoded(value) for name, value in properties.items()}
            file.write(json.dumps([*keys, encoded]).encode() + b"\n")
            count += 1
    return count


def back_up(db: Database, path: Path) -> Manifest:
    """Write the whole graph as it is at one moment, and return its manifest. Changes wait until it is done."""
    numbers: dict[str, int] = {}

    def nodes() -> Iterator[list[Any]]:
        for element, labels, properties in db.stream("backup/nodes"):
            numbers[element] = len(numbers)
            yield [labels, properties]

    def relationships() -> Iterator[list[Any]]:
        for start, end, kind, properties in db.stream("backup/relationships"):
            if start in numbers and end in numbers:
                yield [numbers[start], numbers[end], kind, properties]

    path.touch(mode=0o600)
    with db.locks() as tx, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        tx.run("backup/freeze")
        node_count = _write_lines(archive.open(_NODES, "w", force_zip64=True), nodes())
        relationship_count = _write_lines(archive.open(_RELATIONSHIPS, "w", force_zip64=True), relationships())
        made_at = datetime.now(UTC).isoformat(timespec="seconds")
        manifest = Manifest(stored_format(db), made_at, node_count, relationship_count)
        archive.writestr(_MANIFEST, json.dumps(asdict(manifest)))
    return manifest


def _read_line(line: bytes) -> list[Any]:
    *keys, properties = json.loads(line)
    return [*keys, {name: _decoded(value) for name, value in properties.items()}]


def _batches(archive: zipfile.ZipFile, name: str) -> Iterator[list[list[Any]]]:
    with archive.open(name) as file:
        while lines := file.readlines(_BATCH_BYTES):
            yield [_read_line(line) for line in lines]


def _checked(path: Path) -> Manifest:
    """Return a backup's manifest, having read all of it, so that damage shows before anything is deleted."""
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = Manifest(**json.loads(archive.read(_MANIFEST)))
            if manifest.format > current_format():
                raise InputError(
                    f"{path.name} has format {manifest.format} and this Cutset only {current_format()}; upgrade it"
                )
            counts = [sum(map(len, _batches(archive, name))) for name in (_NODES, _RELATIONSHIPS)]
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"{path.name} is not a whole Cutset backup: {getattr(error, 'strerror', None) or error}"
        ) from None
    if counts != [manifest.nodes, manifest.relationships]:
        raise InputError(f"{path.name} is not a whole Cutset backup: some of its lines are missing")
    return manifest


def restore(
    db: Database, path: Path, *, replace: bool = False, with_access: bool = False
) -> tuple[Manifest, list[str]]:
    """Bring a backup back, and return its manifest with a few lines on who now has access.

    Unless `with_access` is given, a database that is in use keeps its own tokens and webhooks. If the restore is
    broken off, the database waits for another try.
    """
    manifest = _checked(path)
    state = db.read("admin/format")[0]
    has_content = db.read("backup/has_content")[0]["found"]
    if has_content and not (replace or state["isRestoring"]):
        raise ConflictError("the database is not empty; --replace deletes all that it holds first")
    was_in_use = state["wasInUse"] is not False if state["isRestoring"] else has_content
    db.write("backup/mark", isRestoring=True, wasInUse=was_in_use, version=manifest.format)
    while db.write("backup/clear", limit=_DELETED_AT_ONCE)[0]["deleted"]:
        pass
    elements: list[str | None] = []
    access: dict[str, list[list[Any]]] = {label: [] for label in _ACCESS_LABELS}
    with zipfile.ZipFile(path) as archive:
        for rows in _batches(archive, _NODES):
            plain = [row for row in rows if _ACCESS_LABELS.isdisjoint(row[0])]
            created = iter(db.write("backup/create_nodes", rows=plain)[0]["created"])
            for row in rows:
                label = next(iter(_ACCESS_LABELS.intersection(row[0])), None)
                if label:
                    access[label].append(row)
                elements.append(None if label else next(created))
        for rows in _batches(archive, _RELATIONSHIPS):
            between_elements = [[elements[start], elements[end], *rest] for start, end, *rest in rows]
            db.write("backup/create_relationships", rows=between_elements)

    def finish(tx: Statements) -> list[str]:
        lines = _restore_access(tx, access, with_access=with_access, was_in_use=was_in_use)
        tx.run("backup/mark", isRestoring=None, wasInUse=None, version=manifest.format)
        return lines

    said = db.transaction(finish)
    migrate(db)
    return manifest, said


def _restore_access(
    tx: Statements, saved: dict[str, list[list[Any]]], *, with_access: bool, was_in_use: bool
) -> list[str]:
    """Choose between the present tokens and webhooks and the backup's, and say what was chosen."""
    had_tokens = bool(tx.run("tokens/list"))
    lines = []
    # A database without tokens is open to its whole machine, so the backup's can only narrow that.
    if had_tokens and not with_access:
        lines.append("The tokens stay as they were before the restore; --with-access takes the backup's instead.")
    else:
        tx.run("backup/clear_access", label="Token")
        tx.run("backup/create_nodes", rows=saved["Token"])
        if live := [properties["name"] for _, properties in saved["Token"] if properties.get("hash")]:
            lines.append(f"These tokens of the backup work again: {some(live, 50)}. Revoke any that should not.")
        elif had_tokens and not saved["Token"]:
            lines.append("The backup has no tokens, so the API now answers anyone on this machine.")
    if was_in_use and not with_access:
        tx.run("backup/rewind_webhooks")
        if saved["Webhook"]:
            lines.append("The webhooks stay as they were before the restore; --with-access takes the backup's instead.")
    else:
        tx.run("backup/clear_access", label="Webhook")
        tx.run("backup/create_nodes", rows=saved["Webhook"])
        if saved["Webhook"]:
            lines.append(
                f"{len(saved['Webhook'])} webhooks of the backup are sent to again; see `cutset webhook list`."
            )
    return lines
