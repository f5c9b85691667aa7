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
    """A part of the server's answer."""

    model_config = ConfigDict(alias_generator=camel_case, frozen=True, arbitrary_types_allowed=True)

    @classmethod
    def selection(cls) -> str:
        """Return the GraphQL selection that asks for this class's fields."""
        fields = []
        for name, field in cls.model_fields.items():
            if field.exclude or not field.is_required():
                continue
            fields.append(camel_case(name))
            for kind in (field.annotation, *get_args(field.annotation)):
                if isinstance(kind, type) and issubclass(kind, Answer):
                    fields.append(kind.selection())
        return f"{{ {' '.join(fields)} }}"


class Finding(Answer):
    """Something that a load noticed."""

    topic: str
    message: str
    x: float | None
    y: float | None


class Network(Answer):
    """A stored network."""

    name: str
    kind: str
    revision: int
    crs: str | None
    counts: dict[str, int]
    fork_of: str | None


class Area(Answer):
    """A part of a network, with what it supplies."""

    pipe_ids: list[str]
    node_ids: list[str]
    demand_lps: float
    customers: int | None
    critical_customers: int | None
    length_m: float


class ShutoffValve(Answer):
    """A valve, with what a crew needs to find and turn it."""

    id: str
    diameter_mm: float | None
    turns: float | None
    location: str | None
    latitude: float | None
    longitude: float | None


class ValveToClose(ShutoffValve):
    """A valve to close. It is optional if nothing beyond it can push water into the work."""

    optional: bool


class ValveToOpen(ShutoffValve):
    """A normally closed valve that restores some supply."""

    restores: Area
    close_first: list[str]
    joins_pressure_zones: bool


class Fallback(Answer):
    """What to close instead, if something that a shut-off relies on fails."""

    valve_ids: list[str]
    advice: str


class ValveToCheck(ShutoffValve):
    """A normally closed valve that must hold."""

    if_it_passes: Fallback


class Customer(Answer):
    """A customer who loses water. `Client.assets` has the rest, for a token that may see it."""

    id: str
    critical: bool


class Hydrant(Answer):
    """A hydrant that is out of service."""

    id: str


class TankZone(Answer):
    """An area that is left on tanks alone."""

    tank_ids: list[str]
    area: Area
    hours: float | None


class Shutoff(Answer):
    """The valves to close for some work, and who loses water."""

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
    """Why a run failed."""

    code: str
    message: str


class Run(Answer):
    """One analysis of one network."""

    id: str
    network: str
    analysis: str
    status: str
    is_stale: bool
    finding: str | None
    """Its answer in a few plain sentences, once it has succeeded."""
    summary: dict[str, Any]
    warnings: list[str]
    error: RunError | None


class Upsert(Answer):
    """What a batch of records did, or would do."""

    is_accepted: bool
    is_stored: bool
    revision: int
    counts: dict[str, int]
    rows: pd.DataFrame = pd.DataFrame()
    """The outcome of each row that is not unchanged, up to 10,000; rejected ones alone, if there are any."""


class Change(Answer):
    """An entry of the change feed."""

    cursor: str
    at: datetime
    type: str
    by: str
    network: str | None
    detail: dict[str, Any]
