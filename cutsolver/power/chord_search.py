"""The depth-first search over the links' states and ranges of SINR, within one Russian doll.

The links are decided in order. Those still undecided add at most the rank of their own doll. A link
is first either on, with a fair SINR, or *quiet*: left out, and credited with the rate at that SINR.
Only where those credits keep a node open is a quiet link made off, or on with a low SINR.
"""

import math
from typing import NamedTuple

from cutsolver.power.chord_bound import (
    AT_LOW,
    CHORD,
    FIRST_PENALTY,
    HIGH,
    LEAST_POWER,
    LOW,
    MULTIPLIER,
    OLD_POWER,
    PENALTY,
    POWER,
    SHARE,
    SINR,
    Scratch,
    node_bound,
    rate,
)
from cutsolver.power.chord_ranges import incumbent_cutoff, narrow, undecided_bound
from cutsolver.power.network import FORMULA_ROUNDING, ScaledNetwork
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.kernels.jit import helper, kernel

COUNT, UNDECIDED = range(2)
_WORTH_SPLITTING = 1.4
"""The chords' errors over a node's excess. Under this, a quiet link is decided first."""
_REPAIRABLE = 1 - 1e-3
"""Relative. Powers that give a link this share of its need are passed on, to be repaired."""
_NEGLIGIBLE_ERROR = 1e-3
"""Relative to what the proof may give away. A chord with a smaller error is not worth a split."""


class Doll(NamedTuple):
    rank: Floats
    """No powers of the links from k on are worth more than rank[k]."""
    least: Floats
    """The least log SINR of a link that is on, and under its cap."""
    least_at_cap: Floats
    credit: float
    """For each link that is off. It pays for the solutions with a lower SINR than those."""
    tolerance: float
    """Relative. A node is dropped if its bound is within this of the best value."""
    fair: float
    """The log SINR under which a link is quiet."""
    quiet_worth: Floats
    """What a quiet link is credited with, on top of `credit`."""


class Stack(NamedTuple):
    """The open nodes."""

    nodes: Floats
    links: Ints
    """At [node, place]: those that are on."""
    quiet: Bools
    """At [node, link]."""
    sizes: Ints
    """At [node]: how many are on, and the first that is undecided."""
    bounds: Floats
    """Of the links that are on, from the parent. NaN for none, and infinite after a last effort."""
    found: Floats
    """The best powers met."""


