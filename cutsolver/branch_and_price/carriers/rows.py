"""The master's rows at one node of the tree, and the prices that their duals put on a column.

Each row is linear in the switches and in the columns' *usage*. That is a vector of four blocks:
whether each link is on, each link's rate, whether each node sends, and each node's power. So a
sender that broadcasts counts once, however many of its links are on.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from cutsolver.branch_and_price.carriers.node import Node, Part
from cutsolver.branch_and_price.carriers.problem import CarrierProblem, Column
from cutsolver.branch_and_price.columns.generation import LpColumn
from cutsolver.branch_and_price.columns.linear_program import LinearProgram
from cutsolver.model.features import F
from cutsolver.model.model import channels_of_links
from cutsolver.model.rows import Rows, rows_of
from cutsolver.runtime.arrays import Floats, Ints, no_links
from cutsolver.runtime.constants import BUDGET_TOLERANCE, SINR_TOLERANCE

_MOST_DIVISORS = 100
"""A budget's terms are tried for a common step down to the least of them over this."""
_STEP_ROUNDING = 1e-12
"""Relative. A term this near to a multiple of a step counts as that multiple."""

_Terms: TypeAlias = tuple[Ints, Ints, Floats | float]
"""Rows, columns and values, which broadcast."""


class Tariff(NamedTuple):
    """The objective of pricing on one channel, with the fields of `Prices`."""

    weights: Floats
    """At [link]: what a unit of its rate earns."""
    charges: Floats
    """At [link]: what it pays for being on. This alone may be negative."""
    costs: Floats
    """At [node]: what it pays for sending."""
    power_prices: Floats
    """At [node]: what it pays for a watt."""


