"""The master's rows over links, and the odd sets that tighten them (Edmonds, 1965).

Active links share no network node, so they form a matching. Hence an *odd set* of 2k + 1 nodes has
at most k active links inside it. Here a link's entry in `served` is how far the LP has it on.
"""

import numpy as np

from cutsolver.branch_and_price.node import INTEGER, Node
from cutsolver.model.instance import Instance
from cutsolver.runtime.arrays import Bools, Floats, Ints

_VIOLATION = 0.05
"""Absolute, in links. An odd set that is violated by less is not worth a row."""
_LARGEST_ODD_SET = 41
"""In nodes. A higher limit finds a few more cuts, and makes every separation longer."""
_NEARLY_TIGHT = 0.5
"""Absolute, in links. An odd set with more slack than this loses its row."""


def shared_nodes(instance: Instance) -> Ints:
    """The network nodes that need a row: those in several links, and each lone link's sender."""
    ends = np.append(instance.senders, instance.receivers)
    degree = np.bincount(ends, minlength=instance.node_count)
    is_lone = (degree[instance.senders] == 1) & (degree[instance.receivers] == 1)
    return np.union1d(np.flatnonzero(degree > 1), instance.senders[is_lone])


def master_rows(instance: Instance, node: Node) -> tuple[Floats, Floats]:
    """The rows A x <= b of a node of the tree: A at [link, row], and b.

    They come in this order: network nodes, odd sets, required links, side constraints.
    """
    network_nodes = shared_nodes(instance)
    sends = instance.senders[:, None] == network_nodes
    receives = instance.receivers[:, None] == network_nodes
    inner_links = [_inner_links(instance, members)[:, None] for members in node.odd_sets]
    most_inside = [np.count_nonzero(members) // 2 for members in node.odd_sets]
    required = np.flatnonzero(node.required)
    is_required_link = np.arange(instance.link_count)[:, None] == required

    # A required link has the row -x <= -1.
    blocks = (sends | receives, *inner_links, -1.0 * is_required_link, node.constraints.matrix)
    sides = (
        np.ones(len(network_nodes)),
        most_inside,
        -np.ones(len(required)),
        node.constraints.upper,
    )
    return np.hstack(blocks), np.concatenate(sides)


def _inner_links(instance: Instance, members: Bools) -> Bools:
    """The links with both ends among the network nodes `members`."""
    return members[instance.senders] & members[instance.receivers]


def is_nearly_tight(instance: Instance, members: Bools, served: Floats) -> bool:
    """Whether an odd set holds nearly as many links as it may."""
    inside = served[_inner_links(instance, members)].sum()
    return bool(inside > np.count_nonzero(members) // 2 - _NEARLY_TIGHT)


def violated_odd_sets(instance: Instance, served: Floats) -> list[Bools]:
    """Odd sets that hold too many links, each as a mask over the network's nodes.

    This is a heuristic, which looks only at the links that are served in part.
    """
    fractional = np.flatnonzero((served > INTEGER) & (served < 1 - INTEGER))
    ends = [instance.senders[fractional], instance.receivers[fractional]]
    nodes, renumbered_ends = np.unique(ends, return_inverse=True)
    if len(nodes) == 2 * len(fractional):  # No two share a node.
        return []
    senders, receivers = renumbered_ends.reshape(2, -1)
    served_between = np.zeros((len(nodes), len(nodes)))
    np.add.at(served_between, (senders, receivers), served[fractional])
    served_between += served_between.T
    grown = _grown_odd_sets(served_between)
    odd_sets = np.zeros((len(grown), instance.node_count), bool)
    odd_sets[:, nodes] = grown
    return list(odd_sets)


def _grown_odd_sets(served_between: Floats) -> Bools:
    """Distinct violated odd sets at [set, node], from what is served at [node, node].

    One set grows from each node, always by the node that adds the most to what is served inside.
    Of its odd sizes, the most violated one counts. All sets grow at once, one to a row.
    """
    count = len(served_between)
    seeds = np.arange(count)
    members = np.eye(count, dtype=bool)
    would_add = served_between.copy()
    inside = np.zeros(count)
    best_members = members.copy()
    best_violation = np.full(count, _VIOLATION)
    for size in range(2, min(count, _LARGEST_ODD_SET) + 1):
        joining = np.argmax(np.where(members, -1, would_add), axis=1)
        inside += would_add[seeds, joining]
        members[seeds, joining] = True
        would_add += served_between[joining]
        if size % 2:
            violation = inside - size // 2
            better = violation > best_violation + INTEGER
            best_members[better] = members[better]
            best_violation[better] = violation[better]
    return np.unique(best_members[best_violation > _VIOLATION], axis=0)
