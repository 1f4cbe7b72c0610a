"""Fair rates with every link on at once: the highest least rate, and the best sum of logarithms."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cutsolver.checking.least_powers import least_powers, power_system, surely_infeasible
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.instance import Instance
from cutsolver.model.network.requirements import require_room
from cutsolver.model.network.variants import variant
from cutsolver.power.network import FORMULA_ROUNDING, TINY, PowerProblem, ScaledNetwork
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.bounds import rounded_up

_FAINTEST = 1e-15
"""Absolute. The SINR of a link that needs none, and must be on."""
_MOST_SINR = 1e100
"""Absolute. No more is asked of a link, so that the least powers do not overflow."""
_QUICK_PRECISION, _PROVED_PRECISION = 1e-9, 1e-6
"""Relative. The bisections on the least rate end at these distances: the quick one, and the one
that proves each step. A bound is tried the second distance over the end, where a proof has room."""
_SERVABLE = 1 - 1e-8
"""Relative. Powers are sought for this share of the bisection's lower end, which has no room."""
_MARGINS = (1.0, 1e-2, 1e-5)
"""Relative. The barrier method starts from SINRs over the thresholds, by the first that fits."""
_UNDER_CAP = 0.01
"""Absolute, in log power. Its first powers are scaled up until one is this near its cap."""
_STEPS, _SHRINKING = 400, 20
"""Of the barrier method: its steps, and the fall of the barrier's weight once it is centred."""
_WIDER = 1e-10
"""Absolute. Each range of log powers is widened by this, so that it has an inside."""
_LEAST_BARRIER = 1e-16
"""Relative to the links' weights. A lighter barrier is lost in rounding, so the method ends."""
_CENTRED = 1e-3
"""Relative to the barrier's weight. A step that promises less has reached the central path."""
_LOG_SINR_ROOM = 1e-6
"""Absolute, in log SINR. A narrower range counts as a point. A derived limit is widened by it."""
_LEAST_LOG_SINR = -700
"""Absolute. A lower SINR would underflow."""
_ROUNDING = 1e-13
"""Relative to the size of their terms: how far the merit and the Lagrangian may be off."""


def max_min(tracker: Tracker) -> None:
    """A value asks an SINR of each link, and the least powers say whether those can all be met."""
    model, instance = tracker.model, tracker.instance
    require_room(instance, instance.link_count, "power control")
    links = np.arange(instance.link_count)

    def asking(value: float) -> Instance:
        needed = model.curve.least_sinr(value * instance.weights / (model.bandwidth or 1))
        return variant(instance, thresholds=np.clip(needed, instance.thresholds, _MOST_SINR))

    def too_high(value: float) -> bool:
        return surely_infeasible(asking(value), links)

    def seems_too_high(value: float) -> bool:
        """Far quicker, and no proof."""
        coupling, noise = power_system(asking(value), links, 1)
        try:
            shares = np.linalg.solve(np.eye(len(links)) - coupling, noise)
        except np.linalg.LinAlgError:
            return True
        return not ((shares > -FORMULA_ROUNDING) & (shares <= 1)).all()

    if _serve_all(tracker, instance.thresholds) is None:
        return
    for test, precision in ((seems_too_high, _QUICK_PRECISION), (too_high, _PROVED_PRECISION)):
        if not tracker.finished:
            low, high = _bisected(tracker, test, precision)
            _serve_all(tracker, asking(low * _SERVABLE).thresholds)
            bound = high * (1 + _PROVED_PRECISION)
            if too_high(bound):
                tracker.tighten(bound, "least powers")


def _bisected(
    tracker: Tracker, too_high: Callable[[float], bool], precision: float
) -> tuple[float, float]:
    low, high = max(tracker.lower, TINY), tracker.upper
    while high > low * (1 + precision) and not tracker.clock.expired:
        middle = math.sqrt(low) * math.sqrt(high)
        low, high = (low, middle) if too_high(middle) else (middle, high)
    return low, high


