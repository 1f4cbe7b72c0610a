"""Maximise the weighted sum of Shannon rates, with each sender's power anywhere up to its cap."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.features import F
from cutsolver.model.network.loads import Loads
from cutsolver.model.network.naming import input_error
from cutsolver.model.objectives import RATE
from cutsolver.power import fairness, mixed_monotonic, primal
from cutsolver.power.blocks.bound import Blocks
from cutsolver.power.chords import Chords
from cutsolver.power.network import PowerProblem
from cutsolver.power.tangents import Tangents
from cutsolver.runtime.constants import GAP_TOLERANCE
from cutsolver.runtime.errors import warn
from cutsolver.runtime.turns import GeneratorProcedure, Share, take_turn

_OPENING_WORK, _MOST_OPENING_WORK = 3000, 200_000_000
"""Of local search before any bound: for each pair of links, and in all."""
_ON_OFF_WORK, _FEWEST_FOR_ON_OFF = 300_000_000, 13
"""For the best set at full power. On fewer links, a proof comes before that search is set up."""
_DECIBELS_PER_LINK, _FEWEST_FOR_TANGENTS = 2.0, 8
"""Chords lead if the median SNR is over so many decibels for each link beyond these."""
_TRAILING_SHARE, _HEAD_START = 0.05, 50_000_000
"""For the relaxation that does not lead: its share, after so much work for the one that does."""
_TRIAL_WORK, _MOST_PROVABLE = 2_000_000_000, 24
"""After that work the better bound leads. On so few links, chords fall only as their proof ends."""
_FAINT_SHARE = 1e-3
"""Relative to its cap: the power from which a link that is off starts the first ascent."""


def search(tracker: Tracker, _: Loads, whole: bool = True) -> Iterator[None]:
    """Only the `whole` problem is split into blocks."""
    if (opened := _open(tracker, 1)) is None:
        return
    (solve, local), net = opened, opened[0].network
    solve.tighten(float(net.solo.sum()), "degree bound")
    yield
    kinds: list[Chords | Tangents] = [Tangents(solve)] if Tangents.hold_for(net) else []
    if net.size <= tracker.settings.tuning.most_chord_links:
        decibels = -10 * np.log10(np.median(net.noise))
        loud = decibels > _DECIBELS_PER_LINK * (net.size - _FEWEST_FOR_TANGENTS)
        kinds.insert(int(loud or not net.smooth), Chords(solve))

    def share(_: bool) -> Share:
        tried = net.size > _MOST_PROVABLE and sum(r.work for r in relaxations) > _TRIAL_WORK
        if tried and kinds[0].bound < kinds[-1].bound:
            return Share(1 / _TRAILING_SHARE)
        return Share(_TRAILING_SHARE, -_TRAILING_SHARE * _HEAD_START)

    def share_of_the_blocks(_: bool) -> Share:
        if net.size <= _MOST_PROVABLE or any(kind.bound < blocks.bound < np.inf for kind in kinds):
            return Share(_TRAILING_SHARE, wait=_HEAD_START)
        return Share(1 / _TRAILING_SHARE, wait=_HEAD_START)

    procedures = relaxations = [
        GeneratorProcedure(kind.steps(), tracker.clock, share) for kind in kinds
    ]
    if whole and net.size >= tracker.settings.tuning.fewest_in_blocks:
        blocks = Blocks(solve, lambda inner: search(inner, inner.model.loads, whole=False))
        procedures = [
            GeneratorProcedure(blocks.steps(), tracker.clock, share_of_the_blocks),
            *relaxations,
        ]
    while not (tracker.finished or all(procedure.ended for procedure in procedures)):
        take_turn([local, *procedures])
        yield
    if not (tracker.finished or tracker.cutoff or tracker.model.charges is not None):
        warn(f"the bound for {net.size:,} links over continuous powers can fall no further")
        while tracker.settings.time_limit is not None and not tracker.finished:
            local.step(max(local.work, _HEAD_START))


def greedy(tracker: Tracker, _: Loads) -> None:
    _open(tracker, 0)


def local_search(tracker: Tracker, _: Loads) -> None:
    _open(tracker, 4)


def wmmse(tracker: Tracker, _: Loads) -> None:
    if not tracker.finished:
        primal.serve_the_required(solve := PowerProblem(tracker))
        primal.wmmse(solve)


def monotonic(tracker: Tracker, _: Loads) -> None:
    net = (solve := PowerProblem(tracker)).network
    for part, name in (
        (net.need, "thresholds"),
        (net.lowest, "a min_power"),
        (net.clash, "links that share a node"),
    ):
        if part.any():
            raise input_error(tracker.instance, f"the method mixed-monotonic cannot serve {name}")
    mixed_monotonic.run(solve)


def _open(tracker: Tracker, openings: int) -> tuple[PowerProblem, primal.PowerSearch] | None:
    """The ascent from a few starts, and the local search for so many times its opening work."""
    if not (tracker.model.loads.size or tracker.model.has_rules):
        tracker.tighten(0.0, "degree bound")
    if tracker.proved:
        return None
    solve, settings = PowerProblem(tracker), tracker.settings
    net, local = solve.network, primal.PowerSearch(solve)
    primal.serve_the_required(solve)
    if not (tracker.proved or net.solo.any()):
        solve.tighten(0.0, "degree bound")
    if tracker.proved:
        return None
    if not net.required.any():
        solve.offer(np.eye(1, net.size, int(np.argmax(net.solo)))[0], "greedy")
    if settings.uses("greedy"):
        primal.offer_polished(solve, solve.best, "greedy")
        primal.offer_polished(solve, primal.wmmse(solve), "greedy")
    if settings.uses("local-search") and openings:
        priced = tracker.model.features & F.CHARGES or tracker.cutoff
        if net.size >= _FEWEST_FOR_ON_OFF and not (
            priced or net.required.any() or tracker.finished
        ):
            primal.offer_polished(solve, primal.on_off(solve, _ON_OFF_WORK), "local-search")
        local.step(openings * min(_OPENING_WORK * net.size**2, _MOST_OPENING_WORK))
    return None if tracker.finished else (solve, local)


def efficiency(tracker: Tracker, loads: Loads) -> Iterator[None]:
    """Dinkelbach's (1967) method, with the best efficiency so far as the price of power.

    Either no sum-rate then pays for the circuit, or one that does is more efficient.
    """
    model, settings = tracker.model, replace(tracker.settings, gap=0, time_limit=None)
    circuit, amplifier = model.asked.circuit_power or 0, model.asked.amplifier_efficiency or 1
    primal.serve_the_required(solve := PowerProblem(tracker))
    if not tracker.finished:
        primal.offer_polished(solve, solve.best + (solve.best == 0) * _FAINT_SHARE, "greedy")
        solve.offer(np.eye(1, solve.network.size, int(np.argmax(solve.network.solo)))[0], "greedy")
    known = -1.0
    while tracker.lower > known and not tracker.finished:
        known = tracker.lower
        price = max(tracker.incumbent_cutoff(tracker.settings.gap), 0.0)
        priced = replace(model, objective=RATE, power_price=price / amplifier)
        inner = Tracker(priced, settings, None, tracker.clock, statistics=tracker.statistics)
        inner.cutoff, inner.tolerance, inner.pool = price * circuit, GAP_TOLERANCE, tracker.pool
        inner.offer(tracker.best, "start")
        start = inner.lower
        for _ in chain(search(inner, loads), [None]):
            tracker.offer(inner.best, "dinkelbach")
            # R - price * P is at most the bound, so R / (circuit + P) is at most this.
            tracker.tighten(max(price, inner.upper / circuit), "dinkelbach")
            # A proof ends over the cutoff by what it has gained itself. A higher price closes that.
            spent = tracker.lower > known and inner.upper < inner.cutoff + 2 * (inner.lower - start)
            if spent or tracker.lower > price or tracker.finished:
                break
            yield


def fair(tracker: Tracker, _: Loads) -> None:
    if not tracker.finished:
        logarithmic = tracker.model.objective.logarithmic
        (fairness.proportional if logarithmic else fairness.max_min)(tracker)
