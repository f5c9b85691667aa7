"""Checks that the pinned dependencies install from wheels alone on every system and Python that the README names."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from os import environ
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SYSTEMS = ("x86_64-pc-windows-msvc", "aarch64-apple-darwin", "x86_64-manylinux_2_28")
PYTHONS = ("3.11", "3.12", "3.13")
OLDEST_MACOS = "15.0"


def problem(system: str, python: str) -> str:
    """Return why the dependencies do not resolve there, or an empty text."""
    options = ["--only-binary", ":all:", "--python-platform", system, "--python-version", python]
    files = ["pyproject.toml", "--constraint", "requirements.lock"]
    done = subprocess.run(
        [sys.executable, "-m", "uv", "pip", "compile", "--quiet", *options, *files],
        cwd=ROOT,
        env=environ | {"MACOSX_DEPLOYMENT_TARGET": OLDEST_MACOS},
        capture_output=True,
        text=True,
    )
    return f"{system}, Python {python}: {done.stderr.strip()}" if done.returncode else ""


def main() -> None:
    """Resolve for each pair, and fail with all the problems."""
    with ThreadPoolExecutor() as threads:
        problems = [text for text in threads.map(lambda pair: problem(*pair), product(SYSTEMS, PYTHONS)) if text]
    sys.exit("\n".join(problems) or None)


if __name__ == "__main__":
    main()
