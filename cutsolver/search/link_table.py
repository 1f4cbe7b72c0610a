"""Links at given powers, with what each one's sender puts on each other's receiver."""

from typing import NamedTuple

import numpy as np

from cutsolver.model.model import Model
from cutsolver.model.network.loads import Loads, budgets
from cutsolver.model.network.requirements import require_room
from cutsolver.model.network.usable import own_interference
from cutsolver.runtime.arrays import Bools, Floats


class LinkTable(NamedTuple):
    """An entry is a link of some loads, at one of the instance's power levels if it has any."""

    loads: Loads
    """With each link once for each level at which it works alone."""
    power: Floats | None
    heard: Floats
    """At [cause, victim]. The diagonal is each entry's own signal."""
    clash: Bools
    noise: Floats
    """With any self-interference."""

    @classmethod
    def of(cls, model: Model, loads: Loads, user: str) -> "LinkTable":
        instance, levels, power = model.instance, model.levels_of(loads.link), None
        require_room(instance, levels.size * model.useful_channels, user)
        if model.levels is not None:
            place, power = np.nonzero(levels)[0], levels[levels > 0]
            works = (budget := budgets(instance, loads.link[place], power)[0]) > 0
            loads, power = loads.subset(place[works])._replace(budget=budget[works]), power[works]
        sent = instance.power[loads.sender] if power is None else power
        heard = instance.gain[loads.sender[:, None], loads.receiver] * sent[:, None]
        noise = instance.noise[loads.receiver] + own_interference(instance, loads.link, sent)
        return cls(loads, power, heard, loads.sharing_a_node(), noise)
