"""The method `auto`: the search and the SCIP tree take turns, each with growing effort.

The search feeds the tree its rank cuts and its incumbent. Turns are measured in work and simplex
iterations, never in time, so that one thread and one seed always give one answer.
"""

from collections.abc import Callable

import numpy as np

from cutsolver.cuts.ranks import rank_cuts, rank_rows
from cutsolver.engines.guide import Guide
from cutsolver.methods import drive
from cutsolver.methods.formulated import CoverGuide, m2
from cutsolver.methods.searching import Search, open_greedily
from cutsolver.network.loads import Loads
from cutsolver.search.crew import Crew
from cutsolver.search.incumbent import Searchable
from cutsolver.search.lane_space import build_space
from cutsolver.state.tracker import Tracker

_FIRST_TURN = 500_000_000
_GROWTH = 3
_ROOT_ITERATIONS = 10
"""Per item: about what the tree needs before its bound means anything."""
_LEADING_SHARE, _TRAILING_SHARE = 2.0, 0.02
"""The tree's work, as a share of the search's."""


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

    def guide(search: Search) -> Guide:
        # Some optimum uses undominated links only. The incumbent's are there to start from.
        kept = loads.subset(loads.find(np.concatenate((lanes, tracker.best.links))))
        return CoverGuide(tracker, kept, rank_rows(rank_cuts(search.sweeps()), kept))

    take_turns(tracker, space, guide)


def take_turns(tracker: Tracker, space: Searchable, guide: Callable[[Search], Guide]) -> None:
    with Crew(tracker.settings.threads, lambda: tracker.finished) as crew:
        search, turn, tree_helps = Search(tracker, space, crew), _FIRST_TURN, None
        while not tracker.finished:
            search.run(turn * crew.size)
            # Until it has been tried, the tree is promising where the search leaves a wide gap.
            leads = _gap_is_wide(tracker) if tree_helps is None else tree_helps
            if tracker.finished:
                return
            work = turn * (_LEADING_SHARE if leads else _TRAILING_SHARE)
            iterations = int(work / (20_000 + 10 * space.strong_loads))
            if iterations >= _ROOT_ITERATIONS * space.size:
                before = tracker.upper
                drive.branch_and_cut(guide(search), iterations)
                tree_helps = tracker.upper < before
            turn *= _GROWTH


def _gap_is_wide(tracker: Tracker) -> bool:
    """Whether it is over one and a half links of average weight."""
    return (tracker.upper - tracker.lower) * len(tracker.best.links) > 1.5 * tracker.lower
