"""The files that a run or a load reads: uploads, or paths on the machine of the command that asked."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cutset.store import files
from cutset.store.database import Database
from cutset_loaders.errors import InputError
from cutset_loaders.files.archives import opened_up
from cutset_loaders.files.uploads import vet


def checked_references(db: Database, name: str, value: Any, *, local: bool) -> Any:
    """Return the value of the file parameter `name`, with paths made absolute. Without `local`, only uploads pass."""
    if value is None:
        return None
    if isinstance(value, list | tuple):
        return [checked_references(db, name, item, local=local) for item in value]
    if _is_upload(value):
        return files.find_file(db, value).id
    if not local:
        raise InputError(f"{name} must be the id of an upload, from `uploadFile`; the server reads no paths")
    if not Path(value).exists():
        raise InputError(f"{value}: cannot be read (No such file or directory)")
    return str(Path(value).absolute())


@contextmanager
def opened_inputs(db: Database, references: Sequence[str]) -> Iterator[list[Path]]:
    """Yield the data files behind these references. Uploads share a folder, as a shapefile's parts must."""
    with tempfile.TemporaryDirectory(prefix="cutset-", ignore_cleanup_errors=True) as folder:
        paths = []
        for reference in references:
            if _is_upload(reference):
                paths.append(_saved_upload(db, reference, Path(folder)))
            else:
                paths.append(Path(reference))
        with opened_up(paths) as found:
            if any(_is_upload(reference) for reference in references):
                for path in found:
                    vet(path)
            yield found


def _is_upload(reference: str) -> bool:
    return reference.startswith(files.UPLOAD_PREFIX)


def _saved_upload(db: Database, reference: str, folder: Path) -> Path:
    file = files.find_file(db, reference)
    path = folder / file.name
    if path.exists():
        raise InputError(f"two of the files are named {file.name}")
    files.save(db, file, path)
    return path
