"""Any formulation, with the model's required links and side constraints as further rows."""

import numpy as np

from cutsolver.arrays import Floats
from cutsolver.branch_and_cut.engines.callbacks import SolverCallbacks
from cutsolver.branch_and_cut.formulations.activation import GRID
from cutsolver.checking import set_rule
from cutsolver.model import rules
from cutsolver.model.rows import Rows, rows_of


class RuledCallbacks(SolverCallbacks):
    def __init__(self, inner: SolverCallbacks) -> None:
        vars(self).update(vars(inner))
        self._inner, self._model = inner, inner.tracker.model
        self._exact = rows = rules.over(self._model.rule_rows, self.link_of)
        value, upper = (np.floor(part / GRID) * GRID for part in (rows.value, rows.upper))
        self.program.rows.append(rows_of(rows.family, upper, (rows.row, rows.column, value)))
        self.hereditary = self._model.hereditary

    def accepts(self, point: Floats) -> bool:
        return not self._broken(point) and self._inner.accepts(point)

    def enforce(self, point: Floats) -> list[Rows]:
        if not self._inner.accepts(point):
            return self._inner.enforce(point)
        # Rounding has let the point in. Some link of the rules must change, whatever its column.
        ruled = np.unique(self._exact.column)
        on = np.isin(self.link_of[ruled], self.link_of[ruled][point[ruled] > 0.5])
        upper = np.array([np.count_nonzero(point[ruled] > 0.5) - 1.0])
        return [rows_of("side", upper, (0 * ruled, ruled, 2.0 * on - 1))]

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
        links = self.link_of[point[: len(self.link_of)] > 0.5]
        return bool(set_rule.broken_rules(self._model, links))


def with_rules(callbacks: SolverCallbacks) -> SolverCallbacks:
    return RuledCallbacks(callbacks) if callbacks.tracker.model.has_rules else callbacks
