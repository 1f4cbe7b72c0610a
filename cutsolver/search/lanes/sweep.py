"""The sweep over lanes, which learns reserves as it goes.

In every pass, each item's reserves get a shallow probe once its doll has had its turn. Deep probes
are paid from *credit*: before a pass, nodes are shared among the reserves by how often the dolls
used them, and a reserve is probed deeper once it has saved up enough. Where an item's lanes differ
in value, that is also done at intervals within a pass.
"""

from collections.abc import Container
from typing import Any

import numpy as np

from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.search.dolls.sweep import PROBE_SHARE, Slice, Sweep
from cutsolver.search.items import Proof
from cutsolver.search.lanes.dolls import NO_HORIZON, descend
from cutsolver.search.lanes.layout import LaneTable, pack
from cutsolver.search.lanes.probes import COST_GROWTH, LEAST_CREDIT, refine, turn_ring
from cutsolver.search.lanes.tables import (
    CREDIT,
    LAST_COST,
    PROBE_COLUMNS,
    PROVED_DEPTH,
    RING,
    SHALLOW,
    LaneBounds,
    new_stack,
)
from cutsolver.search.procedure import Context

_LONGEST_PROBE = 200_000_000
"""Work. A probe cannot pause, so this trades the depth of reserves against the wait at a limit."""
_VISIT_EXPONENT = 0.3
"""Credit follows this power of a reserve's visits. At 0 all get the same, and at 1 a few get it."""
_LEAST_INTERVAL = 10_000
_INTERVAL_SHARE = 0.2
"""The dolls' nodes between two rounds of deep probes in a pass: at least so many, and this share of
those in the pass. Shorter intervals let the next dolls gain sooner, and take more calls."""


