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
    id: str
    url: str
    secret: str
    network: str | None
    delivered: int
    """The number of the last event that it has taken."""
    failures: int
    last_error: str | None


def _webhook(row: Record) -> Webhook:
    w = row["webhook"]
    return Webhook(w["id"], w["url"], w["secret"], w.get("network"), w["delivered"], w["failures"], w.get("lastError"))


def add(db: Database, url: str, network: str | None = None) -> Webhook:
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
    return [_webhook(row) for row in db.read("webhooks/list")]


def remove(db: Database, webhook_id: str) -> None:
    def work(tx: Statements) -> None:
        if not tx.run("webhooks/delete", id=webhook_id)[0]["deleted"]:
            raise NotFoundError(f"no webhook has the id {webhook_id!r}")
        events.record(tx, EventType.ACCESS_CHANGED, None, webhookRemoved=webhook_id)

    db.transaction(work)


def claim(db: Database, holder: str, lease_s: float) -> list[Webhook]:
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
    """Whether it is still this holder's."""
    values = {"delivered": delivered, "failures": failures, "error": error, "wait": int(1000 * wait_s)}
    return bool(db.write("webhooks/advance", id=webhook.id, holder=holder, **values))
