"""The depth-first search over the links' states and ranges of SINR, within one Russian doll.

The links are decided in order. A link is first either on, with a fair SINR, or *quiet*: left out,
and credited with the rate at that SINR. Only where those credits keep a node open is a quiet link
made off, or on with a low SINR. Once all links are decided, ranges are split. A node is pruned if

    the bound on the links that are on, less their charges      (`chord_bound.py`)
    +  the bound on the undecided links                         (`chord_ranges.py`)
    +  the doll's credit for each of its links
    +  the quiet links' credits                                 <=  best * (1 + tolerance).

The network's charges hold the credit too, so that only the links that are off keep theirs.

A node's *excess* is how far the left side lies over the right. Under power budgets, the undecided
and the quiet links pay for their usage at the first bound's slopes, which *saves* some of theirs.

`chord_arrays.py` describes the arrays. The node in hand stays at the position `top` of the stack,
and its children overwrite it and the position after it. The later child is searched first.
"""

import math

from cutsolver.power import chord_budgets
from cutsolver.power.chord_arrays import (
    AT_LOW,
    CHORD,
    HIGH,
    LEAST_POWER,
    LEAST_SHARE,
    LOG_SINR,
    LOW,
    MULTIPLIER,
    PENALTY,
    POWER,
    PRICE,
    SHARE,
    SLOPE,
    ChordDoll,
    ChordScratch,
    ChordStack,
)
from cutsolver.power.chord_bound import FIRST_PENALTY, node_bound, rate
from cutsolver.power.chord_ranges import (
    most_earned,
    narrow,
    pair_limit,
    prunable_until,
    undecided_bound,
)
from cutsolver.power.network import FORMULA_ROUNDING, ScaledNetwork
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.kernels.jit import helper, kernel, step

_NO_LINK = -1
_WORTH_SPLITTING = 1.4
"""The chords' errors over a node's excess. Under this, a quiet link is decided before any split."""
_REPAIRABLE = 1 - 1e-3
"""Relative. Powers that give a link this share of its need are passed on, to be repaired."""
_NEGLIGIBLE_ERROR = 1e-3
"""Relative to what the proof may give away. A chord with a smaller error is not worth a split."""
GAIN_DIVISOR = 8
"""Powers count as better if they beat the best value by the tolerance over this.

A higher one gives a closer value to prune with, and ends more slices early.
"""
_LAST_EFFORT_DIVISOR = 8
"""A node gets a last effort if branches could remove less than its excess over this.

A higher one spends fewer steps of Newton's method, and more branches.
"""
_WIDTH_DIVISOR = 8
"""Where Newton's method stalls, a range of log SINR under the tolerance over this is not split.

A higher one leaves fewer nodes stuck, and splits them for longer.
"""
_CUT_DIVISOR = 4
_HIGHEST_CUT = 0.75
"""Of the stretch where the rate bends, a cut leaves at least a quarter below it. Of all from there
up, it leaves a quarter above. Cuts nearer to an end follow the SINR better, and split unevenly."""
_BEND_BELOW = 5
_BEND_ABOVE = 3
"""Absolute, in log SINR. A rate bends from so far under 0 to so far over it. Outside that it is
nearly linear, so a cut there would gain little."""
_FIRST_POWER = -1.0
"""The log power from which Newton's method starts for a link that has just come on."""


