"""The degree bound, which needs no search: a node is in one link at most, as in a matching."""

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.features import F
from cutsolver.model.groups import groups_of, solo_values
from cutsolver.model.instance import Instance
from cutsolver.model.network.loads import Loads
from cutsolver.model.network.requirements import require_power_range
from cutsolver.runtime.arrays import Bools, Floats
from cutsolver.runtime.bounds import rounded_up, rounding_error
from cutsolver.runtime.constants import LENIENCY

SOURCE = "degree bound"


def degree_bound(tracker: Tracker, loads: Loads) -> float:
    """The bound with each link valued as if it were alone on its best channel.

    If the required links plainly cannot all be on, the tracker is told that there is no solution.
    """
    model = tracker.model
    if model.power_control:
        require_power_range(model.instance)
    if model.objective.least_power:  # No power or cost is negative.
        require_links(tracker)
        return 0.0
    if F.RADIOS in model.features:
        return _bound_for_radios(tracker)
    if model.features & (F.BROADCAST | F.COSTS):
        return _bound_for_cells(tracker, loads)
    names_its_channels = model.instance.channel_labels is not None
    if not (model.rated or names_its_channels or model.has_rules):
        return loads.degree_bound()

    solo = solo_values(groups_of(model)) if names_its_channels else model.solo
    if model.required is not None and _cannot_all_be_on(model.instance, model.required, solo):
        tracker.prove_infeasible(SOURCE)
    require_links(tracker)
    if model.objective.fair and not tracker.infeasible:  # Each objective rises with every rate.
        links = np.arange(model.instance.link_count)
        rates = model.solo_rates(links) * (model.bandwidth or 1) * (1 + LENIENCY)
        return set_verifier.objective_value(model, Activation(links), rates)
    if model.charges is not None:  # A charge may cancel nearly all that its link earns.
        solo = solo + rounding_error(1.0) * np.abs(model.charges)
    total = loads._replace(weight=np.maximum(solo[loads.link], 0)).degree_bound()
    if model.objective.per_watt:
        return total / (model.asked.circuit_power or 1)
    return total


def _bound_for_cells(tracker: Tracker, loads: Loads) -> float:
    """The less of what all receivers can earn, and of what all senders can after their costs."""
    model = tracker.model
    instance = model.instance
    require_links(tracker)
    solo = solo_values(groups_of(model))[loads.link].clip(min=0)
    by_receiver = np.zeros(instance.node_count)
    np.maximum.at(by_receiver, loads.receiver, solo)
    by_sender = np.zeros(instance.node_count)
    np.maximum.at(by_sender, loads.sender, solo)
    if instance.broadcast is not None:
        of_all_links = np.bincount(loads.sender, solo, instance.node_count)
        by_sender = np.where(instance.broadcast, of_all_links, by_sender)
    earned = float(by_sender.sum())
    if instance.cost is not None:
        by_sender = np.maximum(by_sender - instance.cost, 0)
    return min(float(by_receiver.sum()), rounded_up(float(by_sender.sum()), earned))


def _bound_for_radios(tracker: Tracker) -> float:
    """What the receivers can earn, each on as many of its best channels as it has radios."""
    instance = tracker.instance
    assert instance.radios is not None
    require_links(tracker)
    by_channel = []
    for group in groups_of(tracker.model):
        best = np.zeros(instance.node_count)
        np.maximum.at(best, instance.receivers[group.allowed], group.channel.solo[group.allowed])
        by_channel += [best] * len(group.numbers)
    best_first = -np.sort(-np.array(by_channel), axis=0)
    has_a_radio = np.arange(len(best_first))[:, None] < instance.radios
    return float(best_first[has_a_radio].sum())


def require_links(tracker: Tracker) -> None:
    """Prove infeasibility where no link is of use, and the rules forbid the empty set."""
    if not tracker.has_solution and not tracker.model.loads.size:
        tracker.prove_infeasible(SOURCE)


def _cannot_all_be_on(instance: Instance, required: Bools, solo: Floats) -> bool:
    """Whether a required link fails even alone, or two of them share a node."""
    ends = np.append(instance.senders[required], instance.receivers[required])
    return bool(np.isinf(solo[required]).any()) or len(np.unique(ends)) < len(ends)
