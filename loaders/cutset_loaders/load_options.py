"""The options of a load, and which of them are given in vain."""

import re
from collections.abc import Iterator, Sequence
from enum import StrEnum

from pydantic import BaseModel, ConfigDict, Field

from cutset_loaders.files.formats import Format
from cutset_loaders.files.input_file import InputFile
from cutset_loaders.files.text import read_bytes
from cutset_loaders.vocabulary.roads import CLASS_WORDS


class NetworkKind(StrEnum):
    """What a network carries."""

    WATER = "water"
    ROAD = "road"


_OWN_OPTIONS = {
    NetworkKind.WATER: ("valve_links", "generate_valves", "seed"),
    NetworkKind.ROAD: ("length_unit", "time_unit", "road_classes"),
}
_SELF_ENCODED = (".xlsx", ".gpkg", ".gdb", ".graphml", ".osm", ".pbf", ".gz", ".bz2")
"""Formats that state their own encoding."""


class LoadOptions(BaseModel):
    """How to read a network's files."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    kind: NetworkKind | None = Field(
        None, description="The kind of network: water or road. Default: as the files show."
    )
    crs: str | None = Field(None, description="The coordinates' system where no file states it, such as EPSG:32616.")
    encoding: str | None = Field(None, description="The code page of files that are not Unicode.")
    strict: bool = Field(False, description="Load nothing if any row does not fit.")
    valve_links: str | None = Field(
        None, description="Valve types that isolate, such as TCV,GPV; or none. Default: TCV."
    )
    generate_valves: str | None = Field(
        None, description="Make up valves: on n, n-1 or n-2 of a junction's n pipes, or this many."
    )
    seed: int = Field(0, description="The random seed for generated valves.")
    tolerance_m: float | None = Field(
        None,
        ge=0,
        le=1000,
        description="How many metres apart GIS features may be and still join. Default: 1; for roads 0.5.",
    )
    join_crossings: bool = Field(False, description="Whether GIS lines that merely cross are joined.")
    length_unit: str | None = Field(None, description="The unit of roads' stated lengths: m, km, ft or mi.")
    road_classes: str | None = Field(None, description="The classes of road to keep, such as primary,track.")
    time_unit: str | None = Field(None, description="The unit of roads' stated times: s, min or h.")

    @property
    def class_names(self) -> list[str]:
        """The classes in `road_classes`. Spaces part only standard classes, and leave `service road` whole."""
        text = self.road_classes or ""
        are_standard = all(word.removesuffix("_link") in CLASS_WORDS for word in text.split())
        if are_standard and not text.endswith(" road"):
            return text.split()
        return [name.strip() for name in re.split("[,;|\uff0c]", text) if name.strip()]


def idle_options(
    kind: NetworkKind, files: Sequence[InputFile], options: LoadOptions, crs: str | None
) -> Iterator[tuple[str, str]]:
    """Yield each option that is given in vain, with the reason. The reader of roads reports its own."""
    given = options.model_dump(exclude_defaults=True)
    for other, names in _OWN_OPTIONS.items():
        if other != kind:
            yield from ((name, f"this is a {kind} network") for name in names if name in given)
    if options.encoding and not any(map(_may_need_encoding, files)):
        yield "encoding", "every file is UTF-8 or states its own"
    if options.crs and crs and not _is_same_crs(options.crs, crs) and all(map(_may_state_crs, files)):
        yield "crs", "the files state their own"
    if kind == NetworkKind.WATER:
        yield from _idle_for_water(files, options)


def _idle_for_water(files: Sequence[InputFile], options: LoadOptions) -> Iterator[tuple[str, str]]:
    # The reader itself reports the options for layers where there is none.
    formats = {file.format for file in files}
    has_model = Format.MODEL in formats
    if options.seed and not options.generate_valves:
        yield "seed", "no valves are generated"
    if options.valve_links is not None and not has_model:
        yield "valve_links", "there is no INP file"
    if options.join_crossings and has_model and Format.LAYERS in formats:
        yield "join_crossings", "the model's pipes name their nodes"


def _is_same_crs(given: str, used: str) -> bool:
    # PROJ is slow to import, and a load without --crs may not need it.
    from cutset_loaders.gis.crs import crs_name

    return crs_name(given) == crs_name(used)


def _may_state_crs(file: InputFile) -> bool:
    """Return whether the file is of a kind that has no use for a CRS other than its own or the network's."""
    return file.path.suffix.lower() != ".shp" or file.path.with_suffix(".prj").exists()


def _may_need_encoding(file: InputFile) -> bool:
    path = file.path
    if path.is_dir() or path.suffix.lower() in _SELF_ENCODED:
        return False
    if path.suffix.lower() == ".shp":
        return True
    try:
        read_bytes(path).decode("utf-8")
    except UnicodeDecodeError:
        return True
    return False
