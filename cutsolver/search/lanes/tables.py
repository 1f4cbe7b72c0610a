"""The arrays that the dolls and the probes over lanes work on.

The *reserve* of item k at a value m is, for each lane, a load that every feasible set which starts
at k and reaches m is sure to put on it. A branch that goes on with k, and still lacks m, must leave
that much slack. So the search sees interference before it has chosen the items that cause it.
A later item that is in no such set is *excluded*: the reserve on its lanes is their whole budget.

Reserves are kept by *level*, which is a value shifted right by `shift`. An item keeps only the
`RING` levels up to that of its peak, with level l in the slot l % RING. One more slot holds the
load of the item alone, which is a reserve for any value. When the peak falls, the slots of the
levels above it are used again for lower ones.
"""

from typing import NamedTuple

import numpy as np

from cutsolver.runtime.arrays import Ints, Quanta
from cutsolver.search.lanes.layout import WORD, LaneLayout, aligned

RING = 8
"""How many levels of reserve each item keeps; a power of two. More prune more, and take memory."""
SHALLOW = 2
"""The depth of the probe that every reserve gets."""

# The columns of `LaneBounds.probes`. Checkpoints store them in this order.
RESUME_DEPTH = 0
"""The depth that the next deep probe goes beyond."""
LAST_COST = 1
"""The nodes that the last deep probe took."""
CREDIT = 2
"""The nodes that deep probes may still spend."""
PROVED_DEPTH = 3
"""The depth of the deepest probe that the reserve is from."""
PROBE_COLUMNS = 4

# The rows of `LaneStack.chosen`.
TOP_LANES = 0
FIRST_LANES = 1


class LaneBounds(NamedTuple):
    """What a sweep has proved. Every entry is valid at every moment, and only gets stronger."""

    reserves: Quanta
    """At [item, slot, lane]."""
    rank: Ints
    """At [item], with a 0 after the last."""
    peak: Ints
    """At [item]."""
    shift: int
    """A level is a value shifted right by this."""
    probes: Ints
    """At [item, slot, column]: how far a reserve has been probed."""


class LaneStack(NamedTuple):
    """One thread's scratch space. At depth d, the items path[:d] are chosen."""

    slack: Quanta
    """At [depth, lane]: what the chosen items' loads leave of a lane's budget."""
    live: Ints
    """At [depth, word]: the mask of the lanes that bore every reserve on the way here."""
    waiting: Ints
    """At [depth, word]: the mask of the top lanes of the candidates still to branch on."""
    leaders: Ints
    """At [depth, word]: the mask of the heaviest live lane of each chosen item."""
    chosen: Ints
    """At [TOP_LANES or FIRST_LANES, word]: the mask of those lanes of the chosen items."""
    value: Ints
    """At [depth]: the value of the chosen items."""
    opened: Ints
    """At [depth]: how many channels are in use."""
    path: Ints
    """At [depth]: the item that is chosen there."""
    most_slack: Quanta
    """At [lane]: the most slack that any leaf of a probe has left."""
    unseen: Ints
    """At [word]: the mask of the top lanes of the items that no leaf of a probe could hold."""
    visits: Ints
    """At [item, slot]: how many of the dolls' branches got past that reserve."""


def new_stack(layout: LaneLayout, visits: Ints) -> LaneStack:
    """Scratch space for one thread, which counts its visits in `visits`."""
    depths = len(layout.channel) + 2
    words = len(layout.tops)
    live, waiting, leaders = np.zeros((3, depths, words), np.int64)
    # The margins of these keep two threads' busiest words off one cache line.
    margin = 16
    chosen = np.zeros((margin + 2 + margin, words), np.int64)[margin:-margin]
    value, opened, path = np.zeros((3, depths + 8), np.int64)
    slack = aligned(depths + 1, WORD * words)
    most_slack = slack[-1]  # No depth reaches this row.
    unseen = np.zeros(margin + words + margin, np.int64)[margin:-margin]
    return LaneStack(
        slack, live, waiting, leaders, chosen, value, opened, path, most_slack, unseen, visits
    )
