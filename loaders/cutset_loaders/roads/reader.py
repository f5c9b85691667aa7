"""A road network from its files."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from cutset_loaders.errors import InputError, some
from cutset_loaders.files.archives import Files
from cutset_loaders.files.formats import Format
from cutset_loaders.files.input_file import AnyFile, InputFile, identified
from cutset_loaders.gis.crs import crs_name
from cutset_loaders.gis.formats import has_points
from cutset_loaders.report import NO_CRS, Report, Topic
from cutset_loaders.roads import headings
from cutset_loaders.roads.coordinates import add_coordinates
from cutset_loaders.roads.draft import finished
from cutset_loaders.roads.driving import DrivingRule
from cutset_loaders.roads.evidence import road_evidence
from cutset_loaders.roads.graphml import read_graphml
from cutset_loaders.roads.lines import draft_of_lines, names_its_nodes
from cutset_loaders.roads.links import draft_of_table
from cutset_loaders.roads.network import RoadNetwork
from cutset_loaders.roads.osm import read_osm_files
from cutset_loaders.roads.places import Places, read_trips, trip_ends
from cutset_loaders.roads.reach import Reach, trips_without_path
from cutset_loaders.roads.sorting import FoundLayer, RoadFiles, TableFile, best, only
from cutset_loaders.roads.ways import Draft
from cutset_loaders.tables.reader import match_headings
from cutset_loaders.tables.units import METRES, SECONDS
from cutset_loaders.vocabulary.roads import LINK_NAMES, OTHER_ZONE_NAMES, PLACE_NAMES, says

DEFAULT_TOLERANCE_M = 0.5


@dataclass
class RoadOptions:
    """How the files are read."""

    crs: str | None = None
    length_unit: str | None = None
    time_unit: str | None = None
    road_classes: Collection[str] | None = None
    tolerance_m: float | None = None
    join_crossings: bool = False

    def __post_init__(self) -> None:
        if self.length_unit is not None and self.length_unit not in METRES:
            raise InputError(f"the length unit must be one of m, km, ft and mi, not {self.length_unit!r}")
        if self.time_unit is not None and self.time_unit not in SECONDS:
            raise InputError(f"the time unit must be one of s, min and h, not {self.time_unit!r}")
        self.crs = self.crs and crs_name(self.crs)


def read_road_network(
    files: Sequence[AnyFile],
    *,
    places: Sequence[AnyFile] = (),
    routes: Sequence[AnyFile] = (),
    od: Sequence[AnyFile] = (),
    crs: str | None = None,
    encoding: str | None = None,
    length_unit: str | None = None,
    road_classes: Collection[str] | None = None,
    tolerance_m: float | None = None,
    join_crossings: bool = False,
    time_unit: str | None = None,
) -> tuple[RoadNetwork, Report]:
    """Return the network of these files, which are told apart by their extensions and headings, and its report."""
    options = RoadOptions(crs, length_unit, time_unit, road_classes, tolerance_m, join_crossings)
    report = Report()
    if isinstance(files, Files):
        Files(files).report_strays(report)
    found = RoadFiles(identified(files, crs=crs, encoding=encoding), report)
    by_role = {"places": places, "routes": routes, "od": od}
    given = {role: identified(listed, encoding=encoding) for role, listed in by_role.items()}
    return network_of(found, options, report, **given), report


def network_of(
    found: RoadFiles,
    options: RoadOptions,
    report: Report,
    *,
    places: Sequence[InputFile] = (),
    routes: Sequence[InputFile] = (),
    od: Sequence[InputFile] = (),
) -> RoadNetwork:
    """Return the network of the sorted files, and of those that were given in a role."""
    for file in od:
        if file.format == Format.TNTP:
            found.add(file)
    draft = _draft(found, options, report)
    add_coordinates(draft, found, report, options.crs)
    roads = finished(draft, report, options.length_unit, options.time_unit)
    if draft.crs is None and draft.points:
        report.add(Topic.ASSUMED, NO_CRS)

    collected = Places(roads, draft.zones, report, draft)
    _add_found_places(collected, found, roads, draft, has_others=bool(places))
    for file in places:
        collected.read(file)
    for file in (*(table.file for table in found.tables["routes"]), *routes):
        collected.read_routes(file)
    for tntp in found.tntp["trips"]:
        collected.add_trips(tntp.trips(report))
    for file in (*(table.file for table in found.tables["od"]), *od):
        if file.format != Format.TNTP:
            ends = trip_ends(file) if draft.zone_members else None
            collected.add_trips(read_trips(file, report), ends)
    network = collected.finish()
    found.account_for_sheets()
    _report_parts(network, report)
    return network


def _draft(found: RoadFiles, options: RoadOptions, report: Report) -> Draft:
    """Return the draft of the one file of roads, and account for the others that could be it."""
    rule = DrivingRule(options.road_classes)
    links = found.likeliest("links")
    source = _source(found, links)
    is_joined_by_place = False
    if source == "tntp":
        draft = _draft_of_tntp(found, report)
        rule.survey((), is_osm=False)
    elif source == "table":
        draft = _draft_of_links(found, links[0], options, rule, report)
    elif source == "graphml":
        draft = read_graphml(found.graphml[0], report, options.crs, rule)
    elif source == "osm":
        draft = read_osm_files(found.osm, report, rule)
    else:
        layer = _take_road_layer(found).layer
        is_joined_by_place = not names_its_nodes(layer)
        tolerance_m = DEFAULT_TOLERANCE_M if options.tolerance_m is None else options.tolerance_m
        draft = draft_of_lines(layer, report, tolerance_m, options.join_crossings, rule)
    if not draft.ways and rule.left_out:
        raise InputError(
            f"{draft.file} has no roads for cars, only {rule.left_out}; --road-classes keeps other classes"
        )
    about_classes = Report()
    rule.report_to(about_classes, draft.file)
    report.findings[:0] = about_classes.findings
    if not is_joined_by_place:
        if options.tolerance_m is not None:
            report.add(Topic.IGNORED, f"--tolerance-m has no effect, as the roads of {draft.file} name their nodes")
        if options.join_crossings:
            report.add(Topic.IGNORED, f"--join-crossings has no effect, as the roads of {draft.file} name their nodes")
    unread = [table.file.name for role in ("geometry", "config") for table in found.tables[role] if source != "table"]
    unread += [file.name for file in found.tntp["flow"] if source != "tntp"]
    for name in unread:
        found.ignore(name, f"of no use for the roads of {draft.file}")
    return draft


def _source(found: RoadFiles, links: list[TableFile]) -> str:
    """Return the format that the roads are read from. In a folder, a model comes before the map it was made from."""
    formats = {
        "tntp": [file.name for file in found.tntp["net"]],
        "table": [table.file.name for table in links],
        "graphml": [path.name for path in found.graphml],
        "osm": [path.name for path in found.osm],
    }
    # Many a table has a `from` and a `to`.
    is_unsure = bool(links) and not any(table.file.is_named or says(table.file.stem, LINK_NAMES) for table in links)
    if is_unsure and (found.graphml or found.osm or any(road_evidence(entry.layer) > 0 for entry in found.lines)):
        for name in formats.pop("table"):
            found.ignore(name, "it has `from` and `to`, but is not named as a table of links")
    present = [name for name, files in formats.items() if files]
    if not present:
        return "layer"
    named = [name for name in present if not found.named.isdisjoint(formats[name])]
    chosen = named or present[:1]
    # Neighbouring extracts of OpenStreetMap fit together.
    if chosen != ["osm"]:
        only([file for name in chosen for file in formats[name]])
    (source,) = chosen
    for other in (file for name in present if name != source for file in formats[name]):
        found.ignore(other, f"the roads are those of {some(formats[source])}; name a file to choose it")
    return source


def _take_road_layer(found: RoadFiles) -> FoundLayer:
    """Remove the layer of roads from the layers of lines, and return it."""
    chosen = best(found.lines, lambda entry: (entry.is_named, min(road_evidence(entry.layer), 1)))
    only([entry.layer.place for entry in chosen])
    (roads,) = chosen
    for entry in found.lines:
        if entry is not roads:
            found.ignore(entry.layer.place, f"nothing shows that its lines are roads, unlike {roads.layer.place}")
    found.lines = []
    found.layer_roles[roads.layer.place] = "links"
    return roads


def _draft_of_tntp(found: RoadFiles, report: Report) -> Draft:
    draft = found.tntp["net"][0].draft(report)
    if flows := {ends: volume for file in found.tntp["flow"] for ends, volume in file.flows().items()}:
        for way in draft.ways:
            way.traffic_count = flows.pop((way.from_node, way.to_node), None)
    if flows:
        report.add(Topic.MISFIT, f"flows on links that {draft.file} does not have: {some(map('-'.join, flows))}")
    return draft


def _draft_of_links(
    found: RoadFiles, links: TableFile, options: RoadOptions, rule: DrivingRule, report: Report
) -> Draft:
    config = next((found.read(table).rows[0] for table in found.tables["config"]), None)
    shapes = {row.text("geometry_id"): row for table in found.tables["geometry"] for row in found.read(table).rows}
    draft = draft_of_table(links.file.name, found.read(links), shapes, config, report, rule)
    if stated := config and config.text("crs"):
        draft.crs = options.crs or crs_name(f"EPSG:{stated}" if stated.isdecimal() else stated)
    return draft


def _add_found_places(places: Places, found: RoadFiles, roads: RoadNetwork, draft: Draft, *, has_others: bool) -> None:
    """Add the tables and layers of places among the files. One that merely lay in a folder must show what it is."""
    for table in found.tables["places"]:
        if table.file.is_named or _names_places(table, found, {*roads.nodes["id"], *draft.zones, *draft.zone_members}):
            places.read(table.file)
        else:
            found.ignore(table.file.name, "it has weights, but names no intersection and gives no coordinates")
    for entry in found.other_layers:
        layer = entry.layer
        has_name = says(layer.name, PLACE_NAMES) and not says(layer.name, OTHER_ZONE_NAMES)
        found.layer_roles[layer.place] = "places"
        if entry.is_named:
            places.add_layer(layer)
        elif not has_others and (has_name or "population" in layer.matched(headings.PLACES)):
            places.try_layer(layer)
        else:
            found.ignore(layer.place, "it holds no roads or nodes; if these are the places, give it with --places")


def _names_places(table: TableFile, found: RoadFiles, known: set[str]) -> bool:
    fields = set(match_headings(table.header, headings.PLACES))
    if "node" in fields or has_points(fields):
        return True
    return any(not known.isdisjoint((row.text("id"), row.text("name"))) for row in found.read(table, Report()).rows)


def _report_parts(network: RoadNetwork, report: Report) -> None:
    reach = Reach(network)
    apart = ~reach.is_in_largest_part
    if apart.any():
        nodes = some(network.nodes["id"][apart], 5)
        report.add(Topic.ISLAND, f"{apart.sum():,} intersections have no road to the largest part: {nodes}")
    if apart.mean() > 0.5:
        report.add(
            Topic.ATTENTION,
            f"the roads fall into {reach.part.max() + 1:,} separate parts, so many detours are missed. If GIS lines "
            "should meet, try --tolerance-m or --join-crossings",
        )
    if stranded := network.places["id"][apart[network.place_node]].tolist():
        report.add(Topic.ISLAND, f"places outside the largest part: {some(stranded)}")
    if trapped := network.places["id"][~reach.is_served[network.place_node]].tolist():
        report.add(Topic.ISLAND, f"places that one-way roads let traffic only leave or only reach: {some(trapped)}")
    if sentence := trips_without_path(network, reach):
        report.add(Topic.ATTENTION, sentence)
