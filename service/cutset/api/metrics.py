"""Prometheus metrics of one API process, and of the queue that all share."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from cutset.errors import DatabaseError
from cutset.store import runs, webhooks
from cutset.store.database import Database


class _Stored(Collector):
    def __init__(self, db: Database) -> None:
        self._db = db

    def collect(self) -> Iterator[Metric]:
        statements = CounterMetricFamily("cutset_statements", "Cypher statements run.", labels=["name"])
        for name, count in list(self._db.counts.items()):
            statements.add_metric([name], count)
        yield statements
        try:
            queue = runs.queue(self._db)
            failing = sum(hook.failures > 0 for hook in webhooks.listed(self._db))
        except DatabaseError:
            queue = None
        yield GaugeMetricFamily("cutset_database_up", "Whether Neo4j answers.", queue is not None)
        if queue:
            yield GaugeMetricFamily("cutset_runs_queued", "Runs that wait for a worker.", queue.queued)
            yield GaugeMetricFamily("cutset_runs_running", "Runs under way.", queue.running)
            yield GaugeMetricFamily(
                "cutset_queue_wait_seconds", "How long the oldest run has waited.", queue.longest_wait_s
            )
            yield GaugeMetricFamily("cutset_webhooks_failing", "Webhooks whose last delivery failed.", failing)


class Metrics:
    """The counters of one API process."""

    def __init__(self, db: Database) -> None:
        registry = CollectorRegistry()
        self._registry = registry
        self._requests = Counter("cutset_requests", "HTTP requests.", ["route", "status"], registry=registry)
        self._seconds = Histogram("cutset_request_seconds", "Time to answer.", ["route"], registry=registry)
        self.errors = Counter("cutset_graphql_errors", "Errors in GraphQL answers.", ["code"], registry=registry)
        ProcessCollector(registry=registry)
        registry.register(_Stored(db))

    def request(self, route: str, status: int, seconds: float) -> None:
        """Count a request that has been answered."""
        self._requests.labels(route, str(status)).inc()
        self._seconds.labels(route).observe(seconds)

    def text(self) -> bytes:
        """Return all metrics in Prometheus's text format."""
        return generate_latest(self._registry)
