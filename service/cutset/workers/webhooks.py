"""Sends the change feed to webhooks: in order, at least once, and signed as Standard Webhooks are."""

import base64
import hashlib
import hmac
import ipaddress
import json
import logging
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx

from cutset.store import events, webhooks
from cutset.store.database import Database
from cutset.store.events import Event
from cutset.store.webhooks import SECRET_PREFIX, Webhook

_log = logging.getLogger(__name__)
_TIMEOUT_S = 10
_LEASE_S = 60
_BATCH = 100
_FIRST_WAIT_S = 1
_LONGEST_WAIT_S = 3600
_MOST_DOUBLINGS = 20


def signature(secret: str, message_id: str, timestamp: str, body: bytes) -> str:
    """Return the value of a message's `webhook-signature` header (Standard Webhooks, version 1)."""
    key = base64.b64decode(secret.removeprefix(SECRET_PREFIX))
    digest = hmac.digest(key, f"{message_id}.{timestamp}.".encode() + body, hashlib.sha256)
    return f"v1,{base64.b64encode(digest).decode()}"


def _send(client: httpx.Client, webhook: Webhook, event: Event) -> str | None:
    """Post an event, and return why it was not taken, or None if it was. A redirect is not followed."""
    data = {"cursor": str(event.number), "network": event.network, "by": event.by, "detail": event.detail}
    body = json.dumps({"type": event.type, "timestamp": event.at.isoformat(), "data": data}).encode()
    message_id = f"{webhook.id}-{event.number}"
    timestamp = str(int(time.time()))
    headers = {
        "content-type": "application/json",
        "webhook-id": message_id,
        "webhook-timestamp": timestamp,
        "webhook-signature": signature(webhook.secret, message_id, timestamp, body),
    }
    try:
        with client.stream("POST", webhook.url, content=body, headers=headers) as response:
            return None if response.is_success else f"HTTP {response.status_code}"
    except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
        return str(error) or type(error).__name__


def _is_local(url: str) -> bool:
    with suppress(ValueError, httpx.InvalidURL):
        host = httpx.URL(url).host
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    return False


def _deliver(db: Database, webhook: Webhook, holder: str) -> None:
    waiting = events.after(db, webhook.delivered, _BATCH, network=webhook.network)
    delivered = webhook.delivered
    failures = webhook.failures
    # A proxy from the environment could not reach an address on this machine.
    with httpx.Client(timeout=_TIMEOUT_S, trust_env=not _is_local(webhook.url)) as client:
        for event in waiting.items:
            error = _send(client, webhook, event)
            if error:
                wait_s = min(_FIRST_WAIT_S * 2 ** min(failures, _MOST_DOUBLINGS), _LONGEST_WAIT_S)
                _log.warning("webhook %s: %s; trying again in %d s", webhook.id, error, wait_s)
                webhooks.advance(db, webhook, holder, delivered, wait_s, failures + 1, error)
                return
            delivered = event.number
            failures = 0
            if not webhooks.advance(db, webhook, holder, delivered, _LEASE_S):
                return
    webhooks.advance(db, webhook, holder, waiting.cursor, 0)


def deliver_due(db: Database) -> None:
    """Send one round of waiting events to every webhook that is due. Any number of processes may call it."""
    holder = uuid.uuid4().hex
    due = webhooks.claim(db, holder, _LEASE_S)
    if due:
        with ThreadPoolExecutor(len(due)) as threads:
            list(threads.map(lambda webhook: _deliver(db, webhook, holder), due))
