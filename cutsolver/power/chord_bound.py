"""The bound at one node of the search over ranges of SINR.

With y the log powers, each log SINR s is concave in y, and each rate is convex in s. For any
slopes c >= 0, the sum-rate over the ranges is at most

    max over y of  sum of (c s(y) - price e^y)   +   sum of  max over the range of (rate(s) - c s)

The second maximum lies at an end of the range. The first is concave, so its tangent plane at any y
bounds it. Newton's method on an augmented Lagrangian only makes y and c good: the bound holds
wherever it stops. It is tightest with c near the slope of the rate's chord over the range.

`chord_arrays.py` describes the arrays, and `chord_budgets.py` the terms of power budgets.
Here i and j are places.
"""

import math

from cutsolver.power import chord_budgets
from cutsolver.power.chord_arrays import (
    AT_HIGH,
    AT_LOW,
    CHORD,
    COST,
    DIRECTION,
    FELT,
    GRADIENT,
    HIGH,
    LEAST_POWER,
    LOG_SINR,
    LOW,
    MISS,
    MULTIPLIER,
    OLD_POWER,
    PENALTY,
    POWER,
    SHARE,
    SLOPE,
    ChordScratch,
)
from cutsolver.power.network import FORMULA_ROUNDING, ScaledNetwork
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.constants import SUM_ROUNDING
from cutsolver.runtime.kernels.formulas import shannon
from cutsolver.runtime.kernels.jit import helper, step

FIRST_PENALTY = 1.5
_MOST_PENALTY = 1e9
"""The curvature with which a log SINR is pushed back into its range. It grows where that is slow,
as at a threshold that leaves the others little room. More of it makes Newton's steps shorter."""
_LONGEST_STEP = 4.0
"""Absolute, in log power. Further off, Newton's model is not to be trusted."""
_STEPS = 12
"""Of Newton's method at a node. More prune a few more nodes, and cost at all the others."""
_LAST_STEPS = 300
"""The same in a last effort, at a node whose ranges are not worth splitting."""
_BACKTRACKS = 12
"""The lengths that are tried for one step, each a third of the one before."""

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
_HELD_CURVATURE = 1e30
"""Absolute. It is added to the Hessian's diagonal for a power that is held."""
_LEAST_CURVATURE = 1e-6
"""Absolute. It is added to that diagonal for any other power."""
_LEAST_PIVOT = 1e-9
"""Absolute. The least that Cholesky's method takes the root of."""


@helper
def node_bound(
    net: ScaledNetwork,
    links: Ints,
    count: int,
    node: Floats,
    scratch: ChordScratch,
    cutoff: float,
    last_effort: bool,
) -> float:
    """A bound on the rates of the links that are on, less the price of their powers.

    It stops once the bound is at most `cutoff`, or will clearly stay over it. A bound over the
    cutoff, and any under budgets, leaves its powers in `node`, and its slopes in `scratch`.

    A `last_effort` is longer. Where SINRs have limits it goes on until it has converged, since its
    powers may be a better solution that the ascent cannot reach.
    """
    _draw_chords(net, links, count, node, scratch)
    chord_budgets.begin(net, node, scratch.rows)
    highest_rates = 0.0
    has_budgets = len(net.usage) > 0
    has_limits = net.top < math.inf or has_budgets
    for i in range(count):
        highest_rates += scratch.rows[AT_HIGH, i]
        has_limits = has_limits or net.need[links[i]] > 0
    if highest_rates * (1 + FORMULA_ROUNDING) <= cutoff and not has_budgets:
        return cutoff

    steps = _LAST_STEPS if last_effort else _STEPS
    must_converge = last_effort and has_limits
    bound = math.inf
    merit = _evaluate(net, links, count, node, scratch)
    for turn in range(steps):
        value, doubt, slack = _lagrangian(net, links, count, node, scratch)
        bound = value + doubt
        excess = value - cutoff
        if must_converge:
            is_settled = slack + doubt < _CONVERGED * value
            tolerable_doubt = slack
        else:
            is_settled = excess > 2 * slack + doubt / 8
            tolerable_doubt = slack + max(excess, 0.0)
        if bound <= cutoff or turn == steps - 1 or is_settled:
            break
        if doubt < tolerable_doubt:  # The powers are good enough for these multipliers.
            may_stiffen = has_limits and doubt < slack / 4
            for place in range(count):
                _update_multiplier(place, node, scratch.rows, slack, may_stiffen)
            for place in range(len(net.noise), node.shape[1]):
                _update_multiplier(place, node, scratch.rows, slack, may_stiffen)
            merit = _evaluate(net, links, count, node, scratch)
            _lagrangian(net, links, count, node, scratch)  # For its gradient.
        length = _newton_direction(net, links, count, node, scratch)
        merit = _line_search(net, links, count, node, scratch, length, merit)
    return bound


