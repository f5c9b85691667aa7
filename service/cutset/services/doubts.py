"""The doubts of a load that have a place: what was guessed about an asset, and what was left out where."""

from collections.abc import Iterator
from dataclasses import dataclass

from cutset.store import elements
from cutset.store.database import Database
from cutset.store.networks import WATER, NetworkInfo, load_findings
from cutset_loaders.columns import Column, records
from cutset_loaders.report import Topic

GUESSED = "guessed"
"""The topic of a doubt that stands on an asset."""
_SPACES = ("valve", "link", "node", "hydrant", "customer")
_READS = (Column("id", str, ""), Column("doubt", str, ""), Column("x", float, ""), Column("y", float, ""))
_GRAVEST_FIRST = (Topic.ATTENTION, Topic.ISLAND, Topic.LOOSE, GUESSED, Topic.VALVES, Topic.MISFIT, Topic.DROPPED)


@dataclass(frozen=True)
class Doubt:
    """Something to look at, at one place or on one asset."""

    topic: str
    message: str
    asset: str | None
    space: str | None
    """What the asset is, if the network has it for certain."""
    x: float | None
    y: float | None


def doubts(db: Database, info: NetworkInfo) -> list[Doubt]:
    """Return a network's doubts, the gravest first."""
    found = [
        Doubt(finding.topic, finding.message, finding.asset, None, finding.x, finding.y)
        for finding in load_findings(db, info.scope)
        if finding.x is not None and finding.y is not None
    ]
    if info.kind == WATER:
        for space in _SPACES:
            found += _on_assets(db, info, space)
    rank = {topic: at for at, topic in enumerate(_GRAVEST_FIRST)}
    return sorted(found, key=lambda doubt: rank.get(doubt.topic, len(rank)))


def _on_assets(db: Database, info: NetworkInfo, space: str) -> Iterator[Doubt]:
    if "doubt" not in elements.present_keys(db, info.scope, space):
        return
    table = elements.columns(db, info.scope, space, _READS).dropna(subset="doubt").sort_values("id")
    for asset in records(table):
        yield Doubt(GUESSED, asset["doubt"], asset["id"], space, asset["x"], asset["y"])
