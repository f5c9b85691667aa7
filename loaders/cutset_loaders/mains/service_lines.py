"""Follows service lines to the mains that they leave."""

from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from cutset_loaders.arrays import FloatArray
from cutset_loaders.mains.features import Feature, Inventory
from cutset_loaders.mains.plane import ON_LINE_M, Foot, Nearest, Plane, end_points, lines_of
from cutset_loaders.report import Report, Topic
from cutset_loaders.vocabulary import Kind

_LOOSE_JOINT_M = 1.0
_SAME_TAP_M = 1.0


class ServiceLines:
    """Lines that leave the mains, each directly or by way of others."""

    def __init__(self, features: Sequence[Feature], plane: Plane, mains: Any, within_m: float) -> None:
        """`mains` is a tree of the mains' lines in the plane, which an end must come `within_m` of."""
        self.lines, owners = lines_of(features, plane)
        self.features = [features[at] for at in owners]
        self.tree = shapely.STRtree(self.lines)
        self.ends = end_points(self.lines)
        self._taps = Nearest.among(mains, self.ends)
        self._within_m = within_m
        self.touching = self._neighbours(ON_LINE_M)
        self.parent: dict[int, int] = {}
        """For each line that leads to a main, the next line on the way; itself if it taps the main."""
        gaps_m = self._taps.gap_m.reshape(-1, 2).min(axis=1)
        self._spread(np.flatnonzero(gaps_m <= min(ON_LINE_M, within_m)).tolist(), self.touching)
        for line in np.argsort(gaps_m, kind="stable").tolist():
            if gaps_m[line] <= within_m and line not in self.parent:
                self._spread([line], self.touching)
        if len(self.parent) < len(self.lines):
            self._spread(list(self.parent), self._neighbours(_LOOSE_JOINT_M))

    def _neighbours(self, within_m: float) -> dict[int, set[int]]:
        """The lines that each touches, other than where both leave a main."""
        off_main = np.flatnonzero(self._taps.gap_m > ON_LINE_M)
        ends, lines = self.tree.query(shapely.points(self.ends[off_main]), predicate="dwithin", distance=within_m)
        found = defaultdict(set)
        for one, other in zip((off_main[ends] // 2).tolist(), lines.tolist(), strict=True):
            if one != other:
                found[one].add(other)
                found[other].add(one)
        return found

    def _spread(self, starts: list[int], neighbours: dict[int, set[int]]) -> None:
        for line in starts:
            self.parent.setdefault(line, line)
        waiting = deque(starts)
        while waiting:
            line = waiting.popleft()
            for other in sorted(neighbours.get(line, set()) - self.parent.keys()):
                self.parent[other] = line
                waiting.append(other)

    def way_to_main(self, line: int) -> list[int]:
        """Return the lines from this one to the main, or none if it leads to no main."""
        way = [line] if line in self.parent else []
        while way and self.parent[way[-1]] != way[-1]:
            way.append(self.parent[way[-1]])
        return way

    def tap(self, line: int, served: FloatArray) -> Foot | None:
        """Return where a line that serves this point leaves the main, or None if it leads to none."""
        way = self.way_to_main(line)
        if not way:
            return None
        ends = [2 * way[-1], 2 * way[-1] + 1]
        gaps_m = self._taps.gap_m[ends]
        reach_m = ON_LINE_M if gaps_m.min() <= ON_LINE_M else self._within_m
        # If both ends are at a main, the one beside the customer only happens to be.
        near = [end for end in ends if self._taps.gap_m[end] <= reach_m]
        return self._taps.foot(max(near, key=lambda end: np.nan_to_num(np.hypot(*(self.ends[end] - served)))))

    def between_mains(self) -> set[int]:
        """Return the lines that lie on a way from one place on the mains to another."""
        taps = (self._taps.gap_m <= ON_LINE_M).reshape(-1, 2).sum(axis=1)
        found: set[int] = set()
        seen: set[int] = set()
        for start in np.flatnonzero(taps).tolist():
            if start in seen:
                continue
            group = self._group(start)
            seen |= group
            places = [end for line in group for end in (2 * line, 2 * line + 1) if self._taps.gap_m[end] <= ON_LINE_M]
            if np.ptp(self.ends[places], axis=0).max() <= _SAME_TAP_M:
                continue
            while twigs := {line for line in group if taps[line] + len(self.touching.get(line, set()) & group) < 2}:
                group -= twigs
            found |= group
        return found

    def _group(self, start: int) -> set[int]:
        group = {start}
        waiting = [start]
        while waiting:
            fresh = self.touching.get(waiting.pop(), set()) - group
            group |= fresh
            waiting += fresh
        return group


def promote_carriers(inventory: Inventory, plane: Plane, tolerance_m: float, report: Report) -> None:
    """Make pipes of the side lines that work as mains: those that join two mains, or that carry a main's valve."""
    if not inventory.side_lines:
        return
    mains = shapely.STRtree(lines_of(inventory.pipes, plane)[0])
    side = ServiceLines([f for f in inventory.side_lines if not f.verdict.still_serves], plane, mains, tolerance_m)
    causes: dict[Feature, str] = {}
    doubts: dict[Feature, str] = {}
    points = plane.points(inventory.valves)
    on_side = Nearest.among(side.tree, points)
    is_on_side = (on_side.gap_m <= ON_LINE_M) & (Nearest.among(mains, points).gap_m > on_side.gap_m + ON_LINE_M)
    for at, valve in enumerate(inventory.valves):
        line = int(on_side.line[at])
        is_named = on_side.gap_m[at] <= ON_LINE_M and valve.row.text("pipe") == side.features[line].id
        if valve.kind == Kind.MAIN_VALVE and (is_on_side[at] or is_named):
            for step in side.way_to_main(line) or [line]:
                causes[side.features[step]] = f"valve {valve.id!r} of the mains is on it"
    for line in side.between_mains():
        if side.features[line].kind != Kind.OTHER_LINE:
            causes[side.features[line]] = "it joins two mains, and may carry water past their valves"
            doubts[side.features[line]] = "it is a service line that joins two mains"
    for feature in inventory.side_lines:
        if feature in causes:
            feature.note(report, Topic.ASSUMED, f"it counts as a pipe, as {causes[feature]}")
            verdict = replace(feature.verdict, kind_doubt=doubts.get(feature))
            inventory.pipes.append(replace(feature, kind=Kind.MAIN, verdict=verdict))
    inventory.side_lines = [feature for feature in inventory.side_lines if feature not in causes]
    # The crew needs the valves of such a line to stop the water in it.
    for at, valve in enumerate(inventory.valves):
        is_its_own = valve.kind in (Kind.SERVICE_VALVE, Kind.HYDRANT_VALVE)
        if is_its_own and is_on_side[at] and side.features[on_side.line[at]] in doubts:
            valve.kind = Kind.ISOLATION
