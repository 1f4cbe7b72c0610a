"""Solve a model's relaxations beside its exact method, so that the tracker has the least bound.

Only a user's own solve does this. A pricing problem or a block is wanted at its end, and there a
relaxation would only delay the proof.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from cutsolver.checking.tracking.tracker import Tracker, do_nothing
from cutsolver.methods import catalogue
from cutsolver.methods.relaxations import RELAXATIONS, Relaxation
from cutsolver.model.features import ANY_CHANNELS, F
from cutsolver.model.model import Model
from cutsolver.runtime.bounds import sum_rounded_up
from cutsolver.runtime.errors import InputError

_LEADING_SHARE = 1.0
"""Work for a relaxation that has the best bound, for each unit of the method's own.

More gives a closer bound at a limit, and delays a proof.
"""
_TRIAL_SHARE = 0.5
_TRIAL_WORK = 600_000_000
"""Its share while another bound is better, for so much work in each part, since it starts high."""
_TRAILING_SHARE = 0.05
"""Its share after that."""
_URGENT_SHARE = 4.0
_FAR_OFF = 1.5
"""Its share on trial, while the tracker's bound is over so many times what it could reach.

One that cannot pause never gets this share, since its long turn would delay short proofs.
"""
_LONGEST_FIRST_STEP = 400_000_000
"""Work. A part that runs so long without a pause is cut off, and later starts anew.

Less interrupts the method for a shorter time, and throws more work away.
"""


def beside_its_relaxations(tracker: Tracker, steps: Iterator[None]) -> Iterator[None]:
    """An exact method's `steps`, between which the relaxations get the work that they are owed."""
    head_start = tracker.settings.tuning.before_relaxations
    relaxed = [_RelaxedBound(tracker, relaxation) for relaxation in RELAXATIONS]

    def make_way() -> None:
        own_work = tracker.clock.work - sum(each.work for each in relaxed)
        if own_work >= head_start:
            for each in relaxed:
                each.catch_up(own_work - head_start)

    tracker.wants_early_bounds = True
    tracker.make_way = make_way
    try:
        for _ in steps:
            make_way()
            yield
    finally:
        tracker.make_way = do_nothing  # Ours refers to the tracker, which would delay its freeing.
        for each in relaxed:
            each.close()


class _RelaxedBound:
    """One relaxation. Its parts take turns, and the sum of their bounds goes to the tracker."""

    def __init__(self, tracker: Tracker, relaxation: Relaxation) -> None:
        self._tracker = tracker
        self._relaxation = relaxation
        self._parts: list[_Part] = []
        """They are made at its first turn, so that a quick solve sets nothing up."""
        self.work = 0.0
        self._ended = False

    def catch_up(self, method_work: float) -> None:
        """Take steps until it has had its share of the method's work."""
        tracker = self._tracker
        if self._ended or tracker.finished:
            return
        try:
            if not self._parts:
                self._open()
            while not (self._ended or tracker.finished):
                part = self._next_part()
                if self._share() * method_work - self.work <= part.shortest_turn:
                    return
                self._advance(part)
        except InputError:  # No method serves the relaxed model, or it is too large for one.
            self.close()

    def close(self) -> None:
        self._ended = True
        for part in self._parts:
            part.close()
        self._parts = []

    def _open(self) -> None:
        """Set up the parts, if the relaxation applies."""
        tracker = self._tracker
        if not self._relaxation.applies(tracker.model):
            self.close()
            return
        models = self._relaxation.parts(tracker.model)
        self._parts = [_Part(tracker, model, count) for model, count in Counter(models).items()]
        if self._is_one_model:  # The incumbent is a solution of the relaxed model too.
            self._parts[0].tracker.offer(tracker.best, "start")

    @property
    def _is_one_model(self) -> bool:
        return sum(part.count for part in self._parts) == 1

    def _share(self) -> float:
        """Its work for each unit of the method's."""
        upper = self._tracker.upper
        is_on_trial = self.work < _TRIAL_WORK * len(self._parts)
        is_far_off = upper > _FAR_OFF * self._sum_of_values() > 0
        can_pause = not any(part.shortest_turn for part in self._parts)
        if is_on_trial and is_far_off and can_pause:
            share = _URGENT_SHARE
        elif self._sum_of_bounds() <= upper:
            share = _LEADING_SHARE
        elif is_on_trial:
            share = _TRIAL_SHARE
        else:
            share = _TRAILING_SHARE
        return share * self._promise()

    def _advance(self, part: "_Part") -> None:
        """Take one step in a part, and report."""
        tracker = self._tracker
        name = self._relaxation.name
        self.work += part.step()
        if part.tracker.infeasible:
            tracker.prove_infeasible(name)
            return
        if self._is_one_model and part.tracker.model.features in tracker.model.features:
            tracker.offer(part.tracker.best, name)  # It may happen to keep the dropped rules.
        tracker.tighten(self._sum_of_bounds(), name)
        if all(each.ended for each in self._parts) or not self._promise():
            self.close()

    def _next_part(self) -> "_Part":
        running = (part for part in self._parts if not part.ended)
        return min(running, key=lambda part: part.work)

    def _sum_of_bounds(self) -> float:
        bounds = []
        for part in self._parts:
            bounds += [part.bound] * part.count
        return sum_rounded_up(bounds)

    def _sum_of_values(self) -> float:
        """What the parts' best answers add up to. The sum of their bounds cannot fall under it."""
        return sum(part.tracker.lower * part.count for part in self._parts)

    def _promise(self) -> float:
        """The part of the tracker's gap that it could still close."""
        tracker = self._tracker
        reached = self._sum_of_values()
        if reached >= tracker.upper:
            return 0.0
        return (tracker.upper - reached) / (tracker.upper - min(tracker.lower, reached))