class MasterRows:
    """The rows (usage of the columns) + (switches) <= upper.

    In a linear program they are followed by one row for each part, which counts its channels.
    """

    def __init__(self, problem: CarrierProblem, node: Node) -> None:
        self._problem = problem
        self._parts = node.parts
        instance = problem.instance
        links = instance.link_count
        # Where each block of the usage begins, after that of the links that are on.
        self._rate = links
        self._sends = 2 * links
        self._watts = self._sends + instance.node_count
        self._width = self._watts + instance.node_count
        self.channel_counts = np.array([len(part.numbers) for part in node.parts], np.float64)

        self._sides: list[float] = []
        self._shared_terms: list[_Terms] = []
        self._terms_by_part: list[list[_Terms]] = [[] for _ in node.parts]
        self._switch_terms: list[_Terms] = []
        self._most_usage = [self._most_usage_in(part) for part in node.parts]
        self._add_radios()
        self._add_budgets()
        self._add_min_rates()
        self._add_demanded_links()
        self.switch_costs = self._add_switches(node.switches)
        """At [switch]: what it takes from the value."""

        self.upper = np.array(self._sides)
        self._by_part = [self._rows(self._shared_terms + terms) for terms in self._terms_by_part]
        self._of_switches = self._rows(self._switch_terms)
        self.sizes = self._sizes()
        """At [row]: a limit on the summed sizes of its terms, which sets their rounding."""

    # The rows

    def _new_rows(self, upper: Floats | Ints) -> Ints:
        first = len(self._sides)
        self._sides += upper.astype(np.float64).tolist()
        return np.arange(first, len(self._sides))

    def _rows(self, terms: list[_Terms]) -> Rows:
        return rows_of("master", self.upper, (no_links(), no_links(), 0.0), *terms)

    def _add_radios(self) -> None:
        """A node sends or receives on no more channels than it has radios."""
        problem = self._problem
        receivers = problem.instance.receivers
        nodes = np.union1d(problem.instance.senders, receivers)
        nodes = nodes[problem.radios[nodes] < self.channel_counts.sum()]
        rows = self._new_rows(problem.radios[nodes])
        incoming = np.flatnonzero(np.isin(receivers, nodes))
        self._shared_terms += [
            (rows, self._sends + nodes, 1.0),
            (rows[np.searchsorted(nodes, receivers[incoming])], incoming, 1.0),
        ]

    def _add_budgets(self) -> None:
        """Each budget, divided by its limit."""
        problem = self._problem
        budgets = problem.model.budget_rows
        upper = budgets.upper * (1 + BUDGET_TOLERANCE)
        if not problem.model.power_control:
            for budget, by_link in enumerate(budgets.coefficients[:, problem.instance.senders]):
                terms = by_link[:, None] * problem.settings
                upper[budget] = _reachable(upper[budget], terms[terms > 0])
        scale = np.where(upper > 0, upper, 1.0)
        rows = self._new_rows(upper / scale)
        for place, part in enumerate(self._parts):
            can_send = self._most_usage[place][self._watts :] > 0
            coefficients = budgets.on_channel(part.numbers[0]) * can_send / scale[:, None]
            row, node = np.nonzero(coefficients)
            entries = rows[row], self._watts + node, coefficients[row, node]
            self._terms_by_part[place].append(entries)

    def _add_min_rates(self) -> None:
        """A link's rates add up to its minimum. With one channel, its threshold says so."""
        model = self._problem.model
        min_rates = model.instance.min_rates
        if F.MIN_RATES not in model.features or min_rates is None:
            return
        has_several = channels_of_links(model.instance, model.channels) > 1
        links = np.flatnonzero((min_rates > 0) & has_several)
        best_rates = np.max([usage[self._rate + links] for usage in self._most_usage], axis=0)
        scale = np.maximum(min_rates[links], best_rates)
        rows = self._new_rows(-min_rates[links] * (1 - SINR_TOLERANCE) / scale)
        self._shared_terms.append((rows, self._rate + links, -1 / scale))

    def _add_demanded_links(self) -> None:
        """A required link is on some channel, and a forced one is on each channel of its part."""
        required = np.flatnonzero(self._problem.model.must_be_on)
        self._shared_terms.append((self._new_rows(-np.ones(len(required))), required, -1.0))
        for part, terms in zip(self._parts, self._terms_by_part, strict=True):
            forced = np.flatnonzero(part.forced)
            terms.append((self._new_rows(np.full(len(forced), -len(part.numbers))), forced, -1.0))

    def _add_switches(self, fixed: dict[int, bool]) -> Floats:
        """Tie the switches to the columns, and state the side constraints. Returns their costs."""
        problem = self._problem
        model = problem.model
        constraints = model.constraint_rows
        links = problem.switched_links
        senders = problem.switched_senders
        usage = np.concatenate((links, self._sends + senders))
        switches = np.arange(len(usage))

        # What is switched off is on no channel.
        most_channels = np.concatenate(
            (channels_of_links(model.instance, model.channels)[links], problem.radios[senders])
        ).clip(max=model.channels)
        rows = self._new_rows(np.zeros(len(usage)))
        self._shared_terms.append((rows, usage, 1.0))
        self._switch_terms.append((rows, switches, -1.0 * most_channels))
        for part, terms in zip(self._parts, self._terms_by_part, strict=True):
            tighter = np.flatnonzero(most_channels > len(part.numbers))
            rows = self._new_rows(np.zeros(len(tighter)))
            terms.append((rows, usage[tighter], 1.0))
            self._switch_terms.append((rows, tighter, -float(len(part.numbers))))

        # A link that is switched on is on some channel.
        rows = self._new_rows(np.zeros(len(links)))
        self._shared_terms.append((rows, links, -1.0))
        self._switch_terms.append((rows, switches[: len(links)], 1.0))

        rows = self._new_rows(constraints.upper)
        switch_of_entry = np.searchsorted(links, constraints.column)
        self._switch_terms.append((rows[constraints.row], switch_of_entry, constraints.value))

        rows = self._new_rows(np.array([fixed.get(switch, True) for switch in switches.tolist()]))
        self._switch_terms.append((rows, switches, 1.0))
        fixed_on = np.array([switch for switch, is_on in fixed.items() if is_on], np.int64)
        self._switch_terms.append((self._new_rows(-np.ones(len(fixed_on))), fixed_on, -1.0))
        return np.concatenate((np.zeros(len(links)), problem.costs[senders]))

    def _most_usage_in(self, part: Part) -> Floats:
        """No column of the part has more of any entry of the usage."""
        problem = self._problem
        channel = problem.groups[part.group].channel
        links = np.flatnonzero(part.allowed)
        senders = problem.instance.senders[links]
        usage = np.zeros(self._width)
        usage[links] = 1
        if F.MIN_RATES in problem.model.features:
            usage[self._rate + links] = channel.solo_rates(links) * (channel.bandwidth or 1)
        usage[self._sends + senders] = 1
        watts = channel.instance.power[senders] if problem.sets_rates else part.highest[links]
        np.maximum.at(usage, self._watts + senders, watts)
        return usage

    def _sizes(self) -> Floats:
        sizes = np.abs(self.upper)
        sizes += self._of_switches.absolute.activity(np.ones(len(self.switch_costs)))
        by_part = zip(self.channel_counts, self._by_part, self._most_usage, strict=True)
        for count, rows, usage in by_part:
            sizes += count * rows.absolute.activity(usage)
        return sizes

    # Prices

    def tariff(self, place: int, duals: Floats) -> Tariff:
        """What a column of the part at `place` earns and pays at these duals."""
        prices = self._by_part[place].charges(duals, self._width)
        return Tariff(
            weights=self._problem.instance.weights - prices[self._rate : self._sends],
            charges=prices[: self._rate],
            costs=prices[self._sends : self._watts],
            power_prices=prices[self._watts :],
        )

    def lagrangian(self, duals: Floats, earnings: Floats) -> float:
        """A bound, up to rounding, if no column of a part earns more than its `earnings`."""
        switch_prices = self._of_switches.charges(duals, len(self.switch_costs))
        switch_earnings = np.maximum(-self.switch_costs - switch_prices, 0)
        return float(self.upper @ duals + switch_earnings.sum() + self.channel_counts @ earnings)

    # The linear program, which minimises over rows with lower limits, so that all goes in negated.

    def entries(self, place: int, column: Column) -> Floats:
        """At [row]: what one channel with this column adds to the left side."""
        senders = self._problem.instance.senders[column.links]
        usage = np.zeros(self._width)
        usage[column.links] = 1
        usage[self._rate + column.links] = column.rates
        usage[self._sends + senders] = 1
        usage[self._watts + senders] = column.watts
        return self._by_part[place].activity(usage)

    def lp_column(self, place: int, column: Column, scale: float) -> LpColumn:
        """The column in a program whose cost of 1 stands for the value `scale`."""
        entries = self.entries(place, column)
        rows = np.flatnonzero(entries)
        cost = -self._problem.value_of(column) / scale
        part_row = len(self.upper) + place
        return LpColumn(cost, np.append(rows, part_row), -np.append(entries[rows], 1))

    def program(self, scale: float) -> LinearProgram:
        """A program whose columns are the switches, and one more, since HiGHS needs some column."""
        right_sides = np.concatenate((self.upper, self.channel_counts))
        program = LinearProgram(len(right_sides), self._problem.tracker.clock)
        program.demand(-right_sides)
        rows = self._of_switches
        row_of_entry = rows.row
        columns = []
        for switch, cost in enumerate(self.switch_costs.tolist()):
            its_own = rows.column == switch
            columns.append(LpColumn(cost / scale, row_of_entry[its_own], -rows.value[its_own]))
        never_used = LpColumn(1.0, np.array([len(self.upper)]), -np.ones(1))
        program.add([*columns, never_used])
        return program


def _reachable(upper: float, terms: Floats) -> float:
    """A budget's limit, rounded down to a multiple of any common step of its positive terms."""
    terms = np.unique(terms[terms <= upper])
    if not len(terms):
        return upper
    steps = terms[0] / np.arange(1, _MOST_DIVISORS + 1)
    multiples = terms / steps[:, None]
    divides_all = (np.abs(multiples - np.rint(multiples)) <= _STEP_ROUNDING * multiples).all(axis=1)
    if not divides_all.any():
        return upper
    step = steps[divides_all][0]
    lenient = 1 + 2 * _STEP_ROUNDING
    return min(upper, float(np.floor(upper * lenient / step) * step * lenient))
