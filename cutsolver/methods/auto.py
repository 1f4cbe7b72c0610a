"""The method `auto`: the search and the SCIP tree take turns, each with growing effort.

The search feeds the tree its rank cuts and its incumbent. Turns are measured in work and simplex
iterations, never in time, so that one thread and one seed always give one answer.
"""

from collections.abc import Callable

import numpy as np

from cutsolver.cuts.ranks import rank_cuts, rank_rows
from cutsolver.engines.callbacks import Run
from cutsolver.methods import drive, small_stacks
from cutsolver.methods.formulated import CoverCallbacks, conflict_callbacks, m2
from cutsolver.methods.searching import Search, open_greedily
from cutsolver.network.loads import Loads
from cutsolver.search.space import Space
from cutsolver.search.spaces.lane_space import LaneSpace, build_space
from cutsolver.search.thread_pool import ThreadPool
from cutsolver.state.tracker import Tracker
from cutsolver.state.tuning import Turns
from cutsolver.support.constants import MAX_DENSE_ITEMS

_FEWEST_FOR_THE_TREE = 40
"""Links. The search proves a smaller conflict graph before SCIP has loaded."""
_MOST_SEARCHED_FIRST = 1000
"""Items, in a conflict graph."""
_LONG_TURN = 5e9
"""Work. No checkpoint is written during a turn of the tree, so one is before a long one."""
_ROOT_ITERATIONS = 10
"""Per item: about what the tree needs before its bound means anything."""


def run(tracker: Tracker, loads: Loads) -> None:
    small_stacks.solve_links(tracker)
    if not tracker.proved:
        open_greedily(tracker, loads)
    if tracker.finished:
        return
    space = build_space(
        tracker.instance, loads, tracker.unit, tracker.clock, 1, tracker.settings.dominance
    )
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
        callbacks = CoverCallbacks(tracker, links, rank_rows(rank_cuts(search.sweeps()), links))
        if tracker.settings.cliques and tracker.settings.fractional:
            callbacks.start_from_cliques()
        drive.branch_and_cut(callbacks, iterations)

    def conflict_tree(_: Search, iterations: int) -> None:
        links = kept()
        callbacks = conflict_callbacks(tracker, links, links.find(lanes[space.summing_lanes]))
        drive.solve_and_cut(callbacks, Run(iterations=iterations, sparse=True))

    if tracker.settings.cliques and _is_conflict_graph(space):
        take_turns(tracker, space, conflict_tree, tracker.settings.tuning.conflict_graph_turns)
    else:
        take_turns(tracker, space, cover_tree)


def take_turns(
    tracker: Tracker,
    space: Space,
    tree: Callable[[Search, int], None],
    turns: Turns | None = None,
) -> None:
    """`tree` runs for a number of simplex iterations."""
    turns = turns or tracker.settings.tuning.turns
    with ThreadPool(tracker.settings.threads, lambda: tracker.finished) as pool:
        search, turn = Search(tracker, space, pool), turns.first
        verdict: dict[str, bool] = {}
        """Whether the tree `helps`, once it has been tried."""
        if tracker.checkpoint is not None:
            tracker.checkpoint.follow("tree", verdict.copy, verdict.update)
        # A tree cannot be saved, so a resumed run starts its turns short again.
        resumed_at = search.work
        while not tracker.finished:
            # A first look at a large space takes the search seconds, and a sparse tree less.
            if not (turns.tree_first and turn == turns.first and space.size > _MOST_SEARCHED_FIRST):
                helpers = tracker.workers.size if tracker.workers else pool.size
                search.run(resumed_at + turn * helpers)
            if tracker.finished:
                return
            # Until it has been tried, the tree is promising where the dolls leave a wide gap.
            promising = turns.tree_first or (_gap_is_wide(tracker) and not search.has_lists)
            leads = verdict.get("helps", promising)
            work = turn * (turns.leading_share if leads else turns.trailing_share)
            if tracker.workers and not verdict.get("helps", turns.tree_first):
                work /= 4 * tracker.workers.size  # They all wait for it.
            iterations = int(work / (20_000 + 10 * space.strong_loads))
            if iterations >= _ROOT_ITERATIONS * space.size:
                if tracker.checkpoint is not None and work > _LONG_TURN:
                    tracker.checkpoint.save()
                before = tracker.upper
                tree(search, iterations)
                tracker.clock.spend(work)
                verdict["helps"] = tracker.upper < before
            turn *= turns.growth


def _is_conflict_graph(space: LaneSpace) -> bool:
    """Whether nearly all links fail by single senders, and by few of them."""
    lanes = len(space.link)
    if not _FEWEST_FOR_THE_TREE <= lanes <= MAX_DENSE_ITEMS:
        return False
    return len(space.summing_lanes) <= lanes // 10 and space.strong_loads <= 20 * lanes


def _gap_is_wide(tracker: Tracker) -> bool:
    """Whether it is over one and a half links of average weight."""
    return (tracker.upper - tracker.lower) * len(tracker.best.links) > 1.5 * tracker.lower