@kernel
def search(
    net: ScaledNetwork,
    doll: ChordDoll,
    stack: ChordStack,
    scratch: ChordScratch,
    found_shares: Floats,
    top: int,
    best: float,
    most_work: int,
    patience: int,
) -> tuple[int, float, float]:
    """Work off `top` open nodes, until `most_work` is spent or powers may beat `best`.

    Such powers go into `found_shares`, at [link]. It does `patience` work in any case, since many
    of them miss a threshold and come to nothing. Returns the nodes left, the value of those powers
    or else -inf, and the highest bound of a node that could be neither pruned nor split.
    """
    size = len(net.noise)
    rows = scratch.rows
    target = best * (1 + doll.tolerance)
    found_value = -math.inf
    stuck_bound = -math.inf
    scratch.work[0] = 0
    while top and scratch.work[0] < (most_work if found_value < 0 else patience):
        top -= 1
        node = stack.nodes[top]
        links = stack.links[top]
        count = stack.counts[top]
        undecided = stack.undecided[top]
        if not narrow(net, links, count, node, scratch):
            continue

        # The links that are on must earn over `cutoff`, or the node is pruned.
        charges = _charges(net, links, count)
        ahead = undecided_bound(net, links, count, node, scratch, doll, undecided, net.price)
        rest = ahead + doll.credit * (size - doll.first) - charges
        quiet_credits, loudest = _quiet_credits(doll, stack, top)
        cutoff = target - rest - quiet_credits
        scratch.work[0] += 100
        if stack.bounds[top] <= cutoff:
            continue
        bound = math.nan
        # The inherited multipliers only foretell the saving. That at the bound's slopes is proved.
        saving = _saving(net, doll, stack, top, scratch, node[MULTIPLIER], ahead + quiet_credits)
        # No bound can prune where the undecided links alone could reach the target.
        if cutoff + saving > 0 or undecided == size:
            bound = node_bound(net, links, count, node, scratch, cutoff + saving, False)
            saving = _saving(net, doll, stack, top, scratch, rows[SLOPE], ahead + quiet_credits)
        if bound <= cutoff + saving:
            continue
        if undecided < size:  # A range that is split sooner is split again under every decision.
            top = _decide(net, doll, stack, top, bound)
            continue

        excess = bound - cutoff - saving
        errors, largest_error, place = _chord_errors(net, links, count, node, rows)
        had_last_effort = stack.bounds[top] == math.inf
        if errors + quiet_credits - saving < excess / _LAST_EFFORT_DIVISOR and not had_last_effort:
            # No branch would remove the excess, but more steps of Newton's method may.
            last_bound = node_bound(net, links, count, node, scratch, cutoff, True)
            stack.bounds[top] = math.inf
            if min(bound, last_bound) > cutoff:
                top += 1  # The node is taken again.
            continue

        value, row = _best_point(net, links, count, node, rows, charges - doll.credit * count)
        if value > max(found_value, best * (1 + doll.tolerance / GAIN_DIVISOR)):
            found_value = value
            _write_shares(found_shares, links, count, rows[row])

        is_stuck = top + 3 > len(stack.bounds)  # The stack has no room for more children.
        if loudest == _NO_LINK and largest_error <= _NEGLIGIBLE_ERROR * doll.tolerance * best:
            # Newton's method has stalled, and only narrower ranges can help it.
            place, width = _widest_range(count, node, place)
            is_stuck = is_stuck or width < doll.tolerance / _WIDTH_DIVISOR
        if is_stuck:
            stuck_bound = max(stuck_bound, bound + rest + quiet_credits)
        elif loudest != _NO_LINK and errors < _WORTH_SPLITTING * excess:
            top = _wake(net, doll, stack, top, loudest, bound)
        else:
            top = _split(net, doll, stack, top, place, rows, bound, excess)
    return top, found_value, stuck_bound


@step
def _charges(net: ScaledNetwork, links: Ints, count: int) -> float:
    total = 0.0
    for place in range(count):
        total += net.charge[links[place]]
    return total


@step
def _quiet_credits(doll: ChordDoll, stack: ChordStack, top: int) -> tuple[float, int]:
    """The sum of the quiet links' credits, and the link with the largest, or _NO_LINK."""
    total = 0.0
    loudest = _NO_LINK
    for link in range(doll.first, stack.undecided[top]):
        if stack.quiet[top, link]:
            total += doll.quiet_credit[link]
            if loudest == _NO_LINK or doll.quiet_credit[link] > doll.quiet_credit[loudest]:
                loudest = link
    return total, loudest


@helper
def _saving(
    net: ScaledNetwork,
    doll: ChordDoll,
    stack: ChordStack,
    top: int,
    scratch: ChordScratch,
    slopes: Floats,
    unpriced: float,
) -> float:
    """By how much the `unpriced` bound on the undecided and quiet links falls at these slopes."""
    if not len(net.usage):
        return 0.0
    links = stack.links[top]
    count = stack.counts[top]
    undecided = stack.undecided[top]
    prices = scratch.rows[PRICE]
    chord_budgets.write_prices(net, slopes, prices)
    node = stack.nodes[top]
    priced = undecided_bound(net, links, count, node, scratch, doll, undecided, prices)
    for link in range(doll.first, undecided):
        if stack.quiet[top, link]:
            scratch.work[0] += 20 + 2 * count
            earned = most_earned(net, links, count, scratch.rows, link, prices[link], math.inf)
            priced += min(doll.quiet_credit[link], earned)
    return unpriced - priced


@step
def _chord_errors(
    net: ScaledNetwork, links: Ints, count: int, node: Floats, rows: Floats
) -> tuple[float, float, int]:
    """How far the chords lie over the rates at Newton's point: the sum, the most, and its place."""
    total = 0.0
    largest = 0.0
    worst_place = 0
    for place in range(count):
        log_sinr = min(max(rows[LOG_SINR, place], node[LOW, place]), node[HIGH, place])
        chord = rows[AT_LOW, place] + rows[CHORD, place] * (log_sinr - node[LOW, place])
        error = chord - rate(net, links[place], log_sinr)
        total += error
        if error > largest:
            largest = error
            worst_place = place
    return total, largest, worst_place


