"""The server's jars: fetched once against pinned checksums, and cached for all data folders."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import httpx
from filelock import FileLock
from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress, TimeRemainingColumn

from cutset.errors import DatabaseError
from cutset.settings import NEO4J_VERSIONS

LOCK_FILE = Path(__file__).with_name("jars.lock")
_ATTEMPTS = 3
_THREADS = 4
_TIMEOUT_S = 60


@dataclass(frozen=True)
class Jar:
    """One pinned file of the server."""

    coordinates: str
    """group:artifact:version, with an optional :classifier."""
    size: int
    sha256: str

    @property
    def repository_path(self) -> str:
        """Its path in a Maven repository."""
        group, artifact, version, *classifier = self.coordinates.split(":")
        return f"{group.replace('.', '/')}/{artifact}/{version}/{'-'.join([artifact, version, *classifier])}.jar"

    @property
    def local_path(self) -> Path:
        """Its path in the cache's folder."""
        group = self.coordinates.partition(":")[0]
        name = self.repository_path.rpartition("/")[2]
        # Neo4j finds its Browser by this file name. Elsewhere the group keeps equal names apart.
        name = name if name.startswith("neo4j-browser") else f"{group}.{name}"
        return Path("plugins" if group == "org.neo4j.gds" else "lib", name)


def lock_file(version: str) -> Path:
    """Return the file that pins the jars of this version of Neo4j."""
    return LOCK_FILE if version == NEO4J_VERSIONS[0] else LOCK_FILE.with_name(f"jars-{version}.lock")


def pinned_jars(version: str = NEO4J_VERSIONS[0]) -> list[Jar]:
    """Return the jars of this version of Neo4j."""
    rows = (line.split() for line in lock_file(version).read_text().splitlines() if not line.startswith("#"))
    return [Jar(coordinates, int(size), sha256) for coordinates, size, sha256 in rows]


def ensure_jars(jars: Sequence[Jar], cache: Path, mirror: str | None) -> Path:
    """Return the folder that holds these jars, each checked. Any that is missing or damaged is fetched."""
    checksums = "".join(jar.sha256 for jar in jars)
    folder = cache / f"neo4j-{hashlib.sha256(checksums.encode()).hexdigest()[:12]}"
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / "fetch.lock"):
        if missing := [jar for jar in jars if not _is_intact(folder / jar.local_path, jar)]:
            _fetch_all(missing, folder, mirror or _default_repository())
    return folder


def _default_repository() -> str:
    from jgo.constants import MAVEN_CENTRAL_URL

    return str(MAVEN_CENTRAL_URL)


def _is_intact(path: Path, jar: Jar) -> bool:
    return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == jar.sha256


def _fetch_all(jars: list[Jar], folder: Path, repository: str) -> None:
    columns = ("Fetching Neo4j and GDS", BarColumn(), DownloadColumn(), TimeRemainingColumn())
    with (
        Progress(*columns, console=Console(stderr=True)) as progress,
        httpx.Client(follow_redirects=True, timeout=_TIMEOUT_S) as client,
        ThreadPoolExecutor(_THREADS) as threads,
    ):
        bar = progress.add_task("", total=sum(jar.size for jar in jars))

        def fetch(jar: Jar) -> None:
            _fetch(jar, folder, repository, client, lambda size: progress.advance(bar, size))

        list(threads.map(fetch, jars))


def _fetch(jar: Jar, folder: Path, repository: str, client: httpx.Client, advance: Callable[[int], None]) -> None:
    target = folder / jar.local_path
    target.parent.mkdir(exist_ok=True)
    partial = target.with_suffix(".part")
    for _ in range(_ATTEMPTS):
        received = 0
        try:
            with partial.open("wb") as file:
                for block in _blocks(jar, repository, client):
                    received += file.write(block)
                    advance(len(block))
            if _is_intact(partial, jar):
                partial.replace(target)
                return
            cause = "its checksum is wrong"
        except (httpx.HTTPError, OSError) as error:
            cause = str(error).partition("\n")[0] or type(error).__name__
        partial.unlink(missing_ok=True)
        advance(-received)
    raise DatabaseError(
        f"could not fetch {jar.coordinates}: {cause}. "
        "Behind a firewall, set CUTSET_MAVEN_MIRROR to a Maven repository's address or folder"
    )


def _blocks(jar: Jar, repository: str, client: httpx.Client) -> Iterator[bytes]:
    if not repository.startswith(("http://", "https://")):
        yield Path(repository, jar.repository_path).read_bytes()
        return
    with client.stream("GET", f"{repository.rstrip('/')}/{jar.repository_path}") as response:
        yield from response.raise_for_status().iter_bytes()
