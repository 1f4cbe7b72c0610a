"""The method `grid`: the approximations of Andrews and Dinitz (2009), Theorems 7 and 8."""

from dataclasses import replace

import numpy as np

from cutsolver.arrays import Ints
from cutsolver.errors import InputError
from cutsolver.heuristics import grid
from cutsolver.heuristics.dense_walk import Filler
from cutsolver.loads import Loads
from cutsolver.problems import power_control
from cutsolver.problems.channels import cover_greedily
from cutsolver.tracker import Tracker


def run(tracker: Tracker, loads: Loads) -> None:
    instance, settings = tracker.instance, tracker.settings
    positions = instance._require_positions("the method grid")
    if settings.zero_noise and not settings.power_control:
        raise InputError("--zero-noise chooses powers, so it needs --power-control")
    if settings.zero_noise and instance.noise[loads.receiver].any():
        raise instance._error("--zero-noise needs a network without noise")

    def one_channel(free: Loads) -> Ints:
        if settings.zero_noise:
            return _exact_squares(tracker, free)
        best = np.empty(0, np.int64)
        for links in grid.grid(free, positions, instance.reference_distance or 0):
            best = max(best, links, key=lambda chosen: free.weight[chosen].sum())
            if settings.channels == 1 and not settings.power_control:
                tracker.offer(free.link[best], "grid")
            if tracker.clock.expired:
                break
        return best

    with tracker.heuristic("grid"):
        activation = cover_greedily(tracker, loads, one_channel)
        if settings.power_control:
            power_control.offer_with_powers(tracker, activation, "grid")
        else:
            tracker.offer(activation, "grid")


def _exact_squares(tracker: Tracker, loads: Loads) -> Ints:
    """Solve each square of side dmax exactly, and join the optima of one pattern of squares.

    The paper scales each square's powers and drops half of its links. Here a link is dropped only
    when no powers exist with it, and the best pattern of any period is kept.
    """
    instance = tracker.instance
    positions = instance._require_positions("the method grid")
    side = grid.link_lengths(loads, positions, instance.reference_distance or 0).max()
    squares, square = np.unique(
        grid.squares_of(positions[loads.receiver], side), axis=0, return_inverse=True
    )
    optima = []
    for number in range(len(squares)):
        local = Tracker(instance, replace(tracker.settings, channels=1, gap=0), None, tracker.clock)
        power_control.search(local, loads.subset(np.flatnonzero(square.ravel() == number)))
        optima.append(loads.find(local.best.links))
    filler = Filler(power_control.power_space(tracker, loads, 1))
    unions = (
        np.concatenate([optima[number] for number in group])
        for groups in grid.patterns(squares)
        for group in groups
    )
    return max((filler.fill(union) for union in unions), key=lambda filled: filled[1])[0]
