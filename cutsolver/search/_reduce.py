"""Kernels that turn loads into the search's table."""

import numpy as np

from cutsolver.arrays import Bools, Floats, Ints, Quanta
from cutsolver.jit import kernel

FULL = 65535
"""A fresh lane's slack, and the load that kills any lane. A whole budget is one quantum less."""


@kernel
def drop_dominated(
    heard: Floats,
    sender: Ints,
    receiver: Ints,
    budget: Floats,
    sure_budget: Floats,
    contested: Bools,
    sends: Bools,
    kept: Ints,
    begin: int,
    end: int,
) -> int:
    """Write the undominated links among begin..end to `kept`, and return their number.

    Links come by sender, heaviest first. An earlier link dominates a later one if every sender
    that the later can bear takes no larger a share of the earlier's budget: the earlier then works
    whenever the later does. A contested link dominates nothing, as its receiver may be taken.
    """
    count = rivals = 0
    for link in range(begin, end):
        own, ours = sender[link], heard[receiver[link]]
        if link > begin and sender[link - 1] != own:
            rivals = count
        dominated = False
        for place in range(rivals, count):
            rival = kept[place]
            theirs, ratio = heard[receiver[rival]], sure_budget[rival] / budget[link]
            dominated = not contested[rival] and ratio < np.inf
            node = 0
            while dominated and node < len(sends):
                if sends[node] and node != own and ours[node] <= budget[link]:
                    dominated = theirs[node] <= ours[node] * ratio
                node += 1
            if dominated:
                break
        if not dominated:
            kept[count] = link
            count += 1
    return count


@kernel
def quantise(
    heard: Floats,
    sender: Ints,
    receiver: Ints,
    budget: Floats,
    first: Ints,
    holds: Ints,
    by_lane: Quanta,
) -> None:
    """Fill by_lane[lane, item] with loads rounded down, so that the search is a relaxation.

    `holds` is the receiver that an item occupies for certain, or -1.
    """
    items = len(holds)
    for owner in range(items):
        for lane in range(first[owner], first[owner + 1]):
            row, bearable = heard[receiver[lane]], 0.0
            for item in range(items):
                node = sender[first[item]]
                load = row[node] / budget[lane]
                if item == owner:
                    by_lane[lane, item] = 0
                elif load > 1 or node == sender[lane] or holds[item] == receiver[lane]:
                    by_lane[lane, item] = FULL
                else:
                    by_lane[lane, item] = int(load * (FULL - 1))
                    bearable += load
            if bearable < 1:  # Only the killers matter, and the zeros may split the network.
                for item in range(items):
                    if by_lane[lane, item] != FULL:
                        by_lane[lane, item] = 0


@kernel
def mirror_conflicts(loads: Quanta, first: Ints, coupled: Bools) -> None:
    """Where one item kills every lane of another, let the other kill its lanes too."""
    items = len(loads)
    for item in range(items):
        for other in range(items):
            least, most = FULL, 0
            for lane in range(first[other], first[other + 1]):
                least = min(least, loads[item, lane])
                most = max(most, loads[item, lane])
            if most > 0:
                coupled[item, other] = coupled[other, item] = True
            if least == FULL:
                for lane in range(first[item], first[item + 1]):
                    loads[other, lane] = FULL
