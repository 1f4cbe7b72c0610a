"""The algorithms for required links, side constraints and a user's SINR function.

A subset of a solution may break such rules, which the usual search cannot allow for. So `search`
here is the search over single links, of `search/sets/`. `auto` tries that on a small network, then
`relaxing.py` where few rules bind, and last M2 with the rules as rows.
"""

from collections.abc import Iterator

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods import formulations
from cutsolver.methods.relaxing import relax_and_branch
from cutsolver.model.network.loads import Loads
from cutsolver.runtime.arrays import Ints, no_links
from cutsolver.search.sets.set_search import SetSearch

_FEW_LINKS = 64
"""On up to so many links, the search over links often ends before another method is set up."""
_HEAD_START = 100_000_000
"""Work for that try. More would delay the networks that it cannot prove."""
_FEWEST_FOR_GREEDY = 16
"""Links. On no more, the search meets a good set sooner than the greedy does."""


def search(tracker: Tracker, loads: Loads) -> Iterator[None]:
    """The search over links, to its end."""
    model = tracker.model
    if loads.size > _FEWEST_FOR_GREEDY and model.channels == 1 and model.levels is None:
        greedy(tracker, loads)
    yield from SetSearch(tracker, loads.link).steps()


def greedy(tracker: Tracker, loads: Loads) -> None:
    """Add each link that improves the set: first the required ones, then the most valuable."""
    if not tracker.settings.uses("greedy"):
        return
    model = tracker.model
    evaluator = tracker.evaluator

    def broken_rules(links: Ints) -> int:
        return len(set_verifier.broken_rules(model, links))

    order = np.lexsort((-loads.budget, -model.solo[loads.link], ~model.must_be_on[loads.link]))
    chosen = no_links()
    with tracker.heuristic("greedy"):
        # Fewer broken rules count first, and then a higher value.
        merit = -broken_rules(chosen), -np.inf
        for link in loads.link[order]:
            if tracker.clock.expired:
                break
            larger = Activation(np.append(chosen, link))
            larger_merit = -broken_rules(larger.links), evaluator.value(larger)
            if larger_merit <= merit:
                continue
            if not set_verifier.faults(model, larger, evaluator.sinr(larger)):
                chosen = larger.links
                merit = larger_merit
        tracker.offer(chosen, "greedy")


def try_the_search(tracker: Tracker, loads: Loads) -> Iterator[None]:
    """Give the search over links a short try, if the network is small."""
    model = tracker.model
    is_small = loads.size <= _FEW_LINKS and model.channels == 1 and not model.chooses_powers
    if is_small and tracker.settings.tuning.small_sets:
        yield from SetSearch(tracker, loads.link).steps(_HEAD_START)


def try_relaxing(tracker: Tracker, loads: Loads) -> Iterator[None]:
    """Solve without the rules, and branch on them for as long as that is promising."""
    if not tracker.finished and loads.size > tracker.settings.tuning.fewest_relaxed:
        yield from relax_and_branch(tracker)


def auto(tracker: Tracker, loads: Loads) -> Iterator[None]:
    yield from try_the_search(tracker, loads)
    yield from try_relaxing(tracker, loads)
    if not tracker.finished:
        formulations.m2(tracker, loads)
