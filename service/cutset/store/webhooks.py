"""Webhooks, each with its place in the change feed."""

import base64
import secrets
from dataclasses import dataclass
from urllib.parse import urlsplit

from cutset.errors import NotFoundError
from cutset.store import events
from cutset.store.database import Database, Record, Statements
from cutset.store.events import EventType
from cutset_loaders.errors import InputError

SECRET_PREFIX = "whsec_"


@dataclass(frozen=True)
class Webhook:
    """An address that is sent the change feed, and how its deliveries have gone."""

    id: str
    url: str
    secret: str
    network: str | None
    delivered: int
    """The number of the last event that it has taken."""
    failures: int
    last_error: str | None


def _webhook(row: Record) -> Webhook:
    stored = row["webhook"]
    return Webhook(
        id=stored["id"],
        url=stored["url"],
        secret=stored["secret"],
        network=stored.get("network"),
        delivered=stored["delivered"],
        failures=stored["failures"],
        last_error=stored.get("lastError"),
    )


def add(db: Database, url: str, network: str | None = None) -> Webhook:
    """Store and return a webhook with a new secret. With `network`, it hears only of that network."""
    try:
        parts = urlsplit(url)
        is_usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and url.isprintable()
    except ValueError:
        is_usable = False
    if not is_usable:
        raise InputError(f"{url!r} is not an http or https address")
    secret = SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()

    def work(tx: Statements) -> Webhook:
        (row,) = tx.run("webhooks/create", id=secrets.token_hex(4), url=url, secret=secret, network=network)
        events.record(tx, EventType.ACCESS_CHANGED, None, webhookAdded=row["webhook"]["id"], host=parts.hostname)
        return _webhook(row)

    return db.transaction(work)


def listed(db: Database) -> list[Webhook]:
    """Return every webhook."""
    return [_webhook(row) for row in db.read("webhooks/list")]


def remove(db: Database, webhook_id: str) -> None:
    """Delete a webhook, or raise if there is none."""

    def work(tx: Statements) -> None:
        if not tx.run("webhooks/delete", id=webhook_id)[0]["deleted"]:
            raise NotFoundError(f"no webhook has the id {webhook_id!r}")
        events.record(tx, EventType.ACCESS_CHANGED, None, webhookRemoved=webhook_id)

    db.transaction(work)


def claim(db: Database, holder: str, lease_s: float) -> list[Webhook]:
    """Take and return the webhooks that have events waiting and that nobody else holds."""
    return [_webhook(row) for row in db.write("webhooks/claim", holder=holder, lease=int(1000 * lease_s))]


def advance(
    db: Database,
    webhook: Webhook,
    holder: str,
    delivered: int,
    wait_s: float,
    failures: int = 0,
    error: str | None = None,
) -> bool:
    """Record how far delivery has come and when to go on, and return whether the webhook is still this holder's."""
    values = {"delivered": delivered, "failures": failures, "error": error, "wait": int(1000 * wait_s)}
    return bool(db.write("webhooks/advance", id=webhook.id, holder=holder, **values))
