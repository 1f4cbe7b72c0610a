"""The jobs of one comparison, set against the journal of those that are done."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from cutsolver.methods.configuration import Configuration
from cutsolver.model.options import PROBLEM_OPTIONS, ProblemOptions
from cutsolver.runtime.errors import InputError, counted, located, warn
from cutsolver.studies.jobs.entries import Entry, StackOutline
from cutsolver.studies.jobs.job import Job
from cutsolver.studies.jobs.journal import Journal
from cutsolver.studies.jobs.packing import PackedFunction
from cutsolver.studies.reports.summary import Row

_MOST_FAILURES_NAMED = 10
_BASELINES = ("m1", "linear", "m2-iter")
"""How the labels of the methods begin that the first releases ran without dominance."""


class Study:
    """Each method on each entry. It learns of its jobs as `missing_jobs` goes through the entries.

    Attributes:
        stacks: The stacks that were among the entries, by name.
        finished: How many jobs are done, by this run or by an earlier one.
        unreadable: How many jobs failed because their file could not be read.
        with_a_record: For each instance to which a record applies, its name in the library.
    """

    def __init__(
        self,
        journal: Journal,
        configurations: dict[str, Configuration],
        functions: dict[str, PackedFunction],
        retry_failed: bool,
        given: dict[str, Any],
    ) -> None:
        """`given` are the caller's keywords. They come before those that a library entry brings."""
        self.stacks: dict[str, StackOutline] = {}
        self.finished = 0
        self.unreadable = 0
        self.with_a_record: dict[str, str] = {}
        self._given = given
        self._journal = journal
        self._configurations = configurations
        self._functions = functions
        self._retry_failed = retry_failed
        self._keys: list[str] = []  # Of all jobs, in the order of the rows.
        self._unreadable_rows: dict[str, Row] = {}  # Not saved: each run tries to read again.

    @property
    def problem(self) -> ProblemOptions:
        """The one problem that all methods solve, unless a library entry brings its own."""
        return next(iter(self._configurations.values())).problem

    def missing_jobs(self, entries: Iterator[Entry], is_only_source: bool) -> Iterator[Job]:
        """The jobs that are still to be run. The entries are read as those are asked for."""
        for entry in entries:
            network = entry.in_library
            if network is not None and network.check_problem(network.command, self._given):
                self.with_a_record[entry.name] = network.name
            if entry.stack is not None and entry.stack not in self.stacks:
                self._require_a_method(entry)
                self.stacks[entry.stack] = StackOutline.of(entry, self.problem.channels)
            elif entry.instance is not None and is_only_source:
                self._require_a_method(entry)
            yield from self._missing_jobs_on(entry.for_a_worker())

    def record(self, row: Row) -> None:
        self._journal.add(row)
        self.finished += 1

    def rows(self) -> tuple[Row, ...]:
        """The rows of the jobs that have ended, by entry and then by method. Warns of failures."""
        by_key = self._journal.rows | self._unreadable_rows
        rows = tuple(by_key[key] for key in self._keys if key in by_key)
        failed = [row for row in rows if row["status"] == "failed"]
        if len(rows) > self.unreadable:  # Otherwise `compare` raises the error itself.
            for row in failed[:_MOST_FAILURES_NAMED]:
                warn(f"{row['method']} failed on {row['instance']}: {row['error']}")
        _warn_of_outdated_baselines(rows)
        if len(failed) > _MOST_FAILURES_NAMED:
            warn(f"{len(failed):,} of {len(rows):,} jobs failed")
        return rows

    def _missing_jobs_on(self, entry: Entry) -> Iterator[Job]:
        for label in self._configurations:
            job = self._job(entry, label)
            key = self._key_in_journal(job)
            self._keys.append(key)
            if entry.error is not None:
                self._unreadable_rows[key] = job.failed(entry.error)
                self.unreadable += 1
            elif self._is_done(key):
                self.finished += 1
            else:
                yield job

    def _job(self, entry: Entry, label: str) -> Job:
        """A method on an entry, with the problem that the entry brings if it is the library's."""
        job = Job(entry, label, self._configurations[label], self._functions.get(label))
        network = entry.in_library
        if network is None:
            return job
        asked = {key: self._given[key] for key in PROBLEM_OPTIONS if key in self._given}
        options = network.options | asked
        if network.command == "schedule":
            return replace(job, frame_options=options)
        with located(network.source):
            problem = ProblemOptions(**options)
        return replace(job, configuration=replace(job.configuration, problem=problem))

    def _key_in_journal(self, job: Job) -> str:
        """The job's key, or the former one if an earlier version has stored the job under that."""
        if job.function and not self._retry_failed and job.former_key in self._journal.rows:
            return job.former_key
        return job.key

    def _is_done(self, key: str) -> bool:
        saved = self._journal.rows.get(key)
        if saved is None:
            return False
        return not (self._retry_failed and saved["status"] == "failed")

    def _require_a_method(self, entry: Entry) -> None:
        """Raise if no method serves the entry, or all its jobs would fail in the same words."""
        try:
            with warnings.catch_warnings(action="ignore"):
                instance = entry.load()
        except InputError:
            return  # Its job reports that.
        refusals = []
        for label in self._configurations:
            configuration = self._job(entry, label).configuration
            try:
                if label in self._functions:  # It may answer whatever `auto` can.
                    configuration = configuration.with_settings(method="auto")
                configuration.pose(instance)
            except InputError as refusal:
                refusals.append(refusal)
        if len(refusals) == len(self._configurations):
            raise refusals[0]


def _warn_of_outdated_baselines(rows: tuple[Row, ...]) -> None:
    """Warn of stored times that cannot be compared with today's. Their rows lack `cpu_seconds`."""
    baselines = [row for row in rows if row["method"].startswith(_BASELINES)]
    outdated = [row for row in baselines if "seconds" in row and "cpu_seconds" not in row]
    if outdated:
        warn(
            f"{counted(len(outdated), 'stored job is', 'stored jobs are')} from an earlier "
            "version, in which only m2 dropped dominated links; for fair times, use a new --output"
        )
