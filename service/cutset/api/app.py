"""The ASGI application."""

import asyncio
from typing import Any

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.routing import Route, WebSocketRoute
from strawberry.asgi import GraphQL

from cutset.analyses.shutoffs import Shutoffs
from cutset.api.context import Context, Services
from cutset.api.schema import schema
from cutset.errors import DatabaseError
from cutset.store.connect import stored_format
from cutset.store.database import Database
from cutset.workers.pool import Pool


def create_app(db: Database, pool: Pool) -> Starlette:
    services = Services(db, pool, Shutoffs(db))

    class Endpoint(GraphQL[Context, None]):
        async def get_context(self, request: Any, response: Any) -> Context:
            return Context(services)

    async def health(request: Request) -> Response:
        try:
            await asyncio.to_thread(stored_format, db)
        except DatabaseError:
            return JSONResponse({"status": "database unavailable"}, status_code=503)
        return JSONResponse({"status": "ok"})

    endpoint = Endpoint(schema)
    return Starlette(
        routes=[
            Route("/", lambda request: RedirectResponse("/graphql")),
            Route("/health", health),
            Route("/graphql", endpoint),
            WebSocketRoute("/graphql", endpoint),
        ]
    )
