"""A network with broadcasting senders, as items that serve targets.

An *item* is one signal: a broadcasting sender at one power, or a link of another sender at one
power. A *target* is a receiver, and it is *served* if the total power that it hears is within the
*limit* of some chosen item: that item's signal, plus the interference that its link bears.

A receiver takes one link, the heaviest that works. So it is one target for each distinct weight of
its links, which is worth the step up from the next lower weight, and is served by any link that is
at least as heavy.
"""

from dataclasses import dataclass

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.loads import Loads
from cutsolver.runtime.arrays import Floats, Ints, Singles
from cutsolver.runtime.constants import BUDGET_TOLERANCE
from cutsolver.runtime.errors import ModelTooLarge
from cutsolver.runtime.kernels.float_vectors import WIDTH
from cutsolver.search.link_table import at_each_level

NO_LINK = -1.0
"""The limit and the budget of an item for a target that it cannot serve."""
_MOST_CELLS = 20_000_000
"""Items times targets. Each takes some 50 bytes on one thread."""
_SINGLE_ROUNDING = 2.0**-23
"""Relative: of one operation in single precision."""
_FURTHER_ROUNDINGS = 8
"""Operations beside those of a sum."""
_FAINTEST = 1e-30
"""Relative to a target's highest limit, or to the highest weight. Single precision ends near it."""
_DROWNING = 4.0
"""Relative to a target's highest limit. A stronger signal is cut to this, and is as unbearable."""


