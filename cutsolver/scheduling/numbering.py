"""The links that a schedule may use, numbered from 0, over the one `Model` of the problem."""

from dataclasses import replace

import numpy as np

from cutsolver.checking import frame_verifier, set_verifier
from cutsolver.checking.frame_verifier import Frame
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.features import F
from cutsolver.model.groups import groups_of, solo_values
from cutsolver.model.model import Model
from cutsolver.model.network.loads import loads_of
from cutsolver.model.network.naming import input_error
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.caching import cached_property
from cutsolver.runtime.constants import MAX_SCHEDULED_LINKS
from cutsolver.runtime.errors import SolverError
from cutsolver.scheduling import slots


class LinkNumbering:
    """The numbers from 0 to `size` for the links that a schedule may use.

    All prices, amounts and sets in this folder go by these numbers. The class translates them to
    and from the instance's numbers. It states no fact of its own: for those it asks the model
    and the verifier.
    """

    def __init__(
        self, model: Model, used: Bools, first_sets: dict[int, Activation] | None = None
    ) -> None:
        """`used` marks links of the instance.

        Unless the loads suffice, `first_sets` must hold a feasible slot for each of them.
        """
        count = np.count_nonzero(used)
        if count > MAX_SCHEDULED_LINKS:
            raise input_error(
                model.instance,
                f"{count:,} links are over a schedule's limit of {MAX_SCHEDULED_LINKS:,}; "
                "list the links that carry traffic",
            )
        self.model = model
        self.slot = slots.slot_of(model)
        if first_sets is None and not self.loads_suffice:
            raise SolverError("this model needs a verified first slot for each link")
        self._first_sets = first_sets
        self._used_links_weigh_1 = model.instance.with_weights(used)
        self.loads = loads_of(self._used_links_weigh_1)
        """Of the numbered links. `loads.link` holds their numbers in the instance."""

    @property
    def size(self) -> int:
        return self.loads.size

    @cached_property
    def loads_are_exact(self) -> bool:
        """See `slots.loads_are_exact`."""
        return slots.loads_are_exact(self.slot)

    @cached_property
    def loads_suffice(self) -> bool:
        """See `slots.loads_suffice`."""
        return slots.loads_suffice(self.slot)

    def to_instance(self, chosen: Activation) -> Activation:
        """The same set, by the instance's numbers."""
        return chosen._replace(links=self.loads.link[chosen.links])

    def from_instance(self, chosen: Activation) -> Activation:
        """The same set by our numbers, in the form of `standardised`."""
        links = np.searchsorted(self.loads.link, chosen.links)
        return self.standardised(chosen._replace(links=links))

    def standardised(self, chosen: Activation) -> Activation:
        """The set with channels if the model has several, and with powers if it chooses them.

        Where they are missing, the links get the first channel and their full power.
        """
        links, channels, powers = chosen
        if self.model.channels == 1:
            channels = None
        elif channels is None:
            channels = np.zeros(len(links), np.int64)
        if self.model.chooses_powers and powers is None:
            powers = self.model.instance.power[self.loads.sender[links]]
        return Activation(links, channels, powers)

    def spread(self, values: Floats) -> Floats:
        """A value for each of the instance's links: these for ours, and 0 for the others."""
        everywhere = np.zeros(self.model.instance.link_count)
        everywhere[self.loads.link] = values
        return everywhere

    def weighted_slot(self, weights: Floats) -> Model:
        """The problem of the best slot, when our links have these weights."""
        instance = self._used_links_weigh_1.with_weights(self.spread(weights))
        return replace(self.slot, instance=instance)

    def rates(self, chosen: Activation) -> Floats:
        """The rate of each link of the set, without the bandwidth."""
        if not self.model.rated:
            return np.ones(len(chosen.links))
        return set_verifier.rates(self.slot, self.to_instance(chosen))

    @cached_property
    def solo(self) -> Floats:
        """Each link's rate when it is alone, which is its highest."""
        if not self.loads_suffice:
            slot = replace(self.slot, instance=self._used_links_weigh_1)
            return solo_values(groups_of(slot))[self.loads.link]
        if F.SHANNON in self.model.features:
            return self.model.solo_rates(self.loads.link)
        starts = np.arange(self.size + 1)
        one_link_to_a_slot = Frame(np.ones(self.size), starts, Activation(self.loads.link))
        return frame_verifier.rates(self.slot, one_link_to_a_slot)

    def first_slots(self, links: Ints) -> list[Activation]:
        """For each of `links`, a feasible set that holds it: the link alone, if the rules allow."""
        if self._first_sets is not None:
            in_instance = self.loads.link[links].tolist()
            return [self.from_instance(self._first_sets[link]) for link in in_instance]
        # Each row of these arrays makes one set, on the first channel and at full power.
        alone = self.standardised(Activation(links))
        no_rows = [None] * len(links)
        channels = no_rows if alone.channels is None else alone.channels[:, None]
        powers = no_rows if alone.powers is None else alone.powers[:, None]
        return list(map(Activation, links[:, None], channels, powers))

    @cached_property
    def first_rates(self) -> Floats:
        """Each link's rate in its first slot."""
        if self.loads_suffice:
            return self.solo
        firsts = enumerate(self.first_slots(np.arange(self.size)))
        return np.array([self.rates(chosen)[chosen.links == link][0] for link, chosen in firsts])
