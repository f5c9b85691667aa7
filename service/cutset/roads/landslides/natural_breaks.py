"""Natural breaks."""

import numpy as np

from cutset.arrays import FloatArray

_MOST_VALUES = 1500
"""More distinct values than this are first gathered into as many groups, which is then what a break can part."""


def natural_breaks(values: FloatArray, classes: int) -> FloatArray:
    """The least value of each class but the first, such that the squared deviations within them are least.

    This is Fisher's exact method. There are fewer classes if there are fewer distinct values.
    """
    distinct, counts = np.unique(values, return_counts=True)
    starts = np.arange(len(distinct))
    if len(distinct) > _MOST_VALUES:
        # Even steps resolve the tails, and even counts the bulk.
        steps = np.searchsorted(distinct, np.linspace(distinct[0], distinct[-1], _MOST_VALUES // 2))
        starts = np.union1d(steps, np.linspace(0, len(distinct) - 1, _MOST_VALUES // 2).astype(int))
    centred = distinct.astype(float) - distinct.mean(dtype=float)
    count, total = (np.append(0, np.cumsum(np.add.reduceat(v, starts))) for v in (counts, counts * centred))
    with np.errstate(all="ignore"):
        # The least deviation within the classes is the most between them.
        merit = np.where(
            count[None] > count[:, None], (total - total[:, None]) ** 2 / (count - count[:, None]), -np.inf
        )
    best = merit[0]
    choices = []
    for _ in range(min(classes, len(starts)) - 1):
        choices.append((extended := best[:, None] + merit).argmax(axis=0))
        best = extended.max(axis=0)
    cuts = [len(starts)]
    for choice in reversed(choices):
        cuts.append(choice[cuts[-1]])
    return np.asarray(distinct[starts[cuts[:0:-1]]], dtype=float)
