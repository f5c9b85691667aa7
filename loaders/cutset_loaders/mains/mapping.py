"""The mapping file: whatever about a utility's layers cannot be recognised."""

import tomllib
from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from cutset_loaders.errors import InputError, some
from cutset_loaders.mains.headings import FIELDS
from cutset_loaders.report import Report
from cutset_loaders.text import read_text

Values = dict[str, list[str | int | bool] | str | int | bool]
"""For each column, the values that count."""


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class RoleMapping(_Strict):
    layer: list[str] | str = []
    columns: dict[str, str] = {}
    """The column of each field; the empty text for none."""
    units: dict[str, str] = {}
    include: Values = {}
    exclude: Values = {}
    closed_when: Values = {}
    broken_when: Values = {}


class Mapping(_Strict):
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

    def of(self, role: str) -> RoleMapping:
        found: RoleMapping = getattr(self, role)
        return found


def read_mapping(path: Path | None, report: Report) -> Mapping:
    if path is None:
        return Mapping()
    try:
        mapping = Mapping.model_validate(tomllib.loads(read_text(path, report)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path.name} is not TOML: {error}") from None
    except ValidationError as error:
        problem = error.errors()[0]
        cause = "there is no such setting" if problem["type"] == "extra_forbidden" else problem["msg"].lower()
        raise InputError(f"{path.name}: {'.'.join(map(str, problem['loc'][:3]))}: {cause}") from None
    for role, fields in FIELDS.items():
        if unknown := [name for name in (*mapping.of(role).columns, *mapping.of(role).units) if name not in fields]:
            raise InputError(f"{path.name}: {role} have no field {unknown[0]!r}; they have {some(fields, 20)}")
    return mapping
