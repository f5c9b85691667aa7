"""A water network from GIS layers, or the layers' valves, customers and hydrants on a model."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from cutset_loaders.arrays import FloatArray
from cutset_loaders.assets.valves import ValveLayer
from cutset_loaders.corrections import Corrections
from cutset_loaders.errors import InputError, some
from cutset_loaders.files.formats import Format
from cutset_loaders.files.input_file import InputFile
from cutset_loaders.files.water_files import placing_fields
from cutset_loaders.gis.crs import HOW_TO_GIVE_A_CRS, LOCAL_METRES, crs_label, crs_name
from cutset_loaders.gis.layers import LINES, Layer, read_point_table
from cutset_loaders.gis.overlap import placed_over
from cutset_loaders.mains import checks
from cutset_loaders.mains.assembly import Assembly
from cutset_loaders.mains.connecting import Connector
from cutset_loaders.mains.correcting import corrected_rules, state_role
from cutset_loaders.mains.features import Feature, Inventory
from cutset_loaders.mains.headings import FIELDS
from cutset_loaders.mains.joining import Mains
from cutset_loaders.mains.mapping import IGNORED, LayerMapping, Mapping
from cutset_loaders.mains.overlay import Overlay
from cutset_loaders.mains.placing import place, take_links, take_spans
from cutset_loaders.mains.plane import Plane
from cutset_loaders.mains.readings import Reading, reading_of, report_reading
from cutset_loaders.mains.roles import Casting, cast, layer_keys, likely_role, mapped_roles
from cutset_loaders.mains.service_lines import promote_carriers
from cutset_loaders.mains.valve_rows import known_first, sort_out
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report, Topic
from cutset_loaders.tables.reader import read_table
from cutset_loaders.vocabulary import Kind

DEFAULT_TOLERANCE_M = 1.0
MODEL_TOLERANCE_M = 10.0
"""A model's pipes are drawn less exactly than a GIS's."""
_STATION_M = 25.0
"""A pump's point may mark its station, beside the main."""
_OVER_MODELS = ("valves", "pumps", "customers", "hydrants", "service_lines", "assets")
_NEEDED = ("valves", "sources", "tanks", "junctions", "pumps", "customers")
"""The roles whose layers must fit the pipes. Any other layer that lies elsewhere is left out."""


