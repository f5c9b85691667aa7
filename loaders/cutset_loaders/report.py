"""What a load noticed."""

from dataclasses import dataclass, field
from enum import StrEnum


class Topic(StrEnum):
    ASSUMED = "assumed"
    IGNORED = "ignored"
    MISFIT = "misfit"
    ISLAND = "island"
    VALVES = "valves"


@dataclass(frozen=True)
class Finding:
    topic: Topic
    message: str


@dataclass
class Report:
    findings: list[Finding] = field(default_factory=list)

    def add(self, topic: Topic, message: str) -> None:
        self.findings.append(Finding(topic, message))

    def messages(self, topic: Topic) -> list[str]:
        return [finding.message for finding in self.findings if finding.topic == topic]
