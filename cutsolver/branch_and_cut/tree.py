"""The branch-and-cut tree as a procedure, which takes turns with the search in the method `auto`.

The search feeds the tree its rank cuts and its incumbent. A tree cannot be paused, so each turn
starts it anew, for more simplex iterations than the last.
"""

from collections.abc import Callable, Iterator

from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.runtime.caching import cached_property
from cutsolver.runtime.tuning import Turns
from cutsolver.runtime.turns import Procedure, Share, take_turn
from cutsolver.search.searching import Search
from cutsolver.search.space import Space

_MOST_SEARCHED_FIRST = 1000
"""Items. A first look at a larger space takes the search seconds, and a sparse tree less."""
_LONG_TURN = 5e9
"""Work. No checkpoint is written during a turn of the tree, so one is before a long one."""
_ROOT_ITERATIONS = 10
"""Per item: about what the tree needs before its bound means anything."""
_WORK_PER_ITERATION = 20_000
_WORK_PER_STRONG_LOAD = 10
"""The work of a simplex iteration is estimated as a fixed part, and a part for the cuts' length."""
_IDLE_WORKER_PENALTY = 4
"""Remote workers all wait for the tree. Its share is divided by this for each, until it helps."""
_WIDE_GAP = 1.5
"""In links of average weight. A smaller one lets an untried tree lead on more networks."""


def beside_the_search(
    tracker: Tracker, space: Space, run: Callable[[Search, int], None], turns: Turns
) -> Iterator[None]:
    """Let the search and the tree take turns until the solve is finished, and yield after each.

    `run` runs the tree for a number of simplex iterations.
    """
    search = Search(tracker, space)
    tree = _Tree(tracker, space, search, run, turns)
    while not tracker.finished:
        take_turn([tree, search])
        yield


class _Tree(Procedure):
    """The tree as the search's rival. Its share of the work is large while it lowers the bound."""

    def __init__(
        self,
        tracker: Tracker,
        space: Space,
        search: Search,
        run: Callable[[Search, int], None],
        turns: Turns,
    ) -> None:
        self._tracker = tracker
        self._space = space
        self._search = search
        self._run = run
        self._turns = turns
        self._work = 0.0
        self._verdict: dict[str, bool] = {}
        """Under "helps", once the tree has been tried: whether its last turn lowered the bound."""
        if tracker.checkpoint is not None:
            tracker.checkpoint.follow("tree", self._verdict.copy, self._verdict.update)
        self._resumed_at = search.work  # A tree is not saved, so its turns start short again.

    @property
    def work(self) -> float:
        return self._work

    def share(self, trailing: bool) -> Share:
        """What the tree is owed. It runs on one core, while the search's work is that of all."""
        tracker = self._tracker
        turns = self._turns
        cores = tracker.workers.size if tracker.workers else tracker.pool.size
        if turns.tree_first and self._space.size > _MOST_SEARCHED_FIRST:
            head_start = turns.first
            wait = self._resumed_at
        else:
            head_start = 0
            wait = self._resumed_at + turns.first * cores
        if self._search.work < wait:
            return Share(0, wait=wait)
        ratio = self._ratio(cores)
        lead = ratio * (head_start - self._resumed_at / cores)
        shortest_turn = max(self._root_work, turns.growth * self._work)
        return Share(ratio / cores, lead, wait, shortest_turn)

    def _ratio(self, cores: int) -> float:
        """The tree's work for each unit that one core spends on the search."""
        tracker = self._tracker
        turns = self._turns
        # Until it has been tried, the tree is promising where the Russian-doll search leaves a wide
        # gap, unless the search can also bound by joining lists of good sets (search/lists/).
        is_needed = _gap_is_wide(tracker) and not self._search.has_lists
        promising = turns.tree_first or (turns.leads_on_wide_gap and is_needed)
        leads = self._verdict.get("helps", promising)
        ratio = turns.leading_share if leads else turns.trailing_share
        if tracker.workers and not self._verdict.get("helps", turns.tree_first):
            ratio /= _IDLE_WORKER_PENALTY * cores
        return ratio

    def step(self, owed: float) -> None:
        tracker = self._tracker
        bound_before = tracker.upper
        if tracker.checkpoint is not None and owed > _LONG_TURN:
            tracker.checkpoint.save()
        self._run(self._search, int(owed / self._iteration_work))
        # A tree that ends the solve has seldom needed all that it was owed.
        tracker.clock.spend(min(owed, self._root_work) if tracker.finished else owed)
        self._work += owed
        self._verdict["helps"] = tracker.upper < bound_before

    @property
    def _root_work(self) -> int:
        return _ROOT_ITERATIONS * self._space.size * self._iteration_work

    @cached_property
    def _iteration_work(self) -> int:
        return _WORK_PER_ITERATION + _WORK_PER_STRONG_LOAD * self._space.strong_loads


def _gap_is_wide(tracker: Tracker) -> bool:
    gap = tracker.upper - tracker.lower
    return gap * len(tracker.best.links) > _WIDE_GAP * tracker.lower
