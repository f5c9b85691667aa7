"""What a file from a stranger may be. GDAL follows links in some formats, so those are refused."""

import sqlite3
import unicodedata
from contextlib import closing
from pathlib import Path

from cutset_loaders.errors import InputError, some

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_SIGNATURES: dict[str, tuple[bytes, ...]] = {
    **dict.fromkeys(".inp .csv .tsv .txt .xlsx .parquet .toml .geojson .json .zip".split(), (b"",)),  # noqa: SIM905
    **dict.fromkeys(".tntp .graphml .osm .pbf .shx .dbf .prj .cpg".split(), (b"",)),  # noqa: SIM905
    ".shp": (b"\0\0\x27\x0a",),
    ".gpkg": (b"SQLite format 3\0",),
    ".tif": _TIFF,
    ".tiff": _TIFF,
}
_GEODATABASE_PARTS = (".gdbtable", ".gdbtablx", ".gdbindexes", ".atx", ".spx", ".freelist", ".horizon", ".lock", "")
_LONGEST_NAME_BYTES = 200


def safe_name(name: str) -> str:
    """The file's own name, with nothing that a file system would read as more than a name."""
    last = unicodedata.normalize("NFC", name).replace("\\", "/").rpartition("/")[2]
    plain = "".join(letter if letter.isalnum() or letter in " .-_()" else "_" for letter in last).strip(" .")
    if Path(plain).suffix.lower() not in _SIGNATURES:
        raise InputError(f"{plain[:80]!r} cannot be uploaded; its name must end in {some(_SIGNATURES, 30)}")
    return plain.encode()[-_LONGEST_NAME_BYTES:].decode(errors="ignore")


def vet(path: Path) -> None:
    """Raises unless the file is what its name says, and holds all its data itself."""
    if path.is_dir():
        if strange := [child.name for child in path.iterdir() if child.suffix not in _GEODATABASE_PARTS]:
            raise InputError(f"{path.name} holds files that are no part of a geodatabase: {some(strange)}")
        return
    suffix = Path(safe_name(path.name)).suffix.lower()
    with path.open("rb") as file:
        if not file.read(16).startswith(_SIGNATURES[suffix]):
            raise InputError(f"{path.name} is not a {suffix} file, whatever its name says")
    if suffix == ".gpkg":
        _vet_geopackage(path)


def _vet_geopackage(path: Path) -> None:
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro&immutable=1", uri=True)) as database:
            unstored = "SELECT type, name, sql FROM sqlite_master WHERE type <> 'index' AND NOT coalesce(rootpage, 0)"
            for kind, name, sql in database.execute(unstored):
                is_index = " ".join(str(sql).lower().split()).endswith("using rtree(id, minx, maxx, miny, maxy)")
                if kind != "trigger" and not (is_index and "--" not in sql and "/*" not in sql):
                    raise InputError(f"{path.name}: {name} is a view or a virtual table; save it as a plain layer")
    except sqlite3.Error as error:
        raise InputError(f"{path.name} cannot be read as a GeoPackage: {error}") from None
