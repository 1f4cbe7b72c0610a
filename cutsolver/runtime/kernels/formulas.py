"""The formulas that many kernels share."""

import math

from cutsolver.runtime.arrays import Ints
from cutsolver.runtime.kernels.jit import helper, step


@step
def shannon(sinr: float, top: float) -> float:
    """The rate in nats at an SINR over the SNR gap. It stops growing at `top`."""
    return math.log1p(min(sinr, top))


@helper
def tangent(at: float, felt: float) -> float:
    """Of the rate at the power x under the interference `felt`: drawn at x = `at`, read at 1."""
    return math.log1p(at / felt) + (1 - at) / (at + felt)


@helper
def uniform(state: Ints) -> float:
    """From (0, 1], by Knuth's 64-bit congruential generator: no state shared between solves."""
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return (((state[0] >> 24) & (2**39 - 1)) + 1) / 2**39
