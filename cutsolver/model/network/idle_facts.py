"""Facts of cells that a network states where they can have no effect."""

import numpy as np

from cutsolver.model.network.fact import Fact
from cutsolver.model.network.facts import CELL_FACTS
from cutsolver.model.network.network import Network
from cutsolver.runtime.arrays import Ints


def nodes_with(network: Network, fact: Fact) -> Ints:
    """The nodes that have another value than the default, at an end of a link where it counts."""
    ends = {"sender": [network.senders], "receiver": [network.receivers]}
    ends["both"] = [network.senders, network.receivers]
    nodes = np.unique(np.concatenate(ends[fact.end]))
    return np.asarray(nodes[getattr(network, fact.attribute)[nodes] != fact.default])


def idle_facts(network: Network) -> list[str]:
    """A message for each such fact. It is mostly a slip, such as sites and points swapped."""
    if not network.link_count:
        return []
    messages = []
    for fact in CELL_FACTS:
        if fact.is_stated(network) and not len(nodes_with(network, fact)):
            role = "is in a link" if fact.end == "both" else f"is a link's {fact.end}"
            messages.append(f"{fact.key} has no effect, since no node that has it {role}")
    if network.broadcast is not None:
        links_of_sender = np.bincount(network.senders, minlength=network.node_count)
        if links_of_sender[network.broadcast].max(initial=0) == 1:
            messages.append("broadcast has no effect, since no sender that has it has two links")
    if network.power_budgets:
        senders = {network.ids[node] for node in np.unique(network.senders)}
        for place, budget in enumerate(network.power_budgets):
            if senders.isdisjoint(budget.nodes):
                messages.append(f"power_budgets[{place}] has no effect: none of its nodes sends")
    return messages
