"""The master's rows over links, and the odd sets of nodes that tighten them."""

import numpy as np

from cutsolver.branch_and_price.node import INTEGER, Node
from cutsolver.model.instance import Instance
from cutsolver.runtime.arrays import Bools, Floats, Ints

_VIOLATION = 0.05
"""Absolute, in links. An odd set that is violated by less is not worth a row."""
_LARGEST_ODD_SET = 41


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
        node.rules.matrix,
    )
    halves = [np.count_nonzero(members) // 2 for members in node.odd_sets]
    sides = np.ones(len(nodes)), halves, -np.ones(len(required)), node.rules.upper
    return np.hstack(blocks), np.concatenate(sides)


def is_nearly_tight(instance: Instance, members: Bools, served: Floats) -> bool:
    inside = served[members[instance.senders] & members[instance.receivers]].sum()
    return bool(inside > np.count_nonzero(members) // 2 - 0.5)


def violated_odd_sets(instance: Instance, served: Floats) -> list[Bools]:
    """Among 2k + 1 nodes, at most k links are on (Edmonds, 1965).

    From each node, a set grows by the node that the fractional links tie to it most.
    """
    used = np.flatnonzero((served > INTEGER) & (served < 1 - INTEGER))
    nodes, ends = np.unique([instance.senders[used], instance.receivers[used]], return_inverse=True)
    if len(nodes) == 2 * len(used):  # No two share a node.
        return []
    ties, seeds = np.zeros((len(nodes), len(nodes))), np.arange(len(nodes))
    np.add.at(ties, tuple(ends.reshape(2, -1)), served[used])
    ties += ties.T
    members, pull, inside = np.eye(len(nodes), dtype=bool), ties.copy(), np.zeros(len(nodes))
    best, excess = members.copy(), np.full(len(nodes), _VIOLATION)
    for size in range(2, min(len(nodes), _LARGEST_ODD_SET) + 1):
        joining = np.argmax(np.where(members, -1, pull), axis=1)
        inside += pull[seeds, joining]
        members[seeds, joining], pull = True, pull + ties[joining]
        better = (inside - size // 2 > excess + INTEGER) & bool(size % 2)
        best[better], excess[better] = members[better], inside[better] - size // 2
    chosen = np.unique(best[excess > _VIOLATION], axis=0)
    found = np.zeros((len(chosen), instance.node_count), bool)
    found[:, nodes] = chosen
    return list(found)
