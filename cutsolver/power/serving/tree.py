"""The depth-first search over the receivers' choices.

Least powers only rise as choices are added. So a node is pruned if

    the least total of its choices  +  what the other receivers must add  >=  cutoff.
"""

import math
from typing import NamedTuple

import numpy as np

from cutsolver.power.serving.arrays import NONE, Cell, Choices, Node
from cutsolver.power.serving.bound import Duals, server_of, still_to_add
from cutsolver.power.serving.choices import apply_constraints, price_choices
from cutsolver.power.serving.powers import least_total
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.kernels.jit import helper, kernel, step


class Stack(NamedTuple):
    """The open nodes, at [position]. Each is its parent with one more choice."""

    choice: Ints
    """NONE at the root."""
    depth: Ints
    """The number of branches above it."""
    bound: Floats
    added: Floats
    """What its choice adds to the parent's total. The cheapest sibling is searched first."""
    depth_of_receiver: Ints
    """At [receiver]: the depth at which the node in hand has chosen for it."""

    @classmethod
    def with_root(cls, choices: Choices) -> "Stack":
        size = len(choices.link) + 1
        receivers = len(choices.first) - 1
        return cls(
            choice=np.full(size, NONE),
            depth=np.zeros(size, np.int64),
            bound=np.zeros(size),
            added=np.zeros(size),
            depth_of_receiver=np.zeros(receivers, np.int64),
        )


@kernel
def search(
    cell: Cell,
    choices: Choices,
    node: Node,
    duals: Duals,
    stack: Stack,
    top: int,
    cutoff: float,
    most_work: int,
) -> tuple[int, float, int, int]:
    """Work off `top` open nodes, until `most_work` is spent or a leaf is under the cutoff.

    Returns the nodes left; that leaf's total, or else inf; the nodes visited; and the work. The
    leaf's choices are in `node`.
    """
    visited = 0
    work = 0
    while top and work < most_work:
        top -= 1
        if stack.bound[top] >= cutoff:
            continue
        unserved = _go_to(choices, node, stack, top)
        total, count = least_total(cell, choices, node)
        visited += 1
        work += _work_of_node(cell, choices, count)
        if total >= cutoff:
            continue
        price_choices(cell, choices, node, count, cutoff - total)
        if len(cell.rows.upper) and not apply_constraints(cell, choices, node):
            continue
        if not unserved:
            return top, total, visited, work
        bound = total + still_to_add(cell, choices, node, duals)
        if bound < cutoff:
            receiver = _most_pressing(cell, choices, node, duals, cutoff - bound)
            top = _branch(cell, choices, node, duals, stack, top, receiver, total, bound)
    return top, math.inf, visited, work


@step
def _work_of_node(cell: Cell, choices: Choices, count: int) -> int:
    signals, receivers = cell.gain.shape
    for_powers = count * count * (2 * count + signals)
    for_choices = len(choices.link) * (10 + count) + 5 * len(cell.rows.column)
    return 500 + for_powers + for_choices + 4 * signals * receivers


@step
def _go_to(choices: Choices, node: Node, stack: Stack, position: int) -> int:
    """Make an open node the one in hand. Returns the number of its unserved receivers."""
    depth = stack.depth[position]
    choice = stack.choice[position]
    if choice != NONE:
        for receiver in range(len(node.chosen)):
            if stack.depth_of_receiver[receiver] >= depth:
                node.chosen[receiver] = NONE
        node.chosen[choices.receiver[choice]] = choice
        stack.depth_of_receiver[choices.receiver[choice]] = depth
    unserved = 0
    for receiver in range(len(node.chosen)):
        has_one_choice = choices.first[receiver + 1] - choices.first[receiver] == 1
        if has_one_choice:
            node.chosen[receiver] = choices.first[receiver]
        unserved += node.chosen[receiver] == NONE
    return unserved


@helper
def _most_pressing(cell: Cell, choices: Choices, node: Node, duals: Duals, room: float) -> int:
    """The receiver to branch on: one without an alternative, or else a dear one with few."""
    most_pressing = NONE
    highest = -1.0
    for receiver in range(len(node.chosen)):
        if node.chosen[receiver] != NONE:
            continue
        children = 0
        cheapest = math.inf
        for choice in range(choices.first[receiver], choices.first[receiver + 1]):
            reduced = duals.reduced[receiver, server_of(cell, choices.signal[choice])]
            if node.added[choice] < math.inf and reduced < room:
                children += 1
                cheapest = min(cheapest, node.added[choice])
        if children == 0 or (children == 1 and cheapest > 0):
            return receiver
        pressure = cheapest / children**2
        if pressure > highest:
            highest = pressure
            most_pressing = receiver
    return most_pressing


@helper
def _branch(
    cell: Cell,
    choices: Choices,
    node: Node,
    duals: Duals,
    stack: Stack,
    top: int,
    receiver: int,
    total: float,
    bound: float,
) -> int:
    """Replace the node at `top` by a child for each open choice. Returns how many are open."""
    first_child = top
    depth = stack.depth[top] + 1
    inherited = stack.bound[top]
    for choice in range(choices.first[receiver], choices.first[receiver + 1]):
        signal = choices.signal[choice]
        added = node.added[choice]
        if added == math.inf or _has_an_empty_twin(cell, node, signal % len(cell.channels)):
            continue
        position = top
        while position > first_child and stack.added[position - 1] <= added:
            stack.choice[position] = stack.choice[position - 1]
            stack.bound[position] = stack.bound[position - 1]
            stack.added[position] = stack.added[position - 1]
            position -= 1
        reduced = duals.reduced[receiver, server_of(cell, signal)]
        stack.choice[position] = choice
        stack.bound[position] = max(inherited, total + added, bound + reduced)
        stack.added[position] = added
        stack.depth[top] = depth
        top += 1
    return top


@step
def _has_an_empty_twin(cell: Cell, node: Node, channel: int) -> bool:
    """Whether an interchangeable channel before this one is empty, and so stands for it."""
    twin = cell.earlier_twin[channel]
    if twin == NONE:
        return False
    is_empty = True
    for signal in range(twin, len(node.place), len(cell.channels)):
        is_empty &= node.place[signal] == NONE
    return is_empty
