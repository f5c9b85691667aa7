"""Settings, from the environment."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import platformdirs

from cutset_loaders.errors import InputError


@dataclass(frozen=True)
class Connection:
    uri: str
    user: str
    password: str = field(repr=False)


@dataclass(frozen=True)
class Settings:
    home: Path
    cache: Path
    server: Connection | None = None
    """A server to use instead of the embedded one."""
    mirror: str | None = None
    heap: str = "4g"
    dask_scheduler: str | None = None
    processes: int | None = None
    lease_s: int = 30

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> "Settings":
        def text(name: str) -> str | None:
            return environment.get(f"CUTSET_{name}", "").strip() or None

        def count(name: str) -> int | None:
            if (value := text(name)) is not None and not (value.isdecimal() and int(value) > 0):
                raise InputError(f"CUTSET_{name} must be a whole number above 0, not {value!r}")
            return int(value) if value else None

        heap = text("NEO4J_HEAP") or cls.heap
        if not re.fullmatch(r"\d+[mMgG]", heap):
            raise InputError(f"CUTSET_NEO4J_HEAP must look like 4g or 512m, not {heap!r}")
        uri, password = text("NEO4J_URI"), environment.get("CUTSET_NEO4J_PASSWORD", "")
        return cls(
            home=Path(text("HOME") or platformdirs.user_data_dir("cutset", False)).expanduser().resolve(),
            cache=Path(text("CACHE") or platformdirs.user_cache_dir("cutset", False)).expanduser().resolve(),
            server=Connection(uri, text("NEO4J_USER") or "neo4j", password) if uri else None,
            mirror=text("MAVEN_MIRROR"),
            heap=heap,
            dask_scheduler=text("DASK_SCHEDULER"),
            processes=count("PROCESSES"),
            lease_s=count("LEASE_S") or cls.lease_s,
        )