def _serve_all(tracker: Tracker, sinr: Floats) -> Floats | None:
    """Offer the least powers for these SINRs, if there are any."""
    instance, links = tracker.instance, np.arange(len(sinr))
    powers = least_powers(variant(instance, thresholds=np.maximum(sinr, _FAINTEST)), links)
    if powers is not None:
        tracker.offer(
            tracker.best._replace(links=links, channels=None, powers=powers), "least powers"
        )
    elif not tracker.has_solution and surely_infeasible(instance, links):
        tracker.prove_infeasible("least powers")
    return powers


class _Point(NamedTuple):
    """Log powers y, and for each link a log SINR t that it exceeds by a `slack`."""

    y: Floats
    slack: Floats
    t: Floats
    parts: Floats
    """At [victim, cause]: the shares in the noise and interference."""

    @classmethod
    def of(cls, net: ScaledNetwork, y: Floats, slack: Floats) -> "_Point":
        heard = net.effect.T * np.exp(y)
        felt = net.noise + heard.sum(axis=1)
        return cls(y, slack, y - np.log(felt) - slack, heard / felt[:, None])


def proportional(tracker: Tracker) -> None:
    """A barrier method. Each log SINR is concave in the log powers, and so is each log rate."""
    instance = tracker.instance
    if (start := _serve_all(tracker, instance.thresholds)) is None:
        return
    for margin in _MARGINS:
        if (
            roomy := _serve_all(tracker, instance.thresholds * (1 + margin) + margin**3)
        ) is not None:
            start = roomy
            break
    solve, caps = PowerProblem(tracker), instance.power[instance.senders]
    # A link without a weight or a need stays silent, and takes no part.
    whole = solve.network
    own = np.flatnonzero((whole.weight > 0) | whole.required)
    net, shares = whole.subset(own), (start / caps)[own]
    factor = math.log((tracker.model.bandwidth or 1) / math.log(2)) * float(net.weight.sum())
    heaviest = float(instance.weights.max())
    barrier = _Barrier(net, np.log(shares) + max(0.0, -_UNDER_CAP - math.log(shares.max())))
    for _ in range(_STEPS):
        if tracker.finished or barrier.weight < _LEAST_BARRIER:
            break
        prices = barrier.step()
        powers = np.zeros(len(caps))
        powers[own] = np.clip(np.exp(barrier.at.y), net.lowest, 1)
        powers = np.where(powers > 0, powers, solve.shares_of(solve.activation(powers)))
        watts = np.clip(powers * caps, instance.min_power[instance.senders], caps)
        tracker.offer(tracker.best._replace(powers=watts), "barrier")
        bound = barrier.bound(prices, tracker.lower / heaviest - factor)
        bound = rounded_up(bound + factor, abs(bound) + abs(factor))
        # The bound is on the points that beat the incumbent, of which there may be none.
        tracker.tighten(max(bound * heaviest, tracker.lower), "barrier")


def _log_rates(t: Floats) -> tuple[Floats, Floats, Floats]:
    """log log(1 + e^t), with its two derivatives."""
    rate = np.logaddexp(0, t)
    rising = np.exp(t - rate)
    return np.log(rate), rising / rate, rising / rate * (1 - rising - rising / rate)


