"""A node of the branch-and-price tree: the decisions so far, and what its master has left behind.

Every decision only forbids links on channels, or demands that a link be served. So pricing stays
the same one-channel problem at every node. A *place* is an index into a node's list of groups.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.evaluator import Evaluator
from cutsolver.model import rules
from cutsolver.model.groups import Group
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.rows import Rows
from cutsolver.runtime.arrays import Bools, Floats, Ints

INTEGER = 1e-6
"""Absolute. An LP's amount this near to 0 or 1 counts as that. No bound rests on it."""


class ChannelSet(NamedTuple):
    """A column: a feasible set on one kind of channel, with its value there."""

    channel: Model
    """The problem on one such channel, as in `Group.channel`."""
    chosen: Activation
    value: float

    @classmethod
    def of(cls, channel: Model, chosen: Activation) -> "ChannelSet":
        return cls(channel, chosen, Evaluator(channel).value(chosen))


class Duals(NamedTuple):
    """Duals of a master, with all that a bound from them rests on."""

    values: Floats
    """One for each row of `master_rows`."""
    odd_sets: list[Bools]
    """Those that had rows at the time."""
    earnings: list[float]
    """For each group, a bound on what one of its sets earns at these duals."""


class SideConstraints(NamedTuple):
    """The user's side constraints as rows of the master, which are a little lenient."""

    matrix: Floats
    """At [link, row]."""
    upper: Floats
    stated: Rows
    """The same rows as the user gave them."""
    blurred: Ints
    """The rows whose leniency can hide that they are broken."""

    @classmethod
    def of(cls, model: Model) -> "SideConstraints":
        rows = model.constraint_rows
        stated = rules.rule_rows(model.instance.constraints)
        matrix = rules.dense(rows, model.instance.link_count)
        return cls(matrix, rows.upper, stated, rules.blurred(stated))

    def out_of_reach(self, on: Bools, free: Bools) -> Bools:
        """The rows that are broken with the links `on`, whichever `free` ones join them."""
        least_sum = on @ self.matrix + free @ np.minimum(self.matrix, 0)
        broken: Bools = least_sum > self.upper
        nearly_broken = ~broken & (least_sum > self.upper - INTEGER)
        # Where the lenient row cannot tell, the row as it was stated decides.
        for row in self.blurred[nearly_broken[self.blurred]]:
            entries = slice(self.stated.start[row], self.stated.start[row + 1])
            links = self.stated.column[entries]
            coefficients = self.stated.value[entries]
            active = on[links] | (free[links] & (coefficients < 0))
            broken[row] = rules.is_broken(coefficients[active], self.stated.upper[row])
        return broken


@dataclass
class Node:
    """The allocations that serve all `required` links, and keep to each group's `allowed` links.

    A child starts with its parent's bound, columns and odd sets.
    """

    groups: list[Group]
    required: Bools
    """The links that must be served."""
    constraints: SideConstraints
    bound: float
    """Proved, as a score of `Precision`: a count of units, where the values have a unit."""
    sets: list[ChannelSet]
    """Known columns, which need not all be allowed here."""
    odd_sets: list[Bools]
    """Masks over the network's nodes, each of which gets a row of the master; see `rows.py`."""
    depth: int = 0
    exact_work: float = 0
    """The work of exact pricing so far, here and at the ancestors."""
    duals: Duals | None = None
    """Those that last lowered the bound. They may be an ancestor's, whose master had other rows."""

    @property
    def allowed(self) -> Bools:
        """The links that some channel may take."""
        return np.asarray(np.any([group.allowed for group in self.groups], axis=0))

    @property
    def free(self) -> Bools:
        """The links that may be on, and need not be."""
        return self.allowed & ~self.required

    @property
    def settled(self) -> Bools:
        """The links that are required, and that only a single channel may take."""
        by_group = [group.allowed * len(group.numbers) for group in self.groups]
        channels_open = np.sum(by_group, axis=0)
        return np.asarray(self.required & (channels_open == 1))

    @property
    def infeasible(self) -> bool:
        """Whether a required link has no channel, or some side constraint is out of reach."""
        if (self.required & ~self.allowed).any():
            return True
        return bool(self.constraints.out_of_reach(self.required, self.free).any())

    def without(self, link: int, place: int | None = None) -> "Node":
        """The child in which the link is off, or with a `place` only kept off that group."""
        other_links = np.arange(len(self.required)) != link
        groups = []
        for index, group in enumerate(self.groups):
            if place is None or index == place:
                groups.append(group._replace(allowed=group.allowed & other_links))
            else:
                groups.append(group)
        return replace(self, groups=groups, depth=self.depth + 1)

    def serving(self, link: int, instance: Instance, place: int | None = None) -> "Node":
        """The child in which the link is on, and with a `place` on the first channel of that group.

        The group's channels are interchangeable, so the first stands for any of them. It becomes a
        group of its own. A later branch on that group decides whether another link shares the
        channel or not, as in the rule of Ryan and Foster (1981).
        """
        ends = instance.senders[link], instance.receivers[link]
        shares_no_end = ~(np.isin(instance.senders, ends) | np.isin(instance.receivers, ends))
        this_link = np.arange(instance.link_count) == link
        groups = []
        for index, group in enumerate(self.groups):
            with_link = group._replace(allowed=group.allowed & (shares_no_end | this_link))
            without_link = group._replace(allowed=group.allowed & shares_no_end)
            if place is None:
                groups.append(with_link)
            elif index != place:
                groups.append(without_link)
            else:
                groups.append(with_link._replace(numbers=group.numbers[:1]))
                if len(group.numbers) > 1:
                    groups.append(without_link._replace(numbers=group.numbers[1:]))
        required = self.required | this_link
        return replace(self, groups=groups, required=required, depth=self.depth + 1)
