"""Makes .venv with the pinned dependencies and this checkout. Needs only Python."""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
OLDEST_PYTHON = (3, 11)


def main() -> None:
    """Make the environment, or bring it up to date."""
    if sys.version_info < OLDEST_PYTHON:
        sys.exit("Cutset needs Python 3.11 or newer; try `make PYTHON=python3.11`.")
    python = ROOT / ".venv" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(ROOT / ".venv", with_pip=True, symlinks=os.name != "nt")
    uv = next(line for line in (ROOT / "requirements.lock").read_text().split() if line.startswith("uv=="))
    # Compiling all at once makes the first command quick. CI is quicker with only what it imports.
    compiling = [] if "CI" in os.environ else ["--compile-bytecode"]
    for arguments in (
        ["pip", "install", "--quiet", "--disable-pip-version-check", uv],
        ["uv", "pip", "install", "--quiet", *compiling, "-r", "requirements.lock", "-e", "."],
    ):
        print("python -m", *arguments, flush=True)
        environment = os.environ | {"VIRTUAL_ENV": str(ROOT / ".venv")}
        if code := subprocess.run([python, "-m", *arguments], cwd=ROOT, env=environment).returncode:
            sys.exit(code)


if __name__ == "__main__":
    main()
