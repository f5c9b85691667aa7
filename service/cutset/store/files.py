"""Files kept in the graph, so that any worker can read them: uploads, and what runs write."""

import math
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import IO

from cutset.errors import NotFoundError
from cutset.store import events
from cutset.store.database import Database, RunStatement, Statements

UPLOAD_PREFIX = "upload:"
_CHUNK_BYTES = 4 * 2**20


@dataclass(frozen=True)
class StoredFile:
    """A file in the graph, with its size in bytes."""

    id: str
    name: str
    size: int


def _write(run: RunStatement, file: dict[str, str], content: IO[bytes]) -> StoredFile:
    run("files/create", file=file)
    number = 0
    size = 0
    data = content.read(_CHUNK_BYTES)
    while True:
        size += len(data)
        following = content.read(_CHUNK_BYTES)
        # The size is written with the last chunk, and a file without one is never found.
        run("files/write_chunk", id=file["id"], number=number, data=data, size=None if following else size)
        if not following:
            return StoredFile(file["id"], file["name"], size)
        number += 1
        data = following


def write_upload(db: Database, name: str, content: IO[bytes]) -> StoredFile:
    """Store an upload a piece at a time, and return it. One that is broken off goes with the expired ones."""
    file = _write(db.write, {"id": f"{UPLOAD_PREFIX}{uuid.uuid4().hex}", "name": name}, content)
    db.transaction(lambda tx: events.record(tx, events.EventType.FILE_UPLOADED, None, name=name, size=file.size))
    return file


def run_file_id(run_id: str, name: str) -> str:
    """Return the id of a file that a run wrote."""
    return f"{run_id}/{name}"


def write_run_file(tx: Statements, network: str, run_id: str, name: str, content: bytes) -> None:
    """Store a file that a run wrote."""
    file = {"id": run_file_id(run_id, name), "name": name, "run": run_id, "network": network}
    _write(tx.run, file, BytesIO(content))


def existing(db: Database, ids: Sequence[str]) -> dict[str, StoredFile]:
    """Return those of these files that are stored whole, by id."""
    return {row["id"]: StoredFile(**row) for row in db.read("files/get", ids=list(ids))}


def find_file(db: Database, file_id: str) -> StoredFile:
    """Return a stored file, or raise if there is none."""
    found = existing(db, [file_id])
    if not found:
        raise NotFoundError(f"there is no stored file {file_id!r}; if it was an upload, it may have expired")
    return found[file_id]


def pieces(db: Database, file: StoredFile) -> Iterator[bytes]:
    """Yield a file's content, a chunk at a time."""
    for number in range(math.ceil(file.size / _CHUNK_BYTES)):
        rows = db.read("files/read_chunk", id=file.id, number=number)
        if not rows:
            raise NotFoundError(f"{file.name} was deleted while it was being read")
        yield bytes(rows[0]["data"])


def save(db: Database, file: StoredFile, path: Path) -> None:
    """Write a stored file to the disk."""
    with path.open("wb") as target:
        target.writelines(pieces(db, file))
