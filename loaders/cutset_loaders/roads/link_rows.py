"""The rows of a table or a layer of links as ways: which are roads, which way they run, and how fast."""

import re
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from cutset_loaders.errors import InputError, some
from cutset_loaders.report import Report, Topic
from cutset_loaders.roads.driving import DrivingRule, is_connector_class, standard_class
from cutset_loaders.roads.shapes import line_of_wkt
from cutset_loaders.roads.tags import is_one_way_by_nature, lanes_each_way, speed_kmh, structure_of
from cutset_loaders.roads.ways import Way
from cutset_loaders.tables.reader import YES_NO, Row, Table
from cutset_loaders.tables.units import KMH, METRES, SECONDS
from cutset_loaders.vocabulary import roads as vocabulary
from cutset_loaders.vocabulary import yes_or_no
from cutset_loaders.vocabulary.matching import folded
from cutset_loaders.vocabulary.roads import says

_NUMBERED_DIRECTIONS = {"0": 0, "1": 1, "-1": -1}
_LETTER_DIRECTIONS = {"b": 0, "f": 1, "t": -1}
"""Geofabrik's shapefiles, in which F is not false."""
_TAG_FIELDS = (*vocabulary.ACCESS_TAGS, "allowed_uses", "status", "junction")
_OTHER_TAG = re.compile(r'"(\w+)"=>"((?:[^"\\]|\\.)*)"')
_OTHER_TAG_FIELDS = {
    "oneway": "one_way",
    "maxspeed": "speed",
    "ref": "route",
    "lanes": "lanes",
    "route": "osm_route",
    "layer": "level",
    **{name: name for name in ("bridge", "tunnel", "junction", "ferry", "area", *vocabulary.ACCESS_TAGS)},
}
_DIRECTION_NAMES = {1: "along the line", -1: "against the line", 0: "both ways", None: "not understood"}
_AROUND_AMOUNT = re.compile(r"(?i)^[$€£¥]\s*|\s*([$€£¥]|vph|(veh|pcu|pce)/hr?)$")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+")
_MOST_STATES = 20
_LIMITS_IN_MPH = {"25", "35", "45", "55", "65"}
_LIMITS_IN_KMH = {"90", "100", "110", "120", "130"}


