"""The one object per solve that owns the incumbent, the bound, the clock and the trace."""

import copy
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, Protocol, TypeAlias

from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.evaluator import Evaluator
from cutsolver.model import rules
from cutsolver.model.features import F
from cutsolver.model.model import Model
from cutsolver.model.network.network import details
from cutsolver.model.results.result import Result, TracePoint, plain, relative_gap
from cutsolver.model.settings import Settings
from cutsolver.runtime.arrays import Ints, no_links
from cutsolver.runtime.bounds import Precision, rounding_error
from cutsolver.runtime.constants import GAP_TOLERANCE, POWER_GAP
from cutsolver.runtime.errors import SolverError
from cutsolver.runtime.parallel.thread_pool import ThreadPool
from cutsolver.runtime.parallel.worker_pool import WorkerPool
from cutsolver.runtime.stopping.clock import Clock

Progress: TypeAlias = Callable[[TracePoint], None]


class Saver(Protocol):
    """What a method may ask of a `Checkpoint`."""

    def follow(
        self, name: str, state: Callable[[], Any], restore: Callable[[Any], None]
    ) -> None: ...
    def step(self) -> AbstractContextManager[None]: ...
    def save(self) -> None: ...


class Tracker:
    """Methods offer solutions and report bounds here. Only verified solutions are kept.

    Where the weights have a unit, values are compared as integer multiples of it, since a sum can
    have more digits than a float.
    """

    def __init__(
        self,
        model: Model,
        settings: Settings,
        progress: Progress | None = None,
        clock: Clock | None = None,
        evaluator: Evaluator | None = None,
        satisfied: Callable[["Tracker"], bool] = lambda _: False,
        statistics: dict[str, Any] | None = None,
    ) -> None:
        """`satisfied` may end the solve early."""
        self.model, self.instance = model, model.instance
        self.evaluator = evaluator or Evaluator(model)
        self._satisfied = satisfied
        self.settings = settings
        self.clock = Clock(settings.time_limit, clock)
        self.best = Activation(no_links())
        self.lower = 0.0
        """The value of `best`. It is a bound only once there is a solution."""
        self.upper = math.inf
        self.unit = self.evaluator.unit
        self.statistics: dict[str, Any] = statistics or {
            "tree_nodes": 0,
            "search_nodes": 0,
            "cuts": {},
            "heuristics": {},
        }
        self.start: Activation | None = None
        """The user's first solution."""
        self._function = details(self.instance).function
        self._earlier_calls = self._function.calls if self._function else 0
        self.rests_on: tuple[str, ...] = (self._function.name,) if self._function else ()
        """The user's functions that the bound takes on trust."""
        self.cutoff = 0.0
        """No bound under this need be proved."""
        self.proof: Any = None
        """What a certifying method leaves for its certificate."""
        self.pool = ThreadPool(settings.threads, lambda: self.finished)
        self.checkpoint: Saver | None = None
        self.workers: WorkerPool | None = None
        self._progress = progress
        self._trace: list[TracePoint] = []
        self._bound_source = ""
        self.has_solution = not set_verifier.broken_rules(model, self.best.links)
        """The empty set is one, unless the rules forbid it."""
        tolerance = min(POWER_GAP, settings.gap or 1) if model.continuous else GAP_TOLERANCE
        self.precision = Precision(self.unit, tolerance)
        self.infeasible = False
        self._last_work = math.inf
        self._least: float = 0
        self._most: float = math.inf
        """The two bounds as they are compared: in units, if there is a unit."""
        self._stopped = False
        self._lock = threading.RLock()

    @property
    def proved(self) -> bool:
        if not self.has_solution:
            return self.infeasible
        return self.precision.meet(self._least, self._most)

    @property
    def tolerance(self) -> float:
        """Relative. Bounds without a unit meet at this distance."""
        return self.precision.tolerance

    @tolerance.setter
    def tolerance(self, tolerance: float) -> None:
        self.precision = Precision(self.unit, tolerance)

    @property
    def score(self) -> float:
        """The incumbent's value as it is compared, or -inf without one."""
        return self._least if self.has_solution else -math.inf

    def can_beat(self, bound: float) -> bool:
        """Whether a computed bound leaves room for a better answer, or for a first one."""
        if not self.has_solution:
            return bound > -math.inf
        return self.precision.can_beat(bound, self._least)

    def incumbent_cutoff(self, gap: float = 0.0) -> float:
        """The incumbent's cutoff: a bound up to this cannot beat it by more than `gap`."""
        if not self.has_solution:
            return -math.inf
        return self.precision.cutoff(self._least, gap)

    def room(self, value: float) -> float:
        """How far over `value` a bound without a unit may lie, and still prove it."""
        return self.precision.room(value)

    @property
    def finished(self) -> bool:
        ended = self.proved or self._stopped or self._within_gap() or self.clock.expired
        return (
            ended
            or (self.cutoff > 0 and self.upper <= self.cutoff)
            or self.nodes_left <= 0
            or self.clock.work >= self._last_work
            or self._satisfied(self)
        )

    def offer(self, candidate: Activation | Ints, source: str) -> bool:
        """Keep a candidate if it is feasible and better, and say whether it was kept."""
        if not isinstance(candidate, Activation):
            candidate = Activation(candidate)
        candidate = self.evaluator.completed(candidate)
        candidate = candidate.subset(candidate.links.argsort())  # A copy, which no one changes.
        value = self.evaluator.value(candidate)
        score = self.evaluator.units(candidate) if self.unit else value
        if not self._improved_by(score) or not self.evaluator.accepts(candidate):
            return False
        with self._lock:
            if self._stopped or not self._improved_by(score):
                return False
            self.has_solution = True
            self.best = candidate
            self.lower, self._least = value, score
            point = self._record(source)
        self._announce(point)
        return True

    def take_start(self, start: Activation) -> None:
        self.start = start
        self.offer(start, "start")

    def tighten(self, bound: float, source: str) -> None:
        """Take a proved upper bound, which may carry the rounding of a sum that does not cancel.

        Any other sum must first go through `bounds.rounded_up`.
        """
        self._take_bound(self.precision.score(bound), source)

    def tighten_score(self, score: float, source: str) -> None:
        """Take a proved bound that is already a score of `precision`."""
        self._take_bound(score, source)

    def tighten_integer(self, count: int, unit: float, source: str) -> None:
        """Take the proved bound count * unit, without rounding if that unit is ours."""
        if unit == self.unit:
            self._take_bound(count, source)
        else:
            self.tighten(count * unit, source)

    def prove_exhausted(self, source: str) -> None:
        """Every set was offered, or lies under a bound that cannot beat the incumbent at all."""
        if self.has_solution:
            self._take_bound(self._least, source)
        else:
            self.prove_infeasible(source)

    def prove_infeasible(self, source: str) -> None:
        if self.has_solution:
            raise SolverError(f"{source} proved that there is no solution, but one is verified")
        self.infeasible, self._most = not self._stopped, math.inf
        self._take_bound(0, source)

    @contextmanager
    def limited(self, work: float) -> Iterator[None]:
        """Inside, the solve counts as finished after so much work."""
        self._last_work = self.clock.work + work
        try:
            yield
        finally:
            self._last_work = math.inf

    def stop(self) -> None:
        """End the solve as it stands. Work that is still under way changes nothing more."""
        with self._lock:
            self._stopped = True

    def count(self, statistic: str, amount: int = 1) -> None:
        self.statistics[statistic] = self.statistics.get(statistic, 0) + int(amount)

    def count_cuts(self, family: str, amount: int) -> None:
        cuts = self.statistics["cuts"]
        cuts[family] = cuts.get(family, 0) + int(amount)

    def note_root(self, bound: float, finished: bool) -> None:
        """Of the first tree: the value of the root's last LP, and whether its rounds ended."""
        if "root_finished" not in self.statistics:
            self.statistics["root_finished"] = finished
            if math.isfinite(bound):
                self.statistics["root_bound"] = plain(float(f"{bound:.10g}"))

    @property
    def nodes_left(self) -> int:
        """For the engine's trees."""
        return (self.settings.node_limit or 2**62) - int(self.statistics["tree_nodes"])

    @contextmanager
    def heuristic(self, name: str) -> Iterator[None]:
        """Book one call of a primal heuristic, with its time and whether it helped."""
        entry = self.statistics["heuristics"].setdefault(
            name, {"calls": 0, "seconds": 0.0, "improvements": 0}
        )
        start, before = self.clock.elapsed, self._least
        yield
        entry["calls"] += 1
        entry["seconds"] += self.clock.elapsed - start
        entry["improvements"] += int(self._least > before)

    def outcome(self) -> dict[str, Any]:
        """The fields of `Bounds`."""
        self.stop()
        if self._function is not None:
            self.statistics["function_calls"] = self._function.calls - self._earlier_calls
        if self.proved:
            status = "optimal" if self.has_solution else "infeasible"
        elif self._within_gap() and not self.clock.interrupted:
            status = "gap_limit"
        elif self.nodes_left <= 0:
            status = "node_limit"
        else:
            status = self.clock.unfinished_status()
            status = "undecided" if status == "feasible" and not self.has_solution else status
        return {
            "status": "interrupted" if self.clock.interrupted else status,
            "lower_bound": self._lower_bound(),
            "upper_bound": self.lower if self.proved and not self.model.continuous else self.upper,
            "seconds": self.clock.elapsed,
            "cpu_seconds": self.clock.cpu_seconds,
            "method": self.settings.method,
            "closed_by": self._bound_source if self.proved else None,
            "statistics": {key: copy.copy(value) for key, value in self.statistics.copy().items()},
            "trace": tuple(self._trace),
        }

    def result(self) -> Result:
        self.stop()
        evaluator, best = self.evaluator, self.best
        return Result(
            links=set_verifier.describe(
                self.instance, best, evaluator.rates(best), evaluator.sinr(best)
            ),
            **self.model.asked.stated,
            rests_on=self.rests_on,
            link_count=self.instance.link_count,
            **self.outcome(),
        )

    def _lower_bound(self) -> float:
        """As it is reported. Without an answer it is never over the optimum, and leaves a gap."""
        if self.has_solution or self.infeasible:
            return self.lower
        if self.upper <= 0 or _can_be_negative(self.model):
            return -math.inf
        return 0.0

    def _improved_by(self, score: float) -> bool:
        return score > self._least or not (self.has_solution or math.isinf(score))

    def _within_gap(self) -> bool:
        known = self.has_solution and self._most < math.inf
        return known and relative_gap(self._least, self._most) <= self.settings.gap

    def _take_bound(self, score: float, source: str) -> None:
        with self._lock:
            if self._stopped or not score < self._most:
                return
            self._most, self._bound_source = score, source
            self.upper = self.precision.value(score)
            point = self._record(source)
        self._announce(point)

    def _is_contradicted(self) -> bool:
        """Whether the bound lies under the incumbent, by more than that one's own rounding."""
        if not self.has_solution or self._most >= self._least:
            return False
        if self.unit:
            return True
        doubt = abs(self._least) * GAP_TOLERANCE + rounding_error(self.evaluator.size(self.best))
        return self._most < self._least - doubt

    def _record(self, source: str) -> TracePoint:
        if self._is_contradicted():
            raise SolverError(
                f"{self._bound_source} proved the bound {self.upper:.17g}, but a verified solution "
                f"has the value {self.lower:.17g}"
            )
        if self.proved:
            self.upper = self.lower if self.unit else max(self.upper, self.lower)
        self._trace.append(TracePoint(self.clock.elapsed, self._lower_bound(), self.upper, source))
        return self._trace[-1]

    def _announce(self, point: TracePoint) -> None:
        if self._progress is not None:
            self._progress(point)


def _can_be_negative(model: Model) -> bool:
    """Of the optimum. A link of negative weight is in it only if a rule wants that link."""
    if model.objective.logarithmic or F.CHARGES in model.features:
        return True
    wanted = rules.wanted(model.rule_rows, model.instance.link_count)
    return bool((model.instance.weights[wanted] < 0).any())
