"""Iterative water-filling (Yu, Ginis and Cioffi, 2002).

The budgets take turns. Each is poured over the channels of its senders, whose links take the
present interference for noise. With a budget for each sender, that is the published method. It is
optimal where no links interfere or share a node, and otherwise ignores the harm that a link does.

An *entry* is a link on a channel.
"""

import numpy as np

from cutsolver.branch_and_price.carriers.problem import budget_coefficients, within_budgets
from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.curves import Shannon
from cutsolver.model.groups import Group, groups_of
from cutsolver.model.model import Model
from cutsolver.runtime.arrays import Floats

_SOURCE = "water-filling"
_SETTLED = 1e-10
"""Relative to the highest power. A round in which no power moves by more is the last."""
_LOWEST_PRICE = 1e-30
"""Relative to the price of a budget at which no entry sends."""
_BISECTIONS = 50
"""Of the logarithm of a price. They find it to 13 digits."""
_POURING_WORK = 600_000


def water_filling(tracker: Tracker, rounds: int) -> None:
    """Offer the powers after at most so many rounds, from a start that is even within budgets."""
    model = tracker.model
    groups = groups_of(model)
    entries = _entries(model, groups)
    if not len(entries.links):
        return
    with tracker.heuristic(_SOURCE):
        vessels = _Vessels(model, groups, entries)
        for _ in range(rounds):
            before = vessels.watts.copy()
            for budget in range(model.budget_rows.size):
                if not tracker.clock.expired:
                    vessels.pour(budget)
                    tracker.clock.spend(_POURING_WORK)
            if np.abs(vessels.watts - before).max() <= _SETTLED * before.max():
                break
        tracker.offer(_feasible(model, entries._replace(powers=vessels.watts)), _SOURCE)


def _entries(model: Model, groups: list[Group]) -> Activation:
    """The entries that may get power. Where a node must choose, those worth most alone go first."""
    instance = model.instance
    values = np.zeros((instance.link_count, model.channels))
    for group in groups:
        values[:, group.numbers] = np.where(group.allowed, group.channel.solo, 0)[:, None]
    links, channels = np.nonzero(values > 0)
    # Among channels that are as good, each link starts at another one.
    order = np.lexsort(((channels - links) % model.channels, -values[links, channels]))

    radios = np.ones(instance.node_count) if instance.radios is None else instance.radios.copy()
    is_busy = np.zeros((model.channels, instance.node_count), bool)
    is_taken = np.zeros(len(links), bool)
    for entry in order.tolist():
        ends = [instance.senders[links[entry]], instance.receivers[links[entry]]]
        if radios[ends].all() and not is_busy[channels[entry], ends].any():
            radios[ends] -= 1
            is_busy[channels[entry], ends] = True
            is_taken[entry] = True
    return Activation(links[is_taken], channels[is_taken])


class _Vessels:
    """The entries' powers, and the budgets' prices. An array is at [entry] unless it says more."""

    def __init__(self, model: Model, groups: list[Group], entries: Activation) -> None:
        instance = model.instance
        links = entries.links
        self._channels = set_verifier.channels_of(entries)
        self._curve = Shannon(instance)
        self._weights = instance.weights[links]
        self._caps = model.levels_of(links).max(axis=1)
        self._upper = model.budget_rows.upper
        self._coefficients = budget_coefficients(model, entries)
        self._prices = np.zeros(len(self._upper))
        """At [budget]."""
        start = within_budgets(model, entries._replace(powers=self._caps))
        self.watts = set_verifier.powers(instance, start)

        senders, self._sender = np.unique(instance.senders[links], return_inverse=True)
        self._heard = np.zeros((len(links), len(senders)))
        """At [entry, sender]: the gain. For its own sender, it is the self-interference."""
        self._noise = np.zeros(len(links))
        for group in groups:
            view = group.channel.instance
            own = np.isin(self._channels, group.numbers)
            receivers = instance.receivers[links[own]]
            self._heard[own] = view.gain[senders, receivers[:, None]]
            self._noise[own] = view.noise[receivers]
        own_sender = np.arange(len(links)), self._sender
        self._gain = self._heard[own_sender]
        echo = instance.self_interference
        self._heard[own_sender] = 0 if echo is None else echo[links]
        self._sent = np.zeros((model.channels, len(senders)))
        """At [channel, sender]."""

    def pour(self, budget: int) -> None:
        """Give the budget's entries their best powers, at the lowest price that keeps to it."""
        own = np.flatnonzero(self._coefficients[budget])
        if not len(own):
            return
        self._sent[self._channels, self._sender] = self.watts
        interference = (self._heard[own] * self._sent[self._channels[own]]).sum(axis=1)
        floors = (self._noise[own] + interference) * self._curve.gap / self._gain[own]
        ceilings = np.minimum(self._caps[own], self._curve.top * floors)
        weights = self._weights[own]
        coefficients = self._coefficients[budget, own]
        self._prices[budget] = 0
        other_prices = self._prices @ self._coefficients[:, own]

        def watts_at(price: float) -> Floats:
            levels = weights / (other_prices + price * coefficients)
            return np.minimum(np.maximum(levels - floors, 0), ceilings)

        high = float((weights / (floors * coefficients)).max())
        low = high * _LOWEST_PRICE
        for _ in range(_BISECTIONS):
            middle = low * (high / low) ** 0.5
            if coefficients @ watts_at(middle) > self._upper[budget]:
                low = middle
            else:
                high = middle
        self._prices[budget] = high
        self.watts[own] = watts_at(high)


def _feasible(model: Model, entries: Activation) -> Activation:
    """The entries within their budgets and rounded down to any levels, less those that fail."""
    instance = model.instance
    least_watts = instance.min_power[instance.senders[entries.links]]
    watts = set_verifier.powers(instance, entries)
    entries = within_budgets(model, entries.subset((watts > 0) & (watts >= least_watts)))
    if model.levels is not None:
        levels = model.levels_of(entries.links)
        fits = levels <= set_verifier.powers(instance, entries)[:, None]
        entries = entries._replace(powers=np.where(fits, levels, 0).max(axis=1))
    return entries.subset(set_verifier.working(instance, entries))
