"""The bound at one node of the search over ranges of SINR.

With y the log powers, each log SINR s is concave in y, and each rate is convex in s. For any
slopes c >= 0, the sum-rate over the ranges is at most

    max over y of  sum of (c s(y) - price e^y)   +   sum of  max over the range of (rate(s) - c s)

The second maximum lies at an end of the range. The first is concave, so its tangent plane at any y
bounds it. Newton's method on an augmented Lagrangian only makes y and c good: the bound holds
wherever it stops.
"""

import math
from typing import NamedTuple

from cutsolver.power.network import FORMULA_ROUNDING, ScaledNetwork
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.constants import SUM_ROUNDING
from cutsolver.runtime.kernels.formulas import shannon
from cutsolver.runtime.kernels.jit import helper, step

LOW, HIGH, LEAST_POWER, POWER, MULTIPLIER, PENALTY = range(6)
"""The rows of a node, with a column for each link that is on. The first four are logarithms."""
SHARE, SINR, SLOPE, CHORD, GRADIENT, DIRECTION, OLD_POWER, FELT, AT_LOW, AT_HIGH, MISS = range(11)
COST = 11
"""The rows of the scratch space."""
FIRST_PENALTY, _MOST_PENALTY = 1.5, 1e9
"""The curvature with which a log SINR is pushed back into its range. It grows where that is slow,
as at a threshold that leaves the others little room."""
_LONGEST_STEP = 4.0
_STEPS, _LAST_STEPS = 12, 300
"""Of Newton's method: at a node, and at one whose ranges are not worth splitting."""

# The tolerances below only steer Newton's method. No bound rests on them.
_LEAST_WIDTH = 1e-9
"""Absolute, in log SINR. A narrower range counts as this wide, so that its chord has a slope."""
_CONVERGED = 1e-7
"""Relative to the bound. A last effort ends when better powers and slopes could change it less."""
_SLIGHT_MISS = 0.01
"""Relative to the slack. A log SINR that misses its range by far less gets no higher penalty."""
_MERIT_ROUNDING = 1e-13
"""Relative. A step that loses less of the augmented Lagrangian counts as losing nothing."""
_SLIGHT_COUPLING = 1e-7
"""Absolute. A victim's terms with a smaller factor are left out of the Hessian."""
_AT_LIMIT = 1e-9
"""Absolute, in log power. A power this near a limit, and pushed against it, is held there."""
_HELD_CURVATURE, _LEAST_CURVATURE, _LEAST_PIVOT = 1e30, 1e-6, 1e-9
"""Absolute, on the Hessian's diagonal: added for a power that is held, added for any other, and
the least that Cholesky's method takes the root of."""


class Scratch(NamedTuple):
    rows: Floats
    effect: Floats
    """At [victim, cause], among the links that are on."""
    hessian: Floats
    work: Ints


@helper
def node_bound(
    net: ScaledNetwork,
    links: Ints,
    count: int,
    node: Floats,
    scratch: Scratch,
    enough: float,
    last: bool,
) -> float:
    """Stops once the bound is under `enough`, or will clearly stay over it. Leaves its slopes.

    A `last` effort is longer. Where SINRs have limits it goes on until it has converged, since its
    powers may be a better solution that the ascent cannot reach.
    """
    rows, bound, steps = scratch.rows, math.inf, _LAST_STEPS if last else _STEPS
    for i in range(count):
        for j in range(count):
            scratch.effect[i, j] = net.effect[links[j], links[i]]
        rows[AT_LOW, i] = rate(net, links[i], node[LOW, i])
        rows[AT_HIGH, i] = rate(net, links[i], node[HIGH, i])
        width = max(node[HIGH, i] - node[LOW, i], _LEAST_WIDTH)
        rows[MISS, i], node[PENALTY, i] = math.inf, max(FIRST_PENALTY, node[PENALTY, i] / 4)
        rows[CHORD, i] = (rows[AT_HIGH, i] - rows[AT_LOW, i]) / width
    tops, limited = 0.0, net.top < math.inf
    for i in range(count):
        tops, limited = tops + rows[AT_HIGH, i], limited or net.need[links[i]] > 0
    if tops * (1 + FORMULA_ROUNDING) <= enough:
        return enough
    last &= limited
    merit = _evaluate(net, links, count, node, scratch)
    for turn in range(steps):
        value, doubt, slack = _lagrangian(count, node, scratch)
        bound, excess = value + doubt, value - enough
        settled = slack + doubt < _CONVERGED * value if last else excess > 2 * slack + doubt / 8
        if bound <= enough or turn == steps - 1 or settled:
            break
        if doubt < slack + max(excess, 0.0) * (not last):
            for i in range(count):
                node[MULTIPLIER, i] = rows[SLOPE, i] - rows[CHORD, i]
                miss, before = node[LOW, i] - rows[SINR, i], rows[MISS, i]
                slow = miss > max(abs(before), _SLIGHT_MISS * slack) / 4
                if limited and slow and doubt < slack / 4:
                    node[PENALTY, i] = min(_MOST_PENALTY, 4 * node[PENALTY, i])
                rows[MISS, i] = miss
            merit = _evaluate(net, links, count, node, scratch)
            _lagrangian(count, node, scratch)
        length = _newton_direction(count, node, scratch)
        for _ in range(12):
            for i in range(count):
                moved = rows[OLD_POWER, i] + length * rows[DIRECTION, i]
                node[POWER, i] = min(0.0, max(node[LEAST_POWER, i], moved))
            reached, length = _evaluate(net, links, count, node, scratch), length / 3
            if reached >= merit - _MERIT_ROUNDING * abs(merit):
                break
        merit = reached
    return bound


