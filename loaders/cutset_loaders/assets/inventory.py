"""A list of mains that does not say how they connect. It is enough to forecast their breaks."""

from typing import Any

from cutset_loaders import vocabulary
from cutset_loaders.columns import frame
from cutset_loaders.files.formats import Format
from cutset_loaders.files.input_file import InputFile
from cutset_loaders.gis.formats import POINT_HEADINGS, has_points
from cutset_loaders.mains.diameters import likely_unit
from cutset_loaders.model import Model
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report, Topic
from cutset_loaders.schema import JUNCTION, LINK_COLUMNS, NODE_COLUMNS, PIPE, VALVE_COLUMNS
from cutset_loaders.tables import headings, units
from cutset_loaders.tables.reader import Headings, match_headings, read_table

_HEADINGS: Headings = {
    **headings.PIPES,
    "link": (*headings.PIPES["link"], "facilityid", "assetid"),
    "length": (*vocabulary.layer_headings("length"), "shapelength", "shapeleng", "shapestlength"),
    "diameter": vocabulary.layer_headings("diameter"),
}
_NEEDED = {"link", "length"}


def is_inventory(file: InputFile) -> bool:
    """Return whether a file is a table of pipes with their lengths, and without coordinates."""
    if file.format != Format.TABLE:
        return False
    found = [set(match_headings(row, {**_HEADINGS, **POINT_HEADINGS})) for row in file.first_rows]
    return any(fields >= _NEEDED for fields in found) and not any(map(has_points, found))


def read_inventory(file: InputFile, report: Report) -> WaterNetwork:
    """Return a network in which each pipe of the table stands alone, between two nodes of its own."""
    needs = "a pipe column and a length column"
    table = read_table(
        file, _HEADINGS, report, complete=_NEEDED.issubset, needs=needs, holds="pipes", best_of=_HEADINGS
    )
    size_unit = likely_unit(row.text("diameter") for row in table.rows) or "mm"
    first_place: dict[str, str] = {}
    links: list[dict[str, Any]] = []
    for row in table.rows:
        name = row.text("link")
        if not name:
            raise row.error("the pipe has no id")
        if first_place.setdefault(name, row.place) != row.place:
            raise row.error(f"pipe {name!r} is also in {first_place[name]}; keep one row")
        links.append(
            {
                "id": name,
                "kind": PIPE,
                "from_node": f"{name}/start",
                "to_node": f"{name}/end",
                "status": "open",
                "length_m": row.measure("length", units.METRES) or 0.0,
                "diameter_mm": row.measure("diameter", units.MILLIMETRES, units.MILLIMETRES[size_unit]) or None,
                "material": row.given("material"),
                "install_year": row.year("install_year"),
                "breaks_per_km_year": row.measure("breaks_per_km_year", units.PER_KM_YEAR),
                "ordinal": len(links),
            }
        )
    ends = [link[end] for link in links for end in ("from_node", "to_node")]
    nodes = [{"id": name, "kind": JUNCTION, "demand_lps": 0.0, "ordinal": at} for at, name in enumerate(ends)]
    report.add(
        Topic.ATTENTION,
        f"{file.name} does not say how its pipes connect, so this network can forecast breaks but gives no shut-offs",
    )
    report.add(Topic.ASSUMED, f"{file.name}: without a unit, lengths are in m and diameters in {size_unit}")
    return WaterNetwork(frame(nodes, NODE_COLUMNS), frame(links, LINK_COLUMNS), frame([], VALVE_COLUMNS), Model())