@dataclass(frozen=True)
class CoverageTable:
    """The items and targets in single precision, rounded so that no set's value is understated."""

    heard: Singles
    """At [item, target]: the power that arrives."""
    limit: Singles
    """At [item, target]: the highest total power, its own included, at which the item serves."""
    budget: Singles
    """At [item, target]: the same without its own."""
    worth: Singles
    """At [target], in multiples of `scale`."""
    cost: Floats
    """At [item], in multiples of `scale`."""
    sender: Ints
    """At [item]. Two items of one sender cannot both be chosen."""
    spending: Floats
    """At [item, power budget]: the share of that budget which it takes, rounded down."""
    scale: float

    # The links behind the items, with one entry for each link at each of its powers.
    instance: Instance
    entries: Activation
    item_of_entry: Ints

    @classmethod
    def of(cls, model: Model, loads: Loads) -> "CoverageTable":
        """The table over those `loads`, whose weights must be positive."""
        instance = model.instance
        loads, power = at_each_level(instance, loads, model.levels_of(loads.link))
        broadcasts = np.zeros(loads.size, bool)
        if instance.broadcast is not None:
            broadcasts = instance.broadcast[loads.sender]
        signals = np.column_stack((loads.sender, power, np.where(broadcasts, -1, loads.receiver)))
        _, first_entry, item = np.unique(signals, axis=0, return_index=True, return_inverse=True)
        steps = np.column_stack((loads.receiver, loads.weight))
        steps, target = np.unique(steps, axis=0, return_inverse=True)
        if len(first_entry) * len(steps) > _MOST_CELLS:
            raise ModelTooLarge(
                f"the table for senders that broadcast is too large to build: {len(first_entry):,} "
                f"signals times {len(steps):,} receivers and weights, over {_MOST_CELLS:,}"
            )

        sender = loads.sender[first_entry]
        receiver = steps[:, 0].astype(np.int64)
        heard = instance.gain[sender[:, None], receiver] * power[first_entry, None]
        budget = np.full(heard.shape, -np.inf)
        np.maximum.at(budget, (item.ravel(), target.ravel()), loads.budget)
        _pass_down_to_lighter_steps(budget, receiver)
        limit = heard + budget
        heard[sender[:, None] == receiver] = np.inf  # A node that sends cannot receive.

        scale = float(loads.weight.max())
        follows_a_step = np.diff(receiver, prepend=-1) == 0
        worth = np.where(follows_a_step, np.diff(steps[:, 1], prepend=0), steps[:, 1]) / scale
        cost = np.zeros(len(sender)) if instance.cost is None else instance.cost[sender]
        with np.errstate(over="ignore", under="ignore"):
            highest = limit.max(axis=0)
            return cls(
                heard=_rounded_down(heard / highest, terms=len(sender)),
                limit=_rounded_up(limit / highest),
                budget=_rounded_up(budget / highest),
                worth=_rounded_up(worth, terms=len(worth) // WIDTH),
                cost=cost / scale,
                sender=sender,
                spending=_spending(model, sender, power[first_entry]),
                scale=scale,
                instance=instance,
                entries=Activation(loads.link, None, None if model.levels is None else power),
                item_of_entry=item.ravel(),
            )

    @property
    def size(self) -> int:
        """The number of items."""
        return len(self.sender)

    def targets_of(self, items: Ints) -> Ints:
        """Those that one of `items` can serve."""
        return np.flatnonzero((self.budget[items] >= 0).any(axis=0))

    def working_entries(self, items: Ints) -> Ints:
        """The entries of `items` that the verifier finds to work while all of those send."""
        entries = np.flatnonzero(np.isin(self.item_of_entry, items))
        _, first = np.unique(self.item_of_entry[entries], return_index=True)
        signals = self.entries.subset(entries[first])
        listens = ~np.isin(self.instance.receivers[self.entries.links[entries]], self.sender[items])
        entries = entries[listens]
        return entries[set_verifier.working(self.instance, self.entries.subset(entries), signals)]

    def activation(self, items: Ints) -> Activation:
        """The heaviest working link of each receiver. An item that is left without one is off."""
        working = self.entries.subset(self.working_entries(items))
        by_weight = np.argsort(-self.instance.weights[working.links], kind="stable")
        _, first = np.unique(self.instance.receivers[working.links[by_weight]], return_index=True)
        return working.subset(by_weight[first])

    def items_of(self, chosen: Activation) -> Ints:
        """The items that a set of links uses, as far as there are any."""
        is_chosen = np.isin(self.entries.links, chosen.links)
        if self.entries.powers is not None:
            power_of_link = np.zeros(self.instance.link_count)
            power_of_link[chosen.links] = set_verifier.powers(self.instance, chosen)
            is_chosen &= power_of_link[self.entries.links] == self.entries.powers
        return np.unique(self.item_of_entry[is_chosen])


def padded(array: Singles) -> Singles:
    """A copy with room for a vector that starts at the last target."""
    room = [(0, 0)] * (array.ndim - 1) + [(0, WIDTH)]
    return np.ascontiguousarray(np.pad(array, room))


def _spending(model: Model, sender: Ints, power: Floats) -> Floats:
    rows = model.budget_rows
    spent = rows.coefficients.T[sender] * power[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = np.where(spent > 0, spent / rows.upper, 0)
    return np.ascontiguousarray(shares * (1 - 2 * BUDGET_TOLERANCE))


def _pass_down_to_lighter_steps(budget: Floats, receiver: Ints) -> None:
    """Let each link also serve the targets of its receiver that have a lower weight."""
    for target in np.flatnonzero(receiver[1:] == receiver[:-1])[::-1].tolist():
        np.maximum(budget[:, target], budget[:, target + 1], out=budget[:, target])


def _rounded_down(powers: Floats, terms: int) -> Singles:
    """So small that a sum of so many of them, in single precision, is not over the true one."""
    shrunk = np.minimum(powers, _DROWNING) * (1 - (terms + _FURTHER_ROUNDINGS) * _SINGLE_ROUNDING)
    return np.where(shrunk < _FAINTEST, 0, shrunk).astype(np.float32)


def _rounded_up(values: Floats, terms: int = 0) -> Singles:
    """The same upwards. Where an item has no link, it gets `NO_LINK`."""
    grown = np.maximum(values, _FAINTEST) * (1 + (terms + _FURTHER_ROUNDINGS) * _SINGLE_ROUNDING)
    return np.where(values < 0, NO_LINK, grown).astype(np.float32)
