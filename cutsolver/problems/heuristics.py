"""The primal heuristics as methods of their own."""

from functools import partial

import numpy as np

from cutsolver.branch_and_cut.primal import Primal
from cutsolver.heuristics import grid, rate_rules
from cutsolver.heuristics.fplinq import amplitudes
from cutsolver.heuristics.greedy import fill
from cutsolver.heuristics.opening import offer_greedy, open_quickly
from cutsolver.model.features import LOADED, F
from cutsolver.network.internal import require_room
from cutsolver.network.loads import Loads
from cutsolver.problems.method import Method
from cutsolver.problems.table_rates import with_table_rates
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.spaces import space_of
from cutsolver.tracking.tracker import Tracker

_MOVES_PER_NODE = 1000
_MOST_MOVES = 200_000
"""Of the method local-search, which then takes some seconds."""
DENSE_MOVES = 2000
"""The same, in a dense space."""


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
    instance = tracker.instance
    require_room(instance, loads.size, "fplinq")
    with tracker.heuristic("fplinq"):
        wanted = amplitudes(loads, instance.noise, instance.snr_gap, tracker.clock)
        order = np.argsort(-wanted, kind="stable")[: max(1, np.count_nonzero(wanted > 0.5))]
        tracker.offer(loads.link[fill(loads, order)], "fplinq")


def sdp(tracker: Tracker, loads: Loads) -> None:
    from cutsolver.sdp.method import run  # It loads SciPy and SCS.

    run(tracker, loads)


def in_the_space(name: str, moves: int, tracker: Tracker, loads: Loads) -> None:
    """A dense space's greedy set, and so many moves of its local search."""
    if (space := space_of(tracker, loads)) is not None:
        local = space.local_search(Incumbent(space, tracker.offer), tracker.settings.seed)
        with tracker.heuristic(name):
            if local is not None:
                local.run(moves, lambda: tracker.finished)


_RATES = F.SHANNON | F.FIXED_POWERS | F.SELF_INTERFERENCE

METHODS = with_table_rates(
    Method("greedy", LOADED, offer_greedy),
    Method("greedy", _RATES, partial(in_the_space, "greedy", 0)),
    Method("link-removal", LOADED, link_removal),
    Method("local-search", LOADED, local_search),
    Method("local-search", _RATES, partial(in_the_space, "local-search", DENSE_MOVES)),
    Method("sdp", LOADED, sdp, switches=("rounding", "dominance")),
    Method("grid", LOADED | F.CHANNELS, grid.run, switches=("zero_noise",)),
    Method("fplinq", LOADED | _RATES, fplinq),
    Method("dispersion", LOADED | _RATES, dispersion),
    Method("max-links", LOADED | _RATES, max_links),
)
