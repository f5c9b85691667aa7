"""Bytes to lines of text, for every reader."""

import codecs
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from cutset_loaders.errors import InputError, some
from cutset_loaders.files.code_pages import decodes, likely_code_page
from cutset_loaders.report import Report, Topic

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PADDING = "\0\x1a\ufeff"
_SNIFFED_BYTES = 400
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".inp", ".toml", ".geojson", ".json")
_EVIDENCE_BYTES = 200_000
_GUESS = re.compile(r"(.+) is not UTF-8 and was read as (\S+), which is a guess; --encoding sets another")


@dataclass
class _Load:
    """Files that are read together, and the code page that was guessed for each."""

    paths: list[Path]
    guesses: dict[str, str] = field(default_factory=dict)


_load: ContextVar[_Load | None] = ContextVar("load", default=None)


@contextmanager
def read_together(paths: Iterable[Path], guesses: dict[str, str] | None = None) -> Iterator[None]:
    """Let these files be evidence for one another's code pages, and let any failure name the guessed ones.

    `guesses` collects the guessed code page of each file, for a caller that comes back to the same files.
    """
    load = _Load(list(paths), {} if guesses is None else guesses)
    token = _load.set(load)
    try:
        yield
    except InputError as error:
        _add_hint(error, load.guesses)
        raise
    finally:
        _load.reset(token)


@contextmanager
def naming_guesses(report: Report) -> Iterator[None]:
    """Let any failure name the code pages that the report lists as guessed."""
    try:
        yield
    except InputError as error:
        found = map(_GUESS.fullmatch, report.messages(Topic.ASSUMED))
        _add_hint(error, {guess[1]: guess[2] for guess in found if guess})
        raise


def _add_hint(error: InputError, guesses: dict[str, str]) -> None:
    if guesses and "--encoding" not in str(error):
        read = some(f"{file} as {page}" for file, page in guesses.items())
        error.args = (f"{error}. A guessed code page may be the cause ({read}); --encoding sets another",)


def read_bytes(path: Path) -> bytes:
    """Return the file's contents, or raise an InputError that names it."""
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from error


def read_text(path: Path, report: Report, encoding: str | None = None) -> str:
    """Return the file's text with plain line ends. A guessed code page goes into the report."""
    raw = read_bytes(path)
    chosen = choose_encoding(raw, path.name, report, encoding)
    try:
        text = raw.decode(chosen)
    except LookupError as error:
        raise InputError(f"unknown encoding {chosen!r}; try cp1252, gbk or big5") from error
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path.name} line {line}: not {chosen} text; set --encoding") from error
    for padding in _PADDING:
        text = text.replace(padding, "")
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text.replace("\r\r\n", "\n").replace("\r\n", "\n"))
    # Composed form, so that an id typed on a Mac matches the same id typed on Windows.
    return unicodedata.normalize("NFC", text)


def choose_encoding(raw: bytes, file: str, report: Report, encoding: str | None = None) -> str:
    """Return the encoding that the bytes show, or else the given one, or else a guess, which is reported."""
    if chosen := _evident_encoding(raw) or encoding:
        return chosen
    _refuse_mixed(raw, file)
    load = _load.get() or _Load([])
    others = [_head(path) for path in load.paths if path.name != file and path.suffix.lower() in _TEXT_SUFFIXES]
    page = likely_code_page(raw, [other for other in others if not other.isascii()])
    load.guesses[file] = page
    report.add(Topic.ASSUMED, f"{file} is not UTF-8 and was read as {page}, which is a guess; --encoding sets another")
    return page


def _head(path: Path) -> bytes:
    """Return the first whole lines of a file, as UTF-8 if it is Unicode. Its own reader reports any fault."""
    try:
        with path.open("rb") as file:
            raw = file.read(_EVIDENCE_BYTES)
    except OSError:
        return b""
    if len(raw) == _EVIDENCE_BYTES:
        raw = raw.rpartition(b"\n")[0]
    encoding = _evident_encoding(raw)
    return raw.decode(encoding, "ignore").encode() if encoding else raw


def _evident_encoding(raw: bytes) -> str | None:
    for mark, name in _MARKS:
        if raw.startswith(mark):
            return name
    head = raw[:_SNIFFED_BYTES]
    even = head[0::2].count(0)
    odd = head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8" if decodes(raw, "utf-8") else None


def _refuse_mixed(raw: bytes, file: str) -> None:
    """Any code page would garble a file that is UTF-8 but for a few bytes."""
    text = raw.decode("utf-8", "surrogateescape")
    stray = list(re.finditer("[\udc80-\udcff]", text))
    if len(re.findall("[^\x00-\x7f]", text)) > 3 * len(stray):
        line = text.count("\n", 0, stray[0].start()) + 1
        raise InputError(f"{file} line {line}: this is not UTF-8, though the rest is; retype it, or set --encoding")
