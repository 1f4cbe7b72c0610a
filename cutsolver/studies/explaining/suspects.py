"""An order of links in which the first few are likely to conflict.

It is only a guess, which makes conflicts small. No claim rests on it.
"""

import numpy as np

from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.network import details
from cutsolver.runtime.arrays import Bools, Floats, Ints

_MOST_RANKED = 1500
"""The ranking holds a float for each pair of links. Further links keep their order."""
_FATAL = 1e9
"""The load between links that can never share a channel."""
_TIE_BREAK = 1e-3
"""The weight of a load's logarithm. It decides only among links that clash with equally many."""


def suspects_first(model: Model, links: Ints, leader: int | None = None) -> Ints:
    """The links in an order that starts with a `leader`, or else with the worst link or pair.

    Each further link is the one that clashes most with all those before it.
    """
    if not len(links):
        return links
    if leader is None:
        unusable = links[~details(model.instance).usable[links]]
        leader = int(unusable[0]) if len(unusable) else None
    if leader is not None:
        links = np.append(leader, links[links != leader])

    ranked = links[:_MOST_RANKED]
    clash = _clashes(model, ranked)
    order = [0 if leader is not None else int(clash.max(axis=1).argmax())]
    pressure = np.zeros(len(ranked))
    while len(order) < len(ranked):
        # A load of 1 already parts two links. Capped there, the sum grows a clique of such pairs.
        loads = clash[order[-1]]
        pressure += np.minimum(loads, 1) + _TIE_BREAK * np.log1p(loads)
        pressure[order[-1]] = -np.inf
        order.append(int(pressure.argmax()))
    return np.concatenate((ranked[order], links[_MOST_RANKED:]))


def _clashes(model: Model, links: Ints) -> Floats:
    """At [link, link]: a number that is over 1, roughly, if the two cannot share a channel."""
    loads = _loads(model.instance, links)
    # Chosen powers can shift a load from one link to the other, but keep the product of the two.
    clash = np.sqrt(loads * loads.T) if model.chooses_powers else np.maximum(loads, loads.T)
    clash[_share_a_node(model.instance, links)] = _FATAL
    np.fill_diagonal(clash, 0)
    return clash


def _loads(instance: Instance, links: Ints) -> Floats:
    """At [cause, victim], at full power: the interference, over what the victim can bear."""
    senders = instance.senders[links]
    receivers = instance.receivers[links]
    heard = instance.gain[np.ix_(senders, receivers)] * instance.power[senders, None]
    signal = heard.diagonal().copy()
    function = details(instance).function
    with np.errstate(all="ignore"):
        if function is not None:
            heard = function.pair_harm(links).T * signal
        heard[senders[:, None] == senders] = 0
        bearable = signal / instance.thresholds[links] - instance.noise[receivers]
        loads = heard / np.maximum(bearable, 0)
    return np.minimum(np.nan_to_num(loads), _FATAL)


def _share_a_node(instance: Instance, links: Ints) -> Bools:
    """At [link, link]: whether the two need one node, other than for one broadcast."""
    senders = instance.senders[links]
    receivers = instance.receivers[links]
    same_sender = senders[:, None] == senders
    if instance.broadcast is not None:
        same_sender &= ~instance.broadcast[senders]
    relayed = senders[:, None] == receivers
    return np.asarray(same_sender | (receivers[:, None] == receivers) | relayed | relayed.T)
