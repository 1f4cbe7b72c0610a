"""What follows from a node's ranges: least powers, highest SINRs, and a bound on the other links.

`chord_arrays.py` describes the arrays. Here i, j and k are places.
"""

import math

from cutsolver.power.chord_arrays import (
    AT_HIGH,
    AT_LOW,
    HIGH,
    LEAST_POWER,
    LEAST_SHARE,
    LEAST_SINR,
    LOW,
    POWER,
    SLOPE,
    ChordDoll,
    ChordScratch,
)
from cutsolver.power.chord_bound import rate
from cutsolver.power.network import ScaledNetwork
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.kernels.formulas import shannon
from cutsolver.runtime.kernels.jit import helper, step

_SAFE = 1 - 1e-13
"""Relative. Each SINR is asked for this share, which covers the rounding of the elimination."""
_ROOM_ROUNDING = 1e-15
"""Absolute, as a share of a cap: the rounding of the room between a least power and its cap."""
_TRUSTED_SHARE = 1e-290
"""Absolute. A lower least power may have lost digits to underflow, so no limit rests on it."""
_SECANT_ROUNDING = 1e-9
"""Relative to 1 plus the size of a range's terms: a cut of the range stays this far from the edge
of what can be pruned."""
_SECANT_STEPS = 3
"""More of them trim a range a little further, at a logarithm each."""


