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
_RIVAL = 1e3
"""Links that share a node interfere at this multiple of the signal."""
_RANGE = 1e30
"""Gains over the signal are cut to this ratio either way, so that no square overflows."""
_LEAST_COST = 1e-300
"""Absolute. It stands in for the cost 0 of a link that has faded out, which is divided by."""


def amplitudes(loads: Loads, noise: Floats, snr_gap: float, clock: Clock) -> Floats:
    """The root of the share that each link asks for. The paper turns on those over 1/2."""
    signal = loads.heard[loads.receiver, loads.sender] / snr_gap
    with np.errstate(over="ignore"):
        # At [victim, source], with each link's own signal as its unit.
        heard = np.minimum(
            loads.heard[loads.receiver[:, None], loads.sender] / signal[:, None], _RANGE
        )
        quiet = np.clip(noise[loads.receiver] / signal, 1 / _RANGE, _RANGE)
    heard[loads.sharing_a_node()] = _RIVAL
    np.fill_diagonal(heard, 0)
    weight, share = loads.weight / loads.weight.max(), np.ones(loads.size)
    for _ in range(_ROUNDS):
        disturbance = heard @ share + quiet
        reward = weight * (1 + share / disturbance)
        auxiliary = np.sqrt(reward * share) / (share + disturbance)
        cost = auxiliary**2 @ heard + auxiliary**2
        wanted = auxiliary * np.sqrt(reward) / np.maximum(cost, _LEAST_COST)
        share = np.minimum(wanted, 1) ** 2
        if clock.expired:
            break
    return np.asarray(wanted)
