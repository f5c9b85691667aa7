"""The ASGI application."""

import asyncio
import json
from collections.abc import AsyncIterator, Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any

from prometheus_client import CONTENT_TYPE_LATEST
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware
from starlette.middleware.gzip import GZipMiddleware
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import BaseRoute, Mount, Route, WebSocketRoute
from starlette.staticfiles import StaticFiles
from strawberry.asgi import GraphQL
from strawberry.exceptions import ConnectionRejectionError

from cutset.api import downloads, map_files, ogc, site
from cutset.api.context import Context, Services
from cutset.api.gate import Gate, bearer
from cutset.api.schema import schema
from cutset.errors import DatabaseError
from cutset.services.shutoffs.stored import Shutoffs
from cutset.settings import ApiSettings
from cutset.store.connect import check_ready, stored_format
from cutset.store.database import Database
from cutset.workers.pool import Pool

_THREADS = 32
_SMALLEST_ZIPPED_BYTES = 20_000


class _Endpoint(GraphQL[Context, None]):
    async def get_context(self, request: Any, response: Any) -> Context:
        is_lasting = request.scope["type"] == "websocket"
        return Context(request.app.state.services, request.scope["caller"], is_lasting)

    async def on_ws_connect(self, context: Context) -> Any:
        given = {str(name).lower(): str(value) for name, value in (context.connection_params or {}).items()}
        if secret := bearer(given.get("authorization")):
            context.caller = await asyncio.to_thread(context.services.doorkeeper.caller, secret)
        if context.caller is None:
            raise ConnectionRejectionError({"code": "UNAUTHENTICATED"})
        return await super().on_ws_connect(context)

    async def render_graphql_ide(self, request: Any) -> Response:
        return site.page("graphiql.html")

    def decode_json(self, data: str | bytes) -> object:
        try:
            return json.loads(data)
        except (RecursionError, ValueError) as error:
            raise json.JSONDecodeError(str(error), "", 0) from None


class _Assets(StaticFiles):
    def file_response(self, full_path: Any, *arguments: Any, **options: Any) -> Response:
        response = super().file_response(full_path, *arguments, **options)
        if media_type := site.MEDIA_TYPES.get(Path(full_path).suffix):
            response.headers["content-type"] = media_type
        response.headers["cache-control"] = "private, no-cache"
        return response


def _probe(check: Callable[[], object]) -> Callable[[Request], Awaitable[Response]]:
    """Return a route that answers 200 if the check passes, and 503 if the database is away."""

    async def answer(request: Request) -> Response:
        try:
            await asyncio.to_thread(check)
        except DatabaseError:
            return JSONResponse({"status": "database unavailable"}, status_code=503)
        return JSONResponse({"status": "ok"})

    return answer


def create_app(db: Database, pool: Pool, settings: ApiSettings | None = None) -> Starlette:
    """Return the application that serves GraphQL, the map page, downloads and probes."""
    services = Services(db, pool, Shutoffs(db), settings or ApiSettings())
    if services.settings.base_map_file:
        map_files.check_archive(services.settings.base_map_file)

    @asynccontextmanager
    async def lifespan(app: Starlette) -> AsyncIterator[None]:
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(_THREADS))
        yield
        services.doorkeeper.close()

    endpoint = _Endpoint(schema, multipart_uploads_enabled=True, connection_init_wait_timeout=timedelta(seconds=10))
    routes: list[BaseRoute] = [
        Route("/", lambda request: site.page("index.html")),
        Mount("/static", _Assets(directory=site.STATIC, check_dir=False)),
        Route(site.SIGN_IN, site.sign_in, methods=["POST"]),
        Route("/graphql", endpoint),
        WebSocketRoute("/graphql", endpoint),
        Route(downloads.PATH, downloads.download),
        *map_files.ROUTES,
        Mount(ogc.PATH, routes=ogc.ROUTES),
        Route("/live", _probe(lambda: None)),
        Route("/health", _probe(lambda: stored_format(db))),
        Route("/ready", _probe(lambda: check_ready(db))),
        Route("/metrics", lambda request: Response(services.metrics.text(), media_type=CONTENT_TYPE_LATEST)),
    ]
    middleware = [
        Middleware(
            CORSMiddleware,
            allow_origins=services.settings.allowed_origins,
            allow_methods=["GET", "POST"],
            allow_headers=["authorization", "content-type"],
        ),
        Middleware(Gate, services=services, paths={getattr(route, "path", "") for route in routes}),
        Middleware(GZipMiddleware, minimum_size=_SMALLEST_ZIPPED_BYTES, compresslevel=1),
    ]
    app = Starlette(routes=routes, middleware=middleware, lifespan=lifespan)
    app.state.services = services
    return app
