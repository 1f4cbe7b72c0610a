"""For each link, a feasible slot that holds it, where the link alone need not be one."""

from dataclasses import replace

import numpy as np

from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.evaluator import Evaluator
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods import catalogue
from cutsolver.model import rules
from cutsolver.model.groups import groups_of
from cutsolver.model.model import Model
from cutsolver.model.network.network import details
from cutsolver.model.settings import Settings
from cutsolver.runtime.arrays import Bools
from cutsolver.runtime.stopping.clock import Clock, OutOfTime


def first_sets(
    slot: Model, links: Bools, settings: Settings, clock: Clock
) -> dict[int, Activation]:
    """For `links`, and for those that the rules may need beside them. Some may have none."""
    count, found = len(links), dict[int, Activation]()
    links = (links | rules.wanted(slot.rule_rows, count)) & details(slot.instance).usable
    slot = replace(slot, instance=slot.instance.with_weights(1))
    groups, evaluator = groups_of(slot), Evaluator(slot)
    best = np.argmax([np.where(g.allowed, g.channel.solo, -np.inf) for g in groups], axis=0)
    channels = np.array([group.numbers[0] for group in groups])[best]
    for link in np.flatnonzero(links).tolist():
        own = np.array([link])
        powers = slot.levels_of(own)[:, 0] if slot.chooses_powers else None
        if evaluator.accepts(alone := Activation(own, channels[own], powers)):
            found[link] = alone
        elif not slot.hereditary and link not in found:
            only = np.arange(count) == link
            instance = slot.instance.replace(weights=only, required=only | slot.must_be_on)
            model = replace(slot, instance=instance, required=instance.required)
            catalogue.run(tracker := Tracker(model, settings, None, clock))
            if not (tracker.has_solution or tracker.infeasible):
                raise OutOfTime
            found[link] = tracker.best
            # Where rates count, each link gets the slot that is best for itself.
            found = (
                dict.fromkeys([] if slot.rated else tracker.best.links.tolist(), tracker.best)
                | found
            )
    return {link: chosen for link, chosen in found.items() if len(chosen.links)}
