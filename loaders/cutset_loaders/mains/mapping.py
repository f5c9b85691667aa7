"""The mapping file: whatever about a utility's layers cannot be recognised."""

import tomllib
from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from cutset_loaders.corrections import IGNORED
from cutset_loaders.errors import InputError, some
from cutset_loaders.files.text import read_text
from cutset_loaders.mains.headings import FIELDS, FLAGS
from cutset_loaders.report import Report
from cutset_loaders.vocabulary import Kind, State

__all__ = ["IGNORED", "LayerMapping", "Mapping", "Rules", "check_fields", "read_mapping"]

Values = dict[str, list[str | int | bool] | str | int | bool]
"""For each column, the values that count."""


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Rules(_Strict):
    """How to read the columns of a layer."""

    columns: dict[str, str] = {}
    """The column of each field; the empty text for none."""
    units: dict[str, str] = {}
    include: Values = {}
    exclude: Values = {}
    closed_when: Values = {}
    broken_when: Values = {}
    states: dict[str, dict[str, State]] = {}
    """For each column, the state that each of its values means."""
    kinds: dict[str, dict[str, Kind]] = {}
    unread: list[str] = []
    """Columns that are to be left alone."""


class RoleMapping(Rules):
    """The rules for all layers of one role."""

    layer: list[str] | str = []


class LayerMapping(Rules):
    """The rules for one layer. Each replaces the same rule of its role."""

    role: str | None = None
    kind: Kind | None = None
    """What its features are where no column says."""


class Mapping(_Strict):
    """A whole mapping file."""

    tolerance_m: float | None = Field(None, ge=0, le=1000)
    valve_tolerance_m: float | None = Field(None, ge=0, le=1000)
    source_distance_m: float = Field(100.0, ge=0, le=100_000)
    customer_distance_m: float = Field(200.0, ge=0, le=100_000)
    join_crossings: bool = False
    pipes: RoleMapping = RoleMapping()
    valves: RoleMapping = RoleMapping()
    junctions: RoleMapping = RoleMapping()
    sources: RoleMapping = RoleMapping()
    tanks: RoleMapping = RoleMapping()
    pumps: RoleMapping = RoleMapping()
    customers: RoleMapping = RoleMapping()
    hydrants: RoleMapping = RoleMapping()
    service_lines: RoleMapping = RoleMapping()
    assets: RoleMapping = RoleMapping()
    layers: dict[str, LayerMapping] = {}

    def of(self, role: str) -> RoleMapping:
        """Return the rules for a role."""
        found: RoleMapping = getattr(self, role)
        return found

    def rules_for(self, key: str, role: str) -> LayerMapping:
        """Return the rules for one layer: its own, and else those of its role."""
        shared = {} if role == IGNORED else self.of(role).model_dump(exclude={"layer"})
        own = self.layers.get(key, LayerMapping()).model_dump(exclude_unset=True)
        return LayerMapping(**shared | own)


def read_mapping(path: Path | None, report: Report) -> Mapping:
    """Return the mapping in a file, or the empty one if there is no file."""
    if path is None:
        return Mapping()
    try:
        mapping = Mapping.model_validate(tomllib.loads(read_text(path, report)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path.name} is not TOML: {error}") from None
    except ValidationError as error:
        problem = error.errors()[0]
        cause = "there is no such setting" if problem["type"] == "extra_forbidden" else problem["msg"].lower()
        depth = 5 if problem["type"] == "enum" else 3
        raise InputError(f"{path.name}: {'.'.join(map(str, problem['loc'][:depth]))}: {cause}") from None
    for role in FIELDS:
        check_fields(mapping.of(role), role, path.name)
    for name, layer in mapping.layers.items():
        if layer.role not in (None, IGNORED, *FIELDS):
            roles = some((*FIELDS, IGNORED), 20)
            raise InputError(f"{path.name}: layers.{name}: there is no role {layer.role!r}; choose from {roles}")
    return mapping


def check_fields(rules: Rules, role: str, place: str) -> None:
    """Raise InputError if the rules name a field that the role does not have."""
    for name in (*rules.columns, *rules.units):
        if name not in (*FIELDS[role], *FLAGS, "type"):
            raise InputError(f"{place}: {role} have no field {name!r}; they have {some(FIELDS[role], 20)}")
