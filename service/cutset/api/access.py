"""Who a request is from, and what each role may do."""

import threading
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any

from strawberry.extensions import FieldExtension

from cutset.errors import DatabaseError, ForbiddenError, UnauthenticatedError
from cutset.store import events, tokens
from cutset.store.database import Database
from cutset.store.tokens import Role

_FRESH_S = 1.0
"""How long a revoked token may still pass."""
_RECHECK_S = 0.05
"""How old the list may be before a token that is not in it is refused."""
NO_TOKEN = "give a valid token, as `Authorization: Bearer TOKEN`; `cutset token create` makes one"


@dataclass(frozen=True)
class Caller:
    """Who a request is from, and what they may do."""

    name: str
    role: Role
    secret: str | None = None
    personal_data: bool = False
    """Whether it may see customers' names, addresses and phone numbers."""
    report_valves: bool = False
    """Whether it may record a valve as broken, and take that back."""

    def require_personal_data(self, what: str) -> None:
        """Refuse `what` unless the caller may see personal data."""
        if not self.personal_data:
            raise ForbiddenError(f"{what} is personal data, which needs a token made with --personal-data")

    def require(self, role: Role, what: str) -> None:
        """Refuse `what` unless the caller has this role or a higher one."""
        if not self.role.includes(role):
            raise ForbiddenError(f"{what} needs the role {role}, and this token has {self.role}")


LOCAL = Caller("local", Role.ADMIN, personal_data=True, report_valves=True)
"""Anyone on this machine, for as long as no token has been made."""


class Doorkeeper:
    """Tells callers by their tokens, from a list that is read again every second."""

    def __init__(self, db: Database, needs_tokens: bool) -> None:
        # Its own connections, so that a busy pool never holds up a refusal.
        self._db = Database(db.connection, db.locate)
        self._needs_tokens = needs_tokens
        self._known: dict[str | None, tokens.Token] | None = None
        self._read_at = -_FRESH_S
        self._reading = threading.Lock()

    def close(self) -> None:
        """Close the connections to the database."""
        self._db.close()

    def _tokens(self, older_than_s: float) -> dict[str | None, tokens.Token]:
        with self._reading:
            if time.monotonic() - self._read_at > older_than_s or self._known is None:
                try:
                    self._known = {token.hash: token for token in tokens.listed(self._db)}
                except DatabaseError:
                    # While the database is away there is nothing to read in it, so the last list will do.
                    if self._known is None:
                        raise
                self._read_at = time.monotonic()
            return self._known

    def caller(self, secret: str | None) -> Caller | None:
        """Return whose token this is, or None for a stranger."""
        known = self._tokens(_FRESH_S)
        key = tokens.hash_of(secret or "")
        if secret and key not in known:
            known = self._tokens(_RECHECK_S)
        if not known and not self._needs_tokens:
            return LOCAL
        if (token := known.get(key)) is None:
            return None
        return Caller(f"token:{token.name}", token.role, secret, token.personal_data, token.report_valves)

    def again(self, caller: Caller | None) -> Caller:
        """Return the caller of a lasting connection as they are now, or raise if their token was revoked."""
        now = self.caller(caller.secret) if caller else None
        if now is None:
            raise UnauthenticatedError(NO_TOKEN)
        return now


class Needs(FieldExtension):
    """Guards a mutation, and puts the caller's name on whatever it changes."""

    def __init__(self, role: Role) -> None:
        self._role = role

    async def resolve_async(self, next_: Callable[..., Awaitable[Any]], source: Any, info: Any, **values: Any) -> Any:
        """Return the mutation's answer, if the caller has the role."""
        caller = info.context.identified()
        caller.require(self._role, info.field_name)
        events.actor.set(caller.name)
        return await next_(source, info, **values)


def guarded(role: Role, mutations: dict[str, Any]) -> dict[str, Any]:
    """Return the mutations, each now refused to callers without this role."""
    for field in mutations.values():
        field.extensions.append(Needs(role))
        field.description += f" Role: {role}."
    return mutations
