"""The method `auto`: the search and the SCIP tree take turns, each with growing effort.

The search feeds the tree its rank cuts and its incumbent. Turns are measured in work and simplex
iterations, never in time, so that one thread and one seed always give one answer.
"""

from collections.abc import Callable

import numpy as np

from cutsolver.cuts.ranks import rank_cuts, rank_rows
from cutsolver.engines.guide import Guide
from cutsolver.loads import Loads
from cutsolver.methods import drive
from cutsolver.methods.formulated import CoverGuide, m2
from cutsolver.methods.search import Search, open_greedily
from cutsolver.search.crew import Crew
from cutsolver.search.incumbent import Searchable
from cutsolver.search.space import build_space
from cutsolver.tracker import Tracker

_FIRST_TURN = 500_000_000
_GROWTH = 3
_ROOT_ITERATIONS = 10
"""Per item: about what the tree needs before its bound means anything."""
_FIRST_SHARE, _LEADING_SHARE, _TRAILING_SHARE = 0.2, 2.0, 0.03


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
        search, turn, share = Search(tracker, space, crew), _FIRST_TURN, _FIRST_SHARE
        while not tracker.finished:
            search.run(turn * crew.size)
            iterations = int(share * turn / (20_000 + 500 * space.size))
            if iterations >= _ROOT_ITERATIONS * space.size and not tracker.finished:
                before = tracker.upper
                drive.branch_and_cut(guide(search), iterations)
                share = _LEADING_SHARE if tracker.upper < before else _TRAILING_SHARE
            turn *= _GROWTH
