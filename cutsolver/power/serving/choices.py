"""Which choices are open at a node, and the least that each adds to the total.

If a signal rises by d watts, those that are on must rise by its `response` times d, to go on
meeting the needs that they follow. Some of that comes back as interference, so a choice that
lacks so many watts needs

    d  >=  lack + need * echo * d,

where the *echo* is the gain from the responses to its receiver. For continuous powers without
broadcasts or floors, this gives the child's least total exactly.
"""

import math

from cutsolver.power.serving.arrays import NONE, Cell, Choices, Node
from cutsolver.power.serving.powers import (
    coupling,
    has_room,
    highest_power,
    interferes,
    needed_power,
    next_level,
)
from cutsolver.runtime.constants import LENIENCY
from cutsolver.runtime.kernels.jit import helper, step


@helper
def price_choices(cell: Cell, choices: Choices, node: Node, count: int, room: float) -> None:
    """Fill in `added` and `share`. A choice is open only if it adds less than `room`."""
    for signal in range(len(node.place)):
        if has_room(cell, node, signal):
            _respond(cell, choices, node, count, signal)
            _price_signal(cell, node, count, signal)
    for choice in range(len(choices.link)):
        node.added[choice] = math.inf
        signal = choices.signal[choice]
        if node.chosen[choices.receiver[choice]] != NONE or not has_room(cell, node, signal):
            continue
        rise = _least_rise(cell, choices, node, count, choice)
        sender = signal // len(cell.channels)
        cost = 0.0 if node.radios_used[sender] else cell.cost[sender]
        added = cost + node.price[signal] * rise
        if rise <= node.headroom[signal] and added < room:
            node.added[choice] = added
            node.share[choice] = cost / cell.radios[sender] + node.separate_price[signal] * rise


@step
def _respond(cell: Cell, choices: Choices, node: Node, count: int, signal: int) -> None:
    response = node.response[signal]
    own = node.place[signal]
    if own != NONE:
        for place in range(count):
            response[place] = node.inverse[place, own] / node.inverse[own, own]
        response[own] = 0.0
        return
    for place in range(count):
        response[place] = 0.0
    for victim in range(count):
        direct = coupling(cell, choices, node, victim, signal)
        if direct:
            for place in range(count):
                response[place] += node.inverse[place, victim] * direct


@step
def _price_signal(cell: Cell, node: Node, count: int, signal: int) -> None:
    """Fill in a signal's prices and its headroom.

    The responses to signals that are off add up. But a broadcast's response may also be the very
    rise that serves another receiver, so it is no part of a separate price.
    """
    response = node.response[signal]
    price = 1.0
    separate_price = 1.0
    headroom = highest_power(cell, signal) - node.power[signal]
    for place in range(count):
        if response[place]:
            other = node.signals[place]
            price += response[place]
            if node.place[signal] == NONE and not cell.broadcast[other // len(cell.channels)]:
                separate_price += response[place]
            spare_watts = highest_power(cell, other) - node.power[other]
            headroom = min(headroom, spare_watts / response[place])
    for budget in range(len(node.spare)):
        use = cell.budgets[budget, signal]
        for place in range(count):
            use += cell.budgets[budget, node.signals[place]] * response[place]
        if use:
            headroom = min(headroom, node.spare[budget] / use)
    node.price[signal] = price
    node.separate_price[signal] = separate_price
    node.headroom[signal] = headroom * (1 + LENIENCY)


@step
def _least_rise(cell: Cell, choices: Choices, node: Node, count: int, choice: int) -> float:
    """By how many watts a choice's signal must rise, or inf if no power would do."""
    signal = choices.signal[choice]
    power = node.power[signal]
    lack = needed_power(cell, choices, node, count, choice) - power
    rise = 0.0
    if lack > 0:
        echo = 0.0
        for place in range(count):
            other = node.signals[place]
            if interferes(cell, other, signal):
                echo += cell.gain[other, choices.receiver[choice]] * node.response[signal, place]
        kept = 1 - choices.need[choice] * echo
        rise = lack / kept if kept > 0 else math.inf
    if choices.levels.shape[1]:
        return max(0.0, next_level(choices, choice, power + rise) - power)
    return max(rise, cell.lowest[signal // len(cell.channels)] - power)


@helper
def apply_constraints(cell: Cell, choices: Choices, node: Node) -> bool:
    """Close the choices that would break a side constraint, and say whether all can be kept."""
    for link in range(len(node.link_is_open)):
        node.link_is_open[link] = False
    for receiver in range(len(node.chosen)):
        node.open_links[receiver] = 0
    for choice in range(len(choices.link)):
        link = choices.link[choice]
        receiver = choices.receiver[choice]
        is_open = node.added[choice] < math.inf or node.chosen[receiver] == choice
        if is_open and not node.link_is_open[link]:
            node.link_is_open[link] = True
            node.open_links[receiver] += 1

    rows = cell.rows
    for row in range(len(rows.upper)):
        slack = rows.upper[row] - _least_activity(cell, node, row)
        if slack < 0:
            return False
        for entry in range(rows.start[row], rows.start[row + 1]):
            link = rows.column[entry]
            receiver = cell.receiver_of_link[link]
            if node.link_is_open[link] and rows.value[entry] - node.least_term[receiver] > slack:
                node.link_is_open[link] = False
                node.open_links[receiver] -= 1
    for choice in range(len(choices.link)):
        if not node.link_is_open[choices.link[choice]]:
            node.added[choice] = math.inf
    return True


@step
def _least_activity(cell: Cell, node: Node, row: int) -> float:
    """The least left side of a row, where each receiver takes one of its open links."""
    rows = cell.rows
    for entry in range(rows.start[row], rows.start[row + 1]):
        receiver = cell.receiver_of_link[rows.column[entry]]
        node.in_row[receiver] = 0
        node.least_term[receiver] = math.inf
    for entry in range(rows.start[row], rows.start[row + 1]):
        receiver = cell.receiver_of_link[rows.column[entry]]
        if node.link_is_open[rows.column[entry]]:
            node.in_row[receiver] += 1
            node.least_term[receiver] = min(node.least_term[receiver], rows.value[entry])
    activity = 0.0
    for entry in range(rows.start[row], rows.start[row + 1]):
        receiver = cell.receiver_of_link[rows.column[entry]]
        if node.in_row[receiver]:
            if node.in_row[receiver] < node.open_links[receiver]:  # It can avoid the row.
                node.least_term[receiver] = min(node.least_term[receiver], 0.0)
            activity += node.least_term[receiver]
            node.in_row[receiver] = 0  # So that it counts once.
    return activity
