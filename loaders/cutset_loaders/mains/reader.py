"""A water network from GIS layers, or GIS valves and customers on a model."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from cutset_loaders.errors import InputError, some
from cutset_loaders.gis.crs import crs_name
from cutset_loaders.gis.formats import has_only_coordinates, is_layer_file
from cutset_loaders.gis.layers import Layer, read_layers, read_point_table
from cutset_loaders.gis.overlap import placed_over
from cutset_loaders.mains import headings
from cutset_loaders.mains.assembly import Assembly
from cutset_loaders.mains.features import Feature, features_of, roles_of
from cutset_loaders.mains.joining import Mains
from cutset_loaders.mains.mapping import Mapping
from cutset_loaders.mains.overlay import Overlay
from cutset_loaders.mains.plane import Plane
from cutset_loaders.network import FloatArray, WaterNetwork
from cutset_loaders.report import Report, Topic
from cutset_loaders.tables.reader import read_table
from cutset_loaders.valves import ValveLayer

DEFAULT_TOLERANCE_M = 1.0
MODEL_TOLERANCE_M = 10.0
"""A model's pipes are drawn less exactly than a GIS's."""


class Survey:
    """A utility's layers, each with its role."""

    def __init__(
        self,
        files: Sequence[Path],
        given: dict[str, list[Path]],
        mapping: Mapping,
        report: Report,
        crs: str | None,
        encoding: str | None,
    ) -> None:
        """`given` holds the files whose role is known."""
        self._mapping, self._report, self._crs, self._encoding = mapping, report, crs and crs_name(crs), encoding
        self.layers = roles_of([layer for path in files for layer in self._read(path)], mapping, report)
        for role, paths in given.items():
            for path in paths:
                layers = self._read(path)
                self.layers[role] += layers if len(layers) == 1 else roles_of(layers, mapping, Report())[role]
        self._assembly: Assembly | None = None
        self._area: FloatArray = np.zeros((0, 2))
        """Points of the network, once it is known."""

    def _read(self, path: Path) -> list[Layer]:
        if is_layer_file(path):
            return read_layers(path, self._report, crs=self._crs, encoding=self._encoding)
        if has_only_coordinates(path, self._encoding):
            return [read_point_table(path, self._report, encoding=self._encoding)]
        known, needs = headings.FIELDS["sources"], "a node, a pipe, or coordinates"
        rows = read_table(
            path,
            known,
            self._report,
            complete=lambda fields: bool(fields & {"node", "pipe"}),
            needs=needs,
            encoding=self._encoding,
        ).rows
        columns = {field: [row.text(field) for row in rows] for field in rows[0].cells}
        numbers = [int(row.place.rpartition(" ")[2]) for row in rows]
        return [Layer(path.stem, path.name, np.full(len(rows), None), columns, None, numbers, "row")]

    def _features(self, role: str, crs: str) -> list[Feature]:
        for layer in self.layers[role]:
            if len(points := shapely.get_coordinates(layer.shapes)) and not np.isnan(self._area).all():
                placed_over(points, layer.crs or crs, layer.place, self._area, crs, "the pipes", margin=1)
        return features_of(self.layers[role], role, self._mapping, crs, self._report)

    def network(self) -> WaterNetwork:
        """From the pipes, as yet without valves."""
        if not self.layers["pipes"]:
            raise InputError("give one INP file, or a GIS layer of lines that holds the pipes")
        first, mapping = self.layers["pipes"][0], self._mapping
        if (crs := first.crs) is None:
            raise InputError(
                f"{first.place} has no CRS, so metres mean nothing in it; is its .prj missing? Or give --crs"
            )
        if not (pipes := [pipe for pipe in self._features("pipes", crs) if pipe.shape is not None]):
            raise InputError(f"{first.place}: no pipe is left, as {self._report.messages(Topic.DROPPED)[0]}")
        tolerance_m = DEFAULT_TOLERANCE_M if mapping.tolerance_m is None else mapping.tolerance_m
        self._area = shapely.get_coordinates([pipe.shape for pipe in pipes])
        mains = Mains(pipes, Plane(self._area, crs))
        points = {role: self._features(role, crs) for role in ("junctions", "sources", "tanks")}
        mains.join(points, tolerance_m, mapping.join_crossings)
        mains.attach_sources(points, mapping.source_distance_m)
        pumps = mains.pump_ends(self._features("pumps", crs))
        valve_tolerance_m = max(tolerance_m, 0.001) if mapping.valve_tolerance_m is None else mapping.valve_tolerance_m
        valves = mains.place_valves(self._features("valves", crs), valve_tolerance_m)
        mains.open_loops()
        mains.plane.report_to(self._report)
        self._assembly = Assembly(mains, valves, pumps, self._report)
        return self._assembly.network()

    def over(self, model: WaterNetwork) -> WaterNetwork:
        """The model, in a CRS that the layers can be brought to."""
        if unused := [
            x.place for role, layers in self.layers.items() for x in layers if role not in ("valves", "customers")
        ]:
            self._report.add(Topic.IGNORED, f"the model has its own pipes and sources, so not those of {some(unused)}")
        layers = self.layers["valves"] + self.layers["customers"]
        self._area = model.vertices()[0]
        if model.crs or not layers:
            return model
        if (crs := next((layer.crs for layer in layers if layer.crs), None)) is None:
            raise InputError(f"neither the model nor {layers[0].place} has a CRS; give --crs, such as EPSG:32616")
        self._report.add(
            Topic.ASSUMED, f"the model's coordinates are in {crs[:40]}, like its layers; --crs sets another"
        )
        return replace(model, crs=crs)

    def with_customers(self, network: WaterNetwork) -> WaterNetwork:
        if not (customers := self._features("customers", network.crs or "")):
            return network
        return Overlay(network, self._report).with_customers(customers, self._mapping.customer_distance_m)

    def add_valves(self, network: WaterNetwork, layer: ValveLayer) -> None:
        if self._assembly:
            self._assembly.add_valves(layer)
        elif valves := self._features("valves", network.crs or ""):
            given = (self._mapping.valve_tolerance_m, self._mapping.tolerance_m, MODEL_TOLERANCE_M)
            Overlay(network, self._report).add_valves(layer, valves, next(m for m in given if m is not None))
