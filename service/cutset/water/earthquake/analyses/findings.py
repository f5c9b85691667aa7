"""The finding of `earthquake`."""

from collections.abc import Iterator

import pandas as pd

from cutset.analyses.outcome import Outcome, count, first, listed, share


def earthquake(outcome: Outcome) -> Iterator[str]:
    """Yield what homes get at the weakest and the strongest shaking, and the damage of the strongest."""
    overview = outcome.table("overview").dropna(subset="s_l").sort_values("pga_g")
    weakest = first(overview)
    strongest = first(overview[::-1])
    hours = outcome.options["hours"]
    period = "the first hour" if hours == 1 else f"the first {hours} hours"

    def shaking(row: "pd.Series[float]") -> str:
        pga = outcome.worded(row["pga_g"], "pga_g")
        return f"at {pga}" if outcome.options["shaking"] == "uniform" else "with the mapped shaking"

    homes = f"{shaking(weakest)}, homes get {share(weakest['s_l'])} of their water in {period}"
    if len(overview) > 1:
        homes += f", and {shaking(strongest)} they get {share(strongest['s_l'])}"
    yield f"{homes}."

    if strongest["breaks"] == strongest["leaks"] == strongest["fires"] == 0:
        yield "No pipe breaks or leaks in any trial."
        return
    damage = [count(strongest["breaks"], "break"), count(strongest["leaks"], "leak")]
    fires = ""
    if strongest["fires"]:
        damage.append(count(strongest["fires"], "fire"))
        if strongest["s_f"] is not None:
            fires = f", and fires get {share(strongest['s_f'])} of the water that they need"
    quake = f"{shaking(strongest)} the earthquake" if len(overview) > 1 else "The earthquake"
    yield f"{quake} causes {listed(damage)} on average{fires}."
