"""The kernel of the local search over channels: simulated annealing with ejection moves.

A move puts one link on one channel. It ejects the links that stand in its way, and puts each of
them, or another link at the nodes that they have freed, on the channel where it adds the most.
That moves a link, swaps two, or exchanges an active link for one that was off.
"""

import math
from typing import NamedTuple

from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.kernels.formulas import shannon, uniform
from cutsolver.runtime.kernels.jit import helper, kernel, step

OFF = -1
_MOST_EJECTED = 4
"""For interference, in one move."""
JOURNAL = 8 * (_MOST_EJECTED + 3)
"""Changes in one move."""
_DRIFT = 1e-12
"""Relative. The running value may be off by this, so a smaller rise is no improvement."""
_TIE_BREAK = 1e-6
"""Relative. The most that a link's gain is lowered for having little room."""
_CANCELLED = 1e-3
"""Relative. Interference that a subtraction takes under this is added up anew."""


class Network(NamedTuple):
    gain: Floats
    """At [kind, sender, receiver]."""
    noise: Floats
    kind: Ints
    """Of each channel."""
    sender: Ints
    receiver: Ints
    pinned: Ints
    weight: Floats
    need: Floats
    """Each link's least SINR."""
    power: Floats
    """At [link, level]."""
    self_interference: Floats
    steps: Floats
    """Thresholds in row 0 and rates in row 1. Without a column, the rate is Shannon's."""
    snr_gap: float
    top: float
    bonus: Floats
    """For being on, to a link that must be served."""
    first: Ints
    incident: Ints
    """The links at node v are incident[first[v]:first[v + 1]]."""
    first_entry: Ints
    row: Ints
    coefficient: Floats
    """The side constraints. A link's entries begin at first_entry[link]."""
    upper: Floats
    penalty: Floats
    """For breaking each row, and again for each unit by which it is broken."""


class State(NamedTuple):
    channel: Ints
    sent: Floats
    signal: Floats
    felt: Floats
    worth: Floats
    """All five by link. `felt` is noise and interference."""
    holder: Ints
    """The active link at each node."""
    members: Ints
    """At [channel, place]."""
    sizes: Ints
    room: Floats
    """Left in each side constraint."""
    journal: Floats
    """At [change]: the link, and its channel and power before."""
    counts: Ints
    """The changes of this move, and the links looked at in all."""
    best_channel: Ints
    best_sent: Floats
    random: Ints


@kernel
def anneal(net: Network, state: State, order: Ints, moves: int, hot: float, cold: float) -> float:
    """Take the best allocation, add the links of `order` greedily, and make `moves` moves.

    Returns the worth of the best one that it met, which is then the state's best.
    """
    value = _restart(net, state)
    for link in order:
        state.counts[0] = 0
        value += _insert_best(net, state, link, link + 1, False)
    best = -math.inf
    for move in range(moves + 1):
        if value > best + _DRIFT * abs(value):
            best = value
            for link in range(len(net.sender)):
                state.best_channel[link], state.best_sent[link] = (
                    state.channel[link],
                    state.sent[link],
                )
        if move == moves:
            break
        state.counts[0] = 0
        change = _move(net, state)
        if change >= (hot + (cold - hot) * move / moves) * math.log(uniform(state.random)):
            value += change
            continue
        for entry in range(state.counts[0] - 1, -1, -1):
            channel, power = int(state.journal[entry, 1]), state.journal[entry, 2]
            _set(net, state, int(state.journal[entry, 0]), channel, power)
    return best


@helper
def _restart(net: Network, state: State) -> float:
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
        channel, power = state.best_channel[link], state.best_sent[link]
        wanted = channel != OFF and _is_free(net, state, link)
        if wanted and _trial(net, state, link, channel, power)[0] > -math.inf:
            value += _set(net, state, link, channel, power)
    return value


@helper
def _move(net: Network, state: State) -> float:
    """The change in worth, or -inf if the move fails."""
    link, change = _draw(state, len(net.sender)), 0.0
    channel = net.pinned[link] if net.pinned[link] != OFF else _draw(state, len(state.sizes))
    power = net.power[link, _draw(state, net.power.shape[1])]
    stays = state.channel[link] == channel and state.sent[link] == power
    for end in range(2):
        holder = state.holder[net.receiver[link] if end else net.sender[link]]
        if holder != OFF:
            change += _logged(net, state, holder, OFF, 0.0)
    swaps = uniform(state.random) < 0.5
    for _ in range(0 if stays else _MOST_EJECTED + 1):
        gain, rival = _trial(net, state, link, channel, power)
        if gain > -math.inf and (rival == OFF or not swaps):
            change += _logged(net, state, link, channel, power)
            break
        if rival == OFF:
            break
        change, swaps = change + _logged(net, state, rival, OFF, 0.0), False
    if not stays and state.channel[link] == OFF:
        return -math.inf
    for entry in range(state.counts[0]):
        ejected = int(state.journal[entry, 0])
        for end in range(0 if ejected == link else 2):
            node = net.receiver[ejected] if end else net.sender[ejected]
            if state.holder[node] == OFF and not (
                end and net.first[node + 1] - net.first[node] < 2
            ):
                change += _insert_best(net, state, net.first[node], net.first[node + 1], True)
    return change


