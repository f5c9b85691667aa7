"""The `road-reinforcement` analysis."""

from functools import partial
from typing import Any

import numpy as np
from pydantic import Field

from cutset.analyses import inputs
from cutset.analyses.declaration import Analysis, Context, Result, Table
from cutset.analyses.presentation import Chart, Colouring, MapStyle, Topic
from cutset.arrays import FloatArray
from cutset.edits import Edit
from cutset.roads.robustness.analyses import findings
from cutset.roads.robustness.analyses.percolation import RandomOptions, largest_drop, random_curve
from cutset.roads.robustness.analyses.scores import SCORE_READS, RoadScores, Space
from cutset.roads.robustness.curves import best_to_reinforce, mean_over_thresholds, reinforced, strength
from cutset.roads.what_if.edits import ReinforceRoad
from cutset_loaders.columns import Column, frame
from cutset_loaders.errors import InputError
from cutset_loaders.roads.network import ROAD


class ReinforcementOptions(RandomOptions):
    """The options of `road-reinforcement`."""

    roads: int = Field(5, ge=1, le=200, description="How many links to choose.", title="Roads to reinforce")
    reduction: float = Field(
        0.8,
        gt=0,
        le=1,
        description="The share of its vulnerability that a chosen link loses.",
        title="Share of vulnerability removed",
    )
    sweep_steps: int = Field(
        10,
        ge=1,
        le=100,
        description="In how many steps the sweep takes each candidate's vulnerability away.",
        title="Steps of the sweep",
    )


def _compute(context: Context, options: ReinforcementOptions) -> Result:
    scores = RoadScores(context, options)
    original = scores.vulnerability
    percolation = scores.sections.percolation()
    decay = scores.decay(options.beta)
    before = strength(percolation, original)
    collapse = percolation.by_score(original)
    accessibility = scores.accessibility(collapse.order, decay)

    def figures(link: int, lowered: FloatArray) -> dict[str, Any]:
        after = strength(percolation, lowered)
        gain = after.critical_phi - before.critical_phi
        return vars(after) | {"link": scores.sections.ids[link], "vulnerability": original[link], "gain": gain}

    def mean_share(curve: FloatArray, falling_scores: FloatArray) -> float:
        return mean_over_thresholds(curve, falling_scores) / (accessibility[0] or np.nan)

    candidates = {
        "vulnerability": collapse.key_edge,
        "accessibility": collapse.order[largest_drop(accessibility) - 1],
        "random": random_curve(scores, options).key_link,
        "highest": collapse.order[0],
    }
    sweep = []
    for name, link in candidates.items():
        for share in np.linspace(0, 1, options.sweep_steps + 1).tolist():
            sweep.append(figures(link, reinforced(original, link, share)) | {"candidate": name, "a": round(share, 6)})

    plan: list[dict[str, Any]] = []
    progress = partial(context.progress, "Choosing links")
    for link, lowered in best_to_reinforce(percolation, original, options.roads, options.reduction, progress):
        plan.append(figures(link, lowered) | {"step": len(plan) + 1})
    if plan[-1]["gain"] <= 0:
        scores.warnings.append("No such links raise the critical threshold, so they are chosen by mean GC alone.")
    order_after = np.argsort(-lowered, kind="stable")
    summary = {
        "critical_phi_before": before.critical_phi,
        "critical_phi_after": plan[-1]["critical_phi"],
        "mean_accessibility_before": mean_share(accessibility, original[collapse.order]),
        "mean_accessibility_after": mean_share(scores.accessibility(order_after, decay), lowered[order_after]),
    }
    return Result({"plan": frame(plan, _PLAN), "sweep": frame(sweep, _SWEEP)}, summary, scores.warnings)


def _plan(result: Result, options: ReinforcementOptions, choice: float | None) -> list[Edit]:
    """Return the edits that reinforce the chosen roads, or only the first `choice` of them."""
    if options.space == Space.P:
        raise InputError("the links of Space P are pairs of places, and no roads to reinforce; run it without --space")
    roads = result.tables["plan"]["link"].tolist()
    if choice is not None and choice not in range(1, len(roads) + 1):
        raise InputError(f"the choice is how many of the plan's roads to reinforce, from 1 to {len(roads)}")
    return [ReinforceRoad(id=road, reduction=options.reduction) for road in roads[: int(choice or len(roads))]]


_LINK = Column("link", str, "The road, or the link of Space P.")
_FIGURES = (
    Column(
        "critical_phi",
        float,
        "The critical threshold φ, at which the network breaks up, once this link is reinforced.",
        label="Threshold of break-up (φ)",
    ),
    Column(
        "gain", float, "How much higher that threshold is than with nothing reinforced.", label="Rise of the threshold"
    ),
    Column(
        "mean_gc_share",
        float,
        "The largest component's share of the nodes, as a mean over all thresholds.",
        label="Mean size of the largest part (GC)",
        is_share=True,
    ),
    Column("vulnerability", float, "The link's vulnerability before it is reinforced.", label="Vulnerability (V)"),
)
_PLAN = (_LINK, Column("step", int, "The link's place in the order of choice."), *_FIGURES)
_SWEEP = (
    Column("candidate", str, "The key link by vulnerability, accessibility or random; or the most vulnerable link."),
    _LINK,
    Column(
        "a",
        float,
        "The share of its vulnerability that the link loses.",
        label="Vulnerability removed (a)",
        is_share=True,
    ),
    *_FIGURES,
)

ROAD_REINFORCEMENT = Analysis(
    name="road-reinforcement",
    title="Roads to reinforce",
    question="Which roads should be reinforced to hold the network together?",
    topic=Topic.WEAK_ROADS,
    description="What reinforcing each key link does to the critical threshold, and the best links to reinforce.",
    parameters=ReinforcementOptions,
    tables=(
        Table("plan", "The links to reinforce, each on top of those before.", _PLAN),
        Table("sweep", "The four candidates, each reinforced alone.", _SWEEP),
    ),
    summary=(
        Column(
            "critical_phi_before",
            float,
            "The threshold φ at which the network breaks up, most vulnerable links first.",
            label="Threshold of break-up now (φ)",
        ),
        Column(
            "critical_phi_after",
            float,
            "That threshold with the plan carried out.",
            label="Threshold of break-up after (φ)",
        ),
        Column(
            "mean_accessibility_before",
            float,
            "The share of accessibility left, as a mean over all thresholds.",
            label="Mean accessibility left now",
            is_share=True,
        ),
        Column(
            "mean_accessibility_after",
            float,
            "That share with the plan carried out.",
            label="Mean accessibility left after",
            is_share=True,
        ),
    ),
    finding=findings.road_reinforcement,
    charts=(
        Chart("The threshold after each step of the plan", "plan", "step", ("critical_phi",)),
        Chart(
            "The threshold as each candidate is reinforced",
            "sweep",
            "a",
            ("critical_phi",),
            by="candidate",
            names={
                "vulnerability": "key by vulnerability",
                "accessibility": "key by accessibility",
                "random": "key at random",
                "highest": "most vulnerable",
            },
        ),
    ),
    map=(Colouring("plan", "step", MapStyle.MARKS, title="Roads to reinforce", when={"space": "physical"}),),
    common=("roads", "reduction"),
    compute=_compute,
    plan=_plan,
    depends_on=inputs.road_inputs(SCORE_READS),
    reads=SCORE_READS,
    kinds=(ROAD,),
)
