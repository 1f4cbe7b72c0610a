"""The sweep for the sum-rate, which learns reserves as it goes. `dolls.py` says what they are."""

import numpy as np

from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.search.dense.scratch import DenseProblem
from cutsolver.search.dense.sweep import DenseSweep
from cutsolver.search.dense.tables import DenseTable
from cutsolver.search.dolls.sweep import Slice
from cutsolver.search.procedure import Context
from cutsolver.search.rates import dolls

_ROWS_PER_TYPICAL_VALUE = 12
"""Closer rows of reserves fit a need more tightly, but the same number of them spans less."""
_LEAST_PROBE_NODES = 60
"""For each reserve in each pass, however little the dolls have spent."""
_PROBE_SHARE = 4
"""Budget for all probes together, per node of the dolls. Deeper probes give stronger reserves."""


class RateSweep(DenseSweep):
    """A dense sweep that probes for an item's reserves after that item's doll has had its turn."""

    def __init__(self, space: DenseProblem, context: Context, order: Ints, rows: int) -> None:
        """Each item gets so many `rows` of reserves. All begin as the effect of the item alone."""
        super().__init__(space, context, order)
        typical_value = 2 * self._step
        self._bounds = dolls.RateBounds(
            rank=self.rank,
            peak=self.peak,
            reserves=np.repeat(self._table.effect[:, None], rows + 1, axis=1),
            anchor=self.peak.copy(),
            spacing=max(1, typical_value // _ROWS_PER_TYPICAL_VALUE),
            uniform=_is_uniform(self._table),
        )
        self._probe_budget = 0
        """Nodes for each reserve in this pass. It is not in `state`: rates never run on workers."""

    def learnt(self) -> dict[str, np.ndarray]:
        return {"reserves": self._bounds.reserves, "anchor": self._bounds.anchor}

    def plan_pass(self) -> Floats:
        """The probes of this pass get a budget in step with the dolls' nodes in the last one."""
        item_count, row_count, _ = self._bounds.reserves.shape
        share = _PROBE_SHARE * self.doll_nodes // (item_count * row_count)
        self._probe_budget = _LEAST_PROBE_NODES + share
        self.doll_nodes = 0
        return super().plan_pass()

    def _descend(self, member: int, need: int, path: list[int], prefix: int, budget: int) -> Slice:
        scratch = self._scratches[member]
        scratch.path[: len(path)] = path
        outcome, length, value, nodes = dolls.descend(
            self._table, self._bounds, scratch, need, len(path), prefix, budget, dolls.NO_PROBE
        )
        return outcome, scratch.path[:length].tolist(), value, nodes

    def _learn(self, item: int) -> None:
        scratch = self._scratches[0]
        peak, nodes = dolls.refine(self._table, self._bounds, scratch, item, self._probe_budget)
        self.lower_peak(item, peak)
        self.nodes += nodes


def _is_uniform(table: DenseTable) -> bool:
    """Whether a set's value is one weight times the logarithm of the product of its 1 + SINR."""
    if table.price.any() or table.right.any():
        return False
    return bool(np.isinf(table.cap).all() and np.ptp(table.values) == 0)
