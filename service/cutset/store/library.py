"""The analysts' questions in `cypher/library/`."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from cutset.errors import NotFoundError
from cutset.store.database import Database, Record
from cutset.store.networks import find_network
from cutset.store.statements import names_in, statement
from cutset_loaders.errors import InputError, some


@dataclass(frozen=True)
class Question:
    name: str
    title: str
    text: str
    defaults: dict[str, Any]
    """Every parameter but the network; None where there is no default."""


def questions() -> list[Question]:
    found = []
    for path in names_in("library"):
        text = statement(path)
        defaults = dict.fromkeys(name for name in re.findall(r"\$(\w+)", text) if name != "network")
        defaults |= {name: json.loads(value) for name, value in re.findall(r"// :param (\w+) => (.+)", text)}
        found.append(Question(path.partition("/")[2], text.partition("\n")[0].lstrip("/ "), text, defaults))
    return found


def find_question(name: str) -> Question:
    known = {question.name: question for question in questions()}
    if name not in known:
        raise NotFoundError(f"the library has no question {name!r}; it has {some(known, len(known))}")
    return known[name]


def ask(db: Database, question: Question, network: str, given: Mapping[str, str]) -> list[Record]:
    """A given value is text, unless the parameter's default is a number."""
    values = dict(question.defaults)
    for name, text in given.items():
        if name not in values:
            raise InputError(f"{question.name} has no parameter {name!r}; it has {some(values) or 'none'}")
        if values[name] is not None and not text.isdecimal():
            raise InputError(f"{name} must be a whole number, not {text!r}")
        values[name] = text if values[name] is None else int(text)
    if missing := [name for name, value in values.items() if value is None]:
        raise InputError(f"{question.name} needs --param {missing[0]}=...")
    find_network(db, network)
    return db.read(f"library/{question.name}", network=network, **values)
