"""The master's rows over links, and the odd sets of nodes that tighten them."""

import numpy as np

from cutsolver.allocation.node import INTEGER, Node
from cutsolver.network.instance import Instance
from cutsolver.support.arrays import Bools, Floats, Ints

_VIOLATION = 0.05
"""Links. An odd set that is violated by less is not worth a row."""


def shared_nodes(instance: Instance) -> Ints:
    """The nodes that need a row. Of a link that shares neither end, that is its sender."""
    degree = np.bincount(np.append(instance.senders, instance.receivers), None, instance.node_count)
    lone = (degree[instance.senders] == 1) & (degree[instance.receivers] == 1)
    return np.union1d(np.flatnonzero(degree > 1), instance.senders[lone])


def master_rows(instance: Instance, node: Node) -> tuple[Floats, Floats]:
    """A at [link, row], and b."""
    senders, receivers, nodes = instance.senders, instance.receivers, shared_nodes(instance)
    required = np.flatnonzero(node.required)
    blocks = (
        (senders[:, None] == nodes) | (receivers[:, None] == nodes),
        *((members[senders] & members[receivers])[:, None] for members in node.odd_sets),
        -1.0 * (np.arange(instance.link_count)[:, None] == required),
    )
    halves = [np.count_nonzero(members) // 2 for members in node.odd_sets]
    return np.hstack(blocks), np.concatenate((np.ones(len(nodes)), halves, -np.ones(len(required))))


def violated_odd_sets(instance: Instance, served: Floats) -> list[Bools]:
    """Among 2k + 1 nodes, at most k links are on (Edmonds, 1965).

    Nodes are merged along the fractional links, the fullest first, and each union is tried.
    """
    used = np.flatnonzero((served > INTEGER) & (served < 1 - INTEGER))
    senders, receivers, shares = instance.senders[used], instance.receivers[used], served[used]
    part, found = np.arange(instance.node_count), []
    for link in np.argsort(-shares, kind="stable"):
        if (kept := part[senders[link]]) != (merged := part[receivers[link]]):
            part[part == merged] = kept
            members = part == kept
            size = np.count_nonzero(members)
            if (
                size % 2
                and shares[members[senders] & members[receivers]].sum() > size // 2 + _VIOLATION
            ):
                found.append(members)
    return found
