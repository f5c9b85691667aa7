"""A drawing, and the values that colour it, packed to be sent. docs/reference/api.md describes the formats."""

import base64
import gzip
import json
import struct
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from cutset.arrays import FloatArray, IntArray
from cutset.services.drawing import Drawing

_STEPS_PER_DEGREE = 1e7
_ALIGNMENT = 8
"""A browser can use an array where it lies if it starts at a multiple of its items' size."""
_POINTS = {"node": "nodes", "link": "bends", "mark": "marks", "hydrant": "hydrants", "critical": "criticals"}
_ASCENDING = ("ends", "valveLinks")
"""Arrays whose neighbouring items tend to be close, and so pack better as differences."""


def _json(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()


def _steps(points: FloatArray) -> IntArray:
    """Return each x and y as its difference from the one before, which packs far better."""
    whole = np.round(points * _STEPS_PER_DEGREE).astype(np.int64)
    return np.diff(whole, axis=0, prepend=np.zeros((1, 2), np.int64)).ravel()


def as_text(drawing: Drawing) -> str:
    """Return a drawing as JSON that is gzipped and in base64."""
    data: dict[str, Any] = {name: array.tolist() for name, array in drawing.integers.items()}
    for space in ("node", "link", "mark"):
        layer = drawing.layers[space]
        data[f"{space}Ids"] = layer.ids
        data[f"{space}Kinds"] = layer.kinds
        data[_POINTS[space]] = _steps(layer.points).tolist()
        if space != "node":
            data[f"{space}Aliases"] = layer.aliases
    if "segment" in drawing.layers:
        data["stretches"] = [
            [int(link), *shares, int(segment)] for link, *shares, segment in drawing.stretches.tolist()
        ]
    return base64.b64encode(gzip.compress(_json(data), compresslevel=5)).decode()


def _sections(header: Mapping[str, Any], sections: Mapping[str, bytes]) -> bytes:
    """Return the length of a JSON header, that header with the place of each section, and the sections; gzipped."""
    places = {}
    body = []
    start = 0
    for name, content in sections.items():
        places[name] = (start, len(content))
        padding = bytes(-len(content) % _ALIGNMENT)
        body += [content, padding]
        start += len(content) + len(padding)
    text = _json({**header, "sections": places})
    text += b" " * (-(len(text) + 4) % _ALIGNMENT)
    return gzip.compress(b"".join([struct.pack("<I", len(text)), text, *body]), compresslevel=1)


def as_arrays(drawing: Drawing, revision: int, stamp: str) -> bytes:
    """Return a drawing as binary arrays, which a browser need not parse."""
    sections = {
        "lengths": drawing.lengths_m.astype("<f4").tobytes(),
        "stretches": drawing.stretches.astype("<f8").tobytes(),
    }
    for name, array in drawing.integers.items():
        sections[name] = (np.diff(array, prepend=0) if name in _ASCENDING else array).astype("<i4").tobytes()
    for space, layer in drawing.layers.items():
        if space == "segment":
            continue
        # A step across the date line overflows, and the reader's sum overflows back.
        sections[_POINTS[space]] = _steps(layer.points).astype("<i4").tobytes()
        sections[f"{space}Kinds"] = layer.kinds.encode()
        sections[f"{space}Ids"] = _json(layer.ids)
        sections[f"{space}Aliases"] = _json(layer.aliases)
    header = {
        "revision": revision,
        "stamp": stamp,
        "placement": drawing.placement.name,
        "guessedNodes": drawing.guessed_nodes,
        "counts": {space: len(layer.ids) for space, layer in drawing.layers.items()},
    }
    return _sections(header, sections)


def values_as_array(count: int, rows: IntArray, values: "pd.Series[Any]", kind: type) -> bytes:
    """Return a number for each of `count` assets, NaN where it has none. Texts and flags are places in `labels`."""
    labels = None
    if kind in (float, int):
        given = values.to_numpy(float, na_value=np.nan)
    else:
        codes, distinct = pd.factorize(values)
        given = np.where(codes < 0, np.nan, codes)
        labels = [kind(label) for label in distinct]
    numbers = np.full(count, np.nan, "<f8")
    numbers[rows] = np.where(np.isfinite(given), given, np.nan)
    return _sections({"labels": labels}, {"numbers": numbers.tobytes()})