class _Barrier:
    def __init__(self, net: ScaledNetwork, y: Floats) -> None:
        self._net, self.weight = net, 0.1
        held = (net.need > 0) | (net.lowest > 0) | (net.weight == 0)
        self._scale = np.where(held, net.weight.mean() or 1, net.weight)
        """Of each link's barrier. A strong one would silence a light link that nothing holds up."""
        with np.errstate(divide="ignore"):
            self._least_y = np.log(net.lowest) - _WIDER
            most_felt = net.noise + net.effect.sum(axis=0)
            self._least_t = np.maximum(np.log(net.need), self._least_y - np.log(most_felt) - 1)
        self._most_t = np.minimum(math.log(net.top), 1 - np.log(net.noise))
        # A link whose threshold is over the top has the same rate wherever it works.
        self._flat = self._least_t >= self._most_t - _LOG_SINR_ROOM
        self._most_t[self._flat] = np.maximum(1 - np.log(net.noise), self._least_t + 1)[self._flat]
        self._gains = net.weight * ~self._flat
        self._fixed = float(net.weight @ self._flat) * (
            math.log(math.log1p(net.top)) if self._flat.any() else 0
        )
        sinr = _Point.of(net, y, 0 * y).t
        top = np.minimum(sinr, self._most_t)
        self.at = _Point.of(net, y, sinr - top + np.minimum(top - self._least_t, 1) / 2)

    def step(self) -> Floats:
        """One damped step of Newton's method. Returns a price for each link's log SINR."""
        at, mu, gains = self.at, self.weight * self._scale, self._gains
        _, slope, bend = _log_rates(at.t)
        (below, above), (under, over) = self._room(at)
        price, stiffness = mu / at.slack, mu / at.slack**2
        pull = gains * slope - price + mu / under - mu / over
        curve = mu / under**2 + mu / over**2 - gains * bend
        jacobian, passed = np.eye(len(at.y)) - at.parts, stiffness / (stiffness + curve)
        gradient = price @ jacobian + mu / below - mu / above
        hessian = jacobian.T @ (jacobian * (passed * curve)[:, None])
        hessian -= at.parts.T @ (at.parts * price[:, None])
        hessian += np.diag(price @ at.parts + mu / below**2 + mu / above**2)
        dy = np.linalg.solve(hessian, gradient + (passed * pull) @ jacobian)
        dt = (pull + stiffness * (jacobian @ dy)) / (stiffness + curve)
        change, gain, merit = jacobian @ dy - dt, gradient @ dy + pull @ dt, self._merit(at)
        length = min(1.0, 5 / max(np.abs(dy).max(), TINY))
        for _ in range(60):
            moved = _Point.of(self._net, at.y + length * dy, at.slack + length * change)
            # A log SINR bends away from the step. The slack and t share that as their room allows.
            drift = (1 - passed) * (moved.t - at.t - length * dt)
            moved = moved._replace(slack=moved.slack + drift, t=moved.t - drift)
            if self._merit(moved) >= merit + 0.1 * length * gain - _ROUNDING * abs(merit):
                self.at = moved
                break
            length /= 2
        if gain < _CENTRED * mu.mean():
            self.weight /= _SHRINKING
        return np.maximum(price - stiffness * change, 0)

    def bound(self, prices: Floats, known: float) -> float:
        """The concave Lagrangian is under its tangent plane, over the box of all better points."""
        net, at, gains = self._net, self.at, self._gains
        values, slope, _ = _log_rates(at.t)
        most_t = np.minimum(self._most_t, np.maximum(-np.log(net.noise), self._least_t))
        best = gains * _log_rates(most_t)[0]
        with np.errstate(divide="ignore", invalid="ignore"):  # A log rate is under its log SINR.
            least_t = (known - self._fixed - best.sum() + best) / gains - _LOG_SINR_ROOM
        least_t = np.maximum(np.where(gains > 0, least_t, -np.inf), self._least_t)
        least_y = np.maximum(self._least_y, least_t + np.log(net.noise))
        total = self._fixed + gains @ values + prices @ at.slack
        for gradient, low, high in (
            (gains * slope - prices, least_t - at.t, most_t - at.t),
            (prices - prices @ at.parts, least_y - at.y, -at.y),
        ):
            total += np.maximum(gradient * low, gradient * high).sum()
        return float(total + _ROUNDING * (gains @ np.abs(values) + prices.sum()))

    def _room(self, at: _Point) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats]]:
        return (at.y - self._least_y, _WIDER - at.y), (at.t - self._least_t, self._most_t - at.t)

    def _merit(self, at: _Point) -> float:
        by_power, by_sinr = self._room(at)
        room = np.array((*by_power, *by_sinr, at.slack))
        if not room.min() > 0 or at.t.min() < _LEAST_LOG_SINR:
            return -math.inf
        barrier = np.log(room, where=room < np.inf, out=np.zeros_like(room)).sum(axis=0)
        return float(self._gains @ _log_rates(at.t)[0] + self.weight * self._scale @ barrier)
