"""Guesses the code page of text that is not Unicode.

chardet scores each page on the text's own words. A register may hold only a word or two that is not ASCII, which
cannot decide, so the words of the trade, the other files of the load and the locale add to the scores.
"""

import codecs
import locale
import os
import re
from collections.abc import Sequence

import chardet

_PRIORS = {
    "cp1252": 0.02,
    "gb18030": 0.02,
    **dict.fromkeys(("cp1250", "cp1251", "cp1253", "cp1254", "cp932", "cp949", "cp950"), 0.0),
    **dict.fromkeys(("cp1255", "cp1256", "cp1257", "cp874"), -0.01),
    **dict.fromkeys(("cp850", "cp866", "mac-roman"), -0.05),
}
"""The pages that can be guessed. Those that are seldom met need a better score."""
_LANGUAGES = {
    "cp1250": "pl cs sk hu sl hr ro bs",
    "cp1251": "ru uk bg be sr mk kk",
    "cp1253": "el",
    "cp1254": "tr az",
    "cp1255": "he",
    "cp1256": "ar fa ur",
    "cp1257": "lt lv et",
    "cp874": "th",
    "cp932": "ja",
    "cp949": "ko",
    "cp950": "zh_TW zh_HK",
    "gb18030": "zh_CN zh_SG",
}
_TRADE_WORDS = frozenset(
    """
    чугун сталь пэ пнд пвх вчшг ац жб чавун задвижка труба
    铸铁 球墨铸铁 钢 钢管 砼 混凝土 塑料 阀门 闸阀 鑄鐵 鋼管 閥門
    鋳鉄 鋳鉄管 ダクタイル ﾀﾞｸﾀｲﾙ 塩ビ ﾎﾟﾘｴﾁﾚﾝ ポリエチレン 仕切弁 주철관 강관 밸브 제수변
    żeliwo zasuwa šoupě öntöttvas acél çelik döküm düktil χάλυβας χυτοσίδηρος βάνα
    béton fermé fermée straße fundición hormigón válvula aço
    """.split()  # noqa: SIM905
)
"""Pipe materials and fittings, which are often the only words of a register that are not ASCII."""
_WESTERN_SIGNS = re.compile(
    rb"(?<![\x80-\xff])(?:[\xd8\xf8\xa3](?= ?\d)|(?<=\bm)[\xb2\xb3]|(?<![A-Za-z])[\xb5\xbc-\xbe\xd7](?![A-Za-z]{2})"
    rb"|(?<=[\dNn ])[\xb0\xba\xaa](?![A-Za-z]{2})|(?<![A-Za-z])[\x80\x96\x97](?![A-Za-z])|\xa0)(?![\x80-\xff])"
)
"""Signs such as those of Ø110, m³ and 20°C in Windows-1252. They are no words, and would mislead chardet."""
_TWO_ALPHABETS = re.compile("[a-z][\u0370-\u0e7f]|[\u0370-\u0e7f][a-z]")
"""A Latin letter beside one of Greek, Cyrillic, Hebrew, Arabic or Thai, as a wrong page makes of an accent."""
_SAMPLE_BYTES = 20_000
_SHARED_WORD = 1.0
_TRADE_WORD = 0.6
_SAME_AS_OTHERS = 0.25
_MIXED_ALPHABETS = 0.3
_LOCALE = 0.15


def likely_code_page(raw: bytes, others: Sequence[bytes] = ()) -> str:
    """Return the code page that fits the bytes best. `others` are the contents of files that belong with them."""
    pages = [page for page in _PRIORS if decodes(raw, page)]
    sample = _sample(raw)
    scores = _scores(sample, pages)
    known_words = {word for other in others if decodes(other, "utf-8") for word in _words(other.decode())}
    legacy = [_sample(other) for other in others if not decodes(other, "utf-8")]
    pooled = _scores(b" ".join([sample, *legacy]), pages) if any(legacy) else {}
    for page in pages:
        words = _words(sample.decode(page, "replace"))
        if words & known_words:
            scores[page] += _SHARED_WORD
        # Among many words, one may be a word of the trade by chance.
        scores[page] += _TRADE_WORD * len(words & _TRADE_WORDS) / max(len(words), 1)
        scores[page] -= _MIXED_ALPHABETS * sum(bool(_TWO_ALPHABETS.search(word)) for word in words) / max(len(words), 1)
        if pooled and page == max(pooled, key=pooled.__getitem__):
            scores[page] += _SAME_AS_OTHERS
        if sample and page == _page_of_locale():
            scores[page] += _LOCALE
    return max(scores, key=scores.__getitem__)


def decodes(raw: bytes, encoding: str) -> bool:
    """Return whether the bytes are valid text in the encoding."""
    try:
        raw.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _sample(raw: bytes) -> bytes:
    """Return the distinct cells that are not ASCII. The numbers and ids around them would drown them out."""
    cells: dict[bytes, None] = {}
    size = 0
    for line in raw.splitlines():
        if line.isascii():
            continue
        for cell in re.split(rb'[,;\t"]|\s[\d\s.-]*\s', line):
            if cell not in cells and not _WESTERN_SIGNS.sub(b"", cell).isascii():
                cells[cell] = None
                size += len(cell)
        if size > _SAMPLE_BYTES:
            break
    return b" ".join(cells)


def _scores(sample: bytes, pages: Sequence[str]) -> dict[str, float]:
    scores = {page: _PRIORS[page] for page in pages}
    if not sample:
        return scores
    page_of = {codecs.lookup(page).name: page for page in pages}
    # chardet knows Big5 by the name of another superset.
    if "cp950" in pages:
        page_of["big5hkscs"] = "cp950"
    for found in chardet.detect_all(
        sample, ignore_threshold=True, include_encodings=pages, compat_names=False, no_match_encoding=pages[0]
    ):
        if found["encoding"] and (page := page_of.get(codecs.lookup(found["encoding"]).name)):
            scores[page] = _PRIORS[page] + found["confidence"]
    return scores


def _words(text: str) -> set[str]:
    return {word for word in re.findall(r"[^\W\d_]+", text.lower()) if not word.isascii()}


def _page_of_locale() -> str | None:
    """Return the code page that programs on this computer would write, unless that is the usual Windows-1252."""
    system = codecs.lookup(locale.getencoding()).name.replace("gbk", "gb18030")
    if system in _LANGUAGES:
        return system
    name = os.environ.get("LC_ALL") or os.environ.get("LC_CTYPE") or os.environ.get("LANG", "")
    language = name.partition(".")[0]
    spellings = {language, language.partition("_")[0]}
    return next((page for page, languages in _LANGUAGES.items() if spellings & set(languages.split())), None)
