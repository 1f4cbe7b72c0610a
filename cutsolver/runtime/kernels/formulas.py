"""The formulas that many kernels share: Shannon's rate, its tangent, and random numbers."""

import math

from cutsolver.runtime.arrays import Ints
from cutsolver.runtime.kernels.jit import helper, step

_MULTIPLIER = 6364136223846793005
_INCREMENT = 1442695040888963407


@step
def shannon(sinr: float, top: float) -> float:
    """Shannon's rate in nats. `sinr` is already divided by the SNR gap, and is capped at `top`."""
    return math.log1p(min(sinr, top))


@helper
def tangent(at: float, felt: float) -> float:
    """The tangent to the rate ln(1 + x / felt) at x = `at`, evaluated at x = 1.

    x is a link's power, and `felt` its noise and interference over its signal at x = 1. The rate is
    concave in x, so the tangent lies above it.
    """
    return math.log1p(at / felt) + (1 - at) / (at + felt)


@helper
def uniform(state: Ints) -> float:
    """A random number in (0, 1], by Knuth's 64-bit linear congruential generator.

    `state` has one entry, which is advanced. Each caller keeps its own, so solves share nothing.
    """
    state[0] = state[0] * _MULTIPLIER + _INCREMENT
    # The low bits of such a generator have short periods, so bits 24 to 62 are used.
    draw = (state[0] >> 24) & (2**39 - 1)
    return (draw + 1) / 2**39
