"""A local search over signals. Once those are chosen, each receiver takes its best item."""

from collections.abc import Iterator

import numpy as np

from cutsolver.branch_and_cut.cells.columns import Columns
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model import rules
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.constants import BUDGET_TOLERANCE

_MOST_PASSES = 5
"""Over all signals. Later ones seldom gain, and delay the tree."""
_SWAPS = 3
"""A signal tries the place of so many others. More leave more local optima, in a slower pass."""


class Flipping:
    """Switches one signal at a time, or swaps two, and keeps each change that does good.

    An argument `is_on` is a mask of the signals.
    """

    def __init__(self, tracker: Tracker, columns: Columns) -> None:
        self._tracker = tracker
        self._columns = columns
        model = tracker.model
        self._objective = columns.objective()
        self._rules = rules.over(model.rule_rows, columns.link_of)
        self._budgets = model.budget_rows.upper * (1 + BUDGET_TOLERANCE)
        self._radios = np.ones(model.instance.node_count, np.int64)
        if model.instance.radios is not None:
            self._radios = model.instance.radios
        self._best_first = np.lexsort((-columns.weight, ~model.must_be_on[columns.link]))
        self._sending = columns.signal_channel * model.instance.node_count + columns.signal_sender
        """At [signal]: its sender on its channel, numbered as in `Columns.reception`."""

    def run(self, appeal: Floats | None = None) -> None:
        """Start from nothing, and try the signals by falling `appeal`, or else by their worth."""
        tracker = self._tracker
        columns = self._columns
        if appeal is None:
            appeal = np.bincount(columns.signal, columns.weight, columns.signals).astype(np.float64)
        order = np.argsort(-appeal, kind="stable")
        order = order[np.isin(order, columns.signal)]
        is_on = np.zeros(columns.signals, bool)
        for name, passes, swaps in (("greedy", 1, 0), ("local-search", _MOST_PASSES, _SWAPS)):
            if tracker.settings.uses(name):
                with tracker.heuristic(name):
                    is_on = self._improved(is_on, order, passes, swaps)
                    self.offer(is_on, name)

    def offer(self, is_on: Bools, source: str) -> None:
        """Offer the set that these signals serve."""
        self._tracker.offer(self._columns.activation(self._served(is_on)), source)

    def _improved(self, is_on: Bools, order: Ints, passes: int, swaps: int) -> Bools:
        merit = self._merit(is_on)
        for _ in range(passes):
            merit_before = merit
            for signal in order:
                if self._tracker.finished:
                    return is_on
                for trial in filter(self._is_allowed, self._neighbours(is_on, signal, swaps)):
                    trial_merit = self._merit(trial)
                    if trial_merit > merit:
                        is_on = trial
                        merit = trial_merit
            if merit == merit_before:
                break
        return is_on

    def _neighbours(self, is_on: Bools, signal: int, swaps: int) -> Iterator[Bools]:
        """The mask with a signal flipped, and then also without one of those that load it most."""
        columns = self._columns
        flipped = is_on & (self._sending != self._sending[signal])
        flipped[signal] = not is_on[signal]
        yield flipped
        if is_on[signal] or not swaps:
            return
        rivals = np.flatnonzero(is_on & (columns.signal_channel == columns.signal_channel[signal]))
        harm_by_source = columns.load[columns.signal == signal].sum(axis=0)
        harm = harm_by_source[rivals % len(harm_by_source)]
        for rival in rivals[np.argsort(-harm, kind="stable")[:swaps]]:
            swapped = flipped.copy()
            swapped[rival] = False
            yield swapped

    def _is_allowed(self, is_on: Bools) -> bool:
        within_budgets = (self._columns.spending @ is_on <= self._budgets).all()
        return bool(within_budgets and (self._free_radios(is_on) >= 0).all())

    def _free_radios(self, is_on: Bools) -> Ints:
        senders = self._columns.signal_sender[is_on]
        return self._radios - np.bincount(senders, minlength=len(self._radios))

    def _merit(self, is_on: Bools) -> tuple[float, float, int]:
        """A smaller excess over the rules counts first, then the value, and then fewer signals."""
        point = self._columns.point(self._served(is_on))
        excess = np.maximum(self._rules.activity(point) - self._rules.upper, 0).sum()
        return -float(excess), float(self._objective @ point), -int(is_on.sum())

    def _served(self, is_on: Bools) -> Ints:
        """The items that work under these signals, the best first, while their nodes are free."""
        columns = self._columns
        items = self._best_first[is_on[columns.signal[self._best_first]]]
        on_its_channel = is_on.reshape(columns.channels, -1)[columns.channel[items]]
        items = items[(columns.load[items] * on_its_channel).sum(axis=1) <= 1]

        free_radios = self._free_radios(is_on).tolist()
        busy = set(self._sending[is_on].tolist())
        spent_signals = set()
        served = []
        facts = (columns.receiver, columns.reception, columns.signal, columns.is_broadcast)
        rows = zip(items.tolist(), *(fact[items].tolist() for fact in facts), strict=True)
        for item, receiver, reception, signal, is_broadcast in rows:
            if reception in busy or signal in spent_signals or free_radios[receiver] <= 0:
                continue
            served.append(item)
            busy.add(reception)
            free_radios[receiver] -= 1
            if not is_broadcast:
                spent_signals.add(signal)
        return np.array(served, np.int64)
