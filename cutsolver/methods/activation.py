"""`search`, wherever a model has a space; and `auto`, on one channel at fixed powers."""

from collections.abc import Iterator

import numpy as np

from cutsolver.branch_and_cut.tree import beside_the_search
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods import formulations
from cutsolver.methods.graphs import reduced
from cutsolver.model.network.loads import Loads
from cutsolver.model.network.requirements import require_room
from cutsolver.runtime.constants import MAX_DENSE_ITEMS
from cutsolver.search.heuristics.opening import offer_greedy, open_greedily
from cutsolver.search.lanes.space import LaneSpace
from cutsolver.search.searching import Search
from cutsolver.search.small import networks
from cutsolver.search.spaces import require_space, space_of

_FEWEST_FOR_THE_TREE = 40
"""Links. The search proves a smaller conflict graph before SCIP has loaded."""
_QUICK_LINKS = 500
"""On more, least powers take so long that a first answer is made at the caps."""


def search(tracker: Tracker, loads: Loads) -> Iterator[None]:
    open_the_search(tracker, loads)
    if (space := require_space(tracker, loads)) is not None:
        yield from Search(tracker, space).steps()


def auto(tracker: Tracker, loads: Loads, reducing: bool = True) -> Iterator[None]:
    """The search and the tree of M2 take turns."""
    open_the_search(tracker, loads)
    if tracker.finished:
        return
    space, tuning = space_of(tracker, loads), tracker.settings.tuning
    if not isinstance(space, LaneSpace):
        if not tracker.finished:
            formulations.m2(tracker, loads)
        return
    if reducing and (kernel := reduced(tracker, loads, space)) is not None:
        yield from auto(kernel, kernel.model.loads, reducing=False)
        if tracker.finished:  # Or else the verifier is stricter than the graph.
            return
    sparse = tracker.settings.cliques and _is_conflict_graph(space)

    def tree(search: Search, iterations: int) -> None:
        from cutsolver.branch_and_cut import formulated

        # Some optimum uses undominated links only. The incumbent's are there to start from.
        kept = loads.subset(loads.find(np.concatenate((space.link, tracker.best.links))))
        if sparse:
            formulated.conflict_tree(tracker, kept, space.link[space.summing_lanes], iterations)
        else:
            formulated.cover_tree(tracker, kept, search.ranks(), iterations)

    turns = tuning.conflict_graph_turns if sparse else tuning.turns
    yield from beside_the_search(tracker, space, tree, turns)


def open_the_search(tracker: Tracker, loads: Loads) -> None:
    """A small network's optimum, or else a first answer while the search is set up."""
    networks.solve_links(tracker)
    if tracker.proved or tracker.model.rated:
        return
    if tracker.model.power_control:
        open_at_the_caps(tracker, loads)
    elif tracker.model.levels is None:
        open_greedily(tracker, loads)


def open_at_the_caps(tracker: Tracker, loads: Loads) -> None:
    """Least powers take cubic time, so a large network first gets an answer without them."""
    require_room(tracker.instance, loads.size, "power control")
    if loads.size > _QUICK_LINKS and tracker.settings.uses("greedy"):
        offer_greedy(tracker, loads)


def _is_conflict_graph(space: LaneSpace) -> bool:
    """Whether nearly all links fail by single senders, and by few of them."""
    lanes = len(space.link)
    if not _FEWEST_FOR_THE_TREE <= lanes <= MAX_DENSE_ITEMS:
        return False
    return len(space.summing_lanes) <= lanes // 10 and space.strong_loads <= 20 * lanes
