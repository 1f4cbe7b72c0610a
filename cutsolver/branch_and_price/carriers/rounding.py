"""Plans from the master's solution, and better ones by choosing each channel's column anew.

Both keep to radios and budgets. Whether a plan keeps the rules is left to the verifier.
"""

import math

import numpy as np

from cutsolver.branch_and_price.carriers.master import Used
from cutsolver.branch_and_price.carriers.node import Node, Part
from cutsolver.branch_and_price.carriers.pricing import Pricing
from cutsolver.branch_and_price.carriers.problem import CarrierProblem, Column, Plan
from cutsolver.branch_and_price.carriers.rows import Tariff
from cutsolver.branch_and_price.node import INTEGER
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.constants import BUDGET_TOLERANCE

_LINK_WORK = 25_000
"""For fitting one link into a plan."""


def rounded(problem: CarrierProblem, node: Node, solution: list[Used]) -> Plan:
    """The fullest columns on their channels, each less the links that no longer fit."""
    shares = []
    for used in solution:
        for copy in range(math.ceil(used.amount - INTEGER)):
            shares.append(used._replace(amount=min(1.0, used.amount - copy)))
    free_channels = [list(part.numbers) for part in node.parts]
    ledger = _Ledger(problem)
    for place, column, _ in sorted(shares, key=lambda used: -used.amount):
        if free_channels[place]:
            channel = free_channels[place].pop(0)
            ledger.enter(channel, ledger.fitted(channel, column))
    return ledger.plan


def refilled(problem: CarrierProblem, pricing: Pricing, plan: Plan) -> Plan:
    """The plan after each channel in turn has taken the best column that the others leave it.

    The empty channels go first, and then those that were rounded last, which have lost the most.
    """
    ledger = _Ledger(problem)
    for channel, column in plan.items():
        ledger.enter(channel, column)
    group_of = {
        channel: place for place, group in enumerate(problem.groups) for channel in group.numbers
    }
    empty = [channel for channel in group_of if channel not in plan]
    for channel in [*empty, *reversed(plan)]:
        if problem.tracker.finished:
            break
        old = ledger.clear(channel)
        part = ledger.what_is_left(group_of[channel])
        starts = [each.subset(part.admits(each.links, problem.settings_of(each))) for each in old]
        found = pricing.quick(part, ledger.tariff(), starts)
        candidates = old + [ledger.fitted(channel, column) for column in found.columns]
        best = max(candidates, key=ledger.gain, default=None)
        if best is not None and ledger.gain(best) >= 0:
            ledger.enter(channel, best)
    return ledger.plan


class _Ledger:
    """A plan, with what it takes of the radios and the budgets."""

    def __init__(self, problem: CarrierProblem) -> None:
        self._problem = problem
        self._instance = problem.instance
        self._budgets = problem.model.budget_rows
        self.plan: Plan = {}
        self._radios_left = problem.radios.copy()
        self._channels_sent = np.zeros(self._instance.node_count, np.int64)
        self._spent = np.zeros(self._budgets.size)

    def enter(self, channel: int, column: Column) -> None:
        if len(column.links):
            self.plan[channel] = column
            self._book(channel, column, 1)

    def clear(self, channel: int) -> list[Column]:
        """Empty a channel. Returns its column, if it had one."""
        if channel not in self.plan:
            return []
        self._book(channel, self.plan[channel], -1)
        return [self.plan.pop(channel)]

    def _book(self, channel: int, column: Column, sign: int) -> None:
        senders = np.unique(self._instance.senders[column.links])
        self._radios_left[senders] -= sign
        self._radios_left[self._instance.receivers[column.links]] -= sign
        self._channels_sent[senders] += sign
        watts = self._problem.watts_by_node(column)
        self._spent += sign * (self._budgets.on_channel(channel) @ watts)

    def fitted(self, channel: int, column: Column) -> Column:
        """The column's links that fit on an empty channel, where the best have the first claim.

        Continuous powers are scaled down later, so no link is dropped for their budgets.
        """
        problem = self._problem
        senders = self._instance.senders[column.links]
        receivers = self._instance.receivers[column.links]
        keep = (self._radios_left[senders] > 0) & (self._radios_left[receivers] > 0)
        problem.tracker.clock.spend(_LINK_WORK * len(keep))
        if problem.model.continuous or not self._budgets.size:
            return column.subset(keep)
        left = self._budgets.upper * (1 + BUDGET_TOLERANCE) - self._spent
        coefficients = self._budgets.on_channel(channel)
        sending = set()
        values = self._instance.weights[column.links] * column.rates
        for place in np.argsort(-values, kind="stable").tolist():
            if not keep[place] or senders[place] in sending:
                continue
            after = left - coefficients[:, senders[place]] * column.watts[place]
            if (after < 0).any():
                keep[place] = False
            else:
                left = after
                sending.add(senders[place])
        return column.subset(keep)

    def what_is_left(self, place: int) -> Part:
        """The links and settings that an empty channel of the group at `place` can still take."""
        part = Part.whole(self._problem, place, self._spent)
        has_a_radio = self._radios_left > 0
        is_free = has_a_radio[self._instance.senders] & has_a_radio[self._instance.receivers]
        return part._replace(highest=part.highest * is_free)

    def tariff(self) -> Tariff:
        """The one at which a column earns what it adds to the plan."""
        weights = self._instance.weights.copy()
        no_prices = np.zeros(self._instance.node_count)
        return Tariff(weights, np.zeros_like(weights), self._unpaid_costs(), no_prices)

    def gain(self, column: Column) -> float:
        """What the column would add to the plan."""
        senders = np.unique(self._instance.senders[column.links])
        return self._problem.value_of(column) - float(self._unpaid_costs()[senders].sum())

    def _unpaid_costs(self) -> Floats:
        return np.where(self._channels_sent > 0, 0.0, self._problem.costs)
