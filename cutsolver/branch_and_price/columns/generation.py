"""The column-generation loop, for any restricted master.

A round first tries heuristic pricing. The master's own prices swing from round to round, so it
prices at a point between them and the *stability centre*, the prices with the best bound so far
(Wentges, 1997). If that finds no column, it moves nearer to the master's prices and tries again.
Exact pricing proves the bounds, and finds the columns that the heuristic misses.
"""

import logging
from collections.abc import Callable
from typing import NamedTuple, Protocol

from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.stopping.clock import Clock

_log = logging.getLogger("cutsolver.columns")
SMOOTHINGS = (0.7, 0.3, 0.0)
"""The stability centre's share in the prices, in successive tries of heuristic pricing."""
PROOF_SHARE = 0.3
"""Of all work, for exact pricing that is done only in case time runs out."""
SLOW_WORK = 100_000_000
"""Of a call of exact pricing that counts as slow."""


class LpColumn(NamedTuple):
    """Of a master problem, which grows column by column."""

    cost: float
    rows: Ints
    values: Floats


class RestrictedMaster(Protocol):
    @property
    def value(self) -> float:
        """Of the linear program over the columns so far."""

    @property
    def bound(self) -> float:
        """Proved, on that of the program over all columns."""

    @property
    def closed(self) -> bool:
        """Whether more columns would be of no use."""

    def price_heuristically(self, smoothing: float, clock: Clock) -> int:
        """Add improving columns, and count them. `smoothing` is the stability centre's share."""

    def price_exactly(self, stalled: bool, spare_work: float, clock: Clock) -> bool:
        """Prove what is worth proving now, and say whether another round can bring anything.

        It is `stalled` if the heuristic found nothing. Otherwise it should keep to `spare_work`.
        """

    def resolve(self) -> None: ...


def generate_columns(
    master: RestrictedMaster,
    clock: Clock,
    go_on: Callable[[], bool] = lambda: True,
    exact: bool = True,
) -> None:
    """Add columns until the master is closed or time is up. `go_on` is asked around each round."""
    exact_work, rounds = 0.0, 0
    while go_on() and not (master.closed or clock.expired):
        tries = (master.price_heuristically(smoothing, clock) for smoothing in SMOOTHINGS)
        added, start = next(filter(None, tries), 0), clock.work
        spare_work = PROOF_SHARE * start - exact_work
        promising = exact and master.price_exactly(not added, spare_work, clock)
        exact_work += clock.work - start
        if added or promising:
            master.resolve()
        _log.debug(
            "round %d: master %.9g, bound %.9g, %d columns by heuristic, work %.3g (%.3g exact)",
            *(rounds := rounds + 1, master.value, master.bound, added, clock.work, exact_work),
        )
        if not (added or promising):
            break
    go_on()


def patience(clock: Clock) -> float:
    """The work after which exact pricing returns, if it has found an improving column."""
    return 20_000_000 + 0.02 * clock.work


def is_saved_up(spare_work: float, clock: Clock) -> bool:
    """Whether there is enough for a call of exact pricing that only proves a bound."""
    return spare_work > PROOF_SHARE / 2 * clock.work + 2 * SLOW_WORK
