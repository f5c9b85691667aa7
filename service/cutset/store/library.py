"""The analysts' questions in `cypher/library/`."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from neo4j.exceptions import ClientError

from cutset.errors import NotFoundError
from cutset.store.database import Database, Record
from cutset.store.networks import find_network
from cutset.store.statements import names_in, statement
from cutset_loaders.errors import InputError, some

_PARAMETER = re.compile(r"\$(\w+)")
_UNKNOWN = re.compile(r"""["']the network has no (\w+) (.*)["']""")
"""How a query reports an id that it does not know."""
_DEFAULT = re.compile(r"// :param (\w+) => (.+)")


@dataclass(frozen=True)
class Question:
    """One query of the library. Its title is the comment on its first line."""

    name: str
    title: str
    text: str
    defaults: dict[str, Any]
    """Every parameter but the network; None where there is no default."""


def questions() -> list[Question]:
    """Return every question of the library, in order of name."""
    return [_question(path) for path in names_in("library")]


def _question(path: str) -> Question:
    text = statement(path)
    defaults: dict[str, Any] = {name: None for name in _PARAMETER.findall(text) if name != "network"}
    for name, value in _DEFAULT.findall(text):
        defaults[name] = json.loads(value)
    title = text.splitlines()[0].lstrip("/ ")
    return Question(path.removeprefix("library/"), title, text, defaults)


def find_question(name: str) -> Question:
    """Return the question of this name, or raise with the names that there are."""
    known = {question.name: question for question in questions()}
    if name not in known:
        raise NotFoundError(f"the library has no question {name!r}; it has {some(known, len(known))}")
    return known[name]


def ask(db: Database, question: Question, network: str, given: Mapping[str, str]) -> list[Record]:
    """Return the rows that answer a question. A given value is text, unless its default is a number or a list."""
    values = dict(question.defaults)
    for name, text in given.items():
        if name not in values:
            raise InputError(f"{question.name} has no parameter {name!r}; it has {some(values) or 'none'}")
        if values[name] is None:
            values[name] = text
        elif isinstance(values[name], list):
            values[name] = [item.strip() for item in text.split(",") if item.strip()]
        elif text.isdecimal():
            values[name] = int(text)
        else:
            raise InputError(f"{name} must be a whole number, not {text!r}")
    missing = [name for name, value in values.items() if value is None]
    if missing:
        raise InputError(f"{question.name} needs --param {missing[0]}=...")
    find_network(db, network)
    try:
        return db.read(f"library/{question.name}", network=network, **values)
    except ClientError as error:
        if unknown := _UNKNOWN.search(str(error.message)):
            raise NotFoundError(f"the network has no {unknown[1]} {unknown[2]!r}") from None
        raise
