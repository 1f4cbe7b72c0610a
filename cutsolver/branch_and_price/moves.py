"""The kernel of the local search over channels: simulated annealing with ejection moves.

A move puts one link on one channel. It ejects the links that stand in its way, and puts each of
them, or another link at the nodes that they have freed, on the channel where it adds the most.
That moves a link, swaps two, or exchanges an active link for one that was off.

Every active link always meets its threshold. Required links and side constraints are only priced,
by bonuses and penalties in the value. `annealing_arrays.py` describes the arrays.
"""

import math

from cutsolver.branch_and_price.annealing_arrays import (
    MOST_EJECTED,
    OFF,
    AnnealingState,
    ChannelNetwork,
)
from cutsolver.runtime.arrays import Ints
from cutsolver.runtime.kernels.formulas import shannon, uniform
from cutsolver.runtime.kernels.jit import helper, kernel, step

_LINK, _OLD_CHANNEL, _OLD_POWER = range(3)
"""The fields of a change in the journal."""
_DRIFT = 1e-12
"""Relative. The running value may be off by this, so a smaller rise is no improvement."""
_TIE_BREAK = 1e-6
"""Relative. The most that a link's gain is lowered for having little room."""
_CANCELLED = 1e-3
"""Relative. Interference that a subtraction takes under this is added up anew."""


@kernel
def anneal(
    net: ChannelNetwork, state: AnnealingState, order: Ints, moves: int, hot: float, cold: float
) -> float:
    """Start from the state's best, add the links of `order` greedily, and make `moves` moves.

    The temperature falls linearly from `hot` to `cold`. Returns the value of the best allocation
    that it met, which is then the state's best.
    """
    value = _restart(net, state)
    for link in order:
        state.changes[0] = 0
        value += _insert_best(net, state, link, link + 1, False)
    best = -math.inf
    for move in range(moves + 1):
        if value > best + _DRIFT * abs(value):
            best = value
            _keep_as_best(state)
        if move == moves:
            break
        state.changes[0] = 0
        change = _move(net, state)
        temperature = hot + (cold - hot) * move / moves
        if change >= temperature * math.log(uniform(state.random)):  # Metropolis's test.
            value += change
        else:
            _undo_move(net, state)
    return best


@step
def _keep_as_best(state: AnnealingState) -> None:
    for link in range(len(state.channel)):
        state.best_channel[link] = state.channel[link]
        state.best_power[link] = state.power[link]


@step
def _undo_move(net: ChannelNetwork, state: AnnealingState) -> None:
    for entry in range(state.changes[0] - 1, -1, -1):
        link = int(state.journal[entry, _LINK])
        channel = int(state.journal[entry, _OLD_CHANNEL])
        _switch(net, state, link, channel, state.journal[entry, _OLD_POWER])


@helper
def _restart(net: ChannelNetwork, state: AnnealingState) -> float:
    """Make the best allocation the current one, less any link that fails. Returns its value."""
    for link in range(len(net.sender)):
        state.channel[link] = OFF
    for node in range(len(state.holder)):
        state.holder[node] = OFF
    for channel in range(len(state.sizes)):
        state.sizes[channel] = 0
    for row in range(len(net.upper)):
        state.room[row] = net.upper[row]
    value = 0.0
    for link in range(len(net.sender)):
        channel = state.best_channel[link]
        power = state.best_power[link]
        if channel != OFF and _has_free_ends(net, state, link):
            gain, _ = _trial(net, state, link, channel, power)
            if gain > -math.inf:
                value += _switch(net, state, link, channel, power)
    return value


@helper
def _move(net: ChannelNetwork, state: AnnealingState) -> float:
    """Make a random move. Returns the change in value, or -inf if the move must be undone.

    A link that draws the channel and power that it already has is switched off.
    """
    link = _draw(state, len(net.sender))
    channel = net.pinned[link]
    if channel == OFF:
        channel = _draw(state, len(state.sizes))
    power = net.power[link, _draw(state, net.power.shape[1])]
    switches_off = state.channel[link] == channel and state.power[link] == power

    change = 0.0
    for node in (net.sender[link], net.receiver[link]):
        if state.holder[node] != OFF:
            change += _switch_undoably(net, state, state.holder[node], OFF, 0.0)
    # Half of the moves eject the closest member even if the link would fit beside it.
    must_eject = uniform(state.random) < 0.5
    if not switches_off:
        for _ in range(MOST_EJECTED + 1):
            gain, obstacle = _trial(net, state, link, channel, power)
            if gain > -math.inf and (obstacle == OFF or not must_eject):
                change += _switch_undoably(net, state, link, channel, power)
                break
            if obstacle == OFF:
                break
            change += _switch_undoably(net, state, obstacle, OFF, 0.0)
            must_eject = False
        if state.channel[link] == OFF:
            return -math.inf
    return _refill(net, state, link, change)