@step
def rate(net: ScaledNetwork, link: int, log_sinr: float) -> float:
    """A link's weighted rate at this log SINR."""
    return net.weight[link] * shannon(math.exp(log_sinr), net.top)


@step
def _draw_chords(
    net: ScaledNetwork, links: Ints, count: int, node: Floats, scratch: ChordScratch
) -> None:
    """Fill in what does not depend on the powers, and relax the penalties that were inherited."""
    rows = scratch.rows
    for i in range(count):
        for j in range(count):
            scratch.effect[i, j] = net.effect[links[j], links[i]]
        rows[AT_LOW, i] = rate(net, links[i], node[LOW, i])
        rows[AT_HIGH, i] = rate(net, links[i], node[HIGH, i])
        width = max(node[HIGH, i] - node[LOW, i], _LEAST_WIDTH)
        rows[CHORD, i] = (rows[AT_HIGH, i] - rows[AT_LOW, i]) / width
        rows[MISS, i] = math.inf
        node[PENALTY, i] = max(FIRST_PENALTY, node[PENALTY, i] / 4)


@step
def _update_multiplier(i: int, node: Floats, rows: Floats, slack: float, may_stiffen: bool) -> None:
    """The method of multipliers. A log SINR that nears its range slowly gets a higher penalty."""
    node[MULTIPLIER, i] = rows[SLOPE, i] - rows[CHORD, i]
    miss = node[LOW, i] - rows[LOG_SINR, i]
    is_slow = miss > max(abs(rows[MISS, i]), _SLIGHT_MISS * slack) / 4
    if may_stiffen and is_slow:
        node[PENALTY, i] = min(_MOST_PENALTY, 4 * node[PENALTY, i])
    rows[MISS, i] = miss


@step
def _line_search(
    net: ScaledNetwork,
    links: Ints,
    count: int,
    node: Floats,
    scratch: ChordScratch,
    length: float,
    merit: float,
) -> float:
    """Move the powers along the direction, as far as keeps the `merit`. Returns the new merit."""
    rows = scratch.rows
    reached = merit
    for _ in range(_BACKTRACKS):
        for i in range(count):
            moved = rows[OLD_POWER, i] + length * rows[DIRECTION, i]
            node[POWER, i] = min(0.0, max(node[LEAST_POWER, i], moved))
        reached = _evaluate(net, links, count, node, scratch)
        if reached >= merit - _MERIT_ROUNDING * abs(merit):
            break
        length /= 3
    return reached


@helper
def _evaluate(
    net: ScaledNetwork, links: Ints, count: int, node: Floats, scratch: ChordScratch
) -> float:
    """Fill in the SINRs and the slopes at the node's powers. Returns the *merit*.

    That is the augmented Lagrangian of the chords' sum, up to a constant. A link's slope is the
    merit's derivative by its log SINR: the chord's within the range, and more under it.
    """
    rows = scratch.rows
    scratch.work[0] += 50 + count * (40 + count)
    for i in range(count):
        rows[SHARE, i] = math.exp(node[POWER, i])
        rows[COST, i] = net.price[links[i]] * rows[SHARE, i]
    merit = 0.0
    for i in range(count):
        felt = net.noise[links[i]]
        for j in range(count):
            felt += scratch.effect[i, j] * rows[SHARE, j]
        log_sinr = node[POWER, i] - math.log(felt)
        chord = rows[CHORD, i]
        penalty = node[PENALTY, i]
        shifted = log_sinr - node[MULTIPLIER, i] / penalty
        shifted = min(shifted, node[HIGH, i] + chord / penalty)  # From there on the slope is 0.
        to_range = min(max(shifted, node[LOW, i]), node[HIGH, i]) - shifted
        rows[FELT, i] = felt
        rows[LOG_SINR, i] = log_sinr
        rows[SLOPE, i] = max(0.0, chord + penalty * to_range)
        merit += chord * shifted - penalty / 2 * to_range**2 - rows[COST, i]
    return merit + chord_budgets.evaluate(net, links, count, node, rows)


