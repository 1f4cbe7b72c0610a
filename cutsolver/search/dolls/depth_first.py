"""What the depth-first kernels share: how a slice ends, and how one is resumed.

A path of items is the whole state of a search. A slice first retraces path[:length], never leaves
path[:prefix], and pauses when its nodes are spent. So a search can be split between threads, and
resumed under stronger tables.
"""

from cutsolver.runtime.arrays import Ints
from cutsolver.runtime.kernels.jit import step

EXHAUSTED, FOUND, PAUSED = range(3)
BRANCH, RETREAT = 3, 4


@step
def next_move(
    path: Ints, depth: int, item: int, hopeless: bool, prefix: int, length: int, spent: bool
) -> tuple[int, int]:
    """What to do about the candidate `item`, and how much of the path is still being retraced."""
    if hopeless:
        return EXHAUSTED if depth < prefix else RETREAT, 0
    if length:
        if item != path[depth]:
            return EXHAUSTED if depth < prefix else BRANCH, 0
        return BRANCH, length if depth + 1 != length else 0
    if depth < prefix and item != path[depth]:
        return EXHAUSTED, 0
    if spent:
        path[depth] = item
        return PAUSED, 0
    return BRANCH, 0
