"""The example networks that come with Cutset."""

import importlib.util
from pathlib import Path

from cutset_loaders.errors import CutsetError


def example_path(name: str) -> Path:
    """Return the file of an example network of the wntr package, without the seconds that importing it takes."""
    spec = importlib.util.find_spec("wntr")
    if spec is None or spec.origin is None:
        raise CutsetError("the example networks come with the wntr package, which is not installed")
    return Path(spec.origin).parent / "library" / "networks" / f"{name}.inp"
