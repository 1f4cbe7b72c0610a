"""A job, which is one method on one instance, and the row that it gives."""

import hashlib
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from cutsolver.checking import set_verifier
from cutsolver.methods.configuration import Configuration
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.loads import weight_unit
from cutsolver.model.results.result import ActiveLink, Result, plain
from cutsolver.runtime.arrays import no_links
from cutsolver.runtime.errors import InputError, MemoryWarning, SolverError
from cutsolver.studies.jobs.entries import Entry
from cutsolver.studies.jobs.frames import frame_fields
from cutsolver.studies.jobs.packing import PackedFunction, with_unpacked_plugins
from cutsolver.studies.jobs.user_method import solve_by_function
from cutsolver.studies.reports.summary import SETUP, Row

_TRACE_POINTS = 200
"""About so many are stored for each job. More gives finer plots, and a larger journal."""


@dataclass(frozen=True)
class Job:
    """One method on one instance, in a form that can be sent to another process."""

    entry: Entry
    label: str
    """The method's name in the comparison."""
    configuration: Configuration
    function: PackedFunction | None = None
    """The method itself, if it is a user's function."""
    frame_options: dict[str, Any] | None = None
    """The keywords of `schedule`, if the job is to find a frame."""

    @property
    def key(self) -> str:
        """The job's name in the journal, which changes with the instance, a setting or the code."""
        return self._key(self.function.digest if self.function else None)

    @property
    def former_key(self) -> str:
        """The key of a function's job in a run that an earlier version stored."""
        return self._key(self.function.pickle_digest if self.function else None)

    def _key(self, function_digest: str | None) -> str:
        # Options at their defaults are left out, so that a new option changes no stored key.
        changes = self.configuration.settings.changes | self.configuration.problem.changes
        changes |= self.frame_options or {}
        if function_digest:
            changes["function"] = function_digest
        identity = self.entry.name, self.entry.digest, self.label, sorted(changes.items())
        return hashlib.sha256(repr(identity).encode()).hexdigest()[:32]

    def row(self, status: str) -> Row:
        """The keys with which each row begins."""
        return {
            "key": self.key,
            "instance": self.entry.name,
            "method": self.label,
            "status": status,
        }

    def failed(self, error: str) -> Row:
        return self.row("failed") | {"error": error}


def run_job(job: Job) -> Row:
    """Run a job in this process. Whatever it raises becomes a row with the status 'failed'."""
    try:
        with warnings.catch_warnings(action="ignore"):
            # A solve that memory cut short counts as failed, so that it can be retried.
            warnings.simplefilter("error", MemoryWarning)
            instance = job.entry.load()
            if job.frame_options is not None:
                fields = frame_fields(instance, job.frame_options, job.configuration.settings)
                return job.row(fields["status"]) | fields
            result = _solve(job, instance)
    except (InputError, SolverError) as error:
        return job.failed(str(error))
    except (MemoryError, MemoryWarning):
        return job.failed("ran out of memory")
    except Exception as error:
        return job.failed(f"crashed with {error!r}")
    return _row_of(job, instance, result)


def _solve(job: Job, instance: Instance) -> Result:
    settings = with_unpacked_plugins(job.configuration.settings)
    configuration = replace(job.configuration, settings=settings)
    if job.function:
        return solve_by_function(job.function, instance, configuration)
    return configuration.solve(instance)


def _row_of(job: Job, instance: Instance, result: Result) -> Row:
    """The row of a job that gave a result. `reports/summary.py` explains its keys."""
    aim = job.configuration.problem.aim
    document = result.to_dict()
    statistics = result.statistics

    row = job.row(result.status)
    row["links"] = instance.link_count
    for key in ("lower_bound", "upper_bound", "gap", "seconds"):
        row[key] = document[key]
    row["whole"] = not (aim.rated or aim.least_power) and _has_whole_weights(instance)
    row["cpu_seconds"] = result.cpu_seconds
    for key in ("root_bound", "root_finished", *SETUP):
        row[key] = statistics.get(key)
    row["tree_nodes"] = statistics["tree_nodes"]
    row["cuts"] = sum(statistics["cuts"].values())
    row["statistics"] = statistics
    if not result.links and _forbids_the_empty_set(instance, job.configuration):
        row["unsolved"] = True
    if aim.logarithmic:
        row["log_weight"] = float(instance.weights.sum())
    if result.minimised:
        row["minimised"] = True
    if result.rests_on:
        row["rests_on"] = result.rests_on
    row["active"] = [_stored_link(link) for link in result.links]
    row["trace"] = _stored_trace(result)
    return row


def _has_whole_weights(instance: Instance) -> bool:
    unit = weight_unit(instance)
    return unit.is_integer() if unit else False


def _forbids_the_empty_set(instance: Instance, configuration: Configuration) -> bool:
    with warnings.catch_warnings(action="ignore"):
        model = Model.of(instance, configuration.problem)
        return bool(set_verifier.broken_rules(model, no_links()))


def _stored_link(link: ActiveLink) -> list[Any]:
    power = plain(link.power) if link.vertex else link.power
    return [link.sender, link.receiver, link.channel, power]


def _stored_trace(result: Result) -> list[tuple[Any, ...]]:
    """(seconds, lower bound, upper bound) at evenly spaced points of the trace, and at its last.

    The points with a new answer are thinned apart from the others, as the primal integral rests on
    them, and the many moves of a bound would crowd them out.
    """
    trace = result.trace
    values = [point.upper_bound if result.minimised else point.lower_bound for point in trace]
    places = range(len(trace))
    answers = [place for place in places[1:] if values[place] != values[place - 1]]
    points = [trace[place] for place in sorted({*_thinned(places), *_thinned(answers)})]
    return [(seconds, plain(lower), plain(upper)) for seconds, lower, upper, _ in points]


def _thinned(places: Sequence[int]) -> list[int]:
    stride = len(places) // _TRACE_POINTS + 1
    return [*places[::stride], *places[-1:]]
