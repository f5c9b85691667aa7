"""Writes Segment nodes and their relationships."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from cutset.store.assets import Target
from cutset.store.database import Statements
from cutset_loaders.columns import camel_case, records


@dataclass(frozen=True)
class SegmentContents:
    """For each segment, the element ids of what is related to it."""

    members: Sequence[list[str]]
    """Its nodes and whole links."""
    stretches: Sequence[list[list[Any]]]
    """Its parts of divided pipes: the pipe, from where, to where, and whether that is the pipe's longest."""
    valves: Sequence[list[str]]
    served: Sequence[list[str]]
    """Its customers and hydrants."""


def replace_segments(tx: Statements, target: Target, segments: pd.DataFrame, contents: SegmentContents) -> None:
    """Write one Segment for each row, in place of those that the network had."""
    rows = records(segments.rename(columns=camel_case).assign(**target.properties("segment")))
    related = zip(rows, contents.members, contents.valves, contents.stretches, contents.served, strict=True)
    tx.run("analysis/delete_segments", scope=target.scope)
    tx.run("analysis/create_segments", rows=[list(row) for row in related], labels=target.labels("segment"))
