"""Two assessments side by side: of two networks, or of two plans for one."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from cutset.analyses.presentation import parameter_label
from cutset.assessment.declaration import ASSESSMENT
from cutset.report.assessed import Assessed
from cutset.report.words import number
from cutset_loaders.columns import records
from cutset_loaders.errors import InputError


@dataclass(frozen=True)
class Pair:
    """The report's own assessment, called A, and the one beside it, called B."""

    first: Assessed
    second: Assessed

    def __post_init__(self) -> None:
        check_comparable(self.first.info.name, self.first.info.kind, self.second.info.name, self.second.info.kind)

    @property
    def is_one_network(self) -> bool:
        """Return whether both are of the same network."""
        return self.first.info.name == self.second.info.name

    @property
    def has_one_unit(self) -> bool:
        """Return whether both count their losses in the same unit, so that those may share a scale."""
        return self.first.loss_unit == self.second.loss_unit

    def only_second(self, table: str) -> pd.DataFrame:
        """Return the rows of one of B's tables that A's lacks."""
        # A swing is worded in its row too, and the number itself may differ in its last digits.
        known = records(self.first.tables[table].drop(columns="swing", errors="ignore"))
        rows = self.second.tables[table]
        return rows.loc[[row not in known for row in records(rows.drop(columns="swing", errors="ignore"))]]

    @property
    def sides(self) -> list[tuple[str, Assessed]]:
        """Return each assessment with a name that tells it from the other."""
        both = (self.first, self.second)
        if not self.is_one_network:
            names = [one.info.name for one in both]
        elif self.first.summary["budget"] != self.second.summary["budget"]:
            names = [f"budget of {number(one.summary['budget'])}" for one in both]
        else:
            names = [f"run {one.run.id}" for one in both]
        return [(f"{letter}: {name}", one) for letter, name, one in zip("AB", names, both, strict=True)]

    def figures(self) -> list[dict[str, Any]]:
        """Return the figures of both, matched by their key and their unit. Those of B end in `_b`."""
        first = self.first.tables["figures"]
        second = self.second.tables["figures"]
        keys = pd.concat([first, second]).drop_duplicates(["figure", "unit"])[["figure", "unit", "label"]]
        columns = ["figure", "unit", "before", "after"]
        return records(
            keys.merge(first[columns], how="left").merge(second[columns], "left", columns[:2], suffixes=("", "_b"))
        )

    def shared_actions(self) -> set[str]:
        """Return the actions that both plans have. Two unrelated networks share none, whatever their ids."""
        first = self.first.info
        second = self.second.info
        if {first.name, first.fork_of}.isdisjoint({second.name, second.fork_of} - {None}):
            return set()
        return set(self.first.actions["action"]) & set(self.second.actions["action"])

    def differing_actions(self, side: Assessed) -> pd.DataFrame:
        """Return the actions of one side that the other lacks, in their order."""
        return side.actions[~side.actions["action"].isin(self.shared_actions())]

    def cautions(self) -> list[str]:
        """Return why the two may not be compared like for like."""
        cautions = []
        if not self.has_one_unit:
            cautions.append(f"A counts its loss in {self.first.loss_unit}, and B in {self.second.loss_unit}.")
        if self.first.summary.get("customers_are_estimated") != self.second.summary.get("customers_are_estimated"):
            cautions.append("The customers are estimated in one of the two, and counted in the other.")
        differing = [
            parameter_label(name, field).lower()
            for name, field in ASSESSMENT.parameters.model_fields.items()
            if name != "budget" and self.first.run.parameters.get(name) != self.second.run.parameters.get(name)
        ]
        if differing:
            cautions.append(f"The two were assessed with different options: {', '.join(differing)}.")
        return cautions


def check_comparable(name: str, kind: str, other_name: str, other_kind: str) -> None:
    """Raise unless two networks are of the same kind."""
    if kind != other_kind:
        raise InputError(
            f"{name!r} is a {kind} network and {other_name!r} is a {other_kind} network; "
            "only two of a kind can be set side by side"
        )
