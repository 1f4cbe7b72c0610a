"""A node of the tree: ranges for the links' settings on each channel, and fixed switches.

A *switch* is a binary variable of the master. It says whether a sender with a cost sends on any
channel, or whether a link of a side constraint is on any channel.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cutsolver.branch_and_price.carriers.problem import CarrierProblem, Column, Plan
from cutsolver.runtime.arrays import Bools, Floats, Ints


class Part(NamedTuple):
    """Channels of one group that the decisions so far do not tell apart. Arrays are at [link]."""

    group: int
    numbers: tuple[int, ...]
    lowest: Floats
    highest: Floats
    """The range of a link's setting while it is on. With a highest of 0, it is off."""
    forced: Bools
    """The links that must be on, on each of these channels."""

    @classmethod
    def whole(cls, problem: CarrierProblem, place: int, spent: Floats | float = 0.0) -> "Part":
        """All channels of a group, with the settings that fit in what is not `spent` of budgets."""
        group = problem.groups[place]
        limits = np.where(group.allowed, np.inf, 0.0)
        if not problem.sets_rates:
            affordable = problem.affordable(group.numbers[0], spent)
            limits = np.minimum(limits, affordable[problem.instance.senders])
        count = len(limits)
        highest = problem.highest_settings(limits)
        return cls(place, group.numbers, np.zeros(count), highest, np.zeros(count, bool))

    @property
    def allowed(self) -> Bools:
        return self.highest > 0

    @property
    def undecided(self) -> Bools:
        """The links that still have a choice."""
        return self.allowed & ~(self.forced & (self.lowest == self.highest))

    def admits(self, links: Ints, settings: Floats) -> Bools:
        """Which of these links may have these settings."""
        return (self.lowest[links] <= settings) & (settings <= self.highest[links])

    def up_to(self, problem: CarrierProblem, link: int, limit: float) -> "Part":
        """The part in which the link's setting is at most `limit`."""
        limits = self.highest.copy()
        limits[link] = limit
        return self._replace(highest=problem.highest_settings(limits))

    def over(self, problem: CarrierProblem, link: int, limit: float) -> "Part":
        """The part in which the link is on, with a setting over `limit`."""
        lowest = self.lowest.copy()
        settings = problem.settings[link]
        lowest[link] = limit if problem.model.continuous else settings[settings > limit].min()
        forced = self.forced.copy()
        forced[link] = True
        highest = np.where(problem.clashing(link), 0.0, self.highest)
        return self._replace(lowest=lowest, highest=highest, forced=forced)


@dataclass
class Node:
    """The plans that keep to the `parts` and to the fixed `switches`.

    A child starts with its parent's bound and columns.
    """

    parts: list[Part]
    switches: dict[int, bool]
    bound: float
    columns: list[Column]
    """Those that are known, which need not all be allowed here."""
    depth: int = 0

    def by_switch(self, problem: CarrierProblem, switch: int) -> list["Node"]:
        """The child in which the switch is off, and that in which it is on."""
        stays = ~problem.links_of_switch(switch)
        parts = [part._replace(highest=part.highest * stays) for part in self.parts]
        child = replace(self, depth=self.depth + 1)
        return [
            replace(child, switches=self.switches | {switch: False}, parts=parts),
            replace(child, switches=self.switches | {switch: True}),
        ]

    def with_narrowed(self, place: int, narrowed: Part, count: int) -> "Node":
        """The child in which `count` channels of the part at `place` keep to `narrowed`.

        The part's channels are interchangeable, so its first ones stand for any.
        """
        part = self.parts[place]
        parts = self.parts.copy()
        parts[place] = narrowed._replace(numbers=part.numbers[:count])
        if count < len(part.numbers):
            parts.append(part._replace(numbers=part.numbers[count:]))
        return replace(self, parts=parts, depth=self.depth + 1)

    def only_plan(self, problem: CarrierProblem) -> Plan:
        """The one plan of a node at which no link is undecided. It need not be feasible."""
        plan: Plan = {}
        for part in self.parts:
            links = np.flatnonzero(part.allowed)
            settings = part.highest[links]
            if problem.sets_rates:  # Its powers are found when it is offered.
                column = Column(part.group, links, np.zeros(len(links)), settings)
            else:
                column = Column(part.group, links, settings, np.zeros(len(links)))
            plan |= dict.fromkeys(part.numbers, column)
        return plan
