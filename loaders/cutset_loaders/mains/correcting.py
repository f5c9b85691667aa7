"""Turns a user's corrections into the rules of a mapping."""

from collections.abc import Sequence

from cutset_loaders.corrections import IGNORED, UNREAD, ColumnCorrection, Correction
from cutset_loaders.errors import InputError, some
from cutset_loaders.mains.headings import FIELDS, FLAGS
from cutset_loaders.mains.mapping import LayerMapping, Mapping
from cutset_loaders.vocabulary import Kind, State

LAYER_ROLES = (*FIELDS, IGNORED)
UNITS = {"diameter": ("mm", "cm", "m", "in"), "elevation": ("m", "ft"), "demand": ("lps", "m3s", "m3h", "gpm")}
"""The units that are offered for each field. A load knows more."""
_LINE_KINDS = (Kind.MAIN, Kind.TRUNK, Kind.SERVICE_LINE, Kind.HYDRANT_LINE, Kind.OTHER_LINE)
_POINT_KINDS = (Kind.PUMP, Kind.SOURCE, Kind.TANK, Kind.HYDRANT, Kind.CUSTOMER, Kind.JUNCTION, Kind.OTHER)


def uses_of(role: str) -> list[str]:
    """Return what a column of a layer in this role can give."""
    return [] if role == IGNORED else [*FIELDS[role], "state", "kind", UNREAD]


def meanings_of(role: str, use: str | None) -> list[str]:
    """Return what the values of a column can mean, if it holds states or kinds."""
    if use == "state":
        return list(State)
    if use != "kind":
        return []
    if role in ("pipes", "service_lines"):
        return [*_LINE_KINDS, Kind.UNKNOWN]
    unfit = _LINE_KINDS + _POINT_KINDS[1:-1] if role == "valves" else _LINE_KINDS
    return [kind for kind in Kind if kind not in unfit]


def state_role(mapping: Mapping, key: str, correction: Correction) -> None:
    """Give the layer its corrected role in the mapping, without any rules for fields that this role lacks."""
    role = correction.role
    if role is None:
        return
    if role not in LAYER_ROLES:
        raise InputError(f"{correction.place}: a layer has no role {role!r}; choose from {some(LAYER_ROLES, 20)}")
    own = mapping.layers.get(key, LayerMapping()).model_dump(exclude_unset=True)
    if own.get("role") not in (None, role):
        own.pop("kind", None)
    fields = (*FIELDS.get(role, ()), *FLAGS, "type")
    for rule in own.keys() & {"columns", "units"}:
        own[rule] = {name: value for name, value in own[rule].items() if name in fields}
    mapping.layers[key] = LayerMapping(**own | {"role": role})


def corrected_rules(rules: LayerMapping, role: str, correction: Correction, headings: Sequence[str]) -> LayerMapping:
    """Return a layer's rules with the corrections of its columns."""
    if role == IGNORED:
        return rules
    rules = rules.model_copy(deep=True)
    for column in correction.columns:
        place = f"{correction.place}, column {column.name}"
        if column.name not in headings:
            raise InputError(f"{correction.place} has no column {column.name!r}; it has {some(headings, 30)}")
        if column.use not in uses_of(role):
            raise InputError(f"{place}: {role} have no {column.use!r}; choose from {some(uses_of(role), 30)}")
        meanings = meanings_of(role, column.use)
        if wrong := [value.meaning for value in column.values if value.meaning not in meanings]:
            raise InputError(f"{place}: a value cannot mean {wrong[0]!r}; choose from {some(meanings, 30) or 'none'}")
        _correct(rules, column)
    return rules


def _correct(rules: LayerMapping, column: ColumnCorrection) -> None:
    name = column.name
    rules.columns = {field: source for field, source in rules.columns.items() if source != name}
    rules.unread = [other for other in rules.unread if other != name]
    states = rules.states.pop(name, {})
    kinds = rules.kinds.pop(name, {})
    if column.use == UNREAD:
        rules.unread.append(name)
    elif column.use == "state":
        rules.states[name] = states | {value.text: State(value.meaning) for value in column.values}
    elif column.use == "kind":
        rules.kinds[name] = kinds | {value.text: Kind(value.meaning) for value in column.values}
    else:
        rules.columns[column.use] = name
        if column.unit:
            rules.units[column.use] = column.unit
