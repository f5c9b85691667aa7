"""The `road-reinforcement` analysis."""

from functools import partial
from typing import Any

import numpy as np
from pydantic import Field

from cutset.analyses.declaration import Analysis, Context, Result, Table
from cutset.arrays import FloatArray
from cutset.roads.landslides.analyses.scores import EXPOSURE_READS, Exposure
from cutset.roads.robustness.analyses.percolation import RandomOptions, largest_drop, random_outcome
from cutset_loaders.columns import Column, frame
from cutset_loaders.roads.network import ROAD


class ReinforcementOptions(RandomOptions):
    roads: int = Field(5, ge=1, le=200, description="How many links to choose.")
    reduction: float = Field(0.8, gt=0, le=1, description="a: the share of its V that a chosen link loses.")
    sweep_steps: int = Field(10, ge=1, le=100, description="The steps in which a goes from 0 to 1 for the candidates.")


def _compute(context: Context, options: ReinforcementOptions) -> Result:
    from cutset.roads.robustness.curves import best_to_reinforce, mean_over_thresholds, reinforced, strength

    exposure = Exposure(context, options, [])
    scores = exposure.vulnerability
    ids = exposure.sections.ids
    percolation = exposure.sections.percolation()
    beta = exposure.beta(options.beta)[0]
    before = strength(percolation, scores)
    collapse = percolation.by_score(scores)
    access = exposure.accessibility(collapse.order, beta)
    candidates = {
        "vulnerability": collapse.key_edge,
        "accessibility": collapse.order[largest_drop(access) - 1],
        "random": random_outcome(exposure, options).key_link,
        "highest": collapse.order[0],
    }

    def figures(link: int, lowered: FloatArray) -> dict[str, Any]:
        after = strength(percolation, lowered)
        gain = after.critical_phi - before.critical_phi
        return vars(after) | {"link": ids[link], "vulnerability": scores[link], "gain": gain}

    def kept(lowered: FloatArray) -> float:
        order = np.argsort(-lowered, kind="stable")
        curve = access if lowered is scores else exposure.accessibility(order, beta)
        return mean_over_thresholds(curve, lowered[order]) / (access[0] or np.nan)

    sweep = [
        figures(link, reinforced(scores, link, share)) | {"candidate": name, "a": round(share, 6)}
        for name, link in candidates.items()
        for share in np.linspace(0, 1, options.sweep_steps + 1).tolist()
    ]
    progress = partial(context.progress, "Choosing links")
    chosen = list(best_to_reinforce(percolation, scores, options.roads, options.reduction, progress))
    plan = [figures(link, lowered) | {"step": step} for step, (link, lowered) in enumerate(chosen, start=1)]
    if not plan[-1]["gain"] > 0:
        exposure.warnings.append("No such links raise the critical threshold, so they are chosen by mean GC alone.")
    summary = {
        "critical_phi_before": before.critical_phi,
        "critical_phi_after": plan[-1]["critical_phi"],
        "mean_accessibility_before": kept(scores),
        "mean_accessibility_after": kept(chosen[-1][1]),
    }
    return Result({"plan": frame(plan, _PLAN), "sweep": frame(sweep, _SWEEP)}, summary, exposure.warnings)


_LINK = Column("link", str, "The road, or the link of Space P.")
_FIGURES = (
    Column("critical_phi", float, "The critical threshold once it is reinforced."),
    Column("gain", float, "That less the threshold with nothing reinforced."),
    Column("mean_gc_share", float, "The largest component's share of the nodes, as a mean over all thresholds."),
    Column("vulnerability", float, "Its V before."),
)
_PLAN = (_LINK, Column("step", int, "Its place in the order."), *_FIGURES)
_SWEEP = (
    Column("candidate", str, "The key link by vulnerability, accessibility or random; or the one of highest V."),
    _LINK,
    Column("a", float, "The share of its V that it loses."),
    *_FIGURES,
)

ROAD_REINFORCEMENT = Analysis(
    name="road-reinforcement",
    description="What reinforcing each key link does to the critical threshold, and the best links to reinforce.",
    parameters=ReinforcementOptions,
    tables=(
        Table("plan", "The links to reinforce, each on top of those before.", _PLAN),
        Table("sweep", "The four candidates, each reinforced alone.", _SWEEP),
    ),
    summary=(
        Column("critical_phi_before", float, "The critical threshold by V."),
        Column("critical_phi_after", float, "The same with the plan carried out."),
        Column("mean_accessibility_before", float, "The share of accessibility left, as a mean over all thresholds."),
        Column("mean_accessibility_after", float, "The same with the plan carried out."),
    ),
    compute=_compute,
    reads=EXPOSURE_READS,
    kinds=(ROAD,),
)
