"""What the analyses that spend money or call HiGHS have in common."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from pydantic import Field

from cutset.analyses.declaration import Context, Parameters
from cutset.analyses.options import Pair
from cutset.arrays import FloatArray
from cutset.graphs.mip import Clock
from cutset.store import elements
from cutset.store.database import Database
from cutset.store.networks import NetworkInfo
from cutset_loaders.columns import Column
from cutset_loaders.errors import InputError, some

GAP = Column(
    "gap",
    float,
    "How far from the best possible it may be, as a share; 0 if it is proven best.",
    label="Distance from the proven best",
    is_share=True,
    is_diagnostic=True,
)
OUT_OF_TIME = "This is the best plan found within the time limit. It is not proven best; see its gap."
_SIZE_TOLERANCE = 1.02
"""A 6 inch pipe, 152.4 mm, is priced as 150 mm."""


class TimeLimit(Parameters):
    """How long a search may take."""

    time_limit_s: float = Field(120.0, gt=0, le=86_400, description="The most time for the search, in all.")

    def clock(self, context: Context, stage: str) -> Clock:
        """Return a clock that starts now, and that reports its progress under this stage."""
        return Clock(self.time_limit_s, partial(context.progress, stage))


class SizeCost(Pair):
    """A cost for sizes up to a diameter."""

    diameter_mm: float = Field(gt=0, description="The widest size that it applies to.")
    cost: float = Field(ge=0, description="The cost, in any currency.")


def costs_by_size(diameter_mm: "pd.Series[float]", prices: Sequence[SizeCost], what: str) -> FloatArray:
    """Return each asset's cost, which is the price of the next size up, or 1 if there are no prices.

    The series is indexed by id. An asset of unknown size takes the widest price.
    """
    if not prices:
        return np.ones(len(diameter_mm))
    sizes, costs = np.array(sorted((price.diameter_mm, price.cost) for price in prices)).T
    row = np.searchsorted(sizes * _SIZE_TOLERANCE, diameter_mm.fillna(sizes[-1]))
    unpriced = diameter_mm[row == len(sizes)]
    if len(unpriced):
        raise InputError(
            f"no cost covers the {what} {some(unpriced.index, 3)}: the widest priced is {sizes[-1]:g} mm, at "
            f"{costs[-1]:g}. Add a cost for {unpriced.max():.0f} mm"
        )
    return np.asarray(costs[row])


def check_ids(db: Database, network: NetworkInfo, space: str, kind: str, **lists: Sequence[str]) -> None:
    """Refuse an id that is no asset of this kind, or that is in two of the lists."""
    found = elements.by_ids(db, network.scope, space, [name for ids in lists.values() for name in ids])
    seen: dict[str, str] = {}
    for option, ids in lists.items():
        for name in ids:
            if name not in found or found[name].get("kind", space) != kind:
                raise InputError(f"{option}: the network has no {kind} {name!r}")
            if seen.setdefault(name, option) != option:
                raise InputError(f"{kind} {name!r} is in both {seen[name]} and {option}")


def pick(choice: float | None, offered: "pd.Series[float]", what: str, default: float) -> float:
    """Return the offered budget or zone that the user means, allowing for how it was rounded when printed."""
    if choice is None:
        return default
    nearest = float(offered.iloc[int(np.abs(offered - choice).argmin())])
    if abs(nearest - choice) > 1e-3 * abs(nearest):
        raise InputError(f"the run has no {what} {choice:g}; the nearest is {nearest:g}")
    return nearest
