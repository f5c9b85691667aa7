"""The ids that a road answers to."""

from collections import defaultdict

import pandas as pd


def rows_by_name(links: pd.DataFrame) -> dict[str, list[int]]:
    """Return the rows that each id means. A road that was split into ID:1, ID:2 and so on also answers to ID."""
    own: dict[str, list[int]] = {}
    pieces: dict[str, list[int]] = defaultdict(list)
    for column in ("reverse_id", "id"):
        for row, name in enumerate(links[column]):
            if name:
                own[name] = [row]
                whole, colon, number = name.rpartition(":")
                if colon and number.isdecimal():
                    pieces[whole].append(row)
    return dict(pieces) | own
