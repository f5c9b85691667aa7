"""Ids that a data frame has saved as decimals."""

import re

from cutset_loaders.tables.reader import Table

_ID_FIELDS = ("from", "to", "node", "zone", "origin", "destination", "geometry_id")
_WHOLE = re.compile(r"\d+\.0")


def with_whole_ids(table: Table, *, own_too: bool = False) -> Table:
    """Return the table with `7` for `7.0` in each column of references that has no other decimals.

    pandas writes a column so as soon as one of its cells is empty, and it would then match no other table.
    `own_too` includes the rows' own ids, where other tables refer to them.
    """
    fields = (*_ID_FIELDS, "id") if own_too else _ID_FIELDS
    for field in table.fields.intersection(fields):
        dotted = [row for row in table.rows if "." in row.text(field)]
        if all(_WHOLE.fullmatch(row.text(field)) for row in dotted):
            for row in dotted:
                row.cells[field] = row.cells[field].removesuffix(".0")
    return table
