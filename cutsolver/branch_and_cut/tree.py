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


def beside_the_search(
    tracker: Tracker, space: Space, run: Callable[[Search, int], None], turns: Turns
) -> Iterator[None]:
    """`run` runs the tree for a number of simplex iterations."""
    search = Search(tracker, space)
    tree = _Tree(tracker, space, search, run, turns)
    while not tracker.finished:
        take_turn([tree, search])
        yield


class _Tree(Procedure):
    def __init__(
        self,
        tracker: Tracker,
        space: Space,
        search: Search,
        run: Callable[[Search, int], None],
        turns: Turns,
    ) -> None:
        self._tracker, self._space, self._search = tracker, space, search
        self._run, self._turns, self._work = run, turns, 0.0
        self._verdict: dict[str, bool] = {}
        """Whether the tree `helps`, once it has been tried."""
        if tracker.checkpoint is not None:
            tracker.checkpoint.follow("tree", self._verdict.copy, self._verdict.update)
        self._resumed_at = search.work  # A tree is not saved, so its turns start short again.

    @property
    def work(self) -> float:
        return self._work

    def share(self, trailing: bool) -> Share:
        tracker, turns = self._tracker, self._turns
        helpers = tracker.workers.size if tracker.workers else tracker.pool.size
        at_once = turns.tree_first and self._space.size > _MOST_SEARCHED_FIRST
        wait = self._resumed_at + turns.first * helpers * (not at_once)
        if self._search.work < wait:
            return Share(0, wait=wait)
        # Until it has been tried, the tree is promising where the dolls leave a wide gap.
        promising = turns.tree_first or (_gap_is_wide(tracker) and not self._search.has_lists)
        ratio = (
            turns.leading_share if self._verdict.get("helps", promising) else turns.trailing_share
        )
        if tracker.workers and not self._verdict.get("helps", turns.tree_first):
            ratio /= 4 * helpers  # They all wait for it.
        lead = ratio * (turns.first * at_once - self._resumed_at / helpers)
        root = _ROOT_ITERATIONS * self._space.size * self._iteration_work
        return Share(ratio / helpers, lead, wait, max(root, turns.growth * self._work))

    def step(self, owed: float) -> None:
        tracker, before = self._tracker, self._tracker.upper
        if tracker.checkpoint is not None and owed > _LONG_TURN:
            tracker.checkpoint.save()
        self._run(self._search, int(owed / self._iteration_work))
        tracker.clock.spend(owed)
        self._work, self._verdict["helps"] = self._work + owed, tracker.upper < before

    @cached_property
    def _iteration_work(self) -> int:
        return 20_000 + 10 * self._space.strong_loads


def _gap_is_wide(tracker: Tracker) -> bool:
    """Whether it is over one and a half links of average weight."""
    return (tracker.upper - tracker.lower) * len(tracker.best.links) > 1.5 * tracker.lower
