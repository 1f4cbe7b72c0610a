"""The least powers at which a node's choices all work, by policy iteration (Howard, 1960).

Each signal either rests on a floor, or *follows* one of its choices and just meets that one's need.
Such a policy is a linear system, and its solution is at most the least powers, since it keeps only
some of their conditions. A signal that leaves a choice short then follows that one. Under power
levels, its floor rises to the next level instead. Powers only rise, until no choice is short.
"""

import math

from cutsolver.power.serving.arrays import NONE, Cell, Choices, Node
from cutsolver.runtime.constants import LENIENCY
from cutsolver.runtime.kernels.jit import helper, kernel, step

_SHORT = 1 + 2e-14
"""Relative. A choice is short if it needs more than this multiple of its signal's power. With no
such margin, rounding could make a signal follow two choices in turns."""
_ROUNDS_PER_RECEIVER = 20
"""Of policy iteration, which mostly ends after two or three in all. This only guards against a
cycle. Powers at which it is cut off are still a bound."""
_SAME_LEVEL = 1 - 2e-12
"""Relative. The verifier takes a power for a level if the two are within half of this."""


@kernel
def least_total(cell: Cell, choices: Choices, node: Node) -> tuple[float, int]:
    """The least total of the node's choices, or inf; and the number of signals that are on.

    It leaves the powers in the node.
    """
    count = _switch_on(cell, choices, node)
    if count == NONE:
        return math.inf, 0
    rounds_left = _ROUNDS_PER_RECEIVER * len(node.chosen) * (1 + choices.levels.shape[1])
    while True:
        if not _solve_policy(cell, choices, node, count):
            return math.inf, 0
        rounds_left -= 1
        if rounds_left < 0 or not _improve_policy(cell, choices, node, count):
            break

    total = 0.0
    for place in range(count):
        total += node.power[node.signals[place]]
    for sender in range(len(cell.cost)):
        if node.radios_used[sender]:
            total += cell.cost[sender]
    for budget in range(len(node.spare)):
        node.spare[budget] = cell.budget_limits[budget]
        for place in range(count):
            signal = node.signals[place]
            node.spare[budget] -= cell.budgets[budget, signal] * node.power[signal]
        if node.spare[budget] < 0:
            return math.inf, 0
    return total, count


@step
def has_room(cell: Cell, node: Node, signal: int) -> bool:
    """Whether a signal may serve one more receiver, given its sender's other links."""
    sender = signal // len(cell.channels)
    if node.place[signal] == NONE:
        return bool(node.radios_used[sender] < cell.radios[sender])
    return bool(cell.broadcast[sender])


