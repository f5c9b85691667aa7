"""Answers searches, from an index of each network that is built aside so that no shut-off waits for it."""

import threading
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass

from cutset.services.search.coordinates import readings, typed_pair
from cutset.services.search.index import SEARCHED, Hit, Index
from cutset.store import elements
from cutset.store.database import Database, Record
from cutset.store.networks import NetworkInfo, find_network
from cutset_loaders.errors import InputError
from cutset_loaders.schema import VALVE_LINK

LONGEST_TEXT = 200
POINT = "point"
_WAIT_S = 3.0
_NETWORKS_KEPT = 8
_PUBLIC_DETAILS = ("category", "location", "description", "route")


@dataclass(frozen=True)
class Match:
    """An asset or a point that a search found."""

    space: str
    id: str
    known_as: str
    kind: str
    label: str
    detail: str | None = None
    x: float | None = None
    y: float | None = None


@dataclass(frozen=True)
class Found:
    """The best matches, and what to know about them."""

    matches: list[Match]
    is_complete: bool
    note: str | None = None


def _match(hit: Hit, stored: Record, with_personal_data: bool) -> Match:
    is_hidden = hit.space == "customer" and not with_personal_data
    named = [] if is_hidden else [stored[key] for key in ("name", "address") if key in stored]
    parts = [*named, hit.known_as, *(stored[key] for key in _PUBLIC_DETAILS if key in stored)]
    label, *details = dict.fromkeys(parts)
    kind = stored.get("kind", hit.space)
    if kind == VALVE_LINK:
        kind = "control valve"
    elif stored.get("critical") is True:
        kind = "critical customer"
    return Match(
        hit.space, hit.id, hit.known_as, kind, label, ", ".join(details) or None, stored.get("x"), stored.get("y")
    )


class Searcher:
    """Keeps the indexes of the networks that were searched last."""

    def __init__(self, db: Database) -> None:
        self._db = db
        self._lock = threading.Lock()
        self._indexes: dict[str, tuple[str, Future[Index]]] = {}
        self._earlier: dict[str, Index] = {}

    def prepare(self, info: NetworkInfo) -> Future[Index]:
        """Start to build the index of a revision, unless that is done or under way."""
        with self._lock:
            stamp, index = self._indexes.pop(info.name, ("", None))
            if index is None or (index.done() and (stamp != info.stamp or index.exception())):
                if index and not index.exception():
                    self._earlier[info.name] = index.result()
                stamp = info.stamp
                index = Future()
                threading.Thread(target=self._build, args=(info, index), daemon=True).start()
            self._indexes[info.name] = (stamp, index)
            for name in list(self._indexes)[:-_NETWORKS_KEPT]:
                del self._indexes[name]
                self._earlier.pop(name, None)
            return index

    def _build(self, info: NetworkInfo, index: Future[Index]) -> None:
        try:
            built = Index(self._db, info)
        except Exception as error:
            index.set_exception(error)
        else:
            self._earlier.pop(info.name, None)
            index.set_result(built)

    def _index(self, info: NetworkInfo) -> Index | None:
        """Return the network's index or, while a large one is being built, any that it had before."""
        with suppress(TimeoutError):
            return self.prepare(info).result(_WAIT_S)
        return self._earlier.get(info.name)

    def search(self, network: str, text: str, most: int, *, with_personal_data: bool) -> Found:
        """Return the best matches. Without `with_personal_data`, no customer's name or address has any effect."""
        if len(text) > LONGEST_TEXT:
            raise InputError(f"search for at most {LONGEST_TEXT} characters")
        text = text.strip()
        info = find_network(self._db, network)
        if not (text and most):
            self.prepare(info)
            return Found([], is_complete=True)
        index = self._index(info)
        is_complete = index is not None and index.info.stamp == info.stamp
        hits = index.find(text, most, with_personal_data=with_personal_data) if index else []
        if not is_complete:
            others = [hit for hit in hits if hit.id != text]
            hits = [Hit(searched.space, text, text, 0) for searched in SEARCHED[info.kind]] + others
        matches = self._described(info, hits, with_personal_data)
        pair = typed_pair(text)
        if pair and index and index.extent:
            points = [
                Match(POINT, "", "", POINT, way, None, x, y) for x, y, way in readings(pair, info.crs, index.extent)
            ]
            matches.sort(key=lambda match: match.known_as != text)
            exact = sum(match.known_as == text for match in matches)
            matches[exact:exact] = points
        note = None
        if not is_complete:
            note = "The network is still being indexed, so some matches may be missing."
        elif not matches:
            note = _why_nothing(info, pair is not None, with_personal_data)
        return Found(matches[:most], is_complete, note)

    def _described(self, info: NetworkInfo, hits: list[Hit], with_personal_data: bool) -> list[Match]:
        """Return those of the hits that the network has now, as it has them."""
        stored = {
            space: elements.by_ids(self._db, info.scope, space, [hit.id for hit in hits if hit.space == space])
            for space in {hit.space for hit in hits}
        }
        return [
            _match(hit, stored[hit.space][hit.id], with_personal_data) for hit in hits if hit.id in stored[hit.space]
        ]


def _why_nothing(info: NetworkInfo, is_pair: bool, with_personal_data: bool) -> str | None:
    if is_pair and info.crs:
        return "Those coordinates are not near this network, whichever way round they are read."
    if is_pair:
        return "That point is not near this network. It has no CRS, so only its own coordinates can be found."
    if info.counts.get("customer") and not with_personal_data:
        return "Your token may not search customers' names and addresses."
    return None
