"""The best sets under power control or at Shannon rates, from the Russian dolls over links.

The space has an item for every usable link, dominated or not. It overstates the weights that are
not positive, and knows no rules. So it allows every solution, at no less than its value.
"""

import math
from collections.abc import Iterator

import numpy as np

from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods.listing.ranking import Ranking
from cutsolver.model.network.loads import usable_loads
from cutsolver.search.dense.power_space import PowerSpace
from cutsolver.search.dense.space import DenseSpace
from cutsolver.search.dolls.sweep import Sweep
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.procedure import Context
from cutsolver.search.race import Race
from cutsolver.search.rates.space import RateSpace
from cutsolver.search.space import Space

MOST_UNITS = 2**62
"""The search counts in 64 bits."""


class ByItems:
    """The lister, for a model with one channel."""

    def __init__(self, tracker: Tracker, ranking: Ranking) -> None:
        """The `tracker` holds a good set."""
        self._ranking = ranking
        self._space = _space_over_all_links(tracker)
        self._sweep = solved_sweep(tracker, self._space)
        self._doubt = self._space.size + 1 if tracker.model.rated else 0
        """In the space's units. Rates are not whole, so each doll's rank may be a unit too low."""

    def sets(self) -> Iterator[Activation | None]:
        """One pass: all sets but the empty one that could enter the ranking, and a few others.

        They have no powers yet. None stands for a pause, in which the clock can be read.
        """
        for items in self._sweep.sets_reaching(self._least_units):
            yield None if items is None else Activation(self._space.link[items])

    def _least_units(self) -> int:
        units = self._ranking.least_value / self._space.unit - self._doubt
        return math.ceil(min(max(units, 0), MOST_UNITS))


def _space_over_all_links(tracker: Tracker) -> DenseSpace:
    usable = usable_loads(tracker.instance)
    loads = usable._replace(weight=np.maximum(usable.weight, 0))
    if tracker.model.rated:
        return RateSpace.of(tracker.model, loads)
    # Without a unit, a weight of 0 is rounded up to the least value that the dolls can count.
    unit = tracker.unit if loads.weight.all() else None
    return PowerSpace.of(tracker.instance, loads, unit)


def solved_sweep(tracker: Tracker, space: Space) -> Sweep:
    """A sweep whose ranks prove the space's optimum, if time lasts. Each pass prunes by them."""
    incumbent = Incumbent(space)
    incumbent.consider(space.items_near(tracker.best), "start")
    race = Race(space, Context(incumbent, tracker, tracker.settings.tuning.table_bytes))
    race.step(0)
    while race.bound > incumbent.value and not tracker.clock.expired:
        race.step(0)
    return race.leader
