"""Zip files and folders, opened up into the files that they hold."""

import shutil
import tempfile
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from cutset_loaders.errors import InputError, LimitError, some
from cutset_loaders.files.formats import SUFFIXES, looks_like_inp
from cutset_loaders.report import Report, Topic

LARGEST_UNPACKED_MB = 4000
_MOST_MEMBERS = 5000
_STRAYS_NAMED = 200
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qpj", ".shp.xml")
_SIDECARS = (*_SHAPEFILE_PARTS, ".qmd", ".qml", ".aux.xml", ".ovr", ".tfw", ".hdr", ".gpkg-wal", ".gpkg-shm")
_DATA = (
    *(suffix for suffixes in SUFFIXES.values() for suffix in suffixes),
    ".parquet",
    *(".tif", ".tiff", ".asc", ".img", ".vrt", ".nc", ".hgt", ".dem", ".bil", ".flt", ".grd", ".sdat", ".jp2"),
)
_NOT_DATA = {
    "notes and documents": (".md", ".txt", ".pdf", ".html", ".htm", ".doc", ".docx", ".odt", ".rtf", ".pptx"),
    "pictures": (".png", ".jpg", ".jpeg", ".gif", ".bmp", ".svg"),
    "projects and settings of other programs": (
        *(".qgz", ".qgs", ".mxd", ".aprx", ".lyr", ".lyrx", ".sld"),
        *(".ini", ".cfg", ".yml", ".yaml", ".py", ".ipynb", ".log", ".rpt"),
    ),
    "lock files and backups": (".lock", ".lck", ".bak", ".old", ".tmp", "~", "#"),
    "archives, which are opened only if they are named themselves": (".zip", ".7z", ".rar", ".tar"),
}
_HIDDEN = "hidden files"
_UNKNOWN = "files in no format that is read"


class Files(list[Path]):
    """Paths to read, which remember whether each was named or merely lay in a folder."""

    def __init__(self, paths: Iterable[Path] = ()) -> None:
        """Another Files passes on what it knows. Any other paths count as named."""
        super().__init__(paths)
        self.unnamed: set[Path] = set()
        """Those that were found in a folder or a zip file."""
        self.strays: dict[str, list[str]] = defaultdict(list)
        """For each reason, the names of the files that are not read."""
        if isinstance(paths, Files):
            self.unnamed |= paths.unnamed
            self.strays.update({reason: list(names) for reason, names in paths.strays.items()})

    def set_aside(self, path: Path, reason: str) -> None:
        """Leave a file unread, for a reason that fits a list of files."""
        self.remove(path)
        self.strays[reason].append(path.name)

    def report_strays(self, report: Report) -> None:
        """Name the files that are not read, and forget them."""
        for reason, names in self.strays.items():
            report.add(Topic.IGNORED, f"{reason}: {some(names, _STRAYS_NAMED)}")
        self.strays.clear()


def check_unpacked_size(archive: zipfile.ZipFile, file: str, most_mb: int = LARGEST_UNPACKED_MB) -> None:
    """Refuse an archive that is too large. Python never gives more of a member than its stated size."""
    members = archive.infolist()
    if len(members) > _MOST_MEMBERS:
        raise LimitError(f"{file} holds {len(members):,} files; the limit is {_MOST_MEMBERS:,}")
    if (size_mb := sum(member.file_size for member in members) / 1e6) > most_mb:
        raise LimitError(f"{file} unpacks to {size_mb:,.0f} MB; the limit is {most_mb:,} MB")


