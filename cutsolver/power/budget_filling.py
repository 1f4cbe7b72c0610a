"""The ascent's kernels for power budgets: to fit powers into them, and to share them out.

One power at a time cannot move along a budget that is used up. So the ascent also moves all powers
at once, towards the maximum within the budgets of

    sum of  weight * log(1 + x / felt) - tax * x,

where `felt` and the *tax*, a link's marginal harm and price, stay as they are now. That sum has the
value's gradient, and its maximum is a water-filling (Scutari, Facchinei, Song, Palomar and Pang,
2014). A budget's *multiplier* is the price of all of it that makes the links keep it.
"""

import math
from typing import NamedTuple

import numpy as np

from cutsolver.power.network import FORMULA_ROUNDING, TINY, ScaledNetwork
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.kernels.jit import helper, kernel, step

_HALVINGS = 45
"""Of the range of a multiplier. At a low SNR, its last digits still move the powers."""
_ROUNDS = 4
"""Over several budgets, each of which moves the others' multipliers. More aim a step better."""


class AscentScratch(NamedTuple):
    """Scratch space for the ascent, at [link]. Without budgets, only `felt` is used."""

    felt: Floats
    tax: Floats
    least: Floats
    most: Floats
    """The range of each share in a water-filling."""
    origin: Floats
    target: Floats
    """The shares before it, and those that it gives."""
    multipliers: Floats
    """At [budget]: those of the last water-filling, from which the next one starts."""

    @classmethod
    def of(cls, net: ScaledNetwork) -> "AscentScratch":
        felt, tax, least, most, origin, target = np.zeros((6, net.size))
        return cls(felt, tax, least, most, origin, target, np.zeros(len(net.usage)))


@step
def load(usage: Floats, x: Floats) -> float:
    """The part of one budget that these shares take."""
    total = 0.0
    for link in range(len(x)):
        total += usage[link] * x[link]
    return total


@kernel
def fit(net: ScaledNetwork, x: Floats) -> bool:
    """Lower the shares in each budget that they exceed, and say whether all budgets then hold.

    What the active links have over their lowest shares shrinks by one factor.
    """
    all_hold = True
    for usage in net.usage:
        total = load(usage, x)
        if total <= 1:
            continue
        at_lowest = 0.0
        for link in range(len(x)):
            if x[link]:
                at_lowest += usage[link] * net.lowest[link]
        all_hold &= at_lowest <= 1
        factor = (1 - at_lowest) / (total - at_lowest) if at_lowest < 1 else 0.0
        for link in range(len(x)):
            if x[link] and usage[link]:
                x[link] = net.lowest[link] + factor * (x[link] - net.lowest[link])
    return all_hold


@step
def highest_share(net: ScaledNetwork, x: Floats, link: int) -> float:
    """The most that the budgets leave one link, while the others keep their shares."""
    highest = math.inf
    for usage in net.usage:
        if usage[link]:
            room = 1 - load(usage, x)
            if abs(room) < FORMULA_ROUNDING:  # No link is to come on for a rounding error.
                room = 0.0
            highest = min(highest, x[link] + room / usage[link])
    return highest


@helper
def water_fill(net: ScaledNetwork, scratch: AscentScratch) -> None:
    """Fill in `target` and `multipliers`, from `felt`, `tax`, `least` and `most`.

    The taxes rise by the budgets' prices.
    """
    multipliers = scratch.multipliers
    for budget in range(len(multipliers)):
        _raise_taxes(scratch, net.usage[budget], multipliers[budget])
    for _ in range(_ROUNDS if len(multipliers) > 1 else 1):
        for budget in range(len(multipliers)):
            usage = net.usage[budget]
            _raise_taxes(scratch, usage, -multipliers[budget])
            multipliers[budget] = _least_multiplier(net, scratch, usage)
            _raise_taxes(scratch, usage, multipliers[budget])
    for link in range(len(scratch.target)):
        scratch.target[link] = _wanted_share(net, scratch, link, 0.0)


@step
def _raise_taxes(scratch: AscentScratch, usage: Floats, multiplier: float) -> None:
    for link in range(len(usage)):
        scratch.tax[link] += multiplier * usage[link]


@helper
def _least_multiplier(net: ScaledNetwork, scratch: AscentScratch, usage: Floats) -> float:
    """The least at which the links keep one budget, by bisection."""
    if _wanted_load(net, scratch, usage, 0.0) <= 1:
        return 0.0
    # Over its least share, a link takes under weight / multiplier of the budget.
    weights = 0.0
    highest_slope = 0.0
    for link in range(len(usage)):
        if usage[link]:
            weights += net.weight[link]
            slope = net.weight[link] / (scratch.felt[link] * usage[link])
            highest_slope = max(highest_slope, slope)
    room = max(1 - load(usage, scratch.least), FORMULA_ROUNDING)
    low = 0.0
    high = min(weights / room, highest_slope)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        if _wanted_load(net, scratch, usage, middle) > 1:
            low = middle
        else:
            high = middle
    return high


@helper
def _wanted_load(
    net: ScaledNetwork, scratch: AscentScratch, usage: Floats, multiplier: float
) -> float:
    total = 0.0
    for link in range(len(usage)):
        if usage[link]:
            total += usage[link] * _wanted_share(net, scratch, link, multiplier * usage[link])
    return total


@step
def _wanted_share(net: ScaledNetwork, scratch: AscentScratch, link: int, price: float) -> float:
    """A link's best share, if it pays this price on top of its tax."""
    level = net.weight[link] / max(scratch.tax[link] + price, TINY)
    return min(max(level - scratch.felt[link], scratch.least[link]), scratch.most[link])
