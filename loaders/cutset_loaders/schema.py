"""The tables of a water network."""

from cutset_loaders.columns import Column

JUNCTION = "junction"
RESERVOIR = "reservoir"
TANK = "tank"
PIPE = "pipe"
PUMP = "pump"
VALVE_LINK = "valve_link"

_ID = Column("id", str, "The id in the user's own files.")
_NOTES = (
    Column("tag", str, "The tag in the model."),
    Column("description", str, "The comment in the model."),
    Column("ordinal", float, "Its place in the order of the rows, which exports keep."),
)
_RECORD = (
    Column("external_id", str, "Its id in the asset management system, where that differs."),
    Column("extra", str, "The asset management system's other columns, as a JSON object."),
)
_DOUBT = Column("doubt", str, "What the load had to guess about it. A shut-off that relies on it says so.")
_POINT = (
    Column("x", float, "Easting or longitude, in the network's coordinates."),
    Column("y", float, "Northing or latitude, in the network's coordinates."),
)

NODE_COLUMNS = (
    _ID,
    Column("kind", str, "One of junction, reservoir and tank."),
    *_POINT,
    Column("elevation_m", float, "Ground level; a tank's floor; a reservoir's head."),
    Column("customers", int, "Customers served here, where known."),
    Column("critical_customers", int, "Those of them that must not lose water, such as hospitals."),
    Column("pga_g", float, "Peak ground acceleration, from a stored map."),
    Column("demand_lps", float, "Mean demand over all categories; negative for an inflow.", (JUNCTION,)),
    Column("base_demands_lps", list[float], "Base demand of each category.", (JUNCTION,)),
    Column("demand_patterns", list[str], "Pattern of each category; empty for the default.", (JUNCTION,)),
    Column("demand_categories", list[str], "Name of each category.", (JUNCTION,)),
    Column("emitter_coefficient", float, "Emitter flow in L/s at 1 m of pressure.", (JUNCTION,)),
    Column(
        "required_pressure_m",
        float,
        "The pressure that it needs for its whole demand; null for the usual one.",
        (JUNCTION,),
    ),
    Column("floor_area_m2", float, "Floor area of the buildings it serves, for fires.", (JUNCTION,)),
    Column("has_sensor", bool, "Whether it has a water quality sensor.", (JUNCTION,)),
    Column("head_pattern", str, "Pattern that scales the head.", (RESERVOIR,)),
    Column("initial_level_m", float, "Water level at the start.", (TANK,)),
    Column("min_level_m", float, "Lowest water level.", (TANK,)),
    Column("max_level_m", float, "Highest water level.", (TANK,)),
    Column("diameter_m", float, "Diameter of the tank.", (TANK,)),
    Column("min_volume_m3", float, "Volume at the lowest level.", (TANK,)),
    Column("volume_curve", str, "Curve of volume against level.", (TANK,)),
    Column("can_overflow", bool, "Whether it spills when full.", (TANK,)),
    Column("mixing_model", str, "One of MIXED, 2COMP, FIFO and LIFO.", (TANK,)),
    Column("mixing_fraction", float, "Share of the volume in the inlet compartment.", (TANK,)),
    Column("near_link", str, "For a loose end, the link that it nearly meets and may be joined to.", (JUNCTION,)),
    Column("near_along_m", float, "How far along that link the loose end would meet it.", (JUNCTION,)),
    _DOUBT,
    *_RECORD,
    *_NOTES,
)

