"""The exact methods without a master: `search` alone, and `auto`, which adds a branch-and-cut tree.

The search is a Russian-doll search (Verfaillie, Lemaître and Schiex, 1996). It serves every model
that has a space, which includes rates, power control, levels and interchangeable channels.
"""

from collections.abc import Iterator
from dataclasses import replace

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
_LINKS_PER_SUMMING_LINK = 10
"""In a near conflict graph, one link in so many at most can fail by a sum of senders."""
_MOST_STRONG_LOADS = 20
"""For each link of a near conflict graph. On a denser one, the search beats the tree."""
_DENSE_STRONG_LOADS = 50
"""For each link. With more, the tree's root takes seconds, and seldom improves on the rank cuts."""


def search(tracker: Tracker, loads: Loads) -> Iterator[None]:
    """The Russian-doll search alone."""
    open_the_search(tracker, loads)
    space = require_space(tracker, loads)
    if space is not None:
        yield from Search(tracker, space).steps()


def auto(tracker: Tracker, loads: Loads, reducing: bool = True) -> Iterator[None]:
    """The search and the tree of M2 in turns. With `reducing`, a conflict graph first shrinks."""
    open_the_search(tracker, loads)
    if tracker.finished:
        return
    space = space_of(tracker, loads)
    if not isinstance(space, LaneSpace):  # Its table would be too large.
        if not tracker.finished:
            formulations.m2(tracker, loads)
        return

    smaller = reduced(tracker, loads, space) if reducing else None
    if smaller is not None:
        yield from auto(smaller, smaller.model.loads, reducing=False)
        if tracker.finished:  # Or else the verifier is stricter than the graph.
            return

    tuning = tracker.settings.tuning
    is_graph = tracker.settings.cliques and _is_nearly_a_conflict_graph(space)

    def run_tree(search: Search, iterations: int) -> None:
        """One turn: a new tree, for so many simplex iterations. Only its sets and bound survive."""
        from cutsolver.branch_and_cut import formulated  # It loads SCIP.

        # Some optimum uses undominated links only. The incumbent's are there to start from.
        kept = loads.subset(loads.find(np.concatenate((space.link, tracker.best.links))))
        if is_graph:
            formulated.conflict_tree(tracker, kept, space.link[space.summing_lanes], iterations)
        else:
            formulated.cover_tree(tracker, kept, search.ranks(), iterations)

    turns = tuning.conflict_graph_turns if is_graph else tuning.turns
    if space.strong_loads > _DENSE_STRONG_LOADS * len(space.link):
        turns = replace(turns, leads_on_wide_gap=False)
    yield from beside_the_search(tracker, space, run_tree, turns)


def open_the_search(tracker: Tracker, loads: Loads) -> None:
    """Prove a small network at once, or else offer a first answer before the search is set up."""
    networks.solve_links(tracker)
    if tracker.proved or tracker.model.rated:
        return
    if tracker.model.power_control:
        open_at_the_caps(tracker, loads)
    elif tracker.model.levels is None:
        open_greedily(tracker, loads)


def open_at_the_caps(tracker: Tracker, loads: Loads) -> None:
    """Under power control, give a large network a first answer at full power.

    Its least powers take cubic time.
    """
    require_room(tracker.instance, loads.size, "power control")
    if loads.size > _QUICK_LINKS and tracker.settings.uses("greedy"):
        offer_greedy(tracker, loads)


def _is_nearly_a_conflict_graph(space: LaneSpace) -> bool:
    """Whether nearly all links fail only by single senders, and by few of those."""
    links = len(space.link)
    if not _FEWEST_FOR_THE_TREE <= links <= MAX_DENSE_ITEMS:
        return False
    few_sums = len(space.summing_lanes) <= links // _LINKS_PER_SUMMING_LINK
    return few_sums and space.strong_loads <= _MOST_STRONG_LOADS * links
