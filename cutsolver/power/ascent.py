"""Kernels that improve powers: coordinate ascent, an iterated local search around it, and WMMSE.

Throughout, `x` holds each link's share of its cap, and `felt` its noise and interference under
those shares, as in `network.py`. `budget_filling.py` has the parts for power budgets.
"""

import math

from cutsolver.power.budget_filling import AscentScratch, fit, highest_share, load, water_fill
from cutsolver.power.network import FORMULA_ROUNDING, ScaledNetwork
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.kernels.formulas import shannon, uniform
from cutsolver.runtime.kernels.jit import helper, kernel, step

SEARCH_ROWS = 3
CURRENT, BEST, TRIAL = range(SEARCH_ROWS)
"""The rows of the local search's array, each with a share for every link."""
TRIAL_PRECISION = 1e-5
"""Relative to the sum-rate. The ascent of a trial ends at a sweep that gains less."""
_SPARE = 1 + 2e-9
"""Relative. Over a link's need, which is rounded down, so that the verifier accepts the link."""
_MET = 1 + 2 * FORMULA_ROUNDING
"""Relative. A need counts as met from this multiple on, which undoes its rounding down."""
_LEAST_HEADROOM = 1e-99
"""Absolute. Of its signal, what a link's self-interference is taken to leave, so that a need that
cannot be met asks for a huge power and not a negative one."""
_BACKTRACKS = 5
"""The lengths that are tried for a step towards a water-filling, each a third of the one before."""
_SETBACK = 0.02
"""The typical loss that a move may bring, in the mean rate of an active link.

More leaves a local optimum sooner, and strays further from the good ones.
"""
_MOST_SWITCHES = 3
"""In one move. Fewer are likelier."""
_OFF_CHANCE = 0.8
"""That a move switches an active link off, and does not just give it another power."""
_IDLE_PULL = 0.2
"""How much a neighbour that is off counts for a move's next switch, beside one that is on."""


def move_work(size: int, sweeps: int) -> int:
    """The work of one move of `perturb_and_ascend`, on so many links."""
    return 1000 + sweeps * size**2


@kernel
def ascend(
    net: ScaledNetwork, x: Floats, scratch: AscentScratch, sweeps: int, precision: float
) -> float:
    """Raise the value of `x` in place, a link at a time. Returns it, or -inf if `x` is infeasible.

    It ends after so many `sweeps` over the links, or at one that gains less than the relative
    `precision`. Under budgets, each sweep begins with a step of all powers at once.
    """
    felt = scratch.felt
    value = -math.inf
    for _ in range(sweeps):
        before = value
        value = _evaluate(net, x, felt)
        if value - before <= precision * abs(value):
            return value
        if len(net.usage):
            _share_out_the_budgets(net, x, scratch, value)
        for link in range(len(x)):
            _improve_power(net, x, felt, link)
    return _evaluate(net, x, felt)


@helper
def _share_out_the_budgets(
    net: ScaledNetwork, x: Floats, scratch: AscentScratch, value: float
) -> None:
    """Move `x`, which has this value, towards the water-filling, if some step there gains."""
    felt = scratch.felt
    for link in range(len(x)):
        scratch.tax[link], _, blocked = _price_and_limit(net, x, felt, link)
        least = min(x[link], _least_power(net, x, felt, link))
        takes_part = x[link] > 0 or (not blocked and _may_fade_in(net, scratch.most, link))
        scratch.least[link] = least
        scratch.most[link] = min(1.0, max(least, net.top * felt[link])) if takes_part else 0.0
    water_fill(net, scratch)

    origin = scratch.origin
    _copy(x, origin)
    length = 1.0
    for _ in range(_BACKTRACKS):
        for link in range(len(x)):
            x[link] = origin[link] + length * (scratch.target[link] - origin[link])
        if _evaluate(net, x, felt) > value:
            return
        length /= 3
    _copy(origin, x)
    _evaluate(net, x, felt)


@step
def _may_fade_in(net: ScaledNetwork, most: Floats, link: int) -> bool:
    """Whether a link can come on at any power, beside the earlier ones whose `most` is positive."""
    may = not (net.lowest[link] or net.need[link] or net.charge[link])
    for other in range(link):
        may &= not (net.clash[link, other] and most[other] > 0)
    return may


