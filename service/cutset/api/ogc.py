"""Each network as OGC API Features, so that a GIS can show its assets and their results as live layers."""

import asyncio
import math
from collections.abc import Callable
from typing import Any
from urllib.parse import quote

import numpy as np
from starlette.datastructures import URL
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from cutset.api.pages import LARGEST_PAGE
from cutset.api.properties import is_personal, stored_columns
from cutset.errors import NotFoundError, UnsuitableNetworkError
from cutset.services.features import as_geojson, is_on_earth, shapes_of
from cutset.services.provenance import marks, runs_by_property
from cutset.store import elements
from cutset.store.database import Record
from cutset.store.networks import WATER, find_network, list_networks
from cutset_loaders.columns import Column, camel_case
from cutset_loaders.errors import InputError, some
from cutset_loaders.gis.crs import LON_LAT, reprojected

PATH = "/ogc"
_COLLECTIONS = {
    WATER: {
        "pipes": "link",
        "valves": "valve",
        "nodes": "node",
        "segments": "segment",
        "customers": "customer",
        "hydrants": "hydrant",
    },
    "road": {"roads": "road", "intersections": "intersection", "places": "place"},
}
_CONFORMS_TO = [f"http://www.opengis.net/spec/ogcapi-features-1/1.0/conf/{name}" for name in ("core", "geojson")]
_CRS84 = "http://www.opengis.net/def/crs/OGC/1.3/CRS84"
_SCHEMA_RELATION = "http://www.opengis.net/def/rel/ogc/1.0/schema"
_GEOJSON = "application/geo+json"
_JSON_SCHEMA = "application/schema+json"
_OPENAPI = "application/vnd.oai.openapi+json;version=3.0"
_JSON_TYPES = {float: "number", int: "integer", bool: "boolean", str: "string"}
_MARKS = (
    Column("result_runs", str, "The run that each analysis's results come from."),
    Column("stale_results", str, "The results that are stale."),
)
_DEFAULT_LIMIT = 1000
_ITEM_PARAMETERS = {"limit", "bbox", "bbox-crs", "datetime", "after", "f"}
_POINTS_ALONG_A_SIDE = 11


def _link(href: str, relation: str, media_type: str = "application/json") -> dict[str, str]:
    return {"href": href, "rel": relation, "type": media_type}


def _converted(box: list[float], source: str, target: str) -> list[float]:
    """Return the box around a box in another CRS, in which its sides are no longer straight."""
    xs, ys = np.meshgrid(*np.linspace(box[:2], box[2:], _POINTS_ALONG_A_SIDE).T)
    points = reprojected(np.column_stack([xs.ravel(), ys.ravel()]), source, target)
    return [*points.min(axis=0).tolist(), *points.max(axis=0).tolist()]


