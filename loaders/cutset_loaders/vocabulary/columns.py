"""The headings that people give each field."""

import re
from functools import cache

from cutset_loaders.vocabulary.matching import data, folded, listed


def headings(*fields: str) -> tuple[str, ...]:
    """Return the headings that surely give these fields, best first, in lower case without spaces or signs."""
    return tuple(spelling for field in fields for spelling in _spellings(field, "names"))


def layer_headings(*fields: str) -> tuple[str, ...]:
    """Return those headings and then the less certain ones. A layer has many columns, and takes the best that fits."""
    found: list[str] = []
    for field in fields:
        # A sure heading that the others list again takes its place among them.
        others = _spellings(field, "also")
        found += [spelling for spelling in _spellings(field, "names") if spelling not in others]
        found += others
    return tuple(found)


@cache
def _spellings(field: str, group: str) -> tuple[str, ...]:
    """Each heading with its accents and without them."""
    names = listed(data("headings")[field].get(group, ""))
    return tuple(dict.fromkeys(form for name in names for form in (folded(name), re.sub(r"[\W_]", "", name))))