class LaneSweep(Sweep):
    """A sweep whose dolls are searched by `dolls.descend`, and pruned by reserves."""

    def __init__(self, space: LaneTable, context: Context, order: Ints) -> None:
        super().__init__(context, order)
        size = len(order)
        self._lanes = space
        self._layout, reserves = pack(space, order, copies=RING + 1)
        self._step = max(1, self._total // size)
        # A level is about one typical item, since finer levels would take too many probes. But an
        # item with lanes of several values seldom keeps the heaviest, by which the total counts it.
        if self._layout.graded:
            self._total //= 2
        shift = max(1, self._total // size).bit_length() - 1
        probes = np.zeros((size, RING, PROBE_COLUMNS), np.int64)
        self._bounds = LaneBounds(reserves, self.rank, self.peak, shift, probes)
        self._visits = np.zeros((context.pool.size, size, RING + 1), np.int64)
        """At [thread, item, slot]."""
        self._stacks = [new_stack(self._layout, visits) for visits in self._visits]
        self._visits_all = False
        """Whether the visit under way is all that is left of a pass, and so may spend credit."""
        self._nodes_before_visit = 0

    def _descend(self, member: int, need: int, path: list[int], prefix: int, budget: int) -> Slice:
        stack = self._stacks[member]
        stack.path[: len(path)] = path
        outcome, length, value, nodes = descend(
            self._layout, self._bounds, stack, need, len(path), prefix, budget, NO_HORIZON
        )
        return outcome, stack.path[:length].tolist(), value, nodes

    # Learning the reserves.

    def plan_pass(self) -> Floats:
        no_probes = super().plan_pass()
        if not self.doll_nodes:
            return no_probes
        self._hand_out_credit()
        return self._due_credit()

    def _hand_out_credit(self) -> None:
        """Give the reserves credit, in proportion to the nodes that the dolls have spent since."""
        shares = self.visits[:, :RING] ** _VISIT_EXPONENT
        nodes_per_share = PROBE_SHARE * self.doll_nodes / max(1.0, shares.sum())
        self.doll_nodes = 0
        self._visits[:] = 0

        credit = self._bounds.probes[:, :, CREDIT]
        credit += (shares * nodes_per_share).astype(np.int64)
        np.minimum(credit, _LONGEST_PROBE // self._node_work, out=credit)

    def visit(self, items: range, budget: int, held: Container[int] = ()) -> None:
        self._visits_all = items in (range(len(self.order)), range(self.unvisited))
        self._nodes_before_visit = self.nodes
        self._deepen_reserves(items)
        super().visit(items, budget, held)

    def _before_lower_peak(self, item: int, peak: int) -> None:
        turn_ring(self._bounds, item, peak)

    def _learn(self, item: int) -> None:
        peak, nodes = refine(self._layout, self._bounds, self._stacks[0], item, deep=False)
        self.lower_peak(item, peak)
        self.nodes += nodes
        if not self._layout.graded:  # Then probes within a pass cost more than they save.
            return
        interval = max(_LEAST_INTERVAL, _INTERVAL_SHARE * (self.nodes - self._nodes_before_visit))
        if self._visits_all and item and self.doll_nodes >= interval:
            self._hand_out_credit()
            self._deepen_reserves(range(item, len(self.order)))

    def _due_credit(self) -> Floats:
        """For each item, the credit of those reserves that have saved up for a deeper probe."""
        cost = self._bounds.probes[:, :, LAST_COST]
        credit = self._bounds.probes[:, :, CREDIT]
        is_due = credit >= np.maximum(COST_GROWTH * cost, LEAST_CREDIT)
        return np.where(is_due, credit, 0.0).sum(axis=1)

    def _deepen_reserves(self, items: range) -> None:
        """Run the deep probes that are due among `items`, on all threads if they are long."""
        credit = self._due_credit()
        queue = [item for item in items if credit[item]]
        results: list[tuple[int, int, int]] = []

        def take_items(member: int) -> None:
            stack = self._stacks[member]
            while not self.pool.must_stop():
                try:
                    item = queue.pop()
                except IndexError:
                    return
                peak, nodes = refine(self._layout, self._bounds, stack, item, deep=True)
                results.append((item, peak, nodes))

        due_work = credit[items].sum() * self._node_work
        if due_work > 4 * self._threaded_work:
            self.pool.run(take_items)
        else:
            take_items(0)
        # Only now, when no thread reads the rings, may the peaks fall.
        for item, peak, nodes in results:
            self.lower_peak(item, peak)
            self.nodes += nodes

    def learnt(self) -> dict[str, np.ndarray]:
        """Checkpoints hold the reserves under the key "rows"."""
        return {"rows": self._bounds.reserves, "probes": self._bounds.probes}

    @property
    def visits(self) -> Ints:
        """At [item, slot]. All threads' counts are moved into the first one's, which this is."""
        self._visits[0] = self._visits.sum(axis=0)
        self._visits[1:] = 0
        return self._visits[0, :, :]

    # Certificates.

    def proof(self) -> Proof:
        """One part, with each item's peak and the probes behind its reserves.

        Every peak is valid at every moment, so they can be read off at any time.
        """
        from cutsolver.checking.proof.document import MOST_CELLS  # No other solve loads it.

        space = self._lanes
        most_probes = MOST_CELLS // len(space.link) // len(self.order) - 1
        claims: list[dict[str, Any]] = []
        for place, item in enumerate(self.order):
            links = space.link[space.first[item] : space.first[item + 1]]
            probes = self._probes_behind(place)
            # Reserves only speed the check up, and those of the highest levels most.
            excess = max(0, len(probes) - most_probes)
            claims.append(
                {
                    "links": links.tolist(),
                    "peak": self.peak.item(place),
                    "reserves": probes[excess:],
                }
            )
        return [claims]

    def _probes_behind(self, item: int) -> list[list[int]]:
        """The probes that rebuild an item's reserves, each as [need, depth, items watched]."""
        shift = self._bounds.shift
        peak_level = self.peak.item(item) >> shift
        probes = []
        for level in range(max(1, peak_level - RING + 1), peak_level + 1):
            depth = self._bounds.probes.item(item, level % RING, PROVED_DEPTH)
            if depth:
                probes.append([level << shift, SHALLOW, len(self.order)])
            if depth > SHALLOW:
                probes.append([level << shift, depth, item])
        return probes
