"""The sweep for the sum-rate, which learns reserves as it goes. `rate_dolls` says what they are."""

from typing import TYPE_CHECKING

import numpy as np

from cutsolver.search.dolls import rate_dolls
from cutsolver.search.dolls.dense_sweep import DenseSweep
from cutsolver.search.dolls.sweep import Slice
from cutsolver.search.procedure import Context
from cutsolver.support.arrays import Floats, Ints

if TYPE_CHECKING:
    from cutsolver.search.spaces.rate_space import RateSpace


class RateSweep(DenseSweep):
    def __init__(self, space: "RateSpace", context: Context, order: Ints) -> None:
        super().__init__(space, context, order)
        reserves = np.repeat(self._model.effect[:, None], space.reserve_rows + 1, axis=1)
        step = max(1, 2 * self._step // self._tuning.rate_levels)
        model, anchor = self._model, self.peak.copy()
        plain = bool(np.isinf(model.cap).all() and np.ptp(model.worth) == 0)
        plain = plain and not (model.price.any() or model.right.any())
        self._tables = rate_dolls.Tables(self.rank, self.peak, reserves, anchor, step, plain)
        self._probe_budget = 0

    def learnt(self) -> dict[str, np.ndarray]:
        return {"reserves": self._tables.reserves, "anchor": self._tables.anchor}

    def plan_pass(self) -> Floats:
        # Probes spend in step with the dolls of the pass before.
        entries = self._tables.reserves[:, :, 0].size
        self._probe_budget = self._tuning.least_rate_probe + 4 * self.doll_nodes // entries
        self.doll_nodes = 0
        return super().plan_pass()

    def _descend(self, member: int, need: int, path: list[int], prefix: int, budget: int) -> Slice:
        levels = self._levels[member]
        levels.path[: len(path)] = path
        outcome, length, value, nodes = rate_dolls.descend(
            self._model, self._tables, levels, need, len(path), prefix, budget, 0
        )
        return outcome, levels.path[:length].tolist(), value, nodes

    def _learn(self, item: int) -> None:
        arguments = self._model, self._tables, self._levels[0], item
        peak, nodes = rate_dolls.refine(*arguments, self._probe_budget)
        self.lower_peak(item, peak)
        self.nodes += nodes
