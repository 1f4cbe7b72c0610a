"""Give the local search of a space its share of the work, on one thread or on all."""

from cutsolver.search.local.annealing_search import AnnealingSearch
from cutsolver.search.procedure import Context, LocalSearch


class LocalSearchTurns:
    def __init__(self, context: Context) -> None:
        self.work = 0
        self._context = context
        self._searches: list[LocalSearch] = []
        """One for each thread."""
        self._annealing = False
        self._seed = context.tracker.settings.seed

    def resume(self, work: int) -> None:
        """From the incumbent, and with other random numbers than the run before."""
        self.work, self._seed = work, self._seed ^ work

    def catch_up(self, bounding_work: int, tiled: bool) -> None:
        context, tuning = self._context, self._context.tuning
        if not context.tracker.settings.uses("local-search"):
            return
        share = tuning.local_search.tiled_share if tiled else tuning.local_search.share
        work = int(share * bounding_work) - self.work
        if not self._searches:
            work = tuning.local_search.opening_work * context.space.size
        elif work < max(tuning.threaded_work, self.work // 8):  # Long runs anneal better.
            return
        if not self._annealing and self._may_anneal(bounding_work + self.work):
            self._annealing, self._searches = True, []
        self._run(work, context.pool.size if work > 4 * tuning.threaded_work else 1)

    def _may_anneal(self, work: int) -> bool:
        """Annealing is the stronger search, but needs the same set-up as the lists."""
        context = self._context
        due = context.tuning.local_search.annealing and work >= context.shares.head_start
        return due and context.space.summed_loads is not None

    def _run(self, work: int, threads: int) -> None:
        searches, pool, tracker = self._searches, self._context.pool, self._context.tracker
        with tracker.heuristic("local-search"):
            for member in range(len(searches), threads):
                if (search := self._new_search(self._seed ^ (member << 32))) is None:
                    return
                searches.append(search)
            moves = 1 + work // (threads * searches[0].move_work())
            if threads == 1:
                searches[0].run(moves, pool.must_stop)
            else:
                pool.run(lambda member: searches[member].run(moves, pool.must_stop))
        self.work += work
        tracker.clock.spend(work)

    def _new_search(self, seed: int) -> LocalSearch | None:
        context = self._context
        if self._annealing and (loads := context.space.summed_loads) is not None:
            return AnnealingSearch(context.incumbent, loads, seed, context.tuning.local_search)
        return context.space.local_search(context.incumbent, seed)