@helper
def _insert_best(net: Network, state: State, begin: int, end: int, incident: bool) -> float:
    """Of some links on any channel and level, switch on the one that adds the most, if any does."""
    highest, chosen, on, at = 0.0, OFF, OFF, 0.0
    for place in range(begin, end):
        link = net.incident[place] if incident else place
        for channel in range(len(state.sizes) if _is_free(net, state, link) else 0):
            for level in range(net.power.shape[1] * (net.pinned[link] in (OFF, channel))):
                power = net.power[link, level]
                # Among equal gains, the link with the most room is the least in the way later.
                gain = _trial(net, state, link, channel, power)[0]
                if gain > 0:
                    gain *= 1 - _TIE_BREAK * net.need[link] * state.felt[link] / state.signal[link]
                if gain > highest:
                    highest, chosen, on, at = gain, link, channel, power
    return 0.0 if chosen == OFF else _logged(net, state, chosen, on, at)


@helper
def _trial(net: Network, state: State, link: int, channel: int, power: float) -> tuple[float, int]:
    """What a link that is off would add, or -inf; and the member that is most in its way."""
    kind, sender, receiver = net.kind[channel], net.sender[link], net.receiver[link]
    signal, felt = power * net.gain[kind, sender, receiver], net.noise[kind, receiver]
    felt += power * net.self_interference[link]
    if not signal > 0 or signal < net.need[link] * felt:
        return -math.inf, OFF
    rival, closest, change = OFF, -1.0, 0.0
    for place in range(state.sizes[channel]):
        other = state.members[channel, place]
        state.counts[1] += 1
        caused = power * net.gain[kind, sender, net.receiver[other]]
        if state.signal[other] < net.need[other] * (state.felt[other] + caused):
            return -math.inf, other
        heard = state.sent[other] * net.gain[kind, net.sender[other], receiver]
        felt += heard
        closeness = heard / signal + caused / state.signal[other]
        if closeness > closest:
            rival, closest = other, closeness
        change += _worth(net, other, state.signal[other], state.felt[other] + caused)
        change -= state.worth[other]
    if signal < net.need[link] * felt:
        return -math.inf, rival
    state.signal[link], state.felt[link] = signal, felt
    return change + _worth(net, link, signal, felt) - _penalty(net, state, link, 1.0), rival


@step
def _logged(net: Network, state: State, link: int, channel: int, power: float) -> float:
    entry = state.counts[0]
    state.journal[entry, 0], state.journal[entry, 1] = link, state.channel[link]
    state.journal[entry, 2] = state.sent[link]
    state.counts[0] += 1
    return _set(net, state, link, channel, power)


@helper
def _set(net: Network, state: State, link: int, channel: int, power: float) -> float:
    """Switch a link on, or with the channel OFF switch it off. Returns the change in worth."""
    on, used, change = channel != OFF, max(channel, state.channel[link]), 0.0
    kind, sender, size = net.kind[used], net.sender[link], state.sizes[used]
    added = power if on else -state.sent[link]
    state.channel[link], state.sent[link] = channel, power
    state.holder[sender] = state.holder[net.receiver[link]] = link if on else OFF
    if on:
        state.members[used, size], state.sizes[used], state.worth[link] = link, size + 1, 0.0
        state.signal[link] = power * net.gain[kind, sender, net.receiver[link]]
    else:
        for place in range(size):
            if state.members[used, place] == link:
                state.members[used, place] = state.members[used, size - 1]
        state.sizes[used], change = size - 1, -state.worth[link]
    sign = 1.0 if on else -1.0
    change -= _penalty(net, state, link, sign)
    for entry in range(net.first_entry[link], net.first_entry[link + 1]):
        state.room[net.row[entry]] -= sign * net.coefficient[entry]
    for place in range(state.sizes[used]):
        other = state.members[used, place]
        state.counts[1] += 1
        felt = state.felt[other] + added * net.gain[kind, sender, net.receiver[other]]
        if other == link or felt < _CANCELLED * state.felt[other]:
            felt = net.noise[kind, net.receiver[other]]
            felt += state.sent[other] * net.self_interference[other]
            for each in range(state.sizes[used]):
                if each != place:
                    source = state.members[used, each]
                    felt += (
                        state.sent[source] * net.gain[kind, net.sender[source], net.receiver[other]]
                    )
        worth = _worth(net, other, state.signal[other], felt)
        change, state.worth[other], state.felt[other] = (
            change + worth - state.worth[other],
            worth,
            felt,
        )
    return change


@step
def _worth(net: Network, link: int, signal: float, felt: float) -> float:
    if not net.steps.shape[1]:
        return net.bonus[link] + net.weight[link] * shannon(signal / felt / net.snr_gap, net.top)
    met = net.steps.shape[1] - 1
    while met and signal < net.steps[0, met] * felt:
        met -= 1
    return net.bonus[link] + net.weight[link] * net.steps[1, met]


@step
def _penalty(net: Network, state: State, link: int, sign: float) -> float:
    """How much the side constraints' penalties rise if a link comes (1) or goes (-1)."""
    rise = 0.0
    for entry in range(net.first_entry[link], net.first_entry[link + 1]):
        before = state.room[net.row[entry]]
        after = before - sign * net.coefficient[entry]
        more = (after < 0) * (1 - after) - (before < 0) * (1 - before)
        rise += net.penalty[net.row[entry]] * more
    return rise


@step
def _is_free(net: Network, state: State, link: int) -> bool:
    return state.holder[net.sender[link]] == OFF and state.holder[net.receiver[link]] == OFF


@step
def _draw(state: State, count: int) -> int:
    return min(count - 1, int(uniform(state.random) * count))
