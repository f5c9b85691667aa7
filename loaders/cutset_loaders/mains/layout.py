"""The pieces of the joined mains, and which of them a valve or a device stands on."""

from collections import Counter, defaultdict
from dataclasses import replace
from typing import NamedTuple

from cutset_loaders.errors import InputError, some
from cutset_loaders.mains.features import Feature, distinct
from cutset_loaders.mains.joining import Mains
from cutset_loaders.mains.placing import OFF_NODE_M, Spot
from cutset_loaders.mains.plane import Foot
from cutset_loaders.report import Report, Topic

_SAME_SIZE = 0.05
_WIDEST_FIT = 1.5
"""A valve may be sized by its pipe's outer diameter, but is never this many times as wide as the bore."""


class PieceEnd(NamedTuple):
    """One of the two ends of a piece."""

    piece: int
    is_start: bool


class Seat(NamedTuple):
    """The end of a piece that a valve or a device stands at."""

    end: PieceEnd
    doubt: str | None = None


class Layout:
    """The pieces with their ids. A device may take a piece's end off its node."""

    def __init__(self, mains: Mains, report: Report) -> None:
        self.mains = mains
        self.pieces = mains.topology.pieces()
        self.points = list(mains.topology.points)
        self.taken_ids: set[str] = set()
        self.ids = self._name_pieces(report)
        self.touching: dict[int, list[PieceEnd]] = defaultdict(list)
        """The ends at each node, before any device is put in."""
        self.of_line: dict[int, list[int]] = defaultdict(list)
        for at, piece in enumerate(self.pieces):
            self.touching[piece.start].append(PieceEnd(at, True))
            self.touching[piece.end].append(PieceEnd(at, False))
            self.of_line[piece.line].append(at)

    def _name_pieces(self, report: Report) -> list[str]:
        """A pipe that stays whole keeps its id. Pieces are ID:1, ID:2 and so on from its start."""
        features = Counter(pipe.id for pipe in dict.fromkeys(self.mains.pipes))
        shared = [name for name, times in features.items() if times > 1]
        if len(shared) > len(features) / 2 > 5:
            places = some(dict.fromkeys(pipe.row.place for pipe in self.mains.pipes if pipe.id == shared[0]), 3)
            raise InputError(
                f"most pipes share their id with another, such as {shared[0]!r} in {places}; is a layer given twice? "
                "Name only the files that you mean, or give the other layer the role `ignored` in a mapping file"
            )
        for name in shared:
            report.add(Topic.ASSUMED, f"{features[name]} features have the id {name!r}, and count as one pipe")
        parents = [self.mains.pipes[piece.line].id for piece in self.pieces]
        count = Counter(parents)
        self.taken_ids = {name for name, times in count.items() if times == 1}
        seen: Counter[str] = Counter()
        names = []
        for parent in parents:
            seen[parent] += 1
            names.append(parent if count[parent] == 1 else distinct(f"{parent}:{seen[parent]}", self.taken_ids))
        return names

    def pipe(self, piece: int) -> Feature:
        """Return the feature that a piece is part of."""
        return self.mains.pipes[self.pieces[piece].line]

    def node(self, end: PieceEnd) -> int:
        """Return the node that an end is at now."""
        piece = self.pieces[end.piece]
        return piece.start if end.is_start else piece.end

    def piece_at(self, foot: Foot) -> int:
        """Return the piece that holds a place on a line."""
        pieces = self.of_line[foot.line]
        return next((at for at in pieces if foot.along_m <= self.pieces[at].to_m), pieces[-1])

    def detach(self, end: PieceEnd) -> int:
        """Give an end a new node of its own, in the same place, and return it."""
        node = len(self.points)
        self.points.append(self.points[self.node(end)])
        piece = self.pieces[end.piece]
        self.pieces[end.piece] = replace(piece, start=node) if end.is_start else replace(piece, end=node)
        return node

    def seat(self, spot: Spot, taken: set[PieceEnd]) -> Seat:
        """Return the end at a spot's node that it stands on, sparing those that are `taken`."""
        ends = self.touching[spot.node]
        choices = ends
        if spot.knows_line:
            choices = [end for end in ends if self.pieces[end.piece].line == spot.foot.line] or ends
            holding = [end for end in choices if self._depth_m(end, spot.foot) > OFF_NODE_M]
            choices = holding if len(holding) == 1 else choices
        if len(choices) == 1:
            return Seat(choices[0])
        if len(ends) == 2:
            # Either pipe gives the same segments.
            return Seat(min(reversed(ends), key=lambda end: self._differs_in_size(spot, end)))
        end = min(choices, key=lambda end: self._rank(spot, end, taken))
        return Seat(end, f"it stands where {len(ends)} pipes meet, and is taken to shut {self.ids[end.piece]!r}")

    def _depth_m(self, end: PieceEnd, foot: Foot) -> float:
        """How far into the piece the place lies from this end; negative if it is outside."""
        piece = self.pieces[end.piece]
        return foot.along_m - piece.from_m if end.is_start else piece.to_m - foot.along_m

    def _differs_in_size(self, spot: Spot, end: PieceEnd) -> bool:
        own_mm = spot.feature.diameter_mm
        pipe_mm = self.pipe(end.piece).diameter_mm
        return bool(own_mm and pipe_mm and abs(own_mm - pipe_mm) > _SAME_SIZE * pipe_mm)

    def _is_too_wide(self, spot: Spot, end: PieceEnd) -> bool:
        own_mm = spot.feature.diameter_mm
        pipe_mm = self.pipe(end.piece).diameter_mm
        return bool(own_mm and pipe_mm and own_mm > _WIDEST_FIT * pipe_mm)

    def _rank(self, spot: Spot, end: PieceEnd, taken: set[PieceEnd]) -> tuple[float, ...]:
        """At a junction: a free pipe of the valve's size, or else one that it fits; the narrowest branch first."""
        line = self.pieces[end.piece].line
        passes = any(node == spot.node for _, node in self.mains.topology.cuts.get(line, ()))
        pipe_mm = self.pipe(end.piece).diameter_mm or 0
        return end in taken, self._differs_in_size(spot, end), self._is_too_wide(spot, end), passes, pipe_mm
