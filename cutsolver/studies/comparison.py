"""`compare`: methods over instances, saved job by job."""

import json
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Unpack

from cutsolver.io import files
from cutsolver.io.keywords import READ_OPTIONS, read_options
from cutsolver.methods.configuration import SOLVE_DEFAULTS, Configuration
from cutsolver.model.instance import Instance
from cutsolver.model.keywords import CompareKeywords
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arguments.public import public, spelt_out
from cutsolver.runtime.errors import InputError, SolverError, counted, warn
from cutsolver.runtime.parallel.dask_cluster import Cluster
from cutsolver.runtime.stopping import ctrl_c, signals
from cutsolver.runtime.stopping.ctrl_c import Interrupts
from cutsolver.runtime.stored_names import exported
from cutsolver.studies.jobs.configurations import configurations
from cutsolver.studies.jobs.entries import Entry, entries_of, paths_of
from cutsolver.studies.jobs.job import Job
from cutsolver.studies.jobs.journal import Journal
from cutsolver.studies.jobs.user_method import UserMethod
from cutsolver.studies.output.label_files import Stack, write_labels
from cutsolver.studies.output.stale_files import warn_of_stale_files
from cutsolver.studies.processes import cluster
from cutsolver.studies.processes.sandbox import Limits
from cutsolver.studies.reports import comparison_tables, paper_tables
from cutsolver.studies.reports.summary import Row, contradictions, summarise, with_quality

COMPARISON_FORMAT = "cutsolver-comparison/1"
FIGURES = ("png", "pdf", "svg")


@exported
@dataclass(frozen=True)
class Comparison:
    """What `compare` returns.

    Attributes:
        rows: A dictionary for each network and method.
        summary: A dictionary for each method.
        interrupted: Whether Ctrl-C left jobs undone.
    """

    rows: tuple[dict[str, Any], ...] = field(repr=False)
    summary: tuple[dict[str, Any], ...]
    interrupted: bool

    def to_dict(self) -> dict[str, Any]:
        return {"format": COMPARISON_FORMAT, "rows": self.rows, "summary": self.summary}


@public
@spelt_out(SOLVE_DEFAULTS)
def compare(
    sources: Any,
    methods: str | Iterable[Any] | Mapping[str, Any] = "auto",
    *,
    output: files.Source | None = None,
    figures: str = "png",
    mat: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    job_timeout: float | None = None,
    memory_limit: float | None = None,
    retry_failed: bool = False,
    progress: Callable[[int], None] | None = None,
    interrupts: Interrupts = "return",
    **keywords: Unpack[CompareKeywords],
) -> Comparison:
    """Run each method on each network. Raises SolverError if two contradict each other.

    Args:
        sources: Instances, files, folders, or files with stacks of matrices.
        methods: Names such as 'm1@highs', or functions from an Instance to a mask or indices of its
            links. A mapping gives them labels, and may hold keywords of `solve` for each, such as
            {'mine': {'method': 'm2', 'separators': [my_cuts]}}.
        output: A folder in which each job is saved as it ends. A second call does what is missing.
        figures: The format of the plots in that folder: 'png', 'pdf' or 'svg'.
        mat: Write a stack's labels there as a MATLAB file too.
        workers: Start a local Dask cluster of this many.
        scheduler: Join the Dask cluster at this address.
        job_timeout: Seconds after which a job counts as hung.
        memory_limit: Gigabytes for each job.
        retry_failed: On resuming, redo the failed jobs too.
        progress: Is called with the number of jobs that are done.
        interrupts: On Ctrl-C the reports are written; then 'return', or 'raise' KeyboardInterrupt.

    The other keywords are those of `solve` and `read`.
    """
    options: dict[str, Any] = dict(keywords)
    reading = read_options({key: options.pop(key) for key in READ_OPTIONS if key in options})
    (chosen, functions), progress = configurations(methods, options), validation.callback(progress)
    folder = None if output is None else Path(validation.path(output, "output"))
    validation.choose("figures", figures, FIGURES)
    if validation.switch(mat, "mat") and folder is None:
        raise InputError("--mat needs --output, the folder for labels.mat")
    validation.switch(retry_failed, "retry_failed")
    limits = Limits(_positive(job_timeout, "job_timeout"), _positive(memory_limit, "memory_limit"))
    run = _runner(workers, scheduler, limits)
    single = isinstance(sources, str | os.PathLike | Instance)
    paths = paths_of([sources] if single else sources, folder)
    study, interrupted = _Study(Journal(folder), chosen, functions, retry_failed), False
    with ctrl_c.policy(interrupts):
        try:
            entries = entries_of(paths, reading, next(iter(chosen.values())).problem.aim.rated)
            with closing(run(study.missing_jobs(entries, len(paths) == 1))) as arrivals:
                for row in arrivals:
                    study.record(row)
                    if progress is not None:
                        progress(study.finished)
        except KeyboardInterrupt:
            interrupted = True
            ctrl_c.note_stop()

        signals.hold()
        rows = with_quality(study.rows())
        comparison = Comparison(rows, summarise(rows, list(chosen)), interrupted)
        if folder is not None:
            _write_reports(comparison, chosen, reading.given(), folder)
            written = _write_paper_tables(rows, list(chosen), folder)
            written += write_labels(study.stacks, rows, chosen, folder, mat)
            if not interrupted:  # They take seconds, and the resumed run draws them.
                from cutsolver.studies.reports import comparison_plots

                written += comparison_plots.write_plots(rows, folder, figures)
            warn_of_stale_files(folder, written)
        if clashes := contradictions(rows):
            raise SolverError("METHODS CONTRADICT EACH OTHER: " + "; ".join(clashes))
        if rows and study.unreadable == len(rows):
            raise InputError(
                rows[0]["error"] if len(paths) == 1 else "none of the files can be read"
            )
        return comparison


