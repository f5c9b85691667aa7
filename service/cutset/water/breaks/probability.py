"""Pipe break probability (Li 2008, section 3.4, after Walski and Pelliccia 1982)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cutset.arrays import FloatArray
from cutset.water.isolation.segments import Segmentation
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import PIPE

METRES_PER_MILE = 1609.344


@dataclass(frozen=True)
class BreakModel:
    """A break rate that grows exponentially with a pipe's age."""

    year: int
    default_age_years: float
    new_pipe_breaks_per_mile_year: float
    ageing_per_year: float
    size_factors: tuple[tuple[float, float], ...] = ()
    """Pairs of a diameter in mm and the factor of the pipes up to it; wider pipes have 1."""

    def breaks_per_km_year(self, age_years: FloatArray, diameter_mm: FloatArray) -> FloatArray:
        """Return the break rate of pipes of these ages and sizes."""
        limits_mm, factors = np.array([*sorted(self.size_factors), (np.inf, 1.0)]).T
        size_factor = factors[np.searchsorted(limits_mm, diameter_mm.round(6))]
        per_mile = size_factor * self.new_pipe_breaks_per_mile_year * np.exp(self.ageing_per_year * age_years)
        return np.asarray(per_mile * 1000 / METRES_PER_MILE)


def pipe_breaks(network: WaterNetwork, model: BreakModel) -> pd.DataFrame:
    """Return each link's age, yearly break rate and chance of a break. Links other than pipes never break.

    A pipe's recorded rate comes before the model's. Breaks are a Poisson process.
    """
    links = network.links
    is_pipe = network.links_of(PIPE)
    install_year = links["install_year"].to_numpy(float, na_value=np.nan)
    age_years = np.where(np.isnan(install_year), model.default_age_years, np.maximum(model.year - install_year, 0))
    by_formula = model.breaks_per_km_year(age_years, links["diameter_mm"].fillna(0).to_numpy())
    per_km = links["breaks_per_km_year"].fillna(pd.Series(by_formula))
    per_year = np.where(is_pipe, per_km * links["length_m"] / 1000, 0.0)
    return pd.DataFrame(
        {
            "age_years": age_years,
            "age_is_assumed": is_pipe & np.isnan(install_year) & links["breaks_per_km_year"].isna(),
            "breaks_per_km_year": per_km,
            "breaks_per_year": per_year,
            "break_probability": -np.expm1(-per_year),
        }
    )


def segment_break_probability(segments: Segmentation, pipe_probability: FloatArray) -> FloatArray:
    """Return the chance that at least one of each segment's pipes breaks."""
    with np.errstate(divide="ignore"):
        log_none_breaks = segments.over_links(np.log1p(-pipe_probability))
    # Adding zero turns -0.0 into 0.0.
    return np.asarray(-np.expm1(log_none_breaks) + 0.0)
