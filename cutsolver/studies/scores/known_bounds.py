"""Bounds on each network's optimum: those of a `compare` run or of `solve_many`, or else new ones.

Bounds of another problem would give wrong ratios, so reused ones are checked as far as is cheap.
"""

import math
from pathlib import Path
from typing import Any, NamedTuple

from cutsolver.io import files
from cutsolver.io.text import decode, parse_json
from cutsolver.methods.configuration import Configuration
from cutsolver.methods.method import Method
from cutsolver.model.curves import Shannon
from cutsolver.model.model import Model
from cutsolver.model.network.facts import CELL_FACTS
from cutsolver.model.options import PROBLEM_OPTIONS, ProblemOptions
from cutsolver.model.results.result import negated
from cutsolver.model.settings import HEURISTICS
from cutsolver.runtime.errors import InputError, located, quote
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.studies.jobs.entries import Entry
from cutsolver.studies.jobs.job import Job
from cutsolver.studies.jobs.journal import Journal
from cutsolver.studies.label_keywords import completed, is_same_keyword
from cutsolver.studies.labels import Labels
from cutsolver.studies.reports.markup import figure
from cutsolver.studies.reports.summary import best_row, bound_of, has_a_set, is_whole, value_of
from cutsolver.studies.reports.values import agree, has_whole_values, meet
from cutsolver.studies.scores.decisions import Decision, value_of_decision
from cutsolver.studies.scores.networks import ScoredNetworks

_SAME_RATE = 1e-6
"""Relative. A label's rate may be this far off, as its gains may have had single precision."""


class KnownBounds(NamedTuple):
    """What is known of one network's optimum, which is maximised: a total power is negated."""

    lower: float
    upper: float
    proved: bool
    """Whether the two meet, or the network is proved to have no solution."""
    infeasible: bool = False


class BoundSource:
    """Gives each network's bounds: from the stored run or the labels, or else by solving it."""

    def __init__(
        self,
        configuration: Configuration,
        stored_run: "StoredRun | None",
        labels: Labels | None,
        clock: Clock,
    ) -> None:
        self.configuration = configuration
        self.stored_run = stored_run
        self.labels = labels
        self._clock = clock
        # All policies are judged on one network before any on the next, so one is enough to keep.
        self._latest: tuple[int, KnownBounds] | None = None

    def bounds(self, index: int, entry: Entry, model: Model, method: Method) -> KnownBounds:
        if self._latest is not None and self._latest[0] == index:
            return self._latest[1]
        bounds = None
        if self.stored_run is not None:
            bounds = self.stored_run.bounds(entry)
        elif self.labels is not None:
            bounds = _labelled_bounds(self.labels, index, model)
        if bounds is None:
            bounds = self._solve(model, method)
        self._latest = index, bounds
        return bounds

    def _solve(self, model: Model, method: Method) -> KnownBounds:
        result, _ = self.configuration.run(model, method, None, self._clock)
        return KnownBounds(
            *_as_maximised(model, result.lower_bound, result.upper_bound),
            proved=result.closed_by is not None,
            infeasible=result.status == "infeasible",
        )


def _as_maximised(model: Model, lower: float, upper: float) -> tuple[float, float]:
    return negated(lower, upper) if model.objective.least_power else (lower, upper)


class StoredRun:
    """The folder of an earlier `compare` of the same problem. `misses` counts networks it lacks."""

    def __init__(self, folder: Path, problem: ProblemOptions) -> None:
        self._methods = _stored_methods(folder / "run.json")
        for option in PROBLEM_OPTIONS:
            for method in self._methods.values():
                if getattr(method.problem, option) != getattr(problem, option):
                    raise InputError(
                        f"{folder}: the run has {method.problem.flag(option)}, but the score has "
                        f"{problem.flag(option)}"
                    )
        self._rows = Journal.read(folder / "jobs.jsonl")
        self.misses = 0

    def bounds(self, entry: Entry) -> KnownBounds | None:
        """The best over the run's methods, or None if no job has this name and content."""
        # A user's function is never found: its key needs its digest, which the record lacks.
        keys = [Job(entry, label, method).key for label, method in self._methods.items()]
        rows = [self._rows[key] for key in keys if key in self._rows]
        rows = [row for row in rows if "upper_bound" in row]  # A failed job has none.
        if not rows:
            self.misses += 1
            return None
        best = best_row(rows)
        lower = value_of(best)
        upper = min(map(bound_of, rows))
        statuses = {row["status"] for row in rows}
        infeasible = "infeasible" in statuses
        # One method's solution may meet another's bound.
        closed = has_a_set(best) and bool(meet(lower, upper, is_whole(rows)))
        return KnownBounds(lower, upper, closed or infeasible or "optimal" in statuses, infeasible)


