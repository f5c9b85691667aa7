"""What every road reader gives: the rows of a file, before they are measured and paired."""

from dataclasses import dataclass, field

from cutset_loaders.arrays import FloatArray

Point = tuple[float, float]


@dataclass(slots=True)
class Way:
    """One row of a file: a road, or one direction of one."""

    id: str
    from_node: str
    to_node: str
    place: str
    one_way: bool = False
    may_pair: bool = False
    """Whether an opposite row along the same line is the same road, whatever its length."""
    runs_backwards: bool = False
    """Whether its traffic goes against the direction in which the file draws it."""
    line: FloatArray | None = None
    """Every vertex, in either direction."""
    length_m: float | None = None
    """In the draft's unit, until it is finished."""
    time_s: float | None = None
    """In the draft's unit, until it is finished."""
    speed_kmh: float | None = None
    name: str | None = None
    road_class: str | None = None
    route: str | None = None
    structure: str | None = None
    traffic_count: float | None = None
    susceptibility: float | None = None
    is_connector: bool = False
    reverse_id: str | None = None
    reverse_length_m: float | None = None
    reverse_time_s: float | None = None
    reverse_speed_kmh: float | None = None
    lanes: float | None = None
    capacity: float | None = None
    bpr_b: float | None = None
    bpr_power: float | None = None
    toll: float | None = None
    reverse_capacity: float | None = None
    reverse_bpr_b: float | None = None
    reverse_bpr_power: float | None = None
    reverse_toll: float | None = None
    doubt: str | None = None
    has_length_unit: bool = False
    """Whether its cell named a unit, so that the length is in metres already."""
    has_time_unit: bool = False
    """Whether its cell named a unit, so that the time is in seconds already."""


@dataclass
class Draft:
    """The ways of one file, and what is known of their nodes and units."""

    file: str
    ways: list[Way]
    points: dict[str, Point] = field(default_factory=dict)
    crs: str | None = None
    length_unit: str | None = None
    """The unit that the file states for its lengths."""
    usual_length_unit: str = "m"
    centroids: set[str] = field(default_factory=set)
    zones: dict[str, str] = field(default_factory=dict)
    """The node of each zone that has one of its own."""
    time_unit: str | None = "s"
    """The unit that the file states for its times."""
    is_crs_guessed: bool = False
    has_bare_speeds: bool = False
    """Whether speeds were taken as km/h for want of a unit."""
    zone_members: dict[str, list[str]] = field(default_factory=dict)
    """The nodes that lie in each of the other zones."""
    barriers: set[str] = field(default_factory=set)
    """The nodes that cars cannot pass."""
    left_out_nodes: set[str] = field(default_factory=set)
    """The ends of the rows that are no roads, which places and trips may still name."""


def numbered_ids(ways: list[Way]) -> None:
    """Name the ways that have no id START-END, and parallel ones START-END-2 and so on."""
    taken = {way.id for way in ways}
    last: dict[str, int] = {}
    for way in ways:
        if way.id:
            continue
        stem = f"{way.from_node}-{way.to_node}"
        way.id = stem
        while way.id in taken:
            last[stem] = last.get(stem, 1) + 1
            way.id = f"{stem}-{last[stem]}"
        taken.add(way.id)


def numbered_pieces(pieces: dict[str, list[Way]]) -> list[Way]:
    """Return the pieces of every way in one list. Those of a way that has several are named ID:1, ID:2 and so on."""
    for name, ways in pieces.items():
        if len(ways) > 1:
            for number, way in enumerate(ways, start=1):
                way.id = f"{name}:{number}"
    return [way for ways in pieces.values() for way in ways]