class _Part:
    """The solve of one relaxed model, a step at a time.

    Branch-and-price cannot be paused. So a step may take no more work than all before it, plus
    `_LONGEST_FIRST_STEP`. A solve that is cut off there later starts anew.
    """

    def __init__(self, outer: Tracker, model: Model, count: int) -> None:
        self._outer = outer
        self._model = model
        self.count = count
        """How many times its bound counts in the sum."""
        self.work = 0.0
        self.ended = False
        has_a_master = model.features & (ANY_CHANNELS | F.CONSTRAINTS)
        self.shortest_turn: float = _LONGEST_FIRST_STEP if has_a_master else 0
        """The work that it must be owed before its next step."""
        self._step_ends_at = math.inf
        """On the outer clock."""
        self.tracker = self._new_tracker()
        self._steps: Iterator[None] | None = catalogue.steps(self.tracker)

    @property
    def bound(self) -> float:
        """That of its solve. A proof over real values may have left its tolerance out of that."""
        tracker = self.tracker
        if tracker.unit or tracker.model.continuous or not tracker.proved:
            return tracker.upper
        return max(tracker.upper, tracker.lower + tracker.room(tracker.lower))

    def step(self) -> float:
        """Go on to the method's next pause. Returns the work that this took."""
        clock = self._outer.clock
        work_before = clock.work
        self._step_ends_at = work_before + _LONGEST_FIRST_STEP + self.work
        assert self._steps is not None
        has_paused = bool(list(islice(self._steps, 1)))
        spent = clock.work - work_before
        self.work += spent
        self.shortest_turn = 0
        was_cut_off = self._is_out_of_work(self.tracker)
        self._step_ends_at = math.inf
        if self.tracker.finished or not (has_paused or was_cut_off):
            self.close()
        elif was_cut_off:
            self._start_anew()
        return spent

    def close(self) -> None:
        """End the solve, and with it its threads."""
        self.ended = True
        self._steps = None

    def _start_anew(self) -> None:
        """Keep only the answer and the bound, since a method's state is void after a stop."""
        earlier = self.tracker
        self.tracker = self._new_tracker()
        self.tracker.offer(earlier.best, "start")
        self.tracker.tighten(earlier.upper, "start")
        self._steps = catalogue.steps(self.tracker)
        self.shortest_turn = _LONGEST_FIRST_STEP + self.work

    def _new_tracker(self) -> Tracker:
        outer = self._outer
        settings = replace(outer.settings, method="search", time_limit=None, gap=0)
        tracker = Tracker(self._model, settings, clock=outer.clock, satisfied=self._is_out_of_work)
        tracker.wants_early_bounds = True
        return tracker

    def _is_out_of_work(self, _: Tracker) -> bool:
        return self._outer.clock.work >= self._step_ends_at
