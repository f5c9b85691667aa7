"""Any network from its files. The command line and the API both come through here.

A load identifies each file, sets aside those that are no part of the network, and hands the rest to the reader of
water networks or of roads. The modules that need GDAL are imported where they are used, as that takes a second which an
INP file is spared.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from cutset_loaders.assets.breaks import holds_breaks
from cutset_loaders.corrections import CORRECTED, IGNORED, Correction, Corrections
from cutset_loaders.errors import InputError, some
from cutset_loaders.files import strays
from cutset_loaders.files.archives import Files
from cutset_loaders.files.formats import ROAD_FORMATS, Format
from cutset_loaders.files.input_file import InputFile, identified
from cutset_loaders.files.text import read_together
from cutset_loaders.files.water_files import is_layer
from cutset_loaders.load_options import LoadOptions, NetworkKind, idle_options
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report, Topic
from cutset_loaders.roads.network import RoadNetwork
from cutset_loaders.water import read_water_network

if TYPE_CHECKING:
    from cutset_loaders.roads.sorting import RoadFiles

__all__ = ["FILE_ROLES", "Load", "LoadOptions", "NetworkKind", "read_network_files"]

FILE_ROLES = ("valves", "pipes", "customers", "sources", "mapping", "places", "routes", "od", "hydrants", "breaks")
WATER_ROLES = ("valves", "pipes", "customers", "hydrants", "sources")
ROAD_ROLES = ("places", "routes", "od")

ByRole = Mapping[str, Sequence[Path]]


def read_network_files(
    files: Sequence[Path], by_role: ByRole, options: LoadOptions, corrections: Sequence[Correction] = ()
) -> tuple[WaterNetwork | RoadNetwork, Report]:
    """Return the network and its report. `by_role` holds the files that were given as one of FILE_ROLES.

    Files that `opened_up` found in a folder are left out, and named in the report, if they are no part of the network.
    """
    return Load(files, by_role, options, corrections).read()


class Load:
    """The files of one load: which kind of network they hold, and which of them it is read from."""

    def __init__(
        self, files: Sequence[Path], by_role: ByRole, options: LoadOptions, corrections: Sequence[Correction] = ()
    ) -> None:
        self.options = options
        self.corrections = Corrections(corrections)
        self.left_out: list[InputFile] = []
        """The files that a correction leaves out."""
        self.by_role = {role: self._identified(by_role.get(role, ())) for role in FILE_ROLES}
        has_role = [file for role, listed in self.by_role.items() for file in listed if role != "breaks"]
        # A file that is given in a role may lie in the project's folder too.
        self.files = [file for file in self._identified(files) if file.is_named or file not in has_role]
        """The files to read that were given in no role."""
        self.about_files = Report()
        """Names the files that are left out, and any guess at the kind of network."""
        self.road_files: RoadFiles | None = None
        """What each file of a road network was taken for, once `read` has come that far."""
        self._found = Files(files)
        self._paths = [file.path for file in (*self.files, *has_role)]
        self._code_pages: dict[str, str] = {}
        self._faults: list[str] = []
        with self.reading():
            self.kind = self._sort()
        for found in (self._found, *map(Files, by_role.values())):
            found.report_strays(self.about_files)

    @property
    def mapping(self) -> Path | None:
        """The mapping file that was given as such."""
        return next((file.path for file in self.by_role["mapping"]), None)

    def read(self) -> tuple[WaterNetwork | RoadNetwork, Report]:
        """Return the network and its report."""
        with self.reading():
            network, report = self._read_roads() if self.kind == NetworkKind.ROAD else self._read_water()
        about_options = Report()
        everything = [*self.files, *(file for listed in self.by_role.values() for file in listed)]
        for option, cause in idle_options(self.kind, everything, self.options, network.crs):
            about_options.add(Topic.IGNORED, f"--{option.replace('_', '-')} has no effect, as {cause}")
        for place in self.corrections.unmatched:
            about_options.add(Topic.ATTENTION, f"a correction names {place!r}, which is none of the files and layers")
        report.findings = about_options.findings + self.about_files.findings + report.findings
        if self.options.strict and (misfits := report.messages(Topic.MISFIT)):
            raise InputError("\n".join(misfits))
        return network, report

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Let any failure name what may have caused it: a guessed code page, or a broken file that was left out."""
        with read_together(self._paths, self._code_pages):
            try:
                yield
            except InputError as error:
                error.args = (". ".join([str(error), *self._faults]),)
                raise

    def _identified(self, paths: Sequence[Path]) -> list[InputFile]:
        return identified(paths, crs=self.options.crs, encoding=self.options.encoding)

    def _sort(self) -> NetworkKind:
        """Set aside the strays, and return the kind of network that the other files hold."""
        self._correct_files()
        if self.mapping:
            self._set_aside(_why_not_beside_a_mapping)
        self._set_aside(strays.why_no_network)
        for file in [file for file in self.files if not self.corrections.of(file.name).role and holds_breaks(file)]:
            self.files.remove(file)
            if file not in self.by_role["breaks"]:
                self.by_role["breaks"].append(file)
        kind = self.options.kind or self._stated_kind() or self._evident_kind()
        for role, listed in self.by_role.items():
            if listed and (role in ROAD_ROLES) != (kind == NetworkKind.ROAD):
                raise InputError(f"a {kind} network takes no {role}; if it is not one, set the kind")
        self._set_aside(strays.why_not_roads if kind == NetworkKind.ROAD else strays.why_not_water)
        return kind

    def _correct_files(self) -> None:
        """Leave out the files that the corrections ignore, and give others the roles that they state."""
        for file in dict.fromkeys([*self.files, *(file for listed in self.by_role.values() for file in listed)]):
            role = self.corrections.of(file.name).role
            if role is None:
                continue
            if role == "trips":
                role = "od"
            for listed in (self.files, *self.by_role.values()):
                if file in listed:
                    listed.remove(file)
            file.is_named = True
            if role == IGNORED and file.format != Format.LAYERS:
                self.left_out.append(file)
                self.about_files.add(Topic.IGNORED, f"{file.name}, as {CORRECTED}")
            elif role in ("breaks", *ROAD_ROLES) or (role in WATER_ROLES and not (role == "pipes" and is_layer(file))):
                self.by_role[role].append(file)
            elif is_layer(file):
                # The reader of layers gives it its role.
                self.files.append(file)
            else:
                roles = some((*WATER_ROLES, "breaks", "places", "routes", "trips", IGNORED), 20)
                raise InputError(f"{file.name}: a table has no role {role!r}; choose from {roles}")
        if self.left_out and not (self.files or any(self.by_role.values())):
            raise InputError("the corrections leave out every file")

    def _set_aside(self, reason_for: Callable[[InputFile], str | None]) -> None:
        """Leave out each file that the user did not name, if there is a reason to."""
        for file in [file for file in self.files if not file.is_named]:
            try:
                reason = reason_for(file)
            except InputError as error:
                self._set_aside_broken(file, error)
                continue
            if reason:
                self.files.remove(file)
                self._found.set_aside(file.path, reason)

    def _set_aside_broken(self, file: InputFile, error: InputError) -> None:
        is_harmless = strays.is_harmless(file, error)
        # A network without its valves would give wrong answers, so a broken file of such a name stops the load.
        if len(self.files) == 1 or (not is_harmless and strays.is_named_as_needed(file)):
            raise error
        self.files.remove(file)
        message = f"{file.name} is left out: {error}"
        self.about_files.add(Topic.IGNORED if is_harmless else Topic.ATTENTION, message)
        if not is_harmless:
            self._faults.append(message)

    def _stated_kind(self) -> NetworkKind | None:
        """Return the kind that the roles, or the formats of the files that were named, leave no doubt about."""
        roles = {role for role, listed in self.by_role.items() if listed}
        formats = {file.format for file in self.files if file.is_named}
        if formats.intersection(ROAD_FORMATS) or roles.intersection(ROAD_ROLES):
            return NetworkKind.ROAD
        if roles or Format.MODEL in formats or self.options.generate_valves:
            return NetworkKind.WATER
        if any(file.format == Format.TOML for file in self.files):
            return NetworkKind.WATER
        return None

    def _evident_kind(self) -> NetworkKind:
        from cutset_loaders.files.kinds import kind_of

        return kind_of(self.files, self.about_files)

    def _read_roads(self) -> tuple[RoadNetwork, Report]:
        from cutset_loaders.roads.reader import RoadOptions, network_of
        from cutset_loaders.roads.sorting import RoadFiles

        options = RoadOptions(
            crs=self.options.crs,
            length_unit=self.options.length_unit,
            time_unit=self.options.time_unit,
            road_classes=self.options.class_names,
            tolerance_m=self.options.tolerance_m,
            join_crossings=self.options.join_crossings,
        )
        report = Report()
        self.road_files = RoadFiles(self.files, report, self.corrections)
        given = {role: self.by_role[role] for role in ROAD_ROLES}
        return network_of(self.road_files, options, report, **given), report

    def _read_water(self) -> tuple[WaterNetwork, Report]:
        options = self.options
        valve_types = None
        if options.valve_links is not None:
            valve_types = re.findall(r"\b(?!NONE)\w+", options.valve_links.upper())
        return read_water_network(
            self.files,
            valves=self.by_role["valves"],
            pipes=self.by_role["pipes"],
            customers=self.by_role["customers"],
            hydrants=self.by_role["hydrants"],
            breaks=self.by_role["breaks"],
            sources=self.by_role["sources"],
            mapping=self.mapping,
            valve_types=valve_types,
            generate_valves=options.generate_valves,
            seed=options.seed,
            crs=options.crs,
            encoding=options.encoding,
            tolerance_m=options.tolerance_m,
            join_crossings=options.join_crossings,
            corrections=self.corrections,
        )


def _why_not_beside_a_mapping(file: InputFile) -> str | None:
    return "TOML files other than the mapping that is given" if file.format == Format.TOML else None
