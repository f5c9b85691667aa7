"""What one server keeps for its maps, so that only the first visitor waits."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

from cutset.errors import ConflictError
from cutset.services import measures
from cutset.services.drawing import Drawing, draw
from cutset.services.drawing_files import as_arrays, as_text
from cutset.services.shutoffs.stored import Shutoffs
from cutset.store import events
from cutset.store.database import Database
from cutset.store.networks import NetworkInfo, find_network
from cutset_loaders.columns import Column

_ANSWERS_KEPT = 32


class Colouring(NamedTuple):
    """What to colour by: a property of a space, or with `run` a column of one of that run's tables."""

    space: str
    name: str
    run: str = ""
    table: str = ""


class Drawn:
    """The drawing of one revision."""

    def __init__(self, db: Database, info: NetworkInfo) -> None:
        self.info = info
        self.drawing: Drawing = draw(db, info)
        self.arrays = as_arrays(self.drawing, info.revision, info.stamp)
        self.text: Callable[[], str] = lru_cache(partial(as_text, self.drawing))


class Maps:
    """Drawings are kept for a revision. Values are kept until the next event, since a finished run changes them."""

    def __init__(self, db: Database, shutoffs: Shutoffs) -> None:
        self._db = db
        self._shutoffs = shutoffs
        self._measures = lru_cache(_ANSWERS_KEPT)(self._read_measures)
        self._values = lru_cache(_ANSWERS_KEPT)(self._read_values)

    def drawn(self, info: NetworkInfo) -> Drawn:
        """Return the drawing of a network, which may be of a newer revision than the one asked for."""
        return self._shutoffs.cached(info, "drawing", partial(Drawn, self._db))[1]

    def measures(self, info: NetworkInfo) -> list[tuple[str, Column]]:
        """Return the properties that have values, each with its space."""
        return self._measures(info.name, info.stamp, events.last_number(self._db))

    def values(self, network: str, stamp: str, colouring: Colouring) -> bytes:
        """Return packed values in the order of the drawing that has this stamp, or raise if that is out of date."""
        self._still(network, stamp)
        return self._values(network, stamp, colouring, events.last_number(self._db))

    def _still(self, network: str, stamp: str) -> NetworkInfo:
        info = find_network(self._db, network)
        if info.stamp != stamp:
            raise ConflictError("the network has changed since it was drawn; draw it again")
        return info

    def _read_measures(self, network: str, stamp: str, last_event: int) -> list[tuple[str, Column]]:
        return measures.measures(self._db, find_network(self._db, network))

    def _read_values(self, network: str, stamp: str, colouring: Colouring, last_event: int) -> bytes:
        info = self._still(network, stamp)
        drawing = self.drawn(info).drawing
        space, name, run, table = colouring
        if run:
            packed = measures.packed_column(self._db, info, drawing, space, run_id=run, table=table, column=name)
        else:
            packed = measures.packed_property(self._db, info, drawing, space, name)
        self._still(network, stamp)
        return packed
