"""The ways to add one link to a feasible set."""

from collections.abc import Iterator

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.least_powers import with_least_powers
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods.listing.ranking import verified
from cutsolver.model.features import ANY_CHANNELS, F
from cutsolver.model.network.loads import usable_loads
from cutsolver.runtime.arrays import Ints
from cutsolver.runtime.caching import cached_property
from cutsolver.runtime.constants import MAX_DENSE_ITEMS
from cutsolver.search.dense.local_search import Filler
from cutsolver.search.dense.power_space import PowerSpace
from cutsolver.search.heuristics import greedy
from cutsolver.search.sets import set_search
from cutsolver.search.sets.items import items_of


class Additions:
    """Finds the links that may fit beside a set. The verifier has the last word on each.

    Attributes:
        has_power_table: Whether the search's table for power control serves the model.
        are_exhaustive: Whether no link that fits is missed. Otherwise one may fit only once the
            set's own links have changed their channels or power levels.
        can_fill: Whether `fill` serves the model, and the links alone give a set's value.
    """

    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker
        self._model = model = tracker.model
        self._usable = usable_loads(model.instance)
        self._has_no_choices = model.features in set_search.ALLOWS_AS_LINKS
        has_one_channel = not model.features & ANY_CHANNELS
        table_fits = 0 < self._usable.size <= MAX_DENSE_ITEMS
        self.has_power_table = model.power_control and has_one_channel and table_fits
        self.are_exhaustive = self._has_no_choices or self.has_power_table
        if model.power_control:
            self.can_fill = self.has_power_table and not model.rated
        else:
            self.can_fill = self._has_no_choices and F.FUNCTION not in model.features

    def to(self, chosen: Activation) -> Iterator[Activation]:
        """The sets with one link more. Where powers do not change their values, they have none."""
        model = self._model
        for larger in self._candidates(chosen):
            if not (model.power_control and model.rated):
                yield larger
            elif (powered := with_least_powers(model.instance, larger)) is not None:
                yield powered

    def filled(self, solution: Activation) -> Activation:
        """The solution with one link after another added, while it stays one and time lasts."""
        while not self._tracker.clock.expired:
            checked = (verified(self._tracker, larger) for larger in self.to(solution))
            larger_solution = next((each for each in checked if each is not None), None)
            if larger_solution is None:
                break
            solution = larger_solution
        return solution

    def fill(self, order: Ints) -> Ints:
        """Each link of `order` that may fit beside those kept before it. The rules do not count."""
        usable = self._usable
        places = usable.link.searchsorted(order)
        if self._model.power_control:
            kept, _ = self._power_filler.fill(places)
        else:
            kept = greedy.fill(usable._replace(sure_budget=usable.budget), places)
        return usable.link[kept]

    def fitting_together(self, links: Ints, least_link: int = 0) -> Ints:
        """The links from `least_link` on that `fill` adds to a feasible set."""
        usable_links = self._usable.link
        others = usable_links[usable_links.searchsorted(least_link) :]
        return self.fill(np.concatenate((links, others)))[len(links) :]

    def _candidates(self, chosen: Activation) -> Iterator[Activation]:
        if self._has_no_choices:
            usable = self._usable
            places = greedy.fitting(usable, usable.find(chosen.links), np.arange(usable.size))
            for link in usable.link[places]:
                yield Activation(np.append(chosen.links, link))
        elif self.has_power_table:
            added = self.fitting_together(chosen.links)
            while len(added):
                link = added.item(0)  # Only the first is known to be the next that fits.
                yield Activation(np.append(chosen.links, link))
                added = self.fitting_together(chosen.links, least_link=link + 1)
        else:
            yield from self._with_each_choice(chosen)

    def _with_each_choice(self, chosen: Activation) -> Iterator[Activation]:
        """The set with each link, on each channel and at each level, that bears the set."""
        instance = self._model.instance
        usable = self._usable
        apart = usable.link[usable.apart_from(usable.find(chosen.links))]
        items = self._items.subset(np.isin(self._items.links, apart))
        channels = None if items.channels is None else set_verifier.channels_of(chosen)
        chosen = chosen._replace(channels=channels)
        if F.FUNCTION not in self._model.features:  # A function can only judge a whole set.
            items = items.subset(set_verifier.working(instance, items, senders=chosen))

        levels = None if items.powers is None else set_verifier.powers(instance, chosen)
        chosen = chosen._replace(powers=levels)
        for place in range(len(items.links)):
            yield Activation.joined([chosen, items.subset(np.array([place]))])

    @cached_property
    def _items(self) -> Activation:
        return items_of(self._model, self._usable.link)

    @cached_property
    def _power_filler(self) -> Filler:
        # Without a unit, every link gets a positive value, and so is added if it fits.
        return Filler(PowerSpace.of(self._model.instance, self._usable, unit=None))