@step
def _improve_power(net: ScaledNetwork, x: Floats, felt: Floats, link: int) -> None:
    """Give one link its best power at the price of its harm, within the thresholds and budgets.

    The others' rates are convex in this power, so they lie over their tangent, and that price is
    safe. weight * log(1 + power / felt) - price * power is highest at weight / price - felt.
    """
    price, most, blocked = _price_and_limit(net, x, felt, link)
    most = min(most, highest_share(net, x, link))
    link_felt = felt[link]
    weight = net.weight[link]
    least = _least_power(net, x, felt, link)
    stationary = weight / price - link_felt if price else 1.0
    power = max(min(stationary, net.top * link_felt, most), least)
    pays = weight * shannon(power / link_felt, net.top) > price * power + net.charge[link]
    if blocked or least > most * _SPARE or not (pays or net.required[link]):
        power = x[link] if net.required[link] else 0.0
    works_now = x[link] >= least or not x[link]
    if net.top < math.inf and works_now and _gain(net, x, felt, link, power) < 0:
        return  # A rate that has stopped growing is not convex, so the price may mislead.
    if power != x[link]:
        _set_power(net, x, felt, link, min(power, 1.0))


@step
def _price_and_limit(
    net: ScaledNetwork, x: Floats, felt: Floats, link: int
) -> tuple[float, float, bool]:
    """What the active links make of one link's power.

    Returns its marginal cost, the most that their thresholds bear, and whether one shares a node.
    """
    effect = net.effect[link]
    price = net.price[link]
    most = 1.0
    blocked = False
    for other in range(len(x)):
        if x[other]:
            harm = effect[other] * x[other] / (felt[other] * (felt[other] + x[other]))
            price += net.weight[other] * harm
            blocked |= net.clash[link, other]
            if net.need[other] and effect[other] and other != link:
                spare = x[other] / (net.need[other] * _SPARE) - felt[other]
                most = min(most, x[link] + max(0.0, spare) / effect[other])
    return price, most, blocked


@step
def _least_power(net: ScaledNetwork, x: Floats, felt: Floats, link: int) -> float:
    """The least power at which a link may be on, while the others keep theirs."""
    needed = net.need[link] * _SPARE
    self_interference = net.effect[link, link]
    headroom = max(1 - needed * self_interference, _LEAST_HEADROOM)
    from_others = felt[link] - self_interference * x[link]
    return max(net.lowest[link], needed * from_others / headroom)


@helper
def _gain(net: ScaledNetwork, x: Floats, felt: Floats, link: int, power: float) -> float:
    """The exact change in value if one link took this power."""
    change = min(power, 1.0) - x[link]
    charge_after = net.charge[link] if power > 0 else 0.0
    charge_before = net.charge[link] if x[link] > 0 else 0.0
    gain = -(net.price[link] * change + (charge_after - charge_before))
    for other in range(len(x)):
        felt_after = max(net.noise[other], felt[other] + change * net.effect[link, other])
        x_after = x[other] + change if other == link else x[other]
        sinr_before = min(x[other] / felt[other], net.top)
        sinr_after = min(x_after / felt_after, net.top)
        gain += net.weight[other] * math.log((1 + sinr_after) / (1 + sinr_before))
    return gain


@helper
def _set_power(net: ScaledNetwork, x: Floats, felt: Floats, link: int, power: float) -> None:
    change = power - x[link]
    x[link] = power
    for other in range(len(x)):
        felt[other] = max(net.noise[other], felt[other] + change * net.effect[link, other])


@helper
def _evaluate(net: ScaledNetwork, x: Floats, felt: Floats) -> float:
    """Fill in `felt`, and return the value of `x`, or -inf if it is infeasible.

    It first fits `x` into the budgets. Where power is free, it then scales `x` up until it meets a
    cap or a budget. That raises every SINR.
    """
    count = len(x)
    keeps_the_budgets = fit(net, x)
    divisor = 0.0
    for usage in net.usage:
        divisor = max(divisor, min(load(usage, x), 1.0))
    for link in range(count):
        felt[link] = net.noise[link]
        divisor = max(divisor, x[link])
        if net.price[link] > 0:
            divisor = max(divisor, 1.0)
    for link in range(count):
        if x[link]:
            x[link] /= divisor
            for other in range(count):
                felt[other] += x[link] * net.effect[link, other]
    value = 0.0 if keeps_the_budgets else -math.inf
    for link in range(count):
        if (x[link] or net.required[link]) and x[link] < net.need[link] * felt[link] * _MET:
            return -math.inf
        if x[link]:
            value += net.weight[link] * shannon(x[link] / felt[link], net.top)
            value -= net.price[link] * x[link] + net.charge[link]
    return value


