"""The best weighted sets at fixed powers, from the Russian-doll search over senders.

The search lists the sets of senders whose best links are heavy enough. Each is then expanded into
its sets of links. The search sees only undominated links, but that loses nothing, since it values a
set of senders as highly as any of its sets of links.
"""

import math
from collections.abc import Iterator

import numpy as np

from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods.listing.by_items import MOST_UNITS, solved_sweep
from cutsolver.methods.listing.ranking import Ranking
from cutsolver.model.network.loads import usable_loads
from cutsolver.runtime.arrays import Ints, no_links
from cutsolver.runtime.bounds import rounded_up
from cutsolver.search.heuristics.greedy import fitting
from cutsolver.search.lanes.space import LaneSpace


class BySenders:
    """The lister, which first proves the search's ranks, so that each pass can prune by them."""

    def __init__(self, tracker: Tracker, space: LaneSpace, ranking: Ranking) -> None:
        """The `tracker` holds a good set."""
        self._space = space
        self._ranking = ranking
        usable = usable_loads(tracker.instance)
        self._loads = usable.subset(np.argsort(-usable.weight, kind="stable"))
        """The heaviest link first."""
        self._unearning = np.flatnonzero(self._loads.weight <= 0)
        """The links that add nothing. The search leaves them out, so they are put in last."""
        self._sweep = solved_sweep(tracker, space)

    def sets(self) -> Iterator[Activation | None]:
        """One pass: all sets that could enter the ranking, and a few infeasible ones.

        None stands for a pause, in which the clock can be read.
        """

        def least_units() -> int:
            units = self._ranking.least_value / self._space.unit
            return math.ceil(min(max(units, 1), MOST_UNITS))

        for items in self._sweep.sets_reaching(least_units):
            if items is None:
                yield None
            else:
                yield from self._sets_of(self._space.senders[items])
        yield from self._with_unearning_links(no_links(), 0.0, self._unearning)

    def _sets_of(self, senders: Ints) -> Iterator[Activation]:
        """The sets in which each of these senders has one earning link, if heavy enough."""
        choices = self._working_links(senders)
        if len(choices) < len(senders) or not all(choices):
            return
        heaviest = [links[0][1] for links in choices]

        def assign(links: list[int], value: float) -> Iterator[Activation]:
            """Go on from a link for each of the first senders."""
            if len(links) == len(choices):
                bound = rounded_up(value)
                yield from self._with_unearning_links(np.array(links), bound, self._unearning)
                return
            rest = sum(heaviest[len(links) + 1 :])
            for link, weight in choices[len(links)]:
                if rounded_up(value + weight + rest) < self._ranking.least_value:
                    return
                yield from assign([*links, link], value + weight)

        yield from assign([], 0.0)

    def _working_links(self, senders: Ints) -> list[list[tuple[int, float]]]:
        """For each distinct sender: its links that work beside them all, with their weights."""
        loads = self._loads
        is_sending = np.zeros(loads.node_count, bool)
        is_sending[senders] = True
        links = np.flatnonzero(is_sending[loads.sender] & (loads.weight > 0))
        working = links[loads.on(links, senders).sum(axis=1) <= 1]
        by_sender: dict[int, list[tuple[int, float]]] = {sender: [] for sender in senders.tolist()}
        for link in working.tolist():
            by_sender[loads.sender.item(link)].append((link, loads.weight.item(link)))
        return list(by_sender.values())

    def _with_unearning_links(
        self, links: Ints, bound: float, candidates: Ints
    ) -> Iterator[Activation]:
        """The set, whose value is at most `bound`, and those that add some `candidates` to it."""
        yield Activation(self._loads.link[links])
        if len(candidates):
            candidates = fitting(self._loads, links, candidates)
        for place, link in enumerate(candidates.tolist()):
            weight = self._loads.weight.item(link)
            new_bound = rounded_up(bound + weight, abs(bound) + abs(weight))
            if new_bound < self._ranking.least_value:
                return
            larger = np.append(links, link)
            yield from self._with_unearning_links(larger, new_bound, candidates[place + 1 :])
