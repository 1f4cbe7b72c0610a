"""Kernels that round loads to 16-bit integers, the *quanta* of the search's table.

A lane starts with the slack `FULL`, and lives while the loads on it add up to less. Loads are
rounded down, so the table allows every feasible set, and its bounds are valid.

Rounding down also allows some infeasible sets. Those are few, except under a *near tie*: where
many loads are just over 1/n, as in a regular network, it would let every set of n of them in.
`tie_quanta` chooses a scale on which they stay out.
"""

import numpy as np

from cutsolver.runtime.arrays import Bools, Floats, Ints, Quanta
from cutsolver.runtime.kernels.jit import helper, kernel, step

FULL = 65535
"""A fresh lane's slack, and the load that kills any lane. A whole budget is one quantum less."""
UNDER = 1 - 1e-14
"""Relative. It keeps loads that sum to exactly 1 under a whole number of quanta."""
NO_RECEIVER = -1
"""Held by an item that occupies no receiver for certain."""
_LONGEST_TIE = 200
"""The largest n for which loads just over 1/n count as a near tie."""
_LARGEST_TIED_LOAD = 0.6
"""Between 1/2 and 1, since a load over 1 needs no help to kill a lane."""
_COARSEST_GRAIN = 6000
"""The largest common multiple of such n. More serves more ties, and wastes more of the quanta."""
_ALIKE = 1e-5
"""Relative. Loads this close are taken for the same near tie."""


@kernel
def quantise(
    heard: Floats,
    sender: Ints,
    receiver: Ints,
    budget: Floats,
    first: Ints,
    held_receiver: Ints,
    row: Floats,
    by_lane: Quanta,
) -> None:
    """Fill by_lane[lane, item] with the load of each item on each lane.

    `heard` is at [receiver, sender], and `sender`, `receiver` and `budget` are at [lane]. Item i
    owns the lanes first[i]..first[i + 1], and occupies held_receiver[i] for certain. `row` is
    scratch space with an entry for each item. The infinite diagonal of `heard` lets an item kill
    the lanes on which its sender would have to receive.
    """
    item_count = len(held_receiver)
    for owner in range(item_count):
        for lane in range(first[owner], first[owner + 1]):
            bearable_sum = 0.0
            for item in range(item_count):
                node = sender[first[item]]
                if item == owner:
                    row[item] = 0
                elif node == sender[lane] or held_receiver[item] == receiver[lane]:
                    row[item] = np.inf
                else:
                    row[item] = heard[receiver[lane], node] / budget[lane]
                if row[item] <= 1:
                    bearable_sum += row[item]
            _round_row(row, bearable_sum, owner, by_lane[lane])


@step
def _round_row(row: Floats, bearable_sum: float, owner: int, rounded: Quanta) -> None:
    """Round one lane's loads, of which those up to 1 add up to `bearable_sum`."""
    # If the lane bears all of those at once, they become 0, which may split the network.
    scale = 0.0
    quanta = 0
    if bearable_sum >= 1:
        quanta = tie_quanta(row)
        scale = quanta * UNDER if quanta else FULL - 1.0
    for item in range(len(row)):
        rounded[item] = FULL if row[item] > 1 else int(row[item] * scale)
    if quanta:  # The owner's own load takes up the quanta that are left over.
        rounded[owner] = FULL - quanta


@kernel
def fill_quanta(loads: Floats, quanta: Floats) -> None:
    """Write the `tie_quanta` of each row of loads[link, sender] to quanta[link, 0]."""
    for link in range(len(loads)):
        quanta[link, 0] = tie_quanta(loads[link])


@helper
def tie_quanta(loads: Floats) -> int:
    """Into how many quanta to cut a budget so that its near ties stay over it; 0 if it has none.

    If n divides the number of quanta, loads just over 1/n lose only their excess. Then n of them
    come to that number, which no feasible set reaches. The *grain* is a multiple of each such n.
    """
    grain = 1
    for place, load in enumerate(loads):
        parts = _tied_parts(load)
        if parts and grain % parts:
            common_multiple = grain
            while common_multiple % parts:
                common_multiple += grain
            if common_multiple <= _COARSEST_GRAIN and _count_alike(loads[place:], load, parts) > 1:
                grain = common_multiple
    if grain == 1:
        return 0
    return FULL // grain * grain


@helper
def _tied_parts(load: float) -> int:
    """The n for which `load` is over 1/n by less than a quantum, or 0 if there is none."""
    if not 1 / _LONGEST_TIE < load < _LARGEST_TIED_LOAD:
        return 0
    parts = int(1 / load + 0.5)
    return parts if 1 < load * parts < 1 + parts / FULL else 0


@step
def _count_alike(loads: Floats, load: float, parts: int) -> int:
    """How many of `loads` are close to `load`, and like it over 1 / parts."""
    count = 0
    for other in loads:
        if other * parts > 1 and abs(other - load) < _ALIKE * load:
            count += 1
    return count


@kernel
def mirror_conflicts(loads: Quanta, first: Ints, coupled: Bools) -> None:
    """Where one item kills every lane of another, let the other kill its lanes too.

    The search then drops either as a candidate as soon as it has chosen the other. `loads` is at
    [item, lane]. This also marks in coupled[item, item] the pairs of which one loads the other.
    """
    item_count = len(loads)
    for item in range(item_count):
        for other in range(item_count):
            least = FULL
            most = 0
            for lane in range(first[other], first[other + 1]):
                least = min(least, loads[item, lane])
                most = max(most, loads[item, lane])
            if most > 0:
                coupled[item, other] = True
                coupled[other, item] = True
            if least == FULL:
                for lane in range(first[item], first[item + 1]):
                    loads[other, lane] = FULL
