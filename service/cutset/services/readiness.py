"""Which analyses a network can run, and what it lacks for the others.

Each requirement asks the same functions as the run does, on the same tables, so that the two agree.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from enum import EnumType, StrEnum
from typing import Any, get_args

import numpy as np

from cutset.analyses.catalogue import ANALYSES
from cutset.analyses.declaration import Analysis
from cutset.errors import NotFoundError, UnsuitableNetworkError
from cutset.graphs.reach import components
from cutset.store.database import Database
from cutset.store.networks import WATER, NetworkInfo, find_network, read_network
from cutset.store.roads import read_roads
from cutset.water.breaks import history
from cutset.water.isolation import supply
from cutset.water.isolation.segments import Segmentation, source_nodes
from cutset.water.planning.analyses.rationing_zones import RationingOptions
from cutset.water.planning.rationing import Rationing
from cutset.water.supply.simulable import check_simulable
from cutset.water.supply.stand_ins import lacks_hydraulics, with_stand_ins
from cutset_loaders.errors import InputError
from cutset_loaders.network import WaterNetwork
from cutset_loaders.roads.network import RoadNetwork

_HYDRAULIC_READS = ("diameter_mm", "roughness", "elevation_m", "max_level_m", "curve", "power_kw")
_WATER_READS = (*supply.PROPERTIES_READ, *history.PROPERTIES_READ, *_HYDRAULIC_READS, "x", "breaks_per_km_year")
_ROAD_READS = ("x", "susceptibility", "traffic_count", "is_connector", "is_centroid")


class MissingData(StrEnum):
    """Something that a network can be without."""

    HYDRAULIC_MODEL = "hydraulic_model"
    CONNECTIONS = "connections"
    VALVES = "valves"
    SOURCE = "source"
    DEMAND = "demand"
    BREAKS = "breaks"
    COORDINATES = "coordinates"
    CRS = "crs"
    PLACES = "places"
    TRIPS = "trips"
    SUSCEPTIBILITY = "susceptibility"


@dataclass(frozen=True)
class Lack:
    """One thing that a network lacks for an analysis."""

    data: MissingData
    message: str
    stops_run: bool = True
    """False if the analysis would run, but have nothing to say."""


@dataclass(frozen=True)
class Readiness:
    """Whether one analysis suits a network."""

    analysis: str
    lacks: list[Lack]
    parameters: dict[str, Any] = field(default_factory=dict)
    """The options that it needs on this network, in place of their defaults."""
    idle_parameters: list[str] = field(default_factory=list)
    """For an analysis of both kinds of network, the options that play no part on this one."""

    @property
    def can_run(self) -> bool:
        """Return whether nothing about the network makes the run fail."""
        return not any(lack.stops_run for lack in self.lacks)


def _lacking(is_lacking: Any, data: MissingData, message: str, *, stops_run: bool = True) -> list[Lack]:
    return [Lack(data, message, stops_run)] if is_lacking else []


def _coordinates(network: WaterNetwork | RoadNetwork) -> list[Lack]:
    has_no_line = network.nodes["x"].isna().to_numpy()[network.ends].any(axis=1).all()
    return _lacking(has_no_line, MissingData.COORDINATES, "The network has no coordinates.")


def _model(network: WaterNetwork) -> list[Lack]:
    try:
        check_simulable(network)
    except UnsuitableNetworkError as error:
        message = "The network has no hydraulic model, with the levels, roughness and demands of an EPANET file."
        if not lacks_hydraulics(network):
            message = f"The hydraulic model is incomplete: {error}."
        return [Lack(MissingData.HYDRAULIC_MODEL, message)]
    return []


def _valves(network: WaterNetwork, *, stops_run: bool = False) -> list[Lack]:
    message = "The network has no isolation valves, so any repair would drain all of it."
    return _lacking(network.valves.empty, MissingData.VALVES, message, stops_run=stops_run)


def _source(network: WaterNetwork) -> list[Lack]:
    message = "The network has no source, such as a reservoir, a well or a tank."
    return _lacking(not source_nodes(network).any(), MissingData.SOURCE, message)


def _demand(network: WaterNetwork) -> list[Lack]:
    return _lacking(not network.demand_lps.any(), MissingData.DEMAND, "No junction has a demand.")


def _supply_paths(network: WaterNetwork) -> list[Lack]:
    """Return what keeps the paths from the sources to the demands from being weighed."""
    is_bare = lacks_hydraulics(network)
    filled = with_stand_ins(network) if is_bare else network
    if lacks := _demand(filled) + _source(filled):
        return lacks
    sources = source_nodes(filled, tanks_are_sources=False)
    if not (is_bare and sources.any()):
        sources = source_nodes(filled)
    part = components(len(filled.nodes), *filled.ends[~filled.permanently_closed].T)
    if not np.isin(part[filled.demand_lps > 0], part[sources]).any():
        return [Lack(MissingData.SOURCE, "No source is connected to any demand.")]
    return [] if is_bare else _model(network)


def _breaks(network: WaterNetwork) -> list[Lack]:
    record = history.History.of(network, default_laid=0)
    if not record.break_dates:
        return [Lack(MissingData.BREAKS, "The network has no history of main breaks.")]
    with suppress(UnsuitableNetworkError):
        window = record.window(date.today().year)
        if record.breaks(window.first, window.last).any():
            return []
    return [Lack(MissingData.BREAKS, "The history has no break of today's pipes from before this year.")]


def _zones(network: WaterNetwork) -> list[Lack]:
    if lacks := _source(network) + _demand(network) + _valves(network, stops_run=True):
        return lacks
    segments = Segmentation.stored(network)
    try:
        # A target that does not fit is a matter of the options, and its error names one that does.
        with suppress(InputError):
            Rationing(segments).check_target(RationingOptions().target(segments))
    except UnsuitableNetworkError:
        return [Lack(MissingData.VALVES, "The valves cannot shut enough demand apart from the trunk mains.")]
    return []


def _crs(network: RoadNetwork) -> list[Lack]:
    message = "The network has no coordinate system, so nothing can be laid over it."
    return _coordinates(network) or _lacking(network.crs is None, MissingData.CRS, message)


def _places(network: RoadNetwork) -> list[Lack]:
    return _lacking(network.places.empty, MissingData.PLACES, "The network has no towns or zones.")


def _populations(network: RoadNetwork) -> list[Lack]:
    message = "Fewer than two of the network's places have a population."
    return _lacking((network.places["population"] > 0).sum() < 2, MissingData.PLACES, message)


def _trips(network: RoadNetwork) -> list[Lack]:
    return _lacking(network.trips.empty, MissingData.TRIPS, "The network has no trips between its places.")


def _flows(network: RoadNetwork) -> list[Lack]:
    return _trips(network) if network.links["traffic_count"].isna().all() else []


def _susceptibility(network: RoadNetwork) -> list[Lack]:
    is_prone = network.links["susceptibility"][network.can_fail] > 0
    return _lacking(not is_prone.any(), MissingData.SUSCEPTIBILITY, "No road is known to be prone to landslides.")


_Requirement = Callable[[Any], list[Lack]]
_REQUIREMENTS: dict[str, tuple[_Requirement, ...]] = {
    "segments": (_valves,),
    "hydraulics": (_model,),
    "segment-shortfall": (_model, _valves),
    "pipe-closure": (_model,),
    "fire-flow": (_model,),
    "break-forecast": (_breaks,),
    "valve-connectivity": (_valves,),
    "valve-criticality": (_model, _valves),
    "weighted-betweenness": (_supply_paths,),
    "attack": (_supply_paths,),
    "sensor-placement": (_model,),
    "rationing-zones": (_zones,),
    "earthquake": (_model, _demand),
    "exposure": (_coordinates,),
    "landslide-susceptibility": (_crs,),
    "trips": (_crs, _places),
    "gravity-trips": (_populations,),
    "road-vulnerability": (_flows,),
    "road-reinforcement": (_flows, _susceptibility),
    "traffic-assignment": (_trips,),
}
"""What each analysis asks of a network, beside what the analyses that it needs ask."""


def _requirements(analysis: Analysis[Any]) -> list[_Requirement]:
    inherited = [requirement for need in analysis.needs for requirement in _requirements(need)]
    return [*_REQUIREMENTS.get(analysis.name, ()), *inherited]


def _needed_options(name: str, network: Any) -> dict[str, Any]:
    if name == "rationing-zones" and _model(network):
        return {"hydraulic_check": False}
    if name == "gravity-trips" and len(network.trips) and not network.trips_are_modelled:
        return {"replace_trips": True}
    return {}


def _idle_options(analysis: Analysis[Any], network: WaterNetwork | RoadNetwork) -> list[str]:
    """Return the options that stay idle however any switch or choice is set."""
    if len(analysis.kinds) == 1:
        return []
    defaults = analysis.parameters()
    idle = set(defaults.idle(network))
    for name, option in analysis.parameters.model_fields.items():
        kind = next(iter(get_args(option.annotation)), option.annotation)
        values = [not option.default] if kind is bool else []
        if isinstance(kind, EnumType) and option.default != ():
            values = list(kind)
        for value in values:
            idle &= defaults.model_copy(update={name: value}).idle(network).keys()
    return sorted(idle)


def _connections(network: WaterNetwork | RoadNetwork) -> list[Lack]:
    """Return a lack if no two pipes meet, as in a plain list of mains."""
    are_apart = isinstance(network, WaterNetwork) and 1 < len(network.links) == len(np.unique(network.ends)) / 2
    message = "The files do not say how the pipes connect."
    return _lacking(are_apart, MissingData.CONNECTIONS, message, stops_run=False)


def readiness(db: Database, info: NetworkInfo) -> list[Readiness]:
    """Return the readiness of every analysis for this kind of network, in the order of the catalogue."""
    network: WaterNetwork | RoadNetwork
    if info.kind == WATER:
        network = read_network(db, info.scope, only=_WATER_READS)
    else:
        network = read_roads(db, info.scope, only=_ROAD_READS)
    analyses = [analysis for analysis in ANALYSES if info.kind in analysis.kinds]
    asked = {requirement for analysis in analyses for requirement in _requirements(analysis)}
    found = {requirement: requirement(network) for requirement in asked}
    if found.get(_breaks) and info.fork_of:
        # A fork learns from the network that it came from.
        with suppress(NotFoundError, UnsuitableNetworkError):
            original = find_network(db, info.fork_of).require(WATER)
            found[_breaks] = _breaks(read_network(db, original.scope, only=history.PROPERTIES_READ))
    unconnected = _connections(network)

    answers = []
    for analysis in analyses:
        lacks = [lack for requirement in _requirements(analysis) for lack in found[requirement]]
        if analysis.name != "break-forecast":
            lacks = unconnected + lacks
        needed = _needed_options(analysis.name, network)
        answers.append(Readiness(analysis.name, list(dict.fromkeys(lacks)), needed, _idle_options(analysis, network)))
    return answers
