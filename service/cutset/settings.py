"""Settings, from the environment."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import platformdirs

from cutset_loaders.errors import InputError

NEO4J_VERSIONS = ("5.26", "2026.01")
"""The embedded servers on offer; the first is the default."""
_NO_BASE_MAP = "none"


@dataclass(frozen=True)
class Connection:
    """Where a Neo4j server is, and how to sign in to it."""

    uri: str
    user: str
    password: str = field(repr=False)


@dataclass(frozen=True)
class Tiles:
    """A server of raster tiles, and whom to credit for them."""

    address: str
    credit: str | None = None
    credit_url: str | None = None


OPEN_STREET_MAP = Tiles(
    "https://tile.openstreetmap.org/{z}/{x}/{y}.png",
    "© OpenStreetMap contributors",
    "https://www.openstreetmap.org/copyright",
)


@dataclass(frozen=True)
class ApiSettings:
    """The limits and the base map of `cutset serve`."""

    needs_tokens: bool = False
    """Even while there are none, as beyond loopback."""
    allowed_origins: tuple[str, ...] = ()
    upload_mb: int = 1000
    queue_length: int = 200
    requests_per_s: int = 500
    base_map: str | None = None
    """The address of raster tiles to offer in the place of OpenStreetMap's."""
    base_map_credit: str | None = None
    base_map_file: Path | None = None
    """A PMTiles file to offer in the place of any tile server."""
    offers_base_map: bool = True

    @property
    def tiles(self) -> Tiles | None:
        """Return the tile server that the map page may ask, once its user turns the base map on."""
        if self.base_map_file or not self.offers_base_map:
            return None
        return Tiles(self.base_map, self.base_map_credit) if self.base_map else OPEN_STREET_MAP


@dataclass(frozen=True)
class Settings:
    """All settings. The manual's page on operations says what each means."""

    home: Path
    cache: Path
    server: Connection | None = None
    """A server to use instead of the embedded one."""
    mirror: str | None = None
    heap: str = "4g"
    dask_scheduler: str | None = None
    processes: int | None = None
    lease_s: int = 30
    neo4j_version: str = NEO4J_VERSIONS[0]
    keep_runs_days: int | None = None
    keep_changes_days: int | None = None
    refreshes_stale: bool = False
    log_format: str | None = None
    api: ApiSettings = ApiSettings()

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> "Settings":
        """Return the settings that the CUTSET_ variables give, or refuse a value that makes no sense."""

        def text(name: str) -> str | None:
            return environment.get(f"CUTSET_{name}", "").strip() or None

        def count(name: str) -> int | None:
            if (value := text(name)) is not None and not (value.isdecimal() and int(value) > 0):
                raise InputError(f"CUTSET_{name} must be a whole number above 0, not {value!r}")
            return int(value) if value else None

        def choice(name: str, choices: tuple[str, ...]) -> str | None:
            if (value := text(name)) not in (None, *choices):
                raise InputError(f"CUTSET_{name} must be {' or '.join(choices)}, not {value!r}")
            return value

        origins = (text("ALLOWED_ORIGINS") or "").replace(",", " ").lower().split()
        base_map, base_map_file = _base_map(text("BASE_MAP"))
        if bad := [origin for origin in origins if not re.fullmatch(r"https?://[\w.:\[\]-]+/?", origin)]:
            raise InputError(f"CUTSET_ALLOWED_ORIGINS must list origins like https://HOST:PORT, not {bad[0]!r}")
        heap = text("NEO4J_HEAP") or cls.heap
        if not re.fullmatch(r"\d+[mMgG]", heap):
            raise InputError(f"CUTSET_NEO4J_HEAP must look like 4g or 512m, not {heap!r}")
        uri = text("NEO4J_URI")
        password = environment.get("CUTSET_NEO4J_PASSWORD", "")
        return cls(
            home=Path(text("HOME") or platformdirs.user_data_dir("cutset", False)).expanduser().resolve(),
            cache=Path(text("CACHE") or platformdirs.user_cache_dir("cutset", False)).expanduser().resolve(),
            server=Connection(uri, text("NEO4J_USER") or "neo4j", password) if uri else None,
            mirror=text("MAVEN_MIRROR"),
            heap=heap,
            dask_scheduler=text("DASK_SCHEDULER"),
            processes=count("PROCESSES"),
            lease_s=count("LEASE_S") or cls.lease_s,
            neo4j_version=choice("NEO4J_VERSION", NEO4J_VERSIONS) or cls.neo4j_version,
            keep_runs_days=count("KEEP_RUNS_DAYS"),
            keep_changes_days=count("KEEP_CHANGES_DAYS"),
            refreshes_stale=choice("REFRESH_STALE", ("yes", "no")) == "yes",
            log_format=choice("LOG_FORMAT", ("json", "text")),
            api=ApiSettings(
                allowed_origins=tuple(origin.rstrip("/") for origin in origins),
                upload_mb=count("UPLOAD_MB") or cls.api.upload_mb,
                queue_length=count("QUEUE_LENGTH") or cls.api.queue_length,
                requests_per_s=count("REQUESTS_PER_S") or cls.api.requests_per_s,
                base_map=base_map,
                base_map_credit=text("BASE_MAP_CREDIT"),
                base_map_file=base_map_file,
                offers_base_map=text("BASE_MAP") != _NO_BASE_MAP,
            ),
        )


def _base_map(given: str | None) -> tuple[str | None, Path | None]:
    """Return the address of tiles, or the PMTiles file, that CUTSET_BASE_MAP names."""
    if given is None or given == _NO_BASE_MAP:
        return None, None
    if re.fullmatch(r"https?://[\w.:-]+/\S*\{z\}\S*", given):
        return given, None
    if given.lower().endswith(".pmtiles") and "://" not in given:
        return None, Path(given).expanduser().resolve()
    raise InputError(
        "CUTSET_BASE_MAP must be the address of raster tiles, like https://HOST/{z}/{x}/{y}.png, "
        f"the path of a .pmtiles file on this machine, or {_NO_BASE_MAP}"
    )
