"""Side constraints, required links and a user's SINR function, on one channel."""

from collections.abc import Iterator

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods import formulations
from cutsolver.methods.relaxing import relax_and_branch
from cutsolver.model.network.loads import Loads
from cutsolver.search.sets.set_search import SetSearch

_FEW_LINKS, _HEAD_START = 64, 100_000_000
"""On up to so many links, the search over links first gets so much work."""


def search(tracker: Tracker, loads: Loads) -> Iterator[None]:
    if (
        loads.size > _FEW_LINKS // 4
        and tracker.model.channels == 1
        and tracker.model.levels is None
    ):
        greedy(tracker, loads)
    yield from SetSearch(tracker, loads.link).steps()


def greedy(tracker: Tracker, loads: Loads) -> None:
    """The worthiest first, each link that raises the value."""
    if not tracker.settings.uses("greedy"):
        return
    model, evaluator, chosen, value = tracker.model, tracker.evaluator, loads.link[:0], -np.inf
    order = np.lexsort((-loads.budget, -model.solo[loads.link], ~model.must_be_on[loads.link]))
    with tracker.heuristic("greedy"):
        for link in loads.link[order]:
            if tracker.clock.expired:
                break
            larger = Activation(np.append(chosen, link))
            broken_before = len(set_verifier.broken_rules(model, chosen))
            broken_after = len(set_verifier.broken_rules(model, larger.links))
            # Fewer broken rules count first, and then a higher value.
            better = (-broken_after, evaluator.value(larger)) > (-broken_before, value)
            if better and not set_verifier.faults(model, larger, evaluator.sinr(larger)):
                chosen, value = larger.links, evaluator.value(larger)
        tracker.offer(chosen, "greedy")


def try_the_search(tracker: Tracker, loads: Loads) -> Iterator[None]:
    """It proves a small network before anything else is set up."""
    model = tracker.model
    small = loads.size <= _FEW_LINKS and model.channels == 1 and not model.chooses_powers
    if small and tracker.settings.tuning.small_sets:
        yield from SetSearch(tracker, loads.link).steps(_HEAD_START)


def try_relaxing(tracker: Tracker, loads: Loads) -> Iterator[None]:
    if not tracker.finished and loads.size > tracker.settings.tuning.fewest_relaxed:
        yield from relax_and_branch(tracker)


def auto(tracker: Tracker, loads: Loads) -> Iterator[None]:
    yield from try_the_search(tracker, loads)
    yield from try_relaxing(tracker, loads)
    if not tracker.finished:
        formulations.m2(tracker, loads)
