"""Whether a set of files holds a water network or a road network, by the evidence of all of them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from cutset_loaders.errors import some
from cutset_loaders.files.formats import ROAD_FORMATS, Format
from cutset_loaders.files.input_file import InputFile
from cutset_loaders.gis.layers import LINES, Layer
from cutset_loaders.load_options import NetworkKind
from cutset_loaders.report import Report, Topic
from cutset_loaders.roads.evidence import road_evidence
from cutset_loaders.roads.sorting import table_roles
from cutset_loaders.tables.units import split_heading
from cutset_loaders.vocabulary import headings
from cutset_loaders.vocabulary.matching import first_meaning, folded
from cutset_loaders.vocabulary.roads import ANY_LINE_NAMES

_PIPE_COLUMNS = set(headings("diameter", "roughness"))


@dataclass
class _Evidence:
    """The files and layers that speak for each kind."""

    models: list[str] = field(default_factory=list)
    mains: list[str] = field(default_factory=list)
    """Lines that are named as water mains."""
    pipes: list[str] = field(default_factory=list)
    """Lines that only have the columns of pipes, as culverts do too."""
    fittings: list[str] = field(default_factory=list)
    """Valves and the like."""
    roads: list[str] = field(default_factory=list)
    unknown_lines: list[str] = field(default_factory=list)

    def add_layer(self, layer: Layer) -> None:
        """Count a layer for the kind that it speaks of, if any."""
        if layer.dimension != LINES:
            if first_meaning("names", "points", layer.name) in ("valves", "hydrants"):
                self.fittings.append(layer.place)
            return
        for_roads = road_evidence(layer)
        has_name = _is_named_as_mains(layer.name)
        has_columns = _has_pipe_columns(list(layer.attributes))
        # Pipes are often named for the street or the road that they lie in.
        if for_roads > has_name + has_columns:
            self.roads.append(layer.place)
        elif has_name and for_roads >= 0:
            self.mains.append(layer.place)
        elif has_columns:
            self.pipes.append(layer.place)
        else:
            self.unknown_lines.append(layer.place)


def _is_named_as_mains(name: str) -> bool:
    is_ruled_out = folded(name) in ANY_LINE_NAMES or first_meaning("names", "unwanted", name)
    return not is_ruled_out and first_meaning("names", "lines", name) == "pipes"


def _has_pipe_columns(header: Sequence[str]) -> bool:
    return any({folded(name), split_heading(name)[0]} & _PIPE_COLUMNS for name in header)


def kind_of(files: Sequence[InputFile], report: Report) -> NetworkKind:
    """Return the kind of network that the files hold. The report says so where that is a guess or a choice."""
    found = _Evidence()
    for file in files:
        if file.format in ROAD_FORMATS:
            found.roads.append(file.name)
        elif file.format == Format.MODEL:
            found.models.append(file.name)
        elif file.format == Format.LAYERS:
            for layer in file.layers():
                found.add_layer(layer)
    if not (found.models or found.mains or found.roads or found.fittings):
        for file in files:
            if file.format == Format.TABLE and (header := table_roles(file).get("links")):
                return _kind_of_links(file, header, found, report)
    return _weighed(found, report)


def _kind_of_links(file: InputFile, header: list[str], found: _Evidence, report: Report) -> NetworkKind:
    if found.pipes and _has_pipe_columns(header):
        return NetworkKind.WATER
    if _has_pipe_columns(header):
        _guess(report, NetworkKind.ROAD, f"{file.name} lists links, though with the columns of pipes")
    elif found.pipes:
        _guess(report, NetworkKind.ROAD, f"{file.name} lists links, though {some(found.pipes, 3)} may hold pipes")
    return NetworkKind.ROAD


def _weighed(found: _Evidence, report: Report) -> NetworkKind:
    lines = found.mains + found.pipes + found.unknown_lines
    has_whole_system = bool(found.models or (found.fittings and lines))
    water = some(found.models + found.mains + found.pipes + found.fittings, 4)
    roads = some(found.roads, 3)
    if not found.roads:
        if found.unknown_lines and not water:
            _guess(report, NetworkKind.WATER, f"nothing in {some(found.unknown_lines, 3)} shows pipes or roads")
        return NetworkKind.WATER
    if has_whole_system and (found.models or found.mains or found.pipes):
        report.add(Topic.ASSUMED, f"this is a water network, by {water}; --kind road loads {roads} instead")
        return NetworkKind.WATER
    if has_whole_system or found.mains:
        _guess(report, NetworkKind.WATER, f"there is {water}, but also {roads}")
        return NetworkKind.WATER
    if water:
        _guess(report, NetworkKind.ROAD, f"there is {roads}, but also {water}")
    return NetworkKind.ROAD


def _guess(report: Report, kind: NetworkKind, cause: str) -> None:
    other = NetworkKind.ROAD if kind == NetworkKind.WATER else NetworkKind.WATER
    report.add(Topic.ATTENTION, f"that this is a {kind} network is a guess: {cause}. If it is not, give --kind {other}")
