"""The mixed-monotonic branch-and-bound of Matthiesen, Hellings, Jorswieck and Utschick (2020).

It is a best-first search over boxes low <= x <= high of powers. A rate rises with its signal and
falls with the interference, so in a box the sum-rate is at most

    sum over i of  weight[i] * log(1 + high[i] / (noise[i] + sum over j of low[j] * effect[j, i])).

A box is halved along its longest edge, and its lower corner is tried as a solution. Of the
network's terms it knows only those above and `top`, so its caller refuses problems with any other.
"""

import math
from typing import NamedTuple

import numpy as np

from cutsolver.power.network import PowerProblem, ScaledNetwork
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.errors import warn
from cutsolver.runtime.kernels.formulas import shannon
from cutsolver.runtime.kernels.jit import helper, kernel, step

_SLICE_WORK = 20_000_000
"""The work between two looks at the clock."""
_FIRST_BOXES = 1024
"""The room for open boxes at first. It doubles whenever it is full."""
_MOST_BYTES = 700_000_000
"""For the open boxes. Then the search stops with its bound."""
_DEPTH = 22
"""Halvings of one edge that single precision holds exactly."""
_ROWS = 4
_LOW, _HIGH, _FELT, _BEST = range(_ROWS)
"""The rows of the scratch space: a box's corners, what is felt at the lower, and the best point."""


class _Boxes(NamedTuple):
    """The open boxes. Each is stored in a slot, and has an entry in a max-heap by its bound."""

    corners: np.ndarray
    """At [slot, link]: the lower corner, in single precision."""
    depths: Ints
    """At [slot]: the halvings so far. The edges take turns, so this gives the upper corner."""
    bounds: Floats
    """At [entry]."""
    slots: Ints
    """At [entry]: its slot. After the heap's entries come the free slots."""


def run(problem: PowerProblem) -> None:
    """Search until no box is open, the tracker is finished, or the memory is used up."""
    net = problem.network
    tracker = problem.tracker
    boxes = _Boxes(
        corners=np.zeros((_FIRST_BOXES, net.size), np.float32),
        depths=np.zeros(_FIRST_BOXES, np.int64),
        bounds=np.zeros(_FIRST_BOXES),
        slots=np.arange(_FIRST_BOXES),
    )
    boxes.bounds[0] = math.inf  # The first box holds all powers.
    count = 1
    closed_bound = 0.0
    rows = np.zeros((_ROWS, net.size))
    most_iterations = 1 + _SLICE_WORK // (50 + net.size**2)
    tracker.count("iterations", 0)
    while count and not tracker.finished:
        count, iterations, best, dropped = _halve_boxes(
            net, boxes, count, problem.value, problem.tolerance, most_iterations, rows
        )
        tracker.count("iterations", iterations)
        if best > problem.value:
            problem.offer(rows[_BEST], "mixed-monotonic")
        closed_bound = max(closed_bound, dropped, problem.value)
        open_bound = boxes.bounds[0] if count else 0
        problem.tighten(max(closed_bound, open_bound), "mixed-monotonic")
        if count + 2 > len(boxes.slots) and not _enlarge(boxes):
            warn(f"mixed-monotonic has stopped, since its boxes take {_MOST_BYTES / 1e9:g} GB")
            return


