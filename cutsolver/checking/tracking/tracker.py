"""The one object per solve that owns the incumbent, the bound, the clock and the trace.

A method takes a tracker, and works in this way:

    while not tracker.finished:
        ...                                  # Drop any node for which `can_beat(bound)` is false.
        tracker.offer(candidate, "my method")
        tracker.tighten(bound, "my method")

The caller then asks for `result()`. A `source` is the name that the trace shows for a step.

All values are maximised. A *score* is a value in the form in which it is compared. Where all values
are multiples of one unit, it is the exact count of units, since a sum can have more digits than a
float. Otherwise it is the value itself. `runtime/bounds.py` does the comparing.

The least total power is sought as the most of minus that total. Only what a user sees, which is the
result and its trace, has the total itself.
"""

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
from cutsolver.model.results.result import Result, TracePoint, negated, plain, relative_gap
from cutsolver.model.settings import Settings
from cutsolver.runtime.arrays import Ints, no_links
from cutsolver.runtime.bounds import Precision, rounding_error
from cutsolver.runtime.constants import GAP_TOLERANCE
from cutsolver.runtime.errors import SolverError
from cutsolver.runtime.parallel.thread_pool import ThreadPool
from cutsolver.runtime.parallel.worker_pool import WorkerPool
from cutsolver.runtime.stopping.clock import Clock

Progress: TypeAlias = Callable[[TracePoint], None]

_NO_NODE_LIMIT = 2**62


def do_nothing() -> None:
    """The default of `Tracker.make_way`."""


class Saver(Protocol):
    """What a method may ask of a `Checkpoint`, whose module imports this one."""

    def follow(self, name: str, state: Callable[[], Any], restore: Callable[[Any], None]) -> None:
        """Restore a method's state, if it was saved, and include it in each later save."""

    def step(self) -> AbstractContextManager[None]:
        """A block in which the state may be half changed, and so is not saved."""

    def save(self) -> None:
        """Write the file now."""


