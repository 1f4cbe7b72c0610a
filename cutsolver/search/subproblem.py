"""Share the effort on one space between its local search and its bounding procedures."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from cutsolver.search.local.turns import LocalSearchTurns
from cutsolver.search.procedure import Context, Proof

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
            self._local_search.catch_up(self._bounding_work, split)
        if self.closed or self.context.pool.must_stop():
            return
        claimants = (p for k, p in enumerate(procedures[:-1]) if p.claims_turn(procedures[k + 1 :]))
        next(claimants, procedures[-1]).step()

    def sweeps(self) -> Iterator["Sweep"]:
        for procedure in reversed(self._procedures):
            yield from procedure.sweeps()

    def proof(self) -> Proof | None:
        return min(reversed(self._procedures), key=lambda procedure: procedure.bound).proof()

    @property
    def _bounding_work(self) -> int:
        return sum(procedure.work for procedure in self._procedures)