LINK_COLUMNS = (
    _ID,
    Column("kind", str, "One of pipe, pump and valve_link."),
    Column("from_node", str, "Start node."),
    Column("to_node", str, "End node."),
    Column("status", str, "Initial status: open, closed, or active for a valve that follows its setting."),
    Column("length_m", float, "Length.", (PIPE,)),
    Column("diameter_mm", float, "Inner diameter.", (PIPE, VALVE_LINK)),
    Column("roughness", float, "Hazen-Williams C, Darcy-Weisbach mm or Manning n.", (PIPE,)),
    Column("minor_loss", float, "Minor loss coefficient.", (PIPE, VALVE_LINK)),
    Column("has_check_valve", bool, "Whether water flows only from start to end.", (PIPE,)),
    Column("leak_area", float, "Leak area in mm² per 100 m.", (PIPE,)),
    Column("leak_expansion", float, "Growth of the leak area, in mm² per m of head per 100 m.", (PIPE,)),
    Column("material", str, "Material, as the user wrote it.", (PIPE,)),
    Column("install_year", int, "Year of installation.", (PIPE,)),
    Column("breaks_per_km_year", float, "Recorded break rate.", (PIPE,)),
    Column("break_dates", list[str], "The dates of its recorded breaks, or of its parent's.", (PIPE,)),
    Column("customers", int, "Customers connected to the pipe itself, where known.", (PIPE,)),
    Column("critical_customers", int, "Those of them that must not lose water, such as hospitals.", (PIPE,)),
    Column("parent_id", str, "The GIS pipe that it is, or is a piece of.", (PIPE,)),
    Column("parent_start_m", float, "How far along that pipe it starts.", (PIPE,)),
    Column("ground", str, "Kind of ground, as the user wrote it.", (PIPE,)),
    Column("liquefaction", str, "Degree of liquefaction, as the user wrote it.", (PIPE,)),
    Column("pga_g", float, "Peak ground acceleration, from a stored map.", (PIPE,)),
    Column("pgv_cm_s", float, "Peak ground velocity, from a stored map.", (PIPE,)),
    Column("power_kw", float, "Power of a constant-power pump.", (PUMP,)),
    Column("speed", float, "Relative speed.", (PUMP,)),
    Column("speed_pattern", str, "Pattern of speeds.", (PUMP,)),
    Column("curve", str, "Head curve of a pump; loss or opening curve of a valve.", (PUMP, VALVE_LINK)),
    Column("valve_type", str, "One of PRV, PSV, PBV, FCV, TCV, GPV and PCV.", (VALVE_LINK,)),
    Column("setting", float, "Pressure in m, flow in L/s, loss coefficient or percent open.", (VALVE_LINK,)),
    Column(
        "direction",
        str,
        "Set where the data does not say which way a one-way device passes water: guessed (as drawn here) or unknown.",
    ),
    Column("pressure_zone", str, "The pressure zone, as the user wrote it.", (PIPE,)),
    _DOUBT,
    Column("vertices_x", list[float], "The x of each bend between the ends."),
    Column("vertices_y", list[float], "The y of each bend between the ends."),
    *_RECORD,
    *_NOTES,
)

VALVE_COLUMNS = (
    _ID,
    Column("link", str, "The link it sits on."),
    Column("node", str, "The end of the link it sits at, or is nearer to; null where the link itself is the valve."),
    Column("along_m", float, "How far it stands from its link's start; null for a valve right at an end."),
    *_POINT,
    Column(
        "origin", str, "One of table, gis, link, node, implied (by a closed link), generated and added (by an edit)."
    ),
    Column("normally_closed", bool, "Whether it stands closed in normal operation."),
    Column("broken", bool, "Whether it is known not to turn."),
    Column("failure_probability", float, "Recorded chance that it fails to close."),
    Column("condition", str, "Its condition, as the asset management system has it."),
    Column("diameter_mm", float, "The valve's own size."),
    Column("turns", float, "How many turns close it."),
    Column("location", str, "Where to find it, in words."),
    Column("may_not_isolate", bool, "Whether its type is unknown, so that no shut-off relies on it to stop water."),
    _DOUBT,
    *_RECORD,
    _NOTES[-1],
)

_CONNECTION = (
    Column("link", str, "The pipe that it draws from; null if it draws from a node."),
    Column("node", str, "The node that it draws from; null if it draws from a pipe."),
    Column("along_m", float, "How far from its pipe's start it is connected; null if that is unknown."),
    *_POINT,
    Column("joined_by", str, "How its main was found: named (by its own row), service_line or nearest."),
    _DOUBT,
)

CUSTOMER_COLUMNS = (
    _ID,
    *_CONNECTION,
    Column("critical", bool, "Whether it must not lose water, as a hospital must not."),
    Column("count", int, "How many customers it stands for; more than 1 for a block of flats, say."),
    Column("critical_count", int, "How many of those are critical; null where the data does not say."),
    Column("category", str, "The kind of customer, as the user wrote it."),
    Column("account", str, "Its account number."),
    Column("name", str, "Its name. This is personal data."),
    Column("address", str, "Its address. This is personal data."),
    Column("phone", str, "Its phone number. This is personal data."),
    Column("email", str, "Its email address. This is personal data."),
    _RECORD[0],
    Column("extra", str, "Its other columns, as a JSON object. They count as personal data."),
    _NOTES[-1],
)
PERSONAL_COLUMNS = ("name", "address", "phone", "email", "extra")
"""The columns of a customer that only some tokens may see."""

HYDRANT_COLUMNS = (
    _ID,
    *_CONNECTION,
    Column("location", str, "Where to find it, in words."),
    *_RECORD,
    _NOTES[-1],
)
