"""Running totals over the trials of one shaking. Their size does not grow with the trials."""

import heapq
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from cutset.hydraulics.damaged import BREAK
from cutset.water.earthquake.sampling import Shaking
from cutset.water.earthquake.trials import INDICES, Study, TrialResult
from cutset_loaders.schema import JUNCTION, PIPE

TRIALS_LISTED = 10
CONFIDENCE = 0.95


class Tally:
    def __init__(self, study: Study, shaking: Shaking) -> None:
        self._study = study
        self._shaking = shaking
        network = study.network
        self.trials = self.converged = self.retried = 0
        self.imbalance = 0.0
        self._moments = np.zeros((3, study.hours, len(INDICES)))
        self._fires = np.zeros((2, study.hours))
        self._nodes = np.zeros((3, len(network.nodes)))
        self._links = np.zeros((2, len(network.links)))
        self._points = np.zeros(2)
        self._s_l = 0.0
        self._worst: list[tuple[float, int, dict[str, Any]]] = []
        self._failed: list[dict[str, Any]] = []

    def add(self, outcome: TrialResult) -> None:
        study = self._study
        damage = outcome.damage
        fires = outcome.fires
        self.trials += 1
        self.retried += outcome.retried
        breaks = int((damage.kind == BREAK).sum())
        self._points += (breaks, len(damage.kind) - breaks)
        self._fires[0] += np.histogram(fires.start_h, np.arange(study.hours + 1))[0]
        self._fires[1] += study.fighting.burning(fires, study.hours)[1:].sum(axis=1)
        row = {"trial": self.trials, "breaks": breaks, "leaks": len(damage.kind) - breaks, "fires": len(fires.node)}
        if outcome.indices is None or outcome.nodes is None:
            self._failed = [*self._failed, row | {"converged": False, "s_l": np.nan}][: 10 * TRIALS_LISTED]
            return
        self.converged += 1
        self.imbalance = max(self.imbalance, outcome.imbalance)
        values = np.nan_to_num(outcome.indices)
        self._moments += (~np.isnan(outcome.indices), values, values**2)
        self._nodes += outcome.nodes
        s_l = float(values[:, 0].sum() / max((~np.isnan(outcome.indices[:, 0])).sum(), 1))
        self._s_l += s_l
        self._links[:, np.unique(damage.link)] += np.array([[1.0], [s_l]])
        self._worst = heapq.nsmallest(
            TRIALS_LISTED, [*self._worst, (s_l, self.trials, row | {"converged": True, "s_l": s_l})]
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        network = self._study.network
        (count, total, squares) = self._moments
        with np.errstate(all="ignore"):
            mean = total / count
            error = np.sqrt(np.maximum(squares / count - mean**2, 0) / (count - 1))
            margin = stats.t.ppf((1 + CONFIDENCE) / 2, count - 1) * error
            failures, s_l_failed = self._links
            drop = (self._s_l - s_l_failed) / (self.converged - failures) - s_l_failed / failures
            pressure_m, calm_m, served = self._nodes / self.converged
            overall = dict(zip(INDICES, total.sum(axis=0) / count.sum(axis=0), strict=True))
        indices: dict[str, Any] = {
            "hour": np.arange(1, self._study.hours + 1),
            "trials_with_fire": count[:, INDICES.index("s_f")],
        }
        for at, name in enumerate(INDICES):
            indices |= {
                name: mean[:, at],
                f"{name}_low": mean[:, at] - margin[:, at],
                f"{name}_high": mean[:, at] + margin[:, at],
            }
        nodes = {
            "mean_pressure_m": pressure_m,
            "fire_pressure_drop_m": calm_m - pressure_m,
            "service_probability": served,
        }
        pipes = {
            "damage_probability": -np.expm1(-self._shaking.repairs),
            "damaged_trials": failures,
            "s_l_drop": np.where(np.isfinite(drop), drop, np.nan),
        }
        counts = {"retried": self.retried, "not_converged": self.trials - self.converged}
        means = dict(zip(("breaks", "leaks"), self._points / self.trials, strict=True)) | {
            "fires": self._fires[0].sum() / self.trials
        }
        tables = {
            "overview": pd.DataFrame([overall | counts | means]),
            "indices": pd.DataFrame(indices).assign(
                fires_started=self._fires[0] / self.trials, fires_burning=self._fires[1] / self.trials
            ),
            "nodes_by_pga": pd.DataFrame({"node": network.nodes["id"]} | nodes)[network.nodes_of(JUNCTION)],
            "pipes_by_pga": pd.DataFrame({"pipe": network.links["id"]} | pipes)[network.links_of(PIPE)],
            "trials": pd.DataFrame([*self._failed, *(row for _, _, row in self._worst)]),
        }
        return {name: table.assign(pga_g=self._shaking.pga_g) for name, table in tables.items()}