class Tracker:
    """The state of one solve. Methods offer solutions and report bounds to it, from any thread.

    It keeps only solutions that the verifier accepts. A bound must be taken on trust, but one that
    lies under a verified solution raises SolverError.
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
        """Start the clock, with the empty set as the incumbent and no bound.

        Args:
            model: The problem.
            settings: The limits, and how to solve it.
            progress: Is called whenever either bound improves.
            clock: That of an enclosing solve, whose limits then hold here too.
            evaluator: For a problem that values or accepts sets in its own way.
            satisfied: Says whether the caller has what it needs, which ends the solve early.
            statistics: Those of an enclosing solve, to count into.
        """
        self.model = model
        self.instance = model.instance
        self.settings = settings
        self.evaluator = evaluator or Evaluator(model)
        self.unit = self.evaluator.unit
        """Every value is a whole multiple of this. None if there is no such number."""
        self.precision = Precision(self.unit, _gap_tolerance(model, settings))

        # The incumbent.
        self.best = Activation(no_links())
        self.has_solution = not set_verifier.broken_rules(model, self.best.links)
        """Whether `best` is a solution. The empty set is one, unless it breaks the rules."""
        self.lower = 0.0
        """The value of `best`. It is a bound only once there is a solution."""
        self._lower_score: float = 0
        self.start: Activation | None = None
        """The user's first solution."""

        # The bound.
        self.upper = math.inf
        self._upper_score: float = math.inf
        self._bound_source = ""
        self.infeasible = False
        """Whether it is proved that no set keeps the rules."""
        self.proof: Any = None
        """What a certifying method leaves for its certificate."""
        self._sinr_function = details(self.instance).function
        self._earlier_calls = self._sinr_function.calls if self._sinr_function else 0
        self.rests_on: tuple[str, ...] = (self._sinr_function.name,) if self._sinr_function else ()
        """The names of the user's functions that the bound takes on trust."""

        # When to stop.
        self.clock = Clock(settings.time_limit, clock)
        self.cutoff = 0.0
        """If positive, the caller wants no set of this value or less, so such a bound will do."""
        self._satisfied = satisfied
        self._work_limit = math.inf
        self._stopped = False

        # What the methods may use. The caller sets the last two, if the user asks for them.
        self.pool = ThreadPool(settings.threads, lambda: self.finished)
        self.checkpoint: Saver | None = None
        self.workers: WorkerPool | None = None

        # Bounds before the end, which a user's solve wants, and most inner solves do not.
        self.wants_early_bounds = False
        """Whether such bounds are worth some work that the proof does not need."""
        self.make_way: Callable[[], None] = do_nothing
        """Gives the model's relaxations their turns. A method that cannot yield calls this."""

        # What is reported.
        self.statistics: dict[str, Any] = statistics or {
            "tree_nodes": 0,
            "search_nodes": 0,
            "cuts": {},
            "heuristics": {},
        }
        self._progress = progress
        self._trace: list[TracePoint] = []
        self._lock = threading.RLock()
        """Guards the incumbent, the bound and the trace."""

    def restate(self, model: Model) -> None:
        """Show the methods another form of the same problem. The evaluator keeps the first."""
        self.model = model
        self.instance = model.instance

    # Where the solve stands

    @property
    def proved(self) -> bool:
        """Whether the incumbent is proved optimal, or the problem infeasible."""
        if not self.has_solution:
            return self.infeasible
        return self.precision.meet(self._lower_score, self._upper_score)

    @property
    def tolerance(self) -> float:
        """Relative. Bounds without a unit meet at this distance."""
        return self.precision.tolerance

    @tolerance.setter
    def tolerance(self, tolerance: float) -> None:
        self.precision = Precision(self.unit, tolerance)

    @property
    def score(self) -> float:
        """The incumbent's score, or -inf without one."""
        return self._lower_score if self.has_solution else -math.inf

    def can_beat(self, bound: float) -> bool:
        """Whether a computed bound leaves room for a better answer, or for a first one."""
        if not self.has_solution:
            return bound > -math.inf
        return self.precision.can_beat(bound, self._lower_score)

    def incumbent_cutoff(self, gap: float = 0.0) -> float:
        """The value up to which a bound cannot beat the incumbent by more than a relative `gap`."""
        if not self.has_solution:
            return -math.inf
        return self.precision.cutoff(self._lower_score, gap)

    def room(self, value: float) -> float:
        """How far over `value` a bound without a unit may lie, and still prove it."""
        return self.precision.room(value)

    @property
    def finished(self) -> bool:
        """Whether the methods should stop, for any reason. They ask between slices of work."""
        return (
            self.proved
            or self._stopped
            or self._within_gap()
            or self.clock.expired
            or (self.cutoff > 0 and self.upper <= self.cutoff)
            or self.nodes_left <= 0
            or self.clock.work >= self._work_limit
            or self._satisfied(self)
        )

    @property
    def nodes_left(self) -> int:
        """How many more nodes the engine's trees may visit."""
        limit = self.settings.node_limit or _NO_NODE_LIMIT
        return limit - int(self.statistics["tree_nodes"])

    # Solutions and bounds

    def offer(self, candidate: Activation | Ints, source: str) -> bool:
        """Keep a candidate if it is feasible and better, and say whether it was kept."""
        if not isinstance(candidate, Activation):
            candidate = Activation(candidate)
        candidate = self.evaluator.completed(candidate)
        by_link = candidate.links.argsort(kind="stable")
        candidate = candidate.subset(by_link)  # A copy, which no one changes.
        value = self.evaluator.value(candidate)
        score = self.evaluator.units(candidate) if self.unit else value
        if not self._improved_by(score) or not self.evaluator.accepts(candidate):
            return False
        with self._lock:
            # Another thread may have stopped the solve, or done better, while we verified.
            if self._stopped or not self._improved_by(score):
                return False
            self.has_solution = True
            self.best = candidate
            self.lower = value
            self._lower_score = score
            point = self._record(source)
        self._announce(point)
        return True

    def take_start(self, start: Activation) -> None:
        """Offer the user's first solution, and keep it for methods that can start from it."""
        self.start = start
        self.offer(start, "start")

    def tighten(self, bound: float, source: str) -> None:
        """Take a proved upper bound, which may carry the rounding of a sum that does not cancel.

        Any other sum must first go through `bounds.rounded_up`.
        """
        self._take_bound(self.precision.score(bound), source)

    def tighten_score(self, score: float, source: str) -> None:
        """Take a proved upper bound that is already a score."""
        self._take_bound(score, source)

    def tighten_integer(self, count: int, unit: float, source: str) -> None:
        """Take the proved bound count * unit, without rounding if that unit is ours."""
        if unit == self.unit:
            self._take_bound(count, source)
        else:
            self.tighten(count * unit, source)

    def prove_exhausted(self, source: str) -> None:
        """Declare the search complete, which makes the incumbent optimal.

        Each set must have been offered, or lie under a bound that cannot beat the incumbent.
        """
        if self.has_solution:
            self._take_bound(self._lower_score, source)
        else:
            self.prove_infeasible(source)

    def prove_infeasible(self, source: str) -> None:
        """Declare that no feasible set keeps the rules."""
        if self.has_solution:
            raise SolverError(f"{source} proved that there is no solution, but one is verified")
        self.infeasible = not self._stopped  # A proof that comes after the end changes nothing.
        # An infeasible problem reports the bound 0, even if a negative one was proved before.
        self._upper_score = math.inf
        self._take_bound(0, source)

    # Stopping

    @contextmanager
    def limited(self, work: float) -> Iterator[None]:
        """A block in which the solve counts as finished after so much more work. It cannot nest."""
        self._work_limit = self.clock.work + work
        try:
            yield
        finally:
            self._work_limit = math.inf

    def stop(self) -> None:
        """End the solve as it stands. Work that is still under way changes nothing more."""
        with self._lock:
            self._stopped = True

    # Statistics

    def count(self, statistic: str, amount: int = 1) -> None:
        self.statistics[statistic] = self.statistics.get(statistic, 0) + int(amount)

    def count_cuts(self, family: str, amount: int) -> None:
        cuts = self.statistics["cuts"]
        cuts[family] = cuts.get(family, 0) + int(amount)

    def note_root(self, bound: float, finished: bool) -> None:
        """Record the value of the first tree's last LP at its root, and if its rounds ended."""
        if "root_finished" not in self.statistics:
            self.statistics["root_finished"] = finished
            if math.isfinite(bound):
                self.statistics["root_bound"] = plain(float(f"{bound:.10g}"))

    @contextmanager
    def heuristic(self, name: str) -> Iterator[None]:
        """Book one call of a primal heuristic, with its time and whether it helped."""
        entry = self.statistics["heuristics"].setdefault(
            name, {"calls": 0, "seconds": 0.0, "improvements": 0}
        )
        start = self.clock.elapsed
        score_before = self._lower_score
        yield
        entry["calls"] += 1
        entry["seconds"] += self.clock.elapsed - start
        entry["improvements"] += int(self._lower_score > score_before)

    # The end

    def outcome(self) -> dict[str, Any]:
        """Stop the solve, and give the fields of `Bounds`, which all kinds of result share."""
        self.stop()
        if self._sinr_function is not None:
            self.statistics["function_calls"] = self._sinr_function.calls - self._earlier_calls
        # Over continuous powers the bounds meet only loosely, so the true bound is reported.
        bounds_are_equal = self.proved and self.model.loose_gap is None
        lower, upper = self._shown(self.lower if bounds_are_equal else self.upper)
        # Work that is late may still count, so the statistics are copied before they are read.
        statistics = {key: copy.copy(value) for key, value in self.statistics.copy().items()}
        return {
            "status": self._status(),
            "lower_bound": lower,
            "upper_bound": upper,
            "seconds": self.clock.elapsed,
            "cpu_seconds": self.clock.cpu_seconds,
            "method": self.settings.method,
            "closed_by": self._bound_source if self.proved else None,
            "statistics": statistics,
            "trace": tuple(self._trace),
        }

    def result(self) -> Result:
        """Stop the solve, and give its incumbent and bounds as the user gets them."""
        self.stop()
        rates = self.evaluator.rates(self.best)
        ratio = self.evaluator.sinr(self.best)
        return Result(
            links=set_verifier.describe(self.instance, self.best, rates, ratio),
            **self.model.asked.stated,
            rests_on=self.rests_on,
            link_count=self.instance.link_count,
            **self.outcome(),
        )

    def _status(self) -> str:
        if self.clock.interrupted:
            return "interrupted"
        if self.proved:
            return "optimal" if self.has_solution else "infeasible"
        if self._within_gap():
            return "gap_limit"
        if self.nodes_left <= 0:
            return "node_limit"
        status = self.clock.unfinished_status()
        if status == "feasible" and not self.has_solution:
            return "undecided"
        return status

    def _shown(self, upper: float) -> tuple[float, float]:
        """The lower and the upper bound as a user sees them, given our own `upper` one."""
        lower = self._lower_bound()
        return negated(lower, upper) if self.model.objective.least_power else (lower, upper)

    def _lower_bound(self) -> float:
        """The one to report. Without a solution it is not over the optimum, and leaves a gap."""
        if self.has_solution or self.infeasible:
            return self.lower
        if self.upper <= 0 or _can_be_negative(self.model):
            return -math.inf
        return 0.0

    def _improved_by(self, score: float) -> bool:
        if score > self._lower_score:
            return True
        # A first solution counts even if it is worse than the empty set, which is none.
        return not self.has_solution and not math.isinf(score)

    def _within_gap(self) -> bool:
        """Whether the bounds are as close as the user's `gap` asks."""
        has_both = self.has_solution and self._upper_score < math.inf
        return has_both and relative_gap(self._lower_score, self._upper_score) <= self.settings.gap

    def _take_bound(self, score: float, source: str) -> None:
        """Keep an upper bound if it is the lowest so far."""
        with self._lock:
            if self._stopped or not score < self._upper_score:
                return
            self._upper_score = score
            self._bound_source = source
            self.upper = self.precision.value(score)
            point = self._record(source)
        self._announce(point)

    def _is_contradicted(self) -> bool:
        """Whether the bound lies under the incumbent, by more than that one's own rounding."""
        if not self.has_solution or self._upper_score >= self._lower_score:
            return False
        if self.unit:
            return True
        rounding = rounding_error(self.evaluator.size(self.best))
        doubt = abs(self._lower_score) * GAP_TOLERANCE + rounding
        return self._upper_score < self._lower_score - doubt

    def _record(self, source: str) -> TracePoint:
        """Add the bounds to the trace, after either has changed. The lock must be held."""
        if self._is_contradicted():
            raise SolverError(
                f"{self._bound_source} proved the bound {self.upper:.17g}, but a verified solution "
                f"has the value {self.lower:.17g}"
            )
        if self.proved:
            self.upper = self.lower if self.unit else max(self.upper, self.lower)
        self._trace.append(TracePoint(self.clock.elapsed, *self._shown(self.upper), source))
        return self._trace[-1]

    def _announce(self, point: TracePoint) -> None:
        """Call the user's `progress`. The lock must not be held, since that may take long."""
        if self._progress is not None:
            self._progress(point)


def _gap_tolerance(model: Model, settings: Settings) -> float:
    """The relative distance at which bounds without a unit meet."""
    if model.loose_gap is None:
        return GAP_TOLERANCE
    return min(model.loose_gap, settings.gap) if settings.gap else model.loose_gap


def _can_be_negative(model: Model) -> bool:
    """Whether the optimum may be negative. A loss is in it only if a rule wants its link."""
    if model.objective.logarithmic or model.objective.least_power or F.CHARGES in model.features:
        return True
    wanted = rules.wanted(model.rule_rows, model.instance.link_count)
    if F.COSTS in model.features and wanted.any():
        return True
    return bool((model.instance.weights[wanted] < 0).any())