@step
def _refill(net: ChannelNetwork, state: AnnealingState, moved: int, change: float) -> float:
    """Switch on the best link at each node that was freed. Returns `change` plus their gains."""
    for entry in range(state.changes[0]):
        ejected = int(state.journal[entry, _LINK])
        if ejected == moved:
            continue
        for node in (net.sender[ejected], net.receiver[ejected]):
            begin = net.first_incident[node]
            end = net.first_incident[node + 1]
            # A receiver's only link is the ejected one, which was just tried at its sender.
            was_tried = node == net.receiver[ejected] and end - begin < 2
            if state.holder[node] == OFF and not was_tried:
                change += _insert_best(net, state, begin, end, True)
    return change


@helper
def _insert_best(
    net: ChannelNetwork, state: AnnealingState, begin: int, end: int, incident: bool
) -> float:
    """Of some links on any channel and level, switch on the one that adds the most, if any does.

    The links are net.incident[begin:end] if `incident`, and else those from `begin` up to `end`.
    Returns the change in value.
    """
    best_gain = 0.0
    best_link = OFF
    best_channel = OFF
    best_power = 0.0
    for place in range(begin, end):
        link = net.incident[place] if incident else place
        if not _has_free_ends(net, state, link):
            continue
        for channel in range(len(state.sizes)):
            if net.pinned[link] != OFF and net.pinned[link] != channel:
                continue
            for level in range(net.power.shape[1]):
                power = net.power[link, level]
                gain, _ = _trial(net, state, link, channel, power)
                if gain > 0:
                    # Among equal gains, the link with the most room is the least in the way later.
                    gain *= 1 - _TIE_BREAK * net.need[link] * state.felt[link] / state.signal[link]
                if gain > best_gain:
                    best_gain = gain
                    best_link = link
                    best_channel = channel
                    best_power = power
    if best_link == OFF:
        return 0.0
    return _switch_undoably(net, state, best_link, best_channel, best_power)


@helper
def _trial(
    net: ChannelNetwork, state: AnnealingState, link: int, channel: int, power: float
) -> tuple[float, int]:
    """What a link that is off would add on a channel, or -inf if it or a member would fail.

    Also returns the *obstacle*: the member that would fail, or else the one that interferes most
    with the link, or OFF. If the link fits, its signal and what it would feel are left in `state`.
    """
    kind = net.kind[channel]
    sender = net.sender[link]
    receiver = net.receiver[link]
    signal = power * net.gain[kind, sender, receiver]
    felt = net.noise[kind, receiver] + power * net.self_interference[link]
    if not signal > 0 or signal < net.need[link] * felt:
        return -math.inf, OFF
    obstacle = OFF
    closest = -1.0
    change = 0.0
    for place in range(state.sizes[channel]):
        other = state.members[channel, place]
        state.looks[0] += 1
        caused = power * net.gain[kind, sender, net.receiver[other]]
        if state.signal[other] < net.need[other] * (state.felt[other] + caused):
            return -math.inf, other
        heard = state.power[other] * net.gain[kind, net.sender[other], receiver]
        felt += heard
        closeness = heard / signal + caused / state.signal[other]
        if closeness > closest:
            obstacle = other
            closest = closeness
        change += _link_value(net, other, state.signal[other], state.felt[other] + caused)
        change -= state.value[other]
    if signal < net.need[link] * felt:
        return -math.inf, obstacle
    state.signal[link] = signal
    state.felt[link] = felt
    gain = change + _link_value(net, link, signal, felt) - _penalty_rise(net, state, link, 1.0)
    return gain, obstacle


@step
def _switch_undoably(
    net: ChannelNetwork, state: AnnealingState, link: int, channel: int, power: float
) -> float:
    """`_switch`, with an entry in the journal."""
    entry = state.changes[0]
    state.journal[entry, _LINK] = link
    state.journal[entry, _OLD_CHANNEL] = state.channel[link]
    state.journal[entry, _OLD_POWER] = state.power[link]
    state.changes[0] += 1
    return _switch(net, state, link, channel, power)


