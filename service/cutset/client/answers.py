"""What the client returns. Each class also says which fields are asked for."""

from datetime import datetime
from typing import Any, get_args

import pandas as pd
from pydantic import BaseModel, ConfigDict

from cutset_loaders.columns import camel_case
from cutset_loaders.errors import CutsetError


class ApiError(CutsetError):
    """The server's refusal, with its `code`."""

    def __init__(self, message: str, code: str) -> None:
        super().__init__(message)
        self.code = code


class Answer(BaseModel):
    model_config = ConfigDict(alias_generator=camel_case, frozen=True, arbitrary_types_allowed=True)

    @classmethod
    def selection(cls) -> str:
        fields = []
        for name, field in cls.model_fields.items():
            kinds = (field.annotation, *get_args(field.annotation))
            inner = next(
                (kind.selection() for kind in kinds if isinstance(kind, type) and issubclass(kind, Answer)), ""
            )
            fields += [f"{camel_case(name)} {inner}"] * (not field.exclude and field.is_required())
        return f"{{ {' '.join(fields)} }}"


class Finding(Answer):
    topic: str
    message: str
    x: float | None
    y: float | None


class Network(Answer):
    name: str
    kind: str
    revision: int
    crs: str | None
    counts: dict[str, int]
    fork_of: str | None


class Area(Answer):
    pipe_ids: list[str]
    node_ids: list[str]
    demand_lps: float
    customers: int | None
    critical_customers: int | None
    length_m: float


class ShutoffValve(Answer):
    id: str
    diameter_mm: float | None
    turns: float | None
    location: str | None
    latitude: float | None
    longitude: float | None


class ValveToClose(ShutoffValve):
    optional: bool


class ValveToOpen(ShutoffValve):
    restores: Area
    close_first: list[str]
    joins_pressure_zones: bool


class Fallback(Answer):
    valve_ids: list[str]
    advice: str


class ValveToCheck(ShutoffValve):
    if_it_passes: Fallback


class Customer(Answer):
    """`Client.assets(network, "customers")` has the rest, for a token that may see it."""

    id: str
    critical: bool


class Hydrant(Answer):
    id: str


class TankZone(Answer):
    tank_ids: list[str]
    area: Area
    hours: float | None


class Shutoff(Answer):
    revision: int
    valves_to_close: list[ValveToClose]
    valves_to_open: list[ValveToOpen]
    valves_to_check: list[ValveToCheck]
    customers: list[Customer]
    hydrants: list[Hydrant]
    tank_zones: list[TankZone]
    drained: Area
    isolated: Area
    out_of_service: Area
    against_flow_node_ids: list[str]
    warnings: list[str]


class RunError(Answer):
    code: str
    message: str


class Run(Answer):
    id: str
    network: str
    analysis: str
    status: str
    is_stale: bool
    summary: dict[str, Any]
    warnings: list[str]
    error: RunError | None


class Upsert(Answer):
    is_accepted: bool
    is_stored: bool
    revision: int
    counts: dict[str, int]
    rows: pd.DataFrame = pd.DataFrame()
    """The outcome of each row that is not unchanged, up to 10,000; rejected ones alone, if there are any."""


class Change(Answer):
    cursor: str
    at: datetime
    type: str
    by: str
    network: str | None
    detail: dict[str, Any]
