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
    year: int
    default_age_years: float
    new_pipe_breaks_per_mile_year: float
    ageing_per_year: float
    size_factors: tuple[tuple[float, float], ...] = ()
    """Pairs of a diameter in mm and the factor of the pipes up to it; wider pipes have 1."""


def pipe_breaks(network: WaterNetwork, model: BreakModel) -> pd.DataFrame:
    """For each link its age, yearly break rate and probability. Links other than pipes never break."""
    links = network.links
    is_pipe = network.links_of(PIPE)
    install_year = links["install_year"].to_numpy(float, na_value=np.nan)
    age_years = np.where(np.isnan(install_year), model.default_age_years, np.maximum(model.year - install_year, 0))
    limits_mm, factors = np.reshape([*sorted(model.size_factors), (np.inf, 1.0)], (-1, 2)).T
    size_factor = factors[np.searchsorted(limits_mm, links["diameter_mm"].fillna(0).round(6))]
    per_mile = size_factor * model.new_pipe_breaks_per_mile_year * np.exp(model.ageing_per_year * age_years)
    per_km = links["breaks_per_km_year"].fillna(pd.Series(per_mile * 1000 / METRES_PER_MILE))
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
    """The chance that at least one of a segment's pipes breaks."""
    with np.errstate(divide="ignore"):
        return np.asarray(-np.expm1(segments.over_links(np.log1p(-pipe_probability))) + 0.0)
