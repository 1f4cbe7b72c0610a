"""Better powers for a set of links that another search has chosen."""

from dataclasses import replace

import numpy as np

from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.model import Model
from cutsolver.model.settings import Settings
from cutsolver.power.chords import Chords
from cutsolver.power.network import PowerProblem
from cutsolver.power.primal import offer_polished
from cutsolver.runtime.stopping.clock import Clock

_BINDING = 1 + 1e-3
"""Relative to a link's need: an SINR up to this holds the other links' powers down."""
_MOST_SEARCHED = 12
_SEARCH_WORK = 20_000_000
"""The links and the work for a search by chords. More of either delay the caller's own search."""


def polish(
    model: Model, chosen: Activation, settings: Settings, clock: Clock, thorough: bool = False
) -> Activation:
    """Better powers for a feasible set on one channel. Links that are not required may go.

    The ascent moves one power at a time. So where a threshold binds, it cannot pass the room under
    that from one link to another. A `thorough` call then searches by chords too.
    """
    on = np.isin(np.arange(model.instance.link_count), chosen.links)
    instance = model.instance.with_weights(model.instance.weights * on)
    model = replace(model, instance=instance, required=model.must_be_on & on)
    tracker = Tracker(model, settings, None, clock)
    tracker.offer(chosen, "start")
    if model.loads.size:
        problem = PowerProblem(tracker)
        offer_polished(problem, problem.best, "local-search")
        clock.spend(1_000_000 + 100 * len(chosen.links) ** 2)
        if thorough and tracker.lower > 0 and _is_small_and_held_down(problem):
            with tracker.pool, tracker.limited(_SEARCH_WORK):
                for _ in Chords(problem).steps():
                    if tracker.finished:
                        break
    return tracker.best if tracker.has_solution else chosen


def _is_small_and_held_down(problem: PowerProblem) -> bool:
    net = problem.network
    binds = (problem.best > 0) & (net.sinr(problem.best) <= net.need * _BINDING)
    return net.size <= _MOST_SEARCHED and bool(binds.any())
