"""The ids that an INP file uses for a network's nodes, links, patterns and curves."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from cutset_loaders.network import WaterNetwork

_LONGEST_ID_BYTES = 31
_LEGAL = re.compile(r'[^\s;"\[][^\s;"]*', re.ASCII)


@dataclass(frozen=True)
class Names:
    nodes: dict[str, str]
    links: dict[str, str]
    patterns: dict[str, str]
    curves: dict[str, str]

    @classmethod
    def of(cls, network: WaterNetwork, *, keep: bool) -> "Names":
        """With `keep`, the user's ids wherever EPANET can hold them; otherwise a prefix and the row."""
        model = network.model
        return cls(
            _names(network.nodes["id"], "N", keep),
            _names(network.links["id"], "L", keep),
            _names(model.patterns, "P", keep),
            _names(model.curves, "C", keep),
        )

    def changed(self) -> list[tuple[str, str]]:
        spaces = (self.nodes, self.links, self.patterns, self.curves)
        return [(old, new) for space in spaces for old, new in space.items() if old != new]


def _names(ids: Iterable[str], prefix: str, keep: bool) -> dict[str, str]:
    listed = list(ids)
    kept = {i for i in listed if _LEGAL.fullmatch(i) and len(i.encode()) <= _LONGEST_ID_BYTES} if keep else set()
    names = {}
    for row, name in enumerate(listed):
        alias = f"{prefix}{row}"
        while alias in kept:
            alias += "_"
        names[name] = name if name in kept else alias
    return names
