"""An INP file as sections of tokenised lines, each able to name its own place in an error."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import TypeVar

from cutset_loaders.errors import InputError
from cutset_loaders.report import Report, Topic

VERBATIM_SECTIONS = ("ENERGY", "QUALITY", "SOURCES", "REACTIONS", "REPORT", "LABELS", "BACKDROP")
_SECTIONS = {
    *VERBATIM_SECTIONS,
    *("TITLE", "JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "TAGS", "DEMANDS"),
    *("STATUS", "PATTERNS", "CURVES", "CONTROLS", "RULES", "EMITTERS", "LEAKAGE", "MIXING", "TIMES"),
    *("OPTIONS", "COORDINATES", "VERTICES", "ROUGHNESS"),
}
_SWMM_SECTIONS = {"CONDUITS", "SUBCATCHMENTS", "RAINGAGES", "OUTFALLS", "XSECTIONS", "EVAPORATION"}
_TOKEN = re.compile(r'"([^"]*)"?|([^ \t]+)')
ODD_SPACE = re.compile(r"[^\S \t\n]")
"""A no-break space and the like, which to EPANET is a letter."""
_SECONDS = {"SEC": 1, "MIN": 60, "HOU": 3600, "DAY": 86_400}
_LONGEST_TIME_S = 2**31

T = TypeVar("T")


@dataclass(slots=True)
class Line:
    file: str
    number: int
    section: str
    tokens: list[str]
    comment: str

    @property
    def place(self) -> str:
        return f"{self.file} line {self.number} [{self.section}]"

    def error(self, cause: str) -> InputError:
        """Return an error that names this line."""
        return InputError(f"{self.place}: {cause}")

    def text(self, index: int, what: str) -> str:
        """Return the token at this place, which must be there."""
        if index >= len(self.tokens) or not self.tokens[index]:
            raise self.error(f"{what} is missing")
        return self.tokens[index]

    def optional(self, index: int) -> str:
        """Return the token at this place, or an empty text."""
        return self.tokens[index] if index < len(self.tokens) else ""

    def value(self, index: int, what: str, default: float | None = None, *, least: float = -math.inf) -> float:
        """Return the number at this place, or the default if the line ends before it."""
        if default is not None and index >= len(self.tokens):
            return default
        token = self.text(index, what)
        if not is_number(token):
            hint = " (use a decimal point)" if is_number(token.replace(",", ".")) else ""
            raise self.error(f"{what} must be a number, not {token!r}{hint}")
        if float(token) < least:
            raise self.error(f"{what} must be at least {least:g}, not {token}")
        return float(token)

    def positive(self, index: int, what: str, default: float | None = None) -> float:
        """Return the number at this place, which must be above 0."""
        value = self.value(index, what, default)
        if value <= 0:
            raise self.error(f"{what} must be above 0, not {self.tokens[index]}")
        return value

    def keyword(self, index: int, what: str, choices: Collection[str]) -> str:
        """The choice that the token starts with, in any case, which is how EPANET matches."""
        token = self.text(index, what)
        for choice in sorted(choices, key=len, reverse=True):
            if token.upper().startswith(choice):
                return choice
        raise self.error(f"{what} must be one of {', '.join(choices)}, not {token!r}")

    def lookup(self, index: int, what: str, known: Mapping[str, T]) -> T:
        """Return what the id at this place stands for."""
        token = self.text(index, what)
        if token not in known:
            raise self.error(f"{what} {token!r} is not defined")
        return known[token]

    def reference(self, index: int, what: str, known: Mapping[str, object]) -> str:
        """The id at this place, once it is known to be defined."""
        self.lookup(index, what, known)
        return self.tokens[index]

    def seconds(self, index: int) -> int:
        """A time written as hours, h:mm or h:mm:ss, with an optional unit or AM/PM after it."""
        parts = [part for part in self.text(index, "the time").split(":") if part][:3]
        if not parts or not all(is_number(part) and float(part) >= 0 for part in parts):
            raise self.error(f"{self.tokens[index]!r} is not a time; write hours or h:mm")
        hours = sum(float(part) / 60**place for place, part in enumerate(parts))
        seconds = hours * 3600
        if self.optional(index + 1).upper() not in ("", "DISABLED"):
            unit = self.keyword(index + 1, "the time unit", (*_SECONDS, "AM", "PM"))
            if unit in _SECONDS:
                seconds = hours * _SECONDS[unit] if len(parts) == 1 else seconds
            elif hours >= 13:
                raise self.error(f"{self.tokens[index]} {unit} is not a time of day")
            else:
                seconds = (hours % 12 + 12 * (unit == "PM")) * 3600
        if seconds >= _LONGEST_TIME_S:
            raise self.error(f"the time {self.tokens[index]} is too large")
        return round(seconds)


Sections = dict[str, list[Line]]


def is_number(token: str) -> bool:
    """Return whether the token is a finite number."""
    try:
        return math.isfinite(float(token)) and "_" not in token
    except ValueError:
        return False


def split_sections(text: str, file: str, report: Report) -> Sections:
    """Return the lines of each section, without comments and empty lines."""
    sections: Sections = defaultdict(list)
    has_odd_spaces = bool(ODD_SPACE.search(text))
    section = ""
    for number, raw in enumerate(text.split("\n"), start=1):
        content, _, comment = raw.partition(";")
        if not content.strip():
            continue
        if has_odd_spaces or '"' in content:
            tokens = [quoted or bare for quoted, bare in _TOKEN.findall(content)]
        else:
            tokens = content.split()
        if not tokens[0].startswith("["):
            if section == "TITLE":
                tokens = [raw.strip()]
            sections[section].append(Line(file, number, section, tokens, comment.strip()))
            continue
        section, bracket, _ = content.strip().strip('"')[1:].upper().partition("]")
        section = section.strip()
        if section == "END":
            break
        if section in _SWMM_SECTIONS:
            raise InputError(f"{file} line {number}: [{section}] belongs to a SWMM model, not an EPANET one")
        if not bracket or not re.fullmatch(r"[\w -]+", section):
            raise InputError(f"{file} line {number}: the section heading {content.strip()[:40]!r} is damaged")
        if section not in _SECTIONS:
            report.add(Topic.IGNORED, f"{file} line {number}: unknown section [{section}]")
    return sections
