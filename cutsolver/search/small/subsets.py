"""The best subset of a few links, for many matrices in one call, by Russian dolls.

The method is that of Verfaillie, Lemaître and Schiex (1996). Doll k has the links from k on, and
rank[k] is its optimum. A further sender never raises a link's value. So for a chosen set C, any set
R of later links, and any link j,

    value(C + R)  <=  value(C)  +  what each link of R before j has beside C alone  +  rank[j].

A link's value is its weight, or with an `snr_gap` over 0 its weight times its Shannon rate. Rates
under equal weights need no logarithms, since the product of all 1 + SINR orders the sets in the
same way. `as_product` says that values are kept in that form, less 1 so that small ones keep their
digits. The sums above are then products.

Required links come first, and are on in every doll. The dolls of the other links keep them working,
but do not count their values, since the bound needs the values of R alone. One last doll, whose
root is the last required link, counts all.
"""

import math
from typing import NamedTuple

import numpy as np

from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.kernels.formulas import shannon
from cutsolver.runtime.kernels.jit import kernel, step

UNFINISHED = -1.0
"""In place of the optimum of a matrix that would take too many sets, or has no solution."""


class SubsetScratch(NamedTuple):
    """One matrix with its links in the dolls' order, and the state of its depth-first search."""

    order: Ints
    """At [link]: its number in the caller's matrix."""
    heard: Floats
    """At [sending link, receiving link]."""
    budget: Floats
    weight: Floats
    rank: Floats
    path: Ints
    """At [depth]: the link that is chosen there."""
    value: Floats
    """At [depth]: the value of the links path[:depth]."""
    interference: Floats
    """At [depth, link]: the noise, and what the others of path[:depth] send to it."""
    visited: Ints
    """One number: the sets that the last matrix took."""

    @classmethod
    def of(cls, size: int) -> "SubsetScratch":
        """For matrices of up to `size` links."""
        order, path = np.empty((2, size), np.int64)
        budget, weight, rank, value = np.empty((4, size + 1))
        heard, interference = np.empty((2, size + 1, size))
        visited = np.zeros(1, np.int64)
        return cls(order, heard, budget, weight, rank, path, value, interference, visited)


@kernel
def best_subsets(
    heard: Floats,
    noise: Floats,
    budget: Floats,
    weight: Floats,
    required: Bools,
    snr_gap: float,
    most_sets: int,
    scratch: SubsetScratch,
    active: Bools,
    optimum: Floats,
) -> None:
    """Write each matrix's best set to `active`, which starts False, and its value to `optimum`.

    `heard` is the power received, at [matrix, sending link, receiving link]. `noise`, `budget`,
    `weight`, `required` and `active` are at [matrix, link]. A link works while its noise and
    interference are within its budget. A matrix that needs over `most_sets` sets, or whose required
    links do not work together, gets the optimum UNFINISHED.
    """
    for matrix in range(len(noise)):
        size, required_count = _arrange(
            heard[matrix],
            noise[matrix],
            budget[matrix],
            weight[matrix],
            required[matrix],
            snr_gap,
            scratch,
        )
        optimum[matrix] = _solve(scratch, size, required_count, snr_gap, most_sets, active[matrix])


@step
def _arrange(
    heard: Floats,
    noise: Floats,
    budget: Floats,
    weight: Floats,
    required: Bools,
    snr_gap: float,
    scratch: SubsetScratch,
) -> tuple[int, int]:
    """Copy the links that can count into the scratch space.

    The required ones come first, and then the most valuable, which keeps the ranks of the smaller
    dolls low. Returns the number of all, and that of the required ones.
    """
    order = scratch.order
    values_alone = scratch.value  # The search has not begun to use it.
    size = 0
    required_count = 0
    for link in range(len(noise)):
        if required[link] or (weight[link] > 0 and noise[link] <= budget[link]):
            alone = _with_link(0.0, weight[link], heard[link, link], noise[link], snr_gap, False)
            if required[link]:
                alone = math.inf
                required_count += 1
            place = size
            while place and values_alone[place - 1] < alone:
                values_alone[place] = values_alone[place - 1]
                order[place] = order[place - 1]
                place -= 1
            values_alone[place] = alone
            order[place] = link
            size += 1
    for place in range(size):
        link = order[place]
        scratch.budget[place] = budget[link]
        scratch.weight[place] = weight[link]
        scratch.interference[0, place] = noise[link]
        for other in range(size):
            scratch.heard[place, other] = heard[link, order[other]]
    return size, required_count


