"""A binary min-heap in two arrays, for kernels. The caller keeps the count."""

from cutset.graphs.compiled import inlined
from cutset_loaders.network import FloatArray, IntArray


@inlined
def push(keys: FloatArray, values: IntArray, count: int, key: float, value: int) -> int:
    at = count
    while at > 0 and keys[(at - 1) >> 1] > key:
        parent = (at - 1) >> 1
        keys[at], values[at] = keys[parent], values[parent]
        at = parent
    keys[at], values[at] = key, value
    return count + 1


@inlined
def drop_least(keys: FloatArray, values: IntArray, count: int) -> int:
    """Removes the entry at position 0."""
    count -= 1
    key, at = keys[count], 0
    while 2 * at + 1 < count:
        child = 2 * at + 1
        child += child + 1 < count and keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        keys[at], values[at] = keys[child], values[child]
        at = child
    keys[at], values[at] = key, values[count]
    return count
