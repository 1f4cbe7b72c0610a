"""The column-generation loop, for any restricted master.

A round first tries heuristic pricing. The master's own prices swing from round to round, so it
prices at a point between them and the *stability centre*, the prices with the best bound so far
(Wentges, 1997). If that finds no column, it moves nearer to the master's prices and tries again.
Exact pricing proves the bounds, and finds the columns that the heuristic misses.
"""

import logging
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.stopping.clock import Clock

_log = logging.getLogger("cutsolver.columns")
SMOOTHINGS = (0.7, 0.3, 0.0)
"""The stability centre's share in the prices, in successive tries of heuristic pricing."""
PROOF_SHARE = 0.3
"""The share of all work for exact pricing that is done only in case time runs out.

More gives a better bound at a time limit, and delays a solve that ends in time.
"""
SLOW_WORK = 100_000_000
"""The work from which a call of exact pricing counts as slow."""
_LEAST_PATIENCE = 20_000_000
_PATIENCE_SHARE = 0.02
"""See `patience`. More of it finds better columns in a call, and keeps the prices stale longer."""


class LpColumn(NamedTuple):
    """A sparse column of a linear program: it has `values[k]` in the row `rows[k]`."""

    cost: float
    rows: Ints
    values: Floats


class RestrictedMaster(Protocol):
    """A linear program over the columns found so far, which can price out further ones."""

    @property
    def value(self) -> float:
        """The optimum over the columns so far."""

    @property
    def bound(self) -> float:
        """A proved bound on the optimum over all columns."""

    @property
    def closed(self) -> bool:
        """Whether more columns would be of no use."""

    def price_heuristically(self, smoothing: float, clock: Clock) -> int:
        """Add improving columns, and count them. `smoothing` is the stability centre's share."""

    def price_exactly(self, stalled: bool, spare_work: float, clock: Clock) -> bool:
        """Prove what is worth proving now, and say whether another round can bring anything.

        It is `stalled` if the heuristic found nothing. Otherwise it should keep to `spare_work`.
        """

    def resolve(self) -> None:
        """Solve the linear program again, with the columns that were added."""


def generate_columns(
    master: RestrictedMaster,
    clock: Clock,
    go_on: Callable[[], bool] = lambda: True,
    exact: bool = True,
) -> None:
    """Add columns until the master is closed, pricing finds none, or time is up.

    `go_on` is asked before each round and may end the loop. It is called once more at the end, so
    that the caller also sees the last round. Without `exact`, only the heuristic prices.
    """
    for _ in rounds_of_generation(master, clock, exact):
        if not go_on():
            break
    go_on()


def rounds_of_generation(
    master: RestrictedMaster, clock: Clock, exact: bool = True
) -> Iterator[None]:
    """`generate_columns` as a generator, which yields before each round."""
    exact_work = 0.0
    rounds = 0
    while True:
        yield
        if master.closed or clock.expired:
            return
        added = _price_heuristically(master, clock)
        promising = False
        if exact:
            work_before = clock.work
            spare_work = PROOF_SHARE * work_before - exact_work
            promising = master.price_exactly(not added, spare_work, clock)
            exact_work += clock.work - work_before
        if added or promising:
            master.resolve()
        rounds += 1
        _log.debug(
            "round %d: master %.9g, bound %.9g, %d columns by heuristic, work %.3g (%.3g exact)",
            rounds,
            master.value,
            master.bound,
            added,
            clock.work,
            exact_work,
        )
        if not (added or promising):
            return


def _price_heuristically(master: RestrictedMaster, clock: Clock) -> int:
    """Try ever less smoothing, until a try adds columns. Returns their number."""
    for smoothing in SMOOTHINGS:
        if added := master.price_heuristically(smoothing, clock):
            return added
    return 0


def patience(clock: Clock) -> float:
    """The work after which exact pricing returns, if it has found an improving column."""
    return _LEAST_PATIENCE + _PATIENCE_SHARE * clock.work


def is_saved_up(spare_work: float, clock: Clock) -> bool:
    """Whether there is enough spare work for a call of exact pricing that only proves a bound.

    A few long calls prove more than many short ones, so half of the whole share must be unspent.
    """
    return spare_work > PROOF_SHARE / 2 * clock.work + 2 * SLOW_WORK
