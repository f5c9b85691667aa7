"""Classes of values that part where the values themselves leave gaps."""

import numpy as np

from cutset.arrays import FloatArray

_MOST_VALUES = 1500
"""More distinct values than this are first gathered into as many groups, which is then what a break can part."""


def natural_breaks(values: FloatArray, classes: int) -> FloatArray:
    """Return the least value of each class but the first, such that the squared deviations within them are least.

    This is Fisher's exact method. There are fewer classes if there are fewer distinct values.
    """
    distinct, counts = np.unique(values, return_counts=True)
    starts = np.arange(len(distinct))
    if len(distinct) > _MOST_VALUES:
        # Even steps resolve the tails, and even counts the bulk.
        steps = np.searchsorted(distinct, np.linspace(distinct[0], distinct[-1], _MOST_VALUES // 2))
        starts = np.union1d(steps, np.linspace(0, len(distinct) - 1, _MOST_VALUES // 2).astype(int))
    centred = distinct.astype(float) - distinct.mean(dtype=float)
    # Running totals, so that a class from group i up to group j has count[j] - count[i] values.
    count = np.append(0, np.cumsum(np.add.reduceat(counts, starts)))
    total = np.append(0, np.cumsum(np.add.reduceat(counts * centred, starts)))
    class_count = count - count[:, None]
    class_total = total - total[:, None]
    with np.errstate(all="ignore"):
        # The least deviation within the classes is the most between them.
        merit = np.where(class_count > 0, class_total**2 / class_count, -np.inf)
    # best[j] is the merit of the best split of the first j groups. Each round allows one class more.
    best = merit[0]
    last_starts = []
    for _ in range(min(classes, len(starts)) - 1):
        extended = best[:, None] + merit
        last_starts.append(extended.argmax(axis=0))
        best = extended.max(axis=0)
    cuts = [len(starts)]
    for last_start in reversed(last_starts):
        cuts.append(last_start[cuts[-1]])
    return np.asarray(distinct[starts[cuts[:0:-1]]], dtype=float)
