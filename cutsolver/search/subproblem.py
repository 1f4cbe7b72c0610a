"""Share the effort on one space between its local search and its bounding procedures."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from cutsolver.formats.checkpoints import State
from cutsolver.search.local.turns import LocalSearchTurns
from cutsolver.search.procedure import Context, Proof
from cutsolver.state.checkpoint import whole_numbers

if TYPE_CHECKING:
    from cutsolver.search.dolls.sweep import Sweep


class Subproblem:
    """It knows the procedures by their interface alone."""

    def __init__(self, context: Context, only_bounds: bool = False) -> None:
        """With `only_bounds`, no one needs its sets, as for a tile."""
        self.context = context
        self.incumbent = context.incumbent
        self._procedures = context.space.bounding_procedures(context)
        self._local_search = LocalSearchTurns(context)
        self._only_bounds = only_bounds

    @property
    def bound(self) -> int:
        return min(procedure.bound for procedure in self._procedures)

    @property
    def closed(self) -> bool:
        return self.bound <= self.incumbent.value

    @property
    def nodes(self) -> int:
        return sum(procedure.nodes for procedure in self._procedures)

    @property
    def work(self) -> int:
        return self._bounding_work + self._local_search.work

    def step(self) -> None:
        procedures = self._procedures
        split = any(procedure.splits for procedure in procedures)
        if not (split and self._only_bounds):
            work = self._bounding_work
            if (workers := self.context.workers) is not None:  # They wait while it runs.
                work = int(work * self.context.tuning.cluster.local_share / workers.size)
            self._local_search.catch_up(work, split)
        if self.closed or self.context.pool.must_stop():
            return
        claimants = (p for k, p in enumerate(procedures[:-1]) if p.claims_turn(procedures[k + 1 :]))
        next(claimants, procedures[-1]).step()

    def sweeps(self) -> Iterator["Sweep"]:
        for procedure in reversed(self._procedures):
            yield from procedure.sweeps()

    def proof(self) -> Proof | None:
        return min(reversed(self._procedures), key=lambda procedure: procedure.bound).proof()

    def state(self) -> State:
        procedures = {type(each).__name__: each.state() for each in self._procedures}
        return {"items": self.incumbent.items, "local_work": self._local_search.work} | procedures

    def restore(self, state: State) -> None:
        items = whole_numbers(state["items"], self.context.space.size)
        if len(items):
            self.incumbent.consider(items, "checkpoint")
        self._local_search.resume(int(state["local_work"]))
        for procedure in self._procedures:
            if (own := state.get(type(procedure).__name__)) is not None:
                procedure.restore(own)

    @property
    def _bounding_work(self) -> int:
        return sum(procedure.work for procedure in self._procedures)
