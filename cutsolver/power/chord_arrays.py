"""The arrays of the search over ranges of SINR. `chords.py` gives the method.

A node of that search has decided some links. Those that are on stand at *places* 0 to count - 1,
and `links[place]` is the link at each. A `node` array is at [row, place], with the rows below.
With n links in the network, power budget b has the place n + b, as `chord_budgets.py` explains.
"""

from typing import NamedTuple

import numpy as np

from cutsolver.runtime.arrays import Bools, Floats, Ints

# The rows of a node.
LOW = 0
HIGH = 1
"""The two ends of the link's range of log SINR."""
LEAST_POWER = 2
"""A lower limit on its log power. The upper limit is 0, the cap."""
POWER = 3
"""Its log power where Newton's method stopped. A child goes on from there."""
MULTIPLIER = 4
PENALTY = 5
"""The augmented Lagrangian's terms for keeping the log SINR in its range."""
NODE_ROWS = 6

# The rows of the scratch space, for the node in hand. The first five are at the node's POWER.
SHARE = 0
"""The power as a share of the cap."""
COST = 1
"""What that power costs."""
FELT = 2
"""Noise and interference."""
LOG_SINR = 3
SLOPE = 4
"""The price c of the log SINR in the bound of `chord_bound.py`."""
AT_LOW = 5
AT_HIGH = 6
"""The weighted rate at the two ends of the range."""
CHORD = 7
"""The slope of the line through those two points."""
GRADIENT = 8
DIRECTION = 9
OLD_POWER = 10
"""Newton's method: the Lagrangian's gradient, the step, and the log power that it starts from."""
MISS = 11
"""How far the log SINR lay under its range when the multiplier last changed."""
LEAST_SINR = 12
LEAST_SHARE = 13
"""The least SINR and the least power, not as logarithms."""
PRICE = 14
"""At [link], and not at its place: the cost of its power at the cap, with that of the budgets."""
SCRATCH_ROWS = 15

_NODES_PER_LINK = 40
"""Room on the stack. More takes memory; a node beyond it keeps its bound and leaves a gap."""


class ChordScratch(NamedTuple):
    """One thread's space for the node in hand."""

    rows: Floats
    """At [row, place], with the rows above."""
    effect: Floats
    """At [victim's place, cause's place]."""
    matrix: Floats
    """At [place, place]: for the inverse that narrows a node, and then for Newton's Hessian."""
    work: Ints
    """One entry: the work of this slice."""

    @classmethod
    def empty(cls, size: int, budgets: int) -> "ChordScratch":
        return cls(
            rows=np.zeros((SCRATCH_ROWS, size + budgets)),
            effect=np.zeros((size, size)),
            matrix=np.zeros((size, size)),
            work=np.zeros(1, np.int64),
        )


class ChordStack(NamedTuple):
    """One thread's open nodes. The first index of every array is the node's position."""

    nodes: Floats
    """At [position, row, place]."""
    links: Ints
    """At [position, place]."""
    counts: Ints
    """How many links are on."""
    undecided: Ints
    """The first link that is not decided. All later ones are undecided too."""
    quiet: Bools
    """At [position, link]. A decided link that is neither on nor quiet is off."""
    bounds: Floats
    """The parent's bound on the links that are on. It is NaN if there is none, -inf if the node is
    known to be of no use, and +inf once the node has had its last effort."""

    @classmethod
    def empty(cls, size: int, budgets: int) -> "ChordStack":
        depth = _NODES_PER_LINK * size
        return cls(
            nodes=np.zeros((depth, NODE_ROWS, size + budgets)),
            links=np.zeros((depth, size), np.int64),
            counts=np.zeros(depth, np.int64),
            undecided=np.zeros(depth, np.int64),
            quiet=np.zeros((depth, size), bool),
            bounds=np.zeros(depth),
        )


class ChordDoll(NamedTuple):
    """What stays fixed during the search of one doll."""

    first: int
    """The doll holds the links from this one on."""
    rank: Floats
    """At [k], up to the number of links: the links from k on cannot earn more than this, if each
    active one pays the credit."""
    least: Floats
    """At [link]: the least log SINR that is searched, if the link is on and under its cap."""
    least_at_cap: Floats
    """The same at its cap. It is no higher."""
    credit: float
    """Added for each link that is not on. It pays for the solutions with lower SINRs than those."""
    tolerance: float
    """Relative. A node is dropped if its bound is within this of the best value."""
    fair: float
    """The log SINR under which a link is quiet."""
    quiet_credit: Floats
    """At [link]: the most that it earns while quiet, beyond `credit`."""
    start: Floats
    """At [link]: its least log SINR, if it is on and has not been quiet."""
    pair_limit: Floats
    """At [link, other]: a log SINR that the link stays under, while the other has at least its
    `start`. `chord_dominance.py` explains why."""
