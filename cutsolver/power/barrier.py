"""A barrier method for proportional fairness, with a Lagrangian bound after each step.

With y the log powers and s(y) the log SINRs, the problem is

    maximise    sum of weight * f(t),   where f(t) = log log(1 + e^t)
    such that   t + slack = s(y),   slack >= 0,   r(y) >= 0,   and y and t lie within limits.

Here r = -log(usage . e^y) is what each power budget has to *spare*. All of s, r and f are concave,
so the problem is convex. Each inequality gets a logarithmic barrier, whose weight falls whenever
Newton's method has come near the central path.
"""

import math
from typing import NamedTuple

import numpy as np

from cutsolver.power.network import TINY, ScaledNetwork
from cutsolver.runtime.arrays import Floats

_FIRST_WEIGHT = 0.1
"""The barrier's first weight, relative to the links' weights."""
_SHRINKING = 20
"""The weight's fall at a centred point. A steeper one takes fewer falls, and more steps in each."""
_LEAST_WEIGHT = 1e-16
"""Relative to the links' weights. A lighter barrier is lost in rounding, so the method ends."""
_CENTRED = 1e-3
"""Relative to the barrier's weight. A step that promises less has reached the central path."""
_LONGEST_STEP = 5
"""Absolute, in log power. Further off, Newton's model is not to be trusted."""
_HALVINGS = 60
_SUFFICIENT_GAIN = 0.1
"""A step is halved up to so many times, until it brings this share of the gain that it promises."""
_WIDER = 1e-10
"""Absolute. Each range of log powers and each budget is widened by this, to have an inside."""
_LOG_SINR_ROOM = 1e-6
"""Absolute, in log SINR. A narrower range counts as a point. A derived limit is widened by it."""
_LEAST_LOG_SINR = -700
"""Absolute. A lower SINR would underflow."""
_ROUNDING = 1e-13
"""Relative to the size of their terms: how far the merit and the Lagrangian may be off."""


class _Point(NamedTuple):
    """An iterate. Its y, slack and t are at [link], and keep t + slack = s(y)."""

    y: Floats
    slack: Floats
    t: Floats
    parts: Floats
    """At [victim, cause]: the cause's part in all that the victim feels. So ds/dy = I - parts."""
    spare: Floats
    """At [budget]: r(y)."""
    budget_parts: Floats
    """At [budget, link]: the link's part in the load. So dr/dy = -budget_parts."""

    @classmethod
    def of(cls, net: ScaledNetwork, y: Floats, slack: Floats) -> "_Point":
        heard = net.effect.T * np.exp(y)
        felt = net.noise + heard.sum(axis=1)
        used = net.usage * np.exp(y)
        load = TINY + used.sum(axis=1)
        t = y - np.log(felt) - slack
        return cls(y, slack, t, heard / felt[:, None], _WIDER - np.log(load), used / load[:, None])


class Multipliers(NamedTuple):
    """The prices in the Lagrangian. None is negative."""

    sinr: Floats
    """At [link]: of t <= s(y)."""
    budget: Floats
    """At [budget]: of r(y) >= 0."""


class _Room(NamedTuple):
    """A point's distances from its limits, each at [link]."""

    below_y: Floats
    above_y: Floats
    below_t: Floats
    above_t: Floats


class _NewtonStep(NamedTuple):
    """A full step of Newton's method. Its arrays are at [link]."""

    dy: Floats
    dt: Floats
    dslack: Floats
    gain: float
    """The merit's slope along the step."""
    passed: Floats
    """The share of a change in the log SINR that t takes. The slack takes the rest."""
    prices: Multipliers
    """Those that the step predicts."""