@step
def highest_power(cell: Cell, signal: int) -> float:
    """Its sender's cap, with room for rounding."""
    return cell.cap[signal // len(cell.channels)] * (1 + LENIENCY)


@step
def needed_power(cell: Cell, choices: Choices, node: Node, count: int, choice: int) -> float:
    """What a choice asks of its signal, while the others keep their powers."""
    channels = len(cell.channels)
    own = choices.signal[choice]
    receiver = choices.receiver[choice]
    felt = cell.noise[own % channels, receiver]
    for place in range(count):
        other = node.signals[place]
        if interferes(cell, other, own):
            felt += cell.gain[other, receiver] * node.power[other]
    need = choices.need[choice]
    return need * felt if need < math.inf else math.inf


@step
def interferes(cell: Cell, signal: int, other: int) -> bool:
    channels = len(cell.channels)
    return signal != other and (channels == 1 or signal % channels == other % channels)


@step
def next_level(choices: Choices, choice: int, power: float) -> float:
    """The least of a choice's levels that reaches this power, or inf."""
    for level in range(choices.levels.shape[1] - 1, -1, -1):
        watts = choices.levels[choice, level]
        if watts > 0 and watts >= power * _SAME_LEVEL:
            return watts
    return math.inf


@step
def _switch_on(cell: Cell, choices: Choices, node: Node) -> int:
    """Rest the chosen signals on their floors. Returns how many, or NONE if a node is overused."""
    channels = len(cell.channels)
    for signal in range(len(node.place)):
        node.place[signal] = NONE
        node.power[signal] = 0.0
    for sender in range(len(node.radios_used)):
        node.radios_used[sender] = 0
    count = 0
    for choice in node.chosen:
        if choice == NONE:
            continue
        signal = choices.signal[choice]
        sender = signal // channels
        if not has_room(cell, node, signal) or _receives_there(cell, choices, node, signal):
            return NONE
        if node.place[signal] == NONE:
            node.place[signal] = count
            node.signals[count] = signal
            node.floor[count] = cell.lowest[sender]
            node.followed[count] = NONE
            node.radios_used[sender] += 1
            count += 1
    return count


@step
def _receives_there(cell: Cell, choices: Choices, node: Node, signal: int) -> bool:
    """Whether a signal's sender is itself served on that channel."""
    channels = len(cell.channels)
    receiver = cell.as_receiver[signal // channels]
    if receiver == NONE or node.chosen[receiver] == NONE:
        return False
    return bool(choices.signal[node.chosen[receiver]] % channels == signal % channels)


@helper
def _improve_policy(cell: Cell, choices: Choices, node: Node, count: int) -> bool:
    """Let each signal follow its neediest choice, or rise to a level. Says whether any did."""
    has_changed = False
    for choice in node.chosen:
        if choice == NONE:
            continue
        signal = choices.signal[choice]
        place = node.place[signal]
        needed = needed_power(cell, choices, node, count, choice)
        if choices.levels.shape[1]:
            level = next_level(choices, choice, max(needed, node.power[signal]))
            if level > node.power[signal]:
                node.power[signal] = node.floor[place] = level
                has_changed = True
        elif needed > node.power[signal] * _SHORT and choice != node.followed[place]:
            node.power[signal] = needed
            node.followed[place] = choice
            has_changed = True
    return has_changed


@helper
def _solve_policy(cell: Cell, choices: Choices, node: Node, count: int) -> bool:
    """Set the powers p = F p + u of the policy, and say whether they exist within the caps."""
    for place in range(count):
        for other in range(count):
            node.inverse[place, other] = coupling(cell, choices, node, place, node.signals[other])
    if not _invert(node, count):
        return False
    for place in range(count):
        node.power[node.signals[place]] = 0.0
    for other in range(count):
        choice = node.followed[other]
        alone = node.floor[other]
        if choice != NONE:
            channel = choices.signal[choice] % len(cell.channels)
            alone = choices.need[choice] * cell.noise[channel, choices.receiver[choice]]
        for place in range(count):
            node.power[node.signals[place]] += node.inverse[place, other] * alone
    is_within_caps = True
    for place in range(count):
        signal = node.signals[place]
        is_within_caps &= node.power[signal] <= highest_power(cell, signal)
    return is_within_caps


@step
def coupling(cell: Cell, choices: Choices, node: Node, place: int, signal: int) -> float:
    """An entry of F: the watts that a place needs for each watt of a signal."""
    choice = node.followed[place]
    if choice == NONE or not interferes(cell, signal, node.signals[place]):
        return 0.0
    return choices.need[choice] * cell.gain[signal, choices.receiver[choice]]


@step
def _invert(node: Node, count: int) -> bool:
    """Turn F into (I - F)^-1 in place, and say whether its spectral radius is under 1.

    Only the pivots need a subtraction, so even the smallest entry keeps its relative accuracy.
    """
    matrix = node.inverse
    for pivot in range(count):
        if not matrix[pivot, pivot] < 1:
            return False
        scale = 1 / (1 - matrix[pivot, pivot])
        matrix[pivot, pivot] = 1.0
        for column in range(count):
            matrix[pivot, column] *= scale
        for row in range(count):
            factor = matrix[row, pivot]
            if row != pivot and factor:
                matrix[row, pivot] = 0.0
                for column in range(count):
                    matrix[row, column] += factor * matrix[pivot, column]
    return True
