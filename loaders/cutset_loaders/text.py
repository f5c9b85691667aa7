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


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from error


def read_text(path: Path, report: Report, encoding: str | None = None) -> str:
    """The file's text with plain line ends. A guessed code page goes into the report."""
    raw = read_bytes(path)
    chosen = _evident_encoding(raw) or encoding
    if chosen is None:
        _refuse_mixed(raw, path.name)
        chosen = _likely_code_page(raw)
        report.add(Topic.ASSUMED, f"{path.name} is not UTF-8 and was read as {chosen}; --encoding sets another")
    try:
        text = raw.decode(chosen)
    except LookupError as error:
        raise InputError(f"unknown encoding {chosen!r}; try cp1252, gbk or big5") from error
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path.name} line {line}: not {chosen} text; set --encoding") from error
    # Composed form, so that an id typed on a Mac matches the same id typed on Windows.
    return unicodedata.normalize("NFC", re.sub(r"\r+\n|\r", "\n", re.sub(f"[{_PADDING}]", "", text)))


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
    # Chinese characters are pairs of high bytes; accented Latin letters mostly stand alone.
    high = len(re.findall(rb"[\x80-\xff]", raw))
    paired = 2 * len(re.findall(rb"[\xa1-\xfe]{2}", raw))
    if paired > 0.8 * high and _decodes(raw, "gb18030"):
        return "gb18030"
    return "cp1252" if _decodes(raw, "cp1252") else "latin-1"


def _decodes(raw: bytes, encoding: str) -> bool:
    try:
        raw.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
