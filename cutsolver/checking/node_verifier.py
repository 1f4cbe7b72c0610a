"""The verifier's rules for the nodes of cells: radios, broadcasts, power budgets and service.

On each channel, a node either sends one *signal* or receives over one link. A signal serves one
link, or any number if its sender broadcasts. A node uses no more channels than it has radios.
"""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from cutsolver.model.budget_rows import ALL_CHANNELS
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.naming import node_name
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.constants import BUDGET_TOLERANCE


class Signals(NamedTuple):
    """What is on the air, with one entry in each array for each signal."""

    senders: Ints
    channels: Ints
    watts: Floats


def overused_nodes(
    instance: Instance, signals: Signals, receivers: Ints, channels: Ints
) -> list[str]:
    """The faults of nodes with too much to do. `receivers` and `channels` go by link."""
    nodes = np.concatenate((signals.senders, receivers)).tolist()
    their_channels = np.concatenate((signals.channels, channels)).tolist()
    uses = Counter(zip(nodes, their_channels, strict=True))
    labels = dict(enumerate(instance.channel_labels or ()))
    found = []
    for (node, channel), count in sorted(uses.items()):
        if count > 1:
            name = node_name(instance, node)
            found.append(f"{name} is in {count} links on channel {labels.get(channel, channel)}")
    for node, count in sorted(Counter(node for node, _ in uses).items()):
        radios = 1 if instance.radios is None else instance.radios[node]
        if count > radios:
            found.append(
                f"{node_name(instance, node)} is on {count} channels, but radios is {radios}"
            )
    return found


def uneven_broadcasts(instance: Instance, entries: Signals) -> list[str]:
    """The faults of senders whose links on one channel differ in power. `entries` are by link."""
    if instance.broadcast is None:
        return []
    power_of: dict[tuple[int, int], float] = {}
    uneven = set()
    for sender, channel, watts in zip(*(values.tolist() for values in entries), strict=True):
        if instance.broadcast[sender] and power_of.setdefault((sender, channel), watts) != watts:
            uneven.add(sender)
    return [
        f"{node_name(instance, sender)} broadcasts, but its links on a channel differ in power"
        for sender in sorted(uneven)
    ]


def budget_terms(model: Model, signals: Signals) -> Floats:
    """At [budget, signal]: how much of the budget the signal takes."""
    rows = model.budget_rows
    counts = (rows.channel[:, None] == ALL_CHANNELS) | (rows.channel[:, None] == signals.channels)
    return np.asarray(rows.coefficients[:, signals.senders] * signals.watts * counts)


def exceeded_budgets(model: Model, signals: Signals) -> list[str]:
    rows = model.budget_rows
    terms = budget_terms(model, signals)
    found = []
    # Only a sum near its limit needs adding up without rounding.
    for row in np.flatnonzero(~(terms.sum(axis=1) <= rows.upper)).tolist():
        total = math.fsum(terms[row])
        if not total <= rows.upper[row] * (1 + BUDGET_TOLERANCE):
            found.append(f"power_budgets[{row}] sums to {total:.12g}, over {rows.upper[row]:.12g}")
    return found


def unserved_receivers(instance: Instance, links: Ints) -> list[str]:
    """The fault of a set that leaves out the receiver of some link of the network."""
    unserved = np.setdiff1d(instance.receivers, instance.receivers[links])
    if not len(unserved):
        return []
    others = f" (and {len(unserved) - 1} more)" if len(unserved) > 1 else ""
    return [f"{node_name(instance, unserved[0])}{others} is not served"]
