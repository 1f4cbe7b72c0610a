"""Kernels that improve powers: coordinate ascent, an iterated local search around it, and WMMSE."""

import math

from cutsolver.power.network import FORMULA_ROUNDING, ScaledNetwork
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.kernels.formulas import shannon, uniform
from cutsolver.runtime.kernels.jit import helper, kernel

TRIAL_PRECISION = 1e-5
"""Relative to the sum-rate. The ascent of a trial ends at a sweep that gains less."""
_SPARE = 1 + 2e-9
"""Relative. Over a link's need, which is rounded down, so that the verifier accepts the link."""
_MET = 1 + 2 * FORMULA_ROUNDING
"""Relative. A need counts as met from this multiple on, which undoes its rounding down."""
_LEAST_HEADROOM = 1e-99
"""Absolute. Of its signal, what a link's self-interference is taken to leave, so that a need that
cannot be met asks for a huge power and not a negative one."""
_SETBACK = 0.02
"""The typical loss that a move may bring, in the mean rate of an active link."""


@kernel
def ascend(net: ScaledNetwork, x: Floats, felt: Floats, sweeps: int, precision: float) -> float:
    """Raise the sum-rate one link at a time, and return it; or -inf if `x` is left infeasible.

    The others' rates are convex in a link's power, so their tangent is a safe price for that power.
    The link takes the power that is best at this price, within what the thresholds allow.
    """
    count, value = len(x), -math.inf
    for _ in range(sweeps):
        before, value = value, _value(net, x, felt)
        if value - before <= precision * abs(value):
            return value
        for link in range(count):
            effect, price, room, blocked = net.effect[link], net.price[link], 1.0, False
            for other in range(count):
                if x[other]:
                    harm = effect[other] * x[other] / (felt[other] * (felt[other] + x[other]))
                    price += net.weight[other] * harm
                    blocked |= net.clash[link, other]
                    if net.need[other] and effect[other] and other != link:
                        spare = x[other] / (net.need[other] * _SPARE) - felt[other]
                        room = min(room, x[link] + max(0.0, spare) / effect[other])
            own, weight = felt[link], net.weight[link]
            needed = net.need[link] * _SPARE
            headroom = max(1 - needed * effect[link], _LEAST_HEADROOM)
            least = needed * (own - effect[link] * x[link]) / headroom
            least = max(net.lowest[link], least)
            wanted = min(weight / price - own if price else 1.0, net.top * own, room)
            power = max(wanted, least)
            pays = weight * shannon(power / own, net.top) > price * power + net.charge[link]
            if blocked or least > room * _SPARE or not (pays or net.required[link]):
                power = x[link] if net.required[link] else 0.0
            valid = x[link] >= least or not x[link]
            if net.top < math.inf and valid and _gain(net, x, felt, link, power) < 0:
                continue  # A rate that has stopped growing is not convex, so the price may mislead.
            if power != x[link]:
                _set_power(net, x, felt, link, min(power, 1.0))
    return _value(net, x, felt)


@helper
def _gain(net: ScaledNetwork, x: Floats, felt: Floats, link: int, power: float) -> float:
    change, gain = min(power, 1.0) - x[link], 0.0
    gain -= net.price[link] * change + net.charge[link] * ((power > 0) - (x[link] > 0))
    for other in range(len(x)):
        then = max(net.noise[other], felt[other] + change * net.effect[link, other])
        before, after = x[other] / felt[other], (x[other] + change * (other == link)) / then
        ratio = (1 + min(after, net.top)) / (1 + min(before, net.top))
        gain += net.weight[other] * math.log(ratio)
    return gain


@helper
def _set_power(net: ScaledNetwork, x: Floats, felt: Floats, link: int, power: float) -> None:
    change, x[link] = power - x[link], power
    for other in range(len(x)):
        felt[other] = max(net.noise[other], felt[other] + change * net.effect[link, other])


@helper
def _value(net: ScaledNetwork, x: Floats, felt: Floats) -> float:
    """Where power is free, it first scales all powers up to a cap, which raises every SINR."""
    count, highest, value = len(x), 0.0, 0.0
    for link in range(count):
        felt[link], highest = net.noise[link], max(highest, x[link], net.price[link] > 0)
    for link in range(count):
        if x[link]:
            x[link] /= highest
            for other in range(count):
                felt[other] += x[link] * net.effect[link, other]
    for link in range(count):
        if (x[link] or net.required[link]) and x[link] < net.need[link] * felt[link] * _MET:
            return -math.inf
        if x[link]:
            value += net.weight[link] * shannon(x[link] / felt[link], net.top)
            value -= net.price[link] * x[link] + net.charge[link]
    return value


@kernel
def perturb_and_ascend(
    net: ScaledNetwork, rows: Floats, moves: int, sweeps: int, random: Ints
) -> float:
    """Switch a few neighbouring links on or off, ascend, and keep what is not much worse.

    `rows` are the current powers, the best, a trial, and scratch. Returns the best value.
    """
    current, best, trial, felt = rows[0], rows[1], rows[2], rows[3]
    count, value, highest = len(current), _value(net, current, felt), _value(net, best, felt)
    for _ in range(moves):
        active, link = 1, min(count - 1, int(uniform(random) * count))
        for other in range(count):
            trial[other], active = current[other], active + (current[other] > 0)
        for _ in range(1 + int(3 * uniform(random) ** 2)):
            if trial[link] and not net.required[link] and uniform(random) < 0.8:
                trial[link] = 0.0
            else:
                trial[link] = max(
                    net.lowest[link], uniform(random) ** 2 if uniform(random) < 0.5 else 1.0
                )
                for other in range(count):
                    trial[other] *= not net.clash[link, other]
            link = _neighbour(net, trial, link, random)
        reached = ascend(net, trial, felt, sweeps, TRIAL_PRECISION)
        if reached > value + _SETBACK * max(value, 0.0) / active * math.log(uniform(random)):
            value = reached
            for other in range(count):
                current[other] = trial[other]
                best[other] = trial[other] if reached > highest else best[other]
            highest = max(highest, reached)
    return highest


@helper
def _neighbour(net: ScaledNetwork, x: Floats, link: int, random: Ints) -> int:
    """A link that is strongly tied to `link`, and more likely one that is on."""
    chosen, closest = link, -1.0
    for other in range(len(x)):
        tie = min(1.0, net.effect[link, other]) + min(1.0, net.effect[other, link])
        tie *= uniform(random) ** 3 * (1.0 if x[other] else 0.2)
        if tie > closest and other != link:
            chosen, closest = other, tie
    return chosen


@kernel
def wmmse(net: ScaledNetwork, rows: Floats, rounds: int) -> None:
    """Shi, Razaviyayn, Luo and He (2011), for single antennas. Row 0 holds the amplitudes."""
    amplitude, receiver, error_weight = rows[0], rows[1], rows[2]
    count = len(amplitude)
    for _ in range(rounds):
        for link in range(count):
            felt, signal = net.noise[link], amplitude[link] ** 2
            for other in range(count):
                felt += net.effect[other, link] * amplitude[other] ** 2
            receiver[link] = amplitude[link] / (felt + signal)
            error_weight[link] = net.weight[link] * (1 + signal / felt)
        for link in range(count):
            cost = error_weight[link] * receiver[link] ** 2
            for other in range(count):
                cost += net.effect[link, other] * error_weight[other] * receiver[other] ** 2
            amplitude[link] = min(1.0, error_weight[link] * receiver[link] / cost) if cost else 0.0
