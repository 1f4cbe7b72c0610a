"""The terms that power budgets add to the bound of `chord_bound.py`.

With y the log powers, a budget says that its *room*, -log(usage . e^y), is not negative. The room
is concave in y, as the log SINR of a receiver with a fixed signal would be. So each budget has a
place in a node's arrays, with the room as its LOG_SINR, the load as its FELT, and 0 as its LOW and
its CHORD. Its slope times its room joins the bound. This leaves no duality gap, since the node's
problem is concave.

Other links, whose load is at most the room, can then be charged that slope for what they use.
"""

import math

from cutsolver.power.chord_arrays import (
    DIRECTION,
    FELT,
    GRADIENT,
    LOG_SINR,
    MISS,
    MULTIPLIER,
    PENALTY,
    SHARE,
    SLOPE,
    ChordScratch,
)
from cutsolver.power.network import TINY, ScaledNetwork
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.constants import SUM_ROUNDING
from cutsolver.runtime.kernels.jit import step

_FIRST_PENALTY = 4.0
"""The curvature with which a load is pushed back into its budget. More finds the slope in fewer
updates, and makes Newton's steps shorter."""
_WIDEST_LOGARITHM = 700
"""Absolute. No room, and no range of a log power, is larger. Their rounding grows with them."""


@step
def begin(net: ScaledNetwork, node: Floats, rows: Floats) -> None:
    """Relax the penalties that a node has inherited."""
    for place in range(len(net.noise), node.shape[1]):
        rows[MISS, place] = math.inf
        node[PENALTY, place] = max(_FIRST_PENALTY, node[PENALTY, place] / 4)


@step
def evaluate(net: ScaledNetwork, links: Ints, count: int, node: Floats, rows: Floats) -> float:
    """Fill in each budget's load, room and slope. Returns their part of the merit."""
    merit = 0.0
    for budget in range(len(net.usage)):
        place = len(net.noise) + budget
        load = TINY
        for i in range(count):
            load += net.usage[budget, links[i]] * rows[SHARE, i]
        room = -math.log(load)
        slope = max(0.0, node[MULTIPLIER, place] - node[PENALTY, place] * room)
        rows[FELT, place] = load
        rows[LOG_SINR, place] = room
        rows[SLOPE, place] = slope
        merit -= slope**2 / (2 * node[PENALTY, place])
    return merit


@step
def lagrangian(
    net: ScaledNetwork, links: Ints, count: int, rows: Floats
) -> tuple[float, float, float]:
    """Add to the gradient, and return the budgets' part of the value, the doubt and the slack."""
    value = 0.0
    doubt = 0.0
    slack = 0.0
    for budget in range(len(net.usage)):
        place = len(net.noise) + budget
        slope = rows[SLOPE, place]
        room = rows[LOG_SINR, place]
        value += slope * room
        doubt += SUM_ROUNDING * count * slope * _WIDEST_LOGARITHM
        slack += slope * abs(room) + max(-room, 0.0)
        price = slope / rows[FELT, place]
        for i in range(count):
            rows[GRADIENT, i] -= price * net.usage[budget, links[i]] * rows[SHARE, i]
    return value, doubt, slack


@step
def add_to_hessian(
    net: ScaledNetwork, links: Ints, count: int, node: Floats, scratch: ChordScratch
) -> None:
    """With p the links' parts in a load, add slope * (diag(p) - p p') + penalty * p p'."""
    rows = scratch.rows
    part = rows[DIRECTION]
    for budget in range(len(net.usage)):
        place = len(net.noise) + budget
        slope = rows[SLOPE, place]
        if not slope:
            continue
        for i in range(count):
            part[i] = net.usage[budget, links[i]] * rows[SHARE, i] / rows[FELT, place]
            scratch.matrix[i, i] += slope * part[i]
            for j in range(i + 1):
                scratch.matrix[i, j] += (node[PENALTY, place] - slope) * part[i] * part[j]


@step
def overload(net: ScaledNetwork, rows: Floats) -> float:
    """By how much all log powers must fall from Newton's point, to keep every budget."""
    most = 0.0
    for place in range(len(net.noise), rows.shape[1]):
        most = max(most, -rows[LOG_SINR, place])
    return most


@step
def write_prices(net: ScaledNetwork, slopes: Floats, prices: Floats) -> None:
    """At [link]: the cost of its power at the cap, with its usage at the `slopes` by place."""
    size = len(net.noise)
    for link in range(size):
        prices[link] = net.price[link]
        for budget in range(len(net.usage)):
            prices[link] += slopes[size + budget] * net.usage[budget, link]
