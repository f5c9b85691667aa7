"""Says why some points do not lie where another layer does."""

import numpy as np

from cutset_loaders.arrays import FloatArray
from cutset_loaders.errors import InputError
from cutset_loaders.gis.crs import crs_label, extent_text, reprojected


class SwappedError(InputError):
    """The points would fit with x and y exchanged."""


def share_within(points: FloatArray, area: FloatArray, margin: float = 0.0) -> float:
    """The share of the points in the box around `area`, widened on each side by `margin` times its size."""
    low = np.nanmin(area, axis=0)
    high = np.nanmax(area, axis=0)
    room = margin * (high - low).max()
    return float(((points >= low - room) & (points <= high + room)).all(axis=1).mean()) if len(points) else 0.0


def placed_over(
    points: FloatArray, crs: str, what: str, area: FloatArray, area_crs: str, area_name: str, margin: float = 0.0
) -> FloatArray:
    """The points in the area's CRS. Raises if none lies in it, or if far more would with x and y swapped."""
    moved = reprojected(points, crs, area_crs)
    swapped = reprojected(points[:, ::-1], crs, area_crs)
    share = share_within(moved, area, margin)
    if share_within(swapped, area, margin) > max(2 * share, 0.5):
        raise SwappedError(
            f"{what}: latitude and longitude (or x and y) are swapped; the other way round they lie on {area_name}"
        )
    if not share:
        raise InputError(
            f"{what} and {area_name} do not overlap: {extent_text(points)} in {crs_label(crs)}, against "
            f"{extent_text(area)} in {crs_label(area_crs)}. Check both CRSs"
        )
    return moved
