"""The kernel of soft annealing, in which a link may be overloaded at a penalty.

The active links always form a matching. A link's *load* is the interference on its channel over its
budget, so it works at a load of up to 1. The kernel maximises the number of active links, less the
penalties of the overloaded ones.
"""

import math
from typing import NamedTuple

from cutsolver.branch_and_price.annealing_arrays import OFF
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.kernels.formulas import uniform
from cutsolver.runtime.kernels.jit import helper, kernel, step

_LEAST_PENALTY = 0.1
_PENALTY_PER_LOAD = 2.0
_MOST_PENALTY = 3.1
"""In links. Higher penalties leave fewer links overloaded, and block the ways between solutions."""
MOST_CHANGES = 4
"""In one move: two links go, and two come."""


class SoftNetwork(NamedTuple):
    """Links on interchangeable channels."""

    sender: Ints
    receiver: Ints
    caused: Floats
    """At [node, link]: the load that the node puts on the link when it sends."""
    between: Ints
    """At [sender, receiver]: the link, or OFF."""
    urn: Ints
    """The links that moves draw from. Some are in it several times."""


class SoftState(NamedTuple):
    """One run's allocation."""

    channel: Ints
    load: Floats
    """Both at [link]. A link that is off has the channel OFF."""
    holder: Ints
    """At [node]: its active link, or OFF."""
    members: Ints
    sizes: Ints
    """The links on channel c are members[c, :sizes[c]]."""
    journal: Ints
    """At [change of this move]: the link, and its channel before."""
    random: Ints


@kernel
def anneal_softly(
    net: SoftNetwork, state: SoftState, moves: int, temperature: float, to_beat: int
) -> int:
    """Make so many moves, and return how many it made.

    It stops early at an allocation of over `to_beat` links, none of which is overloaded.
    """
    for move in range(moves):
        least_change = temperature * math.log(uniform(state.random))  # Metropolis's test.
        change, changes = _move(net, state, least_change)
        if change < least_change:
            for entry in range(changes - 1, -1, -1):
                _switch(net, state, state.journal[entry, 0], state.journal[entry, 1])
        elif _beats(state, to_beat):
            return move + 1
    return moves


@step
def _move(net: SoftNetwork, state: SoftState, least_change: float) -> tuple[float, int]:
    """Put a random link on a random channel, or switch it off if it is already there.

    The links at its ends go. If those are two, a link between their other ends comes too. Returns
    the change in value, and the number of changes in the journal.
    """
    link = net.urn[_draw(state, len(net.urn))]
    channel = _draw(state, len(state.sizes))
    switches_off = state.channel[link] == channel
    sender = net.sender[link]
    receiver = net.receiver[link]
    at_sender = state.holder[sender]
    at_receiver = state.holder[receiver]

    change = 0.0
    changes = 0
    for node in (sender, receiver):
        if state.holder[node] != OFF:
            change += _switch_undoably(net, state, changes, state.holder[node], OFF)
            changes += 1
    partner = OFF
    if changes == 2:
        one = net.sender[at_sender] + net.receiver[at_sender] - sender
        other = net.sender[at_receiver] + net.receiver[at_receiver] - receiver
        partner = net.between[one, other] if _draw(state, 2) else net.between[other, one]
    if switches_off:
        return change, changes
    if change + 1 + (partner != OFF) < least_change:  # A link that comes adds 1 at most.
        return -math.inf, changes

    change += _switch_undoably(net, state, changes, link, channel)
    changes += 1
    if partner != OFF:
        if change + 1 < least_change:
            return -math.inf, changes
        freed_channel = state.journal[_draw(state, 2), 1]
        change += _switch_undoably(net, state, changes, partner, freed_channel)
        changes += 1
    return change, changes


@step
def _switch_undoably(
    net: SoftNetwork, state: SoftState, entry: int, link: int, channel: int
) -> float:
    """`_switch`, noted at this entry of the journal."""
    state.journal[entry, 0] = link
    state.journal[entry, 1] = state.channel[link]
    return _switch(net, state, link, channel)


@helper
def _switch(net: SoftNetwork, state: SoftState, link: int, channel: int) -> float:
    """Switch a link on, or with the channel OFF off. Returns the change in value."""
    holder = OFF if channel == OFF else link
    state.holder[net.sender[link]] = holder
    state.holder[net.receiver[link]] = holder
    change = _leave(net, state, link) if channel == OFF else _join(net, state, link, channel)
    state.channel[link] = channel
    return change


@step
def _join(net: SoftNetwork, state: SoftState, link: int, channel: int) -> float:
    change = 1.0
    load = 0.0
    for place in range(state.sizes[channel]):
        other = state.members[channel, place]
        load += net.caused[net.sender[other], link]
        change -= _add_load(state, other, net.caused[net.sender[link], other])
    state.load[link] = load
    state.members[channel, state.sizes[channel]] = link
    state.sizes[channel] += 1
    return change - _penalty(load)


@step
def _leave(net: SoftNetwork, state: SoftState, link: int) -> float:
    change = _penalty(state.load[link]) - 1
    channel = state.channel[link]
    state.sizes[channel] -= 1
    size = state.sizes[channel]
    for place in range(size):
        if state.members[channel, place] == link:
            state.members[channel, place] = state.members[channel, size]
        other = state.members[channel, place]
        change -= _add_load(state, other, -net.caused[net.sender[link], other])
    return change


@step
def _add_load(state: SoftState, link: int, load: float) -> float:
    """Returns how much the link's penalty rises."""
    before = state.load[link]
    state.load[link] = before + load
    return _penalty(before + load) - _penalty(before)


@step
def _penalty(load: float) -> float:
    if load <= 1:
        return 0.0
    return min(_LEAST_PENALTY + _PENALTY_PER_LOAD * (load - 1), _MOST_PENALTY)


@step
def _beats(state: SoftState, to_beat: int) -> bool:
    """Whether more than so many links are active, and none is overloaded."""
    active = 0
    for size in state.sizes:
        active += size
    if active <= to_beat:
        return False
    for channel in range(len(state.sizes)):
        for place in range(state.sizes[channel]):
            if state.load[state.members[channel, place]] > 1:
                return False
    return True


@step
def _draw(state: SoftState, count: int) -> int:
    """A random integer from 0 to count - 1."""
    return min(count - 1, int(uniform(state.random) * count))
