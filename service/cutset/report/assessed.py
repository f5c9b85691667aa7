"""An assessment as the report reads it: its run, its tables and the network that they describe."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cutset.analyses.stored import stored_result
from cutset.arrays import FloatArray
from cutset.assessment.declaration import ASSESSMENT
from cutset.report.sketch import Sketch, sketch_of
from cutset.store import networks, runs
from cutset.store.database import Database
from cutset.store.networks import WATER, NetworkInfo
from cutset.store.roads import read_roads
from cutset.store.runs import Run
from cutset_loaders.errors import InputError
from cutset_loaders.network import WaterNetwork
from cutset_loaders.roads.network import RoadNetwork

ON_WHOLE_LINKS = ("renew_pipe", "reinforce_road")
"""The kinds of action that are drawn as lines."""
_READS = ("kind", "x", "y", "vertices_x", "vertices_y", "length_m", "diameter_mm")
_NAMES = ("name", "parent_id", "external_id", "is_connector", "is_centroid")


@dataclass(frozen=True)
class Assessed:
    """One assessment, with its network as that is now."""

    run: Run
    info: NetworkInfo
    network: WaterNetwork | RoadNetwork
    tables: dict[str, pd.DataFrame]

    @property
    def is_water(self) -> bool:
        """Return whether the network is one of water, and not of roads."""
        return self.info.kind == WATER

    @property
    def link_word(self) -> str:
        """Return what a reader calls one of the links."""
        return "pipe" if self.is_water else "road"

    @property
    def summary(self) -> dict[str, Any]:
        """Return the run's headline figures, by name."""
        return self.run.summary

    @property
    def knows_single_feeds(self) -> bool:
        """Return whether the single feeds could be found, which for water takes a source."""
        return not self.is_water or not pd.isna(self.summary["on_single_feed"])

    @property
    def loss_unit(self) -> str:
        """Return what the losses are counted in, such as customer-hours a year."""
        return f"{self.summary['loss_unit']} a year"

    @property
    def actions(self) -> pd.DataFrame:
        """Return the actions, in the order of their ranks. Those of one rank are done together."""
        return self.tables["actions"].sort_values("rank", kind="stable", ignore_index=True)

    @cached_property
    def steps(self) -> pd.DataFrame:
        """Return a row for each rank, with its first action, the number of `others` and the totals of them all."""
        ranks = self.actions.groupby("rank")
        parts = [
            ranks[["kind", "action"]].first(),
            ranks[["cost", "loss_avoided"]].sum(),
            ranks["total_cost"].last(),
            (ranks.size() - 1).rename("others"),
        ]
        return pd.concat(parts, axis=1).reset_index()

    @cached_property
    def sketch(self) -> Sketch:
        """Return the network's shape."""
        return sketch_of(self.network, self.info.crs)

    @cached_property
    def _by_link(self) -> pd.DataFrame:
        return self.tables["links"].set_index("link").reindex(self.network.links["id"])

    def on_links(self, column: str) -> FloatArray:
        """Return a column of the table `links` for each link of the network, with 0 where it has no value."""
        return np.asarray(self._by_link[column].astype("Float64").to_numpy(float, na_value=0.0))

    @property
    def lengths_m(self) -> FloatArray:
        """Return the length of each link, with 0 for pumps, valves and the connectors of zones."""
        lengths_m = self.network.links["length_m"].fillna(0).to_numpy(float)
        return lengths_m * self.network.can_fail if isinstance(self.network, RoadNetwork) else lengths_m

    @property
    def staleness(self) -> str | None:
        """Return a warning if the network has changed since the assessment."""
        if not self.run.is_stale:
            return None
        return (
            f"This assessment is out of date. It describes revision {self.run.revision} of {self.info.name}, which is "
            f"now at revision {self.info.revision}. Assess the network again before you act on it."
        )


def read_assessment(db: Database, run_id: str) -> Assessed:
    """Return the assessment with this id, or raise if the run is no finished assessment."""
    run = runs.finished(db, run_id)
    if run.analysis != ASSESSMENT.name:
        raise InputError(
            f"run {run_id} is of {run.analysis}; a report or an action list needs a run of {ASSESSMENT.name}"
        )
    with networks.pinned(db, run.network) as info:
        read = networks.read_network if info.kind == WATER else read_roads
        network = read(db, info.scope, only=(*_READS, *_NAMES))
        # Read again under the lock, so that it is stale exactly if these tables have moved on.
        run = runs.get(db, run_id)
    return Assessed(run, info, network, stored_result(db, run).tables)
