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
    """A file parameter's value, with paths made absolute. Without `local`, only uploads pass."""
    if isinstance(value, list | tuple):
        return [checked_references(db, name, item, local=local) for item in value]
    if value is None or (value.startswith(files.UPLOAD_PREFIX) and files.find_file(db, value)):
        return value
    if not local:
        raise InputError(f"{name} must be the id of an upload, from `uploadFile`; the server reads no paths")
    if not Path(value).exists():
        raise InputError(f"{value}: cannot be read (No such file or directory)")
    return str(Path(value).absolute())


@contextmanager
def opened_inputs(db: Database, references: Sequence[str]) -> Iterator[list[Path]]:
    """The data files behind these references. Uploads share a folder, as a shapefile's parts must."""
    with tempfile.TemporaryDirectory(prefix="cutset-") as folder:
        paths = []
        has_uploads = False
        for reference in references:
            path = Path(reference)
            if reference.startswith(files.UPLOAD_PREFIX):
                file = files.find_file(db, reference)
                has_uploads = True
                if (path := Path(folder, file.name)).exists():
                    raise InputError(f"two of the files are named {file.name}")
                files.save(db, file, path)
            paths.append(path)
        with opened_up(paths) as found:
            for path in found if has_uploads else ():
                vet(path)
            yield found
