"""FPLinQ (Shen and Yu, 2017): the sum-rate over shares of full power, by fractional programming.

Two transforms make the objective concave in each of three blocks of variables, and each block has
its optimum in closed form. So no round lowers the relaxed sum-rate.
"""

import numpy as np

from cutsolver.model.network.loads import Loads
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.stopping.clock import Clock

_ROUNDS = 100
"""As in the paper."""
_SHARED_NODE_GAIN = 1e3
"""Links that share a node interfere at this multiple of the signal, so that one of them fades."""
_RANGE = 1e30
"""Gains over the signal are cut to this ratio either way, so that no square overflows."""
_LEAST_COST = 1e-300
"""Absolute. It stands in for the cost 0 of a link that has faded out, which is divided by."""


def amplitudes(loads: Loads, noise: Floats, snr_gap: float, clock: Clock) -> Floats:
    """For each link, the root of the share of its power that it asks for in the last round.

    The paper turns on the links for which that is over 1/2. `noise` is at [node].
    """
    gain, link_noise = _over_the_signals(loads, noise, snr_gap)
    weight = loads.weight / loads.weight.max()
    share = np.ones(loads.size)
    for _ in range(_ROUNDS):
        disturbance = gain @ share + link_noise
        # The three blocks: the SINRs, the quadratic transform's variables, and the shares.
        sinr = share / disturbance
        reward = weight * (1 + sinr)
        auxiliary = np.sqrt(reward * share) / (share + disturbance)
        cost = auxiliary**2 @ gain + auxiliary**2
        amplitude = auxiliary * np.sqrt(reward) / np.maximum(cost, _LEAST_COST)
        share = np.minimum(amplitude, 1) ** 2
        if clock.expired:
            break
    return np.asarray(amplitude)


def _over_the_signals(loads: Loads, noise: Floats, snr_gap: float) -> tuple[Floats, Floats]:
    """The interference at [victim, source] and the noise at [victim], over the victim's signal."""
    signal = loads.heard[loads.receiver, loads.sender] / snr_gap
    interference = loads.heard[loads.receiver[:, None], loads.sender]
    with np.errstate(over="ignore"):
        gain = np.minimum(interference / signal[:, None], _RANGE)
        link_noise = np.clip(noise[loads.receiver] / signal, 1 / _RANGE, _RANGE)
    gain[loads.sharing_a_node()] = _SHARED_NODE_GAIN
    np.fill_diagonal(gain, 0)
    return gain, link_noise
