"""The Cypher statements, one per file."""

from functools import cache
from pathlib import Path

_IN_WHEEL = Path(__file__).with_name("cypher")
FOLDER = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[3] / "cypher"


@cache
def statement(name: str) -> str:
    """Return the text of `cypher/<name>.cypher`."""
    return (FOLDER / f"{name}.cypher").read_text(encoding="utf-8")


def names_in(folder: str) -> list[str]:
    """Return the names of the statements in a folder and below it, in order."""
    paths = (FOLDER / folder).rglob("*.cypher")
    return sorted(path.relative_to(FOLDER).with_suffix("").as_posix() for path in paths)