@helper
def _lagrangian(
    net: ScaledNetwork, links: Ints, count: int, node: Floats, scratch: ChordScratch
) -> tuple[float, float, float]:
    """The module's formula at the node's powers and slopes. It also fills in the gradient.

    Returns three numbers, of which the first two add up to a proved bound:

    - the *value* at these powers;
    - the *doubt*: the most that the tangent plane rises within the powers' limits, and rounding;
    - the *slack*: a guess at what better slopes might take off.
    """
    rows = scratch.rows
    value = 0.0
    doubt = 0.0
    slack = 0.0
    for i in range(count):
        slope = rows[SLOPE, i]
        log_sinr = rows[LOG_SINR, i]
        low = node[LOW, i]
        high = node[HIGH, i]
        from_low = rows[AT_LOW, i] + slope * (log_sinr - low)
        from_high = rows[AT_HIGH, i] + slope * (log_sinr - high)
        term = max(from_low, from_high)
        value = value + term - rows[COST, i]
        rows[GRADIENT, i] = slope - rows[COST, i]

        # Slack comes from a term that is off its chord, and from an SINR outside its range.
        inside = min(max(log_sinr, low), high)
        slack += abs(term - rows[AT_LOW, i] - rows[CHORD, i] * (inside - low))
        slack += max(low - log_sinr, min(1.0, rows[CHORD, i] + slope) * (log_sinr - high), 0.0)
        size_of_logarithms = 1 + abs(log_sinr) + abs(low) - node[LEAST_POWER, i]
        doubt += SUM_ROUNDING * count * slope * size_of_logarithms
    for i in range(count):
        price_of_interference = rows[SLOPE, i] / rows[FELT, i]
        for j in range(count):
            rows[GRADIENT, j] -= price_of_interference * scratch.effect[i, j] * rows[SHARE, j]
    budgets_value, budgets_doubt, budgets_slack = chord_budgets.lagrangian(net, links, count, rows)
    for i in range(count):
        gradient = rows[GRADIENT, i]
        power = node[POWER, i]
        doubt += max(-gradient * power, gradient * (node[LEAST_POWER, i] - power))
    return value + budgets_value, doubt + budgets_doubt, slack + budgets_slack


@helper
def _newton_direction(
    net: ScaledNetwork, links: Ints, count: int, node: Floats, scratch: ChordScratch
) -> float:
    """Fill in Newton's direction and the powers that it starts from. Returns a first length."""
    scratch.work[0] += 100 + count**3 // 2
    _fill_hessian(count, node, scratch)
    chord_budgets.add_to_hessian(net, links, count, node, scratch)
    _factor_and_substitute(count, node, scratch)
    factor = scratch.matrix
    direction = scratch.rows[DIRECTION]
    longest = _LONGEST_STEP
    for i in range(count - 1, -1, -1):  # The back substitution.
        for j in range(i + 1, count):
            direction[i] -= factor[j, i] * direction[j]
        direction[i] /= factor[i, i]
        longest = max(longest, abs(direction[i]))
    return _LONGEST_STEP / longest


@step
def _fill_hessian(count: int, node: Floats, scratch: ChordScratch) -> None:
    """Write the lower triangle of minus the merit's Hessian in the log powers.

    Let p be the causes' parts in all that a victim feels, and e the victim's unit vector. It adds

        slope * (diag(p) - p p')  +  stiffness * (e - p)(e - p)',

    where the stiffness is its penalty if that is at work, and else 0.
    """
    rows = scratch.rows
    hessian = scratch.matrix
    part = rows[DIRECTION]  # That row is free until the Hessian is factored.
    for i in range(count):
        for j in range(i):
            hessian[i, j] = 0.0
        hessian[i, i] = rows[COST, i]
    for victim in range(count):
        slope = rows[SLOPE, victim]
        stiffness = node[PENALTY, victim] if slope and slope != rows[CHORD, victim] else 0.0
        for j in range(count):
            part[j] = scratch.effect[victim, j] * rows[SHARE, j] / rows[FELT, victim]
            hessian[j, j] += slope * part[j]
            hessian[max(j, victim), min(j, victim)] -= stiffness * part[j]
        hessian[victim, victim] += stiffness
        for i in range(count):
            factor = (stiffness - slope) * part[i]
            if abs(factor) > _SLIGHT_COUPLING:
                for j in range(i + 1):
                    hessian[i, j] += factor * part[j]


@step
def _factor_and_substitute(count: int, node: Floats, scratch: ChordScratch) -> None:
    """Cholesky's method in place, with the forward substitution of the gradient into DIRECTION.

    A power that is pushed against a limit gets so much curvature that it stays there.
    """
    rows = scratch.rows
    matrix = scratch.matrix
    direction = rows[DIRECTION]
    for i in range(count):
        gradient = rows[GRADIENT, i]
        power = node[POWER, i]
        rows[OLD_POWER, i] = power
        is_held = power > -_AT_LIMIT if gradient > 0 else power < node[LEAST_POWER, i] + _AT_LIMIT
        if is_held:
            matrix[i, i] += _HELD_CURVATURE
        else:
            matrix[i, i] += _LEAST_CURVATURE + abs(gradient) / _LONGEST_STEP
        for j in range(i + 1):
            entry = matrix[i, j]
            for k in range(j):
                entry -= matrix[i, k] * matrix[j, k]
            if j < i:
                matrix[i, j] = entry / matrix[j, j]
                gradient -= matrix[i, j] * direction[j]
            else:
                matrix[i, i] = math.sqrt(max(entry, _LEAST_PIVOT))
        direction[i] = gradient / matrix[i, i]