class Survey:
    """A utility's layers, each with its role."""

    def __init__(
        self,
        files: Sequence[InputFile],
        given: dict[str, list[InputFile]],
        mapping: Mapping,
        report: Report,
        crs: str | None,
        corrections: Corrections,
    ) -> None:
        """`given` holds the files whose role is known."""
        self.mapping = mapping
        self._corrections = corrections
        self._report = report
        self._crs = crs and crs_name(crs)
        self.readings = self._readings(files, given)
        self._inventory = Inventory()
        self._plane: Plane | None = None
        self._valves: Assembly | Overlay | None = None
        self._too_far: list[Feature] = []
        self._tolerance_m = DEFAULT_TOLERANCE_M if mapping.tolerance_m is None else mapping.tolerance_m

    def _readings(self, files: Sequence[InputFile], given: dict[str, list[InputFile]]) -> list[Reading]:
        roles_of: dict[InputFile, list[str]] = {file: [] for file in files}
        for role, listed in given.items():
            for file in listed:
                roles_of.setdefault(file, []).append(role)
        layers: list[Layer] = []
        offered_as: list[str | None] = []
        for file, given_roles in roles_of.items():
            inside = self._layers_in(file)
            for layer in inside:
                roles = given_roles
                if len(inside) > 1:
                    roles = [role for role in roles if role == likely_role(layer)]
                layers.append(layer)
                # Of a file that was given for one role, the layers of other roles are not wanted.
                is_unwanted = not roles and file not in files and layer.name not in self.mapping.layers
                offered_as.append(IGNORED if is_unwanted else next(iter(roles), None))
        for layer, key in zip(layers, layer_keys(layers), strict=True):
            state_role(self.mapping, key, self._corrections.of(layer.place))
        castings = []
        for casting in cast(layers, offered_as, self.mapping):
            further = mapped_roles(casting.layer, self.mapping)[1:] if casting.key not in self.mapping.layers else []
            castings += [casting, *(replace(casting, role=role) for role in further)]
        return [reading_of(casting, self._rules(casting)) for casting in castings]

    def _rules(self, casting: Casting) -> LayerMapping:
        rules = self.mapping.rules_for(casting.key, casting.role)
        correction = self._corrections.of(casting.layer.place)
        return corrected_rules(rules, casting.role, correction, list(casting.layer.attributes))

    def _layers_in(self, file: InputFile) -> list[Layer]:
        """Return the layers of a GIS file, or a table as one layer: of points, or of sources that name their nodes."""
        if file.format == Format.LAYERS:
            return file.layers(self._report)
        if "point" in placing_fields(file):
            return [read_point_table(file, self._report)]
        known = FIELDS["sources"]
        rows = read_table(
            file,
            {"id": ("id", "sourceid", "facilityid", "assetid", "name"), **{f: known[f] for f in known if f != "id"}},
            self._report,
            complete=lambda fields: bool(fields & {"node", "pipe"}),
            needs="a node, a pipe, or coordinates",
        ).rows
        columns = {field: [row.text(field) for row in rows] for field in rows[0].cells}
        numbers = [int(row.place.rpartition(" ")[2]) for row in rows]
        return [Layer(file.stem, file.name, np.full(len(rows), None), columns, None, numbers, "row")]

    def _of(self, *roles: str) -> list[Reading]:
        return [reading for reading in self.readings if reading.role in roles]

    def _take(self, readings: Sequence[Reading], crs: str | None, area: FloatArray | None) -> None:
        """Add the features of some layers to the inventory. Each must lie near the `area`, if there is one."""
        counts = Counter(reading.role for reading in self.readings)
        for reading in readings:
            layer = reading.layer
            points = shapely.get_coordinates(layer.shapes)
            try:
                if area is not None and len(points) and crs:
                    placed_over(points, layer.crs or crs, layer.place, _widened(area, crs), crs, "the pipes", margin=1)
            except InputError as error:
                was_given = reading.casting.is_stated and reading.casting.key not in self.mapping.layers
                if reading.role in _NEEDED or was_given:
                    raise
                self._report.add(Topic.ATTENTION, f"{error}. It is left out")
                continue
            report_reading(reading, self._report)
            prefix = f"{layer.name}-" if counts[reading.role] > 1 or reading.role == "assets" else ""
            self._inventory.add_layer(reading, crs, self._report, prefix=prefix)

    def _report_ignored(self) -> None:
        for reading in self._of(IGNORED):
            report_reading(reading, self._report)

    def network(self) -> WaterNetwork:
        """Return the network of the layers' pipes, as yet without valves, customers and hydrants."""
        inventory = self._inventory
        plane = self._take_all()
        links = take_links(inventory, plane)
        promote_carriers(inventory, plane, self._tolerance_m, self._report)
        self._note_side_lines()
        mains = Mains([*inventory.pipes, *links], plane)
        mains.join(inventory, self._tolerance_m, self.mapping.join_crossings)
        mains.attach_named_sources(inventory)
        mains.attach_strays(self.mapping.source_distance_m)
        spans = take_spans(inventory, mains)

        within_m = self.mapping.valve_tolerance_m
        if within_m is None:
            within_m = max(self._tolerance_m, 0.001)
        valves, devices = sort_out(inventory.valves, self._report)
        valve_spots, self._too_far = place(known_first(valves), mains, inventory, within_m)
        device_spots, lost_devices = place(devices, mains, inventory, within_m)
        pump_spots, lost_pumps = place(inventory.pumps, mains, inventory, max(within_m, _STATION_M))
        if lost := [device.id for device in (*lost_devices, *lost_pumps)]:
            self._report.add(Topic.ATTENTION, f"these one-way devices are near no pipe, and are left out: {some(lost)}")
        mains.open_loops()
        checks.check_lengths(mains, self._report)
        self._valves = Assembly(mains, valve_spots, [*device_spots, *pump_spots], spans, self._report)
        plane.report_to(self._report)
        return self._valves.network(inventory.dropped_lines, self._tolerance_m)

    def _take_all(self) -> Plane:
        """Fill the inventory, and return the plane of its pipes."""
        inventory = self._inventory
        if not self._of("pipes"):
            passed = [
                f"{r.layer.place} is not used, as {r.casting.reason}"
                for r in self.readings
                if r.layer.dimension == LINES
            ]
            raise InputError(
                "; ".join(["give one INP file, or a GIS layer of lines that holds the pipes", *passed[:3]])
            )
        first = self._of("pipes")[0].layer
        crs = first.known_crs()
        self._take(self._of("pipes"), crs, None)
        for pipe in inventory.pipes:
            if pipe.shape is None:
                pipe.note(self._report, Topic.DROPPED, "it has no geometry")
        inventory.pipes = [pipe for pipe in inventory.pipes if pipe.shape is not None]
        if not inventory.pipes:
            causes = [*self._report.messages(Topic.DROPPED), "all its lines are service lines or the like"]
            raise InputError(f"{first.place}: no pipe is left, as {causes[0]}")
        area = shapely.get_coordinates([pipe.shape for pipe in inventory.pipes])
        self._take([reading for reading in self.readings if reading.role not in ("pipes", IGNORED)], crs, area)
        self._report_ignored()
        own_layers = [r for r in self._of("valves", "pumps", "hydrants") if "id" in r.columns]
        inventory.finish({name for r in own_layers for name in r.layer.attributes[r.columns["id"]]})
        self._plane = Plane(area, crs)
        return self._plane

    def _note_side_lines(self) -> None:
        for line in self._inventory.side_lines:
            if line.kind == Kind.OTHER_LINE:
                line.note(self._report, Topic.DROPPED, f"{line.verdict.kind_cell}, which is no main")
        if count := sum(line.kind != Kind.OTHER_LINE for line in self._inventory.side_lines):
            what = f"{count:,} service and hydrant lines are no pipes of the network, and lead to their mains"
            self._report.add(Topic.ASSUMED, what)

    def over(self, model: WaterNetwork) -> WaterNetwork:
        """Return the model, in a CRS that the layers can be brought to, with the doubts that they cast on it."""
        self._report_ignored()
        if unused := [r.layer.place for r in self._of("pipes", "junctions", "sources", "tanks")]:
            self._report.add(Topic.IGNORED, f"the model has its own pipes and sources, so not those of {some(unused)}")
        readings = self._of(*_OVER_MODELS)
        if not readings:
            return model
        area = model.vertices()[0]
        if np.isnan(area).all():
            raise InputError("the model has no coordinates, so no layer can be laid over it")
        model = replace(model, crs=model.crs or self._crs_for_model(readings))
        crs = crs_name(model.crs) if model.crs else LOCAL_METRES
        self._take(readings, crs, area)
        # The layers' own pipes still show which valves are on service lines.
        for reading in self._of("pipes"):
            self._inventory.add_layer(reading, crs, Report())
        self._plane = Plane(area[~np.isnan(area[:, 0])], crs)
        given = (self.mapping.valve_tolerance_m, self.mapping.tolerance_m, MODEL_TOLERANCE_M)
        within_m = next(metres for metres in given if metres is not None)
        self._tolerance_m = max(self._tolerance_m, MODEL_TOLERANCE_M)
        self._valves = Overlay(model, self._plane, self._inventory, within_m, self._report)
        self._too_far = self._valves.too_far
        return self._valves.network()

    def _crs_for_model(self, readings: Sequence[Reading]) -> str | None:
        if crs := next((reading.layer.crs for reading in readings if reading.layer.crs), None):
            what = f"the model's coordinates are in {crs_label(crs)}, like its layers; --crs sets another"
            self._report.add(Topic.ASSUMED, what)
            return crs
        # Rows that name their pipes need no unit, as only their share of the way along is used.
        if all({"pipe", "node"} & reading.columns.keys() for reading in readings):
            return None
        raise InputError(f"neither the model nor {readings[0].layer.place} has a CRS; {HOW_TO_GIVE_A_CRS}")

    def with_customers(self, network: WaterNetwork) -> WaterNetwork:
        """Return the network with the layers' customers and hydrants."""
        inventory = self._inventory
        has_counts = any(line.row.text("customers") for line in inventory.side_lines)
        if self._plane is None or not (inventory.customers or inventory.hydrants or has_counts):
            return network
        connector = Connector(network, self._plane, inventory, self._tolerance_m, self.mapping.customer_distance_m)
        network = connector.with_customers(network, inventory.customers or connector.counted_on_lines(), self._report)
        return connector.with_hydrants(network, inventory.hydrants, self._report)

    def add_valves(self, network: WaterNetwork, layer: ValveLayer) -> None:
        """Put the layers' valves into those of the network."""
        if self._valves:
            self._valves.add_valves(layer)

    def check(self, network: WaterNetwork) -> None:
        """Report what is implausible about the finished network."""
        if self._valves:
            checks.check_valves(self._too_far, network, self._report)
        if isinstance(self._valves, Assembly):
            checks.check_supply(network, self._report)


def _widened(area: FloatArray, crs: str) -> FloatArray:
    """The corners of a box around the area, with room for what stands beside even the smallest network."""
    plane = Plane(area[~np.isnan(area[:, 0])], crs)
    corners = np.array([np.nanmin(area, axis=0), np.nanmax(area, axis=0)])
    in_plane = shapely.get_coordinates(plane.shapes(shapely.points(corners)))
    return plane.back(in_plane + np.array([[-100.0], [100.0]]))
