"""A model as items for the dolls over links, and those dolls as a method and as a listing.

The dolls add floats. Whole worths are exact while their sums stay small enough. Any other term is
first raised by a share of its own size, so that no set is valued too low, however its terms cancel.
The few sets that are valued too highly are left to the tracker.
"""

import math
import sys
from collections.abc import Callable, Iterator

import numpy as np

from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model import rules
from cutsolver.model.curves import Shannon, Table
from cutsolver.model.features import ANY_CHANNELS, LOADED, RULES, F
from cutsolver.model.model import Model
from cutsolver.model.network.network import details
from cutsolver.model.network.requirements import require_room
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.constants import LENIENCY, MOST_WHOLE, SINR_TOLERANCE, SUM_ROUNDING
from cutsolver.runtime.errors import InputError
from cutsolver.search.sets import dolls
from cutsolver.search.sets.calls import Caller
from cutsolver.search.sets.dolls import BEST_SIZE, ENDED, FAILED, FOUND, ROOT, TRIALS, WORK
from cutsolver.search.sets.items import clashes, couplings, items_of

_ANY = LOADED | F.SHANNON | F.TABLE | RULES | F.PENALTIES | F.CHARGES
ALLOWS = (_ANY | F.FUNCTION, _ANY | F.LEVELS | ANY_CHANNELS)
MOST_ITEMS = 1000
_MOST_PAIRED = 150
"""Links. Of more, the pairs are not all tried beforehand."""
_SLICE_WORK = 5_000_000
_LENIENT = (1 - SINR_TOLERANCE) * (1 - LENIENCY)
_RATE_ROUNDINGS = 10
"""A rate, with the SINR behind it, is off by no more than so many sums are."""
_TIE_BREAK = 1e-12
"""Absolute, on sums of loads. It only orders the links."""
_LEAST_TIES = 1e-9
"""Absolute, on sums of loads. It stands in for the ties of a link that has none."""
_SOURCE = "search"


