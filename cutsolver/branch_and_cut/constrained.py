"""Any formulation, with the model's required links and side constraints as further rows."""

from cutsolver.branch_and_cut.cuts.rule_covers import rule_covers
from cutsolver.branch_and_cut.engines.callbacks import SolverCallbacks
from cutsolver.branch_and_cut.formulations import side_rows
from cutsolver.checking import set_verifier
from cutsolver.model import rules
from cutsolver.model.rows import Rows
from cutsolver.runtime.arrays import Floats, Ints


class ConstrainedCallbacks(SolverCallbacks):
    """Wraps other callbacks, and adds the rules to their program.

    The rows are rounded so that they lose no set. What slips through is cut off by `rule_covers`.
    Attributes are copied once. Methods are passed on by hand, so a new callback needs one here.
    """

    def __init__(self, inner: SolverCallbacks) -> None:
        vars(self).update(vars(inner))  # An engine sees the same program, tracker and switches.
        self._inner = inner
        self._model = inner.tracker.model
        rows = rules.over(self._model.rule_rows, self.link_of)
        self.program.rows.append(side_rows.rounded_down(rows))
        self.hereditary = self._model.hereditary

    def accepts(self, point: Floats) -> bool:
        return not self._breaks_a_rule(point) and self._inner.accepts(point)

    def enforce(self, point: Floats) -> list[Rows]:
        if not self._inner.accepts(point):
            return self._inner.enforce(point)
        # Rounding has let the point in.
        covers = rule_covers(self._model, self._links(point))
        return [rules.over(covers, self.link_of)]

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

    def _breaks_a_rule(self, point: Floats) -> bool:
        return bool(set_verifier.broken_rules(self._model, self._links(point)))

    def _links(self, point: Floats) -> Ints:
        """The instance's links that are on in an integer point."""
        links = self.link_of[point[: len(self.link_of)] > 0.5]
        return links[links >= 0]


def with_rules(callbacks: SolverCallbacks) -> SolverCallbacks:
    """The callbacks, wrapped if the model has required links or side constraints."""
    return ConstrainedCallbacks(callbacks) if callbacks.tracker.model.has_rules else callbacks
