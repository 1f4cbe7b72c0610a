"""Any formulation, with the model's required links and side constraints as further rows."""

from cutsolver.branch_and_cut.cuts.rule_covers import rule_covers
from cutsolver.branch_and_cut.engines.callbacks import SolverCallbacks
from cutsolver.branch_and_cut.formulations import side_rows
from cutsolver.checking import set_verifier
from cutsolver.model import rules
from cutsolver.model.rows import Rows
from cutsolver.runtime.arrays import Floats, Ints


class RuledCallbacks(SolverCallbacks):
    def __init__(self, inner: SolverCallbacks) -> None:
        vars(self).update(vars(inner))
        self._inner, self._model = inner, inner.tracker.model
        rows = rules.over(self._model.rule_rows, self.link_of)
        self.program.rows.append(side_rows.rounded_down(rows))
        self.hereditary = self._model.hereditary

    def accepts(self, point: Floats) -> bool:
        return not self._broken(point) and self._inner.accepts(point)

    def enforce(self, point: Floats) -> list[Rows]:
        if not self._inner.accepts(point):
            return self._inner.enforce(point)
        # Rounding has let the point in.
        return [rules.over(rule_covers(self._model, self._links(point)), self.link_of)]

    def harvest(self, point: Floats, source: str) -> None:
        self._inner.harvest(point, source)

    def incumbent(self) -> Floats:
        return self._inner.incumbent()

    def separate(self, point: Floats) -> list[Rows]:
        return self._inner.separate(point)

    def separate_for_the_user(self, point: Floats) -> list[Rows]:
        return self._inner.separate_for_the_user(point)

    def check_incumbent(self) -> None:
        self._inner.check_incumbent()

    def improve(self, point: Floats) -> None:
        self._inner.improve(point)

    def _broken(self, point: Floats) -> bool:
        return bool(set_verifier.broken_rules(self._model, self._links(point)))

    def _links(self, point: Floats) -> Ints:
        links = self.link_of[point[: len(self.link_of)] > 0.5]
        return links[links >= 0]


def with_rules(callbacks: SolverCallbacks) -> SolverCallbacks:
    return RuledCallbacks(callbacks) if callbacks.tracker.model.has_rules else callbacks
