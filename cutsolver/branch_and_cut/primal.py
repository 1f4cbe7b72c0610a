"""The primal heuristics of one solve: at the start, from LP solutions, and as repair."""

import numpy as np

from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model import rules
from cutsolver.model.network.loads import Loads
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.caching import cached_property
from cutsolver.search.heuristics.greedy import fill, greedy, orders
from cutsolver.search.heuristics.link_removal import matching, remove_links
from cutsolver.search.heuristics.under_rules import open_under_rules
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.lanes.building import build_space
from cutsolver.search.lanes.local_search import LaneSearch
from cutsolver.search.lanes.space import LaneSpace
from cutsolver.search.summed.annealer import Annealer

_OPENING_MOVES = 20
"""Of the first local search, per node. More find a better start, and delay the tree."""
_MOVES_FROM_LP = 300
"""Of the local search from a rounded LP solution. More take time from the tree."""
_ANNEALING_PERIOD = 16
"""LP solutions between two annealings. A solve with fewer never pays for the annealer's set-up."""
_ANNEALING_MOVES = 3000
"""Of each. More find the optimum sooner, on which the tree's size depends, and take its time."""
_HOT = 0.25
_COLD = 0.12
"""The annealing's first and last temperature, in typical weights. Hotter roams, colder polishes."""
_MOVES_TO_REPAIR = 30
"""The same from a rejected integer point, of which there are many."""
_MOST_PASSED_OVER = 10
"""How often the greedy under rules starts again. More mend more rows, at a pass each."""
_LEAST_X = 0.1
"""Link removal starts from the links with a larger x. A lower one leaves more to remove."""
_SDP_LINKS = 30
"""The LP's favourites, on which the SDP is quick enough for a heuristic."""


