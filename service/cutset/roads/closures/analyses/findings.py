"""The finding of `road-closure`, and how the findings of all road analyses name a road."""

from collections.abc import Iterator

import pandas as pd

from cutset.analyses.outcome import Outcome, count, first, listed, verb


def road_names(rows: pd.DataFrame) -> list[str]:
    """Return each row's road by its id, with its name if it has one."""
    pairs = zip(rows["road"], rows["name"], strict=True)
    return [f"{road} ({name})" if isinstance(name, str) and name not in ("", road) else road for road, name in pairs]


def cut_off(row: "pd.Series[float]") -> list[str]:
    """Return the people, or else the places, and the trips that a closure cuts off."""
    losses = []
    if row["people_cut_off"]:
        losses.append(count(row["people_cut_off"], "person", "people"))
    elif row["places_cut_off"]:
        losses.append(count(row["places_cut_off"], "place"))
    if row["trips_cut_off"]:
        losses.append(count(row["trips_cut_off"], "trip"))
    return losses


def road_closure(outcome: Outcome) -> Iterator[str]:
    """Yield how many roads have no way round, and the closure that costs most."""
    roads = outcome.figure("roads")
    stranded = outcome.figure("without_detour")
    if not roads:
        yield "There is no road that can close."
        return
    if stranded:
        yield f"Of {count(roads, 'road')}, {stranded:,} {verb(stranded, 'has', 'have')} no way round."
    else:
        yield "Every road has a way round."

    table = outcome.table("roads")
    is_noise = table["is_within_noise"].astype("boolean").fillna(False)
    measures = ("trips_cut_off", "people_cut_off", "places_cut_off", "extra_travel_h", "extra_travel_km")
    for measure in (*measures, "detour_s", "detour_m"):
        if table[measure].isna().all():
            continue
        rows = outcome.ranked("roads", measure)
        if measure.startswith("extra"):
            rows = rows[~is_noise[rows.index]]
        if rows.empty:
            continue
        worst = first(rows)
        road = f"road {road_names(rows[:1])[0]}"
        if measure.endswith("cut_off"):
            yield f"The worst closure is that of {road}, which cuts off {listed(cut_off(worst))}."
        elif measure.startswith("extra"):
            extra = outcome.worded(worst[measure], measure)
            yield f"The worst closure is that of {road}, which adds {extra} to all trips together."
        else:
            detour = outcome.distance(worst[measure]) if measure == "detour_m" else count(worst[measure] / 60, "minute")
            yield f"The longest detour is the one round {road}, which adds {detour}."
        return
