"""The sweep over lanes, which learns reserves as it goes. `lane_dolls` says what they are."""

import numpy as np

from cutsolver.search.crew import Crew
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.kernels import lane_dolls
from cutsolver.search.lane_space import RING, Space
from cutsolver.search.layout import aligned, pack
from cutsolver.search.sweep import WORTH_SHARING, Slice, Sweep
from cutsolver.support.arrays import Ints

_PROBE_SHARE = 1.5
"""Nodes for probes, per node spent on dolls."""
_LONGEST_PROBE = 200_000_000
"""In work. A probe cannot pause, so this bounds the wait at a time limit."""


class LaneSweep(Sweep):
    def __init__(self, incumbent: Incumbent, order: Ints, crew: Crew) -> None:
        super().__init__(incumbent, order, crew)
        space = incumbent.space
        assert isinstance(space, Space)
        self._layout, rows = pack(space, order, RING + 1)
        probes = np.zeros((len(order), RING, 4), np.int64)
        shift = self._step.bit_length() - 1
        self._tables = lane_dolls.Tables(rows, self.rank, self.peak, shift, probes)
        self._visits = np.zeros((crew.size, len(order), RING + 1), np.int64)
        self._stacks = [self._new_stack(member) for member in range(crew.size)]

    def run_pass(self, budget: int) -> None:
        if self._doll_nodes:
            self._deepen_reserves()
        super().run_pass(budget)

    def reserves(self, item: int) -> list[list[int]]:
        """The probes behind an item's reserves: the level, the depth, and the items watched."""
        shift, probes = self._tables.shift, []
        highest = self.peak.item(item) >> shift
        for level in range(max(1, highest - RING + 1), highest + 1):
            if depth := self._tables.probes.item(item, level % RING, 3):
                probes.append([level << shift, lane_dolls.SHALLOW, len(self.order)])
            if depth > lane_dolls.SHALLOW:
                probes.append([level << shift, depth, item])
        return probes

    def _descend(self, member: int, need: int, path: list[int], floor: int, budget: int) -> Slice:
        stack = self._stacks[member]
        stack.path[: len(path)] = path
        outcome, length, value, nodes = lane_dolls.descend(
            self._layout, self._tables, stack, need, len(path), floor, budget, 0
        )
        return outcome, stack.path[:length].tolist(), value, nodes

    def _before_lower_peak(self, item: int, peak: int) -> None:
        lane_dolls.turn_ring(self._tables, item, peak)

    def _learn(self, item: int) -> None:
        peak, nodes = lane_dolls.refine(self._layout, self._tables, self._stacks[0], item, False)
        self._lower_peak(item, peak)
        self.nodes += nodes

    def _deepen_reserves(self) -> None:
        """Spend in step with the dolls, most on the reserves that they leaned on most."""
        shares = self._visits.sum(axis=0)[:, :-1] ** 0.3
        nodes, self._doll_nodes = _PROBE_SHARE * self._doll_nodes, 0
        self._visits[:] = 0
        credit = self._tables.probes[:, :, 2]
        credit += (shares * (nodes / max(1.0, shares.sum()))).astype(np.int64)
        np.minimum(credit, _LONGEST_PROBE // self._node_work, out=credit)
        queue, proofs = np.flatnonzero(shares.any(axis=1)).tolist(), []

        def work(member: int) -> None:
            while not self.crew.must_stop():
                try:
                    item = queue.pop()
                except IndexError:
                    return
                arguments = self._layout, self._tables, self._stacks[member], item
                proofs.append((item, *lane_dolls.refine(*arguments, True)))

        if nodes * self._node_work > 4 * WORTH_SHARING:
            self.crew.run(work)
        else:
            work(0)
        for item, peak, spent in proofs:
            self._lower_peak(item, peak)
            self.nodes += spent

    def _new_stack(self, member: int) -> lane_dolls.Stack:
        depths, words = len(self.order) + 2, len(self._layout.tops)
        live, waiting, leaders = np.zeros((3, depths, words), np.int64)
        # The margins keep two threads' busiest words off one cache line.
        chosen = np.zeros((34, words), np.int64)[16:18]
        value, opened, path = np.zeros((3, depths + 8), np.int64)
        slack, visits = aligned(depths + 1, 64 * words), self._visits[member]
        return lane_dolls.Stack(
            slack, live, waiting, leaders, chosen, value, opened, path, slack[-1], visits
        )
