"""A local search that fills a ranking with good sets, and proves nothing.

A set's *neighbours* have one link less, one link more, or one link in place of another. The search
tries those of the best set whose neighbours it has not tried yet.
"""

import heapq
import itertools
import math
from collections.abc import Iterator

import numpy as np

from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods.listing.additions import Additions
from cutsolver.methods.listing.ranking import Ranking, verified
from cutsolver.model.network.loads import usable_loads

_MOST_STARTS = 1000
"""Of the sets that the ranking holds already. More would take long to sort, at a limit."""


class NeighbourSearch:
    """The search for one ranking. If that wants `maximal` sets, each neighbour is filled up."""

    def __init__(
        self, tracker: Tracker, ranking: Ranking, additions: Additions, maximal: bool
    ) -> None:
        self._tracker = tracker
        self._ranking = ranking
        self._additions = additions
        self._maximal = maximal

    def run(self, start: Activation, most_trials: float = math.inf) -> None:
        """Search from `start` and the ranked sets, until no neighbour of theirs enters."""
        ranking = self._ranking
        arrivals = itertools.count()
        starts = [(math.inf, start), *ranking.best_first(_MOST_STARTS)]
        waiting = [(-value, next(arrivals), chosen) for value, chosen in starts]
        heapq.heapify(waiting)
        trials = 0
        while waiting and -waiting[0][0] >= ranking.last_value:
            _, _, chosen = heapq.heappop(waiting)
            neighbours = self._maximal_neighbours if self._maximal else self._neighbours
            for neighbour in neighbours(chosen):
                trials += 1
                if trials > most_trials or self._tracker.clock.expired:
                    return
                entry = None if neighbour is None else ranking.take(neighbour)
                if entry is not None:
                    heapq.heappush(waiting, (-entry.value, next(arrivals), entry.chosen))

    def _neighbours(self, chosen: Activation) -> Iterator[Activation]:
        """Those that need no search come first."""
        model = self._tracker.model
        needs_least_powers = model.power_control and not model.rated
        smaller_sets = _without_each_link(chosen)
        for smaller in smaller_sets:
            yield smaller._replace(powers=None) if needs_least_powers else smaller
        for base in (chosen, *smaller_sets):
            yield from self._additions.to(base)

    def _maximal_neighbours(self, chosen: Activation) -> Iterator[Activation | None]:
        """Sets to which no link can be added. None stands for a trial that has failed."""
        additions = self._additions
        if additions.can_fill:
            # Each other link is forced in, and pushes out those that no longer fit.
            others = np.setdiff1d(usable_loads(self._tracker.instance).link, chosen.links)
            is_required = self._tracker.model.must_be_on[chosen.links]
            required = chosen.links[is_required]
            rest = np.concatenate((chosen.links[~is_required], others))
            for link in others:
                yield Activation(additions.fill(np.concatenate((required, [link], rest))))
        if not additions.can_fill or self._tracker.instance.constraints:
            for smaller in _without_each_link(chosen):
                for swapped in additions.to(smaller):
                    solution = verified(self._tracker, swapped)
                    yield None if solution is None else additions.filled(solution)


def _without_each_link(chosen: Activation) -> list[Activation]:
    places = np.arange(len(chosen.links))
    return [chosen.subset(places != place) for place in places]
