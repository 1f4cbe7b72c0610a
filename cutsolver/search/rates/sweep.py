"""The sweep for the sum-rate, which learns reserves as it goes. `rate_dolls` says what they are."""

import numpy as np

from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.search.dense.sweep import DenseSweep
from cutsolver.search.dense.tables import DenseTable
from cutsolver.search.dolls.sweep import Slice
from cutsolver.search.procedure import Context
from cutsolver.search.rates import dolls

_RATE_LEVELS, _LEAST_RATE_PROBE = 12, 60
"""Levels of reserve per typical worth, and the nodes that each gets however little is spent."""


class RateSweep(DenseSweep):
    def __init__(self, space: DenseTable, context: Context, order: Ints, rows: int) -> None:
        super().__init__(space, context, order)
        reserves = np.repeat(self._table.effect[:, None], rows + 1, axis=1)
        step = max(1, 2 * self._step // _RATE_LEVELS)
        table, anchor = self._table, self.peak.copy()
        plain = bool(np.isinf(table.cap).all() and np.ptp(table.worth) == 0)
        plain = plain and not (table.price.any() or table.right.any())
        self._tables = dolls.Tables(self.rank, self.peak, reserves, anchor, step, plain)
        self._probe_budget = 0

    def learnt(self) -> dict[str, np.ndarray]:
        return {"reserves": self._tables.reserves, "anchor": self._tables.anchor}

    def plan_pass(self) -> Floats:
        # Probes spend in step with the dolls of the pass before.
        entries = self._tables.reserves[:, :, 0].size
        self._probe_budget = _LEAST_RATE_PROBE + 4 * self.doll_nodes // entries
        self.doll_nodes = 0
        return super().plan_pass()

    def _descend(self, member: int, need: int, path: list[int], prefix: int, budget: int) -> Slice:
        levels = self._levels[member]
        levels.path[: len(path)] = path
        outcome, length, value, nodes = dolls.descend(
            self._table, self._tables, levels, need, len(path), prefix, budget, 0
        )
        return outcome, levels.path[:length].tolist(), value, nodes

    def _learn(self, item: int) -> None:
        arguments = self._table, self._tables, self._levels[0], item
        peak, nodes = dolls.refine(*arguments, self._probe_budget)
        self.lower_peak(item, peak)
        self.nodes += nodes
