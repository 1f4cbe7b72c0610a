"""Enumerate, by reduced cost, every set that a shorter frame could use.

At valid prices, a slot's reduced cost is 1 less what it earns. A frame's length is at least the
priced demand plus the reduced costs of its slots. So no slot of a shorter frame has a reduced cost
over the gap, and branching over the sets within that gap settles the length.
"""

from typing import NamedTuple

import numpy as np

from cutsolver.checking import node_verifier, set_verifier
from cutsolver.checking.least_powers import with_least_powers
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.features import ANY_CHANNELS, PLAIN, F
from cutsolver.runtime.arrays import Floats, no_links
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.scheduling.numbering import LinkNumbering

_POWERS = F.POWER_CONTROL | F.LEVELS | F.BUDGETS
_INTERFERENCE = F.SELF_INTERFERENCE | F.FUNCTION
_ALLOWED = PLAIN | ANY_CHANNELS | _POWERS | _INTERFERENCE | F.REQUIRED_LINKS | F.CONSTRAINTS
"""The features that the enumeration looks at. With any other it lists and proves nothing."""
_COST_ROUNDING = 1e-6
"""Absolute, in slots. Sets this far over the gap are listed too, for the rounding in both."""


class _Transmission(NamedTuple):
    """One way for a link to be on."""

    link: int
    channel: int
    power: float


def sets_by_reduced_cost(
    numbering: LinkNumbering, prices: Floats, gap: float, most_trials: int, clock: Clock
) -> list[Activation] | None:
    """A superset of each feasible set of reduced cost at most `gap`, by depth-first search.

    Returns None if the list cannot be completed: in `most_trials` tests of feasibility, in time,
    or for this model.
    """
    model = numbering.slot
    if model.features not in _ALLOWED:
        return None
    share_a_node = numbering.loads.sharing_a_node()
    least_earnings = 1 - gap - _COST_ROUNDING
    channels_differ = model.instance.channel_labels is not None

    found = []
    trials = 0
    nothing = Activation(no_links(), no_links(), np.empty(0))
    stack = [(nothing, _all_transmissions(numbering, prices))]
    while stack:
        chosen, candidates = stack.pop()
        earned = prices[chosen.links].sum()
        candidate_links = list({candidate.link for candidate in candidates})
        if earned + prices[candidate_links].sum() < least_earnings:
            continue
        trials += len(candidates)
        if trials > most_trials or clock.expired:
            return None

        fitting, extensions = [], []
        for candidate in candidates:
            if share_a_node[candidate.link, chosen.links].any():
                continue
            if (larger := _extended(numbering, chosen, candidate)) is not None:
                fitting.append(candidate)
                extensions.append(larger)

        # Without rules, an extension serves all that the set does, and is listed in its place.
        is_dominated = bool(fitting) and not model.has_rules
        if earned >= least_earnings and not is_dominated and _keeps_rules(numbering, chosen):
            listed = chosen if model.chooses_powers else chosen._replace(powers=None)
            found.append(numbering.standardised(listed))

        channels_in_use = len(set(set_verifier.channels_of(chosen).tolist()))
        for place, candidate in enumerate(fitting):
            # Interchangeable channels are taken in order.
            if channels_differ or candidate.channel <= channels_in_use:
                stack.append((extensions[place], fitting[place + 1 :]))
    return found


def _all_transmissions(numbering: LinkNumbering, prices: Floats) -> list[_Transmission]:
    """Each link on each channel at each of its powers, the highest prices first."""
    levels = numbering.slot.levels_of(numbering.loads.link)
    return [
        _Transmission(link, channel, power)
        for link in np.argsort(-prices, kind="stable").tolist()
        for channel in range(numbering.slot.channels)
        for power in levels[link].tolist()
        if power > 0
    ]


def _keeps_rules(numbering: LinkNumbering, chosen: Activation) -> bool:
    return not set_verifier.broken_rules(numbering.slot, numbering.to_instance(chosen).links)


def _extended(
    numbering: LinkNumbering, chosen: Activation, added: _Transmission
) -> Activation | None:
    """The set with one more link, or None if its links cannot all work then."""
    single = Activation(np.array([added.link]), np.array([added.channel]), np.array([added.power]))
    larger = Activation.joined([chosen, single])
    instance = numbering.model.instance
    in_instance = numbering.to_instance(larger)
    if set_verifier.off_their_pins(instance, in_instance).any():
        return None
    if numbering.model.power_control:
        powered = with_least_powers(instance, in_instance)
    else:
        powered = in_instance if set_verifier.working(instance, in_instance).all() else None
    if powered is None or _exceeds_a_budget(numbering, powered):
        return None
    return larger._replace(powers=powered.powers)


def _exceeds_a_budget(numbering: LinkNumbering, in_instance: Activation) -> bool:
    slot = numbering.slot
    if not slot.instance.power_budgets:
        return False
    signals = set_verifier.signals(slot.instance, in_instance)
    return bool(node_verifier.exceeded_budgets(slot, signals))