def unzip(path: Path, folder: Path) -> list[str]:
    """Unpack a zip file, and return the names of the hidden files that are left in it."""
    hidden = []
    try:
        with zipfile.ZipFile(path) as archive:
            check_unpacked_size(archive, path.name)
            for member in archive.infolist():
                parts = [part for part in member.filename.replace("\\", "/").split("/") if part != "."]
                if member.is_dir() or "__MACOSX" in parts:
                    continue
                if odd := next((part for part in parts if part.startswith(".") or ":" in part), None):
                    hidden.append(odd)
                    continue
                target = folder.joinpath(*parts)
                target.parent.mkdir(parents=True, exist_ok=True)
                with archive.open(member) as packed, target.open("wb") as file:
                    shutil.copyfileobj(packed, file)
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError) as error:
        raise InputError(f"{path.name} cannot be unpacked: {getattr(error, 'strerror', None) or error}") from None
    return list(dict.fromkeys(hidden))


@contextmanager
def opened_up(paths: Sequence[Path]) -> Iterator[Files]:
    """Give the data files among these, in their folders and in their zip files. A geodatabase counts as one file."""
    with tempfile.TemporaryDirectory(prefix="cutset-", ignore_cleanup_errors=True) as scratch:
        found = Files()
        for number, path in enumerate(paths):
            if path.suffix.lower() == ".zip" and not path.is_dir():
                # A zipped geodatabase may lack its outer folder, which the zip's name then supplies.
                folder = Path(scratch, str(number), path.stem)
                folder.mkdir(parents=True)
                if hidden := unzip(path, folder):
                    found.strays[_HIDDEN] += hidden
                _add_folder(folder, path.name, found)
            elif path.is_dir():
                _add_folder(path, path.name or path.absolute().name, found)
            elif not path.name.lower().endswith(_SIDECARS):
                found.unnamed.discard(path)
                if path not in found:
                    found.append(path)
        if not found:
            raise InputError("give the .shp file of a shapefile, with its other files beside it")
        yield found


def _add_folder(folder: Path, name: str, found: Files) -> None:
    if _is_geodatabase(folder):
        found.append(folder)
        return
    inside = _files_in(folder)
    reasons = {path: _why_not_data(path, inside) for path in inside}
    data = [path for path, reason in reasons.items() if reason is None]
    # Where nothing has a known extension, the reader that was asked for may still know the files.
    data = data or [path for path, reason in reasons.items() if reason == _UNKNOWN]
    if not data:
        only = f", only {some(path.name for path in inside)}" if inside else ""
        raise InputError(f"{name} holds no data file{only}")
    new = [path for path in data if path not in found]
    found += new
    found.unnamed.update(new)
    for path, reason in reasons.items():
        if reason and path not in data:
            found.strays[reason].append(path.name)


def _is_geodatabase(folder: Path) -> bool:
    return any(folder.glob("*.gdbtable"))


def _files_in(folder: Path) -> list[Path]:
    """Return the files in a folder and below it. A geodatabase or a hidden folder counts as one."""
    try:
        children = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror})") from None
    found = []
    for child in children:
        if child.is_dir() and not child.name.startswith(".") and not _is_geodatabase(child):
            found += _files_in(child)
        else:
            found.append(child)
    return found


def _why_not_data(path: Path, neighbours: list[Path]) -> str | None:
    """Return why a file in a folder is not read: None if it is, and the empty text if it is part of another."""
    name = path.name.lower()
    if name.startswith(("~$", ".~lock")):
        return "lock files and backups"
    if name.startswith("."):
        return _HIDDEN
    if path.is_dir() or name.endswith(_DATA):
        return None
    if name.endswith(_SIDECARS):
        stem = name.partition(".")[0]
        owners = (other.name.lower() for other in neighbours if other.parent == path.parent)
        has_owner = any(other.partition(".")[0] == stem and other.endswith(_DATA) for other in owners)
        return "" if has_owner else "parts of a shapefile or a raster whose main file is missing"
    if reason := next((reason for reason, endings in _NOT_DATA.items() if name.endswith(endings)), None):
        return reason
    has_model = any(other.suffix.lower() == ".inp" for other in neighbours)
    return None if not has_model and looks_like_inp(path) else _UNKNOWN
