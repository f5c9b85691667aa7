"""Writes how layers were read as a mapping file, which loads them in the same way."""

import json
import re
from collections import Counter
from collections.abc import Mapping as Entries
from collections.abc import Sequence
from typing import Any

from cutset_loaders.mains.headings import FIELDS
from cutset_loaders.mains.mapping import IGNORED, Mapping
from cutset_loaders.mains.readings import Reading
from cutset_loaders.vocabulary import Kind, State

MOST_VALUES = 200
"""Of a column's values, only the most common are listed. The vocabulary goes on reading the others."""


def mapping_text(mapping: Mapping, readings: Sequence[Reading]) -> str:
    """Return a TOML file with the settings of `mapping` and with all that was decided about each layer."""
    lines = [
        "# How Cutset reads these layers. Correct what is wrong, and load with --mapping.",
        "# What this file leaves out is decided as usual. To stop a column from being read, list it under `unread`.",
        *_legend("Roles", [*FIELDS, IGNORED]),
        *_legend("States", list(State)),
        *_legend("Kinds", list(Kind)),
        "",
    ]
    lines += _assignments(mapping.model_dump(exclude={*FIELDS, "layers"}, exclude_none=True))
    for role in FIELDS:
        if rules := mapping.of(role).model_dump(exclude_defaults=True):
            lines += ["", f"[{role}]", *_assignments(rules)]
    uses = Counter(reading.casting.key for reading in readings)
    for reading in readings:
        # A layer that the sections of several roles share out is described by those alone.
        if uses[reading.casting.key] == 1:
            lines += _layer_lines(reading, mapping)
    return "\n".join(lines) + "\n"


def _legend(title: str, names: Sequence[str]) -> list[str]:
    rows = [", ".join(names[at : at + 7]) for at in range(0, len(names), 7)]
    return [f"# {title}: {rows[0]}", *(f"#     {row}" for row in rows[1:])]


def _layer_lines(reading: Reading, mapping: Mapping) -> list[str]:
    section = f"layers.{_key(reading.casting.key)}"
    lines = ["", f"[{section}]", f"role = {_value(reading.role)}"]
    if reading.role == IGNORED:
        return lines
    shared = mapping.of(reading.role)
    values: dict[str, Any] = {"kind": reading.kind, "columns": reading.rules.columns | reading.columns}
    values |= {"units": reading.units, "unread": reading.rules.unread}
    values |= reading.rules.model_dump(include={"include", "exclude", "closed_when", "broken_when"})
    # An empty rule is written only where it lifts one of the role's.
    lines += _assignments({name: value for name, value in values.items() if value or getattr(shared, name, None)})
    telling = reading.telling
    for group, columns in (("states", telling.states), ("kinds", telling.kinds)):
        for column, meanings in columns.items():
            if meanings:
                listed: dict[str, Any] = dict(list(meanings.items())[:MOST_VALUES])
                lines += ["", f"[{section}.{group}.{_key(column)}]", *_assignments(listed)]
    for column, texts in telling.suspects.items():
        lines += ["", "# This column is not read. Remove the # signs, and give the states, to have it read."]
        lines.append(f"# [{section}.states.{_key(column)}]")
        lines += [f"# {line}" for line in _assignments(dict.fromkeys(texts, State.UNKNOWN))]
    return lines


def _assignments(values: Entries[str, Any]) -> list[str]:
    return [f"{_key(name)} = {_value(value)}" for name, value in values.items()]


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name) else _value(name)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_assignments(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    # JSON's strings, numbers and flags are TOML's too, but for one sign that TOML wants escaped.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
