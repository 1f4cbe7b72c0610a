"""What narrows a node's ranges: the least powers that they ask for, and the node's own slopes."""

import math

from cutsolver.power.chord_bound import (
    AT_HIGH,
    AT_LOW,
    DIRECTION,
    HIGH,
    LEAST_POWER,
    LOW,
    POWER,
    SHARE,
    SLOPE,
    Scratch,
    rate,
)
from cutsolver.power.network import ScaledNetwork
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.kernels.formulas import shannon
from cutsolver.runtime.kernels.jit import helper

_SAFE = 1 - 1e-13
"""Relative. Each SINR is asked for this share, which covers the rounding of the elimination."""
_ROOM_ROUNDING = 1e-15
"""Absolute, as a share of a cap: the rounding of the room between a least power and its cap."""
_LEAST_SHARE = 1e-290
"""Absolute. A lower least power may have lost digits to underflow, so no limit rests on it."""
_SECANT_ROUNDING = 1e-9
"""Relative to 1 plus the size of a range's terms: a cut of the range stays this far from the edge
of what is useless."""


@helper
def narrow(net: ScaledNetwork, links: Ints, count: int, node: Floats, scratch: Scratch) -> bool:
    """Raise the least powers and lower the highest SINRs. Says whether any powers are left.

    With G the interference times those SINRs, the inverse of I - G has no negative entry if and
    only if the SINRs can be met. Its columns say how all powers must answer a rise in one.
    """
    inverse, wanted, least = scratch.hessian, scratch.rows[SHARE], scratch.rows[DIRECTION]
    scratch.work[0] += 50 + count * (40 + count * count // 2)
    for i in range(count):
        wanted[i] = math.exp(node[LOW, i]) * _SAFE
        for j in range(count):
            inverse[i, j] = (i == j) - wanted[i] * net.effect[links[j], links[i]]
    for k in range(count):  # Gauss and Jordan's method, in place.
        pivot = inverse[k, k]
        if pivot <= 0:
            return False
        inverse[k, k] = 1.0
        for j in range(count):
            inverse[k, j] /= pivot
        for i in range(count):
            if i != k:
                factor, inverse[i, k] = inverse[i, k], 0.0
                for j in range(count):
                    inverse[i, j] -= factor * inverse[k, j]
    for i in range(count):
        least[i] = 0.0
        for j in range(count):
            least[i] += inverse[i, j] * wanted[j] * net.noise[links[j]]
        if least[i] > 1:
            return False
    for i in range(count):
        # The link takes `more` power than its least SINR asks, until some link is at its cap.
        more, echo = math.inf, 0.0
        for j in range(count):
            more = min(more, (1 - least[j] + _ROOM_ROUNDING) / inverse[j, i])
            echo += wanted[i] * net.effect[links[j], links[i]] * inverse[j, i]
        if least[i] > _LEAST_SHARE:
            highest = math.log(wanted[i] * (1 + more / (least[i] + more * echo)) / _SAFE**2)
            node[HIGH, i] = max(node[LOW, i], min(node[HIGH, i], highest))
            node[LEAST_POWER, i] = max(node[LEAST_POWER, i], math.log(least[i] * _SAFE))
            node[POWER, i] = max(node[POWER, i], node[LEAST_POWER, i])
    return True


@helper
def undecided_bound(
    net: ScaledNetwork,
    links: Ints,
    count: int,
    node: Floats,
    scratch: Scratch,
    rank: Floats,
    first: int,
) -> float:
    """On the links from `first` on: a few at their best beside those that are on, and a rank.

    A link's power forces those that are on to answer with theirs, to keep their least SINRs. That
    limits its SINR. Its price is reckoned without their answer, which is softer at a lower power.
    """
    wanted, least = scratch.rows[SHARE], scratch.rows[DIRECTION]
    for i in range(count):
        wanted[i], least[i] = math.exp(node[LOW, i]), math.exp(node[LEAST_POWER, i])
    bound, total = rank[first], 0.0
    for link in range(first, len(net.noise)):
        felt, least_felt, free = net.noise[link], net.noise[link], True
        for i in range(count):
            answer = max(least[i], wanted[i] * net.effect[link, links[i]])
            felt += net.effect[links[i], link] * answer
            least_felt += net.effect[links[i], link] * least[i]
            free &= not net.clash[link, links[i]]
        scratch.work[0] += 20 + 2 * count
        if free and net.need[link] * felt * _SAFE <= 1:
            weight, price, sinr = net.weight[link], net.price[link], min(net.top, 1 / felt)
            sinr = max(0.0, min(sinr, weight / price / least_felt - 1)) if price else sinr
            earned = weight * shannon(sinr, net.top) / _SAFE - price * sinr * least_felt
            total += max(0.0, earned - net.charge[link])
        if total >= bound:
            break
        bound = min(bound, total + rank[link + 1])
    return bound


@helper
def incumbent_cutoff(
    net: ScaledNetwork,
    link: int,
    place: int,
    node: Floats,
    rows: Floats,
    excess: float,
    start: float,
    end: float,
) -> float:
    """From the log SINR `start` towards `end`, how far the node's bound falls by its `excess`.

    The bound takes the better end of each range. What it loses at any other log SINR is concave, so
    a secant underestimates it.
    """
    slope, low, high = rows[SLOPE, place], node[LOW, place], node[HIGH, place]
    floor = max(rows[AT_LOW, place] - slope * low, rows[AT_HIGH, place] - slope * high) - excess
    floor -= _SECANT_ROUNDING * (1 + slope * (abs(low) + abs(high)))
    at_end = floor - rate(net, link, end) + slope * end
    for _ in range(3):
        spare = floor - rate(net, link, start) + slope * start
        if spare <= 0:
            break
        if at_end >= 0:
            return end
        start += (end - start) * spare / (spare - at_end)
    return start