@kernel
def perturb_and_ascend(
    net: ScaledNetwork, rows: Floats, scratch: AscentScratch, moves: int, sweeps: int, random: Ints
) -> float:
    """The iterated local search. Each move perturbs, ascends, and is kept if not much worse.

    `rows` is at [SEARCH_ROWS, link], and its CURRENT and BEST rows are updated in place. `random`
    is the generator's state. Returns the value of the BEST row.
    """
    current = rows[CURRENT]
    best = rows[BEST]
    trial = rows[TRIAL]
    felt = scratch.felt
    value = _evaluate(net, current, felt)
    best_value = _evaluate(net, best, felt)
    for _ in range(moves):
        active = 1  # One too many, so that it is never 0.
        for link in range(len(current)):
            trial[link] = current[link]
            if current[link] > 0:
                active += 1
        _perturb(net, trial, random)
        reached = ascend(net, trial, scratch, sweeps, TRIAL_PRECISION)
        temperature = _SETBACK * max(value, 0.0) / active
        if reached > value + temperature * math.log(uniform(random)):
            value = reached
            _copy(trial, current)
            if reached > best_value:
                best_value = reached
                _copy(trial, best)
    return best_value


@step
def _copy(source: Floats, target: Floats) -> None:
    for link in range(len(source)):
        target[link] = source[link]


@step
def _perturb(net: ScaledNetwork, x: Floats, random: Ints) -> None:
    """Switch a random link and up to a few neighbours off, or on at a random power."""
    count = len(x)
    link = min(count - 1, int(uniform(random) * count))
    switches = 1 + int(_MOST_SWITCHES * uniform(random) ** 2)
    for _ in range(switches):
        if x[link] and not net.required[link] and uniform(random) < _OFF_CHANCE:
            x[link] = 0.0
        else:
            power = 1.0
            if uniform(random) < 0.5:
                power = uniform(random) ** 2
            x[link] = max(net.lowest[link], power)
            for other in range(count):
                if net.clash[link, other]:
                    x[other] = 0.0
        link = _neighbour(net, x, link, random)


@helper
def _neighbour(net: ScaledNetwork, x: Floats, link: int, random: Ints) -> int:
    """A random link that interferes strongly with `link`, and more likely one that is on."""
    chosen = link
    closest = -1.0
    for other in range(len(x)):
        closeness = min(1.0, net.effect[link, other]) + min(1.0, net.effect[other, link])
        pull = 1.0 if x[other] else _IDLE_PULL
        closeness *= uniform(random) ** 3 * pull
        if closeness > closest and other != link:
            chosen = other
            closest = closeness
    return chosen


@kernel
def wmmse(net: ScaledNetwork, amplitude: Floats, scratch: Floats, rounds: int) -> None:
    """Rounds of WMMSE for single antennas (Shi, Razaviyayn, Luo and He, 2011).

    `amplitude` holds the roots of the shares, and is updated in place. `scratch` is at [2, link].
    A round sets each receiver's gain and the weight of its squared error, and then the amplitudes.
    """
    receiver_gain = scratch[0]
    error_weight = scratch[1]
    count = len(amplitude)
    for _ in range(rounds):
        for link in range(count):
            signal = amplitude[link] ** 2
            felt = net.noise[link]
            for other in range(count):
                felt += net.effect[other, link] * amplitude[other] ** 2
            receiver_gain[link] = amplitude[link] / (felt + signal)
            error_weight[link] = net.weight[link] * (1 + signal / felt)
        for link in range(count):
            cost = error_weight[link] * receiver_gain[link] ** 2
            for other in range(count):
                cost += net.effect[link, other] * error_weight[other] * receiver_gain[other] ** 2
            if cost:
                amplitude[link] = min(1.0, error_weight[link] * receiver_gain[link] / cost)
            else:
                amplitude[link] = 0.0
