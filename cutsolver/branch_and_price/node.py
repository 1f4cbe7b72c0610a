"""A node of the branch-and-price tree, and how it is split.

Every decision only forbids links on channels, or demands that a link be served. So pricing stays
the plain one-channel problem at every node.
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
"""Absolute. A share this near to 0 or 1 counts as that. It steers branching, and no bound."""
_LEAST_DOUBT = 0.01
"""A link that one group serves in full may still be spread over that group's channels."""


class ChannelSet(NamedTuple):
    """A column: a feasible set on one kind of channel, with its value there."""

    channel: Model
    chosen: Activation
    value: float

    @classmethod
    def of(cls, channel: Model, chosen: Activation) -> "ChannelSet":
        return cls(channel, chosen, Evaluator(channel).value(chosen))


class Duals(NamedTuple):
    """Of a master's rows, with the most that a set of each group earns at them."""

    values: Floats
    odd_sets: list[Bools]
    earnings: list[float]


class Rules(NamedTuple):
    """The side constraints, as the master's rows, which are a little lenient."""

    matrix: Floats
    """At [link, row]."""
    upper: Floats
    stated: Rows
    """The same rows as the user gave them."""
    blurred: Ints
    """The rows whose leniency can hide that they are broken."""

    @classmethod
    def of(cls, model: Model) -> "Rules":
        rows = model.constraint_rows
        stated = rules.rule_rows(model.instance.constraints)
        matrix = rules.dense(rows, model.instance.link_count)
        return cls(matrix, rows.upper, stated, rules.blurred(stated))

    def out_of_reach(self, on: Bools, free: Bools) -> Bools:
        """The rows that are broken with the links `on`, whichever `free` ones join them."""
        least = on @ self.matrix + free @ np.minimum(self.matrix, 0)
        broken: Bools = least > self.upper
        nearly_broken = ~broken & (least > self.upper - INTEGER)
        for row in self.blurred[nearly_broken[self.blurred]]:
            entries = slice(*self.stated.start[row : row + 2])
            links, values = self.stated.column[entries], self.stated.value[entries]
            active = on[links] | (free[links] & (values < 0))
            broken[row] = rules.is_broken(values[active], self.stated.upper[row])
        return broken


@dataclass
class Node:
    groups: list[Group]
    required: Bools
    """The links that must be served."""
    rules: Rules
    bound: float
    """Proved, as a score of `Precision`: a count of units, where the values have a unit."""
    sets: list[ChannelSet]
    """Known columns, which need not all be allowed here."""
    odd_sets: list[Bools]
    """Sets of nodes, of odd size, whose inner links get a row of the master."""
    depth: int = 0
    exact_work: float = 0
    """For exact pricing so far."""
    duals: Duals | None = None
    """Those that last lowered the bound."""

    @property
    def allowed(self) -> Bools:
        """The links that some channel may take."""
        return np.asarray(np.any([group.allowed for group in self.groups], 0))

    @property
    def free(self) -> Bools:
        """The links that may be on, and need not be."""
        return self.allowed & ~self.required

    @property
    def settled(self) -> Bools:
        """The links that are required, and that only a single channel may take."""
        options = np.sum([group.allowed * len(group.numbers) for group in self.groups], 0)
        return np.asarray(self.required & (options == 1))

    @property
    def infeasible(self) -> bool:
        """Whether a required link has no channel, or some side constraint is out of reach."""
        barred = self.required & ~self.allowed
        return bool(barred.any() or self.rules.out_of_reach(self.required, self.free).any())

    def without(self, link: int, place: int | None = None) -> "Node":
        """The link is off, or else only kept off the group at `place`."""
        others = np.arange(len(self.required)) != link
        groups = [
            group._replace(allowed=group.allowed & others) if place in (None, k) else group
            for k, group in enumerate(self.groups)
        ]
        return replace(self, groups=groups, depth=self.depth + 1)

    def serving(self, link: int, instance: Instance, place: int | None = None) -> "Node":
        """The link is on, and with a `place` on the first channel of that group.

        The group's channels are interchangeable, so the first stands for any of them. Once a
        link marks a channel in this way, a branch on that channel decides whether another link
        shares it or not, as in the rule of Ryan and Foster (1981).
        """
        ends = instance.senders[link], instance.receivers[link]
        apart = ~(np.isin(instance.senders, ends) | np.isin(instance.receivers, ends))
        own, groups = np.arange(instance.link_count) == link, []
        for k, group in enumerate(self.groups):
            keeping = group._replace(allowed=group.allowed & (apart | own))
            barred = group._replace(allowed=group.allowed & apart)
            if k == place:
                groups.append(keeping._replace(numbers=group.numbers[:1]))
                groups += [barred._replace(numbers=group.numbers[1:])] * (len(group.numbers) > 1)
            else:
                groups.append(keeping if place is None else barred)
        return replace(self, groups=groups, required=self.required | own, depth=self.depth + 1)

    def children(self, shares: Floats, worth: Floats, instance: Instance) -> list["Node"]:
        """From each link's share at [group, link]. The likelier child comes last."""
        served = shares.sum(axis=0)
        unsettled = (shares > INTEGER) & ~self.settled
        # Row 0 asks whether a link is served, and each further row whether a group serves it.
        asked = np.vstack((served, shares))
        doubt = np.minimum(asked, 1 - asked)
        open_questions = np.vstack(((doubt[0] > INTEGER) & ~self.required, unsettled))
        matrix, upper = self.rules.matrix, self.rules.upper
        # Side constraints come first: until they hold, no choice of channels gives a solution.
        broken = self.rules.out_of_reach(served > 0.5, free=np.zeros(len(served), bool))
        tight = served @ matrix > upper - INTEGER
        pressing = matrix[:, broken | (tight & matrix[open_questions[0]].any(axis=0))]
        if (mending := self.free & pressing.any(axis=1)).any():
            open_questions[0], open_questions[1:] = mending, False
            worth = np.abs(pressing).sum(axis=1) * np.sqrt(worth)
        elif not open_questions.any():
            open_questions[0] = self.free & matrix.any(axis=1)  # One is missed by a tolerance.
        if not open_questions.any():
            return []
        scores = np.where(open_questions, (doubt + _LEAST_DOUBT) * worth, -1)
        scores[0] *= 1.01  # The same question is then asked of every channel at once.
        row, link = divmod(int(np.argmax(scores)), len(served))
        place = row - 1 if row else None
        return [self.without(link, place), self.serving(link, instance, place)]

    def children_by_size(self, sizes: Floats, instance: Instance) -> list["Node"]:
        """Without the master: on the largest free link, or else on a channel. None at a leaf."""
        if self.free.any():
            link = int(np.argmax(np.where(self.free, sizes, -1)))
            return [self.without(link), self.serving(link, instance)]
        unsettled = np.array([group.allowed for group in self.groups]) & ~self.settled
        if not unsettled.any():
            return []
        place, link = np.argwhere(unsettled)[0].tolist()
        return [self.without(link, place), self.serving(link, instance, place)]
