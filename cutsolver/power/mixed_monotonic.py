"""The baseline of Matthiesen, Hellings, Jorswieck and Utschick (2020).

It is a best-first branch-and-bound over boxes of powers. A box's bound takes each signal at the
top of its interval and the interference at the bottom. A box is halved along its longest edge.
"""

import math

import numpy as np

from cutsolver.power.network import PowerProblem, ScaledNetwork
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.errors import warn
from cutsolver.runtime.kernels.formulas import shannon
from cutsolver.runtime.kernels.jit import helper, kernel

_SLICE_WORK = 20_000_000
_FIRST_BOXES = 1024
_MOST_BYTES = 700_000_000
"""For the open boxes. Then the search stops with its bound."""
_DEPTH = 22
"""Halvings of one edge that single precision holds exactly."""


def run(solve: PowerProblem) -> None:
    net, tracker = solve.network, solve.tracker
    # A box is its lower corner. Edges are halved in turn, so its depth gives the upper one.
    corners, depths = (
        np.zeros((_FIRST_BOXES, net.size), np.float32),
        np.zeros(_FIRST_BOXES, np.int64),
    )
    bounds, order, rows = np.zeros(_FIRST_BOXES), np.arange(_FIRST_BOXES), np.zeros((4, net.size))
    bounds[0], count, dropped = math.inf, 1, 0.0
    tracker.count("iterations", 0)
    while count and not tracker.finished:
        budget = 1 + _SLICE_WORK // (50 + net.size**2)
        boxes = corners, depths, bounds, order
        count, done, best, left = _halve(
            net, boxes, count, solve.value, solve.tolerance, budget, rows
        )
        tracker.count("iterations", done)
        if best > solve.value:
            solve.offer(rows[3], "mixed-monotonic")
        dropped = max(dropped, left, solve.value)
        solve.tighten(max(dropped, bounds[0] if count else 0), "mixed-monotonic")
        if count + 2 > len(order):
            more = min(len(order), _MOST_BYTES // (4 * net.size + 24) - len(order))
            if more < 2:
                warn(f"mixed-monotonic has stopped, since its boxes take {_MOST_BYTES / 1e9:g} GB")
                return
            for array in (corners, depths, bounds, order):
                array.resize((len(array) + more, *array.shape[1:]), refcheck=False)
            order[-more:] = np.arange(len(order) - more, len(order))


@kernel
def _halve(
    net: ScaledNetwork,
    boxes: tuple[np.ndarray, Ints, Floats, Ints],
    count: int,
    best: float,
    tolerance: float,
    budget: int,
    rows: Floats,
) -> tuple[int, int, float, float]:
    """`bounds` is a heap, and `order` has the place of each entry's box, and then the free places.

    Returns the boxes left, the iterations, the best value, and the highest bound that was dropped.
    """
    corners, depths, bounds, order = boxes
    low, high, size, done, dropped = rows[0], rows[1], len(net.noise), 0, 0.0
    while count and done < budget and count + 2 <= len(order):
        box, bound, depth = order[0], bounds[0], depths[order[0]] + 1
        if bound <= best * (1 + tolerance):
            return 0, done, best, max(dropped, bound)
        count, done, edge = count - 1, done + 1, (depth - 1) % size
        _sink(bounds, order, count)
        if depth > _DEPTH * size:
            dropped = max(dropped, bound)
            continue
        width = 0.5 ** (depth // size)
        for link in range(size):
            low[link] = corners[box, link]
            high[link] = low[link] + (width / 2 if link < depth % size else width)
        for half in range(2):
            if half:
                low[edge], high[edge] = high[edge], 2 * high[edge] - low[edge]
            bound, value = _bound_and_value(net, low, high, rows[2])
            if value > best:
                best = value
                for link in range(size):
                    rows[3, link] = low[link]
            if bound <= best * (1 + tolerance):
                dropped = max(dropped, bound)
                continue
            for link in range(size):
                corners[order[count], link] = low[link]
            depths[order[count]] = depth
            _lift(bounds, order, count, bound)
            count += 1
    return count, done, best, dropped


@helper
def _bound_and_value(
    net: ScaledNetwork, low: Floats, high: Floats, felt: Floats
) -> tuple[float, float]:
    """The box's bound, and the sum-rate at its lower corner."""
    size, bound, value = len(low), 0.0, 0.0
    for link in range(size):
        felt[link] = net.noise[link]
    for link in range(size):
        for other in range(size if low[link] else 0):
            felt[other] += low[link] * net.effect[link, other]
    for link in range(size):
        bound += net.weight[link] * shannon(high[link] / felt[link], net.top)
        if low[link]:
            value += net.weight[link] * shannon(low[link] / felt[link], net.top)
    return bound, value


@helper
def _sink(bounds: Floats, order: Ints, count: int) -> None:
    """Take the top off a heap of count + 1 entries. Its box's place becomes the first free one."""
    bound, box, place = bounds[count], order[count], 0
    order[count] = order[0]
    while 2 * place + 1 < count:
        child = 2 * place + 1
        child += child + 1 < count and bounds[child + 1] > bounds[child]
        if bounds[child] <= bound:
            break
        bounds[place], order[place], place = bounds[child], order[child], child
    if count:
        bounds[place], order[place] = bound, box


@helper
def _lift(bounds: Floats, order: Ints, place: int, bound: float) -> None:
    box = order[place]
    while place and bounds[(place - 1) // 2] < bound:
        parent = (place - 1) // 2
        bounds[place], order[place], place = bounds[parent], order[parent], parent
    bounds[place], order[place] = bound, box
