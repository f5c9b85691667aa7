"""Writes Segment nodes and their relationships."""

from collections.abc import Sequence

import pandas as pd

from cutset.store.assets import Target
from cutset.store.database import Statements
from cutset_loaders.columns import camel_case, records


def replace_segments(
    tx: Statements, target: Target, segments: pd.DataFrame, members: Sequence[list[str]], valves: Sequence[list[str]]
) -> None:
    """One Segment per row, with the element ids of its members and of the valves that bound it."""
    rows = records(segments.rename(columns=camel_case).assign(**target.properties("segment")))
    tx.run("analysis/delete_segments", scope=target.scope)
    tx.run(
        "analysis/create_segments",
        rows=[list(row) for row in zip(rows, members, valves, strict=True)],
        labels=target.labels("segment"),
    )
