"""What a shut-off on a fork must say, since a fork's valves need not be in the street."""

import numpy as np
import pandas as pd

from cutset.water.isolation.shutoff import Shutoff
from cutset_loaders.errors import some

_PLACE = ("link", "node", "along_m")


def fork_warnings(plan: Shutoff, original: str, real_valves: pd.DataFrame | None) -> list[str]:
    """Return that the network is a fork, and which of the answer's valves are otherwise in the original.

    `real_valves` is the original's table of valves, or None if that network is gone.
    """
    found = [
        f"This network is a fork of {original!r}, for trying out changes. Do not send a crew out with this answer."
    ]
    named = [
        one.valve for valves in (plan.valves_to_close, plan.valves_to_open, plan.valves_to_check) for one in valves
    ]
    valves = plan.segments.network.valves.set_index("id").loc[list(dict.fromkeys(named))]
    if real_valves is None:
        groups = [(valves.index[valves["origin"] == "added"], "Added by an edit, and perhaps not in the street")]
    else:
        real = real_valves.set_index("id").reindex(valves.index)
        is_real = np.all(
            [(valves[name] == real[name]) | (valves[name].isna() & real[name].isna()) for name in _PLACE], 0
        )
        is_mended = is_real & _is_unreliable(real) & ~_is_unreliable(valves)
        is_turned = is_real & (valves["normally_closed"] != real["normally_closed"])
        groups = [
            (valves.index[~is_real], "Only proposed on this fork, and not in the street"),
            (valves.index[is_mended], "Mended only on this fork, and not to be relied on in the street"),
            (valves.index[is_turned], "Opened or closed only on this fork, and the other way in the street"),
        ]
    return found + [f"{words}: {some(ids, len(ids))}." for ids, words in groups if len(ids)]


def _is_unreliable(valves: pd.DataFrame) -> "pd.Series[bool]":
    return valves["broken"].eq(True) | valves["may_not_isolate"].eq(True)
