"""The primal heuristics as methods of their own. `search/heuristics/` has most of their rules.

Each offers sets to the tracker, which verifies them. Only `sdp` also proves a bound.
"""

import numpy as np

from cutsolver.branch_and_cut.primal import Primal
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.network.loads import Loads
from cutsolver.model.network.requirements import require_room
from cutsolver.search.heuristics import grid as on_a_grid
from cutsolver.search.heuristics import rate_rules
from cutsolver.search.heuristics.fplinq import amplitudes
from cutsolver.search.heuristics.greedy import fill
from cutsolver.search.heuristics.opening import offer_greedy, open_quickly
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.spaces import space_of

_MOVES_PER_NODE = 1000
_MOST_MOVES = 200_000
"""Of the method local-search. More find better sets on large networks, and take over seconds."""
DENSE_MOVES = 2000
"""The same for rates and power control, where a move costs far more."""
_LEAST_AMPLITUDE = 0.5
"""FPLinQ relaxes each link's choice to an amplitude from 0 to 1. Over this, the link is tried."""


def greedy(tracker: Tracker, loads: Loads) -> None:
    offer_greedy(tracker, loads)


def grid(tracker: Tracker, loads: Loads) -> None:
    on_a_grid.run(tracker, loads)


def link_removal(tracker: Tracker, loads: Loads) -> None:
    Primal(tracker, loads).link_removal()


def local_search(tracker: Tracker, loads: Loads) -> None:
    open_quickly(tracker, loads)
    primal = Primal(tracker, loads)
    primal.greedy()
    primal.local_search(min(_MOST_MOVES, _MOVES_PER_NODE * loads.node_count))


def dispersion(tracker: Tracker, loads: Loads) -> None:
    rate_rules.require_rule("dispersion", tracker.instance, loads)
    with tracker.heuristic("dispersion"):
        links = rate_rules.dispersion(tracker.instance, loads, np.arange(loads.size))
        tracker.offer(loads.link[links], "dispersion")


def max_links(tracker: Tracker, loads: Loads) -> None:
    rate_rules.require_rule("max-links", tracker.instance, loads)
    with tracker.heuristic("max-links"):
        links = rate_rules.max_links(tracker.instance, loads, np.arange(loads.size))
        tracker.offer(loads.link[links], "max-links")


def fplinq(tracker: Tracker, loads: Loads) -> None:
    """The baseline of Shen and Yu (2017), less the links that would break a threshold."""
    instance = tracker.instance
    require_room(instance, loads.size, "fplinq")
    with tracker.heuristic("fplinq"):
        amplitude = amplitudes(loads, instance.noise, instance.snr_gap, tracker.clock)
        count = max(1, np.count_nonzero(amplitude > _LEAST_AMPLITUDE))
        order = np.argsort(-amplitude, kind="stable")[:count]
        fitting = fill(loads, order)  # It takes the links in order, each if all still work.
        tracker.offer(loads.link[fitting], "fplinq")


def sdp(tracker: Tracker, loads: Loads) -> None:
    from cutsolver.branch_and_cut.sdp.method import run  # It loads SciPy and SCS.

    run(tracker, loads)


def in_the_space(name: str, moves: int, tracker: Tracker, loads: Loads) -> None:
    """Run the local search of the model's space, which starts greedily, for so many moves."""
    space = space_of(tracker, loads)
    if space is None:
        return
    local = space.local_search(Incumbent(space, tracker.offer), tracker.settings.seed)
    with tracker.heuristic(name):
        if local is not None:
            local.run(moves, lambda: tracker.finished)


def dense_greedy(tracker: Tracker, loads: Loads) -> None:
    in_the_space("greedy", 0, tracker, loads)


def dense_local_search(tracker: Tracker, loads: Loads) -> None:
    in_the_space("local-search", DENSE_MOVES, tracker, loads)
