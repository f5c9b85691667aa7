"""What a load noticed."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum

NO_VALVES = "no valve data, so any shut-off drains the whole network; give --valves FILE, or try --generate-valves n-1"
NO_CRS = "there is no CRS, so no raster or trace can be laid over the roads; give --crs"
"""Findings that a later addition to the network can settle."""

_ABOUT_ONE_ROW = re.compile(r"(?P<layer>.+? (?:feature|row|line)) \d+(?: \(.*?\))?: (?P<cause>.*)")
_STATED_VALUE = re.compile(r"its .+? is ['\"]")
_PARTICULARS = re.compile(r"'[^']*'|\d[\d,.]*")
_MOST_ALIKE = 2
"""A summary lists up to this many findings of one cause singly."""


class Topic(StrEnum):
    """The part of the report that a finding stands in."""

    ATTENTION = "attention"
    """What would make answers wrong. It opens the report, so a load gives only a few lines of it."""
    ASSUMED = "assumed"
    IGNORED = "ignored"
    MISFIT = "misfit"
    ISLAND = "island"
    VALVES = "valves"
    SNAPPED = "snapped"
    DROPPED = "dropped"
    LOOSE = "loose"


@dataclass(frozen=True)
class Finding:
    """One line of a report."""

    topic: Topic
    message: str
    x: float | None = None
    """Where it is, in the network's coordinates."""
    y: float | None = None
    asset: str | None = None


@dataclass
class Report:
    """The findings of one load, in the order in which they were made."""

    findings: list[Finding] = field(default_factory=list)
    are_roads_customary: bool = False
    """Whether the roads came in feet, miles or mph."""

    def add(self, topic: Topic, message: str) -> None:
        """Add a finding that has no place on the map."""
        self.findings.append(Finding(topic, message))

    def add_at(self, topic: Topic, message: str, point: Sequence[float], asset: str) -> None:
        """Add a finding about one asset, at a point that is NaN if it is unknown."""
        x, y = (float(value) if math.isfinite(value) else None for value in point)
        self.findings.append(Finding(topic, message, x, y, asset))

    def messages(self, topic: Topic) -> list[str]:
        """Return every message of one topic."""
        return [finding.message for finding in self.findings if finding.topic == topic]

    def summary(self, topic: Topic) -> list[str]:
        """Return the messages of one topic, with one line for the many features of a layer that share a cause."""
        alike: dict[str, list[str]] = {}
        for finding in self.findings:
            if finding.topic == topic:
                alike.setdefault(_cause(finding), []).append(finding.message)
        lines = []
        for messages in alike.values():
            if len(messages) > _MOST_ALIKE:
                lines.append(f"{messages[0]} (and {len(messages) - 1:,} more like it)")
            else:
                lines += messages
        return lines


def _cause(finding: Finding) -> str:
    """Return a message without the ids and distances that tell one feature from the next."""
    parts = _ABOUT_ONE_ROW.fullmatch(finding.message)
    if finding.asset is None or parts is None:
        return finding.message
    # Each status or type is a cause of its own, which the reader may want to dispute.
    if _STATED_VALUE.match(parts["cause"]):
        return parts["layer"] + parts["cause"]
    return parts["layer"] + _PARTICULARS.sub("", parts["cause"])
