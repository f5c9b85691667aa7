"""What a hazard's area covers of a stored network, as the arguments of a shut-off or a closure."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from cutset.hazards.exposure.hits import PROPERTIES_READ, Hits, Sparing, WaterHit
from cutset.services.features import is_on_earth
from cutset.services.shutoffs.stored import Shutoffs
from cutset.store.database import Database
from cutset.store.networks import WATER, NetworkInfo, find_network, read_network
from cutset.store.roads import read_roads
from cutset_loaders.errors import InputError
from cutset_loaders.files.archives import opened_up
from cutset_loaders.gis.crs import LON_LAT
from cutset_loaders.gis.footprints import Footprints, footprints_of_geojson, read_footprints
from cutset_loaders.roads.network import ROAD


class AreaFile(NamedTuple):
    """Polygons in a file, or a raster's cells above a threshold."""

    path: Path
    threshold: float | None = None
    crs: str | None = None


class Areas:
    """Lays areas over one network. An area is an `AreaFile`, or GeoJSON."""

    def __init__(self, db: Database, cache: Shutoffs, network: str) -> None:
        self._db = db
        self._cache = cache
        self._network = network
        self.warnings: list[str] = []

    @cached_property
    def _info(self) -> NetworkInfo:
        return find_network(self._db, self._network)

    def _footprints(self, area: Any) -> Footprints:
        if isinstance(area, AreaFile):
            with opened_up([area.path]) as paths:
                return read_footprints(paths, area.threshold, area.crs, crs_option="--within-crs")
        return footprints_of_geojson(area, LON_LAT if is_on_earth(self._info.crs) else self._info.crs)

    def _hits(self, area: Any, kind: str, sparing: Sparing) -> Hits:
        def read(info: NetworkInfo) -> Any:
            return (read_network if kind == WATER else read_roads)(self._db, info.scope, only=PROPERTIES_READ)

        _, network = self._cache.cached(self._info.require(kind), "lines", read)
        hits = Hits(network, self._footprints(area).in_crs(network.crs), sparing)
        if hits.pairs.empty:
            raise InputError(hits.miss())
        self.warnings += hits.warnings
        return hits

    def work(self, area: Any) -> WaterHit:
        """Return what the area hits of a water network."""
        hits = self._hits(area, WATER, Sparing())
        return hits.work(hits.pairs)

    def roads(self, area: Any, sparing: Sparing) -> Sequence[str]:
        """Return the roads that the area hits."""
        hits = self._hits(area, ROAD, sparing)
        return list(hits.network.links["id"].iloc[sorted(set(hits.pairs["link"]))])
