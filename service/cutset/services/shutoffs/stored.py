"""Shut-offs on stored networks, from arrays that are kept for each revision."""

import threading
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from cutset.errors import ConflictError, NotFoundError
from cutset.services.shutoffs.forks import fork_warnings
from cutset.services.shutoffs.under_way import UnderWay, other_work, positions_of, still_shut
from cutset.store import planned
from cutset.store.database import Database
from cutset.store.networks import WATER, NetworkInfo, find_network, pinned, read_network
from cutset.store.planned import PlannedShutoff, ShutoffStatus
from cutset.water.isolation.concurrent import ConcurrentShutoff
from cutset.water.isolation.locating import POINT_PROPERTIES, MapPoint, PipeMap, Position
from cutset.water.isolation.segments import Segmentation
from cutset.water.isolation.shutoff import PROPERTIES_READ, Planner, Shutoff
from cutset_loaders.errors import InputError
from cutset_loaders.network import WaterNetwork

T = TypeVar("T")
MOST_IDS = 5000
_KEPT = 32


class Request(BaseModel):
    """The arguments of `Shutoffs.plan`, in a form that a link can carry."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    pipes: list[str] = Field([], max_length=MOST_IDS)
    failed_valves: list[str] = Field([], max_length=MOST_IDS)
    tanks_are_sources: bool = True
    positions: list[Position] = Field([], max_length=MOST_IDS)
    points: list[MapPoint] = Field([], max_length=MOST_IDS)
    close_valves: list[str] = Field([], max_length=MOST_IDS)
    open_valves: list[str] = Field([], max_length=MOST_IDS)
    two_way_links: bool = False
    out_of_reach: list[str] = Field([], max_length=MOST_IDS)
    planned_id: str | None = None
    alone: bool = False

    def as_json(self) -> str:
        """Return the request as short JSON, without its defaults."""
        return self.model_dump_json(exclude_defaults=True)

    @classmethod
    def from_json(cls, text: str) -> "Request":
        """Return the request that `as_json` wrote."""
        try:
            return cls.model_validate_json(text)
        except ValidationError as error:
            raise InputError(f"that is no shut-off: {error.errors()[0]['msg']}; use a shut-off's exportUrl") from None


def _coinciding(saved: PlannedShutoff, under_way: list[PlannedShutoff]) -> list[PlannedShutoff]:
    """Return those of the shut-offs under way that a saved one has to reckon with."""
    now = datetime.now(UTC)
    if saved.status == ShutoffStatus.DONE:
        return []
    others = [other for other in under_way if other.id != saved.id]
    return others if saved.is_under_way(now) else [other for other in others if other.window(now)[1] > saved.starts_at]


class _Kept(NamedTuple):
    info: NetworkInfo
    built: Any


class Shutoffs:
    """Answers shut-offs, and keeps what it builds for a network until that changes."""

    def __init__(self, db: Database) -> None:
        self._db = db
        self.under_way = UnderWay(db)
        self._kept: dict[tuple[str, object], _Kept] = {}
        self._building: dict[str, threading.Lock] = {}

    def plan(
        self,
        network: str,
        pipes: Sequence[str],
        failed_valves: Sequence[str] = (),
        *,
        tanks_are_sources: bool = True,
        positions: Sequence[Position] = (),
        points: Sequence[MapPoint] = (),
        close_valves: Sequence[str] = (),
        open_valves: Sequence[str] = (),
        two_way_links: bool = False,
        out_of_reach: Sequence[str] = (),
        planned_id: str | None = None,
        alone: bool = False,
    ) -> tuple[NetworkInfo, Shutoff]:
        """Return the shut-off, with the revision that it describes.

        `planned_id` adds the work of a saved shut-off. Unless `alone`, the others that are under way are counted.
        """
        latest = find_network(self._db, network)
        info, planner = self._planner(latest, tanks_are_sources, two_way_links)
        others = [] if alone else self.under_way.now(latest)
        positions = list(positions)
        if planned_id is not None:
            saved = planned.get(self._db, planned_id)
            if saved.network != network:
                raise NotFoundError(f"the planned shut-off {planned_id!r} is on {saved.network!r}, not {network!r}")
            others = _coinciding(saved, others)
            pipes = [*saved.pipes, *pipes]
            positions += positions_of(saved)
            close_valves = [*still_shut(planner, saved, failed_valves), *close_valves]
            failed_valves = [*saved.failed_valves, *failed_valves]
            open_valves = [*saved.opened_valves, *open_valves]
        notes = []
        for point in points:
            near, note = self.nearest(info, point)
            positions += near
            notes.append(note)
        plan = planner.plan(
            pipes,
            failed_valves,
            positions=positions,
            close_valves=close_valves,
            open_valves=open_valves,
            out_of_reach=out_of_reach,
        )
        plan.notes += notes
        if others:
            plan = ConcurrentShutoff(planner, plan, other_work(planner, others, plan.drainage.conditions.opened))
        self.warn_of_fork(info, plan)
        return info, plan

    def warn_of_fork(self, info: NetworkInfo, plan: Shutoff) -> None:
        """Put first among a shut-off's warnings that its network is a fork, if it is."""
        if info.fork_of is None:
            return
        original = self._original(info)
        valves = self._planner(original, True, False)[1].segments.network.valves if original else None
        plan.notes[:0] = fork_warnings(plan, original.name if original else info.fork_of, valves)

    def _original(self, info: NetworkInfo) -> NetworkInfo | None:
        """Return the network that a fork goes back to, through any forks of forks, or None if that is gone."""
        # A name can be used again after a deletion, so the names may go round in a circle.
        seen = set()
        while info.fork_of is not None and info.name not in seen:
            seen.add(info.name)
            try:
                info = find_network(self._db, info.fork_of)
            except NotFoundError:
                return None
        return info if info.fork_of is None and info.kind == WATER else None

    def nearest(self, info: NetworkInfo, point: MapPoint) -> tuple[list[Position], str]:
        """Return the nearest place on a pipe, or several if they are equally near, and a note that says which."""
        return self.of_revision(info, "map", self._pipe_map).nearest(point)

    def planner(
        self, network: str, *, tanks_are_sources: bool = True, two_way_links: bool = False
    ) -> tuple[NetworkInfo, Planner]:
        """Return the planner of a network's latest revision, with that revision."""
        return self._planner(find_network(self._db, network), tanks_are_sources, two_way_links)

    def _planner(
        self, network: NetworkInfo, tanks_are_sources: bool, two_way_links: bool
    ) -> tuple[NetworkInfo, Planner]:
        def build(info: NetworkInfo) -> Planner:
            segments = Segmentation.stored(self._read(info, PROPERTIES_READ))
            return Planner(segments, tanks_are_sources=tanks_are_sources, two_way_links=two_way_links)

        return self.cached(network, ("planner", tanks_are_sources, two_way_links), build)

    def shapes(self, info: NetworkInfo) -> WaterNetwork:
        """Return the network's tables with their coordinates."""
        return self.of_revision(info, "shapes", lambda now: self._read(now, POINT_PROPERTIES))

    def _pipe_map(self, info: NetworkInfo) -> PipeMap:
        return PipeMap(self._read(info, POINT_PROPERTIES))

    def of_revision(self, network: NetworkInfo, what: object, build: Callable[[NetworkInfo], T]) -> T:
        """Return what `cached` does, provided that it is of the very revision asked for."""
        built_for, built = self.cached(network, what, build)
        if built_for.stamp != network.stamp:
            raise ConflictError("the network changed during the request; ask again")
        return built

    def _read(self, info: NetworkInfo, only: Sequence[str]) -> WaterNetwork:
        return read_network(self._db, info.require(WATER).scope, only=only)

    def cached(self, network: NetworkInfo, what: object, build: Callable[[NetworkInfo], T]) -> tuple[NetworkInfo, T]:
        """Return what `build` gives, with its revision, which may be newer than the one asked for.

        It is built once for each revision, however many ask at the same time.
        """
        key = (network.name, what)
        kept = self._kept.get(key)
        if kept and kept.info.stamp == network.stamp:
            return kept
        with self._building.setdefault(network.name, threading.Lock()), pinned(self._db, network.name) as now:
            kept = self._kept.get(key)
            if not kept or kept.info.stamp != now.stamp:
                kept = self._kept[key] = _Kept(now, build(now))
            if len(self._kept) > _KEPT:
                # Planners are what an emergency needs, so anything else goes first.
                held = self._kept.copy()
                oldest = min(held, key=lambda other: isinstance(held[other].built, Planner))
                self._kept.pop(oldest, None)
            return kept