class Primal:
    """Runs the heuristics that the settings choose, and offers their sets to the tracker.

    Links are numbered as in `loads`, and `x` is an LP's value for each.
    """

    def __init__(self, tracker: Tracker, loads: Loads) -> None:
        self._tracker = tracker
        self._loads = loads
        self._lp_solutions = 0

    def _uses(self, heuristic: str) -> bool:
        """Whether a heuristic is to run. Under rules, only those that know of them do."""
        return not self._tracker.model.has_rules and self._tracker.settings.uses(heuristic)

    def open(self) -> None:
        """Run each chosen heuristic from scratch."""
        if self._tracker.model.has_rules:
            open_under_rules(self._tracker, self._loads)
        if self._uses("greedy"):
            self.greedy()
        if self._uses("link-removal"):
            self.link_removal()
        if self._uses("local-search") and not self._tracker.finished:
            self.local_search(_OPENING_MOVES * self._loads.node_count)

    def improve(self, x: Floats) -> None:
        """Round an LP solution. Later ones are rounded ever more rarely, to bound the cost."""
        self._lp_solutions += 1
        turn = self._lp_solutions
        if self._tracker.model.has_rules and self._tracker.settings.uses("greedy"):
            self._greedy_under_rules(x)
        if self._uses("local-search") and turn % _ANNEALING_PERIOD == 0:
            self._anneal()
        if not is_due(turn) or self._tracker.finished:
            return
        if self._uses("greedy"):
            self.greedy(x)
        if self._uses("link-removal"):
            self.link_removal(x)
        if self._uses("local-search"):
            self.local_search(_MOVES_FROM_LP, greedy(self._loads, lp_values=x))
        if self._uses("sdp") and _sdp_is_due(turn):
            self._sdp(x)

    def repair(self, links: Ints) -> None:
        """Make what we can of an integer point that the verifier rejects."""
        if self._uses("link-removal"):
            with self._tracker.heuristic("link-removal"):
                self._complete(remove_links(self._loads, links), "link-removal")
        if self._uses("greedy"):
            with self._tracker.heuristic("greedy"):
                self._complete(links, "greedy")
        if self._uses("local-search"):
            self.local_search(_MOVES_TO_REPAIR, links)

    def greedy(self, x: Floats | None = None) -> None:
        """Add links while they fit, led by `x` if there is one."""
        with self._tracker.heuristic("greedy"):
            self._offer(greedy(self._loads, lp_values=x), "greedy")

    def _greedy_under_rules(self, x: Floats) -> None:
        """The greedy by falling x, which passes over links that take a row beyond its side."""
        loads = self._loads
        matrix, upper = self._rules
        with self._tracker.heuristic("greedy"):
            order = np.lexsort((-loads.weight, -np.round(x, 3)))
            is_wanted = (loads.weight > 0) | (x > 0.5)
            order = order[is_wanted[order]]
            # Links with negative coefficients are expected to be on where the LP favours them.
            slack = upper - np.minimum(matrix, 0).T @ (x > 0.5)
            for _ in range(_MOST_PASSED_OVER):
                kept = fill(loads, order)
                used = np.maximum(matrix[kept], 0).cumsum(axis=0)
                overflows = (used > slack) & (matrix[kept] > 0)
                if not overflows.any():
                    break
                # Drop the first link that overflows a row, and later ones that take as much of it.
                place, row = np.argwhere(overflows)[0]
                culprit = kept[place]
                later = order[np.argmax(order == culprit) :]
                too_large = later[matrix[later, row] >= matrix[culprit, row]]
                order = order[~np.isin(order, too_large)]
            self._offer(kept, "greedy")

    @cached_property
    def _rules(self) -> tuple[Floats, Floats]:
        """The rules as a matrix at [link, row], and each row's upper side."""
        rows = rules.over(self._tracker.model.rule_rows, self._loads.link)
        return rules.dense(rows, self._loads.size), rows.upper

    def link_removal(self, x: Floats | None = None) -> None:
        """Start from a matching, remove links until the rest work, and complete that greedily."""
        with self._tracker.heuristic("link-removal"):
            order = orders(self._loads, x)[0]
            if x is not None:
                order = order[x[order] > _LEAST_X]
            start = matching(self._loads, order)
            self._complete(remove_links(self._loads, start), "link-removal")

    def local_search(self, moves: int, start: Ints | None = None) -> None:
        """Go on with the local search for so many moves, or restart it from the links `start`."""
        with self._tracker.heuristic("local-search"):
            if self._local_search is None:
                return
            if start is not None:
                self._local_search.restart_from_senders(self._loads.sender[start])
            self._local_search.run(moves, lambda: self._tracker.finished)

    def _anneal(self) -> None:
        """Cool once from the best set. That leaves deeper local optima than the local search."""
        with self._tracker.heuristic("local-search"):
            incumbent = self._incumbent
            annealer = self._annealer
            if incumbent is None or annealer is None:
                return
            all_items = np.arange(incumbent.space.size)
            hot = _HOT * incumbent.typical
            cold = _COLD * incumbent.typical
            estimate = annealer.run(incumbent.items, all_items, _ANNEALING_MOVES, hot, cold)
            incumbent.consider_prefix(annealer.best(), estimate, "local-search")

    @cached_property
    def _space(self) -> LaneSpace | None:
        tracker = self._tracker
        return build_space(tracker.instance, self._loads, tracker.unit, tracker.clock)

    @cached_property
    def _incumbent(self) -> Incumbent | None:
        """The best set of the local search and the annealing."""
        return None if self._space is None else Incumbent(self._space, self._tracker.offer)

    @cached_property
    def _local_search(self) -> LaneSearch | None:
        if self._space is None or self._incumbent is None:
            return None
        return self._space.local_search(self._incumbent, self._tracker.settings.seed)

    @cached_property
    def _annealer(self) -> Annealer | None:
        if self._space is None or self._space.summed_loads is None:
            return None
        return Annealer(self._space.summed_loads, self._tracker.settings.seed)

    def _sdp(self, x: Floats) -> None:
        from cutsolver.branch_and_cut.sdp.method import round_favourites

        with self._tracker.heuristic("sdp"):
            favourites = np.argsort(-x, kind="stable")[:_SDP_LINKS]
            self._complete(round_favourites(self._tracker, self._loads, favourites), "sdp")

    def _complete(self, links: Ints, source: str) -> None:
        self._offer(greedy(self._loads, links), source)

    def _offer(self, links: Ints, source: str) -> None:
        self._tracker.offer(self._loads.link[links], source)


def is_due(turn: int) -> bool:
    """Whether the LP solution of this number is rounded."""
    return turn in (1, 4, 16, 32) or turn % 64 == 0


def _sdp_is_due(turn: int) -> bool:
    """The same for the SDP, which costs far more."""
    return turn in (1, 16, 128) or turn % 1024 == 0
