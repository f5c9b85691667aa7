"""The files that the tutorials use."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from cutset.demo import region, town
from cutset.demo.examples import example_path
from cutset_loaders.errors import InputError

CONTENTS = {
    "town": f"A synthetic town, as an EPANET model with tables and as GIS layers ({town.CRS}).",
    "region": f"A synthetic mountain region, with roads, landslides and truck traces ({region.CRS}).",
    "Net3.inp": "An example network of the US Environmental Protection Agency, from the WNTR package.",
    "README.txt": "This list.",
}
"""What each file or folder holds."""


def contents_text() -> str:
    """Return the list of the example files, one to a line."""
    width = max(map(len, CONTENTS))
    return "".join(f"{name:{width}}  {description}\n" for name, description in CONTENTS.items())


def write_tutorial_files(folder: Path) -> None:
    """Write the example files into a folder, which is made if need be. Nothing that is there is overwritten."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder")
    for name in CONTENTS:
        if (folder / name).exists():
            raise InputError(f"{folder / name} exists already, and would be overwritten; name another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # A run that is broken off leaves no half-written files to stand in the way of the next.
        with TemporaryDirectory(prefix=".cutset-", dir=folder) as scratch:
            _write(Path(scratch))
            for name in CONTENTS:
                Path(scratch, name).rename(folder / name)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror or error})") from error


def _write(folder: Path) -> None:
    (folder / "town").mkdir()
    town.write_town(folder / "town")
    (folder / "region").mkdir()
    region.write_region(folder / "region")
    shutil.copyfile(example_path("Net3"), folder / "Net3.inp")
    (folder / "README.txt").write_text(contents_text(), encoding="utf-8")