@step
def _best_point(
    net: ScaledNetwork, links: Ints, count: int, node: Floats, rows: Floats, charges: float
) -> tuple[float, int]:
    """The value of the better of two points, and the row of the scratch space that has its shares.

    They are Newton's point, and the least powers, which reach the lower ends of the ranges.
    """
    at_newton = -charges
    at_least = -charges
    overload = chord_budgets.overload(net, rows)
    for place in range(count):
        link = links[place]
        at_newton += rate(net, link, rows[LOG_SINR, place] - overload)
        at_newton -= net.price[link] * rows[SHARE, place]
        if math.exp(rows[LOG_SINR, place]) < net.need[link] * _REPAIRABLE:
            at_newton = -math.inf
        rows[LEAST_SHARE, place] = math.exp(node[LEAST_POWER, place])
        at_least += rows[AT_LOW, place]
        at_least -= net.price[link] * rows[LEAST_SHARE, place]
    if at_newton > at_least:
        return at_newton, SHARE
    return at_least, LEAST_SHARE


@step
def _write_shares(by_link: Floats, links: Ints, count: int, by_place: Floats) -> None:
    for link in range(len(by_link)):
        by_link[link] = 0.0
    for place in range(count):
        by_link[links[place]] = by_place[place]


@step
def _widest_range(count: int, node: Floats, fallback: int) -> tuple[int, float]:
    """The place and the width of the widest range. If all are points, the place is `fallback`."""
    widest_place = fallback
    widest = 0.0
    for place in range(count):
        width = node[HIGH, place] - node[LOW, place]
        if width > widest:
            widest_place = place
            widest = width
    return widest_place, widest


@helper
def _copy(stack: ChordStack, source: int, target: int, bound: float) -> None:
    """Copy a node to another position, and give the copy this bound."""
    for place in range(stack.counts[source]):
        stack.links[target, place] = stack.links[source, place]
        for row in range(stack.nodes.shape[1]):
            stack.nodes[target, row, place] = stack.nodes[source, row, place]
    size = stack.quiet.shape[1]
    for place in range(size, stack.nodes.shape[2]):  # Those of the budgets.
        stack.nodes[target, MULTIPLIER, place] = stack.nodes[source, MULTIPLIER, place]
        stack.nodes[target, PENALTY, place] = stack.nodes[source, PENALTY, place]
    for link in range(size):
        stack.quiet[target, link] = stack.quiet[source, link]
    stack.counts[target] = stack.counts[source]
    stack.undecided[target] = stack.undecided[source]
    stack.bounds[target] = bound


@helper
def _split(
    net: ScaledNetwork,
    doll: ChordDoll,
    stack: ChordStack,
    top: int,
    place: int,
    rows: Floats,
    bound: float,
    excess: float,
) -> int:
    """Branch by cutting one range in two. Returns the new number of nodes.

    What can be pruned on either side of the cut is left out. The part that holds the link's present
    SINR is searched first.
    """
    node = stack.nodes[top]
    link = stack.links[top, place]
    log_sinr = rows[LOG_SINR, place]
    low = node[LOW, place]
    high = node[HIGH, place]
    # Under doll.least a link must be at its cap, so a range is first cut there.
    cuts_at_least = low < doll.least[link] < high
    cut = doll.least[link] if cuts_at_least else _cut_near(log_sinr, low, high)
    below = prunable_until(net, link, place, node, rows, excess, cut, low)
    above = prunable_until(net, link, place, node, rows, excess, cut, high)

    _copy(stack, top, top + 1, bound)
    stack.bounds[top] = bound
    upper_child = top + 1 if log_sinr >= cut else top
    lower_child = top if log_sinr >= cut else top + 1
    stack.nodes[upper_child, LOW, place] = above
    stack.nodes[lower_child, HIGH, place] = below
    if cuts_at_least:
        stack.nodes[lower_child, LEAST_POWER, place] = 0.0
        stack.nodes[lower_child, POWER, place] = 0.0
    if below == low < cut:
        stack.bounds[lower_child] = -math.inf
    if above == high > cut:
        stack.bounds[upper_child] = -math.inf
    return top + 2


