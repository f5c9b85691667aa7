"""Matches ids that a spreadsheet took for numbers, and so stripped of their leading zeros."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import cached_property

from cutset_loaders.errors import some
from cutset_loaders.report import Report, Topic
from cutset_loaders.tables.reader import Table

_WHOLE_NUMBER = re.compile(r"0*([0-9]+)(?:\.0+)?")


class KnownIds:
    """The ids of one name space."""

    def __init__(self, ids: Iterable[str]) -> None:
        self._ids = set(ids)

    def __contains__(self, text: str) -> bool:
        return text in self._ids

    @cached_property
    def _by_number(self) -> dict[str, list[str]]:
        by_number: dict[str, list[str]] = {}
        for name in self._ids:
            # 1.0 and 1.00 may be numbers in a table, but a network that has such ids means them.
            if name.isascii() and name.isdecimal():
                by_number.setdefault(name.lstrip("0") or "0", []).append(name)
        return by_number

    def fitting(self, text: str) -> list[str]:
        """Return the id that is written so, or else all the ids that are the same whole number."""
        if text in self._ids:
            return [text]
        number = _WHOLE_NUMBER.fullmatch(text)
        return sorted(self._by_number.get(number[1], ())) if number else []

    def resolved(self, text: str) -> str:
        """Return the one id that fits, or else the text itself."""
        found = self.fitting(text)
        return found[0] if len(found) == 1 else text


def with_known_ids(table: Table, ids: Mapping[str, Collection[str]], report: Report) -> Table:
    """Return the table with each field's ids as the network spells them, wherever only one id fits."""
    rows = table.rows
    for field in sorted(ids.keys() & table.fields):
        known = KnownIds(ids[field])
        strangers = [text for row in rows if (text := row.text(field)) not in known]
        fitting = {text: known.fitting(text) for text in strangers}
        respelled = {text: found[0] for text, found in fitting.items() if len(found) == 1}
        if respelled:
            pairs = some((f"{text} is {name}" for text, name in respelled.items()), 4)
            report.add(Topic.ASSUMED, f"{table.file}: {field} ids are matched without regard to leading zeros: {pairs}")
            rows = [
                replace(row, cells=row.cells | {field: respelled[row.text(field)]})
                if row.text(field) in respelled
                else row
                for row in rows
            ]
        if unclear := [f"{text} could be {' or '.join(found)}" for text, found in fitting.items() if len(found) > 1]:
            report.add(Topic.MISFIT, f"{table.file}: {field} ids have lost their leading zeros: {some(unclear, 4)}")
    return replace(table, rows=rows)