@kernel
def search(
    net: ScaledNetwork,
    doll: Doll,
    stack: Stack,
    scratch: Scratch,
    top: int,
    first: int,
    best: float,
    budget: int,
    patience: int,
) -> tuple[int, float, float]:
    """Work off `top` nodes, until the work is spent or powers that may beat `best` are found.

    It does `patience` work in any case, since many such powers break a rule and come to nothing.
    Returns the nodes left, the value of such powers or else -inf, and the highest bound of a node
    that could be neither pruned nor split.
    """
    size, rows, stuck = len(net.noise), scratch.rows, -math.inf
    target, scratch.work[0] = best * (1 + doll.tolerance), 0
    found = -math.inf
    while top and scratch.work[0] < (budget if found < 0 else patience):
        top -= 1
        node, links = stack.nodes[top], stack.links[top]
        count, undecided = stack.sizes[top, COUNT], stack.sizes[top, UNDECIDED]
        if not narrow(net, links, count, node, scratch):
            continue
        rest = undecided_bound(net, links, count, node, scratch, doll.rank, undecided)
        charges = 0.0
        for i in range(count):
            charges += net.charge[links[i]]
        rest += doll.credit * (size - first - count) - charges
        credits, loudest = 0.0, -1
        for link in range(first, undecided):
            if stack.quiet[top, link]:
                credits += doll.quiet_worth[link]
                if loudest < 0 or doll.quiet_worth[link] > doll.quiet_worth[loudest]:
                    loudest = link
        enough, decided = target - rest - credits, undecided == size
        scratch.work[0] += 100
        if stack.bounds[top] <= enough:
            continue
        # No bound can prune where the undecided links alone could reach the target.
        bound = math.nan
        if enough > 0 or decided:
            bound = node_bound(net, links, count, node, scratch, enough, False)
        if bound <= enough:
            continue
        if not decided:  # Splitting ranges any sooner takes thirty times as long.
            top = _decide(net, doll, stack, top, bound)
            continue
        # Two points are known: Newton's, and the least powers, which reach the lower ends.
        worst, largest, errors, value, floor = 0, 0.0, 0.0, -charges, -charges
        for i in range(count):
            sinr = min(max(rows[SINR, i], node[LOW, i]), node[HIGH, i])
            chord = rows[AT_LOW, i] + rows[CHORD, i] * (sinr - node[LOW, i])
            error = chord - rate(net, links[i], sinr)
            errors, value = errors + error, value + rate(net, links[i], rows[SINR, i])
            value -= math.inf if math.exp(rows[SINR, i]) < net.need[links[i]] * _REPAIRABLE else 0
            floor, rows[OLD_POWER, i] = floor + rows[AT_LOW, i], math.exp(node[LEAST_POWER, i])
            value -= net.price[links[i]] * rows[SHARE, i]
            floor -= net.price[links[i]] * rows[OLD_POWER, i]
            worst, largest = (i, error) if error > largest else (worst, largest)
        excess = bound - enough
        if errors + credits < excess / 8 and stack.bounds[top] != math.inf:
            last = node_bound(net, links, count, node, scratch, enough, True)
            stack.bounds[top], top = math.inf, top + (min(bound, last) > enough)
            continue
        exhausted = loudest < 0 and largest <= _NEGLIGIBLE_ERROR * doll.tolerance * best
        widest = 0.0
        for i in range(count if exhausted else 0):  # Newton's method has stalled.
            if node[HIGH, i] - node[LOW, i] > widest:
                worst, widest = i, node[HIGH, i] - node[LOW, i]
        if (exhausted and widest < doll.tolerance / 8) or top + 3 > len(stack.bounds):
            stuck = max(stuck, bound + rest + credits)
        elif loudest >= 0 and errors < _WORTH_SPLITTING * excess:
            top = _wake(net, doll, stack, top, loudest, bound)
        else:
            top = _split(net, doll, stack, top, worst, rows, bound, excess)
        if max(value, floor) > max(found, best * (1 + doll.tolerance / 8)):
            for link in range(size):
                stack.found[link] = 0.0
            for i in range(count):
                stack.found[links[i]] = rows[SHARE, i] if value > floor else rows[OLD_POWER, i]
            found = max(value, floor)
    return top, found, stuck


@helper
def _copy(stack: Stack, source: int, target: int, bound: float) -> None:
    for place in range(stack.sizes[source, COUNT]):
        stack.links[target, place] = stack.links[source, place]
        for row in range(stack.nodes.shape[1]):
            stack.nodes[target, row, place] = stack.nodes[source, row, place]
    for link in range(stack.quiet.shape[1]):
        stack.quiet[target, link] = stack.quiet[source, link]
    for entry in range(2):
        stack.sizes[target, entry] = stack.sizes[source, entry]
    stack.bounds[target] = bound


