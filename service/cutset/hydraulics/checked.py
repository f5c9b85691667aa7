"""Runs the batched solver with EPANET beside it: as a check on a sample, and for the scenarios that it gives up on."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

In = TypeVar("In")
Out = TypeVar("Out")
In_contra = TypeVar("In_contra", contravariant=True)

TOLERANCE_LPS = 0.01
TOLERANCE_SHARE = 0.001


class Difference(NamedTuple):
    """How far the two solvers are apart on one scenario."""

    size_lps: float
    """NaN if EPANET did not converge."""
    allowed_lps: float

    @classmethod
    def between(cls, own_lps: float, epanet_lps: float) -> "Difference":
        """Return the difference between two shortfalls."""
        return cls(abs(own_lps - epanet_lps), TOLERANCE_LPS + TOLERANCE_SHARE * abs(epanet_lps))


class Batched(Protocol[In_contra, Out]):
    """One kind of scenario on one network, as both solvers answer it. Many threads may use it at once."""

    def solve(self, items: Sequence[In_contra]) -> list[Out | None]:
        """Return the batched solver's result for each item, or None where it has none."""

    def reference(self) -> Callable[[In_contra], Out]:
        """Return a new function that gives EPANET's result for one item."""

    def difference(self, own: Out, epanet: Out) -> Difference:
        """Return how far two results of one item are apart."""


@dataclass(frozen=True)
class Block(Generic[In]):
    """Items that are solved in one call."""

    items: Sequence[In]
    is_sample: bool = False
    """Whether they are solved by both solvers, only to compare them."""

    def __len__(self) -> int:
        return 0 if self.is_sample else len(self.items)


class Answers(NamedTuple, Generic[Out]):
    """What came of a block."""

    results: list[Out]
    by_epanet: int
    """How many of them are EPANET's."""
    differences: list[Difference]


class CheckedSolver(Generic[In, Out]):
    """Answers blocks of items. Many threads may use it at once."""

    def __init__(self, prepare: Callable[[], Batched[In, Out]]) -> None:
        self._batched = prepare()
        self._reference: Callable[[In], Out] | None = None
        self._reference_in_use = threading.Lock()

    def __call__(self, block: Block[In]) -> Answers[Out]:
        own = self._batched.solve(block.items)
        pairs = list(zip(block.items, own, strict=True))
        if block.is_sample:
            solved = [(item, result) for item, result in pairs if result is not None]
            return Answers([], 0, [self._batched.difference(result, self._by_epanet(item)) for item, result in solved])
        results = [self._by_epanet(item) if result is None else result for item, result in pairs]
        return Answers(results, sum(result is None for result in own), [])

    def _by_epanet(self, item: In) -> Out:
        with self._reference_in_use:
            if self._reference is None:
                self._reference = self._batched.reference()
            return self._reference(item)
