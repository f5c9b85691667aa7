"""What every request passes first: where it comes from, who it is from, how often, and how large."""

import asyncio
import base64
import ipaddress
import logging
import time
from collections.abc import Collection
from contextlib import suppress
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from cutset.api import site
from cutset.api.access import LOCAL, NO_TOKEN, Caller
from cutset.api.context import Services
from cutset.api.limits import RateExceededError
from cutset.errors import ForbiddenError, UnauthenticatedError
from cutset.store.tokens import Role
from cutset_loaders.errors import CutsetError, LimitError

_log = logging.getLogger(__name__)
PROBES = ("/live", "/health", "/ready")
_FOR_GIS = ("/ogc/", "/download")
SMALL_BODY_MB = 1
LARGE_BODY_MB = 32
_STATUS = {
    "BAD_INPUT": 400,
    "UNSUITABLE_NETWORK": 400,
    "UNAUTHENTICATED": 401,
    "FORBIDDEN": 403,
    "NOT_FOUND": 404,
    "CONFLICT": 409,
    "LIMIT_EXCEEDED": 413,
    "RATE_LIMITED": 429,
}


def refusal(error: CutsetError) -> Response:
    """Return an error as a response in the shape of a GraphQL answer, whatever the route."""
    headers = {}
    if isinstance(error, RateExceededError):
        headers["retry-after"] = "1"
    if isinstance(error, UnauthenticatedError):
        headers["www-authenticate"] = "Bearer"
    body = {"errors": [{"message": str(error), "extensions": {"code": error.code}}]}
    return JSONResponse(body, _STATUS.get(error.code, 503), headers)


def bearer(text: str | None) -> str | None:
    """Return the token of an Authorization header, or None."""
    scheme, _, secret = (text or "").partition(" ")
    return secret.strip() if scheme.lower() == "bearer" else None


def _password(text: str | None) -> str | None:
    """Return the password of a header for basic authentication, which is all that some GIS programs can send."""
    scheme, _, encoded = (text or "").partition(" ")
    with suppress(ValueError):
        if scheme.lower() == "basic":
            return base64.b64decode(encoded).decode().partition(":")[2]
    return None


def _is_own_name(request: HTTPConnection) -> bool:
    """Return whether a request names this machine. A foreign page can point its name here, but not hide that name."""
    with suppress(ValueError):
        host = urlsplit(f"//{request.headers.get('host', '')}").hostname or ""
        own_host, _ = request.scope.get("server") or ("", None)
        return host in ("localhost", own_host) or ipaddress.ip_address(host).is_loopback
    return False


def _check_origin(request: HTTPConnection, allowed: Collection[str]) -> None:
    headers = request.headers
    if (origin := headers.get("origin", "").lower()) in allowed:
        return
    is_foreign = origin and origin.partition("://")[2] != headers.get("host", "").lower()
    # A link from elsewhere may open the page. Images, forms and scripts send no Origin, or may not.
    is_link = request.scope["path"] == "/" and headers.get("sec-fetch-dest") == "document"
    if is_foreign or (headers.get("sec-fetch-site") in ("cross-site", "same-site") and not is_link):
        raise ForbiddenError("requests from other sites are refused; CUTSET_ALLOWED_ORIGINS lets one in")


class Gate:
    """Middleware that admits or refuses each request, bounds its body, and logs it."""

    def __init__(self, app: ASGIApp, services: Services, paths: Collection[str]) -> None:
        self._app = app
        self._services = services
        self._paths = paths
        self._headers = site.security_headers(services.settings)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        request = HTTPConnection(scope)
        started = time.perf_counter()
        status = 0

        async def sending(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                headers = MutableHeaders(scope=message)
                for name, value in self._headers.items():
                    headers.setdefault(name, value)
            await send(message)

        try:
            caller = None if scope["path"] in PROBES else await self._admit(request)
            scope["caller"] = caller
            await self._app(scope, self._bounded(request, caller, receive), sending)
        except CutsetError as error:
            if scope["type"] == "websocket":
                await send({"type": "websocket.close", "code": 4403, "reason": error.code})
            elif not status:
                is_browser = "text/html" in request.headers.get("accept", "")
                needs_sign_in = is_browser and isinstance(error, UnauthenticatedError)
                response = site.sign_in_page() if needs_sign_in else refusal(error)
                await response(scope, receive, sending)
        finally:
            self._note(scope, status, time.perf_counter() - started)

    async def _admit(self, request: HTTPConnection) -> Caller | None:
        """Return the caller, or None where a stranger may pass, or raise."""
        services = self._services
        scope = request.scope
        _check_origin(request, services.settings.allowed_origins)
        secret = bearer(request.headers.get("authorization")) or request.cookies.get(site.COOKIE)
        if scope["path"].startswith(_FOR_GIS):
            secret = _password(request.headers.get("authorization")) or secret
        caller = await asyncio.to_thread(services.doorkeeper.caller, secret)
        address = request.client.host if request.client else ""
        services.rates.admit(caller.name if caller else f"from {address}")
        if caller is LOCAL and not _is_own_name(request):
            raise ForbiddenError("without tokens, only requests to localhost are answered; see `cutset token create`")
        # A browser cannot put a header on a WebSocket, so that may bring its token in its first message.
        if caller is None and scope["type"] == "http" and scope["path"] != site.SIGN_IN:
            raise UnauthenticatedError(NO_TOKEN)
        return caller

    def _bounded(self, request: HTTPConnection, caller: Caller | None, receive: Receive) -> Receive:
        """Return `receive`, made to raise once the body is larger than this caller may send."""
        most_mb = LARGE_BODY_MB if caller and caller.role.includes(Role.ANALYSE) else SMALL_BODY_MB
        seen = 0
        if caller and request.headers.get("content-type", "").lower().lstrip().startswith("multipart/"):
            caller.require(Role.ANALYSE, "an upload")
            most_mb = self._services.settings.upload_mb if request.scope["path"] == "/graphql" else SMALL_BODY_MB

        def check(size: int) -> None:
            if size > most_mb * 1e6:
                raise LimitError(f"the request is larger than the limit of {most_mb:,} MB")

        async def receiving() -> Message:
            nonlocal seen
            message = await receive()
            seen += len(message.get("body", b""))
            check(seen)
            return message

        stated = request.headers.get("content-length", "")
        if stated.isdecimal():
            check(int(stated[:18]))
        return receiving

    def _note(self, scope: Scope, status: int, seconds: float) -> None:
        route = scope["path"] if scope["path"] in self._paths else "other"
        if scope["type"] == "http":
            self._services.metrics.request(route, status or 500, seconds)
        if route not in (*PROBES, "/metrics"):
            by = getattr(scope.get("caller"), "name", None)
            fields = {"path": scope["path"][:200], "status": status or None, "by": by, "ms": round(1000 * seconds, 1)}
            _log.info("request", extra={"fields": fields})
