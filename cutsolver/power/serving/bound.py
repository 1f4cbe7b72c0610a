"""What the unserved receivers together must add to a node's total.

A *server* is a signal, or all signals of a sender with one radio. It serves one receiver and adds
that one's share, or it broadcasts and adds the largest share of those that it serves. Each receiver
gets a dual value, such that no server could take a set of receivers for less than their values.
The bound is the sum of the values, less any fees on the servers.

Without broadcasts this is an assignment problem, which the Hungarian method solves (Kuhn, 1955).
With them, the values come from a dual ascent, as for facility location (Erlenkotter, 1978).
"""

import math
from typing import NamedTuple

import numpy as np

from cutsolver.power.serving.arrays import NONE, Cell, Choices, Node
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.kernels.jit import helper, step


class Duals(NamedTuple):
    """The bound's memory."""

    share: Floats
    """At [receiver, server], or inf."""
    reduced: Floats
    """At [receiver, server]: what that pair would add to the bound."""
    cheapest: Floats
    """At [receiver]: its least share."""
    value: Floats
    """At [receiver]. It is NaN until the ascent has reached it."""
    fee: Floats
    """This and the rest are at [server], for the Hungarian method."""
    client: Ints
    distance: Floats
    reached_from: Ints
    is_scanned: Bools

    @classmethod
    def empty(cls, cell: Cell) -> "Duals":
        servers, receivers = cell.gain.shape
        return cls(
            share=np.zeros((receivers, servers)),
            reduced=np.zeros((receivers, servers)),
            cheapest=np.zeros(receivers),
            value=np.zeros(receivers),
            fee=np.zeros(servers),
            client=np.zeros(servers, np.int64),
            distance=np.zeros(servers),
            reached_from=np.zeros(servers, np.int64),
            is_scanned=np.zeros(servers, bool),
        )


@step
def server_of(cell: Cell, signal: int) -> int:
    channels = len(cell.channels)
    return signal if cell.radios[signal // channels] > 1 else signal - signal % channels


@helper
def still_to_add(cell: Cell, choices: Choices, node: Node, duals: Duals) -> float:
    """The bound, or inf if the receivers cannot all be served. It fills in `reduced`."""
    has_broadcasts = False
    for receiver in range(len(node.chosen)):
        if node.chosen[receiver] != NONE:
            continue
        share = duals.share[receiver]
        for server in range(len(share)):
            share[server] = math.inf
        cheapest = math.inf
        for choice in range(choices.first[receiver], choices.first[receiver + 1]):
            if node.added[choice] < math.inf:
                server = server_of(cell, choices.signal[choice])
                share[server] = min(share[server], node.share[choice])
                cheapest = min(cheapest, node.share[choice])
                has_broadcasts |= cell.broadcast[server // len(cell.channels)]
        if cheapest == math.inf:
            return math.inf
        duals.cheapest[receiver] = cheapest
    return _ascend(cell, node, duals) if has_broadcasts else _assign(node, duals)


@helper
def _ascend(cell: Cell, node: Node, duals: Duals) -> float:
    """Raise each receiver's value as far as it goes, the dearest first.

    Meanwhile, reduced[r, s] is the least slack of server s at any power that reaches receiver r.
    """
    receivers, servers = duals.share.shape
    for receiver in range(receivers):
        duals.value[receiver] = math.nan if node.chosen[receiver] == NONE else 0.0
        for server in range(servers):
            duals.reduced[receiver, server] = duals.share[receiver, server]
    total = 0.0
    while True:
        receiver = _dearest_without_value(duals)
        if receiver == NONE:
            return total
        value = math.inf
        for server in range(servers):
            value = min(value, duals.reduced[receiver, server])
        duals.value[receiver] = value
        total += value
        if value > 0:
            for server in range(servers):
                if duals.share[receiver, server] < math.inf:
                    _use_slack(cell, node, duals, receiver, server)


@step
def _dearest_without_value(duals: Duals) -> int:
    dearest = NONE
    for receiver in range(len(duals.value)):
        is_dearer = dearest == NONE or duals.cheapest[receiver] > duals.cheapest[dearest]
        if math.isnan(duals.value[receiver]) and is_dearer:
            dearest = receiver
    return dearest


@step
def _use_slack(cell: Cell, node: Node, duals: Duals, receiver: int, server: int) -> None:
    """Take a receiver's new value off the server's slack, at every power that reaches it."""
    value = duals.value[receiver]
    left = duals.reduced[receiver, server] - value
    if not cell.broadcast[server // len(cell.channels)]:
        duals.reduced[receiver, server] = left
        return
    for other in range(len(node.chosen)):
        if duals.share[other, server] >= duals.share[receiver, server]:
            duals.reduced[other, server] -= value
        else:
            duals.reduced[other, server] = min(duals.reduced[other, server], left)


@helper
def _assign(node: Node, duals: Duals) -> float:
    """The least sum of shares with a server for each receiver, by shortest augmenting paths."""
    receivers, servers = duals.share.shape
    for server in range(servers):
        duals.fee[server] = 0.0
        duals.client[server] = NONE
    total = 0.0
    for receiver in range(receivers):
        if node.chosen[receiver] == NONE:
            total += _augment(duals, receiver)
            if total == math.inf:
                return total
    for receiver in range(receivers):
        for server in range(servers):
            net_share = duals.share[receiver, server] + duals.fee[server]
            duals.reduced[receiver, server] = net_share - duals.value[receiver]
    return total


@step
def _augment(duals: Duals, start: int) -> float:
    """Give one more receiver a server, by Dijkstra's method. Returns the path's length, or inf."""
    servers = len(duals.fee)
    for server in range(servers):
        duals.distance[server] = math.inf
        duals.is_scanned[server] = False
    duals.value[start] = 0.0
    receiver = start
    last = NONE
    length = 0.0
    while receiver != NONE:
        nearest = _relax(duals, receiver, last, length)
        if nearest == NONE:
            return math.inf
        duals.is_scanned[nearest] = True
        length = duals.distance[nearest]
        last = nearest
        receiver = duals.client[nearest]

    duals.value[start] = length
    for server in range(servers):
        if duals.is_scanned[server] and server != last:
            duals.fee[server] += length - duals.distance[server]
            duals.value[duals.client[server]] += length - duals.distance[server]
    while last != NONE:
        before = duals.reached_from[last]
        duals.client[last] = start if before == NONE else duals.client[before]
        last = before
    return length


@step
def _relax(duals: Duals, receiver: int, its_server: int, length: float) -> int:
    """Extend the paths through a receiver. Returns the nearest server to scan, or NONE."""
    nearest = NONE
    least = math.inf
    for server in range(len(duals.fee)):
        if duals.is_scanned[server]:
            continue
        reduced = duals.share[receiver, server] + duals.fee[server] - duals.value[receiver]
        if length + reduced < duals.distance[server]:
            duals.distance[server] = length + reduced
            duals.reached_from[server] = its_server
        if duals.distance[server] < least:
            least = duals.distance[server]
            nearest = server
    return nearest
