"""Links at given powers, with what each one's sender puts on each other's receiver."""

from typing import NamedTuple

import numpy as np

from cutsolver.checking.set_rule import Activation
from cutsolver.network.instance import Instance
from cutsolver.network.internal import details, require_room
from cutsolver.network.loads import Loads, budgets
from cutsolver.support.arrays import Bools, Floats, Ints


class LinkTable(NamedTuple):
    """An entry is a link of some loads, at one of the instance's power levels if it has any."""

    loads: Loads
    """With each link once for each level at which it works alone."""
    power: Floats | None
    heard: Floats
    """At [cause, victim]. The diagonal is each entry's own signal."""
    clash: Bools
    place: Ints
    """Each entry's link, in the loads that it was made from."""

    @classmethod
    def of(cls, instance: Instance, loads: Loads, user: str, channels: int = 1) -> "LinkTable":
        levels, place, power = details(instance).power_levels, np.arange(loads.size), None
        require_room(instance, loads.size * len(levels or [1]) * channels, user)
        if levels is not None:
            place, power = np.repeat(place, len(levels)), np.tile(levels, loads.size)
            budget = budgets(instance, loads.link[place], power)[0]
            budget[power < instance.min_power[loads.sender[place]]] = 0
            place, power = place[budget > 0], power[budget > 0]
            loads = loads.subset(place)._replace(budget=budget[budget > 0])
        sent = instance.power[loads.sender] if power is None else power
        heard = instance.gain[loads.sender[:, None], loads.receiver] * sent[:, None]
        return cls(loads, power, heard, loads.sharing_a_node(), place)

    @property
    def entries(self) -> Activation:
        return Activation(self.loads.link, None, self.power)
