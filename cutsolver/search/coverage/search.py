"""The search for a model with broadcasting senders, on one channel and without rules.

A large network is first cut into small regions, whose bounds add up. They are joined in pairs,
until the last region is the whole network. Annealing gets a share of the work throughout.
"""

import math
from collections.abc import Iterator

import numpy as np

from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.network.loads import Loads
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.bounds import rounded_up
from cutsolver.runtime.turns import GeneratorProcedure, Share, take_turn
from cutsolver.search.coverage import arranging
from cutsolver.search.coverage.annealing import CoverageAnnealing
from cutsolver.search.coverage.region import Region
from cutsolver.search.coverage.table import CoverageTable

_SOURCE = "search"
_LARGEST_FIRST_REGION = 28
"""Items. So many are proved in a moment. More give a better first bound, but give it later."""
_CLIMBING_MOVES = 10
"""For each item, to a first local optimum."""
_OPENING_MOVES = 6
"""For each pair of items, before any bound. More give the dolls a better start, and delay them."""
_MOST_OPENING_MOVES = 15_000
_ITEMS_PER_RUN = 8
_MOST_OPENING_RUNS = 5
"""Good sets often have few senders in common, so several runs find more than one long one."""
_ANNEALING = Share(0.05, wait=20_000_000)
"""Beside the bounds. More finds the optimum of a large network sooner, and proves it later."""
_LONGEST_RUN = 300_000
"""Moves. The runs double up to this."""


def search(tracker: Tracker, loads: Loads) -> Iterator[None]:
    """Solve the tracker's model, in slices."""
    table = CoverageTable.of(tracker.model, loads)
    ties = arranging.ties_of(table)
    annealing = _opened(tracker, table, ties)
    procedures = [GeneratorProcedure(_bound(tracker, table, ties), tracker.clock)]
    if annealing is not None:
        runs = _ever_longer_runs(annealing)
        procedures.insert(0, GeneratorProcedure(runs, tracker.clock, lambda _: _ANNEALING))
    while not (tracker.finished or procedures[-1].ended):
        take_turn(procedures)
        yield


def greedy(tracker: Tracker, loads: Loads) -> None:
    """Turn senders on, off or over for as long as that pays."""
    table = CoverageTable.of(tracker.model, loads)
    annealing = CoverageAnnealing(tracker, table, arranging.ties_of(table))
    annealing.run(_CLIMBING_MOVES * table.size, "greedy", heat=0)


def local_search(tracker: Tracker, loads: Loads) -> None:
    table = CoverageTable.of(tracker.model, loads)
    annealing = _opened(tracker, table, arranging.ties_of(table))
    if annealing is not None:
        annealing.run(min(_LONGEST_RUN, 50 * table.size**2), "local-search")


def _opened(tracker: Tracker, table: CoverageTable, ties: Floats) -> CoverageAnnealing | None:
    """Offer the first answers that the settings allow. Returns the annealing, if it may run."""
    annealing = CoverageAnnealing(tracker, table, ties)
    if tracker.settings.uses("greedy"):
        annealing.run(_CLIMBING_MOVES * table.size, "greedy", heat=0)
    if not tracker.settings.uses("local-search"):
        return None
    moves = min(_OPENING_MOVES * table.size**2, _MOST_OPENING_MOVES)
    for run in range(min(_MOST_OPENING_RUNS, 1 + table.size // _ITEMS_PER_RUN)):
        if not tracker.finished:
            annealing.run(moves, "local-search", afresh=run > 0)
    return annealing


def _ever_longer_runs(annealing: CoverageAnnealing) -> Iterator[None]:
    moves = 2000
    while True:
        annealing.run(moves, "local-search", afresh=True)
        annealing.run(moves, "local-search")
        moves = min(2 * moves, _LONGEST_RUN)
        yield


def _bound(tracker: Tracker, table: CoverageTable, ties: Floats) -> Iterator[None]:
    levels = [[np.arange(table.size)]]
    while len(levels[-1][0]) > _LARGEST_FIRST_REGION:
        levels.append([half for items in levels[-1] for half in arranging.halves(ties, items)])
    for parts in levels[:0:-1]:
        yield from _bound_by_parts(tracker, table, ties, parts)
    yield from _prove(tracker, table, ties)


def _bound_by_parts(
    tracker: Tracker, table: CoverageTable, ties: Floats, parts: list[Ints]
) -> Iterator[None]:
    """Solve a region for each part of the items. The other parts could only interfere with it."""
    incumbent = table.items_of(tracker.best)
    regions = []
    searches = []
    for items in parts:
        regions.append(Region(tracker, table, arranging.best_order(table, ties, items, incumbent)))
        searches.append(GeneratorProcedure(_solve_part(regions[-1], incumbent), tracker.clock))
        yield
    while running := [search for search in searches if not search.ended]:
        min(running, key=lambda search: search.work).step()
        tracker.tighten(rounded_up(sum(region.bound for region in regions) * table.scale), _SOURCE)
        yield


def _solve_part(region: Region, incumbent: Ints) -> Iterator[None]:
    best = max(region.value_of(incumbent), region.value_of(incumbent[:0]))

    def take(_: Ints, value: float) -> None:
        nonlocal best
        best = max(best, value)

    return region.steps(lambda: region.just_over(best), take)


def _prove(tracker: Tracker, table: CoverageTable, ties: Floats) -> Iterator[None]:
    """Search the whole network, and offer each set that may beat the incumbent."""
    order = arranging.best_order(table, ties, np.arange(table.size), table.items_of(tracker.best))
    region = Region(tracker, table, order)
    region.bound = min(region.bound, rounded_up(tracker.upper / table.scale))

    def least_useful() -> float:
        cutoffs = [tracker.incumbent_cutoff()]
        if tracker.settings.gap:
            cutoffs.append(tracker.lower * (1 + tracker.settings.gap))
        if tracker.cutoff:
            cutoffs.append(tracker.cutoff)
        return max(cutoffs)

    def cutoff() -> float:
        return math.nextafter(least_useful() / table.scale, -math.inf)

    def take(items: Ints, _: float) -> None:
        tracker.offer(table.activation(items), _SOURCE)

    for _ in region.steps(cutoff, take):
        if region.bound > cutoff():
            tracker.tighten(max(rounded_up(region.bound * table.scale), tracker.lower), _SOURCE)
        yield
    if tracker.unit and least_useful() == tracker.incumbent_cutoff():
        tracker.prove_exhausted(_SOURCE)
    else:
        tracker.tighten(max(least_useful(), tracker.lower), _SOURCE)