class _Study:
    """The jobs asked for, in order, set against the journal."""

    def __init__(
        self,
        journal: Journal,
        chosen: dict[str, Configuration],
        functions: dict[str, UserMethod],
        retry_failed: bool,
    ) -> None:
        self._functions = functions
        self.stacks: dict[str, Stack] = {}
        self.finished = 0
        self.unreadable = 0
        self._journal = journal
        self._chosen = chosen
        self._retry_failed = retry_failed
        self._keys: list[str] = []
        self._unsaved: dict[str, Row] = {}

    def missing_jobs(self, entries: Iterator[Entry], alone: bool) -> Iterator[Job]:
        """`alone` says that there is one source."""
        for entry in entries:
            if entry.stack is not None and entry.stack not in self.stacks:
                self._refuse_once(entry)
                self.stacks[entry.stack] = Stack.of(entry)
            elif entry.instance is not None and alone:
                self._refuse_once(entry)
            entry = entry.for_a_worker()
            for label, asked in self._chosen.items():
                job = Job(entry, label, asked, self._functions.get(label))
                former = job.function and job.former_key in self._journal.rows
                key = job.former_key if former and not self._retry_failed else job.key
                self._keys.append(key)
                saved = self._journal.rows.get(key)
                if entry.error is not None:  # Not saved: reading is tried again in any case.
                    self._unsaved[key] = job.failed(entry.error)
                    self.unreadable += 1
                elif saved is None or (self._retry_failed and saved["status"] == "failed"):
                    yield job
                else:
                    self.finished += 1

    def _refuse_once(self, entry: Entry) -> None:
        """What no method can serve would fail in the same words for each matrix of a stack."""
        try:
            with warnings.catch_warnings(action="ignore"):
                instance = entry.load()
        except InputError:
            return  # Its job reports that.
        refusals = []
        for label, asked in self._chosen.items():
            try:
                (asked.with_settings(method="auto") if label in self._functions else asked).pose(
                    instance
                )
            except InputError as refusal:
                refusals.append(refusal)
        if len(refusals) == len(self._chosen):
            raise refusals[0]

    def record(self, row: Row) -> None:
        self._journal.add(row)
        self.finished += 1

    def rows(self) -> tuple[Row, ...]:
        known = self._journal.rows | self._unsaved
        rows = tuple(known[key] for key in self._keys if key in known)
        failed = [row for row in rows if row["status"] == "failed"]
        for row in failed[: 10 if len(rows) > self.unreadable else 0]:
            warn(f"{row['method']} failed on {row['instance']}: {row['error']}")
        baselines = (row for row in rows if row["method"].startswith(("m1", "linear", "m2-iter")))
        if earlier := sum("seconds" in row and "cpu_seconds" not in row for row in baselines):
            warn(
                f"{counted(earlier, 'stored job is', 'stored jobs are')} from an earlier version, "
                "in which only m2 dropped dominated links; for fair times, use a new --output"
            )
        if len(failed) > 10:
            warn(f"{len(failed):,} of {len(rows):,} jobs failed")
        return rows


def _positive(value: float | None, name: str) -> float | None:
    return None if value is None else min(validation.number(value, name, positive=True), 1e9)


def _runner(workers: int | None, scheduler: str | None, limits: Limits) -> Callable[..., Any]:
    if (asked := Cluster.asked(workers, scheduler)) is None:
        return lambda jobs: cluster.run_here(jobs, limits)
    return lambda jobs: cluster.run_on_dask(jobs, limits, asked)


def _write_reports(
    comparison: Comparison, chosen: dict[str, Configuration], reading: dict[str, Any], folder: Path
) -> None:
    rows, summary = comparison.rows, comparison.summary
    places = {json.dumps(row["environment"]) for row in rows if "environment" in row}
    record = {
        "format": COMPARISON_FORMAT,
        "settings": {label: asked.to_dict() for label, asked in chosen.items()},
        "input": reading,
        "environments": [json.loads(place) for place in sorted(places)],
        "summary": summary,
    }
    files.write_text(folder / "run.json", json.dumps(record, indent=2, default=str) + "\n")
    files.write_text(
        folder / "results.csv", comparison_tables.csv_text(rows, comparison_tables.CSV_COLUMNS)
    )
    files.write_text(
        folder / "summary.csv",
        comparison_tables.csv_text(summary, comparison_tables.SUMMARY_COLUMNS),
    )
    files.write_text(folder / "results.md", comparison_tables.markdown(rows, summary))
    files.write_text(folder / "results.tex", comparison_tables.latex(rows, summary))


def _write_paper_tables(rows: tuple[Row, ...], methods: list[str], folder: Path) -> list[Path]:
    """Write those for which the rows have values, and return the files."""
    written = []
    for name, table in paper_tables.tables(rows, methods).items():
        for suffix, text in (("md", table.markdown()), ("tex", table.latex())):
            path = folder / f"{name}.{suffix}"
            files.write_text(path, text)
            written.append(path)
    return written
