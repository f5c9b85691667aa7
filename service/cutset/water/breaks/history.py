"""A network's pipes with their recorded breaks."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.errors import UnsuitableNetworkError
from cutset.water.breaks.window import Window, window_of
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import PIPE

__all__ = ["PROPERTIES_READ", "UNKNOWN_MATERIAL", "History", "Window"]

PROPERTIES_READ = ("kind", "length_m", "diameter_mm", "material", "install_year", "break_dates", "parent_id")
UNKNOWN_MATERIAL = "UNKNOWN"
_TYPICAL_DIAMETER_MM = 150.0


@dataclass(frozen=True)
class History:
    """The utility's own pipes, each whole again where a load split it into links, and their breaks."""

    pipes: pd.DataFrame
    """The columns material, diameter_mm, length_m and laid, with typical values where the data has none."""
    is_laid_known: BoolArray
    pipe_of_link: IntArray
    """The row in `pipes` of each link, or -1 for a pump or a valve."""
    break_pipe: IntArray
    break_dates: list[date]

    @classmethod
    def of(cls, network: WaterNetwork, default_laid: int) -> "History":
        """Return a network's history. `default_laid` is the year of every pipe if no pipe has one."""
        is_pipe = network.links_of(PIPE)
        links = network.links[is_pipe]
        pipe_of_link = np.full(len(is_pipe), -1)
        pipe_of_link[is_pipe], _ = pd.factorize(links["parent_id"].fillna(links["id"]))
        # Pieces of one pipe count apart once a what-if has renewed some of them.
        keys = pd.DataFrame({"pipe": pipe_of_link[is_pipe], "laid": links["install_year"].fillna(0).to_numpy()})
        pipe_of_link[is_pipe] = keys.groupby(["pipe", "laid"], sort=False).ngroup()
        groups = links.groupby(pipe_of_link[is_pipe])
        first = groups[["material", "diameter_mm", "install_year", "break_dates"]].first()

        material = first["material"].fillna("").astype(str).str.strip().str.upper().replace("", UNKNOWN_MATERIAL)
        diameter_mm = first["diameter_mm"].astype(float).where(lambda sizes: sizes > 0)
        laid = first["install_year"].astype(float)
        pipes = pd.DataFrame(
            {
                "material": material,
                "diameter_mm": _filled(diameter_mm, material, _TYPICAL_DIAMETER_MM),
                "length_m": groups["length_m"].sum(),
                "laid": _filled(laid, material, default_laid).round().astype(int),
            }
        )
        days = first["break_dates"].explode().dropna()
        break_dates = [date.fromisoformat(day) for day in days]
        return cls(pipes, laid.notna().to_numpy(), pipe_of_link, days.index.to_numpy(np.int64), break_dates)

    @cached_property
    def break_years(self) -> IntArray:
        """Return the year of each break."""
        return np.array([day.year for day in self.break_dates], dtype=np.int64)

    def is_in_service(self, year: int) -> BoolArray:
        """Return which pipes were in the ground for all of a year. One whose year is unknown counts as old enough."""
        return np.asarray((self.pipes["laid"].to_numpy() < year) | ~self.is_laid_known)

    @cached_property
    def is_own_break(self) -> BoolArray:
        """Return which breaks are the present pipe's. One from its year of laying or before was its forerunner's."""
        laid = self.pipes["laid"].to_numpy()[self.break_pipe]
        return np.asarray((laid < self.break_years) | ~self.is_laid_known[self.break_pipe])

    def breaks(self, first: int, last: int) -> FloatArray:
        """Return the number of each pipe's own breaks from one year to another, both included."""
        years = self.break_years
        is_counted = self.is_own_break & (years >= first) & (years <= last)
        return np.bincount(self.break_pipe[is_counted], minlength=len(self.pipes)).astype(float)

    def window(self, before_year: int, first: int | None = None, last: int | None = None) -> Window:
        """Return the years to learn from, which end before the forecast. Whatever is not given comes from the dates."""
        if not (self.break_years < before_year).any():
            cause = f"no break from before {before_year}" if self.break_dates else "no break history"
            raise UnsuitableNetworkError(
                f"the network has {cause}; load it with --breaks FILE, or add break dates with `cutset upsert`"
            )
        return window_of(self.break_dates, before_year, first, last)


def _filled(values: "pd.Series[float]", material: "pd.Series[str]", default: float) -> "pd.Series[float]":
    """Return values with each gap filled by the median of its material, or else of all pipes."""
    of_material = values.groupby(material).transform("median")
    return values.fillna(of_material).fillna(values.median()).fillna(default)
