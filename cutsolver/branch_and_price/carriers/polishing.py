"""Better continuous powers for a plan, by sequential quadratic programming (Kraft, 1988).

The links stay on their channels. The variables are the logarithms of their powers, and the
constraints are the budgets, the thresholds and the minimum rates.
"""

import math

import numpy as np

from cutsolver.branch_and_price.carriers.problem import CarrierProblem, Plan, budget_coefficients
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.curves import Shannon
from cutsolver.runtime.arrays import Floats

_MOST_POWERS = 130
"""Those that may change. An iteration takes time in the cube of this."""
_MOST_ITERATIONS = 60
_PRECISION = 1e-10
"""Relative to the largest term of the value. An iteration that gains less is the last."""
_MARGIN = 1e-8
"""Relative. Thresholds and minimum rates are raised by this, since the method may just miss one."""
_DEEPEST_FALL = 1e-9
"""No power falls under this share of its start, so that the logarithms have a finite range."""
_ITERATION_WORK = 300_000


def polished(problem: CarrierProblem, plan: Plan, channels: list[int]) -> Plan:
    """The plan with new powers on as many of `channels` as is quick, from the first on."""
    from scipy.optimize import minimize

    sizes = np.cumsum([len(plan[channel].links) for channel in channels])
    channels = channels[: np.searchsorted(sizes, _MOST_POWERS, side="right")]
    if not channels:
        return plan
    program = _PowerProgram(problem, plan, channels)
    outcome = minimize(
        program.loss,
        program.start,
        method="SLSQP",
        jac=True,
        bounds=np.log([program.lowest, program.caps]).T,
        constraints={"type": "ineq", "fun": program.slacks, "jac": program.slopes_of_slacks},
        options={"maxiter": _MOST_ITERATIONS, "ftol": _PRECISION},
    )
    problem.tracker.clock.spend(outcome.nit * (_ITERATION_WORK + 2 * len(program.start) ** 3))
    if not np.isfinite(outcome.x).all():
        return plan
    watts = np.clip(np.exp(outcome.x), program.lowest, program.caps)
    better = plan.copy()
    for channel, own in zip(channels, np.split(watts, sizes[: len(channels) - 1]), strict=True):
        better[channel] = plan[channel]._replace(watts=own)
    return better


class _PowerProgram:
    """The problem over the *entries* of some channels, which are their links one after another.

    A slope is at [function, entry]: the derivative by the logarithm of that entry's power.
    """

    def __init__(self, problem: CarrierProblem, plan: Plan, channels: list[int]) -> None:
        instance = problem.instance
        model = problem.model
        entries = _entries(plan, channels)
        links = entries.links
        senders = instance.senders[links]
        assert entries.powers is not None
        self.caps = instance.power[senders]
        watts = np.minimum(entries.powers, self.caps)
        self.lowest = np.maximum(instance.min_power[senders], watts * _DEEPEST_FALL)
        self.start = np.log(watts)
        self._curve = Shannon(instance)
        self._bandwidth = model.bandwidth or 1
        self._weights = instance.weights[links] / problem.scale

        self._heard = np.zeros((len(links), len(links)))
        """At [victim, cause]. The diagonal is the self-interference."""
        self._noise = np.zeros(len(links))
        for channel in channels:
            view = problem.groups[plan[channel].group].channel.instance
            own = np.flatnonzero(entries.channels == channel)
            receivers = instance.receivers[links[own]]
            self._heard[np.ix_(own, own)] = view.gain[senders[own], receivers[:, None]]
            self._noise[own] = view.noise[receivers]
        self._gain = self._heard.diagonal().copy()
        echo = instance.self_interference
        np.fill_diagonal(self._heard, 0 if echo is None else echo[links])

        self._has_threshold = instance.thresholds[links] > 0
        self._needs = np.log(instance.thresholds[links][self._has_threshold]) + _MARGIN

        # Budgets and minimum rates, each over its limit, and less what the other channels add.
        others = [channel for channel in plan if channel not in channels]
        coefficients = budget_coefficients(model, entries)
        concerned = coefficients.any(axis=1)
        upper = model.budget_rows.upper[concerned]
        spent = np.zeros(model.budget_rows.size)
        rates = np.zeros(instance.link_count)
        for channel in others:
            spent += model.budget_rows.on_channel(channel) @ problem.watts_by_node(plan[channel])
            rates[plan[channel].links] += plan[channel].rates
        self._budgets = coefficients[concerned] / upper[:, None]
        self._budgets_left = 1 - spent[concerned] / upper
        min_rates = np.zeros_like(rates) if instance.min_rates is None else instance.min_rates
        wanting = np.intersect1d(links, np.flatnonzero(min_rates))
        self._rate_rows = (wanting[:, None] == links) / min_rates[wanting, None]
        self._rates_missing = 1 + _MARGIN - rates[wanting] / min_rates[wanting]

    def _log_sinr(self, logs: Floats) -> tuple[Floats, Floats]:
        """The logarithm of each SINR, and its slopes."""
        interference = self._heard * np.exp(logs)
        felt = self._noise + interference.sum(axis=1)
        return logs + np.log(self._gain / felt), np.eye(len(logs)) - interference / felt[:, None]

    def _rates(self, logs: Floats) -> tuple[Floats, Floats]:
        """Each rate, and its slopes."""
        log_sinr, slopes = self._log_sinr(logs)
        sinr = np.exp(log_sinr)
        over_the_gap = sinr / self._curve.gap
        growth = np.where(over_the_gap < self._curve.top, over_the_gap / (1 + over_the_gap), 0)
        rate_slopes = growth[:, None] * slopes / math.log(2)
        return self._curve.rates(sinr) * self._bandwidth, rate_slopes * self._bandwidth

    def loss(self, logs: Floats) -> tuple[float, Floats]:
        """Minus the weighted sum of the rates, and its slopes."""
        rates, slopes = self._rates(logs)
        return -float(self._weights @ rates), -self._weights @ slopes

    def slacks(self, logs: Floats) -> Floats:
        """By how much each constraint is met."""
        of_budgets = self._budgets_left - self._budgets @ np.exp(logs)
        of_thresholds = self._log_sinr(logs)[0][self._has_threshold] - self._needs
        of_rates = self._rate_rows @ self._rates(logs)[0] - self._rates_missing
        return np.concatenate((of_budgets, of_thresholds, of_rates))

    def slopes_of_slacks(self, logs: Floats) -> Floats:
        of_budgets = -self._budgets * np.exp(logs)
        of_thresholds = self._log_sinr(logs)[1][self._has_threshold]
        of_rates = self._rate_rows @ self._rates(logs)[1]
        return np.vstack((of_budgets, of_thresholds, of_rates))


def _entries(plan: Plan, channels: list[int]) -> Activation:
    sets = []
    for channel in channels:
        column = plan[channel]
        sets.append(Activation(column.links, np.full(len(column.links), channel), column.watts))
    return Activation.joined(sets)
