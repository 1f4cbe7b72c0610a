"""Kernels that turn loads into the search's table."""

import numpy as np

from cutsolver.runtime.arrays import Bools, Floats, Ints, Quanta
from cutsolver.runtime.kernels.jit import helper, kernel

FULL = 65535
"""A fresh lane's slack, and the load that kills any lane. A whole budget is one quantum less."""
UNDER = 1 - 1e-14
"""Relative. It keeps loads that sum to exactly 1 under a whole number of quanta."""
_LONGEST_TIE = 200
"""The largest n for which loads just over 1/n count as a tie."""
_COARSEST_GRAIN = 6000
"""The largest common multiple of such n, which costs under a tenth of the resolution."""
_ALIKE = 1e-5
"""Relative. Loads this close are taken for the same tie."""


@kernel
def drop_dominated(
    heard: Floats,
    sender: Ints,
    receiver: Ints,
    budget: Floats,
    sure_budget: Floats,
    contested: Bools,
    kind: Ints,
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
            dominated = not contested[rival] and kind[rival] == kind[link] and ratio < np.inf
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
    row: Floats,
    by_lane: Quanta,
) -> None:
    """Fill by_lane[lane, item] with loads rounded down, so that the search is a relaxation.

    `holds` is the receiver that an item occupies for certain, or -1.
    """
    items = len(holds)
    for owner in range(items):
        for lane in range(first[owner], first[owner + 1]):
            bearable = 0.0
            for item in range(items):
                node = sender[first[item]]
                row[item] = 0 if item == owner else heard[receiver[lane], node] / budget[lane]
                if item != owner and (node == sender[lane] or holds[item] == receiver[lane]):
                    row[item] = np.inf
                bearable += row[item] if row[item] <= 1 else 0
            # Where only the killers matter, the others get 0, which may split the network.
            quanta = tie_quanta(row) if bearable >= 1 else 0
            scale = quanta * UNDER if quanta else (FULL - 1) * (bearable >= 1)
            for item in range(items):
                by_lane[lane, item] = FULL if row[item] > 1 else int(row[item] * scale)
            if quanta:  # The owner's own load takes up the quanta that are left over.
                by_lane[lane, owner] = FULL - quanta


@kernel
def fill_quanta(loads: Floats, quanta: Floats) -> None:
    for link in range(len(loads)):
        quanta[link, 0] = tie_quanta(loads[link])


@helper
def tie_quanta(loads: Floats) -> int:
    """Into how many quanta to cut a budget so that its near ties stay over it; 0 if it has none.

    Loads just over 1/n, rounded down, let every set of n in. If n divides the number of quanta,
    they lose only their excess, and n of them come to that number, which no feasible set reaches.
    """
    grain = 1
    for place, load in enumerate(loads):
        parts = _tied_parts(load)
        if parts and grain % parts:
            multiple = grain
            while multiple % parts:
                multiple += grain
            alike = 0
            for other in loads[place : len(loads) if multiple <= _COARSEST_GRAIN else 0]:
                alike += other * parts > 1 and abs(other - load) < _ALIKE * load
            grain = multiple if alike > 1 else grain
    return FULL // grain * grain if grain > 1 else 0


@helper
def _tied_parts(load: float) -> int:
    parts = int(1 / load + 0.5) if 1 / _LONGEST_TIE < load < 0.6 else 0
    return parts if 1 < load * parts < 1 + parts / FULL else 0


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