@helper
def _split(
    net: ScaledNetwork,
    doll: Doll,
    stack: Stack,
    top: int,
    place: int,
    rows: Floats,
    bound: float,
    excess: float,
) -> int:
    """Cut a range near the link's SINR, but not near its ends. Returns the new number of nodes."""
    node, link, sinr = stack.nodes[top], stack.links[top, place], rows[SINR, place]
    low, high, least = node[LOW, place], node[HIGH, place], doll.least[link]
    # Past a log SINR of 3, the rate is nearly linear, so a cut there would gain little.
    # Far under the top of the range it is nearly 0, and the same holds.
    start = max(low, min(high, 0.0) - 5)
    reach = min(high, max(low, 0.0) + 3) - start
    cut = min(max(sinr, start + reach / 4), start + min(reach, 0.75 * (high - start)))
    cut = least if low < least < high else cut
    below = incumbent_cutoff(net, link, place, node, rows, excess, cut, low)
    above = incumbent_cutoff(net, link, place, node, rows, excess, cut, high)
    _copy(stack, top, top + 1, bound)
    upper, lower = (top + 1, top) if sinr >= cut else (top, top + 1)
    stack.nodes[upper, LOW, place], stack.nodes[lower, HIGH, place] = above, below
    if low < least < high:
        stack.nodes[lower, LEAST_POWER, place] = stack.nodes[lower, POWER, place] = 0.0
    stack.bounds[top] = bound
    if below == low < cut:
        stack.bounds[lower] = -math.inf
    if above == high > cut:
        stack.bounds[upper] = -math.inf
    return top + 2


@helper
def _decide(net: ScaledNetwork, doll: Doll, stack: Stack, top: int, bound: float) -> int:
    """The next link is quiet, or on. Returns the new number of nodes."""
    link = stack.sizes[top, UNDECIDED]
    stack.sizes[top, UNDECIDED], stack.bounds[top] = link + 1, bound
    may_be_quiet = doll.quiet_worth[link] > 0 and _is_free(net, stack, top, link)
    stack.quiet[top, link], child = False, top + (may_be_quiet or not net.required[link])
    low = doll.fair if may_be_quiet else -math.inf
    if _switch_on(net, doll, stack, top, child, link, low, math.inf):
        child += 1
    stack.quiet[top, link] = may_be_quiet
    return child


@helper
def _wake(net: ScaledNetwork, doll: Doll, stack: Stack, top: int, link: int, bound: float) -> int:
    """A quiet link is off, or on with a low SINR. Returns the new number of nodes."""
    stack.quiet[top, link], stack.bounds[top] = False, bound
    child = top + (not net.required[link])
    return child + _switch_on(net, doll, stack, top, child, link, -math.inf, doll.fair)


@helper
def _is_free(net: ScaledNetwork, stack: Stack, top: int, link: int) -> bool:
    free = True
    for place in range(stack.sizes[top, COUNT]):
        free &= not net.clash[link, stack.links[top, place]]
    return free


@helper
def _switch_on(
    net: ScaledNetwork,
    doll: Doll,
    stack: Stack,
    top: int,
    child: int,
    link: int,
    low: float,
    high: float,
) -> bool:
    """Write the child in which `link` has a log SINR from `low` to `high`, if it can have one."""
    count, felt, most_felt = stack.sizes[top, COUNT], net.noise[link], net.noise[link]
    for place in range(count):
        power = math.exp(stack.nodes[top, LEAST_POWER, place])
        felt += net.effect[stack.links[top, place], link] * power
    for other in range(len(net.noise)):
        most_felt += net.effect[other, link]
    at_cap = max(doll.least_at_cap[link], -math.log(most_felt) - FORMULA_ROUNDING)
    low = max(low, min(doll.least[link], at_cap))
    high = min(high, FORMULA_ROUNDING - math.log(felt))
    if low > high or not _is_free(net, stack, top, link):
        return False
    _copy(stack, top, child, math.nan)
    node = stack.nodes[child]
    least = math.exp(max(low, doll.least[link])) * felt * (1 - FORMULA_ROUNDING)
    stack.links[child, count], stack.sizes[child, COUNT] = link, count + 1
    node[LOW, count], node[HIGH, count] = low, max(low, min(high, math.log(net.top)))
    node[LEAST_POWER, count] = min(0.0, math.log(max(net.lowest[link], least)))
    node[POWER, count], node[MULTIPLIER, count] = max(node[LEAST_POWER, count], -1.0), 0.0
    node[PENALTY, count] = FIRST_PENALTY
    return True
