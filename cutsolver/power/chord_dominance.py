"""The SINRs that an optimum can have, if each active link pays a *due*: a credit and its charge.

Take a link with the SINR g and the weight w, and let c = g / (1 + g). By its log power, its rate
has the slope w c. Under its cap, that is at most the marginal harm that it does, or it would send
more. Switching it off wins the others at least that harm. With f(c) = -log(1 - c) - c, it thus
stays on only if it has a *surplus*:

    w f(c) - due  >=  0.

That asks for an SINR of about the root of the due. At its cap, the link's slope may exceed the harm
by the *worth* of the cap, which is added to the surplus.

A victim wins more than the marginal harm. If the link causes the part p of all that the victim
feels, and w' and c' are the victim's, then

    the link's surplus  >=  w' c' (2 - c') f(p).

So a small surplus limits p. But for two links, the product of their parts in each other is that of
their SINRs and their effects on each other, whatever the powers. Strongly coupled links are thus
never both on, and others limit each other's SINRs.

All this needs a smooth network without budgets.
"""

import math

import numpy as np

from cutsolver.power.network import FORMULA_ROUNDING, TINY, ScaledNetwork
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.kernels.jit import kernel, step

_ROUNDING = 1e-9
"""Relative. An SINR or a surplus is moved by this, to the side on which its limit still holds."""
_RANGES = 48
"""Into so many a link's SINRs are cut. More give closer limits, and take longer."""
_FINELY_CUT = (0.02, 15.0)
"""The SINRs between the first range and the last, which has no end. More widens each range."""
_ROOT_STEPS = 6
"""Towards the SINR that pays for a cost. More come closer, and delay every doll."""
_CELL_WORK = 10
"""For one range of each of two links."""


def paying_sinrs(net: ScaledNetwork, cost: Floats) -> tuple[Floats, Floats]:
    """At [link]: its least SINR under its cap, and at it. `cost` is its due over its weight."""
    under_cap = _paying_sinr(cost)
    worth = _worth_of_caps(net, under_cap[:, None])[:, 0]
    cost_at_cap = np.maximum(cost - worth / np.maximum(net.weight, TINY), 0)
    return under_cap, _paying_sinr(cost_at_cap)


def pair_limits(net: ScaledNetwork, due: Floats, start: Floats) -> tuple[Floats, int]:
    """At [link, other]: an SINR that the link stays under, if the other has at least its `start`.

    No limit is under the link's own `start`. Also returns the work.
    """
    lowest, highest = _FINELY_CUT
    edges = np.geomspace(np.maximum(start, lowest), start + highest, _RANGES, axis=1).copy()
    edges[:, 0] = start
    slope = edges / (1 + edges)
    weight = net.weight[:, None]
    earned = weight * (np.log1p(edges) * (1 + _ROUNDING) - slope) + _worth_of_caps(net, edges)
    surplus = np.full(edges.shape, np.inf)
    surplus[:, :-1] = (earned - due[:, None])[:, 1:]  # It is highest at a range's upper end.
    surplus[net.required] = np.inf
    sensitivity = np.maximum(weight * slope * (2 - slope), TINY)
    limits = np.empty((net.size, net.size))
    cells = _fill_limits(net.effect * net.effect.T, edges, surplus, sensitivity, limits)
    return limits, _CELL_WORK * cells


@kernel
def _fill_limits(
    coupling: Floats, edges: Floats, surplus: Floats, sensitivity: Floats, limits: Floats
) -> int:
    """Fill in each pair's limit, from the link's highest range down. Returns the cells visited.

    `coupling` is at [link, other]. The next three are at [link, range]: the range's lower end, the
    most surplus in it, and the least w c (2 - c).
    """
    count, ranges = edges.shape
    cells = 0
    for link in range(count):
        for other in range(count):
            limits[link, other] = edges[link, 0]
            for ours in range(ranges - 1, -1, -1):
                highest = 0.0
                for theirs in range(ranges):
                    product = max(coupling[link, other] * edges[other, theirs], TINY)
                    if product * max(highest, edges[link, ours]) > 1 + _ROUNDING:
                        break  # No part is over 1.
                    cells += 1
                    our_part = _largest_part(surplus[link, ours], sensitivity[other, theirs])
                    their_part = _largest_part(surplus[other, theirs], sensitivity[link, ours])
                    highest = max(highest, our_part * their_part / product * (1 + _ROUNDING))
                if highest >= edges[link, ours]:
                    if ours < ranges - 1:
                        highest = min(highest, edges[link, ours + 1])
                    limits[link, other] = highest * (1 + _ROUNDING)
                    break
    return cells


@step
def _largest_part(surplus: float, sensitivity: float) -> float:
    """A limit on p, if sensitivity * f(p) <= surplus. It uses f(p) >= p^2 / (2 - 4 p / 3)."""
    if surplus >= 1.5 * sensitivity:
        return 1.0
    ratio = max(surplus, 0.0) / sensitivity
    return math.sqrt(4 / 9 * ratio**2 + 2 * ratio) - 2 / 3 * ratio


def _worth_of_caps(net: ScaledNetwork, sinr: Floats) -> Floats:
    """At [link, k]: the most that its cap is worth, while its SINR is at most sinr[link, k].

    No other power gains by falling, so the worth is at most the slope of scaling all powers up.
    That only overcomes the noise, which is a small part of what is felt beside a link at its cap.
    """
    if net.lowest.any():  # A power at its lowest might gain by falling.
        return np.full(sinr.shape, np.inf)
    felt = net.noise + net.effect
    slopes = np.where(net.clash, 0, net.weight * net.noise / felt / (1 + felt))
    np.fill_diagonal(slopes, 0)
    own_slope = net.weight[:, None] * sinr / np.maximum(sinr, 1 / net.noise[:, None])
    return np.asarray((slopes.sum(axis=1)[:, None] + own_slope) * (1 + FORMULA_ROUNDING))


def _paying_sinr(cost: Floats) -> Floats:
    """A close lower limit on the SINR g at which log(1 + g) - g / (1 + g) is the cost."""
    sinr = np.sqrt(2 * np.minimum(cost, 1))  # That function is at most g^2 / 2.
    for _ in range(_ROOT_STEPS):  # From below, these steps rise towards it.
        sinr = np.maximum(sinr, np.expm1(cost + sinr / (1 + sinr)) * (1 - _ROUNDING))
    return sinr
