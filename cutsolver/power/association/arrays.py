"""A network as its senders see it, and the memory of the search over their powers.

Interference depends on the senders' powers alone, and not on whom they serve. A *box* is a range of
shares for each sender. A *matching* gives each sender one of its links or none, and no node two. A
sender without a link is off, so it can go without only in a box whose range for it starts at 0.
"""

from typing import NamedTuple

import numpy as np

from cutsolver.model.network.loads import Loads
from cutsolver.power.network import ScaledNetwork
from cutsolver.runtime.arrays import Bools, Floats, Ints

NO_LINK = -1
UNDECIDED = -2
LOW, HIGH = range(2)
WORD_BITS = 62
"""So many settled matchings share one integer."""
_SPLITS_PER_SENDER = 40
"""The stack has room for so many. A box that is deeper still has its matching settled."""


class Senders(NamedTuple):
    """The links by sender. Those of sender s are links[first[s]:first[s + 1]], the best first."""

    first: Ints
    links: Ints
    effect: Floats
    """At [link, sender], as in `ScaledNetwork`. From its own sender, it is self-interference."""
    usage: Floats
    """At [budget, sender], likewise."""
    is_required: Bools
    """At [sender]: whether it has a required link."""
    node: Ints
    """At [sender]."""
    receiving_node: Ints
    """At [link]."""

    @classmethod
    def of(cls, net: ScaledNetwork, loads: Loads) -> "Senders":
        """The senders with the best links come first, since their choices prune most."""
        _, ends = np.unique(np.append(loads.sender, loads.receiver), return_inverse=True)
        sending_node, receiving_node = np.split(ends, 2)
        best_first = np.argsort(-net.solo, kind="stable")
        nodes = list(dict.fromkeys(sending_node[best_first].tolist()))
        groups = [best_first[sending_node[best_first] == node] for node in nodes]
        return cls(
            first=np.cumsum([0, *map(len, groups)]),
            links=np.concatenate(groups),
            effect=np.column_stack([net.effect[links].max(axis=0) for links in groups]),
            usage=net.usage.take([links[0] for links in groups], axis=1),
            is_required=np.array([net.required[links].any() for links in groups]),
            node=np.array(nodes),
            receiving_node=receiving_node,
        )


class Scratch(NamedTuple):
    """What is known of the box in hand. An array is at [sender] unless it says otherwise."""

    rate: Floats
    """At [link]: the most that it earns in the box, or -inf if it cannot be on."""
    least_felt: Floats
    """At [link], with all senders at the bottom of their ranges."""
    rate_at_node: Floats
    """At [node]: the most that any link to it earns."""
    from_here_on: Floats
    """The most that this sender and the later ones earn. It has one more entry, for none."""
    earned: Floats
    """By the senders before this one. It has one more entry too."""
    free_rates: Floats
    """The sum of `rate_at_node` over the receivers that those senders leave. Likewise."""
    cursor: Ints
    """The place in `links` that it tries next."""
    is_busy: Bools
    """At [node]."""
    matching: Ints
    """Its link, NO_LINK or UNDECIDED."""
    slope: Floats
    """Of the plane over the matching's sum-rate."""
    work: Ints
    """One number: the work of the present slice."""

    @classmethod
    def empty(cls, senders: Senders) -> "Scratch":
        """The memory for a search over these senders."""
        count = len(senders.node)
        nodes = 1 + max(senders.node.max(), senders.receiving_node.max())
        return cls(
            rate=np.zeros(len(senders.links)),
            least_felt=np.zeros(len(senders.links)),
            rate_at_node=np.zeros(nodes),
            from_here_on=np.zeros(count + 1),
            earned=np.zeros(count + 1),
            free_rates=np.zeros(count + 1),
            cursor=np.zeros(count, np.int64),
            is_busy=np.zeros(nodes, bool),
            matching=np.full(count, NO_LINK),
            slope=np.zeros(count),
            work=np.zeros(1, np.int64),
        )


def first_boxes(senders: Senders) -> tuple[Floats, int]:
    """A stack of boxes at [position, LOW or HIGH, sender], and the number that are open.

    Scaling all powers up raises every SINR. So without budgets, some sender is at its cap at an
    optimum, and there is a box for each. With budgets, one box holds all powers.
    """
    count = len(senders.node)
    boxes = np.zeros((count * (1 + _SPLITS_PER_SENDER), 2, count))
    boxes[:count, HIGH] = 1
    if len(senders.usage):
        return boxes, 1
    boxes[:count, LOW] = np.eye(count)
    return boxes, count