class LinkRows:
    """Reads the rows of one table, by what its columns show as a whole."""

    def __init__(self, file: str, table: Table, rule: DrivingRule, report: Report, speed_unit: str = "") -> None:
        """`speed_unit` is that of speeds whose heading names none."""
        self._file = file
        self._rule = rule
        self._report = report
        self._speed_unit = speed_unit
        self.rows = [_with_other_tags(row) for row in table.rows] if "other_tags" in table.fields else table.rows
        self._fields = table.fields.union(*(row.cells for row in self.rows if "other_tags" in table.fields))
        self._class_field = self._choose_class_field()
        self._direction_field = ""
        self._directions: Mapping[str, int] = {}
        self._choose_direction_field()
        self._closed_direction = self._find_closed_direction()
        self._has_mode_letters = self._are_mode_letters()
        self._unread_speeds: list[str] = []
        self._unread_amounts: dict[str, list[str]] = defaultdict(list)
        classes = (row.given(self._class_field) or "" for row in self.rows)
        rule.survey(classes, is_osm=self._class_field == "osm_class")

    @property
    def has_directions(self) -> bool:
        """Whether a column says which roads are one-way."""
        return bool(self._direction_field) or "directed" in self._fields

    @property
    def has_bare_speeds(self) -> bool:
        """Whether some road's time comes from a speed whose unit nothing states."""
        if "speed" not in self._fields or self.rows[0].unit("speed") or self._speed_unit in KMH:
            return False
        return any(map(_has_bare_speed_only, self.rows))

    @property
    def length_unit(self) -> str:
        """The unit in the heading of the lengths, which may be empty."""
        return self._heading_unit("length", METRES)

    @property
    def time_unit(self) -> str:
        """The unit in the heading of the times, which may be empty."""
        return self._heading_unit("time", SECONDS)

    def _heading_unit(self, field: str, units: Mapping[str, float]) -> str:
        first = self.rows[0]
        if (unit := first.unit(field)) and unit not in units:
            raise first.error(f"the heading gives {field} in {unit!r}, which is not one of {some(units)}")
        return unit

    def _values(self, field: str) -> set[str]:
        if field not in self._fields:
            return set()
        return {text for row in self.rows if (text := row.given(field))}

    def _choose_class_field(self) -> str:
        """Return the first column whose classes are mostly understood. A mere `type` counts only if they are."""
        filled = {field: values for field in ("osm_class", "class", "type") if (values := self._values(field))}
        if not vocabulary.STREET_SUFFIXES.isdisjoint(map(folded, filled.get("type", ()))):
            self._report.add(Topic.IGNORED, f"{self._file}: its types are the endings of street names, and no classes")
            del filled["type"]
        for field, values in filled.items():
            if 2 * sum(standard_class(value) is not None for value in values) >= len(values):
                return field
        if "type" in filled and any(standard_class(value) for value in filled["type"]) and len(filled) == 1:
            return "type"
        if "type" in filled:
            self._report.add(Topic.IGNORED, f"{self._file}: the types {some(sorted(filled['type']))} name no class")
        return next((field for field in ("class", "osm_class") if field in filled), "")

    def _choose_direction_field(self) -> None:
        if values := self._values("one_way"):
            self._direction_field = "one_way"
            self._directions = _directions(values, vocabulary.ONE_WAY_ANSWERS)
            return
        # A `direction` may as well be a point of the compass, so it counts only if every value is understood.
        values = self._values("direction")
        directions = _directions(values, {})
        if values and len(directions) == len(values):
            self._direction_field = "direction"
            self._directions = directions
        elif values:
            self._report.add(
                Topic.ATTENTION if any(directions.values()) else Topic.IGNORED,
                f"{self._file}: the directions {some(sorted(values))} are not understood, so no road is one-way by "
                "them; write 1 along the line, -1 against it and 0 for both",
            )

    def _find_closed_direction(self) -> str | None:
        """Return the value for no traffic either way. That is N in Esri's street data, where two-way is left empty."""
        spelled = {folded(value): value for value in self._directions}
        has_blanks = any(not row.given(self._direction_field) for row in self.rows)
        is_esri = bool(spelled.keys() & {"ft", "tf"}) and (has_blanks or "b" in spelled)
        return spelled.get("n") if is_esri else None

    def _are_mode_letters(self) -> bool:
        """Return whether the uses are AequilibraE's, with a letter for each mode and c for cars."""
        values = self._values("allowed_uses")
        are_letters = all(
            re.fullmatch("[A-Za-z]{1,8}", value) and folded(value) not in vocabulary.USES for value in values
        )
        return are_letters and any("c" in value for value in values)

    def _tags(self, row: Row) -> dict[str, str]:
        tags = {field: text for field in _TAG_FIELDS if field in row.cells and (text := row.given(field))}
        tags["highway"] = row.given(self._class_field) or ""
        if "other_tags" in row.cells:
            tags |= {"route": row.text("osm_route"), "ferry": row.text("ferry"), "area": row.text("area")}
        elif row.text("route") == "ferry":
            tags["route"] = "ferry"
        if "private" in row.cells and yes_or_no(row.text("private")):
            tags["access"] = "private"
        if self._has_mode_letters and (modes := tags.get("allowed_uses")):
            tags["allowed_uses"] = "car" if "c" in modes else "none"
        if self._closed_direction and row.text(self._direction_field) == self._closed_direction:
            tags["motorcar"] = "no"
        return tags

    def _direction(self, row: Row, tags: Mapping[str, str]) -> int:
        if (text := row.given(self._direction_field)) is None:
            return int(self._class_field == "osm_class" and self.has_directions and is_one_way_by_nature(tags))
        if text in self._directions:
            return self._directions[text]
        if row.code(self._direction_field) != text:
            coded = _directions({row.code(self._direction_field)}, vocabulary.ONE_WAY_ANSWERS)
            if coded:
                return coded[row.code(self._direction_field)]
        raise row.error(f"one_way {text!r} is not one of yes, no, 1, 0, -1, FT, TF, forward, backward and both")

    def _speed(self, row: Row, field: str) -> float | None:
        if field not in self._fields:
            return None
        default = KMH.get(self._speed_unit, 1)
        try:
            return row.measure(field, KMH, default)
        except InputError:
            is_wordy = any(letter.isalpha() or letter in ";|" for letter in row.text(field))
            if not is_wordy:
                raise
        # OpenStreetMap's speeds may be lists, or words such as `signals`.
        speed = speed_kmh(row.text(field), KMH.get(self._heading_unit(field, KMH), default))
        if speed is None:
            self._unread_speeds.append(row.text(field))
        return speed

    def way(self, row: Row) -> Way | None:
        """Return the row as a way that runs with its traffic, or None if it is no road."""
        tags = self._tags(row)
        verdict = self._rule.judge(tags)
        if verdict.left_out_as:
            return None
        direction = self._direction(row, tags)
        is_direction = "directed" in self._fields and row.choice("directed", YES_NO) is not False
        way = Way(
            row.text("id"),
            row.text("from"),
            row.text("to"),
            row.place,
            one_way=is_direction or direction != 0,
            may_pair=is_direction,
            line=line_of_wkt(row.text("geometry"), row.place),
            speed_kmh=self._speed(row, "speed"),
            reverse_speed_kmh=self._speed(row, "reverse_speed"),
            name=row.text("name") or None,
            road_class=tags["highway"] or ("ferry" if tags.get("route") == "ferry" else None),
            route=row.given("route"),
            structure=structure_of(row.cells),
            traffic_count=row.number("count"),
            susceptibility=row.share("susceptibility"),
            is_connector=is_connector_class(tags["highway"]),
            doubt=verdict.doubt,
        )
        way.length_m, way.has_length_unit = _stated(row, "length", METRES)
        way.time_s, way.has_time_unit = _stated(row, "time", SECONDS)
        way.reverse_time_s, _ = _stated(row, "reverse_time", SECONDS)
        self._add_curve(way, row)
        if direction < 0:
            way = _turned(way)
        if way.one_way:
            way.reverse_speed_kmh = None
            way.reverse_time_s = None
        return way

    @property
    def _is_gmns(self) -> bool:
        """Whether lanes are those of one direction, and a capacity is that of one lane."""
        return not self._fields.isdisjoint(("directed", "geometry_id", "allowed_uses"))

    def _add_curve(self, way: Way, row: Row) -> None:
        """Give the way what its row says of congestion."""
        lanes = lanes_each_way(row.text("lanes"), one_way=way.one_way or self._is_gmns)
        way.lanes = self._amount(row, "forward_lanes") or lanes
        way.capacity = self._amount(row, "forward_capacity")
        if capacity := self._amount(row, "capacity"):
            way.capacity = capacity * (way.lanes or 1) if self._is_gmns else capacity
        way.reverse_capacity = self._amount(row, "reverse_capacity")
        way.bpr_b = self._amount(row, "bpr_b")
        way.bpr_power = self._amount(row, "bpr_power")
        way.toll = self._amount(row, "toll")

    def _amount(self, row: Row, field: str) -> float | None:
        """Return a number that is not negative. Anything else, such as a toll of `yes`, is left for the report."""
        if field not in self._fields or not (text := row.given(field)):
            return None
        bare = _AROUND_AMOUNT.sub("", text)
        if "capacity" in field and _THOUSANDS.fullmatch(bare):
            bare = bare.replace(",", "")
        with suppress(InputError):
            if (value := replace(row, cells={field: bare}).number(field)) is not None and value >= 0:
                return value
        self._unread_amounts[field].append(f"{text!r} in {row.place}")
        return None

    def meanings(self) -> dict[str, dict[str, str]]:
        """Return what each value means, for the fields that decide where cars may drive."""
        found = {}
        for field in self._fields.intersection((self._class_field, *_TAG_FIELDS)) - {"junction"}:
            found[field] = {text: self._meaning(field, text) for text in sorted(self._values(field))}
        if field := self._direction_field:
            found[field] = {
                text: "no traffic" if text == self._closed_direction else _DIRECTION_NAMES[self._directions.get(text)]
                for text in sorted(self._values(field))
            }
        return found

    def _meaning(self, field: str, text: str) -> str:
        tags = self._tags(Row("", {field: text}))
        if field != self._class_field:
            # The value is judged alone, on a class that is kept.
            return DrivingRule().describe(tags | {"highway": "road"})
        verdict = self._rule.describe(tags)
        return f"{standard_class(text)}, {verdict}" if standard_class(text) else verdict

    def finish(self) -> None:
        """Report what was assumed of the speeds, and the unread columns that look as if they should be read."""
        if self.has_bare_speeds:
            advice = "a heading such as speed_mph sets another unit"
            if len(_LIMITS_IN_MPH & self._values("speed")) > 1 and self._values("speed").isdisjoint(_LIMITS_IN_KMH):
                self._report.add(Topic.ATTENTION, f"speeds are read in km/h, but look like limits in mph; {advice}")
            else:
                self._report.add(Topic.ASSUMED, f"speeds are in km/h; {advice}")
        if self._unread_speeds:
            texts = some(dict.fromkeys(self._unread_speeds))
            self._report.add(
                Topic.IGNORED, f"{self._file}: {len(self._unread_speeds):,} speeds have no number: {texts}"
            )
        for field, unread in self._unread_amounts.items():
            self._report.add(Topic.IGNORED, f"no usable number for the {field}: {some(unread, 4)}")
        if self._values("capacity"):
            meaning = "one lane, as in GMNS" if self._is_gmns else "each direction, with all its lanes"
            self._report.add(Topic.ASSUMED, f"a capacity is that of {meaning}")
        states = self._values("status")
        if unknown := sorted(s for s in states if not says(s, vocabulary.OUT_OF_USE | vocabulary.IN_USE)):
            self._report.add(
                Topic.ATTENTION,
                f"{self._file}: the states {some(unknown)} are not understood, and their roads count as open",
            )
        self._report_telling_columns()

    def _report_telling_columns(self) -> None:
        columns: dict[str, set[str]] = defaultdict(set)
        for row in self.rows:
            for heading, text in row.others.items():
                columns[heading].add(text)
        for heading, values in columns.items():
            if len(values) > _MOST_STATES or says(heading, vocabulary.ROADSIDE_COLUMNS):
                continue
            if telling := sorted(value for value in values if folded(value) in vocabulary.TELLING_VALUES):
                self._report.add(
                    Topic.ATTENTION,
                    f"{self._file}: the column {heading!r} is not read, but holds {some(telling, 4)}. If it says "
                    "where cars may drive, name it class, access, status or oneway",
                )


