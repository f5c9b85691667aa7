"""Every id, name and address of a network, in arrays that are scanned whole for each search."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cutset.arrays import FloatArray
from cutset.store import elements
from cutset.store.database import Database
from cutset.store.networks import WATER, NetworkInfo


@dataclass(frozen=True)
class Searched:
    """The properties by which the elements of one space can be found, beside their ids."""

    space: str
    aliases: tuple[str, ...] = ()
    words: tuple[str, ...] = ()
    personal_words: tuple[str, ...] = ()


SEARCHED = {
    WATER: (
        Searched("link", ("parentId", "externalId"), ("description",)),
        Searched("valve", ("externalId",), ("location",)),
        Searched("node", ("externalId",), ("description",)),
        Searched("customer", ("externalId", "account"), ("category",), ("name", "address")),
        Searched("hydrant", ("externalId",), ("location",)),
        Searched("segment"),
    ),
    "road": (
        Searched("place", (), ("name", "category")),
        Searched("road", ("reverseId",), ("name", "route")),
        Searched("intersection"),
    ),
}
"""In the order in which equally good matches are listed."""

_SHORT_FORMS = {
    "street": "st",
    "road": "rd",
    "avenue": "ave",
    "drive": "dr",
    "lane": "ln",
    "court": "ct",
    "place": "pl",
    "boulevard": "blvd",
    "highway": "hwy",
    "north": "n",
    "south": "s",
    "east": "e",
    "west": "w",
    "saint": "st",
    "strasse": "str",
}
_MOST_WORDS = 12
# Words score from 1 to 3 by how whole they are, so that an address beats part of an id.
_WHOLE_ID = 4.0
_START_OF_ID = 2.5
_PART_OF_ID = 1.5
_SAME_CASE = 0.5
_PER_LETTER = 1e-6
_PER_SPACE = 1e-8


@dataclass(frozen=True)
class Hit:
    """An element that a search found."""

    space: str
    id: str
    known_as: str
    """The id that it was found by, which may be that of its GIS pipe or of the asset management system."""
    score: float


def _folded(texts: Any) -> Any:
    """Return the texts in lower case and without accents."""
    lower = pc.utf8_lower(texts)
    if pc.all(pc.string_is_ascii(lower), min_count=0).as_py():
        return lower
    plain = pc.replace_substring_regex(pc.utf8_normalize(lower, "NFKD"), r"\p{Mn}|['\x{2019}]", "")
    return pc.replace_substring(plain, "ß", "ss")


def _spaced(texts: Any) -> Any:
    """Return the folded texts with one space before and after each word, and no punctuation."""
    joined = pc.replace_substring(_folded(texts), "'", "")
    space = pa.scalar(" ", pa.large_string())
    padded = pc.binary_join_element_wise(space, joined, space, pa.scalar("", pa.large_string()))
    return pc.replace_substring_regex(padded, r"[^\p{L}\p{N}\p{M}]+", " ")


def _array(texts: Sequence[str]) -> Any:
    return pa.array(texts, pa.large_string())


def _holds(texts: Any, part: str) -> Any:
    return pc.match_substring(texts, part).to_numpy(zero_copy_only=False)


def _equals(texts: Any, whole: str) -> Any:
    return pc.equal(texts, whole).to_numpy(zero_copy_only=False)


def _best(scores: FloatArray, most: int) -> list[int]:
    """Return the positions of the highest scores, and of equal ones the first."""
    least = np.partition(scores, -most)[-most] if len(scores) > most else -np.inf
    good = np.flatnonzero(scores >= least)
    return list(good[np.argsort(-scores[good], kind="stable")[:most]].tolist())


class _Ids:
    """Ids, of which any part may be typed."""

    def __init__(self, space: str, ids: Sequence[str], known_as: Sequence[str] | None = None) -> None:
        self._space = space
        self._ids = _array(ids)
        self._known_as = self._ids if known_as is None else _array(known_as)
        self._keys = _folded(self._known_as)

    def find(self, text: str, most: int) -> list[Hit]:
        key = _folded(_array([text]))[0].as_py()
        if not key:
            return []
        rows = np.flatnonzero(_holds(self._keys, key))
        keys = self._keys.take(rows)
        is_start = pc.starts_with(keys, key).to_numpy(zero_copy_only=False)
        scores = np.select([_equals(keys, key), is_start], [_WHOLE_ID, _START_OF_ID], _PART_OF_ID)
        scores += _SAME_CASE * _equals(self._known_as.take(rows), text)
        scores -= _PER_LETTER * pc.binary_length(keys).to_numpy()
        return [
            Hit(self._space, self._ids[rows[at]].as_py(), self._known_as[rows[at]].as_py(), scores[at])
            for at in _best(scores, most)
        ]


class _Words:
    """Names and addresses, whose words may be typed in any order."""

    def __init__(self, space: str, ids: Sequence[str], texts: Sequence[str]) -> None:
        self._space = space
        self._ids = _array(ids)
        self._texts = _spaced(_array(texts))

    def find(self, text: str, most: int) -> list[Hit]:
        words = _spaced(_array([text]))[0].as_py().split()[:_MOST_WORDS]
        if not words:
            return []
        rows = np.arange(len(self._texts))
        texts = self._texts
        scores = np.zeros(len(rows))
        for word in sorted(words, key=len, reverse=True):
            forms = [other for pair in _SHORT_FORMS.items() if word in pair for other in pair if other != word]
            is_other_form = np.any([_holds(texts, f" {form} ") for form in forms], axis=0)
            kept = np.flatnonzero(_holds(texts, word) | is_other_form)
            is_whole = np.broadcast_to(is_other_form, len(rows))[kept]
            rows = rows[kept]
            texts = texts.take(kept)
            is_whole = is_whole | _holds(texts, f" {word} ")
            scores = scores[kept] + np.select([is_whole, _holds(texts, f" {word}")], [3, 2], 1) / len(words)
        scores -= _PER_LETTER * pc.binary_length(texts).to_numpy()
        found = [(self._ids[rows[at]].as_py(), scores[at]) for at in _best(scores, most)]
        return [Hit(self._space, name, name, score) for name, score in found]


def _words(space: str, rows: Sequence[dict[str, str | None]], names: Sequence[str]) -> _Words:
    texts = {str(row["id"]): " ".join(filter(None, (row[name] for name in names))) for row in rows}
    kept = {name: text for name, text in texts.items() if text}
    return _Words(space, list(kept), list(kept.values()))


class Index:
    """What one revision of a network can be searched by."""

    def __init__(self, db: Database, info: NetworkInfo) -> None:
        self.info = info
        self.extent = elements.extent(db, info.scope, "node" if info.kind == WATER else "intersection")
        self._order = [searched.space for searched in SEARCHED[info.kind]]
        self._public: list[_Ids | _Words] = []
        self._personal: list[_Ids | _Words] = []
        for searched in SEARCHED[info.kind]:
            self._add(db, searched)

    def _add(self, db: Database, searched: Searched) -> None:
        space = searched.space
        names = (*searched.aliases, *searched.words, *searched.personal_words)
        ids, values = elements.texts(db, self.info.scope, space, names)
        rows = [dict(zip(("id", *names), row, strict=True)) for row in values]
        # The pieces of one GIS pipe are found once under its id.
        aliases = {row[name]: row["id"] for row in reversed(rows) for name in searched.aliases if row[name]}
        self._public += [
            _Ids(space, ids),
            _Ids(space, list(aliases.values()), list(aliases)),
            _words(space, rows, searched.words),
        ]
        if searched.personal_words:
            self._personal.append(_words(space, rows, (*searched.personal_words, *searched.words)))

    def find(self, text: str, most: int, *, with_personal_data: bool) -> list[Hit]:
        """Return the best matches, each element once."""
        parts = self._public + self._personal if with_personal_data else self._public
        hits = [hit for part in parts for hit in part.find(text, most)]
        hits.sort(key=lambda hit: _PER_SPACE * self._order.index(hit.space) - hit.score)
        best: dict[tuple[str, str], Hit] = {}
        for hit in hits:
            best.setdefault((hit.space, hit.id), hit)
        return list(best.values())[:most]
