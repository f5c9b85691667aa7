"""What one server keeps for its maps, so that only the first visitor waits."""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from typing import NamedTuple

from cutset.errors import ConflictError, UnsuitableNetworkError
from cutset.services import measures
from cutset.services.drawing import Drawing, draw
from cutset.services.drawing_files import as_arrays, as_text
from cutset.services.shutoffs.stored import Shutoffs
from cutset.store import runs
from cutset.store.database import Database
from cutset.store.networks import WATER, NetworkInfo, find_network
from cutset_loaders.columns import Column
from cutset_loaders.errors import InputError

_ANSWERS_KEPT = 32


class Colouring(NamedTuple):
    """What to colour by: a property of a space, or with `run` a column of one of that run's tables."""

    space: str
    name: str
    run: str = ""
    table: str = ""


class Drawn:
    """The drawing of one revision, with the forms in which it is sent."""

    def __init__(self, info: NetworkInfo, drawing: Drawing) -> None:
        self.info = info
        self.drawing = drawing
        self.arrays = as_arrays(drawing, info.revision, info.stamp)
        self.text: Callable[[], str] = lru_cache(partial(as_text, drawing))


class Maps:
    """Keeps drawings for a revision, and values until the revision or the results on the assets change."""

    def __init__(self, db: Database, shutoffs: Shutoffs) -> None:
        self._db = db
        self._shutoffs = shutoffs
        self._measures = lru_cache(_ANSWERS_KEPT)(self._read_measures)
        self._values = lru_cache(_ANSWERS_KEPT)(self._read_values)

    def drawn(self, info: NetworkInfo) -> Drawn:
        """Return the drawing of a network, which may be of a newer revision than the one asked for."""
        # Shut-offs keep all of a water network but its coordinates, and a visitor will soon want one anyway.
        known = {}
        if info.kind == WATER:
            with suppress(InputError, UnsuitableNetworkError):
                planned, planner = self._shutoffs.planner(info.name)
                known[planned.stamp] = planner.segments.network

        def build(now: NetworkInfo) -> Drawn:
            return Drawn(now, draw(self._db, now, known.get(now.stamp)))

        return self._shutoffs.cached(info, "drawing", build)[1]

    def measures(self, info: NetworkInfo) -> list[tuple[str, Column]]:
        """Return the properties that have values, each with its space."""
        return self._measures(info.name, info.stamp, self._runs_shown(info.name))

    def values(self, network: str, stamp: str, colouring: Colouring) -> bytes:
        """Return packed values in the order of the drawing that has this stamp, or raise if that is out of date."""
        self._still(network, stamp)
        return self._values(network, stamp, colouring, () if colouring.run else self._runs_shown(network))

    def _runs_shown(self, network: str) -> tuple[str, ...]:
        return tuple(run.id for run in runs.on_assets(self._db, network).values())

    def _still(self, network: str, stamp: str) -> NetworkInfo:
        info = find_network(self._db, network)
        if info.stamp != stamp:
            raise ConflictError("the network has changed since it was drawn; draw it again")
        return info

    def _read_measures(self, network: str, stamp: str, runs_shown: tuple[str, ...]) -> list[tuple[str, Column]]:
        return measures.measures(self._db, find_network(self._db, network))

    def _read_values(self, network: str, stamp: str, colouring: Colouring, runs_shown: tuple[str, ...]) -> bytes:
        info = self._still(network, stamp)
        drawing = self.drawn(info).drawing
        space, name, run, table = colouring
        if run:
            packed = measures.packed_column(self._db, info, drawing, space, run_id=run, table=table, column=name)
        else:
            packed = measures.packed_property(self._db, info, drawing, space, name)
        self._still(network, stamp)
        return packed
