"""Tells the reader about solutions that physics has flagged."""

from collections import Counter
from collections.abc import Iterable, Sequence

from cutset.hydraulics.physics import MEANINGS, Flag, flag_text
from cutset_loaders.columns import Column
from cutset_loaders.errors import some
from cutset_loaders.network import WaterNetwork

FLAGS = Column(
    "flags",
    str,
    "What to know before trusting this result: any of suction, siphon_cut, stalled_pump, unsettled and imbalance. "
    "The warnings explain each; null if there is none.",
    label="Solver's flags",
    is_diagnostic=True,
)


def counted_warnings(flags: Iterable[int], things: str) -> list[str]:
    """Return a warning for each flag, which says how many of these closures, trials or steps have it."""
    counts = Counter(flags)
    warnings = []
    for flag, meaning in MEANINGS.items():
        if count := sum(count for combined, count in counts.items() if combined & flag):
            warnings.append(f"In {count} of {counts.total()} {things} ({flag_text(flag)}), {meaning}.")
    return warnings


def text_warnings(texts: Iterable[object], things: str) -> list[str]:
    """Return the same warnings from a table's column of flags."""
    names = [text.upper().split(", ") if isinstance(text, str) else [] for text in texts]
    return counted_warnings([sum(Flag[name] for name in row) for row in names], things)


def flag_warnings(flags: Flag, crests: Sequence[int], network: WaterNetwork) -> list[str]:
    """Return a warning for each flag of one solution, and one that names the junctions under suction."""
    warnings = [f"Flagged {flag_text(flag)}: {MEANINGS[flag]}." for flag in flags]
    return warnings + crest_warnings(crests, network)


def crest_warnings(crests: Sequence[int], network: WaterNetwork) -> list[str]:
    """Return a warning that names these junctions, if there are any."""
    if not crests:
        return []
    return [f"The negative pressure is at {some(network.nodes['id'].iloc[list(crests)].tolist())}."]