def _with_other_tags(row: Row) -> Row:
    """Return the row with the tags that GDAL's OpenStreetMap reader packs into one column."""
    packed = dict(_OTHER_TAG.findall(row.text("other_tags")))
    unpacked = {field: packed[tag] for tag, field in _OTHER_TAG_FIELDS.items() if tag in packed and not row.text(field)}
    return replace(row, cells=row.cells | unpacked)


def _directions(values: set[str], answers: Mapping[str, int]) -> dict[str, int]:
    """Return the direction of each of a column's values that is understood."""
    letters = {value.lower() for value in values}
    is_lettered = "b" in letters and letters <= _LETTER_DIRECTIONS.keys()
    known = _LETTER_DIRECTIONS if is_lettered else {**vocabulary.DIRECTION_WORDS, **answers}
    found = {}
    for value in values:
        number = value.removesuffix(".0").replace("\u2212", "-")
        direction = _NUMBERED_DIRECTIONS.get(number, known.get(folded(value)))
        if direction is not None:
            found[value] = direction
    return found


def _stated(row: Row, field: str, units: Mapping[str, float]) -> tuple[float | None, bool]:
    """Return a length or a time, and whether it is metric because its cell names a unit. Else it is as written."""
    if field not in row.cells or (quantity := row.quantity(field)) is None:
        return None, False
    # This also refuses a negative value, and a unit of something else.
    metric = row.measure(field, units)
    return (metric, True) if quantity.unit else (quantity.value, False)


def _has_bare_speed_only(row: Row) -> bool:
    return bool(row.given("speed")) and not row.given("time") and not row.cell_unit("speed")


def _turned(way: Way) -> Way:
    return replace(
        way,
        from_node=way.to_node,
        to_node=way.from_node,
        runs_backwards=True,
        speed_kmh=way.reverse_speed_kmh or way.speed_kmh,
        time_s=way.reverse_time_s or way.time_s,
        capacity=way.reverse_capacity or way.capacity,
    )