class _Service:
    """One request to the service of one network."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self._db = request.app.state.services.db
        self._info = find_network(self._db, request.path_params["network"])
        if not is_on_earth(self._info.crs):
            raise UnsuitableNetworkError(f"{self._info.name!r} has no place on the Earth; load it with --crs")
        self._crs = str(self._info.crs)
        self._url = URL(scope=dict(request.scope) | {"path": quote(request.scope["path"])})
        self._root = f"{str(request.base_url).rstrip('/')}{PATH}/{quote(self._info.name, safe='')}"

    def landing(self) -> Record:
        links = [
            _link(self._root, "self"),
            _link(f"{self._root}/api", "service-desc", _OPENAPI),
            _link(f"{self._root}/conformance", "conformance"),
            _link(f"{self._root}/collections", "data"),
        ]
        return {"title": self._info.name, "description": "Assets and their latest results.", "links": links}

    def conformance(self) -> Record:
        return {"conformsTo": _CONFORMS_TO}

    def api(self) -> Record:
        limit = {"type": "integer", "minimum": 1, "maximum": LARGEST_PAGE, "default": _DEFAULT_LIMIT}
        box = {"type": "array", "minItems": 4, "maxItems": 6, "items": {"type": "number"}}
        parameters = {
            name: {"name": name, "in": "query", "style": "form", "explode": False, "schema": schema}
            for name, schema in (("limit", limit), ("bbox", box))
        }
        items = {"parameters": list(parameters.values()), "responses": {"200": {"description": "Some features."}}}
        return {
            "openapi": "3.0.3",
            "info": {"title": self._info.name, "version": "1"},
            "servers": [{"url": self._root}],
            "paths": {f"/collections/{name}/items": {"get": items} for name in _COLLECTIONS[self._info.kind]},
            "components": {"parameters": parameters},
        }

    def collections(self) -> Record:
        spaces = _COLLECTIONS[self._info.kind]
        names = [name for name, space in spaces.items() if space in ("node", "link") or self._info.counts.get(space)]
        return {"collections": list(map(self._described, names)), "links": [_link(str(self._url), "self")]}

    def collection(self) -> Record:
        return self._described(self._request.path_params["collection"])

    def _space(self, name: str | None = None) -> str:
        spaces = _COLLECTIONS[self._info.kind]
        name = name or self._request.path_params["collection"]
        if name not in spaces:
            raise NotFoundError(f"there is no collection {name!r}; choose from {some(spaces)}")
        return spaces[name]

    def _extent(self, space: str) -> list[float] | None:
        box = elements.extent(self._db, self._info.scope, space)
        return box and _converted(box, self._crs, LON_LAT)

    def _described(self, name: str) -> Record:
        address = f"{self._root}/collections/{name}"
        links = [
            _link(address, "self"),
            _link(f"{address}/items", "items", _GEOJSON),
            _link(f"{address}/schema", _SCHEMA_RELATION, _JSON_SCHEMA),
        ]
        described = {"id": name, "title": name.capitalize(), "itemType": "feature", "crs": [_CRS84], "links": links}
        if box := self._extent(self._space(name)):
            return described | {"extent": {"spatial": {"bbox": [box], "crs": _CRS84}}}
        return described

    def _columns(self, space: str) -> list[Column]:
        may_see_all = self._request.scope["caller"].personal_data
        columns = [column for column in stored_columns(space) if column.type in _JSON_TYPES]
        return [column for column in columns if may_see_all or not is_personal(space, column.name)]

    def schema(self) -> Record:
        columns = [*self._columns(self._space()), *_MARKS]
        return {
            "$schema": "https://json-schema.org/draft/2020-12/schema",
            "$id": str(self._url),
            "type": "object",
            "properties": {
                column.name: {"type": _JSON_TYPES[column.type], "description": column.description} for column in columns
            },
        }

    def _features(self, space: str, stored: list[Record]) -> list[Record]:
        names = {camel_case(column.name): column.name for column in self._columns(space)}
        behind = runs_by_property(self._db, self._info, space)
        shapes = as_geojson(shapes_of(self._db, self._info.scope, space, stored), self._crs)
        features = []
        for asset, shape in zip(stored, shapes, strict=True):
            values = {name: asset[key] for key, name in names.items() if key in asset}
            values = {
                name: value for name, value in values.items() if not isinstance(value, float) or math.isfinite(value)
            }
            features.append(
                {"type": "Feature", "id": asset["id"], "geometry": shape, "properties": values | marks(behind, asset)}
            )
        return features

    def item(self) -> Record:
        space = self._space()
        name = self._request.path_params["item"]
        if not (stored := elements.by_ids(self._db, self._info.scope, space, [name])):
            raise NotFoundError(f"the network has no {space} {name!r}")
        (feature,) = self._features(space, list(stored.values()))
        return feature | {"links": [_link(str(self._url), "self", _GEOJSON)]}

    def items(self) -> Record:
        space = self._space()
        asked = self._request.query_params
        if unknown := sorted(asked.keys() - _ITEM_PARAMETERS):
            raise InputError(f"there is no parameter {unknown[0]!r}; choose from limit and bbox")
        text = asked.get("limit", str(_DEFAULT_LIMIT))
        if not (text.isascii() and text.isdecimal() and 0 < len(text.lstrip("0")) < 10):
            raise InputError(f"limit must be a whole number above 0, not {text[:20]!r}")
        limit = min(int(text), LARGEST_PAGE)
        total, found = elements.page(
            self._db,
            self._info.scope,
            space,
            filters=[],
            box=self._box(space, asked["bbox"]) if "bbox" in asked else None,
            order_by="id",
            descending=False,
            after=[asked["after"]] * 2 if "after" in asked else None,
            limit=limit + 1,
        )
        url = self._url
        links = [_link(str(url), "self", _GEOJSON)]
        if len(found) > limit:
            links.append(_link(str(url.include_query_params(after=found[limit - 1]["id"])), "next", _GEOJSON))
        features = self._features(space, found[:limit])
        counts = {"numberMatched": total, "numberReturned": len(features)}
        return {"type": "FeatureCollection", **counts, "features": features, "links": links}

    def _box(self, space: str, text: str) -> list[float]:
        """Return a box of degrees in the network's own coordinates."""
        try:
            numbers = np.array(text.split(","), dtype=float).reshape(2, -1)[:, :2]
        except ValueError:
            numbers = np.zeros((0, 0))
        if numbers.shape != (2, 2) or not np.isfinite(numbers).all() or numbers[0, 1] > numbers[1, 1]:
            raise InputError("bbox must be west,south,east,north in degrees")
        if numbers[0, 0] > numbers[1, 0]:
            # It crosses the date line.
            numbers[:, 0] = (-180, 180)
        # A box far wider than the network has no place in a local projection.
        extent = self._extent(space) or [0.0] * 4
        low = np.maximum(numbers[0], np.subtract(extent[:2], 0.01))
        high = np.minimum(numbers[1], np.add(extent[2:], 0.01))
        if (low > high).any():
            return [math.inf, math.inf, -math.inf, -math.inf]
        return _converted([*low, *high], LON_LAT, self._crs)


def _route(path: str, answer: Callable[[_Service], Record], media_type: str = "application/json") -> Route:
    async def endpoint(request: Request) -> Response:
        return await asyncio.to_thread(lambda: JSONResponse(answer(_Service(request)), media_type=media_type))

    return Route(f"/{{network:path}}{path}", endpoint)


async def _networks(request: Request) -> Response:
    found = await asyncio.to_thread(list_networks, request.app.state.services.db)
    root = f"{str(request.base_url).rstrip('/')}{PATH}"
    return JSONResponse({info.name: f"{root}/{quote(info.name, safe='')}" for info in found if is_on_earth(info.crs)})


ROUTES: list[Any] = [
    Route("/", _networks),
    _route("/collections/{collection}/items/{item:path}", _Service.item, _GEOJSON),
    _route("/collections/{collection}/items", _Service.items, _GEOJSON),
    _route("/collections/{collection}/schema", _Service.schema, _JSON_SCHEMA),
    _route("/collections/{collection}", _Service.collection),
    _route("/collections", _Service.collections),
    _route("/conformance", _Service.conformance),
    _route("/api", _Service.api, _OPENAPI),
    _route("/", _Service.landing),
    _route("", _Service.landing),
]
