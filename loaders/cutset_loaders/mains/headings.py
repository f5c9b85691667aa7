"""The layer names, column names and values that utilities use."""

from cutset_loaders.tables.reader import Headings

LAYER_WORDS = {
    "ignored": ("hydrant", "lateral", "abandon", "serviceline", "servicepipe", "servicevalve", "curbstop", "label"),
    "valves": ("valve", "阀"),
    "tanks": ("tank", "tower", "storage"),
    "sources": ("source", "reservoir", "well", "plant", "treatment", "intake", "水源", "水厂"),
    "pumps": ("pump", "泵"),
    "customers": ("customer", "meter", "connection", "account", "address", "用户"),
    "junctions": ("junction", "node", "fitting", "节点"),
}
"""A layer takes the first role that has a word in its name. Any other layer of lines holds pipes."""

_ID = ("facilityid", "assetid", "id", "name", "gid", "objectid", "编号")
_ENDS = {
    "from_node": ("fromnode", "fromnodeid", "startnodename", "startnode", "node1", "usnodeid"),
    "to_node": ("tonode", "tonodeid", "endnodename", "endnode", "node2", "dsnodeid"),
}
_ELEVATION = ("elevation", "elev", "topelev", "groundlevel")
_PLACE = {"node": ("node", "nodeid", "junction"), "pipe": ("pipe", "pipeid", "main")}

FIELDS: dict[str, Headings] = {
    "pipes": {
        "id": ("pipeid", "mainid", "arcid", "linkid", *_ID),
        **_ENDS,
        "diameter": ("diameter", "diam", "dia", "dn", "nominaldiameter", "pipesize", "size", "管径"),
        "material": ("material", "pipematerial", "mat", "材质"),
        "install_year": ("installyear", "installdate", "installdat", "yearinstalled", "installed", "builtdate", "year"),
        "roughness": ("roughness", "cfactor", "hwc"),
        "customers": ("customers", "customercount", "connections"),
    },
    "valves": {
        "id": ("valveid", "nodeid", *_ID),
        "closed": ("closed", "isclosed", "normallyclosed"),
        "open": ("normallyopen", "normallyop", "isopen", "open"),
        "broken": ("broken", "isbroken"),
        "operable": ("operable",),
        "failure_probability": ("failureprobability", "pfail"),
    },
    "junctions": {
        "id": ("nodeid", "junctionid", *_ID),
        "type": ("epatype", "nodetype", "type"),
        "elevation": _ELEVATION,
        "demand": ("demand", "basedemand"),
        "customers": ("customers", "customercount"),
    },
    "sources": {"id": ("sourceid", *_ID), **_PLACE, "elevation": ("head", "basehead", *_ELEVATION)},
    "tanks": {"id": ("tankid", *_ID), **_PLACE, "elevation": _ELEVATION},
    "pumps": {"id": ("pumpid", *_ID), **_ENDS},
    "customers": {
        "customers": ("customers", "customercount", "count", "connections", "accounts"),
        "critical": ("critical", "iscritical", "criticalcustomer", "priority", "sensitive"),
    },
}
DESCRIPTIONS: Headings = {
    "kind": (
        *("type", "kind", "subtype", "function", "purpose", "use", "nodecatid", "assettype"),
        *("valvetype", "valveuse", "valvefunction", "valve", "pipetype", "linetype", "maintype"),
    ),
    "state": (
        *("status", "state", "lifecyclestatus", "lifecycle", "lifecycles", "initialstatus", "opstatus", "状态"),
        *("position", "normalposition", "normalpos", "condition"),
    ),
    "active": ("active", "activeflag", "inservice"),
    "hydrant": ("hydrflag", "ishydrant"),
}
"""Every column with one of these headings is read, since a utility may have several."""


def _words(text: str) -> frozenset[str]:
    return frozenset(word.replace("_", " ") for word in text.split())


RETIRED = _words(
    "abandoned abandon aband abn removed retired inactive obsolete decommissioned disused out_of_service not_in_use "
    "proposed planned future design 废弃 停用 规划"
)
CLOSED = _words("closed close shut normally_closed 关 关闭")
BROKEN = _words("broken failed inoperable stuck seized 损坏")
ORDINARY = _words(
    "open opened normally_open active in_service in_use existing operational works working ok operable good fair poor"
)
NOT_ISOLATING = _words(
    "hydrant hyd fh hv service sv curb corp corporation stopcock meter air arv blowoff blow bov washout drain outfall "
    "flush release relief check chk nrv prv psv reducing sustaining booster"
)
NOT_MAINS = _words("lateral service hydrant")
SOURCE_TYPES = {"reservoir": "reservoir", "source": "reservoir", "well": "reservoir", "tank": "tank", "inlet": "tank"}