@step
def _solve(
    scratch: SubsetScratch,
    size: int,
    required_count: int,
    snr_gap: float,
    most_sets: int,
    active: Bools,
) -> float:
    """Solve the dolls from the smallest to the largest. Returns the optimum, or UNFINISHED."""
    rank = scratch.rank
    as_product = snr_gap > 0 and _all_equal(scratch.weight, size)
    scratch.visited[0] = 0
    for link in range(required_count):
        _choose(scratch, link, link, 0, 0, size)
    if _path_value(scratch, 0, required_count, snr_gap, as_product) < 0:
        return UNFINISHED

    rank[size] = 0
    best = 0.0
    last_root = max(required_count - 1, 0)
    for root in range(size - 1, last_root - 1, -1):
        root_depth = min(root, required_count)
        uncounted = required_count
        if root < required_count:  # The last doll counts in another way, so it has no best set yet.
            uncounted = 0
            best = -1.0
        depth = root_depth
        link = root
        while depth > root_depth or link == root:  # At its depth, the root is the only candidate.
            if depth > root_depth and (
                link == size or _with_rest(scratch.value[depth], rank[link], as_product) <= best
            ):
                depth -= 1
                link = scratch.path[depth] + 1
                continue
            if scratch.interference[depth, link] > scratch.budget[link]:
                link += 1
                continue
            scratch.visited[0] += 1
            if scratch.visited[0] > most_sets:
                return UNFINISHED
            _choose(scratch, depth, link, required_count, root, size)
            value = _path_value(scratch, uncounted, depth + 1, snr_gap, as_product)
            scratch.value[depth + 1] = value
            if value > best:
                best = value
                _record(scratch, depth + 1, active)
            link += 1
            if value >= 0 and _can_beat(scratch, depth + 1, link, size, best, snr_gap, as_product):
                depth += 1
        rank[root] = best

    if not snr_gap or not size:
        return best
    nats = scratch.weight[0] * shannon(best, math.inf) if as_product else best
    return nats / math.log(2)


@step
def _all_equal(weight: Floats, size: int) -> bool:
    equal = True
    for link in range(size):
        equal &= weight[link] == weight[0]
    return equal


@step
def _with_link(
    value: float, weight: float, signal: float, felt: float, snr_gap: float, as_product: bool
) -> float:
    """A value with that of one more link, whose noise and interference are `felt`."""
    if not snr_gap:
        return value + weight
    sinr = signal / (felt * snr_gap)
    if as_product:
        return value + (1 + value) * sinr
    return value + weight * shannon(sinr, math.inf)


@step
def _with_rest(value: float, rest: float, as_product: bool) -> float:
    """The values of two sets together."""
    if as_product:
        return value + rest * (1 + value)
    return value + rest


@step
def _choose(
    scratch: SubsetScratch, depth: int, link: int, required_count: int, root: int, size: int
) -> None:
    """Put `link` on the path, and fill in the interference at depth + 1 for the root's doll."""
    before = scratch.interference[depth]
    after = scratch.interference[depth + 1]
    scratch.path[depth] = link
    for other in range(required_count):
        after[other] = before[other] + scratch.heard[link, other]
    for other in range(root, size):
        after[other] = before[other] + scratch.heard[link, other]
    after[link] = before[link]


@step
def _path_value(
    scratch: SubsetScratch, uncounted: int, depth: int, snr_gap: float, as_product: bool
) -> float:
    """The value of the links path[uncounted:depth], or -inf if any of path[:depth] fails."""
    felt = scratch.interference[depth]
    value = 0.0
    for place in range(depth):
        link = scratch.path[place]
        if felt[link] > scratch.budget[link]:
            return -math.inf
        if place >= uncounted:
            signal = scratch.heard[link, link]
            value = _with_link(value, scratch.weight[link], signal, felt[link], snr_gap, as_product)
    return value


@step
def _record(scratch: SubsetScratch, depth: int, active: Bools) -> None:
    """Mark the links path[:depth] in `active`, by the caller's numbers."""
    for link in range(len(active)):
        active[link] = False
    for place in range(depth):
        active[scratch.order[scratch.path[place]]] = True


@step
def _can_beat(
    scratch: SubsetScratch,
    depth: int,
    start: int,
    size: int,
    best: float,
    snr_gap: float,
    as_product: bool,
) -> bool:
    """Whether path[:depth] with some links from `start` on may beat `best`, by the bound above."""
    felt = scratch.interference[depth]
    bound = scratch.value[depth]
    for link in range(start, size):
        if felt[link] <= scratch.budget[link]:
            if _with_rest(bound, scratch.rank[link], as_product) <= best:
                return False
            signal = scratch.heard[link, link]
            bound = _with_link(bound, scratch.weight[link], signal, felt[link], snr_gap, as_product)
            if bound > best:
                return True
    return False
