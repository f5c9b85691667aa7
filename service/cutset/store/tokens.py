"""Access tokens. Only a hash is stored; a token is 256 random bits, so a plain one cannot be searched back."""

import hashlib
import re
import secrets
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from cutset.errors import ConflictError, NotFoundError
from cutset.store import events
from cutset.store.database import Database, Record, Statements
from cutset.store.events import EventType
from cutset_loaders.errors import InputError


class Role(StrEnum):
    """What a token may do. Each role may do all that the one before may."""

    READ = "read"
    ANALYSE = "analyse"
    ADMIN = "admin"

    def includes(self, other: "Role") -> bool:
        """Return whether this role may do all that the other may."""
        return list(Role).index(self) >= list(Role).index(other)


@dataclass(frozen=True)
class Token:
    """What is stored of a token."""

    name: str
    role: Role
    hash: str | None
    """None once it is revoked."""
    created_at: datetime
    personal_data: bool = False
    """Whether it may see customers' names, addresses and phone numbers. An admin always may."""
    report_valves: bool = False
    """Whether it may record a valve as broken, and take that back. An admin always may."""


def hash_of(secret: str) -> str:
    """Return the hash under which a token is stored."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def create(db: Database, name: str, role: Role, *, personal_data: bool = False, report_valves: bool = False) -> str:
    """Store a new token and return it. It cannot be had again."""
    if not re.fullmatch(r"[\w.@ -]{1,60}", name):
        raise InputError("a token's name has 1 to 60 letters, digits, spaces and . @ - _")
    secret = f"cutset_{secrets.token_urlsafe(32)}"

    rights: Record = {"role": role, "personalData": personal_data, "reportValves": report_valves}

    def work(tx: Statements) -> None:
        if not tx.run("tokens/create", name=name, hash=hash_of(secret), **rights):
            raise ConflictError(f"there is a token {name!r} already; revoke it first, or choose another name")
        events.record(tx, EventType.ACCESS_CHANGED, None, tokenCreated=name, **rights)

    db.transaction(work)
    return secret


def listed(db: Database) -> list[Token]:
    """Return every token, revoked ones too."""
    tokens = []
    for row in db.read("tokens/list"):
        role = Role(row["role"])
        personal_data = bool(row["personalData"]) or role == Role.ADMIN
        report_valves = bool(row["reportValves"]) or role == Role.ADMIN
        tokens.append(Token(row["name"], role, row["hash"], row["createdAt"].to_native(), personal_data, report_valves))
    return tokens


def revoke(db: Database, name: str) -> None:
    """Revoke the token of this name."""

    def work(tx: Statements) -> None:
        if not tx.run("tokens/revoke", name=name):
            raise NotFoundError(f"no token in use is named {name!r}")
        events.record(tx, EventType.ACCESS_CHANGED, None, tokenRevoked=name)

    db.transaction(work)
