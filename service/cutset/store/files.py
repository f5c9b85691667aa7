"""Files kept in the graph, so that any worker can read them: uploads, and what runs write."""

import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import IO

from cutset.errors import NotFoundError
from cutset.store import events
from cutset.store.assets import Run
from cutset.store.database import Database, Statements

UPLOAD_PREFIX = "upload:"
_CHUNK_BYTES = 4 * 2**20


@dataclass(frozen=True)
class StoredFile:
    id: str
    name: str
    size: int


def _write(run: Run, file: dict[str, str], content: IO[bytes]) -> StoredFile:
    run("files/create", file=file)
    number = 0
    size = 0
    data = content.read(_CHUNK_BYTES)
    while True:
        size = size + len(data)
        following = content.read(_CHUNK_BYTES)
        run("files/write_chunk", id=file["id"], number=number, data=data, size=None if following else size)
        if not following:
            return StoredFile(file["id"], file["name"], size)
        number = number + 1
        data = following


def write_upload(db: Database, name: str, content: IO[bytes]) -> StoredFile:
    """A piece at a time. One that is broken off is never found, and goes with the expired ones."""
    file = _write(db.write, {"id": f"{UPLOAD_PREFIX}{uuid.uuid4().hex}", "name": name}, content)
    db.transaction(lambda tx: events.record(tx, events.EventType.FILE_UPLOADED, None, name=name, size=file.size))
    return file


def run_file_id(run_id: str, name: str) -> str:
    return f"{run_id}/{name}"


def write_run_file(tx: Statements, network: str, run_id: str, name: str, content: bytes) -> None:
    _write(tx.run, {"id": run_file_id(run_id, name), "name": name, "run": run_id, "network": network}, BytesIO(content))


def existing(db: Database, ids: Sequence[str]) -> dict[str, StoredFile]:
    return {row["id"]: StoredFile(**row) for row in db.read("files/get", ids=list(ids))}


def find_file(db: Database, file_id: str) -> StoredFile:
    if not (found := existing(db, [file_id])):
        raise NotFoundError(f"there is no stored file {file_id!r}; if it was an upload, it may have expired")
    return found[file_id]


def pieces(db: Database, file: StoredFile) -> Iterator[bytes]:
    for number in range(-(-file.size // _CHUNK_BYTES)):
        if not (rows := db.read("files/read_chunk", id=file.id, number=number)):
            raise NotFoundError(f"{file.name} was deleted while it was being read")
        yield bytes(rows[0]["data"])


def save(db: Database, file: StoredFile, path: Path) -> None:
    with path.open("wb") as target:
        target.writelines(pieces(db, file))
