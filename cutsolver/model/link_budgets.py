"""Power budgets as the links of one channel see them.

A sender's *usage* of a budget is the part of it that the sender takes. So each budget says that
the usages add up to at most 1. Powers are *shares* of the senders' caps.
"""

from typing import NamedTuple

import numpy as np

from cutsolver.model.instance import Instance
from cutsolver.model.network.network import details
from cutsolver.model.network.usable import own_interference
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.constants import BUDGET_TOLERANCE, LENIENCY, SINR_TOLERANCE

_MOST_USAGE = 1e100
"""Absolute. It stands in for the infinite usage of a budget of 0, and such a sender stays off."""
_KEY = "usage of the budgets"


class LinkBudgets(NamedTuple):
    """The budgets as a solver takes them, which is as leniently as the verifier does.

    What a budget says of one sender alone is only a lower cap, its *ceiling*.
    """

    ceiling: Floats
    """At [link]: its highest share."""
    usage: Floats
    """At [budget, link]: its usage at the ceiling. A budget that cannot bind there is left out."""

    @classmethod
    def of(cls, instance: Instance, senders: Ints) -> "LinkBudgets":
        """For links with these senders, of which each has one link on at most."""
        at_caps = usage_at_caps(instance, senders) / (1 + BUDGET_TOLERANCE)
        ceiling = 1 / at_caps.max(axis=0, initial=1)
        usage = at_caps * ceiling
        return cls(ceiling, usage[can_bind(usage, senders)])

    @classmethod
    def absent(cls, links: int) -> "LinkBudgets":
        return cls(np.ones(links), np.zeros((0, links)))


def usage_at_caps(instance: Instance, senders: Ints, channel: int = 0) -> Floats:
    """At [budget, place in `senders`], for the budgets that count on this channel."""
    if not instance.power_budgets:
        return np.zeros((0, len(senders)))
    return _usage_by_node(instance, channel).take(senders, axis=1)


def can_bind(usage: Floats, senders: Ints) -> Bools:
    """Which budgets all the `senders` would exceed together. `usage` has a column for each."""
    if not len(usage):
        return np.zeros(0, bool)
    _, distinct = np.unique(senders, return_index=True)
    return np.asarray(usage[:, distinct].sum(axis=1) > 1 + BUDGET_TOLERANCE / 2)


def affordable_links(instance: Instance) -> Bools:
    """Under power control: the links that can work alone at a power which keeps every budget."""
    senders = instance.senders
    receivers = instance.receivers
    most_usage = _usage_by_node(instance, 0).max(axis=0, initial=1)[senders]
    caps = instance.power[senders]
    highest = caps * np.minimum((1 + BUDGET_TOLERANCE) / most_usage, 1)
    signal = highest * instance.gain[senders, receivers]
    noise = instance.noise[receivers] + own_interference(instance, slice(None), highest)
    works = signal >= instance.thresholds * noise * (1 - SINR_TOLERANCE) * (1 - LENIENCY)
    reaches_its_minimum = highest >= np.minimum(instance.min_power[senders], caps)
    return np.asarray(works & reaches_its_minimum & (most_usage < _MOST_USAGE))


def _usage_by_node(instance: Instance, channel: int) -> Floats:
    """At [budget, node]. The last answer is kept, since each set's least powers ask again."""
    label = dict(enumerate(instance.channel_labels or ())).get(channel, channel)
    prepared = details(instance).prepared
    last_budgets, last_label, last_usage = prepared.get(_KEY, (None, None, None))
    if last_budgets is instance.power_budgets and last_label == label:
        return np.asarray(last_usage)

    index = details(instance).index
    budgets = [each for each in instance.power_budgets if each.channel in (None, label)]
    coefficients = np.zeros((len(budgets), instance.node_count))
    for row, budget in enumerate(budgets):
        coefficients[row, [index[node] for node in budget.nodes]] = budget.coefficients
    upper = np.array([budget.upper for budget in budgets])
    with np.errstate(all="ignore"):
        taken = coefficients * instance.power
        usage = np.where(taken > 0, np.minimum(taken / upper[:, None], _MOST_USAGE), 0.0)
    prepared[_KEY] = instance.power_budgets, label, usage
    return usage
