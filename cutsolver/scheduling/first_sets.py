"""For each link, a feasible slot that holds it, where the link alone need not be one.

This is the general path, for models whose loads do not suffice. It asks only the verifier and the
methods of `solve`, so it knows every fact that they know.
"""

from dataclasses import replace

import numpy as np

from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.evaluator import Evaluator
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods import catalogue
from cutsolver.model import rules
from cutsolver.model.groups import groups_of
from cutsolver.model.link_budgets import usage_at_caps
from cutsolver.model.model import Model
from cutsolver.model.network.network import details
from cutsolver.model.settings import Settings
from cutsolver.runtime.arrays import Bools, Ints
from cutsolver.runtime.stopping.clock import Clock, OutOfTime


def first_sets(
    slot: Model, links: Bools, settings: Settings, clock: Clock
) -> dict[int, Activation]:
    """A slot for each of `links`, and for each link that the rules may need beside them.

    All numbers are the instance's. A link that no feasible slot holds is left out.
    """
    needed = links | rules.wanted(slot.rule_rows, len(links))
    needed &= details(slot.instance).usable
    slot = replace(slot, instance=slot.instance.with_weights(1))
    channels = _best_channels(slot)
    evaluator = Evaluator(slot)
    # A link that fails alone may yet work beside others, or within a budget on other terms.
    has_other_ways = not slot.hereditary or bool(slot.instance.power_budgets)

    found: dict[int, Activation] = {}
    for link in np.flatnonzero(needed).tolist():
        single = np.array([link])
        highest_power = slot.levels_of(single)[:, 0] if slot.chooses_powers else None
        if slot.has_budgeted_powers and highest_power is not None:
            usage = usage_at_caps(slot.instance, slot.instance.senders[single])
            highest_power = highest_power / usage.max(initial=1)
        alone = Activation(single, channels[single], highest_power)
        if evaluator.accepts(alone):
            found[link] = alone
        elif has_other_ways and link not in found:
            chosen = _best_slot_for(slot, link, settings, clock)
            found[link] = chosen
            # It serves its other links too. But where rates count, each gets its own best slot.
            if not slot.rated:
                for other in chosen.links.tolist():
                    found.setdefault(other, chosen)
    return {link: chosen for link, chosen in found.items() if len(chosen.links)}


def _best_channels(slot: Model) -> Ints:
    """For each link, the allowed channel on which it does best alone."""
    groups = groups_of(slot)
    values = [np.where(group.allowed, group.channel.solo, -np.inf) for group in groups]
    first_channels = np.array([group.numbers[0] for group in groups])
    return first_channels[np.argmax(values, axis=0)]


def _best_slot_for(slot: Model, link: int, settings: Settings, clock: Clock) -> Activation:
    """The feasible set in which the link does best, or the empty set if none holds it."""
    only_this = np.arange(slot.instance.link_count) == link
    instance = slot.instance.replace(weights=only_this, required=only_this | slot.must_be_on)
    model = replace(slot, instance=instance, required=instance.required)
    tracker = Tracker(model, settings, None, clock)
    catalogue.run(tracker)
    if not (tracker.has_solution or tracker.infeasible):
        raise OutOfTime
    return tracker.best