class SetSearch:
    def __init__(self, tracker: Tracker, links: Ints) -> None:
        """Over those of `links` that work alone."""
        self._tracker, model, instance = tracker, tracker.model, tracker.instance
        self._function = details(instance).function
        self._counted = bool(tracker.unit) and not model.rated
        """Whether worths are in units, which lets a bound fall by a whole one."""
        self._unit = tracker.unit if tracker.unit and self._counted else 1.0
        items = items_of(model, links)
        require_room(instance, len(items.links), "the search over links", MOST_ITEMS)
        self._items, heard, noise, alone = _ordered(model, items)
        link, size, curve = self._items.links, len(noise), model.curve
        weight, steps = instance.weights[link] / self._unit, np.array([[0.0], [1.0]])
        gap, top = 1.0, math.inf
        if isinstance(curve, Table):  # The first column tells it from a fixed rate.
            steps = np.array([[0, *curve.thresholds * _LENIENT], [0, *curve.steps]])
        elif isinstance(curve, Shannon):
            weight, steps = weight * (model.bandwidth or 1) / math.log(2), np.empty((2, 0))
            gap, top = curve.gap, curve.top
        elif self._counted:
            weight = np.rint(weight)
        charge = np.zeros(size) if model.charges is None else model.charges[link]
        need = np.maximum(instance.thresholds[link] * _LENIENT, math.ulp(0))
        rows = rules.over(model.rule_rows, link)
        matrix = rules.dense(rows, size)
        packing = matrix.min(axis=0, initial=0) >= 0
        deepest = min(size, instance.node_count // 2) + 2
        largest_sum = np.sort(np.abs(weight))[-deepest:].sum()
        self._exact = self._counted and largest_sum < MOST_WHOLE and not charge.any()
        if self._exact:
            tie, least_rise = 0.0, 1.0
        else:
            tie, least_rise = SUM_ROUNDING, sys.float_info.min
            doubt = tie * (deepest + _RATE_ROUNDINGS)  # Each item of a set may lose one tie.
            weight = weight + doubt * np.abs(weight)
            charge = charge - doubt * np.abs(charge)
        self._state = state = dolls.State(
            np.array([size, -1, 0, 0, 0, 0]),
            np.zeros(size + 1),
            np.empty((size, size)),
            np.zeros(deepest, np.int64),
            np.zeros(deepest, np.int64),
            np.zeros((deepest, 2), np.int64),
            np.empty((deepest, size + 1), np.int64),
            np.zeros((deepest, 4, size + 1)),
            np.empty((deepest, rows.size)),
            np.empty((deepest, size + 1, deepest) if self._function else (1, size + 1, deepest)),
            np.zeros(deepest, np.int64),
            np.zeros(deepest),
        )
        self._caller = self._function and Caller(self._function, state.on, state.answer)
        calling = (self._caller.address, self._caller.work) if self._caller else (0, 30)
        values = np.array([noise, need, weight, charge])
        self._problem = dolls.Problem(
            link, values, heard, *calling, steps, gap, top, matrix, packing, tie, least_rise
        )
        rates = curve.rates(alone) * (math.log(2) if isinstance(curve, Shannon) else 1)
        worth = weight * rates - charge
        hope = np.maximum(worth, -charge) if model.rated else worth
        fits = (matrix <= rows.upper)[:, packing].all(axis=1) & (alone >= need)
        self._solo = np.where(fits, np.maximum(hope, 0), -np.inf)
        state.items[0, :size], state.sinr[0, :size, 0] = np.arange(size), alone
        state.tried[0, :3, :size] = self._solo, *np.where(fits, [hope, worth], -np.inf)
        state.room[0], state.beside[:] = rows.upper, self._solo
        state.beside[clashes(model, link)] = -np.inf
        np.fill_diagonal(state.beside, self._solo)

    def steps(self, work: float = math.inf) -> Iterator[None]:
        """Until the tracker is finished, or so much more work is done."""
        clock = self._tracker.clock
        limit = clock.work + work
        for _ in self._steps():
            yield
            if clock.work > limit:
                return

    def _steps(self) -> Iterator[None]:
        tracker = self._tracker
        yield from self.rank()
        if tracker.finished:
            return
        for found in self._sets_from(self._need):
            if found is not None:
                tracker.offer(found, _SOURCE)
            yield
            if tracker.finished:
                return
        if not tracker.finished:
            self._report_the_end()

    def _need(self) -> float:
        """The least worth of a set that would matter to the tracker, in the dolls' own unit."""
        tracker = self._tracker
        if not tracker.has_solution:
            return -sys.float_info.max
        if self._counted:
            better = float(tracker.score + 1)
        else:
            better = math.nextafter(tracker.incumbent_cutoff(), math.inf)
        return max(better, tracker.cutoff / self._unit) if tracker.cutoff else better

    def _report_the_end(self) -> None:
        """Every set that is worth `_need` was offered."""
        tracker = self._tracker
        if tracker.has_solution and tracker.cutoff and tracker.can_beat(tracker.cutoff):
            tracker.tighten(max(tracker.cutoff, tracker.lower), _SOURCE)
        elif tracker.has_solution and not tracker.unit:
            tracker.tighten(max(tracker.incumbent_cutoff(), tracker.cutoff or -math.inf), _SOURCE)
        else:
            tracker.prove_exhausted(_SOURCE)

    def rank(self) -> Iterator[None]:
        """Solve the dolls, unless the clock runs out."""
        tracker, state, offered = self._tracker, self._state, 0.0
        while state.counters[ROOT] >= 0 and not tracker.clock.expired:
            self._run(0.0)
            root = max(0, state.counters.item(ROOT))
            if state.rank[root] > offered:
                offered = state.rank[root]
                tracker.offer(self._items.subset(state.best[: state.counters[BEST_SIZE]]), _SOURCE)
            solved = state.counters.item(ROOT) + 1
            bound = state.rank.item(solved) + float(np.maximum(self._solo[:solved], 0).sum())
            if self._exact and bound < MOST_WHOLE:
                tracker.tighten_score(int(bound), _SOURCE)
            else:
                tracker.tighten(bound * self._unit, _SOURCE)
            yield

    def sets_reaching(self, need: Callable[[], float]) -> Iterator[Activation | None]:
        """After `rank`: all but the empty one, and a few false ones. None stands for a pause."""
        return self._sets_from(lambda: max(need() / self._unit, -sys.float_info.max))

    def _sets_from(self, need: Callable[[], float]) -> Iterator[Activation | None]:
        """As `sets_reaching`, with the need in the dolls' own unit."""
        state = self._state
        dolls.open_at(state, 0, len(self._solo))
        while (outcome := self._run(need())) != ENDED:
            path = state.path[: state.counters[BEST_SIZE]]
            yield self._items.subset(path) if outcome == FOUND else None

    def _run(self, need: float) -> int:
        state, tracker = self._state, self._tracker
        outcome = dolls.search(self._problem, state, need, _SLICE_WORK)
        trials, state.counters[TRIALS] = state.counters.item(TRIALS), 0
        tracker.clock.spend(10_000 + state.counters.item(WORK))
        tracker.count("search_nodes", trials)
        if self._function and self._caller:
            self._function.calls += trials * self._caller.compiled
            if outcome == FAILED:
                if self._caller.error is not None:
                    raise self._caller.error
                links = self._items.links[state.path[: state.counters[dolls.FAULTY] + 1]]
                for fewer in (links[:-1], links[-1:]):  # In Python, to say what is wrong.
                    self._function.require_no_rise(fewer, links)
                raise InputError(
                    f"{self._function.name} does not always give the same SINRs for the links "
                    f"{sorted(links.tolist())}"
                )
        return outcome


def _ordered(model: Model, items: Activation) -> tuple[Activation, Floats, Floats, Floats]:
    """The worthiest first; the interference and the noise over each one's signal; and its SNR."""
    instance = model.instance
    heard, noise, alone = couplings(instance, items)
    worth = instance.weights[items.links] * model.curve.rates(alone)
    order = np.lexsort((-alone, -worth, ~model.must_be_on[items.links]))
    function = details(instance).function
    if function is not None and not model.rated and 2 < len(order) <= _MOST_PAIRED:
        links = items.links
        order = _outwards(function.pair_harm(links) * instance.thresholds[links, None])
    return items.subset(order), heard[order][:, order].copy(), noise[order], alone[order]


def _outwards(loads: Floats) -> Ints:
    """The dolls grow from the loosest link, each by the link that is most tied to the last doll."""
    ties = np.minimum(loads, 1) + np.minimum(loads.T, 1)
    total, inside, order = ties.sum(axis=1) + _LEAST_TIES, np.zeros(len(ties)), list[int]()
    for _ in range(len(ties)):
        order.append(int(np.argmax(inside / total - _TIE_BREAK * total)))
        inside += ties[order[-1]]
        inside[order[-1]] = -np.inf
    return np.array(order[::-1])