@helper
def narrow(
    net: ScaledNetwork, links: Ints, count: int, node: Floats, scratch: ChordScratch
) -> bool:
    """Raise the least powers and lower the highest SINRs. Says whether any powers are left.

    With g the least SINRs and G[i, j] = g[i] * effect[j, i], the powers must keep

        x  >=  G x + g * noise.

    That is possible only if M = (I - G)^-1 has no negative entry, and then x >= M (g * noise).
    If link i takes `more` than its row asks, all powers must rise by `more` times column i of M.
    So the caps and the budgets limit `more`, and with it the link's SINR.
    """
    inverse = scratch.matrix
    least_sinr = scratch.rows[LEAST_SINR]
    least = scratch.rows[LEAST_SHARE]
    scratch.work[0] += 50 + count * (40 + count * count // 2)
    for i in range(count):
        least_sinr[i] = math.exp(node[LOW, i]) * _SAFE
        for j in range(count):
            identity = 1.0 if i == j else 0.0
            inverse[i, j] = identity - least_sinr[i] * net.effect[links[j], links[i]]
    if not _invert(inverse, count):
        return False
    for i in range(count):
        least[i] = 0.0
        for j in range(count):
            least[i] += inverse[i, j] * least_sinr[j] * net.noise[links[j]]
        if least[i] > 1:
            return False
    if not _leaves_room(net, links, count, node, least):
        return False
    for i in range(count):
        more = _most_within_budgets(net, links, count, scratch, i)
        echo = 0.0  # How much of `more` comes back to the link's own row as interference.
        for j in range(count):
            more = min(more, (1 - least[j] + _ROOM_ROUNDING) / inverse[j, i])
            echo += least_sinr[i] * net.effect[links[j], links[i]] * inverse[j, i]
        if least[i] > _TRUSTED_SHARE:
            highest = math.log(least_sinr[i] * (1 + more / (least[i] + more * echo)) / _SAFE**2)
            node[HIGH, i] = max(node[LOW, i], min(node[HIGH, i], highest))
            node[LEAST_POWER, i] = max(node[LEAST_POWER, i], math.log(least[i] * _SAFE))
            node[POWER, i] = max(node[POWER, i], node[LEAST_POWER, i])
    return True


@step
def _leaves_room(net: ScaledNetwork, links: Ints, count: int, node: Floats, least: Floats) -> bool:
    """Whether the least powers keep the budgets. The loads of `least` go to the budgets' places."""
    for budget in range(len(net.usage)):
        load = 0.0
        with_lower_limits = 0.0
        for i in range(count):
            usage = net.usage[budget, links[i]]
            load += usage * least[i]
            with_lower_limits += usage * max(least[i], math.exp(node[LEAST_POWER, i]) * _SAFE)
        if with_lower_limits > 1:
            return False
        least[len(net.noise) + budget] = load
    return True


@step
def _most_within_budgets(
    net: ScaledNetwork, links: Ints, count: int, scratch: ChordScratch, i: int
) -> float:
    """The most that the budgets allow of `more`, for the link at place i."""
    most = math.inf
    for budget in range(len(net.usage)):
        room = 1 - scratch.rows[LEAST_SHARE, len(net.noise) + budget] + _ROOM_ROUNDING
        rise = 0.0
        for j in range(count):
            rise += net.usage[budget, links[j]] * scratch.matrix[j, i]
        most = min(most, room / rise)
    return most


@step
def _invert(matrix: Floats, count: int) -> bool:
    """Invert I - G in place, by Gauss and Jordan's method, and say whether that succeeded.

    The inverse has no negative entry if and only if every pivot is positive.
    """
    for k in range(count):
        pivot = matrix[k, k]
        if pivot <= 0:
            return False
        matrix[k, k] = 1.0
        for j in range(count):
            matrix[k, j] /= pivot
        for i in range(count):
            if i != k:
                factor = matrix[i, k]
                matrix[i, k] = 0.0
                for j in range(count):
                    matrix[i, j] -= factor * matrix[k, j]
    return True


@helper
def undecided_bound(
    net: ScaledNetwork,
    links: Ints,
    count: int,
    node: Floats,
    scratch: ChordScratch,
    doll: ChordDoll,
    undecided: int,
    prices: Floats,
) -> float:
    """A bound on what the links from `undecided` on earn beside those that are on.

    It is the least over k of:  rank[k]  +  the most that each undecided link before k earns.
    `prices` has, at [link], the cost of its power at the cap.
    """
    for i in range(count):
        scratch.rows[LEAST_SINR, i] = math.exp(node[LOW, i])
        scratch.rows[LEAST_SHARE, i] = math.exp(node[LEAST_POWER, i])
    bound = doll.rank[undecided]
    total = 0.0
    for link in range(undecided, len(net.noise)):
        scratch.work[0] += 20 + 2 * count
        limit = pair_limit(doll, links, count, node, link)
        if limit > doll.least_at_cap[link]:
            total += most_earned(net, links, count, scratch.rows, link, prices[link], limit)
        if total >= bound:
            break
        bound = min(bound, total + doll.rank[link + 1])
    return bound


@step
def pair_limit(doll: ChordDoll, links: Ints, count: int, node: Floats, link: int) -> float:
    """The least of the limits that the links that are on set on a further link's log SINR."""
    limit = math.inf
    for i in range(count):
        if node[LOW, i] >= doll.start[links[i]]:
            limit = min(limit, doll.pair_limit[link, links[i]])
    return limit


@step
def most_earned(
    net: ScaledNetwork, links: Ints, count: int, rows: Floats, link: int, price: float, limit: float
) -> float:
    """The most that one further link earns beside those that are on, after `undecided_bound`.

    Its power forces them to answer with theirs, to keep their least SINRs. That limits its SINR,
    as does `limit` its logarithm. Its price is reckoned without their answer, which is softer at a
    lower power.
    """
    felt_at_cap = net.noise[link]
    least_felt = net.noise[link]
    clashes = False
    for i in range(count):
        answer = max(rows[LEAST_SHARE, i], rows[LEAST_SINR, i] * net.effect[link, links[i]])
        felt_at_cap += net.effect[links[i], link] * answer
        least_felt += net.effect[links[i], link] * rows[LEAST_SHARE, i]
        clashes |= net.clash[link, links[i]]
    can_meet_need = net.need[link] * felt_at_cap * _SAFE <= 1
    if clashes or not can_meet_need:
        return 0.0
    weight = net.weight[link]
    sinr = min(net.top, 1 / felt_at_cap, math.exp(limit))
    if price:
        sinr = max(0.0, min(sinr, weight / price / least_felt - 1))
    earned = weight * shannon(sinr, net.top) / _SAFE - price * sinr * least_felt
    return max(0.0, earned - net.charge[link])


@helper
def prunable_until(
    net: ScaledNetwork,
    link: int,
    place: int,
    node: Floats,
    rows: Floats,
    excess: float,
    start: float,
    end: float,
) -> float:
    """How far from the log SINR `start` towards `end` a link's range can be pruned.

    The node's bound holds the term max(rate(s) - c s), taken at the better end of the range. At any
    other s the bound is lower by the difference, and s can be pruned if that covers the bound's
    `excess` over the cutoff. The difference is concave in s, so a secant never goes too far.
    """
    slope = rows[SLOPE, place]
    low = node[LOW, place]
    high = node[HIGH, place]
    term = max(rows[AT_LOW, place] - slope * low, rows[AT_HIGH, place] - slope * high)
    pruning_term = term - excess - _SECANT_ROUNDING * (1 + slope * (abs(low) + abs(high)))
    spare_at_end = pruning_term - rate(net, link, end) + slope * end
    for _ in range(_SECANT_STEPS):
        spare = pruning_term - rate(net, link, start) + slope * start
        if spare <= 0:
            break
        if spare_at_end >= 0:
            return end
        start += (end - start) * spare / (spare - spare_at_end)
    return start
