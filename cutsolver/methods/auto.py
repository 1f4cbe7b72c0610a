"""The method `auto`: the search and the SCIP tree take turns, each with growing effort.

The search feeds the tree its rank cuts and its incumbent. Turns are measured in work and simplex
iterations, never in time, so that one thread and one seed always give one answer.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cutsolver.cuts.ranks import rank_cuts, rank_rows
from cutsolver.engines.guide import Run
from cutsolver.methods import drive
from cutsolver.methods.formulated import CoverGuide, conflict_guide, m2
from cutsolver.methods.searching import Search, open_greedily
from cutsolver.network.loads import Loads
from cutsolver.search.crew import Crew
from cutsolver.search.incumbent import Searchable
from cutsolver.search.lane_space import Space, build_space
from cutsolver.state.tracker import Tracker
from cutsolver.support.constants import MAX_DENSE_ITEMS


class _Turns(NamedTuple):
    first: int
    """The search's work in its first turn."""
    growth: int
    leading_share: float
    """The tree's work, as a share of the search's, while it lowers the bound."""
    trailing_share: float


_SEARCH_FIRST = _Turns(500_000_000, 3, 2.0, 0.02)
_TREE_FIRST = _Turns(5_000_000, 30, 5000.0, 5.0)
_FEWEST_FOR_THE_TREE = 40
_ROOT_ITERATIONS = 10
"""Per item: about what the tree needs before its bound means anything."""


def run(tracker: Tracker, loads: Loads) -> None:
    open_greedily(tracker, loads)
    if tracker.finished:
        return
    space = build_space(tracker.instance, loads, tracker.unit, tracker.clock)
    if space is None:
        if not tracker.finished:
            m2(tracker, loads)
        return
    lanes = space.link

    def kept() -> Loads:
        # Some optimum uses undominated links only. The incumbent's are there to start from.
        return loads.subset(loads.find(np.concatenate((lanes, tracker.best.links))))

    def cover_tree(search: Search, iterations: int) -> None:
        links = kept()
        guide = CoverGuide(tracker, links, rank_rows(rank_cuts(search.sweeps()), links))
        drive.branch_and_cut(guide, iterations)

    def conflict_tree(_: Search, iterations: int) -> None:
        links = kept()
        guide = conflict_guide(tracker, links, links.find(lanes[space.summing_lanes]))
        drive.solve_and_cut(guide, Run(iterations=iterations, sparse=True))

    if tracker.settings.cliques and _is_conflict_graph(space):
        take_turns(tracker, space, conflict_tree, _TREE_FIRST)
    else:
        take_turns(tracker, space, cover_tree)


def take_turns(
    tracker: Tracker,
    space: Searchable,
    tree: Callable[[Search, int], None],
    turns: _Turns = _SEARCH_FIRST,
) -> None:
    """`tree` runs for a number of simplex iterations."""
    with Crew(tracker.settings.threads, lambda: tracker.finished) as crew:
        search, turn, tree_helps = Search(tracker, space, crew), turns.first, None
        while not tracker.finished:
            search.run(turn * crew.size)
            if tracker.finished:
                return
            # Until it has been tried, the tree is promising where the dolls leave a wide gap.
            promising = turns is _TREE_FIRST or (_gap_is_wide(tracker) and not search.has_lists)
            leads = promising if tree_helps is None else tree_helps
            work = turn * (turns.leading_share if leads else turns.trailing_share)
            iterations = int(work / (20_000 + 10 * space.strong_loads))
            if iterations >= _ROOT_ITERATIONS * space.size:
                before = tracker.upper
                tree(search, iterations)
                tree_helps = tracker.upper < before
            turn *= turns.growth


def _is_conflict_graph(space: Space) -> bool:
    """Whether nearly all links fail by single senders, and by few of them."""
    lanes = len(space.link)
    if not _FEWEST_FOR_THE_TREE <= lanes <= MAX_DENSE_ITEMS:
        return False
    return len(space.summing_lanes) <= lanes // 10 and space.strong_loads <= 20 * lanes


def _gap_is_wide(tracker: Tracker) -> bool:
    """Whether it is over one and a half links of average weight."""
    return (tracker.upper - tracker.lower) * len(tracker.best.links) > 1.5 * tracker.lower