def _enlarge(boxes: _Boxes) -> bool:
    """Add slots in place, and say whether the memory allowed that."""
    capacity = len(boxes.slots)
    bytes_per_box = sum(array.nbytes for array in boxes) // capacity
    more = min(capacity, _MOST_BYTES // bytes_per_box - capacity)
    if more < 2:
        return False
    for array in boxes:
        array.resize((capacity + more, *array.shape[1:]), refcheck=False)
    boxes.slots[capacity:] = np.arange(capacity, capacity + more)
    return True


@kernel
def _halve_boxes(
    net: ScaledNetwork,
    boxes: _Boxes,
    count: int,
    best: float,
    tolerance: float,
    most_iterations: int,
    rows: Floats,
) -> tuple[int, int, float, float]:
    """Halve the best of `count` open boxes, again and again while there are free slots.

    A box is dropped if its bound is at most best * (1 + tolerance). `rows` is at [_ROWS, link].
    Returns the boxes left, the iterations, the best value, and the highest bound that was dropped.
    """
    low = rows[_LOW]
    high = rows[_HIGH]
    size = len(net.noise)
    iterations = 0
    dropped = 0.0
    while count and iterations < most_iterations and count + 2 <= len(boxes.slots):
        slot = boxes.slots[0]
        bound = boxes.bounds[0]
        if bound <= best * (1 + tolerance):
            return 0, iterations, best, max(dropped, bound)
        iterations += 1
        count -= 1
        _pop(boxes.bounds, boxes.slots, count)
        depth = boxes.depths[slot] + 1
        if depth > _DEPTH * size:
            dropped = max(dropped, bound)
            continue
        _read_lower_half(boxes, slot, depth, low, high)
        edge = (depth - 1) % size
        for half in range(2):
            if half:
                middle = high[edge]
                high[edge] = 2 * middle - low[edge]
                low[edge] = middle
            bound, value = _bound_and_value(net, low, high, rows[_FELT])
            if value > best:
                best = value
                for link in range(size):
                    rows[_BEST, link] = low[link]
            if bound <= best * (1 + tolerance):
                dropped = max(dropped, bound)
                continue
            free_slot = boxes.slots[count]
            for link in range(size):
                boxes.corners[free_slot, link] = low[link]
            boxes.depths[free_slot] = depth
            _push(boxes.bounds, boxes.slots, count, bound)
            count += 1
    return count, iterations, best, dropped


@step
def _read_lower_half(boxes: _Boxes, slot: int, depth: int, low: Floats, high: Floats) -> None:
    """Write the corners of a box's lower half, which has been halved `depth` times."""
    size = len(low)
    width = 0.5 ** (depth // size)
    for link in range(size):
        low[link] = boxes.corners[slot, link]
        halved_once_more = link < depth % size
        high[link] = low[link] + (width / 2 if halved_once_more else width)


@helper
def _bound_and_value(
    net: ScaledNetwork, low: Floats, high: Floats, felt: Floats
) -> tuple[float, float]:
    """The box's bound, and the sum-rate at its lower corner."""
    size = len(low)
    for link in range(size):
        felt[link] = net.noise[link]
    for link in range(size):
        if low[link]:
            for other in range(size):
                felt[other] += low[link] * net.effect[link, other]
    bound = 0.0
    value = 0.0
    for link in range(size):
        bound += net.weight[link] * shannon(high[link] / felt[link], net.top)
        if low[link]:
            value += net.weight[link] * shannon(low[link] / felt[link], net.top)
    return bound, value


@helper
def _pop(bounds: Floats, slots: Ints, count: int) -> None:
    """Take the top off a heap of count + 1 entries. Its slot becomes the first free one."""
    last_bound = bounds[count]
    last_slot = slots[count]
    slots[count] = slots[0]
    entry = 0
    while 2 * entry + 1 < count:
        child = 2 * entry + 1
        if child + 1 < count and bounds[child + 1] > bounds[child]:
            child += 1
        if bounds[child] <= last_bound:
            break
        bounds[entry] = bounds[child]
        slots[entry] = slots[child]
        entry = child
    if count:
        bounds[entry] = last_bound
        slots[entry] = last_slot


@helper
def _push(bounds: Floats, slots: Ints, count: int, bound: float) -> None:
    """Add the box in the first free slot to a heap of `count` entries."""
    slot = slots[count]
    entry = count
    while entry and bounds[(entry - 1) // 2] < bound:
        parent = (entry - 1) // 2
        bounds[entry] = bounds[parent]
        slots[entry] = slots[parent]
        entry = parent
    bounds[entry] = bound
    slots[entry] = slot
