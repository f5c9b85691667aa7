"""What sets each of many scenarios apart from the intact network. Nodes and links are the rows of its tables."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True)
class Members:
    """Nodes or links, each with the scenario that it belongs to. Both arrays are in the order of the scenarios."""

    scenario: IntArray = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    row: IntArray = field(default_factory=lambda: np.zeros(0, dtype=np.int64))

    @classmethod
    def of(cls, sets: Sequence[Collection[int]]) -> "Members":
        """Return the members of one set of rows for each scenario."""
        scenario = np.repeat(np.arange(len(sets)), [len(rows) for rows in sets])
        return cls(scenario, np.fromiter(chain.from_iterable(sets), np.int64, len(scenario)))


@dataclass(frozen=True)
class Draws:
    """Extra flows out of junctions, in the order of their scenarios. They count as neither demand nor shortfall."""

    scenario: IntArray
    node: IntArray
    flow_lps: FloatArray
    least_pressure_m: float | None = None
    """Each draws only so far as its node keeps this pressure. With None it draws its flow at any pressure."""
    start_s: IntArray | int = 0
    end_s: IntArray | int = np.iinfo(np.int64).max


@dataclass(frozen=True)
class Openings:
    """Leaks and breaks in pipes, in the order of their scenarios."""

    scenario: IntArray
    link: IntArray
    along: FloatArray
    """The share of the pipe's length from its start."""
    orifice_lps: FloatArray
    """What leaks at 1 m of pressure; at a break, from each of its two ends."""
    parts_pipe: BoolArray
    """Whether no water gets past it, as at a break. A closed valve is such a place with no orifice."""


@dataclass(frozen=True)
class Scenarios:
    """Scenarios, which are numbered from 0."""

    count: int
    closed_links: Members = field(default_factory=Members)
    """No control, check valve or speed pattern opens these."""
    drained_nodes: Members = field(default_factory=Members)
    """These lose their water, even if they are tanks or reservoirs, and all links at them are closed."""
    draws: Draws | None = None
    openings: Openings | None = None
