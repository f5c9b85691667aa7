"""Bytes to lines of text, for every reader."""

import codecs
import re
import unicodedata
from pathlib import Path

from cutset_loaders.errors import InputError
from cutset_loaders.report import Report, Topic

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PADDING = "\0\x1a\ufeff"
_SNIFFED_BYTES = 400
_USUAL_LETTERS = {
    "gb18030": rb"([\xa1\xa3\xb0-\xd7][\xa1-\xfe])|[\x81-\xfe].",
    "cp950": rb"([\xa1\xa4-\xc5][\x40-\x7e\xa1-\xfe])|[\x81-\xfe].",
    "cp932": rb"([\x81-\x83\x88-\x98][\x40-\xfc])|[\x81-\x9f\xe0-\xfc].",
    "cp1251": rb"[\xc0-\xff\xa8\xb8]{2,}",
}
"""The bytes of each code page's everyday characters. Where two fit equally, the first wins."""
_CENTRAL_EUROPEAN = rb"[A-Za-z][\xb3\xb9\xbf\x9f\x9d\xbe][a-z]|\xa3[a-z\xf3]"
"""Letters that Windows-1252 would show as signs in the middle of a word."""


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from error


def read_text(path: Path, report: Report, encoding: str | None = None) -> str:
    """The file's text with plain line ends. A guessed code page goes into the report."""
    raw = read_bytes(path)
    chosen = choose_encoding(raw, path.name, report, encoding)
    try:
        text = raw.decode(chosen)
    except LookupError as error:
        raise InputError(f"unknown encoding {chosen!r}; try cp1252, gbk or big5") from error
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path.name} line {line}: not {chosen} text; set --encoding") from error
    # Composed form, so that an id typed on a Mac matches the same id typed on Windows.
    return unicodedata.normalize("NFC", re.sub(r"\r+\n|\r", "\n", re.sub(f"[{_PADDING}]", "", text)))


def choose_encoding(raw: bytes, file: str, report: Report, encoding: str | None = None) -> str:
    chosen = _evident_encoding(raw) or encoding
    if chosen is None:
        _refuse_mixed(raw, file)
        chosen = _likely_code_page(raw)
        report.add(Topic.ASSUMED, f"{file} is not UTF-8 and was read as {chosen}; --encoding sets another")
    return chosen


def _evident_encoding(raw: bytes) -> str | None:
    for mark, name in _MARKS:
        if raw.startswith(mark):
            return name
    head = raw[:_SNIFFED_BYTES]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8" if _decodes(raw, "utf-8") else None


def _refuse_mixed(raw: bytes, file: str) -> None:
    """Any code page would garble a file that is UTF-8 but for a few bytes."""
    text = raw.decode("utf-8", "surrogateescape")
    stray = list(re.finditer("[\udc80-\udcff]", text))
    if len(re.findall("[^\x00-\x7f]", text)) > 3 * len(stray):
        line = text.count("\n", 0, stray[0].start()) + 1
        raise InputError(f"{file} line {line}: this is not UTF-8, though the rest is; retype it, or set --encoding")


def _likely_code_page(raw: bytes) -> str:
    # Words of other scripts are runs of high bytes; accented Latin letters mostly stand alone.
    high = len(re.findall(rb"[\x80-\xff]", raw))
    shares = {
        page: len(re.findall(rb"[\x80-\xff]", b"".join(re.findall(usual, raw)))) / high
        for page, usual in _USUAL_LETTERS.items()
        if _decodes(raw, page)
    }
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{2,}", raw))) / high
    if in_runs > 0.4 and shares and max(shares.values()) > 0.8:
        return max(shares, key=shares.__getitem__)
    if 2 * len(re.findall(rb"[\xa1-\xfe]{2}", raw)) > 0.8 * high and "gb18030" in shares:
        return "gb18030"
    if re.search(_CENTRAL_EUROPEAN, raw) and _decodes(raw, "cp1250"):
        return "cp1250"
    return "cp1252" if _decodes(raw, "cp1252") else "latin-1"


def _decodes(raw: bytes, encoding: str) -> bool:
    try:
        raw.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
