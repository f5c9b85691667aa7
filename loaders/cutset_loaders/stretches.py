"""The stretches into which valves along a link divide it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_Rows = NDArray[np.int64]
_Metres = NDArray[np.float64]


@dataclass(frozen=True)
class Stretches:
    """One row for each stretch, link by link and from each link's start. An undivided link is one stretch."""

    link: _Rows
    from_m: _Metres
    to_m: _Metres
    first: _Rows
    """For each link, the row of its first stretch."""
    last: _Rows
    after_valve: _Rows
    """For each valve, the stretch that starts at it; -1 unless it stands between the ends of its link."""

    @classmethod
    def between(cls, lengths_m: _Metres, valve_link: _Rows, valve_along_m: _Metres) -> "Stretches":
        """Divide links of these lengths at the valves that have a distance along them."""
        inner = np.flatnonzero(~np.isnan(valve_along_m))
        inner = inner[np.lexsort((valve_along_m[inner], valve_link[inner]))]
        cut_link = valve_link[inner]
        counts = 1 + np.bincount(cut_link, minlength=len(lengths_m))
        last = np.cumsum(counts) - 1
        link = np.repeat(np.arange(len(lengths_m)), counts)

        # Before the stretch that a valve starts lie one for each link up to its own, and one for each earlier valve.
        started = cut_link + 1 + np.arange(len(inner))
        cuts_m = np.clip(valve_along_m[inner], 0, lengths_m[cut_link])
        from_m = np.zeros(len(link))
        from_m[started] = cuts_m
        to_m = lengths_m[link]
        to_m[started - 1] = cuts_m
        after_valve = np.full(len(valve_link), -1)
        after_valve[inner] = started
        return cls(link, from_m, to_m, last - counts + 1, last, after_valve)

    def __len__(self) -> int:
        return len(self.link)

    @property
    def length_m(self) -> _Metres:
        return self.to_m - self.from_m

    @property
    def is_part(self) -> NDArray[np.bool_]:
        """Whether each stretch is less than its whole link."""
        return np.asarray((self.first != self.last)[self.link])

    @property
    def share(self) -> _Metres:
        """Each stretch's share of its link's length."""
        weights = self.length_m + 1e-12
        return np.asarray(weights / np.bincount(self.link, weights)[self.link])

    @property
    def longest(self) -> _Rows:
        """The row of each link's longest stretch."""
        if len(self) == len(self.first):
            return self.first
        return np.asarray(np.lexsort((-self.length_m, self.link))[self.first], dtype=np.int64)

    def at(self, links: _Rows, along_m: _Metres) -> _Rows:
        """Return the stretch at each distance along each link, or the longest where the distance is NaN."""
        # A link's row plus a fraction that grows with the distance sorts all the stretches in one array.
        scale = 2 * (self.to_m.max(initial=0) + 1)
        places = links + np.clip(np.nan_to_num(along_m), 0, scale / 2) / scale
        found = np.searchsorted(self.link + self.from_m / scale, places, side="right") - 1
        return np.where(np.isnan(along_m), self.longest[links], found)
