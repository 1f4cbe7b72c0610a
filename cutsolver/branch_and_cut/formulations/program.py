"""An integer program, and the passage between our *weights* and an engine's *costs*.

Costs are the weights, scaled and rounded so that an engine's tolerances cannot lose an optimum.
"""

from dataclasses import dataclass

import numpy as np

from cutsolver.model.rows import Rows
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.constants import (
    ENGINE_PRECISION,
    ENGINE_TOLERANCE,
    GAP_TOLERANCE,
    MAX_MODEL_ENTRIES,
)
from cutsolver.runtime.errors import ModelTooLarge

_BOUND_ROOM = 10 * ENGINE_TOLERANCE
"""Absolute, in costs. An engine's bound is raised by this, beside a share of its size."""
_LARGEST_COST = 2.0**23
"""Larger costs resolve the weights more finely, and strain an engine's arithmetic."""
_COST_GRID = 2.0**-14
"""Absolute. Costs are rounded up to its multiples, so each is 0 or far over an engine's tolerance.

Given a cost under its dual tolerance, the presolve of HiGHS can cut off any part of the optimum.
The grid does the same for the differences of costs that presolve forms.
"""


@dataclass
class Program:
    """A maximisation over columns in [0, 1]: first the binary ones, then any continuous ones."""

    weight: Floats
    """The objective, over the first columns. The other columns cost nothing."""
    unit: float | None
    """A number of which every weight is a multiple."""
    binaries: int
    """How many columns are binary."""
    rows: list[Rows]
    continuous: int = 0
    """How many columns follow the binary ones."""

    @property
    def columns(self) -> int:
        return self.binaries + self.continuous

    @property
    def integral(self) -> bool:
        """Whether `costs` are whole numbers, which lets an engine round its bound down."""
        return self.unit is not None and self._largest <= self.unit * _LARGEST_COST

    @property
    def scale(self) -> float:
        """The weight of a cost of 1. Large costs keep absolute tolerances from mattering."""
        if self.unit is not None and self.integral:
            return self.unit
        return (self._largest or 1) / _LARGEST_COST

    @property
    def _largest(self) -> float:
        return float(np.abs(self.weight).max(initial=0))

    def costs(self) -> Floats:
        """The objective for an engine, over all columns. None is under its weight, to rounding."""
        costs = np.zeros(self.columns)
        costs[: len(self.weight)] = self.weight / self.scale
        return np.rint(costs) if self.integral else np.ceil(costs / _COST_GRID) * _COST_GRID

    def proved_bound(self, engine_bound: float) -> float:
        """An engine's bound in weights, with room for its tolerances."""
        return (engine_bound + abs(engine_bound) * self._precision + _BOUND_ROOM) * self.scale

    def cutoff(self, weight: float) -> float:
        """The engine's bound of which `proved_bound` is this weight, if that is not negative."""
        return (weight / self.scale - _BOUND_ROOM) / (1 + self._precision)

    @property
    def _precision(self) -> float:
        return ENGINE_PRECISION if self.unit else GAP_TOLERANCE / 2


def require_buildable(
    name: str, rows: int, entries: int, advice: str = "the method auto needs no model"
) -> None:
    """Raise `ModelTooLarge` if the model `name` would have too many nonzeros."""
    if entries > MAX_MODEL_ENTRIES:
        raise ModelTooLarge(
            f"the {name} model is too large to build: about {rows:,} rows and {entries:,} "
            f"nonzeros, over the limit of {MAX_MODEL_ENTRIES:,}; {advice}"
        )
