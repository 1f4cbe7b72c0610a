"""The least powers of a set in which a sender may serve several links with one signal.

A signal must be as strong as its neediest link asks. With one *leading* link picked for each
signal, the least powers are those of `least_powers.py`, and no solution for all links has lower
ones. A link that fails at them takes the lead, which only raises the powers. This is Howard's
policy iteration, and it mostly ends within a few rounds.
"""

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.least_powers import with_least_powers
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.instance import Instance
from cutsolver.model.network.naming import input_error


def with_least_signals(instance: Instance, activation: Activation) -> Activation | None:
    """`with_least_powers` for any set, also where senders broadcast."""
    if set_verifier.starts_a_signal(instance, activation).all():
        return with_least_powers(instance, activation)

    senders = instance.senders[activation.links]
    keys = set_verifier.channels_of(activation) * instance.node_count + senders
    _, leaders, signal_of_link = np.unique(keys, return_index=True, return_inverse=True)
    needed = set_verifier.least_sinr(instance, activation.links)
    tried = set()
    while leaders.tobytes() not in tried:
        tried.add(leaders.tobytes())
        leading = with_least_powers(instance, activation.subset(leaders))
        if leading is None:
            return None
        powered = activation._replace(powers=set_verifier.powers(instance, leading)[signal_of_link])
        ratio = set_verifier.sinr(instance, powered)
        failing = np.flatnonzero(ratio < needed)
        if not len(failing):
            return powered
        neediest_last = failing[np.argsort(-ratio[failing] / needed[failing])]
        for place in neediest_last:
            leaders[signal_of_link[place]] = place

    # Without noise there are no least powers, so the rounds may go in a circle.
    raise input_error(instance, "the least powers of a broadcast need noise at its receivers")
