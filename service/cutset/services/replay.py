"""One trial of an earthquake run, solved again and written out."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from cutset.analyses.budgets import pick
from cutset.analyses.declaration import checked
from cutset.errors import ConflictError
from cutset.store import runs
from cutset.store.database import Database
from cutset.store.networks import pinned, read_network
from cutset.water.earthquake.analyses.earthquake import EARTHQUAKE, HOUR, INDEX_COLUMNS
from cutset.water.earthquake.analyses.inputs import EarthquakeOptions, StudyBuilder
from cutset.water.earthquake.indices import INDICES
from cutset.water.earthquake.sampling import KINDS
from cutset.water.earthquake.trials import Study, TrialSolver
from cutset.workers.pool import Job, Pool
from cutset_loaders.columns import Column
from cutset_loaders.errors import InputError

HOUR_COLUMNS = (HOUR, *INDEX_COLUMNS)
DAMAGE_COLUMNS = (
    Column("pipe", str, "The damaged pipe."),
    Column("from_start_m", float, "How far from the start of the pipe the damage is."),
    Column("kind", str, "A break, or the kind of leak."),
    Column("area_mm2", float, "The area of the opening. For a break, it is that of each of the two ends."),
)
FIRE_COLUMNS = (
    Column("node", str, "The junction that feeds the fire."),
    Column("start_h", float, "When the fire starts, in hours after the earthquake."),
)


@dataclass(frozen=True)
class Replay:
    """What happened in one trial, with an INP file that reproduces it."""

    pga_g: float
    converged: bool
    hours: pd.DataFrame
    damage: pd.DataFrame
    fires: pd.DataFrame
    inp: str


class _Replayer:
    """Solves trials by their number, in a worker process."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._solver = TrialSolver(study)

    def __call__(self, number: int) -> Replay:
        study = self._study
        outcome = self._solver(number)
        damage = outcome.damage
        fires = outcome.fires
        links = study.network.links.iloc[outcome.damage.link]
        indices = np.nan if outcome.indices is None else outcome.indices
        return Replay(
            pga_g=study.shakings[number // study.trials].pga_g,
            converged=outcome.indices is not None,
            hours=pd.DataFrame(indices, pd.RangeIndex(1, study.hours + 1, name="hour"), list(INDICES)).reset_index(),
            damage=pd.DataFrame(
                {
                    "pipe": links["id"],
                    "from_start_m": links["length_m"] * damage.along,
                    "kind": np.array(KINDS)[damage.kind],
                    "area_mm2": damage.area_mm2,
                }
            ),
            fires=pd.DataFrame({"node": study.network.nodes["id"].iloc[fires.node], "start_h": fires.start_h}),
            inp=self._solver.inp(damage, fires),
        )


def replay(db: Database, pool: Pool, run_id: str, trial: int, pga_g: float | None = None) -> Replay:
    """Return one trial of an earthquake run, solved again. Without `pga_g`, at the run's last level of shaking."""
    run = runs.finished(db, run_id)
    if run.analysis != EARTHQUAKE.name:
        raise InputError(f"run {run_id} is of {run.analysis}, not {EARTHQUAKE.name}")
    options = checked(EarthquakeOptions, run.parameters)
    if not 1 <= trial <= options.trials:
        raise InputError(f"the run has trials 1 to {options.trials}, not {trial}")
    with pinned(db, run.network) as info:
        if info.revision != run.revision:
            raise ConflictError(f"{run.network!r} has changed since the run, so its trials cannot be made again")
        network = read_network(db, info.scope)
    study = StudyBuilder(network, options).study
    offered = [shaking.pga_g for shaking in study.shakings]
    level = offered.index(pick(pga_g, pd.Series(offered), "pga_g", offered[-1]))
    number = level * study.trials + trial - 1
    found: Replay = pool.map(Job(partial(_Replayer, study)), [number], cost=1, urgent=True)[0]
    return found
