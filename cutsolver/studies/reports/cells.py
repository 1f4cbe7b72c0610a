"""An answer by sender, as the summary and the plot of a network with cells show it."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from cutsolver.model.instance import Instance
from cutsolver.model.network.facts import CELL_FACTS
from cutsolver.model.results.result import ActiveLink, channels_in_order


class Cell(NamedTuple):
    """A sender that is on, with all that it serves."""

    sender: int
    receivers: list[int]
    """Their node numbers, each once."""
    channels: list[int | str]
    watts: float
    """Summed over its channels. A broadcast counts once on each."""
    rate: float | None
    """Summed over its links and channels, where rates count."""


def has_cells(instance: Instance) -> bool:
    return bool(instance.power_budgets) or any(fact.is_stated(instance) for fact in CELL_FACTS)


def cells_of(instance: Instance, links: Sequence[ActiveLink]) -> list[Cell]:
    """The cells of a set, in the order of their senders."""
    by_sender = defaultdict(list)
    for link in links:
        by_sender[instance.senders.item(link.index)].append(link)
    cells = []
    for sender, own in sorted(by_sender.items()):
        receivers = sorted({instance.receivers.item(link.index) for link in own})
        watts_by_channel = {link.channel: link.power for link in own}
        rates = [link.rate for link in own if link.rate is not None]
        rate = math.fsum(rates) if rates else None
        watts = math.fsum(watts_by_channel.values())
        cells.append(Cell(sender, receivers, channels_in_order(own), watts, rate))
    return cells
