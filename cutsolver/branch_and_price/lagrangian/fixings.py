"""The links that a node of the tree has on or off, and the pricing problem that respects them.

The search cannot fix a link. So one is kept off by a weight of 0, and on by a *bonus* that
outweighs all else, and is taken off the bound again.
"""

from typing import NamedTuple

import numpy as np

from cutsolver.branch_and_price.columns.pricer import Prices
from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model import rules
from cutsolver.model.features import F
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.loads import Loads, usable_loads
from cutsolver.model.rows import Rows
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.bounds import rounded_up, rounding_error
from cutsolver.runtime.constants import MOST_WHOLE
from cutsolver.search.heuristics.greedy import fitting
from cutsolver.search.lanes.building import undominated


def has_plain_links(model: Model) -> bool:
    """Whether the links have fixed weights and powers, and each has a signal to itself."""
    return not (model.rated or model.chooses_powers or F.BROADCAST in model.features)


class Fixings(NamedTuple):
    """Two masks over the instance's links."""

    on: Bools
    off: Bools

    @classmethod
    def at_the_root(cls, tracker: Tracker) -> "Fixings":
        """The required links are on. Those that an optimum can do without are off."""
        model = tracker.model
        loads = model.loads
        if tracker.settings.dominance and has_plain_links(model):
            kinds = rules.kinds(model.rule_rows, model.instance.link_count)
            loads = undominated(loads, tracker.clock, kinds) or loads
        is_useful = np.zeros(model.instance.link_count, bool)
        is_useful[loads.link] = True
        return cls(model.must_be_on, ~is_useful)

    @property
    def free(self) -> Bools:
        return ~(self.on | self.off)

    def with_link(self, link: int, is_on: bool) -> "Fixings":
        on = self.on.copy()
        off = self.off.copy()
        (on if is_on else off)[link] = True
        return Fixings(on, off)

    def allow(self, links: Ints) -> bool:
        """Whether a set has all links that are on, and none that is off."""
        has_all = np.count_nonzero(self.on[links]) == np.count_nonzero(self.on)
        return bool(has_all and not self.off[links].any())

    def propagated(self, model: Model) -> "Fixings | None":
        """With all that the rows and the interference imply, or None if no set can keep them."""
        fixings = self
        while True:
            compatible = _without_misfits(model, fixings)
            implied = None if compatible is None else _implied(model.constraint_rows, compatible)
            if implied is None or np.array_equal(implied.on, fixings.on):
                return implied
            fixings = implied


def _without_misfits(model: Model, fixings: Fixings) -> Fixings | None:
    """The fixings, with each link off that cannot join those that are on. None if those fail."""
    on, off = fixings
    fixed = np.flatnonzero(on)
    if (on & off).any():
        return None
    if not len(fixed):
        return fixings
    loads = usable_loads(model.instance)
    fixed_here = loads.find(fixed)
    free = np.flatnonzero(fixings.free[loads.link])
    if not model.chooses_powers and set_verifier.faults(model, Activation(fixed)):
        return None
    if (
        model.chooses_powers or F.BROADCAST in model.features
    ):  # Only shared nodes are sure to clash.
        kept = _apart_from(model.instance, loads, fixed_here, free)
    else:
        kept = fitting(loads, fixed_here, free)
    if kept is None:
        return None
    off = ~on
    off[loads.link[kept]] = False
    return Fixings(on, off)


def _apart_from(instance: Instance, loads: Loads, fixed: Ints, free: Ints) -> Ints | None:
    """The `free` links whose nodes the `fixed` ones leave to them, or None if those clash."""
    broadcasts = np.zeros(loads.node_count, bool)
    if instance.broadcast is not None:
        broadcasts = instance.broadcast
    receiving = np.bincount(loads.receiver[fixed], minlength=loads.node_count)
    sending = np.bincount(loads.sender[fixed], minlength=loads.node_count)
    if (receiving + np.where(broadcasts, sending > 0, sending) > 1).any():
        return None
    can_receive = receiving + sending == 0
    can_send = can_receive | (broadcasts & (sending > 0))
    return free[can_send[loads.sender[free]] & can_receive[loads.receiver[free]]]


def _implied(rows: Rows, fixings: Fixings) -> Fixings | None:
    """The fixings, with each link that a row leaves only one choice. None if a row must break."""
    link, value, row = rows.column, rows.value, rows.row  # Of each entry.
    on = fixings.on.copy()
    off = fixings.off.copy()
    while True:
        free = ~(on | off)[link]
        lowers_its_row = free & (value < 0)
        least_sum = np.bincount(row, value * (on[link] | lowers_its_row), rows.size)
        slack = rows.upper - least_sum
        if (slack < 0).any() or (on & off).any():
            return None
        decided = free & (np.abs(value) > slack[row])
        if not decided.any():
            return Fixings(on, off)
        on[link[decided & (value < 0)]] = True
        off[link[decided & (value > 0)]] = True


class PricedProblem(NamedTuple):
    """A node's problem without its rows. No solution of the node has a value over

    what it earns at `prices` + the sum of `refunds`.
    """

    prices: Prices
    refunds: list[float]

    @classmethod
    def of(cls, model: Model, fixings: Fixings, rows: Rows, duals: Floats) -> "PricedProblem":
        """The problem at these `duals` of the `rows`."""
        link_count = model.instance.link_count
        allowed = ~fixings.off
        charges = rows.charges(duals, link_count) * allowed
        charge_sizes = rows.absolute.charges(duals, link_count) * allowed
        values = np.where(allowed, model.solo, 0)
        paid = float(rows.upper @ duals)

        # With this bonus, the best set holds all fixed links if any set does. If none does, the
        # bound falls under the value of every set.
        reach = most_in_a_set(model, np.abs(values) + charge_sizes) + all_costs(model)
        bonus = 2 * (reach + abs(paid)) or 1.0
        if model.unit:
            bonus = model.unit * (bonus // model.unit + 1)
        charges = charges - bonus * fixings.on
        bonuses = bonus * np.count_nonzero(fixings.on)

        refunds = [paid, -bonuses]
        is_whole = model.unit is not None and model.unit.is_integer() and not duals.any()
        is_exact = is_whole and reach + bonuses < MOST_WHOLE
        if (duals.any() or bonuses) and not is_exact:
            refunds.append(rounding_error(reach + bonuses + float(np.abs(rows.upper) @ duals)))
        weights = model.instance.weights * allowed
        return cls(Prices(weights, charges if charges.any() else None), refunds)


def most_in_a_set(model: Model, sizes: Floats) -> float:
    """A bound on a set's sum of these `sizes`, which are at [link], and not negative."""
    loads = usable_loads(model.instance)
    if F.BROADCAST not in model.features:
        return loads._replace(weight=sizes[loads.link]).degree_bound()
    by_receiver = np.zeros(loads.node_count)
    np.maximum.at(by_receiver, loads.receiver, sizes[loads.link])
    return float(by_receiver.sum())


def all_costs(model: Model) -> float:
    return 0.0 if model.instance.cost is None else float(model.instance.cost.sum())


def lowest_value(model: Model) -> float:
    """A value that every solution reaches. Only costs, and links that a rule wants, lower it."""
    wanted = rules.wanted(model.rule_rows, model.instance.link_count)
    penalties = np.maximum(-model.instance.weights, 0) * wanted
    return -rounded_up(most_in_a_set(model, penalties) + all_costs(model))
