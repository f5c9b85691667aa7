"""Running totals over the trials of one shaking. Their size does not grow with the trials."""

import heapq
from collections import Counter
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from cutset.arrays import FloatArray
from cutset.hydraulics.damaged import BREAK
from cutset.hydraulics.physics import Flag, flag_text
from cutset.water.earthquake.indices import INDICES, TrialResult
from cutset.water.earthquake.sampling import Shaking
from cutset.water.earthquake.trials import Study
from cutset_loaders.schema import JUNCTION, PIPE

TRIALS_LISTED = 10
FAILURES_LISTED = 100
CONFIDENCE = 0.95
_DIFFERENCES = ("theta_l", "theta_f", "fire_effect")
"""These indices are differences of two shares. The others are shares."""


class _Sample:
    """The count, the sum and the sum of squares of some values, for each cell of an array. NaN is no value."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.count = np.zeros(shape)
        self.total = np.zeros(shape)
        self._squares = np.zeros(shape)

    def add(self, values: FloatArray) -> None:
        """Add one value to each cell."""
        known = np.nan_to_num(values)
        self.count += ~np.isnan(values)
        self.total += known
        self._squares += known**2

    def mean(self) -> FloatArray:
        """Return each cell's mean."""
        return self.total / self.count

    def margin(self) -> FloatArray:
        """Return half the width of each mean's confidence interval, by Student's t."""
        variance = np.maximum(self._squares / self.count - self.mean() ** 2, 0)
        error = np.sqrt(variance / (self.count - 1))
        return np.asarray(stdtrit(self.count - 1, (1 + CONFIDENCE) / 2) * error)


