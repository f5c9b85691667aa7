"""`cutset serve`."""

import errno
import ipaddress
import socket
import sys
import threading
import webbrowser
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from typing import Annotated

import typer
import uvicorn

from cutset.api.app import create_app
from cutset.api.gate import SMALL_BODY_MB
from cutset.cli.common import database
from cutset.cli.output import console
from cutset.cli.worker import run_as_service
from cutset.services.shutoffs.warming import Warming
from cutset.store import tokens
from cutset.workers.housekeeping import housekeeping
from cutset.workers.pool import Pool
from cutset.workers.worker import Worker
from cutset_loaders.errors import InputError

DEFAULT_PORT = 8000
LOOPBACK = "127.0.0.1"
Port = Annotated[
    int | None,
    typer.Option(min=0, max=65535, help=f"The port to listen on. Default: {DEFAULT_PORT}, or any if that is taken."),
]
_CLOSING_S = 5
_TURN_S = 0.0005
"""How long a thread may keep the interpreter while another waits. A shut-off waits for it many times over."""


def serve(
    port: Port = None,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = LOOPBACK,
    with_worker: Annotated[bool, typer.Option("--worker/--no-worker", help="Also work on queued runs.")] = True,
    opening: Annotated[bool, typer.Option("--open", help="Open the map page in a browser.")] = False,
) -> None:
    """Serve the map page and the GraphQL API, with a worker."""
    serve_until_stopped(port, host, with_worker=with_worker, opening=opening)


def serve_until_stopped(port: int | None, host: str, *, with_worker: bool, opening: bool, view: str = "") -> None:
    """Serve until Ctrl-C. `view` is the query of the map page's address that is printed and opened."""
    settings = run_as_service()
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        db = stack.enter_context(database())
        is_exposed = not _is_loopback(host)
        if is_exposed and not any(token.hash for token in tokens.listed(db)):
            raise InputError(
                f"others could reach {host}, so a token is needed first: cutset token create NAME --role admin"
            )
        listener = stack.enter_context(_listen(host, port))
        pool = stack.enter_context(closing(Pool(settings)))
        app = create_app(db, pool, replace(settings.api, needs_tokens=is_exposed))
        services = app.state.services
        stack.enter_context(housekeeping(db, settings, Warming(db, services.shutoffs, services.searcher)))
        sys.setswitchinterval(_TURN_S)
        if with_worker:
            stack.enter_context(Worker(db, pool, settings.lease_s).in_background())
        url_host = f"[{host}]" if ":" in host else host
        address = f"http://{url_host}:{listener.getsockname()[1]}"
        console.print(f"GraphQL is at {address}/graphql and the map at {address}/{view} (Ctrl-C stops them)")
        if opening:
            threading.Thread(target=webbrowser.open, args=(f"{address}/{view}",), daemon=True).start()
        config = uvicorn.Config(
            app,
            log_config=None,
            log_level="warning",
            access_log=False,
            timeout_graceful_shutdown=_CLOSING_S,
            ws_max_size=SMALL_BODY_MB * 2**20,
        )
        uvicorn.Server(config).run([listener])


def _is_loopback(host: str) -> bool:
    try:
        return all(ipaddress.ip_address(found[4][0]).is_loopback for found in socket.getaddrinfo(host, None))
    except (OSError, ValueError):
        return False


def _listen(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, DEFAULT_PORT if port is None else port), family=family)
    except OSError as error:
        if port is None and error.errno == errno.EADDRINUSE:
            return _listen(host, 0)
        raise InputError(f"cannot listen on {host}, port {port or DEFAULT_PORT}: {error.strerror}") from error
