"""A connection that runs named statements."""

import logging
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import neo4j
from neo4j import exceptions

from cutset.errors import DatabaseError
from cutset.settings import Connection
from cutset.store.statements import statement
from cutset_loaders.errors import InputError

T = TypeVar("T")
Record = dict[str, Any]
RunStatement = Callable[..., list[Record]]
"""Runs a statement by its name, as `Statements.run` and `Database.write` do."""

_log = logging.getLogger(__name__)
_RETRY_S = 10
_IDLE_CHECK_S = 5
_STREAMED_ROWS = 200
# The driver warns of every retry, which is routine here; a lasting failure is raised.
logging.getLogger("neo4j").setLevel(logging.ERROR)


class Statements:
    """Runs statements in one session or transaction, counting and timing each under its name."""

    def __init__(self, runner: Any, counts: Counter[str]) -> None:
        self._runner = runner
        self._counts = counts

    def run(self, name: str, /, **parameters: Any) -> list[Record]:
        """Run `cypher/<name>.cypher`, and return its rows."""
        started = time.perf_counter()
        rows = [dict(record.items()) for record in self._runner.run(statement(name), parameters)]
        self._counts[name] += 1
        _log.debug("%s took %.1f ms", name, 1000 * (time.perf_counter() - started))
        return rows


class _Unreachable(DatabaseError):
    """The server does not answer."""


def _driver(connection: Connection) -> neo4j.Driver:
    try:
        return neo4j.GraphDatabase.driver(
            connection.uri,
            auth=(connection.user, connection.password),
            notifications_min_severity="OFF",
            telemetry_disabled=True,
            max_transaction_retry_time=_RETRY_S,
            liveness_check_timeout=_IDLE_CHECK_S,
        )
    except (exceptions.ConfigurationError, ValueError) as error:
        raise DatabaseError(f"CUTSET_NEO4J_URI {connection.uri!r} is not usable: {error}") from error


class Database:
    """A pool of connections to Neo4j, which turns the driver's errors into Cutset's own."""

    def __init__(self, connection: Connection, locate: Callable[[], Connection | None] = lambda: None) -> None:
        """Connect on first use. For a server that can move, `locate` says where it is now."""
        self.connection = connection
        self.locate = locate
        self.driver = _driver(connection)
        self.counts: Counter[str] = Counter()
        """How often each statement has run."""

    def close(self) -> None:
        """Close every connection."""
        self.driver.close()

    def read(self, name: str, /, **parameters: Any) -> list[Record]:
        """Run a statement that changes nothing, and return its rows."""
        # After a restart of the server, the pool's first connection is a dead one.
        with suppress(_Unreachable):
            return self._read(name, parameters)
        return self._read(name, parameters)

    def _read(self, name: str, parameters: dict[str, Any]) -> list[Record]:
        with self.session(neo4j.READ_ACCESS) as session:
            return Statements(session, self.counts).run(name, **parameters)

    def stream(self, name: str) -> Iterator[tuple[Any, ...]]:
        """Yield the rows of a statement, without holding them all."""
        with self.session(neo4j.READ_ACCESS, fetch_size=_STREAMED_ROWS) as session:
            yield from map(tuple, session.run(statement(name)))

    @contextmanager
    def holding(self, name: str) -> Iterator[None]:
        """Show that this process is alive and uses something, by a transaction that dies with the process."""
        with self.session(neo4j.READ_ACCESS) as session:
            session.begin_transaction(metadata={"cutsetHolds": name}, timeout=0)
            yield

    def write(self, name: str, /, **parameters: Any) -> list[Record]:
        """Run a statement in a transaction of its own, and return its rows."""
        return self.transaction(lambda tx: tx.run(name, **parameters))

    def transaction(self, work: Callable[[Statements], T]) -> T:
        """Commit all of `work` or none of it, and return its result. It is called again after a deadlock."""
        with self.session() as session:
            return session.execute_write(lambda tx: work(Statements(tx, self.counts)))

    @contextmanager
    def locks(self) -> Iterator[Statements]:
        """Yield a transaction that only holds locks: it is always rolled back."""
        with self.session() as session, session.begin_transaction() as tx:
            yield Statements(tx, self.counts)
            tx.rollback()

    @contextmanager
    def session(self, mode: str = neo4j.WRITE_ACCESS, **options: Any) -> Iterator[neo4j.Session]:
        """Yield a session of the driver, and explain its failures."""
        where = f"Neo4j at {self.connection.uri}"
        try:
            with self.driver.session(default_access_mode=mode, **options) as session:
                yield session
        except exceptions.AuthError as error:
            raise DatabaseError(f"{where} refused the login; check CUTSET_NEO4J_USER and _PASSWORD") from error
        except (exceptions.ServiceUnavailable, exceptions.SessionExpired) as error:
            moved = self.locate()
            if moved and moved != self.connection:
                self.connection = moved
                self.driver = _driver(moved)
            raise _Unreachable(f"{where} does not answer; is it running?") from error
        except exceptions.TransientError as error:
            hint = " Raise the heap with CUTSET_NEO4J_HEAP." if "Memory" in str(error.code) else ""
            raise DatabaseError(f"{where} could not finish: {error.message}{hint}") from error
        except exceptions.DatabaseError as error:
            hint = "If its disk is full, make room and restart it; nothing that was confirmed is lost"
            raise DatabaseError(f"{where} failed: {str(error.message)[:300].rstrip('.')}. {hint}") from error
        except UnicodeEncodeError as error:
            raise InputError("some text is not valid Unicode") from error