@step
def rate(net: ScaledNetwork, link: int, log_sinr: float) -> float:
    return net.weight[link] * shannon(math.exp(log_sinr), net.top)


@helper
def _evaluate(net: ScaledNetwork, links: Ints, count: int, node: Floats, scratch: Scratch) -> float:
    """The SINRs and the slopes at the node's powers. Returns the augmented Lagrangian."""
    rows, merit = scratch.rows, 0.0
    scratch.work[0] += 50 + count * (40 + count)
    for i in range(count):
        rows[SHARE, i] = math.exp(node[POWER, i])
        rows[COST, i] = net.price[links[i]] * rows[SHARE, i]
    for i in range(count):
        felt = net.noise[links[i]]
        for j in range(count):
            felt += scratch.effect[i, j] * rows[SHARE, j]
        sinr, chord, penalty = node[POWER, i] - math.log(felt), rows[CHORD, i], node[PENALTY, i]
        shifted = sinr - node[MULTIPLIER, i] / penalty
        shifted = min(shifted, node[HIGH, i] + chord / penalty)  # From there on the slope is 0.
        outside = min(max(shifted, node[LOW, i]), node[HIGH, i]) - shifted
        rows[FELT, i], rows[SINR, i] = felt, sinr
        rows[SLOPE, i] = max(0.0, chord + penalty * outside)
        merit += chord * shifted - penalty / 2 * outside**2 - rows[COST, i]
    return merit


@helper
def _lagrangian(count: int, node: Floats, scratch: Scratch) -> tuple[float, float, float]:
    """Its value here, what other powers could add to it, and what better slopes might take off."""
    rows, value, doubt, slack = scratch.rows, 0.0, 0.0, 0.0
    for i in range(count):
        slope, sinr, low, high = rows[SLOPE, i], rows[SINR, i], node[LOW, i], node[HIGH, i]
        term = max(rows[AT_LOW, i] + slope * (sinr - low), rows[AT_HIGH, i] + slope * (sinr - high))
        value, rows[GRADIENT, i] = value + term - rows[COST, i], slope - rows[COST, i]
        inside = min(max(sinr, low), high)
        slack += abs(term - rows[AT_LOW, i] - rows[CHORD, i] * (inside - low))
        slack += max(low - sinr, min(1.0, rows[CHORD, i] + slope) * (sinr - high), 0.0)
        logarithms = 1 + abs(sinr) + abs(low) - node[LEAST_POWER, i]
        doubt += SUM_ROUNDING * count * slope * logarithms
    for i in range(count):
        price = rows[SLOPE, i] / rows[FELT, i]
        for j in range(count):
            rows[GRADIENT, j] -= price * scratch.effect[i, j] * rows[SHARE, j]
    for i in range(count):
        gradient, power = rows[GRADIENT, i], node[POWER, i]
        doubt += max(-gradient * power, gradient * (node[LEAST_POWER, i] - power))
    return value, doubt, slack


@helper
def _newton_direction(count: int, node: Floats, scratch: Scratch) -> float:
    """Over the powers that no bound holds. Returns the length of the first step to try."""
    rows, hessian, part = scratch.rows, scratch.hessian, scratch.rows[DIRECTION]
    scratch.work[0] += 100 + count**3 // 2
    for i in range(count):
        for j in range(i + 1):
            hessian[i, j] = rows[COST, i] * (i == j)
    for victim in range(count):
        slope = rows[SLOPE, victim]
        stiff = node[PENALTY, victim] if slope and slope != rows[CHORD, victim] else 0.0
        for j in range(count):
            part[j] = scratch.effect[victim, j] * rows[SHARE, j] / rows[FELT, victim]
            hessian[j, j] += slope * part[j]
            hessian[max(j, victim), min(j, victim)] -= stiff * part[j]
        hessian[victim, victim] += stiff
        for i in range(count):
            factor = (stiff - slope) * part[i]
            for j in range(i + 1 if abs(factor) > _SLIGHT_COUPLING else 0):
                hessian[i, j] += factor * part[j]
    for i in range(count):  # Cholesky's method, with the forward substitution.
        gradient, power = rows[GRADIENT, i], node[POWER, i]
        held = power > -_AT_LIMIT if gradient > 0 else power < node[LEAST_POWER, i] + _AT_LIMIT
        hessian[i, i] += (
            _HELD_CURVATURE if held else _LEAST_CURVATURE + abs(gradient) / _LONGEST_STEP
        )
        rows[OLD_POWER, i] = power
        for j in range(i + 1):
            entry = hessian[i, j]
            for k in range(j):
                entry -= hessian[i, k] * hessian[j, k]
            hessian[i, j] = entry / hessian[j, j] if j < i else math.sqrt(max(entry, _LEAST_PIVOT))
            gradient -= hessian[i, j] * part[j] if j < i else 0.0
        part[i] = gradient / hessian[i, i]
    longest = _LONGEST_STEP
    for i in range(count - 1, -1, -1):
        for j in range(i + 1, count):
            part[i] -= hessian[j, i] * part[j]
        part[i] /= hessian[i, i]
        longest = max(longest, abs(part[i]))
    return _LONGEST_STEP / longest