class BarrierMethod:
    """The method on one network. The *merit* that it raises is the objective plus the barriers."""

    def __init__(self, net: ScaledNetwork, y: Floats) -> None:
        """`y` are log powers at which every link meets its need, within the budgets."""
        self._net = net
        self._weight = _FIRST_WEIGHT
        is_held_up = (net.need > 0) | (net.lowest > 0) | (net.weight == 0)
        self._scale = np.where(is_held_up, net.weight.mean() or 1, net.weight)
        """Of each link's barrier. A strong one would silence a light link that nothing holds up."""
        self._budget_scale = (net.usage > 0) @ self._scale
        """Of each budget's barrier. All its links press on it, so a weaker one would jam them."""

        # Where a limit on t follows from those on y, it is widened by 1 so that it never binds.
        with np.errstate(divide="ignore"):
            self._least_y = np.log(net.lowest) - _WIDER
            most_felt = net.noise + net.effect.sum(axis=0)
            self._least_t = np.maximum(np.log(net.need), self._least_y - np.log(most_felt) - 1)
        over_any_sinr = 1 - np.log(net.noise)
        most_t = np.minimum(math.log(net.top), over_any_sinr)

        # A link whose threshold is over the top has the same rate wherever it works.
        is_flat = self._least_t >= most_t - _LOG_SINR_ROOM
        self._most_t = np.where(is_flat, np.maximum(over_any_sinr, self._least_t + 1), most_t)
        self._link_weights = np.where(is_flat, 0.0, net.weight)
        self._flat_value = 0.0
        if is_flat.any():
            self._flat_value = float(net.weight @ is_flat) * math.log(math.log1p(net.top))

        log_sinr = _Point.of(net, y, np.zeros_like(y)).t
        highest_t = np.minimum(log_sinr, self._most_t)
        margin = np.minimum(highest_t - self._least_t, 1) / 2
        self._point = _Point.of(net, y, log_sinr - highest_t + margin)

    @property
    def ended(self) -> bool:
        return self._weight < _LEAST_WEIGHT

    @property
    def shares(self) -> Floats:
        """The current powers, as shares of the caps."""
        return np.clip(np.exp(self._point.y), self._net.lowest, 1)

    def step(self) -> Multipliers:
        """Take one damped step of Newton's method. Returns prices for `bound`."""
        mu = self._weight * self._scale
        newton = self._newton_step(mu)
        self._move_along(newton)
        if newton.gain < _CENTRED * mu.mean():
            self._weight /= _SHRINKING
        return newton.prices

    def _newton_step(self, mu: Floats) -> _NewtonStep:
        """The step for the merit as a function of y and t, with the barriers' weights `mu`.

        The Hessian's block for t is diagonal, so t is eliminated, and one system in y is solved.
        """
        point = self._point
        room = self._room(point)
        _, slope, bend = _log_rates(point.t)
        # The slope and the curvature of the slack's barrier.
        price = mu / point.slack
        stiffness = mu / point.slack**2
        # The merit's slope in t, and its curvature there without the slack's.
        t_gradient = self._link_weights * slope - price + mu / room.below_t - mu / room.above_t
        t_curvature = mu / room.below_t**2 + mu / room.above_t**2 - self._link_weights * bend
        passed = stiffness / (stiffness + t_curvature)

        jacobian = np.eye(len(point.y)) - point.parts
        y_gradient = price @ jacobian + mu / room.below_y - mu / room.above_y
        hessian = jacobian.T @ (jacobian * (passed * t_curvature)[:, None])
        hessian -= point.parts.T @ (point.parts * price[:, None])
        hessian += np.diag(price @ point.parts + mu / room.below_y**2 + mu / room.above_y**2)

        # The same for the budgets' barriers.
        budget_parts = point.budget_parts
        budget_price = self._weight * self._budget_scale / point.spare
        budget_stiffness = budget_price / point.spare
        y_gradient -= budget_price @ budget_parts
        hessian += budget_parts.T @ (budget_parts * (budget_stiffness - budget_price)[:, None])
        hessian += np.diag(budget_price @ budget_parts)

        right_side = y_gradient + (passed * t_gradient) @ jacobian
        dy = np.asarray(np.linalg.solve(hessian, right_side), np.float64)
        ds = jacobian @ dy
        dt = (t_gradient + stiffness * ds) / (stiffness + t_curvature)
        dslack = ds - dt
        gain = float(y_gradient @ dy + t_gradient @ dt)
        prices = Multipliers(
            sinr=np.maximum(price - stiffness * dslack, 0),
            budget=np.maximum(budget_price + budget_stiffness * (budget_parts @ dy), 0),
        )
        return _NewtonStep(dy, dt, dslack, gain, passed, prices)

    def _move_along(self, newton: _NewtonStep) -> None:
        """Backtrack along the step until the merit rises enough. If it never does, stay."""
        point = self._point
        merit = self._merit(point)
        length = min(1.0, _LONGEST_STEP / max(np.abs(newton.dy).max(), TINY))
        for _ in range(_HALVINGS):
            y = point.y + length * newton.dy
            moved = _Point.of(self._net, y, point.slack + length * newton.dslack)
            # A log SINR bends away from the step. The slack and t share that as their room allows.
            drift = (1 - newton.passed) * (moved.t - point.t - length * newton.dt)
            moved = moved._replace(slack=moved.slack + drift, t=moved.t - drift)
            enough = merit + _SUFFICIENT_GAIN * length * newton.gain - _ROUNDING * abs(merit)
            if self._merit(moved) >= enough:
                self._point = moved
                return
            length /= 2

    def bound(self, multipliers: Multipliers, incumbent: float) -> float:
        """An upper bound on the value of all points that beat the `incumbent`.

        For any prices >= 0, a feasible point's value is at most the Lagrangian

            L(y, t)  =  sum of weight * f(t)  +  prices . (s(y) - t)  +  budget prices . r(y).

        L is concave, so it lies under its tangent plane at the current point. The bound is that
        plane's maximum over a box that holds all such points.
        """
        point = self._point
        weights = self._link_weights
        prices, budget_prices = multipliers
        least_y, least_t, most_t = self._box_of_better_points(incumbent)
        log_rates, slope, _ = _log_rates(point.t)
        total = self._flat_value + weights @ log_rates + prices @ point.slack
        total += budget_prices @ point.spare
        total += _most_rise(weights * slope - prices, least_t - point.t, most_t - point.t)
        y_gradient = prices - prices @ point.parts - budget_prices @ point.budget_parts
        total += _most_rise(y_gradient, least_y - point.y, -point.y)
        size = weights @ np.abs(log_rates) + prices.sum() + budget_prices.sum()
        return float(total + _ROUNDING * size)

    def _box_of_better_points(self, incumbent: float) -> tuple[Floats, Floats, Floats]:
        """The least y, the least t and the highest t of any point that beats the `incumbent`.

        Even with all others at their best, a link must make up the rest. Since f(t) <= t, that
        limits its t from below. And s(y) <= y - log(noise) then limits its y.
        """
        log_noise = np.log(self._net.noise)
        weights = self._link_weights
        most_t = np.minimum(self._most_t, np.maximum(-log_noise, self._least_t))
        best_terms = weights * _log_rates(most_t)[0]
        with np.errstate(divide="ignore", invalid="ignore"):
            to_make_up = incumbent - self._flat_value - best_terms.sum() + best_terms
            least_t = to_make_up / weights - _LOG_SINR_ROOM
        least_t = np.maximum(np.where(weights > 0, least_t, -np.inf), self._least_t)
        least_y = np.maximum(self._least_y, least_t + log_noise)
        return least_y, least_t, most_t

    def _room(self, point: _Point) -> _Room:
        return _Room(
            below_y=point.y - self._least_y,
            above_y=_WIDER - point.y,
            below_t=point.t - self._least_t,
            above_t=self._most_t - point.t,
        )

    def _merit(self, point: _Point) -> float:
        """The objective plus the barriers, or -inf outside the limits."""
        distances = np.array((*self._room(point), point.slack))
        is_inside = distances.min() > 0 and (point.spare > 0).all()
        if not is_inside or point.t.min() < _LEAST_LOG_SINR:
            return -math.inf
        logarithms = np.log(distances, where=distances < np.inf, out=np.zeros_like(distances))
        objective = self._link_weights @ _log_rates(point.t)[0]
        barriers = self._scale @ logarithms.sum(axis=0)
        barriers += self._budget_scale @ np.log(point.spare)
        return float(objective + self._weight * barriers)


def _log_rates(t: Floats) -> tuple[Floats, Floats, Floats]:
    """f(t) = log log(1 + e^t), with its first and second derivatives."""
    rate = np.logaddexp(0, t)
    rate_slope = np.exp(t - rate)
    slope = rate_slope / rate
    return np.log(rate), slope, slope * (1 - rate_slope - slope)


def _most_rise(gradient: Floats, low: Floats, high: Floats) -> float:
    """The maximum of gradient . d over low <= d <= high."""
    return float(np.maximum(gradient * low, gradient * high).sum())
