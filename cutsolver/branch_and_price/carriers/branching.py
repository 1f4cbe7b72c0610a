"""The choice of a branch: on a switch, or on how many channels of a part have a link over a limit.

If k of a part's m channels are to have the link's setting over a limit, they may as well be the
first k. Otherwise m - k + 1 of them do not, and those may be the first. So no two children differ
only in the order of interchangeable channels.
"""

import math
from typing import NamedTuple

import numpy as np

from cutsolver.branch_and_price.carriers.master import CarrierMaster, Used
from cutsolver.branch_and_price.carriers.node import Node
from cutsolver.branch_and_price.carriers.problem import CarrierProblem
from cutsolver.branch_and_price.node import INTEGER

_LEAST_FRACTIONALITY = 0.01
"""Absolute. It is added to each candidate's, since a whole count may still hide a mixture."""
_LEAST_PRIORITY = 1e-3
"""Relative to the scale of the values. In the choice of a branch, each link counts so much more."""
_LEAST_SPREAD = 1e-7
"""Relative to the highest of them. Settings that differ by less on average count as one."""
_SILENT = 1e-6
"""Relative to its rate alone. A link with a lower rate is on only to be counted as on."""


class _Split(NamedTuple):
    """A branch on whether so many `channels` of the part at `place` have `link` over `limit`."""

    score: float
    place: int
    link: int
    limit: float
    channels: int


def children(problem: CarrierProblem, master: CarrierMaster) -> list[Node]:
    """Two nodes that hold all plans of the master's node, or none if nothing is left to decide.

    Over continuous powers, that is also so where the LP mixes nothing.
    """
    node = master.node
    fractionality = np.minimum(master.switches, 1 - master.switches)
    fractionality[list(node.switches)] = 0
    if fractionality.max(initial=0) > INTEGER:
        return node.by_switch(problem, int(np.argmax(fractionality)))

    used_by_place: dict[int, list[Used]] = {}
    for used in master.solution:
        used_by_place.setdefault(used.place, []).append(used)
    splits = []
    for place, mixture in used_by_place.items():
        splits += _splits_of_a_mixture(problem, node, place, mixture)
    # An LP that mixes nothing can still leave a gap, by its rounding or by a row's leniency.
    free_switches = [switch for switch in range(len(fractionality)) if switch not in node.switches]
    if not splits and free_switches:
        return node.by_switch(problem, free_switches[0])
    if not splits and not problem.model.continuous:
        splits = _splits_without_the_lp(problem, node)
    if not splits:
        return []

    _, place, link, limit, count = max(splits)
    part = node.parts[place]
    return [
        node.with_narrowed(place, part.up_to(problem, link, limit), len(part.numbers) - count + 1),
        node.with_narrowed(place, part.over(problem, link, limit), count),
    ]


def _splits_of_a_mixture(
    problem: CarrierProblem, node: Node, place: int, mixture: list[Used]
) -> list[_Split]:
    """For each link whose setting differs among a part's columns, a split at its mean."""
    part = node.parts[place]
    channels = len(part.numbers)
    links = np.unique(np.concatenate([used.column.links for used in mixture]))
    # The last row is for the empty column, which takes up the rest of the channels.
    settings = np.zeros((len(mixture) + 1, len(links)))
    rates = np.zeros_like(settings)
    for row, (_, column, _) in enumerate(mixture):
        places = np.searchsorted(links, column.links)
        settings[row, places] = problem.settings_of(column)
        rates[row, places] = column.rates
    amounts = np.array([used.amount for used in mixture])
    amounts = np.append(amounts, max(0.0, channels - amounts.sum()))
    means = amounts @ settings / amounts.sum()
    spreads = amounts @ np.abs(settings - means) / settings.max(axis=0)
    values = np.abs(problem.instance.weights[links]) * rates.max(axis=0)

    splits = []
    for own in np.flatnonzero((spreads > _LEAST_SPREAD) & part.undecided[links]).tolist():
        link = int(links[own])
        limit = float(means[own])
        if not part.forced[link] and _needs_to_be_forced(problem, link, values[own]):
            limit = 0.0
        if part.forced[link] and limit < part.lowest[link]:
            continue  # The LP has missed the row that forces the link.
        over = float(amounts[settings[:, own] > limit].sum())
        fractionality = abs(over - round(over)) + _LEAST_FRACTIONALITY
        priority = values[own] + _LEAST_PRIORITY * problem.scale
        count = min(max(math.ceil(over - INTEGER), 1), channels)
        splits.append(_Split(spreads[own] * fractionality * priority, place, link, limit, count))
    return splits


def _needs_to_be_forced(problem: CarrierProblem, link: int, value: float) -> bool:
    """Whether a link's continuous power is not worth splitting until the link is on for sure.

    Pricing has one range for all links of a sender. And half of a silent link's power is as silent.
    """
    if not problem.model.continuous:
        return False
    senders = problem.instance.senders
    shares_its_sender = np.count_nonzero(senders == senders[link]) > 1
    return bool(shares_its_sender or value <= _SILENT * problem.sizes[link])


def _splits_without_the_lp(problem: CarrierProblem, node: Node) -> list[_Split]:
    """For each part, a split of its heaviest undecided link at the lowest of its choices."""
    splits = []
    for place, part in enumerate(node.parts):
        if part.undecided.any():
            link = int(np.argmax(np.where(part.undecided, problem.sizes, -1)))
            splits.append(_Split(problem.sizes[link], place, link, part.lowest[link], 1))
    return splits
