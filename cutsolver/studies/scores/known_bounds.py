"""Bounds that `score` need not prove again: those of a `compare` run, or of `solve_many`."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cutsolver.io import files
from cutsolver.io.text import decode, parse_json
from cutsolver.methods.configuration import Configuration
from cutsolver.model.options import PROBLEM_OPTIONS, ProblemOptions
from cutsolver.model.results.result import as_lists
from cutsolver.model.settings import HEURISTICS
from cutsolver.runtime.errors import InputError, located, quote
from cutsolver.studies.jobs.entries import Entry
from cutsolver.studies.jobs.job import Job
from cutsolver.studies.jobs.journal import Journal
from cutsolver.studies.labels import Labels
from cutsolver.studies.reports.summary import best_row, has_a_set, is_whole, lower_bound_of
from cutsolver.studies.reports.values import meet

_SAME_KEYWORD = 1e-12
"""Relative. A value given in decibels differs by less from the same one in linear units."""


class KnownBounds(NamedTuple):
    lower: float
    upper: float
    proved: bool
    infeasible: bool = False


class StoredRun:
    def __init__(self, folder: Path, problem: ProblemOptions) -> None:
        with located(folder / "run.json"):
            record = parse_json(decode(files.read_bytes(folder / "run.json"), None))
            try:
                methods = {  # A user's functions are not stored, and their cuts are not proved.
                    label: Configuration.of(each.pop("method"), each)
                    for label, each in record["settings"].items()
                    if not each.get("separators")
                    and {*(each.get("heuristics") or ())} <= {*HEURISTICS}
                }
            except (TypeError, KeyError, AttributeError):
                raise InputError("this is not the record of a `compare` run") from None
        for option in PROBLEM_OPTIONS:
            for own in (asked.problem for asked in methods.values()):
                if getattr(own, option) != getattr(problem, option):
                    raise InputError(
                        f"{folder}: the run has {own.flag(option)}, but the score has "
                        f"{problem.flag(option)}"
                    )
        self.misses = 0
        self._methods, self._rows = methods, Journal.read(folder / "jobs.jsonl")

    def bounds(self, entry: Entry) -> KnownBounds | None:
        keys = (Job(entry, label, asked).key for label, asked in self._methods.items())
        rows = [row for key in keys if "upper_bound" in (row := self._rows.get(key, {}))]
        if not rows:
            self.misses += 1
            return None
        best, upper = best_row(rows), min(row["upper_bound"] for row in rows)
        lower, statuses = lower_bound_of(best), {row["status"] for row in rows}
        closed = has_a_set(best) and meet(lower, upper, is_whole(rows))
        proved = bool(closed or statuses & {"optimal", "infeasible"})
        return KnownBounds(lower, upper, proved, "infeasible" in statuses)


def require_fitting(labels: Any, count: int, links: int, problem: dict[str, Any]) -> None:
    """Bounds of another problem would give wrong ratios."""
    if not isinstance(labels, Labels):
        raise InputError(f"labels must be what solve_many returned, not {quote(labels)}")
    if labels.active.shape != (count, links):
        raise InputError(
            f"the labels have the shape {labels.active.shape}, but these networks {(count, links)}"
        )
    for key, theirs in (labels.problem or {}).items():
        ours = problem.get(key, theirs)
        numbers = isinstance(ours, float) and isinstance(theirs, float)
        if as_lists(ours) != as_lists(theirs) and not (
            numbers and math.isclose(ours, theirs, rel_tol=_SAME_KEYWORD)
        ):
            raise InputError(
                f"the labels are for {key}={quote(theirs)}, but the score has {key}={quote(ours)}"
            )


def labelled_decision(labels: Labels, index: int) -> tuple[np.ndarray, np.ndarray | None]:
    """A label as `score` takes a decision, and its powers."""
    channel = 0 if labels.channel is None else labels.channel[index]
    decision = np.asarray(labels.active[index] * (1 + channel), np.int64)
    return decision, None if labels.power is None else labels.power[index]
