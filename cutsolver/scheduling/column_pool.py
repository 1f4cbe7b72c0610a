"""The columns of a schedule's master: the linear program, and what each column stands for."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple, TypeAlias

import numpy as np

from cutsolver.branch_and_price.columns.generation import LpColumn
from cutsolver.branch_and_price.columns.linear_program import IDLE_COST, LinearProgram
from cutsolver.checking.set_verifier import Activation
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.scheduling.traffic import Path

COLUMNS_PER_ROW = 4
"""Idle columns are dropped when there are more for each row, or for each slot in use. Keeping
more slows each solve of the LP, and keeping fewer makes pricing find them again."""
_SPARE_COLUMNS = 500
"""Allowed on top of those, so that a small master drops nothing."""

Meaning: TypeAlias = Activation | Path | None
"""What a column stands for: a set, a path, or, with None, a column of the objective's own."""


class NewColumn(NamedTuple):
    meaning: Meaning
    key: Hashable
    """Equal for equal columns. A column with the key None always counts as new."""
    column: LpColumn


class ColumnPool:
    """A linear program that takes no column twice, and drops those that have long been idle."""

    def __init__(self, row_count: int, clock: Clock) -> None:
        self.program = LinearProgram(row_count, clock)
        self.meanings: list[Meaning] = []
        """For each column of the program."""
        self._keys: list[Hashable] = []
        self._present: set[Hashable] = set()
        self._permanent = 0
        """So many of the first columns are never dropped."""

    def add(self, offered: Iterable[NewColumn]) -> int:
        """Add the columns that are new, and count them."""
        columns = []
        for meaning, key, column in offered:
            self.program.keep_the_deadline()
            if key is None or key not in self._present:
                self._present.add(key)
                self._keys.append(key)
                self.meanings.append(meaning)
                columns.append(column)
        self.program.add(columns)
        return len(columns)

    def make_permanent(self) -> None:
        """Never drop the columns that are here now."""
        self._permanent = len(self.meanings)

    def drop_idle(self, reduced_costs: Floats, slots_in_use: int) -> None:
        """If there are too many columns, drop the idle ones in the costlier half."""
        if len(reduced_costs) <= self._permanent + COLUMNS_PER_ROW * slots_in_use + _SPARE_COLUMNS:
            return
        median_cost = np.median(reduced_costs[self._permanent :])
        dropped = reduced_costs > max(IDLE_COST, median_cost)
        dropped[: self._permanent] = False
        self.program.drop(np.flatnonzero(dropped))
        kept = np.flatnonzero(~dropped).tolist()
        self.meanings = [self.meanings[column] for column in kept]
        self._keys = [self._keys[column] for column in kept]
        self._present = set(self._keys)