@step
def _cut_near(log_sinr: float, low: float, high: float) -> float:
    """The nearest point to `log_sinr` that is where the rate bends, and not near a range's end."""
    start = max(low, min(high, 0.0) - _BEND_BELOW)
    reach = min(high, max(low, 0.0) + _BEND_ABOVE) - start
    lowest_cut = start + reach / _CUT_DIVISOR
    highest_cut = start + min(reach, _HIGHEST_CUT * (high - start))
    return min(max(log_sinr, lowest_cut), highest_cut)


@helper
def _decide(net: ScaledNetwork, doll: ChordDoll, stack: ChordStack, top: int, bound: float) -> int:
    """Branch on the next link: it is quiet, or on. Returns the new number of nodes.

    A link that would earn nothing while quiet is off instead, or on with any SINR.
    """
    link = stack.undecided[top]
    stack.undecided[top] = link + 1
    stack.bounds[top] = bound
    may_be_quiet = doll.quiet_credit[link] > 0 and _is_free(net, stack, top, link)
    # The node itself stays as the child without the link, if there is such a child.
    child = top + 1 if may_be_quiet or not net.required[link] else top
    low = doll.fair if may_be_quiet else -math.inf
    stack.quiet[top, link] = False  # For the copy.
    switched_on = _switch_on(net, doll, stack, top, child, link, low, math.inf)
    stack.quiet[top, link] = may_be_quiet
    return child + 1 if switched_on else child


@helper
def _wake(
    net: ScaledNetwork, doll: ChordDoll, stack: ChordStack, top: int, link: int, bound: float
) -> int:
    """Branch on a quiet link: it is off, or on with a low SINR. Returns the new number of nodes."""
    stack.quiet[top, link] = False
    stack.bounds[top] = bound
    child = top if net.required[link] else top + 1
    switched_on = _switch_on(net, doll, stack, top, child, link, -math.inf, doll.fair)
    return child + 1 if switched_on else child


@helper
def _is_free(net: ScaledNetwork, stack: ChordStack, top: int, link: int) -> bool:
    """Whether a link shares no end with those that are on."""
    is_free = True
    for place in range(stack.counts[top]):
        is_free &= not net.clash[link, stack.links[top, place]]
    return is_free


@step
def _is_ruled_out_by(doll: ChordDoll, stack: ChordStack, top: int, link: int) -> bool:
    """Whether a further link's pair limit leaves nothing of the range of one that is on."""
    is_ruled_out = False
    for place in range(stack.counts[top]):
        limit = doll.pair_limit[stack.links[top, place], link]
        is_ruled_out |= stack.nodes[top, LOW, place] >= limit
    return is_ruled_out


@helper
def _switch_on(
    net: ScaledNetwork,
    doll: ChordDoll,
    stack: ChordStack,
    top: int,
    child: int,
    link: int,
    low: float,
    high: float,
) -> bool:
    """Write the child in which `link` has a log SINR from `low` to `high`, if it can have one."""
    count = stack.counts[top]
    least_felt = net.noise[link]
    for place in range(count):
        share = math.exp(stack.nodes[top, LEAST_POWER, place])
        least_felt += net.effect[stack.links[top, place], link] * share
    most_felt = net.noise[link]
    for other in range(len(net.noise)):
        most_felt += net.effect[other, link]

    # At its cap, the link's SINR lies between 1 / most_felt and 1 / least_felt.
    least_at_cap = max(doll.least_at_cap[link], -math.log(most_felt) - FORMULA_ROUNDING)
    low = max(low, min(doll.least[link], least_at_cap))
    high = min(high, FORMULA_ROUNDING - math.log(least_felt))
    limit = pair_limit(doll, stack.links[top], count, stack.nodes[top], link)
    if low > high or low >= limit or not _is_free(net, stack, top, link):
        return False
    limits_others = low >= doll.start[link]
    if limits_others and _is_ruled_out_by(doll, stack, top, link):
        return False

    _copy(stack, top, child, math.nan)
    stack.links[child, count] = link
    stack.counts[child] = count + 1
    node = stack.nodes[child]
    if limits_others:
        for place in range(count):
            limit_there = doll.pair_limit[stack.links[child, place], link]
            node[HIGH, place] = min(node[HIGH, place], limit_there)
    node[LOW, count] = low
    node[HIGH, count] = max(low, min(high, limit, math.log(net.top)))
    least_share = math.exp(max(low, doll.least[link])) * least_felt * (1 - FORMULA_ROUNDING)
    node[LEAST_POWER, count] = min(0.0, math.log(max(net.lowest[link], least_share)))
    node[POWER, count] = max(node[LEAST_POWER, count], _FIRST_POWER)
    node[MULTIPLIER, count] = 0.0
    node[PENALTY, count] = FIRST_PENALTY
    return True
