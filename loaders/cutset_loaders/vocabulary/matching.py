"""Finds known phrases in users' text, by whole words."""

import re
import tomllib
import unicodedata
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

_CHINESE = re.compile(r"[\u3400-\u9fff]+")
_WORD = re.compile(r"[\u3400-\u9fff]+|\d+|[^\W\d_\u3400-\u9fff]+")
_CAMEL_JOINT = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_PREFIXES = ("water", "trinkwasser", "wasser", "wat", "w")
"""What people run together with a word, as in `watermains` and `WVALVE`."""
_SHORTEST_STEM = 4
_MOST_WORDS = 40
_LONGEST_PHRASE = 5


@cache
def data(name: str) -> dict[str, Any]:
    """Return the contents of one of the vocabulary's files."""
    return tomllib.loads(files(__package__).joinpath(f"{name}.toml").read_text(encoding="utf-8"))


def listed(text: str) -> list[str]:
    """Return the phrases of an entry, which commas separate."""
    return [phrase.strip() for phrase in text.split(",") if phrase.strip()]


def words(text: str) -> list[str]:
    """Return the words of a text in lower case, without accents."""
    letters = [letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter)]
    return _WORD.findall(_CAMEL_JOINT.sub(" ", "".join(letters)).casefold())


def folded(text: str) -> str:
    """Return the words of a text run together, so that `Wash-Out` and `washout` are equal."""
    return "".join(words(text))


class Lexicon:
    """Phrases with their meanings.

    `=nc` must be the whole text. `*schieber` may end a compound word, and `hausanschluss*` may start one.
    Chinese has no spaces, so its phrases match anywhere.
    """

    def __init__(self, entries: Mapping[str, str]) -> None:
        """`entries` lists the phrases of each meaning."""
        self._whole: dict[str, str] = {}
        self._phrases: dict[str, str] = {}
        self._starts: dict[str, str] = {}
        self._ends: dict[str, str] = {}
        self._chinese: dict[str, str] = {}
        for meaning, text in entries.items():
            for phrase in listed(text):
                self._table_for(phrase)[folded(phrase)] = meaning

    def _table_for(self, phrase: str) -> dict[str, str]:
        if phrase.startswith("="):
            return self._whole
        if phrase.startswith("*"):
            return self._ends
        if phrase.endswith("*"):
            return self._starts
        return self._chinese if _CHINESE.search(phrase) else self._phrases

    def meanings(self, text: str) -> list[str]:
        """Return the meaning of each phrase in the text. A longer phrase hides the shorter ones within it."""
        left = words(text)[:_MOST_WORDS]
        if "".join(left) in self._whole:
            return [self._whole["".join(left)]]
        found = []
        for size in range(_LONGEST_PHRASE, 0, -1):
            for start in range(len(left) - size + 1):
                run = left[start : start + size]
                if all(run) and (meaning := self._of_phrase("".join(run))):
                    found.append(meaning)
                    left[start : start + size] = [""] * size
        for word in filter(None, left):
            found += self._in_chinese(word) if _CHINESE.match(word) else self._in_compound(word)
        return found

    def _of_phrase(self, phrase: str) -> str | None:
        stems = [phrase.removeprefix(prefix) for prefix in _PREFIXES]
        for stem in (phrase, *(stem for stem in stems if len(stem) >= _SHORTEST_STEM)):
            singulars = [stem.removesuffix(plural) for plural in ("s", "es")]
            for form in (stem, *(form for form in singulars if len(form) >= _SHORTEST_STEM - 1)):
                if form in self._phrases:
                    return self._phrases[form]
        return None

    def _in_compound(self, word: str) -> list[str]:
        found = [meaning for start, meaning in self._starts.items() if word.startswith(start)]
        forms = [word.removesuffix(plural) for plural in ("", "s", "e", "n", "en")]
        return found + [meaning for end, meaning in self._ends.items() if any(form.endswith(end) for form in forms)]

    def _in_chinese(self, word: str) -> list[str]:
        found = []
        for phrase in sorted(self._chinese, key=len, reverse=True):
            if phrase in word:
                found.append(self._chinese[phrase])
                word = word.replace(phrase, " ")
        return found


@cache
def lexicon(file: str, section: str) -> Lexicon:
    """Return one section of one of the vocabulary's files."""
    return Lexicon(data(file)[section])


def first_meaning(file: str, section: str, text: str) -> str | None:
    """Return the meaning in the text that its section lists first, or None if the text has no known phrase."""
    found = lexicon(file, section).meanings(text)
    return next((meaning for meaning in data(file)[section] if meaning in found), None)
