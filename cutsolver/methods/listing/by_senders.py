"""Weighted sets at fixed powers: the dolls list sets of senders, and each gives its sets of links.

The dolls see only undominated links, but value a set of senders as highly as any of its link sets.
"""

import math
from collections.abc import Iterator

import numpy as np

from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods.listing.ranking import Ranking
from cutsolver.model.network.loads import usable_loads
from cutsolver.runtime.arrays import Ints, no_links
from cutsolver.runtime.bounds import rounded_up
from cutsolver.search.heuristics.greedy import fitting
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.lanes.space import LaneSpace
from cutsolver.search.procedure import Context
from cutsolver.search.race import Race


class BySenders:
    def __init__(self, tracker: Tracker, space: LaneSpace, ranking: Ranking) -> None:
        """The `tracker` holds a good set."""
        self._tracker, self._space, self._ranking = tracker, space, ranking
        self._loads = usable_loads(tracker.instance)
        self._loads = self._loads.subset(np.argsort(-self._loads.weight, kind="stable"))
        self._free = np.flatnonzero(self._loads.weight <= 0)
        """They add nothing, and are put in last."""
        incumbent = Incumbent(space)
        incumbent.consider(space.items_near(tracker.best), "start")
        memory = tracker.settings.tuning.table_bytes
        self._race = race = Race(space, Context(incumbent, tracker, memory))
        race.step(0)
        while race.bound > incumbent.value and not tracker.clock.expired:
            race.step(0)

    def sets(self) -> Iterator[Activation | None]:
        """Those that the ranking needs, and a few false ones. None stands for a pause."""
        space, ranking, senders = self._space, self._ranking, self._space.senders

        def need() -> int:
            return math.ceil(min(max(ranking.need / space.unit, 1), 2**62))

        for items in self._race.leader.sets_reaching(need):
            yield from [None] if items is None else self._sets_of(senders[items])
        yield from self._with_free_links(no_links(), 0.0, self._free)

    def _sets_of(self, senders: Ints) -> Iterator[Activation]:
        loads, sending = self._loads, np.zeros(self._loads.node_count, bool)
        sending[senders] = True
        own = np.flatnonzero(sending[loads.sender] & (loads.weight > 0))
        own = own[loads.on(own, senders).sum(axis=1) <= 1]
        choices: dict[int, list[tuple[int, float]]] = {sender: [] for sender in senders.tolist()}
        for link, sender, weight in zip(
            *(a.tolist() for a in (own, loads.sender[own], loads.weight[own])), strict=True
        ):
            choices[sender].append((link, weight))
        if len(choices) < len(senders) or not all(options := list(choices.values())):
            return

        heaviest = [each[0][1] for each in options]

        def assign(links: list[int], value: float) -> Iterator[Activation]:
            if len(links) == len(options):
                yield from self._with_free_links(np.array(links), rounded_up(value), self._free)
                return
            rest = sum(heaviest[len(links) + 1 :])
            for link, weight in options[len(links)]:
                if rounded_up(value + weight + rest) < self._ranking.need:
                    return
                yield from assign([*links, link], value + weight)

        yield from assign([], 0.0)

    def _with_free_links(self, links: Ints, value: float, free: Ints) -> Iterator[Activation]:
        """The set, which is worth at most `value`, and those that add `free` links to it."""
        yield Activation(self._loads.link[links])
        free = fitting(self._loads, links, free) if len(free) else free
        for place, link in enumerate(free.tolist()):
            weight = self._loads.weight.item(link)
            less = rounded_up(value + weight, abs(value) + abs(weight))
            if less < self._ranking.need:
                return
            yield from self._with_free_links(np.append(links, link), less, free[place + 1 :])
