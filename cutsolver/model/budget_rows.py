"""A model's power budgets as arrays, with nodes and channels by their numbers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cutsolver.model.instance import Instance
from cutsolver.model.network.channels import Label, listed
from cutsolver.model.network.naming import input_error
from cutsolver.model.network.network import details
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.constants import MAX_CHANNELS
from cutsolver.runtime.errors import quote

ALL_CHANNELS = -1


class BudgetRows(NamedTuple):
    """Budget b says that coefficients[b] @ (each node's power on its channels) <= upper[b].

    The verifier allows a relative `BUDGET_TOLERANCE` more, and so must every bound.
    """

    coefficients: Floats
    """At [budget, node]."""
    upper: Floats
    channel: Ints
    """At [budget]: the one channel that counts, or `ALL_CHANNELS`."""

    @classmethod
    def of(cls, instance: Instance, channels: int) -> "BudgetRows":
        budgets = instance.power_budgets
        index = details(instance).index
        labels: Sequence[Label] = instance.channel_labels or range(min(channels, MAX_CHANNELS))
        coefficients = np.zeros((len(budgets), instance.node_count))
        channel = np.full(len(budgets), ALL_CHANNELS)
        for row, budget in enumerate(budgets):
            coefficients[row, [index[node] for node in budget.nodes]] = budget.coefficients
            if budget.channel in labels:
                channel[row] = labels.index(budget.channel)
            elif budget.channel is not None:
                cause = f"channel {quote(budget.channel)} is not one of {listed(labels)}"
                raise input_error(instance, f"power_budgets[{row}]: {cause}")
        return cls(coefficients, np.array([budget.upper for budget in budgets]), channel)

    @property
    def size(self) -> int:
        return len(self.upper)

    def counts(self, channels: Ints) -> Bools:
        """At [budget, place in `channels`]: whether the powers on that channel count."""
        named = self.channel[:, None]
        return np.asarray((named == ALL_CHANNELS) | (named == channels))

    def on_channel(self, channel: int) -> Floats:
        """The coefficients at [budget, node] of the powers on one channel."""
        return self.coefficients * self.counts(np.array([channel]))
