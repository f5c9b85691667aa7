"""`cutset serve`, `cutset worker` and `cutset schema`."""

import errno
import ipaddress
import logging
import signal
import socket
import sys
from contextlib import ExitStack, closing, suppress
from typing import Annotated

import typer

from cutset.cli.common import database
from cutset.cli.output import console, print_warnings
from cutset.settings import Settings
from cutset_loaders.errors import InputError

DEFAULT_PORT = 8000
Port = Annotated[int | None, typer.Option(min=0, max=65535, help=f"Default: {DEFAULT_PORT}, or any if that is taken.")]
_CLOSING_S = 5


def serve(
    port: Port = None,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    with_worker: Annotated[bool, typer.Option("--worker/--no-worker", help="Also work on queued runs.")] = True,
) -> None:
    """Serve the GraphQL API, with a worker."""
    import uvicorn

    from cutset.api.app import create_app
    from cutset.workers.pool import Pool
    from cutset.workers.worker import Worker

    _run_as_service()
    settings = Settings.from_environment()
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        listener = stack.enter_context(_listen(host, port))
        db = stack.enter_context(database())
        pool = stack.enter_context(closing(Pool(settings)))
        if with_worker:
            stack.enter_context(Worker(db, pool, settings.lease_s).in_background())
        address, bound_port = listener.getsockname()[:2]
        if not ipaddress.ip_address(address).is_loopback:
            print_warnings([f"the API has no login, and anyone who can reach {address} can use it"])
        shown_host = f"[{host}]" if ":" in host else host
        console.print(f"GraphQL is at http://{shown_host}:{bound_port}/graphql (Ctrl-C stops it)")
        config = uvicorn.Config(create_app(db, pool), log_level="warning", timeout_graceful_shutdown=_CLOSING_S)
        uvicorn.Server(config).run([listener])


def _listen(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, DEFAULT_PORT if port is None else port), family=family)
    except OSError as error:
        if port is None and error.errno == errno.EADDRINUSE:
            return _listen(host, 0)
        raise InputError(f"cannot listen on {host}, port {port or DEFAULT_PORT}: {error.strerror}") from error


def worker() -> None:
    """Work on queued runs until stopped."""
    from cutset.workers.pool import Pool
    from cutset.workers.worker import Worker

    _run_as_service()
    settings = Settings.from_environment()
    with suppress(KeyboardInterrupt), database() as db, closing(Pool(settings)) as pool:
        taker = Worker(db, pool, settings.lease_s)
        with taker.in_background():
            console.print(f"Worker {taker.name} is waiting for runs (Ctrl-C stops it)")
            while not taker.stop.wait(1):
                pass


def _run_as_service() -> None:
    """Logs to stderr, and takes SIGTERM as Ctrl-C, so that a run under way goes back in the queue."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    logging.getLogger("cutset").addHandler(handler)
    logging.getLogger("cutset").setLevel(logging.INFO)
    signal.signal(signal.SIGTERM, signal.default_int_handler)


def schema() -> None:
    """Print the GraphQL schema."""
    from cutset.api.schema import schema

    sys.stdout.buffer.write(f"{schema.as_str()}\n".encode())
