"""Links at given powers, with what each one's sender puts on each other's receiver."""

from typing import NamedTuple

import numpy as np

from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.loads import Loads, budgets
from cutsolver.model.network.requirements import require_room
from cutsolver.model.network.usable import own_interference
from cutsolver.runtime.arrays import Bools, Floats


class LinkTable(NamedTuple):
    """The interference among *entries*: links, each at one of any power levels of the instance."""

    loads: Loads
    """The entries. A link appears once for each level at which it works alone."""
    power: Floats | None
    """At [entry], when there are levels."""
    heard: Floats
    """At [cause, victim]. The diagonal is each entry's own signal."""
    clash: Bools
    """At [entry, entry]: whether the two share a node."""
    noise: Floats
    """At [entry], with any self-interference."""

    @classmethod
    def of(cls, model: Model, loads: Loads, user: str) -> "LinkTable":
        """The table over `loads`. `user` names what needs it, in the error if it is too large."""
        instance = model.instance
        levels = model.levels_of(loads.link)
        require_room(instance, levels.size * model.useful_channels, user)
        if model.levels is None:
            power = None
            sent = instance.power[loads.sender]
        else:
            loads, power = at_each_level(instance, loads, levels)
            sent = power
        heard = instance.gain[loads.sender[:, None], loads.receiver] * sent[:, None]
        noise = instance.noise[loads.receiver] + own_interference(instance, loads.link, sent)
        return cls(loads, power, heard, loads.sharing_a_node(), noise)


def at_each_level(instance: Instance, loads: Loads, levels: Floats) -> tuple[Loads, Floats]:
    """Each link at each of its levels at which it works alone, and those powers.

    `levels` is at [link, level], with 0 for a level that a link lacks.
    """
    place, _ = np.nonzero(levels)
    power = levels[levels > 0]
    budget, sure_budget = budgets(instance, loads.link[place], power)
    works = budget > 0
    entries = loads.subset(place[works])
    entries = entries._replace(budget=budget[works], sure_budget=sure_budget[works])
    return entries, power[works]
