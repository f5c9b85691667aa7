"""The words that utilities use for layers, columns and values, for tables and layers alike.

The words are data, in the TOML files beside this one. Text is matched by whole words, in any letter case, with
camelCase split and accents folded.

    state_of("Fermée")                State.CLOSED; None if the text is not understood
    is_closed("zu"), is_broken("ok")  True, False; None if the text does not say
    valve_kind("Wash Out")            Kind.WASHOUT; None if the text is not understood
    valve_kind("Gate") in ISOLATING   True
    yes_or_no("oui")                  True; None if the text is neither
    headings("diameter")              the headings of a field, best first, as `match_headings` takes them
"""

from cutset_loaders.vocabulary.columns import headings, layer_headings
from cutset_loaders.vocabulary.meanings import (
    ISOLATING,
    ONE_WAY,
    Kind,
    State,
    is_blank,
    is_broken,
    is_closed,
    line_kind,
    point_kind,
    state_of,
    valve_kind,
    yes_or_no,
)

__all__ = [
    "ISOLATING",
    "ONE_WAY",
    "Kind",
    "State",
    "headings",
    "is_blank",
    "is_broken",
    "is_closed",
    "layer_headings",
    "line_kind",
    "point_kind",
    "state_of",
    "valve_kind",
    "yes_or_no",
]