class Tally:
    """Takes the trials of one shaking one by one, and gives the result tables."""

    def __init__(self, study: Study, shaking: Shaking) -> None:
        self._study = study
        self._shaking = shaking
        network = study.network
        self.trials = 0
        self.converged = 0
        self.retried = 0
        self.imbalance = 0.0
        self.flags: Counter[Flag] = Counter()
        """How many trials have each combination of flags."""
        self._indices = _Sample((study.hours, len(INDICES)))
        self._fires_started = np.zeros(study.hours)
        self._fires_burning = np.zeros(study.hours)
        self._breaks = 0
        self._leaks = 0
        self._node_totals = np.zeros((3, len(network.nodes)))
        self._s_l_total = 0.0
        self._s_l_squares = 0.0
        self._damaged_trials = np.zeros(len(network.links))
        self._s_l_when_damaged = np.zeros(len(network.links))
        self._squares_when_damaged = np.zeros(len(network.links))
        self._worst: list[dict[str, Any]] = []
        self._failed: list[dict[str, Any]] = []

    def add(self, outcome: TrialResult) -> None:
        """Count the next trial. One that did not converge counts only towards the damage and the fires."""
        study = self._study
        damage = outcome.damage
        fires = outcome.fires
        self.trials += 1
        self.retried += outcome.retried
        breaks = int((damage.kind == BREAK).sum())
        leaks = len(damage.kind) - breaks
        self._breaks += breaks
        self._leaks += leaks
        started, _ = np.histogram(fires.start_h, np.arange(study.hours + 1))
        self._fires_started += started
        self._fires_burning += study.fighting.burning(fires, study.hours)[1:].sum(axis=1)
        self.flags[outcome.flags] += 1
        row = {
            "trial": self.trials,
            "flags": flag_text(outcome.flags),
            "breaks": breaks,
            "leaks": leaks,
            "fires": len(fires.node),
        }
        if outcome.indices is None or outcome.nodes is None:
            if len(self._failed) < FAILURES_LISTED:
                self._failed.append(row | {"converged": False, "s_l": np.nan})
            return
        self.converged += 1
        self.imbalance = max(self.imbalance, outcome.imbalance)
        self._indices.add(outcome.indices)
        self._node_totals += outcome.nodes
        hourly_s_l = outcome.indices[:, INDICES.index("s_l")]
        s_l = float(np.nansum(hourly_s_l) / max((~np.isnan(hourly_s_l)).sum(), 1))
        self._s_l_total += s_l
        self._s_l_squares += s_l**2
        damaged = np.unique(damage.link)
        self._damaged_trials[damaged] += 1
        self._s_l_when_damaged[damaged] += s_l
        self._squares_when_damaged[damaged] += s_l**2
        candidates = [*self._worst, row | {"converged": True, "s_l": s_l}]
        self._worst = heapq.nsmallest(TRIALS_LISTED, candidates, key=itemgetter("s_l", "trial"))

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return this shaking's rows of each result table."""
        # A mean over no trials is NaN.
        with np.errstate(all="ignore"):
            tables = {
                "overview": self._overview(),
                "indices": self._by_hour(),
                "nodes_by_pga": self._nodes(),
                "pipes_by_pga": self._pipes(),
                "trials": pd.DataFrame([*self._failed, *self._worst]),
            }
        return {name: table.assign(pga_g=self._shaking.pga_g) for name, table in tables.items()}

    def _overview(self) -> pd.DataFrame:
        means = self._indices.total.sum(axis=0) / self._indices.count.sum(axis=0)
        row = dict(zip(INDICES, means, strict=True)) | {
            "retried": self.retried,
            "not_converged": self.trials - self.converged,
            "flagged": self.trials - self.flags[Flag.NONE],
            "breaks": self._breaks / self.trials,
            "leaks": self._leaks / self.trials,
            "fires": self._fires_started.sum() / self.trials,
        }
        return pd.DataFrame([row])

    def _by_hour(self) -> pd.DataFrame:
        mean = self._indices.mean()
        margin = self._indices.margin()
        columns: dict[str, Any] = {
            "hour": np.arange(1, self._study.hours + 1),
            "trials_with_fire": self._indices.count[:, INDICES.index("s_f")],
            "fires_started": self._fires_started / self.trials,
            "fires_burning": self._fires_burning / self.trials,
        }
        for at, name in enumerate(INDICES):
            columns[name] = mean[:, at]
            least = -1 if name in _DIFFERENCES else 0
            columns[f"{name}_low"] = np.maximum(mean[:, at] - margin[:, at], least)
            columns[f"{name}_high"] = np.minimum(mean[:, at] + margin[:, at], 1)
        return pd.DataFrame(columns)

    def _nodes(self) -> pd.DataFrame:
        network = self._study.network
        pressure_m, without_fire_m, served = self._node_totals / self.converged
        columns = {
            "node": network.nodes["id"],
            "mean_pressure_m": pressure_m,
            "fire_pressure_drop_m": without_fire_m - pressure_m,
            "service_probability": served,
        }
        return pd.DataFrame(columns)[network.nodes_of(JUNCTION)]

    def _pipes(self) -> pd.DataFrame:
        network = self._study.network
        when_damaged = self._s_l_when_damaged / self._damaged_trials
        when_whole = (self._s_l_total - self._s_l_when_damaged) / (self.converged - self._damaged_trials)
        drop = when_whole - when_damaged
        margin = self._drop_margin(when_damaged, network.links_of(PIPE).sum())
        columns = {
            "pipe": network.links["id"],
            "damage_probability": -np.expm1(-self._shaking.repairs),
            "damaged_trials": self._damaged_trials,
            "s_l_drop": np.where(np.abs(drop) > margin, drop, np.nan),
            "s_l_drop_margin": np.where(np.isfinite(margin), margin, np.nan),
        }
        return pd.DataFrame(columns)[network.links_of(PIPE)]

    def _drop_margin(self, when_damaged: FloatArray, pipes: int) -> FloatArray:
        """Return half the width of each drop's interval. The intervals hold for all pipes together (Bonferroni)."""
        damaged = self._damaged_trials
        whole = self.converged - damaged
        overall = np.divide(self._s_l_squares, self.converged) - np.divide(self._s_l_total, self.converged) ** 2
        # A few trials that happen to be alike must not pass for certainty.
        variance = np.maximum(self._squares_when_damaged / damaged - when_damaged**2, overall)
        error = np.sqrt(variance / (damaged - 1) + overall / (whole - 1))
        return np.asarray(stdtrit(np.minimum(damaged, whole) - 1, 1 - (1 - CONFIDENCE) / 2 / pipes) * error)