@helper
def _switch(
    net: ChannelNetwork, state: AnnealingState, link: int, channel: int, power: float
) -> float:
    """Switch a link that is off on, or with the channel OFF the reverse.

    Returns the change in value. It does not check that the links still work.
    """
    if channel != OFF:
        affected = channel
        added_power = power
        sign = 1.0
        change = 0.0
        _join(net, state, link, channel, power)
    else:
        affected = state.channel[link]
        added_power = -state.power[link]
        sign = -1.0
        change = -state.value[link]
        _leave(net, state, link, affected)
    state.channel[link] = channel
    state.power[link] = power

    change -= _penalty_rise(net, state, link, sign)
    for entry in range(net.first_entry[link], net.first_entry[link + 1]):
        state.room[net.row[entry]] -= sign * net.coefficient[entry]

    kind = net.kind[affected]
    sender = net.sender[link]
    for place in range(state.sizes[affected]):
        other = state.members[affected, place]
        state.looks[0] += 1
        felt = state.felt[other] + added_power * net.gain[kind, sender, net.receiver[other]]
        if other == link or felt < _CANCELLED * state.felt[other]:
            felt = _felt_anew(net, state, affected, place)
        value = _link_value(net, other, state.signal[other], felt)
        change = change + value - state.value[other]
        state.value[other] = value
        state.felt[other] = felt
    return change


@step
def _join(
    net: ChannelNetwork, state: AnnealingState, link: int, channel: int, power: float
) -> None:
    """Make a link a member of a channel and the holder of its ends, with no value yet."""
    state.holder[net.sender[link]] = link
    state.holder[net.receiver[link]] = link
    state.members[channel, state.sizes[channel]] = link
    state.sizes[channel] += 1
    state.value[link] = 0.0
    state.signal[link] = power * net.gain[net.kind[channel], net.sender[link], net.receiver[link]]


@step
def _leave(net: ChannelNetwork, state: AnnealingState, link: int, channel: int) -> None:
    """Free a link's ends, and give its place on the channel to the last member."""
    state.holder[net.sender[link]] = OFF
    state.holder[net.receiver[link]] = OFF
    size = state.sizes[channel]
    for place in range(size):
        if state.members[channel, place] == link:
            state.members[channel, place] = state.members[channel, size - 1]
    state.sizes[channel] = size - 1


@step
def _felt_anew(net: ChannelNetwork, state: AnnealingState, channel: int, place: int) -> float:
    """The noise and interference at one member of a channel, added up from the start."""
    kind = net.kind[channel]
    link = state.members[channel, place]
    receiver = net.receiver[link]
    felt = net.noise[kind, receiver] + state.power[link] * net.self_interference[link]
    for other_place in range(state.sizes[channel]):
        if other_place != place:
            other = state.members[channel, other_place]
            felt += state.power[other] * net.gain[kind, net.sender[other], receiver]
    return felt


@step
def _link_value(net: ChannelNetwork, link: int, signal: float, felt: float) -> float:
    """An active link's weighted rate, and its bonus."""
    if not len(net.step_sinr):
        return net.bonus[link] + net.weight[link] * shannon(signal / felt / net.snr_gap, net.top)
    reached = len(net.step_sinr) - 1
    while reached and signal < net.step_sinr[reached] * felt:
        reached -= 1
    return net.bonus[link] + net.weight[link] * net.step_rate[reached]


@step
def _penalty_rise(net: ChannelNetwork, state: AnnealingState, link: int, sign: float) -> float:
    """How much the side constraints' penalties rise if a link comes (1) or goes (-1)."""
    rise = 0.0
    for entry in range(net.first_entry[link], net.first_entry[link + 1]):
        row = net.row[entry]
        before = state.room[row]
        after = before - sign * net.coefficient[entry]
        rise += net.penalty[row] * (_breach(after) - _breach(before))
    return rise


@step
def _breach(room: float) -> float:
    """How many times a row with this slack pays its penalty."""
    return 1 - room if room < 0 else 0.0


@step
def _has_free_ends(net: ChannelNetwork, state: AnnealingState, link: int) -> bool:
    return state.holder[net.sender[link]] == OFF and state.holder[net.receiver[link]] == OFF


@step
def _draw(state: AnnealingState, count: int) -> int:
    """A random integer from 0 to count - 1."""
    return min(count - 1, int(uniform(state.random) * count))
