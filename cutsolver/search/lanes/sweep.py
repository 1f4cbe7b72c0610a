"""The sweep over lanes, which learns reserves as it goes. `lane_dolls` says what they are."""

from collections.abc import Container
from typing import Any

import numpy as np

from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.search.dolls.sweep import PROBE_SHARE, Slice, Sweep
from cutsolver.search.items import Proof
from cutsolver.search.lanes import dolls
from cutsolver.search.lanes.layout import LaneTable, aligned, pack
from cutsolver.search.procedure import Context

RING = 8
"""How many levels of reserve each item keeps; a power of two."""
_LONGEST_PROBE = 200_000_000
"""Work. A probe cannot pause, so this bounds the wait at a time limit."""


class LaneSweep(Sweep):
    def __init__(self, space: LaneTable, context: Context, order: Ints) -> None:
        super().__init__(context, order)
        self._lanes, pool = space, context.pool
        self._step = max(1, self._total // len(order))  # Finer levels take too many probes.
        self._layout, rows = pack(space, order, RING + 1)
        probes = np.zeros((len(order), RING, 4), np.int64)
        shift = self._step.bit_length() - 1
        self._tables = dolls.Tables(rows, self.rank, self.peak, shift, probes)
        self._visits = np.zeros((pool.size, len(order), RING + 1), np.int64)
        self._stacks = [self._new_stack(member) for member in range(pool.size)]

    def plan_pass(self) -> Floats:
        """Probes spend in step with the dolls, most on the reserves that those leant on most."""
        planned = super().plan_pass()
        if not self.doll_nodes:
            return planned
        shares = self.visits[:, :-1] ** 0.3
        nodes, self.doll_nodes = PROBE_SHARE * self.doll_nodes, 0
        self._visits[:] = 0
        credit = self._tables.probes[:, :, 2]
        credit += (shares * (nodes / max(1.0, shares.sum()))).astype(np.int64)
        np.minimum(credit, _LONGEST_PROBE // self._node_work, out=credit)
        return self._due_credit()

    def visit(self, items: range, budget: int, held: Container[int] = ()) -> None:
        self._deepen_reserves(items)
        super().visit(items, budget, held)

    def learnt(self) -> dict[str, np.ndarray]:
        return {"rows": self._tables.rows, "probes": self._tables.probes}

    @property
    def visits(self) -> Ints:
        self._visits[0] = self._visits.sum(axis=0)
        self._visits[1:] = 0
        return self._visits[0, :, :]

    def proof(self) -> Proof:
        """Every peak is valid at every moment, so the claims can be read off at any time."""
        from cutsolver.checking.proof.document import MOST_CELLS  # No other solve loads it.

        space = self._lanes
        items: list[dict[str, Any]] = [
            {
                "links": space.link[space.first[item] : space.first[item + 1]].tolist(),
                "peak": self.peak.item(place),
                "reserves": self._reserves(place),
            }
            for place, item in enumerate(self.order)
        ]
        room = MOST_CELLS // len(space.link) // len(items) - 1
        for item in items:  # Reserves only speed the check up, and the highest levels most.
            del item["reserves"][: max(0, len(item["reserves"]) - room)]
        return [items]

    def _reserves(self, item: int) -> list[list[int]]:
        """The probes behind an item's reserves: the level, the depth, and the items watched."""
        shift, probes = self._tables.shift, []
        highest = self.peak.item(item) >> shift
        for level in range(max(1, highest - RING + 1), highest + 1):
            if depth := self._tables.probes.item(item, level % RING, 3):
                probes.append([level << shift, dolls.SHALLOW, len(self.order)])
            if depth > dolls.SHALLOW:
                probes.append([level << shift, depth, item])
        return probes

    def _descend(self, member: int, need: int, path: list[int], prefix: int, budget: int) -> Slice:
        stack = self._stacks[member]
        stack.path[: len(path)] = path
        outcome, length, value, nodes = dolls.descend(
            self._layout, self._tables, stack, need, len(path), prefix, budget, 0
        )
        return outcome, stack.path[:length].tolist(), value, nodes

    def _before_lower_peak(self, item: int, peak: int) -> None:
        dolls.turn_ring(self._tables, item, peak)

    def _learn(self, item: int) -> None:
        peak, nodes = dolls.refine(self._layout, self._tables, self._stacks[0], item, False)
        self.lower_peak(item, peak)
        self.nodes += nodes

    def _due_credit(self) -> Floats:
        """Of each item's reserves that have saved up for a deeper probe."""
        cost, credit = self._tables.probes[:, :, 1], self._tables.probes[:, :, 2]
        return np.where(credit >= np.maximum(2 * cost, 64), credit, 0.0).sum(axis=1)

    def _deepen_reserves(self, items: range) -> None:
        credit, proofs = self._due_credit(), []
        queue, nodes = [item for item in items if credit[item]], credit[items].sum()

        def work(member: int) -> None:
            while not self.pool.must_stop():
                try:
                    item = queue.pop()
                except IndexError:
                    return
                arguments = self._layout, self._tables, self._stacks[member], item
                proofs.append((item, *dolls.refine(*arguments, True)))

        if nodes * self._node_work > 4 * self._threaded_work:
            self.pool.run(work)
        else:
            work(0)
        for item, peak, spent in proofs:
            self.lower_peak(item, peak)
            self.nodes += spent

    def _new_stack(self, member: int) -> dolls.Stack:
        depths, words = len(self.order) + 2, len(self._layout.tops)
        live, waiting, leaders = np.zeros((3, depths, words), np.int64)
        # The margins keep two threads' busiest words off one cache line.
        chosen = np.zeros((34, words), np.int64)[16:18]
        value, opened, path = np.zeros((3, depths + 8), np.int64)
        slack, visits = aligned(depths + 1, 64 * words), self._visits[member]
        return dolls.Stack(
            slack, live, waiting, leaders, chosen, value, opened, path, slack[-1], visits
        )
