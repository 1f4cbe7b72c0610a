"""The bound from boxes of the senders' powers, in which each sender and receiver takes one link.

Boxes soon rule out most matchings. They are slow to close one whose best powers lie on a threshold,
and they find no powers. So now and then, the matching that keeps a box open is *settled*: solved as
a network of separate links, and left out of all boxes from then on.

A depth-first proof says nothing until it ends. So the first proofs give much away, and each later
one less.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.features import REQUIRED, F
from cutsolver.power.association import boxes
from cutsolver.power.association.arrays import NO_LINK, WORD_BITS, Scratch, Senders, first_boxes
from cutsolver.power.network import PowerProblem
from cutsolver.runtime.arrays import Ints
from cutsolver.runtime.turns import GeneratorProcedure

_SERVED = F.SHANNON | F.POWER_CONTROL | F.SELF_INTERFERENCE | F.BUDGETS | REQUIRED
_MOST_SENDERS = 16
"""With more, the boxes are too many, and the matchings in a single one may take seconds."""
_MOST_TO_LEAD = 8
"""Senders. With more, boxes rarely finish a proof, and other bounds may be as good."""
_LINKS_PER_SENDER = 1.3
"""Of the senders or the receivers, whichever are fewer. With fewer links, chords are quicker."""
_SLICE_WORK = 5_000_000
"""Between two looks at the clock."""
_SETTLING_WORK = 3_000_000
"""For setting up a matching's own problem."""
_PATIENCE = 3
"""Work on boxes, for each unit on settling. More settles fewer in vain, and finds powers later."""
_ROUGH_STEP = 3
"""A proof divides the gap by this. More takes fewer proofs, and leaves longer between bounds."""
_CLOSE_GAP = 0.01
"""Relative. A proof for a closer gap costs nearly as much as the last one, and is skipped."""


class Association:
    """The proofs over boxes, with the matchings that they have settled."""

    @staticmethod
    def suits(problem: PowerProblem) -> bool:
        """Whether the bound holds for a problem, and is worth a try."""
        loads = problem.loads
        senders = len(np.unique(loads.sender))
        receivers = len(np.unique(loads.receiver))
        shares_nodes = loads.size >= _LINKS_PER_SENDER * min(senders, receivers)
        return (
            problem.tracker.model.features in _SERVED and shares_nodes and senders <= _MOST_SENDERS
        )

    def __init__(self, problem: PowerProblem, prove: Callable[[Tracker], Iterator[None]]) -> None:
        """`prove` is an exact method for one matching."""
        self._problem = problem
        self._prove = prove
        self._senders = Senders.of(problem.network, problem.loads)
        self._scratch = Scratch.empty(self._senders)
        self._settled = np.zeros((problem.network.size, 0), np.int64)
        self._settled_count = 0
        self._settled_bound = 0.0
        """On all settled matchings, in the tracker's units."""
        self._work_owed = 0.0
        """To the boxes, before another matching is settled."""

    @property
    def leads(self) -> bool:
        """Whether it deserves most of the work."""
        return len(self._senders.node) <= _MOST_TO_LEAD

    def steps(self) -> Iterator[None]:
        """Prove ever closer bounds, until one meets the goal."""
        problem = self._problem
        gap = np.inf
        while True:
            gap = min(gap, problem.gap) / _ROUGH_STEP
            is_last = gap < _CLOSE_GAP
            rough_target = 0.0 if is_last else problem.floor * (1 + gap)
            yield from self._prove_target(rough_target)
            if is_last:
                return

    def _prove_target(self, target: float) -> Iterator[None]:
        """Prove a bound of this target, or of the problem's goal if that is higher."""
        problem = self._problem
        scratch = self._scratch
        stack, open_count = first_boxes(self._senders)
        while open_count:
            target = max(target, problem.goal)
            open_count, is_stuck = boxes.search(
                problem.network,
                self._senders,
                self._settled,
                stack,
                scratch,
                open_count,
                target,
                _SLICE_WORK,
            )
            problem.tracker.clock.spend(scratch.work.item())
            self._work_owed -= scratch.work.item()
            if open_count and (is_stuck or self._work_owed <= 0):
                yield from self._settle(scratch.matching[scratch.matching != NO_LINK])
            yield
        problem.tighten(max(target, self._settled_bound / problem.scale), "association")

    def _settle(self, links: Ints) -> Iterator[None]:
        """Find the best powers for a matching, or prove that it cannot beat the incumbent."""
        problem = self._problem
        outer = problem.tracker
        instance = outer.instance
        is_matched = np.isin(np.arange(instance.link_count), problem.loads.link[links])
        model = replace(outer.model, instance=instance.with_weights(instance.weights * is_matched))
        inner = Tracker(model, replace(outer.settings, time_limit=None), None, outer.clock)
        inner.pool = outer.pool
        inner.cutoff = outer.incumbent_cutoff(outer.settings.gap)
        outer.clock.spend(_SETTLING_WORK)
        steps = GeneratorProcedure(self._prove(inner), outer.clock)
        while not steps.ended:
            steps.step()
            problem.offer(problem.shares_of(inner.best), "association")
            yield
        self._work_owed = _PATIENCE * (_SETTLING_WORK + steps.work)
        self._settled_bound = max(self._settled_bound, inner.upper, inner.lower)
        outer.count("settled_matchings")

        word, bit = divmod(self._settled_count, WORD_BITS)
        if not bit:
            self._settled = np.pad(self._settled, ((0, 0), (0, 1)))
        self._settled[links, word] |= 1 << bit
        self._settled_count += 1
