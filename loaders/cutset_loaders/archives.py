"""Zip files and folders, opened up into the files that they hold."""

import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from cutset_loaders.errors import InputError, LimitError

LARGEST_UNPACKED_MB = 4000
_MOST_MEMBERS = 5000
_SIDECARS = (".shx", ".dbf", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qmd", ".qml", ".shp.xml", ".aux.xml")
_NOTES = (".md", ".txt", ".pdf", ".html")


def check_unpacked_size(archive: zipfile.ZipFile, file: str, most_mb: int = LARGEST_UNPACKED_MB) -> None:
    """Python never gives more of a member than its stated size, so the stated sizes bound the real ones."""
    members = archive.infolist()
    if len(members) > _MOST_MEMBERS:
        raise LimitError(f"{file} holds {len(members):,} files; the limit is {_MOST_MEMBERS:,}")
    if (size_mb := sum(member.file_size for member in members) / 1e6) > most_mb:
        raise LimitError(f"{file} unpacks to {size_mb:,.0f} MB; the limit is {most_mb:,} MB")


def unzip(path: Path, folder: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            check_unpacked_size(archive, path.name)
            for member in archive.infolist():
                parts = member.filename.replace("\\", "/").split("/")
                if member.is_dir() or any(part.startswith((".", "__MACOSX")) or ":" in part for part in parts):
                    continue
                target = folder.joinpath(*parts)
                target.parent.mkdir(parents=True, exist_ok=True)
                with archive.open(member) as packed, target.open("wb") as file:
                    shutil.copyfileobj(packed, file)
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError) as error:
        raise InputError(f"{path.name} cannot be unpacked: {getattr(error, 'strerror', None) or error}") from None


@contextmanager
def opened_up(paths: Sequence[Path]) -> Iterator[list[Path]]:
    """The data files among these, in their folders and in their zip files. A geodatabase counts as one file."""
    with tempfile.TemporaryDirectory(prefix="cutset-") as scratch:
        found = []
        for number, path in enumerate(paths):
            if path.suffix.lower() == ".zip":
                # A zipped geodatabase may lack its outer folder, which the zip's name then supplies.
                unzip(path, folder := Path(scratch, str(number), path.stem))
                inside = _data_files(folder)
            else:
                inside = _data_files(path)
            if not inside and not _is_sidecar(path):
                raise InputError(f"{path.name} holds no data file")
            found += inside
        if not found:
            raise InputError("give the .shp file of a shapefile, with its other files beside it")
        yield found


def _is_sidecar(path: Path) -> bool:
    return path.name.lower().endswith(_SIDECARS)


def _data_files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [] if _is_sidecar(path) else [path]
    children = sorted(path.iterdir())
    if any(child.suffix == ".gdbtable" for child in children):
        return [path]
    wanted = [child for child in children if child.name[0] != "." and child.suffix.lower() not in _NOTES]
    return [file for child in wanted for file in _data_files(child)]
