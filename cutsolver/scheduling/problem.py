"""The links that a schedule may use, and what a set of them carries."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np

from cutsolver.checking import frame_verifier, set_verifier
from cutsolver.checking.frame_verifier import Frame
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.features import PLAIN, F
from cutsolver.model.groups import groups_of, solo_values
from cutsolver.model.model import Model
from cutsolver.model.network.loads import loads_of
from cutsolver.model.network.naming import input_error
from cutsolver.model.objectives import WEIGHT
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.caching import cached_property
from cutsolver.runtime.constants import MAX_SCHEDULED_LINKS

Plan: TypeAlias = list[tuple[float, Activation]]
"""Durations, each with a feasible set over the problem's links."""


BASIC = PLAIN | F.SHANNON | F.TABLE | F.POWER_CONTROL | F.CHANNELS
"""Slots in which any set that the loads allow may go on the first channel, at full power."""
_SHORTFALL, _SHORTFALL_IN_SLOTS = 1e-10, 0.1
"""An amount counts as served if it is missed by no more than the first, which is relative. In a
frame, the second caps that absolutely. Both lie well inside what the verifier accepts."""


def slot_of(model: Model) -> Model:
    """The problem of one slot."""
    return replace(model, bandwidth=None, objective=WEIGHT, is_schedule=False)


class SchedulingProblem:
    """Its links are numbered from 0, and each is in some slot. Rates leave the bandwidth out."""

    def __init__(
        self, model: Model, used: Bools, first_sets: dict[int, Activation] | None = None
    ) -> None:
        """`first_sets` holds a slot for each used link, unless the model is `BASIC`."""
        instance, self._first_sets = model.instance, first_sets
        if (count := np.count_nonzero(used)) > MAX_SCHEDULED_LINKS:
            raise input_error(
                instance,
                f"{count:,} links are over a schedule's limit of {MAX_SCHEDULED_LINKS:,}; "
                "list the links that carry traffic",
            )
        self.model, self.instance = model, instance.with_weights(used)
        self.slot = slot_of(model)
        self.loads = loads_of(self.instance)

    @property
    def size(self) -> int:
        return self.loads.size

    @property
    def plain(self) -> bool:
        """Whether the loads alone say which sets are feasible."""
        return self.slot.features in F.WEIGHTS | F.SHANNON | F.TABLE | F.FIXED_POWERS

    @cached_property
    def solo(self) -> Floats:
        """Each link's rate when it is alone, which is its highest."""
        if F.SHANNON in self.model.features and self.basic:
            return self.model.solo_rates(self.loads.link)
        if not self.basic:
            slot = replace(self.slot, instance=self.instance)
            return solo_values(groups_of(slot))[self.loads.link]
        each = Frame(np.ones(self.size), np.arange(self.size + 1), Activation(self.loads.link))
        return frame_verifier.rates(self.slot, each)

    @cached_property
    def first_rates(self) -> Floats:
        """Each link's rate in its first slot."""
        if self.basic:
            return self.solo
        slots = enumerate(self.first_slots(np.arange(self.size)))
        return np.array([self.rates(chosen)[chosen.links == link][0] for link, chosen in slots])

    @property
    def basic(self) -> bool:
        return self._first_sets is None

    def first_slots(self, links: Ints) -> list[Activation]:
        """A feasible set with each of `links`: that link alone, if the rules allow it."""
        if self._first_sets is not None:
            return [self.inside(self._first_sets[k]) for k in self.loads.link[links].tolist()]
        caps = self.instance.power[self.loads.sender[links], None]
        channels = (
            np.zeros((len(links), 1), np.int64) if self.model.channels > 1 else [None] * len(links)
        )
        powers = caps if self.model.power_control else [None] * len(links)
        return list(map(Activation, links[:, None], channels, powers))

    def uniform(self, chosen: Activation) -> Activation:
        """With channels and powers just where the model has them."""
        links, channels, powers = chosen
        if self.model.channels > 1 and channels is None:
            channels = np.zeros(len(links), np.int64)
        if self.model.chooses_powers and powers is None:
            powers = self.instance.power[self.loads.sender[links]]
        return Activation(links, channels if self.model.channels > 1 else None, powers)

    def outside(self, chosen: Activation) -> Activation:
        """The set over the instance's links."""
        return chosen._replace(links=self.loads.link[chosen.links])

    def inside(self, chosen: Activation) -> Activation:
        return self.uniform(chosen._replace(links=np.searchsorted(self.loads.link, chosen.links)))

    def rates(self, chosen: Activation) -> Floats:
        if not self.model.rated:
            return np.ones(len(chosen.links))
        return set_verifier.rates(self.slot, self.outside(chosen))

    def spread(self, values: Floats) -> Floats:
        """Over the instance's links."""
        everywhere = np.zeros(self.instance.link_count)
        everywhere[self.loads.link] = values
        return everywhere

    def weighted(self, weights: Floats) -> Model:
        return replace(self.slot, instance=self.instance.with_weights(self.spread(weights)))

    def frame(self, plan: Plan) -> Frame:
        frame = Frame.of(plan)
        return frame._replace(entries=self.outside(frame.entries))

    def served(self, plan: Plan) -> Floats:
        return frame_verifier.served(self.slot, self.frame(plan))[self.loads.link]

    def forgiven(self, amount: Floats) -> Floats:
        """How much of each amount may stay unserved, since it may be only rounding."""
        most = _SHORTFALL_IN_SLOTS if self.model.integer_slots else np.inf
        return np.minimum(_SHORTFALL * amount, most)

    def completed(self, plan: Plan, amount: Floats) -> Plan:
        """`plan`, and after it a slot for each link that it leaves short of `amount`."""
        short, whole = amount - self.served(plan), self.model.integer_slots
        durations = np.ceil(short) if whole else short / self.first_rates
        late = np.flatnonzero(short > self.forgiven(amount))
        return plan + list(zip(durations[late].tolist(), self.first_slots(late), strict=True))


def length_of(plan: Plan) -> float:
    return float(sum(duration for duration, _ in plan))
