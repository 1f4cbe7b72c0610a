"""The best subset of a few links, for many matrices in one call."""

import math
from typing import NamedTuple

import numpy as np

from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.kernels.formulas import shannon
from cutsolver.runtime.kernels.jit import kernel, step


class Scratch(NamedTuple):
    """One matrix, with its links in `order`, and the path through its sets."""

    order: Ints
    heard: Floats
    budget: Floats
    weight: Floats
    rank: Floats
    chosen: Ints
    worth: Floats
    interference: Floats
    visited: Ints
    """The sets that the last matrix took."""

    @classmethod
    def of(cls, size: int) -> "Scratch":
        order, chosen = np.empty((2, size), np.int64)
        budget, weight, rank, worth = np.empty((4, size + 1))
        heard, interference = np.empty((2, size + 1, size))
        return cls(
            order, heard, budget, weight, rank, chosen, worth, interference, np.zeros(1, np.int64)
        )


@step
def _plus(value: float, weight: float, ratio: float, snr_gap: float, equal: bool) -> float:
    """Equal weights need no logarithms: the value is then the product of all 1 + SINR, less 1."""
    if not snr_gap:
        return value + weight
    return value + (1 + value) * ratio if equal else value + weight * shannon(ratio, math.inf)


@step
def _arrange(
    heard: Floats, noise: Floats, budget: Floats, weight: Floats, snr_gap: float, own: Scratch
) -> int:
    """Take the links that can count, the worthiest first, which keeps the dolls' ranks low."""
    size = 0
    for link in range(len(noise)):
        if weight[link] > 0 and noise[link] <= budget[link]:
            ratio = heard[link, link] / (noise[link] * snr_gap) if snr_gap else 0.0
            alone, place = _plus(0.0, weight[link], ratio, snr_gap, False), size
            while place and own.worth[place - 1] < alone:
                own.worth[place], own.order[place] = own.worth[place - 1], own.order[place - 1]
                place -= 1
            own.worth[place], own.order[place] = alone, link
            size += 1
    for place in range(size):
        link = own.order[place]
        own.budget[place], own.weight[place] = budget[link], weight[link]
        own.interference[0, place] = noise[link]
        for other in range(size):
            own.heard[place, other] = heard[link, own.order[other]]
    return size


@step
def _search(own: Scratch, size: int, snr_gap: float, most_sets: int, active: Bools) -> float:
    power, bears, weights, rank, chosen = own.heard, own.budget, own.weight, own.rank, own.chosen
    equal, top, own.visited[0] = True, 0.0, 0
    for link in range(size):
        equal &= weights[link] == weights[0]
    product, rank[size] = equal and snr_gap > 0, 0
    for root in range(size - 1, -1, -1):
        depth, link = 0, root
        while depth or link == root:
            reached = own.worth[depth]
            if depth and (link == size or reached + rank[link] * (1 + reached * product) <= top):
                depth -= 1
                link = chosen[depth] + 1
                continue
            before, felt, value = own.interference[depth], own.interference[depth + 1], 0.0
            if before[link] > bears[link]:
                link += 1
                continue
            own.visited[0] += 1
            if own.visited[0] > most_sets:
                return -1.0
            chosen[depth] = link
            for other in range(root, size):
                felt[other] = before[other] + power[link, other]
            felt[link] = before[link]
            for place in range(depth + 1):
                member = chosen[place]
                if felt[member] > bears[member]:
                    value = -math.inf
                    break
                ratio = power[member, member] / (felt[member] * snr_gap) if snr_gap else 0.0
                value = _plus(value, weights[member], ratio, snr_gap, equal)
            if value > top:
                top = value
                for other in range(len(active)):
                    active[other] = False
                for place in range(depth + 1):
                    active[own.order[chosen[place]]] = True
            link, own.worth[depth + 1] = link + 1, value
            for later in range(link, size if value >= 0 else 0):
                if felt[later] <= bears[later]:
                    if value + rank[later] * (1 + value * product) <= top:
                        break
                    ratio = power[later, later] / (felt[later] * snr_gap) if snr_gap else 0.0
                    value = _plus(value, weights[later], ratio, snr_gap, equal)
                    if value > top:
                        depth += 1
                        break
        rank[root] = top
    if snr_gap and size:
        return (weights[0] * shannon(top, math.inf) if equal else top) / math.log(2)
    return top


@kernel
def best_subsets(
    heard: Floats, noise: Floats, budget: Floats, weight: Floats, snr_gap: float, most_sets: int,
    own: Scratch, active: Bools, best: Floats,
) -> None:  # fmt: skip
    """Russian dolls. A link bears noise and interference up to its budget. A gap of 0 is no rates.

    A further sender never raises a link's worth. So what may follow a set is worth at most the
    `rank` of those links, which is their own optimum, and at most what each has beside the set
    alone. A matrix that needs over `most_sets` gets the value -1.
    """
    for matrix in range(len(noise)):
        size = _arrange(heard[matrix], noise[matrix], budget[matrix], weight[matrix], snr_gap, own)
        best[matrix] = _search(own, size, snr_gap, most_sets, active[matrix])
