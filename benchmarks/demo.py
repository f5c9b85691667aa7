"""How long the demo takes to open, beside an earlier commit: python benchmarks/demo.py COMMIT [ROUNDS]

Each commit is unpacked afresh, so the first round includes all that Python and Numba compile. Every round starts a new
database, and ends when Chromium has drawn the first screen.
"""

import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import psutil

from common import verdict
from cutset.settings import Settings
from cutset.store.embedded.server import EmbeddedServer

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from support.browsing import chromium, settled  # noqa: E402


class Opening(NamedTuple):
    wall_s: float
    cpu_s: float
    """Of the demo, its workers and its database."""


def unpacked(commit: str, folder: Path) -> Path:
    """A copy of a commit, with its page built."""
    subprocess.run(["git", "archive", "--output", folder / "source.tar", commit], cwd=ROOT, check=True)
    subprocess.run(["tar", "-xf", "source.tar"], cwd=folder, check=True)
    web = folder / "service" / "web"
    (web / "node_modules").symlink_to(ROOT / "service" / "web" / "node_modules")
    for script in ("generate-queries.js", "build.js"):
        subprocess.run([Path(sys.executable).with_name("node"), script], cwd=web, check=True)
    return folder


def cpu_seconds(pids: list[int]) -> float:
    roots = [psutil.Process(pid) for pid in pids]
    total = 0.0
    for process in {*roots, *(child for root in roots for child in root.children(recursive=True))}:
        with suppress(psutil.NoSuchProcess):
            used = process.cpu_times()
            total += used.user + used.system + used.children_user + used.children_system
    return total


def opening(source: Path, browser: Any) -> Opening:
    with tempfile.TemporaryDirectory() as home, browser.new_page() as page:
        server = EmbeddedServer(replace(Settings.from_environment(), home=Path(home), server=None))
        paths = os.pathsep.join(str(source / package) for package in ("service", "loaders"))
        environment = os.environ | {"CUTSET_HOME": home, "PYTHONPATH": paths}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        command = [sys.executable, "-m", "cutset", "demo", "--port", "0"]
        started = time.perf_counter()
        with subprocess.Popen(command, env=environment, cwd=home, stdout=subprocess.PIPE, text=True) as demo:
            try:
                assert demo.stdout
                address = next(found[1] for line in demo.stdout if (found := re.search(r"the map at (\S+)", line)))
                page.goto(address)
                settled(page)
                wall_s = time.perf_counter() - started
                database = server.state()
                assert database
                return Opening(wall_s, cpu_seconds([demo.pid, database.pid]))
            finally:
                demo.send_signal(signal.SIGINT)
                demo.wait()
                server.stop()


def main(earlier: str, rounds: str = "3") -> None:
    with tempfile.TemporaryDirectory() as old, tempfile.TemporaryDirectory() as new, chromium() as browser:
        sources = {earlier: unpacked(earlier, Path(old)), "HEAD": unpacked("HEAD", Path(new))}
        openings: dict[str, list[Opening]] = {commit: [] for commit in sources}
        for number in range(1, int(rounds) + 1):
            for commit, source in sources.items():
                taken = opening(source, browser)
                openings[commit].append(taken)
                print(f"round {number}, {commit}: {taken.wall_s:.1f} s, {taken.cpu_s:.1f} s of CPU", flush=True)
    for field, what in (("wall_s", "time"), ("cpu_s", "CPU time")):
        pairs = zip(openings[earlier], openings["HEAD"], strict=True)
        ratios = [getattr(after, field) / getattr(before, field) for before, after in pairs]
        verdict(f"{what} of the first opening, against {earlier}", ratios[0], at_most=1.2)
        if ratios[1:]:
            verdict(f"{what} of later openings, against {earlier}", median(ratios[1:]), at_most=1.2)


if __name__ == "__main__":
    main(*sys.argv[1:])
