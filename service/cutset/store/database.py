"""A connection that runs named statements."""

import logging
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import neo4j
from neo4j import exceptions

from cutset.errors import DatabaseError
from cutset.settings import Connection
from cutset.store.statements import statement

T = TypeVar("T")
Record = dict[str, Any]

_log = logging.getLogger(__name__)
_RETRY_S = 10
# The driver warns of every retry, which is routine here; a lasting failure is raised.
logging.getLogger("neo4j").setLevel(logging.ERROR)


class Statements:
    """Runs statements in one session or transaction, counting and timing each under its name."""

    def __init__(self, runner: Any, counts: Counter[str]) -> None:
        self._runner, self._counts = runner, counts

    def run(self, name: str, /, **parameters: Any) -> list[Record]:
        started = time.perf_counter()
        rows = [dict(record.items()) for record in self._runner.run(statement(name), parameters)]
        self._counts[name] += 1
        _log.debug("%s took %.1f ms", name, 1000 * (time.perf_counter() - started))
        return rows


class Database:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.counts: Counter[str] = Counter()
        """How often each statement has run."""
        try:
            self.driver = neo4j.GraphDatabase.driver(
                connection.uri,
                auth=(connection.user, connection.password),
                notifications_min_severity="OFF",
                telemetry_disabled=True,
                max_transaction_retry_time=_RETRY_S,
            )
        except (exceptions.ConfigurationError, ValueError) as error:
            raise DatabaseError(f"CUTSET_NEO4J_URI {connection.uri!r} is not usable: {error}") from error

    def close(self) -> None:
        self.driver.close()

    def read(self, name: str, /, **parameters: Any) -> list[Record]:
        with self.session(neo4j.READ_ACCESS) as session:
            return Statements(session, self.counts).run(name, **parameters)

    def write(self, name: str, /, **parameters: Any) -> list[Record]:
        return self.transaction(lambda tx: tx.run(name, **parameters))

    def transaction(self, work: Callable[[Statements], T]) -> T:
        """All of `work` or none of it; tried again after a deadlock."""
        with self.session() as session:
            return session.execute_write(lambda tx: work(Statements(tx, self.counts)))

    @contextmanager
    def locks(self) -> Iterator[Statements]:
        """A transaction that only holds locks: it is always rolled back."""
        with self.session() as session, session.begin_transaction() as tx:
            yield Statements(tx, self.counts)
            tx.rollback()

    @contextmanager
    def session(self, mode: str = neo4j.WRITE_ACCESS) -> Iterator[neo4j.Session]:
        where = f"Neo4j at {self.connection.uri}"
        try:
            with self.driver.session(default_access_mode=mode) as session:
                yield session
        except exceptions.AuthError as error:
            raise DatabaseError(f"{where} refused the login; check CUTSET_NEO4J_USER and _PASSWORD") from error
        except (exceptions.ServiceUnavailable, exceptions.SessionExpired) as error:
            raise DatabaseError(f"{where} does not answer; is it running?") from error
        except exceptions.TransientError as error:
            hint = " Raise the heap with CUTSET_NEO4J_HEAP." if "Memory" in str(error.code) else ""
            raise DatabaseError(f"{where} could not finish: {error.message}{hint}") from error
