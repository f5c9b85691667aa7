"""The batched solver against the corrected EPANET on every public model: `python benchmarks/agreement.py [NAME]...`."""

import random
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from common import data_folder
from cutset.analyses.declaration import checked
from cutset.hydraulics.batch.loading import lacking
from cutset.hydraulics.checked import Batched
from cutset.hydraulics.options import DAY_S, Delivery, Period
from cutset.water.earthquake.analyses.inputs import EarthquakeOptions, StudyBuilder
from cutset.water.earthquake.batched_trials import BatchedTrials
from cutset.water.supply.batched_closures import BatchedClosures, Parts
from cutset.water.supply.demand import Demands
from cutset.water.supply.simulable import check_simulable
from cutset_loaders.errors import CutsetError
from cutset_loaders.network import WaterNetwork
from cutset_loaders.water import read_water_network

SOLVED = 400
COMPARED = {"snapshot": 60, "24 h": 12, "quake": 8}


def compared(batched: Batched[Any, Any], items: Sequence[Any], count: int) -> str:
    """Solve all the items, compare the first of them, and say how that went."""
    started = time.perf_counter()
    own = batched.solve(items)
    each_ms = 1000 * (time.perf_counter() - started) / len(items)
    reference = batched.reference()
    solved = [row for row, result in enumerate(own) if result is not None]
    differences = [batched.difference(own[row], reference(items[row])) for row in solved[:count]]
    sizes_lps = [difference.size_lps for difference in differences]
    beyond = sum(difference.size_lps > difference.allowed_lps for difference in differences)
    fallen_back = len(items) - len(solved)
    verdict = "MISSED" if beyond or fallen_back >= 0.01 * len(items) else "met   "
    return (
        f"{verdict} {fallen_back} of {len(items)} fall back; {beyond} of {len(differences)} beyond the tolerance; "
        f"largest difference {np.nanmax([0, *sizes_lps]):.4f} L/s; EPANET failed on {np.isnan(sizes_lps).sum()}; "
        f"{each_ms:.2f} ms each"
    )


def closures(network: WaterNetwork, duration_s: int) -> tuple[BatchedClosures, list[list[int]]]:
    """Half of the scenarios close one link, and half close five, so that many leave customers short."""
    rng = random.Random(0)
    count = len(network.links)
    items = [rng.sample(range(count), min(1 + 4 * (number % 2), count)) for number in range(SOLVED)]
    period = Period(Demands(network).peak_s(), duration_s)
    return BatchedClosures(network, Parts.of_links(network), period, Delivery().unless_stated_in(network.model)), items


def trials(network: WaterNetwork) -> tuple[BatchedTrials, range]:
    options = checked(EarthquakeOptions, {"pga_g": [0.3], "floor_area_m2": 4e6, "trials": SOLVED // 2})
    return BatchedTrials(StudyBuilder(network, options).study), range(options.trials)


def report(path: Path) -> None:
    try:
        network, _ = read_water_network([path])
        check_simulable(network)
    except CutsetError as error:
        print(f"{path.name}: cannot be simulated: {str(error)[:80]}")
        return
    if missing := lacking(network):
        print(f"{path.name}: MISSED all go to EPANET, because of {' and '.join(missing)}")
        return
    makers = {
        "snapshot": lambda: closures(network, 0),
        "24 h": lambda: closures(network, DAY_S),
        "quake": lambda: trials(network),
    }
    for kind, make in makers.items():
        try:
            print(f"{path.name}, {kind}: {compared(*make(), COMPARED[kind])}", flush=True)
        except CutsetError as error:
            print(f"{path.name}, {kind}: refused: {str(error)[:80]}")


if __name__ == "__main__":
    for model in sorted((data_folder() / "water").rglob("*.[iI][nN][pP]"), key=lambda path: path.stat().st_size):
        if not sys.argv[1:] or model.stem in sys.argv[1:]:
            report(model)
