"""The search over links, as a method that solves a model and as a source of all its good sets."""

import math
import sys
from collections.abc import Callable, Iterator
from typing import NoReturn

import numpy as np

from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.features import ANY_CHANNELS, LOADED, RULES, F, Feature
from cutsolver.model.network.network import details
from cutsolver.model.network.requirements import require_room
from cutsolver.runtime.arrays import Ints
from cutsolver.runtime.constants import MOST_WHOLE
from cutsolver.runtime.errors import InputError
from cutsolver.search.sets import dolls
from cutsolver.search.sets.building import prepare
from cutsolver.search.sets.dolls import ENDED, FAILED, FOUND
from cutsolver.search.sets.items import in_search_order, items_of
from cutsolver.search.sets.tables import (
    FAULTY_DEPTH,
    FINAL_SEARCH,
    FOUND_SIZE,
    GAIN,
    ROOT,
    TRIALS,
    WORK,
)

_ALWAYS_ALLOWED = LOADED | F.SHANNON | F.TABLE | RULES | F.PENALTIES | F.CHARGES
ALLOWS_AS_LINKS = _ALWAYS_ALLOWED | F.FUNCTION
"""The models in which each item is just a link. Only these may have a user's SINR function."""
ALLOWS_WITH_CHOICES = _ALWAYS_ALLOWED | F.LEVELS | ANY_CHANNELS
"""The models in which a link has an item for each power level and channel that it may choose."""
MOST_ITEMS = 1000
"""The tables grow with the square of this."""
_SLICE_WORK = 5_000_000
"""Between two looks at the clock."""
_CALL_WORK = 10_000
"""What a slice costs outside the kernel."""
_ANY_VALUE = -sys.float_info.max
"""A need that every feasible set meets, and that an infeasible one, at -inf, does not."""
_SOURCE = "search"


def serves(features: Feature) -> bool:
    """Whether this search takes a model with these features."""
    return features in ALLOWS_AS_LINKS or features in ALLOWS_WITH_CHOICES


class SetSearch:
    """The dolls and the final search for the tracker's model. `dolls.py` explains the two."""

    def __init__(self, tracker: Tracker, links: Ints) -> None:
        """It chooses among `links`, each of which must work alone."""
        model = tracker.model
        self._tracker = tracker
        self._function = details(tracker.instance).function
        whole_unit = tracker.unit if tracker.unit and not model.rated else None
        self._counts_units = whole_unit is not None
        """Whether all values are whole numbers of units, so that a better set gains at least 1."""
        self._unit = whole_unit or 1.0
        """What a value of 1 in the kernel stands for."""
        items = items_of(model, links)
        require_room(tracker.instance, len(items.links), "the search over links", MOST_ITEMS)
        self._items, couplings = in_search_order(model, items)
        prepared = prepare(model, self._items.links, couplings, whole_unit)
        self._problem, self._state, self._caller, self._exact = prepared

    def steps(self, work: float = math.inf) -> Iterator[None]:
        """Solve the model in slices, until the tracker is finished or so much more work is done."""
        clock = self._tracker.clock
        limit = clock.work + work
        for _ in self._solve():
            yield
            if clock.work > limit:
                return

    def rank(self) -> Iterator[None]:
        """Solve the dolls in slices, while time lasts. The tracker gets their sets and bounds."""
        tracker = self._tracker
        state = self._state
        offered_value = 0.0
        while state.counters[ROOT] != FINAL_SEARCH and not tracker.clock.expired:
            self._run_slice(0.0)
            best_value = state.rank[max(0, state.counters.item(ROOT))]
            if best_value > offered_value:
                offered_value = best_value
                best_items = state.best[: state.counters[FOUND_SIZE]]
                tracker.offer(self._items.subset(best_items), _SOURCE)
            self._report_the_dolls_bound()
            yield

    def sets_reaching(self, need: Callable[[], float]) -> Iterator[Activation | None]:
        """After `rank`: every set, but the empty one, whose value is at least `need()`.

        The need may rise meanwhile. A few false sets come too, and None stands for a pause.
        """
        return self._final_search(lambda: max(need() / self._unit, _ANY_VALUE))

    def _solve(self) -> Iterator[None]:
        tracker = self._tracker
        yield from self.rank()
        if tracker.finished:
            return
        for found in self._final_search(self._need):
            if found is not None:
                tracker.offer(found, _SOURCE)
            yield
            if tracker.finished:
                return
        if not tracker.finished:
            self._report_the_end()

    def _final_search(self, need: Callable[[], float]) -> Iterator[Activation | None]:
        """As `sets_reaching`, with the need in the kernel's unit."""
        state = self._state
        dolls.open_at(state, 0, len(self._items.links))
        while (outcome := self._run_slice(need())) != ENDED:
            if outcome == FOUND:
                yield self._items.subset(state.path[: state.counters[FOUND_SIZE]])
            else:
                yield None

    def _need(self) -> float:
        """The least value of a set that would matter to the tracker, in the kernel's unit."""
        tracker = self._tracker
        if not tracker.has_solution:
            return _ANY_VALUE
        if self._counts_units:
            better = float(tracker.score + 1)
        else:
            better = math.nextafter(tracker.incumbent_cutoff(), math.inf)
        return max(better, tracker.cutoff / self._unit) if tracker.cutoff else better

    def _report_the_dolls_bound(self) -> None:
        """No set beats the largest solved doll by more than the gains of the items outside it."""
        state = self._state
        solved_root = state.counters.item(ROOT) + 1
        gains_outside = np.maximum(state.figures[0, GAIN, :solved_root], 0)
        bound = state.rank.item(solved_root) + float(gains_outside.sum())
        if self._exact and bound < MOST_WHOLE:
            self._tracker.tighten_score(int(bound), _SOURCE)
        else:
            self._tracker.tighten(bound * self._unit, _SOURCE)

    def _report_the_end(self) -> None:
        """Give the tracker the bound that follows once every set that meets `_need` was offered."""
        tracker = self._tracker
        if tracker.has_solution and tracker.cutoff and tracker.can_beat(tracker.cutoff):
            tracker.tighten(max(tracker.cutoff, tracker.lower), _SOURCE)
        elif tracker.has_solution and not tracker.unit:
            tracker.tighten(max(tracker.incumbent_cutoff(), tracker.cutoff or -math.inf), _SOURCE)
        else:
            tracker.prove_exhausted(_SOURCE)

    def _run_slice(self, need: float) -> int:
        """Call the kernel once, book its effort, and return its outcome."""
        counters = self._state.counters
        outcome = dolls.search(self._problem, self._state, need, _SLICE_WORK)
        trials = counters.item(TRIALS)
        counters[TRIALS] = 0
        self._tracker.clock.spend(_CALL_WORK + counters.item(WORK))
        self._tracker.count("search_nodes", trials)
        if self._function is not None and self._caller is not None and self._caller.compiled:
            self._function.calls += trials  # Calls through Python count themselves.
        if outcome == FAILED:
            self._raise_the_functions_fault()
        return outcome

    def _raise_the_functions_fault(self) -> NoReturn:
        """The kernel knows only that a call failed. Repeating it in Python tells what is wrong."""
        assert self._function is not None
        assert self._caller is not None
        if self._caller.error is not None:
            raise self._caller.error
        state = self._state
        links = self._items.links[state.path[: state.counters[FAULTY_DEPTH] + 1]]
        self._function.require_no_rise(links[:-1], links)
        self._function.require_no_rise(links[-1:], links)
        raise InputError(
            f"{self._function.name} does not always give the same SINRs for the links "
            f"{sorted(links.tolist())}"
        )