def _stored_methods(path: Path) -> dict[str, Configuration]:
    """By label, the methods in a run's record whose jobs can be found again and trusted."""
    with located(path):
        record = parse_json(decode(files.read_bytes(path), None))
        try:
            methods = {}
            for label, settings in record["settings"].items():
                if not _uses_plugins(settings):
                    name = settings.pop("method")
                    methods[label] = Configuration.of(name, settings)
            return methods
        except (TypeError, KeyError, AttributeError):
            raise InputError("this is not the record of a `compare` run") from None


def _uses_plugins(settings: dict[str, Any]) -> bool:
    """Whether a method called a user's functions. Those are not stored, nor their cuts proved."""
    heuristics = set(settings.get("heuristics") or ())
    return bool(settings.get("separators")) or not heuristics <= set(HEURISTICS)


def require_fitting(labels: Any, networks: ScoredNetworks, problem: ProblemOptions) -> None:
    """Refuse labels that have another shape, or were made with other keywords."""
    if not isinstance(labels, Labels):
        raise InputError(f"labels must be what solve_many returned, not {quote(labels)}")
    over_links, matrix = networks.plain_shapes
    shape = networks.count, *(matrix if labels.active.ndim == 3 else over_links)
    if labels.active.shape != shape:
        raise InputError(
            f"the labels have the shape {labels.active.shape}, but these networks {shape}"
        )
    stack = networks.stack
    keywords = problem.stated if stack is None else stack.common_keywords(problem)
    labelled = completed(labels.problem or {})
    for key, value in labelled.items():
        if key in keywords and not is_same_keyword(keywords[key], value):
            raise InputError(
                f"the labels are for {key}={quote(value)}, "
                f"but the score has {key}={quote(keywords[key])}"
            )
    # A fact that varies, or that a file states, is among no keywords.
    for fact in CELL_FACTS:
        labels_lack_it = fact.keyword in labelled and labelled[fact.keyword] is None
        if labels_lack_it and fact.is_stated(networks.first):
            raise InputError(f"the labels are for networks without {fact.keyword}")


def _labelled_bounds(labels: Labels, index: int, model: Model) -> KnownBounds | None:
    """The bounds of one label, or None if `solve_many` did not reach its matrix."""
    lower = labels.lower_bound.item(index)
    upper = labels.upper_bound.item(index)
    if not math.isfinite(upper):
        return None
    lower, upper = _as_maximised(model, lower, upper)
    if lower != 0 and math.isfinite(lower):
        _require_its_value(labels, index, model, lower)
    infeasible = labels.infeasible is not None and bool(labels.infeasible[index])
    return KnownBounds(lower, upper, bool(labels.proved[index]), infeasible)


def _require_its_value(labels: Labels, index: int, model: Model, stated: float) -> None:
    """Refuse a label whose set has another value on this network than the one that it states."""
    rows = (labels.problem or {}).get("rows")
    value = value_of_decision(model, _decision_of(labels, index), rows).value
    if isinstance(model.curve, Shannon):
        fits = math.isclose(value, stated, rel_tol=_SAME_RATE)
    else:
        fits = agree(value, stated, has_whole_values(model))
    if not fits:
        raise InputError(
            f"the labels are of other gains or another problem: label {index} is worth "
            f"{figure(value)} here, and not {figure(stated)}"
        )


def _decision_of(labels: Labels, index: int) -> Decision:
    if labels.active_by_channel is not None:
        powers = None if labels.power_by_channel is None else labels.power_by_channel[index]
        return Decision.of(labels.active_by_channel[index], powers, by_channel=True)
    channel = 0 if labels.channel is None else labels.channel[index]
    powers = None if labels.power is None else labels.power[index]
    return Decision.of(labels.active[index] * (1 + channel), powers, by_channel=False)
