"""The algorithms for required links, side constraints and a user's SINR function.

A subset of a solution may break such rules, which the usual search cannot allow for. So `search`
here is the search over single links, of `search/sets/`. `auto` tries that on a small network, and
then prices the rules in `branch_and_price/lagrangian/`, while M2 takes turns with them as rows.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from cutsolver.branch_and_price.columns.pricer import ExactMethod
from cutsolver.branch_and_price.lagrangian.fixings import Fixings
from cutsolver.branch_and_price.lagrangian.tree import LagrangianTree
from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods import activation, formulations
from cutsolver.methods.method import search_steps
from cutsolver.model.features import LOADED, RULES, F
from cutsolver.model.network.loads import Loads
from cutsolver.runtime.arrays import Ints, no_links
from cutsolver.runtime.turns import GeneratorProcedure, Procedure, Share
from cutsolver.search.heuristics.under_rules import RuleSearch, open_under_rules
from cutsolver.search.sets.set_search import SetSearch

_FEW_LINKS = 64
"""On up to so many links, the search over links often ends before another method is set up."""
_HEAD_START = 30_000_000
"""Work for that try. More would delay the networks that it cannot prove."""
_FEWEST_FOR_GREEDY = 16
"""Links. On no more, the search meets a good set sooner than the greedy does."""
_GREEDY_MOVES = 200
"""The most moves that the greedy may take to mend a first set which breaks a rule."""

_LOCAL_SEARCH = Share(0.15, wait=200_000_000)
"""Beside the Lagrangian tree. More gives better answers at a limit, and delays the proof."""
_MOVES_IN_A_TURN = 3000
_MANY_ROWS = 5
"""Where so many rows bind at once, M2 is likely to beat the listing of priced sets."""
_M2_WAIT = 50_000_000
"""Work for the Lagrangian tree, which ends most solves before SCIP would have loaded."""
_M2_LEADING, _M2_PROMISING, _M2_TRAILING = 6.0, 1.0, 0.1
"""Work for M2 per unit for that tree: while it lowers the bound, where many rows bind, and else."""
_ITERATION_WORK = 20_000
_ITERATION_WORK_PER_LINK = 300
"""Together they estimate the work of a simplex iteration, with its share of the cuts."""
_FEWEST_ITERATIONS = 500
"""M2's bound means little after fewer."""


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
    if tracker.model.features in LOADED | RULES:
        RuleSearch(tracker, loads).find_a_solution(_GREEDY_MOVES, "greedy")
    else:
        _greedy_by_the_verifier(tracker, loads)


def _greedy_by_the_verifier(tracker: Tracker, loads: Loads) -> None:
    """The greedy for rates and SINR functions, which has each larger set evaluated in full."""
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
            if set_verifier.faults(model, larger, evaluator.sinr(larger)):
                continue
            larger_merit = -broken_rules(larger.links), evaluator.value(larger)
            if larger_merit > merit:
                chosen = larger.links
                merit = larger_merit
        tracker.offer(chosen, "greedy")


def local_search(tracker: Tracker, loads: Loads) -> None:
    """Ruin and recreate under the rules, for weights at fixed powers."""
    open_under_rules(tracker, loads, effort=30)


def try_the_search(tracker: Tracker, loads: Loads) -> Iterator[None]:
    """Give the search over links a short try, if the network is small."""
    model = tracker.model
    is_small = loads.size <= _FEW_LINKS and model.channels == 1 and not model.chooses_powers
    if is_small and tracker.settings.tuning.small_sets:
        yield from SetSearch(tracker, loads.link).steps(_HEAD_START)


def auto(tracker: Tracker, loads: Loads) -> Iterator[None]:
    """For weights at fixed powers. M2 has the last word where floats leave the others a gap."""
    yield from try_the_search(tracker, loads)
    yield from by_prices(partial(search_steps, activation.auto), tracker, loads, with_m2=True)
    if not tracker.finished:
        formulations.m2(tracker, loads)


def by_prices(
    solve: ExactMethod, tracker: Tracker, loads: Loads, with_m2: bool = False
) -> Iterator[None]:
    """`lagrangian_tree`, unless the network is so small that the methods after it are quicker."""
    if not tracker.finished and loads.size > tracker.settings.tuning.fewest_relaxed:
        yield from lagrangian_tree(solve, tracker, loads, with_m2)


def lagrangian_tree(
    solve: ExactMethod, tracker: Tracker, loads: Loads, with_m2: bool = False
) -> Iterator[None]:
    """The Lagrangian tree and its helpers. It calls `solve` for the problems without rules."""
    model = tracker.model
    ruin_and_recreate = None
    # These heuristics take single links at their caps.
    if not model.features & (F.LEVELS | F.BROADCAST):
        if model.rated:
            greedy(tracker, loads)
        else:
            ruin_and_recreate = open_under_rules(tracker, loads)

    tree = LagrangianTree(tracker, solve, ruin_and_recreate)
    if ruin_and_recreate is not None:
        moves = ruin_and_recreate.endless(_MOVES_IN_A_TURN)
        tree.helpers.append(GeneratorProcedure(moves, tracker.clock, lambda _: _LOCAL_SEARCH))
    if with_m2:
        tree.helpers.append(_CoverTree(tracker, tree))
    while not (tree.ended or tracker.finished):
        tree.step()
        yield


class _CoverTree(Procedure):
    """M2 as the Lagrangian tree's rival. It cannot be paused, so each turn is a longer new run."""

    def __init__(self, tracker: Tracker, rival: LagrangianTree) -> None:
        self._tracker = tracker
        self._rival = rival
        self._work = 0.0
        self._leads = False
        links = tracker.model.loads.size
        self._iteration_work = _ITERATION_WORK + _ITERATION_WORK_PER_LINK * links

    @property
    def work(self) -> float:
        return self._work

    def share(self, trailing: bool) -> Share:
        ratio = _M2_PROMISING if self._rival.priced_rows >= _MANY_ROWS else _M2_TRAILING
        if self._leads:
            ratio = _M2_LEADING
        shortest_turn = max(_FEWEST_ITERATIONS * self._iteration_work, 2 * self._work)
        return Share(ratio, wait=_M2_WAIT, least=shortest_turn)

    def step(self, owed: float) -> None:
        from cutsolver.branch_and_cut import formulated  # It loads SCIP.

        tracker = self._tracker
        bound_before = tracker.upper
        is_kept = ~Fixings.at_the_root(tracker).off
        is_kept[tracker.best.links] = True  # They are there to start from.
        loads = tracker.model.loads
        loads = loads.subset(np.flatnonzero(is_kept[loads.link]))
        formulated.cover_tree(tracker, loads, (), int(owed / self._iteration_work))
        tracker.clock.spend(owed)
        self._work += owed
        self._leads = tracker.upper < bound_before
