"""The one object per solve that owns the incumbent, the bound, the clock and the trace."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np

from cutsolver import verifier
from cutsolver.arrays import Floats, Ints, no_links
from cutsolver.clock import Clock
from cutsolver.constants import ENGINE_TOLERANCE, GAP_TOLERANCE
from cutsolver.errors import SolverError
from cutsolver.instance import Instance
from cutsolver.loads import weight_unit
from cutsolver.result import Result, TracePoint, plain, relative_gap
from cutsolver.settings import Settings
from cutsolver.verifier import Activation

Progress: TypeAlias = Callable[[TracePoint], None]


class Tracker:
    """Methods offer solutions and report bounds here. Only verified solutions are kept."""

    def __init__(
        self,
        instance: Instance,
        settings: Settings,
        progress: Progress | None = None,
        clock: Clock | None = None,
    ) -> None:
        self.instance = instance
        self.settings = settings
        self.clock = Clock(settings.time_limit, clock)
        self.best = Activation(no_links())
        self.lower = 0.0
        self.upper = math.inf
        self.unit = self._objective_unit()
        self.statistics: dict[str, Any] = {"tree_nodes": 0, "cuts": {}, "heuristics": {}}
        self._progress = progress
        self._trace: list[TracePoint] = []
        self._bound_source = ""

    @property
    def proved(self) -> bool:
        return self.upper <= self.lower * (1 if self.unit else 1 + GAP_TOLERANCE)

    @property
    def finished(self) -> bool:
        return self.proved or self._within_gap() or self.clock.expired

    def offer(self, candidate: Activation | Ints, source: str) -> bool:
        """Keep a candidate if it is feasible and better, and say whether it was kept."""
        if not isinstance(candidate, Activation):
            candidate = Activation(candidate)
        value = self._value(candidate)
        if not value > self.lower or not self._feasible(candidate):
            return False
        self.best, self.lower = candidate.subset(np.argsort(candidate.links)), value
        self._record(source)
        return True

    def tighten(self, bound: float, source: str) -> None:
        """Take a proved upper bound."""
        if self.unit and math.isfinite(bound):
            bound = math.floor(bound / self.unit * (1 + 1e-15) + ENGINE_TOLERANCE) * self.unit
            if bound < self.lower + self.unit / 2 and bound > self.lower - self.unit / 2:
                bound = self.lower  # The same number of units, whatever the rounding of the sum.
        if bound < self.upper:
            self.upper, self._bound_source = float(bound), source
            self._record(source)

    def count(self, statistic: str, amount: int = 1) -> None:
        self.statistics[statistic] = self.statistics.get(statistic, 0) + int(amount)

    def count_cuts(self, family: str, amount: int) -> None:
        cuts = self.statistics["cuts"]
        cuts[family] = cuts.get(family, 0) + int(amount)

    def note_root_bound(self, bound: float) -> None:
        if math.isfinite(bound):
            self.statistics.setdefault("root_bound", plain(round(bound, 9)))

    @contextmanager
    def heuristic(self, name: str) -> Iterator[None]:
        """Book one call of a primal heuristic, with its time and whether it helped."""
        entry = self.statistics["heuristics"].setdefault(
            name, {"calls": 0, "seconds": 0.0, "improvements": 0}
        )
        start, before = time.perf_counter(), self.lower
        yield
        entry["calls"] += 1
        entry["seconds"] += time.perf_counter() - start
        entry["improvements"] += int(self.lower > before)

    def outcome(self) -> dict[str, Any]:
        """The fields of `Bounds`."""
        if self.proved:
            status = "optimal"
        elif self._within_gap() and not self.clock.interrupted:
            status = "gap_limit"
        else:
            status = self.clock.unfinished_status()
        return {
            "status": "interrupted" if self.clock.interrupted else status,
            "lower_bound": self.lower,
            "upper_bound": self.lower if self.proved else self.upper,
            "seconds": self.clock.elapsed,
            "method": self.settings.method,
            "closed_by": self._bound_source if self.proved else None,
            "statistics": self.statistics,
            "trace": tuple(self._trace),
        }

    def result(self) -> Result:
        return Result(
            links=verifier.describe(self.instance, self.best, self._rates(self.best)),
            objective=self.settings.objective,
            power_control=self.settings.power_control,
            channels=self.settings.channels,
            bandwidth=self.settings.bandwidth,
            **self.outcome(),
        )

    def _objective_unit(self) -> float | None:
        return weight_unit(self.instance) if self.settings.objective == "weight" else None

    def _value(self, candidate: Activation) -> float:
        return verifier.value(self.instance, candidate, self._rates(candidate))

    def _feasible(self, candidate: Activation) -> bool:
        return not verifier.faults(self.instance, candidate, self.settings.channels)

    def _rates(self, activation: Activation) -> Floats | None:
        if self.settings.objective != "rate":
            return None
        return verifier.rates(self.instance, activation, self.settings.bandwidth)

    def _within_gap(self) -> bool:
        return self.upper < math.inf and relative_gap(self.lower, self.upper) <= self.settings.gap

    def _record(self, source: str) -> None:
        if self.upper < self.lower * (1 - ENGINE_TOLERANCE):
            raise SolverError(
                f"{self._bound_source} proved the bound {self.upper:g}, but a verified solution "
                f"has the value {self.lower:g}"
            )
        point = TracePoint(self.clock.elapsed, self.lower, max(self.upper, self.lower), source)
        self._trace.append(point)
        if self._progress is not None:
            self._progress(point)
