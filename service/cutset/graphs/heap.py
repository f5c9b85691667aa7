"""A binary min-heap in two arrays, for kernels. The caller keeps the count."""

from cutset.arrays import FloatArray, IntArray
from cutset.graphs.compiled import inlined


@inlined
def push(keys: FloatArray, values: IntArray, count: int, key: float, value: int) -> int:
    """Add an entry to a heap of `count` entries, and return the new count."""
    # The gap at the end rises until its parent's key is no larger than the new one.
    at = count
    while at > 0 and keys[(at - 1) >> 1] > key:
        parent = (at - 1) >> 1
        keys[at] = keys[parent]
        values[at] = values[parent]
        at = parent
    keys[at] = key
    values[at] = value
    return count + 1


@inlined
def drop_least(keys: FloatArray, values: IntArray, count: int) -> int:
    """Remove the entry of least key, which stands at position 0, and return the new count."""
    # The gap at the top sinks along the smaller children until the last entry fits into it.
    count -= 1
    key = keys[count]
    at = 0
    while 2 * at + 1 < count:
        child = 2 * at + 1
        # Adding the comparison, in place of branching on it, spares the processor a wrong guess half the time.
        child += child + 1 < count and keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        keys[at] = keys[child]
        values[at] = values[child]
        at = child
    keys[at] = key
    values[at] = values[count]
    return count
