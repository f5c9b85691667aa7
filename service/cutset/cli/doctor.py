"""`cutset doctor`: tries each part, and says what to do about any that fails."""

import importlib
import pkgutil
import platform
import shutil
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import cached_property
from importlib.metadata import version
from typing import TYPE_CHECKING

import typer

from cutset.cli.common import database
from cutset.cli.output import console
from cutset.settings import Settings
from cutset_loaders.errors import CutsetError

if TYPE_CHECKING:
    from cutset.store.database import Database

_LEAST_FREE_GB = 2
_LONGEST_WAIT_S = 300
_LOADED_ON_DEMAND = ("distributed", "highspy", "igraph", "jgo.constants", "numba", "openpyxl", "pyarrow.parquet")


class _Advice(Exception):
    """It works, but something needs seeing to."""


class _Checks:
    def __init__(self, stack: ExitStack) -> None:
        self._stack = stack
        self._settings = Settings.from_environment()

    @cached_property
    def _db(self) -> "Database":
        return self._stack.enter_context(database())

    def disk(self) -> str:
        home = next(folder for folder in (self._settings.home, *self._settings.home.parents) if folder.exists())
        free_gb = min(shutil.disk_usage(folder).free for folder in (home, tempfile.gettempdir())) / 1e9
        if free_gb < _LEAST_FREE_GB:
            raise _Advice(f"only {free_gb:.1f} GB are free for {self._settings.home} or temporary files; make room")
        return f"{free_gb:,.0f} GB free"

    def libraries(self) -> str:
        """Import every module, since a missing system library shows only when one that needs it is imported."""
        names = list(_LOADED_ON_DEMAND)
        for package in map(importlib.import_module, ("cutset", "cutset_loaders")):
            found = pkgutil.walk_packages(package.__path__, f"{package.__name__}.", onerror=lambda name: None)
            names += [module.name for module in found if not module.name.endswith("__main__")]
        causes = set()
        for name in names:
            try:
                importlib.import_module(name)
            except (ImportError, OSError) as error:
                causes.add(str(error).partition("\n")[0])
        if causes:
            raise CutsetError(f"{'; '.join(sorted(causes))}. Install what is missing, or Cutset again")
        return f"{len(names)} modules import"

    def database(self) -> str:
        from cutset.store.connect import check_ready, server_versions, stored_format

        check_ready(self._db)
        return f"{server_versions(self._db)} at {self._db.connection.uri}, format {stored_format(self._db)}"

    def leftovers(self) -> str:
        from cutset.store.staging import clear_abandoned
        from cutset.store.upkeep import clear_leftovers

        count = clear_leftovers(self._db)
        clear_abandoned(self._db)
        return f"cleared {count} that dead processes left" if count else "none"

    def queue(self) -> str:
        from cutset.store import runs

        if (queue := runs.queue(self._db)).longest_wait_s > _LONGEST_WAIT_S and not queue.running:
            raise _Advice(f"{queue.queued} runs wait and none is under way; start `cutset worker`")
        return f"{queue.queued} waiting, {queue.running} under way"

    def tokens(self) -> str:
        from cutset.store import tokens

        if not (made := tokens.listed(self._db)):
            return "none, so the API answers anyone on this machine and nobody else"
        if not (live := sum(token.hash is not None for token in made)):
            raise _Advice("all are revoked, so the API answers nobody; see `cutset token create`")
        return f"{live} in use"

    def webhooks(self) -> str:
        from cutset.store import webhooks

        if failing := [hook for hook in webhooks.listed(self._db) if hook.failures]:
            raise _Advice(f"{failing[0].id} has failed {failing[0].failures} times: {failing[0].last_error}")
        return "none failing"

    def hydraulics(self) -> str:
        from cutset.demo.examples import example_path
        from cutset.hydraulics import toolkit
        from cutset.water.supply.sources import simulated_shares
        from cutset_loaders.water import read_water_network

        simulated_shares(read_water_network([example_path("Net1")])[0], lambda done, total: None)
        return f"EPANET {toolkit.version()} solves an example"

    def dask(self) -> str:
        from cutset.workers.pool import Pool

        with closing(Pool(replace(self._settings, processes=1))) as pool:
            theirs = set(pool.client().run(version, "cutset").values())
        if theirs != {version("cutset")}:
            raise CutsetError(
                f"its workers have Cutset {', '.join(theirs) or 'nowhere'}; install {version('cutset')} on each"
            )
        return self._settings.dask_scheduler or "local processes start"

    def page(self) -> str:
        from cutset.api.site import STATIC

        if not (STATIC / "index.html").exists():
            raise CutsetError("the map page is not built; install Cutset again")
        return "built"


def doctor() -> None:
    """Check the installation, the database and the queue."""
    console.print(f"Cutset {version('cutset')} on Python {platform.python_version()}, {platform.system()}")
    failed = set()
    with ExitStack() as stack:
        checks = _Checks(stack)
        stored = (checks.leftovers, checks.queue, checks.tokens, checks.webhooks)
        steps: tuple[Callable[[], str], ...] = (
            checks.disk,
            checks.libraries,
            checks.database,
            *stored,
            checks.hydraulics,
            checks.dask,
            checks.page,
        )
        for check in steps:
            if check in stored and "database" in failed:
                continue
            try:
                verdict = "ok"
                text = check()
            except _Advice as advice:
                verdict = "see to"
                text = str(advice)
            except Exception as error:  # whatever breaks is what the user came to find
                verdict = "FAILED"
                text = str(error) or type(error).__name__
                failed.add(check.__name__)
            console.print(f"{verdict:<7}{check.__name__:<11}{text}")
    raise typer.Exit(bool(failed))
