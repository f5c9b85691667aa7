"""What a load noticed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum


class Topic(StrEnum):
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
    topic: Topic
    message: str
    x: float | None = None
    """Where it is, in the network's coordinates."""
    y: float | None = None
    asset: str | None = None


@dataclass
class Report:
    findings: list[Finding] = field(default_factory=list)

    def add(self, topic: Topic, message: str) -> None:
        self.findings.append(Finding(topic, message))

    def add_at(self, topic: Topic, message: str, point: Sequence[float], asset: str) -> None:
        x, y = (float(value) if math.isfinite(value) else None for value in point)
        self.findings.append(Finding(topic, message, x, y, asset))

    def messages(self, topic: Topic) -> list[str]:
        return [finding.message for finding in self.findings if finding.topic == topic]
