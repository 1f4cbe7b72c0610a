"""The problem as the tree sees it: groups of channels, columns on them, and plans of columns.

The tree branches on a link's *setting* on a channel, which is 0 where the link is off. It is the
link's power. But under power control with weights or a rate table it is the link's rate, since
the least powers follow from the rates.
"""

from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.least_powers import least_powers
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model import rules
from cutsolver.model.curves import Table
from cutsolver.model.groups import Group, groups_of, solo_values
from cutsolver.model.model import Model
from cutsolver.model.network.variants import variant
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.bounds import rounded_up
from cutsolver.runtime.constants import BUDGET_TOLERANCE


class Column(NamedTuple):
    """A set of links on one channel of a group. The arrays have an entry for each link."""

    group: int
    """Its place in `CarrierProblem.groups`."""
    links: Ints
    """In ascending order."""
    watts: Floats
    rates: Floats
    """They are 1 where only weights count."""

    def subset(self, keep: Bools) -> "Column":
        """The column with fewer links. Their true rates may be higher than those that it keeps."""
        return Column(self.group, self.links[keep], self.watts[keep], self.rates[keep])


Plan: TypeAlias = dict[int, Column]
"""The column of each channel that is in use, by the channel's number."""


class CarrierProblem:
    """A tracker's problem, split into the problems of single channels."""

    def __init__(self, tracker: Tracker) -> None:
        self.tracker = tracker
        self.model = model = tracker.model
        self.instance = instance = model.instance
        self.sets_rates = model.power_control and not model.continuous
        """Whether a setting is a rate. Otherwise it is a power."""
        self.settings = _settings(model, self.sets_rates)
        """At [link, choice]: a link's settings, padded with 0. For a continuous power, its cap."""
        self.costs = np.zeros(instance.node_count) if instance.cost is None else instance.cost
        self.broadcasts = np.zeros(instance.node_count, bool)
        if instance.broadcast is not None:
            self.broadcasts = instance.broadcast
        self.radios = np.ones(instance.node_count, np.int64)
        if instance.radios is not None:
            self.radios = instance.radios

        self.switched_links = np.unique(model.constraint_rows.column)
        self.switched_senders = np.intersect1d(instance.senders, np.flatnonzero(self.costs))
        """These two have the switches of `node.py`, which are numbered in this order."""

        self.groups = [self._on_its_own(group) for group in groups_of(model)]
        solo = solo_values(self.groups)
        self.sizes = np.where(np.isfinite(solo), np.abs(solo), 0.0)
        """At [link]: the most that it adds to the value on one channel, or takes from it."""
        self.scale = float(max(self.sizes.max(), self.costs.max())) or tracker.unit or 1.0
        """The largest term of a value."""
        losses = self.sizes[instance.weights < 0].sum() * model.channels
        self.least = -rounded_up(float(losses + self.costs.sum()))
        """No plan has a lower value."""

    def _on_its_own(self, group: Group) -> Group:
        """The group without costs, with only links of some use, and with caps within budgets."""
        model = self.model
        channel = group.channel
        instance = channel.instance
        wanted = rules.wanted(model.rule_rows, instance.link_count)
        allowed = group.allowed & ((instance.weights > 0) | wanted)
        if instance.cost is not None:
            instance = variant(instance, cost=None)
        if model.power_control and model.budget_rows.size:
            caps = np.minimum(instance.power, self.affordable(group.numbers[0]))
            can_send = (caps > 0) & (caps >= instance.min_power)
            allowed &= can_send[instance.senders]
            instance = variant(instance, power=np.where(can_send, caps, instance.power))
        channel = replace(channel, instance=instance)
        return group._replace(channel=channel, allowed=allowed & np.isfinite(channel.solo))

    def affordable(self, channel: int, spent: Floats | float = 0.0) -> Floats:
        """At [node]: the most watts on a channel, when so much of each budget is `spent`."""
        budgets = self.model.budget_rows
        left = np.maximum(budgets.upper * (1 + BUDGET_TOLERANCE) - spent, 0)
        coefficients = budgets.on_channel(channel)
        with np.errstate(all="ignore"):
            limits = np.where(coefficients > 0, left[:, None] / coefficients, np.inf)
        return np.asarray(limits.min(axis=0, initial=np.inf))

    def highest_settings(self, limits: Floats) -> Floats:
        """At [link]: its highest setting up to its limit, or 0 if it has none."""
        if self.model.continuous:
            return np.minimum(self.settings[:, 0], limits)
        return np.asarray(np.where(self.settings <= limits[:, None], self.settings, 0).max(axis=1))

    def settings_of(self, column: Column) -> Floats:
        return column.rates if self.sets_rates else column.watts

    def value_of(self, column: Column) -> float:
        """What its links earn. The senders' costs belong to the whole plan."""
        return float(self.instance.weights[column.links] @ column.rates)

    def watts_by_node(self, column: Column) -> Floats:
        """What each node sends. One that broadcasts counts once."""
        watts = np.zeros(self.instance.node_count)
        watts[self.instance.senders[column.links]] = column.watts
        return watts

    def clashing(self, link: int) -> Bools:
        """The other links that cannot be on this link's channel, because of a shared node."""
        senders = self.instance.senders
        receivers = self.instance.receivers
        sender = senders[link]
        clashes = (receivers == receivers[link]) | (receivers == sender)
        clashes |= senders == receivers[link]
        if not self.broadcasts[sender]:
            clashes |= senders == sender
        clashes[link] = False
        return np.asarray(clashes)

    def links_of_switch(self, switch: int) -> Bools:
        """The links that a switch keeps off while it is off."""
        if switch < len(self.switched_links):
            return np.asarray(np.arange(self.instance.link_count) == self.switched_links[switch])
        sender = self.switched_senders[switch - len(self.switched_links)]
        return np.asarray(self.instance.senders == sender)

    def column_of(self, group: int, chosen: Activation) -> Column:
        """A feasible set on one channel of a group, as a column."""
        channel = self.groups[group].channel
        watts = set_verifier.powers(self.instance, chosen)
        rates = set_verifier.rates(channel, Activation(chosen.links, None, watts))
        column = Column(group, chosen.links, watts, rates)
        return self._at_least_powers(column) if self.sets_rates else column

    def _at_least_powers(self, column: Column) -> Column:
        """The column with the least powers that reach its rates, if any powers do."""
        instance = self.groups[column.group].channel.instance
        needed = self.model.curve.least_sinr(column.rates)
        thresholds = np.maximum(instance.thresholds[column.links], needed)
        its_links = variant(instance, column.links, thresholds=thresholds)
        watts = least_powers(its_links, np.arange(len(column.links)))
        return column if watts is None else column._replace(watts=watts)

    def plan_of(self, allocation: Activation) -> Plan:
        """A solution as a plan. Its links on any spare channels are left out."""
        channels = set_verifier.channels_of(allocation)
        in_use = set(channels.tolist())
        plan = {}
        for place, group in enumerate(self.groups):
            for number in sorted(in_use.intersection(group.numbers)):
                plan[number] = self.column_of(place, allocation.subset(channels == number))
        return plan

    def offer(self, plan: Plan, source: str) -> None:
        """Offer a plan to the tracker. Continuous powers are first scaled into their budgets."""
        sets = []
        for number, column in sorted(plan.items()):
            if self.sets_rates and len(column.links):
                column = self._at_least_powers(column)
            watts = column.watts if self.model.chooses_powers else None
            sets.append(Activation(column.links, np.full(len(column.links), number), watts))
        allocation = Activation.joined(sets)
        if self.model.continuous:
            allocation = within_budgets(self.model, allocation)
        self.tracker.offer(allocation, source)


def _settings(model: Model, sets_rates: bool) -> Floats:
    link_count = model.instance.link_count
    if not sets_rates:
        return model.levels_of(np.arange(link_count))
    rates = model.curve.steps if isinstance(model.curve, Table) else np.ones(1)
    return np.tile(rates, (link_count, 1))


def budget_coefficients(model: Model, allocation: Activation) -> Floats:
    """At [budget, entry]: what a watt of each entry takes from each budget."""
    budgets = model.budget_rows
    senders = model.instance.senders[allocation.links]
    return budgets.coefficients[:, senders] * budgets.counts(set_verifier.channels_of(allocation))


def within_budgets(model: Model, allocation: Activation) -> Activation:
    """The allocation with the powers of each exceeded budget scaled down. None may broadcast."""
    instance = model.instance
    watts = set_verifier.powers(instance, allocation).copy()
    coefficients = budget_coefficients(model, allocation)
    for row, upper in zip(coefficients, model.budget_rows.upper, strict=True):
        total = row @ watts
        if total > upper:
            watts[row > 0] *= upper / total
    least_watts = instance.min_power[instance.senders[allocation.links]]
    return allocation._replace(powers=np.maximum(watts, least_watts))
