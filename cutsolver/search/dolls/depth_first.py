"""What the depth-first kernels share: how a slice of a search ends, and how one is resumed.

A set is a *path* of rising items, and a kernel visits the paths in lexicographic order. So one
path is the whole state of a search. A *slice* is one call of a kernel. It

- first retraces path[:length], to get back to where the last slice ended,
- never leaves path[:prefix], so that threads can take different prefixes, and
- pauses when its nodes are spent.

The tables may grow stronger between two slices, and then cut off a part of the path.
"""

from cutsolver.runtime.arrays import Ints
from cutsolver.runtime.kernels.jit import step

# The outcomes of a slice.
EXHAUSTED = 0
"""No set under the prefix is left."""
FOUND = 1
"""The path is a set that reaches the need."""
PAUSED = 2
"""The nodes are spent, and the path is where to resume."""

# The moves within a slice.
BRANCH = 3
"""Try the candidate."""
RETREAT = 4
"""Take back the item that was chosen last."""


@step
def next_move(
    path: Ints, depth: int, item: int, pruned: bool, prefix: int, length: int, spent: bool
) -> tuple[int, int]:
    """What to do about the candidate `item`, when path[:depth] is chosen.

    `pruned` says that neither it nor a later item can help, and `spent` that the slice has no
    nodes left. Returns a move or an outcome, and the new `length`, which is 0 once the retracing
    is over.
    """
    in_prefix = depth < prefix
    if pruned:
        return (EXHAUSTED if in_prefix else RETREAT), 0
    if length:
        if item != path[depth]:
            # The path's own item has been cut off since, so the search goes on after it.
            return (EXHAUSTED if in_prefix else BRANCH), 0
        if depth + 1 == length:
            return BRANCH, 0
        return BRANCH, length
    if in_prefix and item != path[depth]:
        return EXHAUSTED, 0
    if spent:
        path[depth] = item
        return PAUSED, 0
    return BRANCH, 0
