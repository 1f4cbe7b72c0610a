"""`compare`: each method on each network, with every job saved as it ends.

This module checks the arguments, and joins the parts: `jobs/` says what is left to do,
`processes/` does it, and `output/` writes the tables, labels and plots.
"""

import os
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Unpack

from cutsolver.io import files
from cutsolver.io.keywords import READ_OPTIONS, read_options
from cutsolver.methods.configuration import SOLVE_DEFAULTS, Configuration
from cutsolver.model.instance import Instance
from cutsolver.model.keywords import CompareKeywords
from cutsolver.model.network.facts import in_linear_units
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arguments.public import public, spelt_out
from cutsolver.runtime.errors import InputError, SolverError, note
from cutsolver.runtime.parallel.dask_cluster import Cluster
from cutsolver.runtime.stopping import ctrl_c, signals
from cutsolver.runtime.stopping.ctrl_c import Interrupts
from cutsolver.runtime.stored_names import exported
from cutsolver.studies.jobs.configurations import common_problem, compared_methods
from cutsolver.studies.jobs.entries import entries_of, expanded_sources
from cutsolver.studies.jobs.job import Job
from cutsolver.studies.jobs.journal import Journal
from cutsolver.studies.jobs.study import Study
from cutsolver.studies.library import standings
from cutsolver.studies.output import report_files
from cutsolver.studies.output.label_files import write_labels
from cutsolver.studies.output.report_files import COMPARISON_FORMAT
from cutsolver.studies.output.stale_files import warn_of_stale_files
from cutsolver.studies.processes.cluster import run_here, run_on_dask
from cutsolver.studies.processes.sandbox import Limits
from cutsolver.studies.reports.primal_integral import with_primal_integrals
from cutsolver.studies.reports.summary import Row, contradictions, summarise, with_quality

FIGURES = ("png", "pdf", "svg")
_LARGEST_LIMIT = 1e9
"""A limit in seconds or gigabytes is cut down to this, so that the system can represent it."""


@exported
@dataclass(frozen=True)
class Comparison:
    """What `compare` returns.

    Attributes:
        rows: A dictionary for each network and method.
        summary: A dictionary for each method. Its `seconds` is the shifted geometric mean.
            Its `primal_integral`, and its `distance` from the records, are arithmetic means.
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

    An entry of the library brings its own problem, and each method is set against its record. A
    contradiction with the record raises SolverError too.

    Args:
        sources: Instances, files, folders, files with stacks, 'library:NAME' or 'library:SET'.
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
    solve_keywords: dict[str, Any] = dict(keywords)
    read_keywords = {key: solve_keywords.pop(key) for key in READ_OPTIONS if key in solve_keywords}
    reading = read_options(read_keywords)
    solve_keywords = in_linear_units(solve_keywords)
    progress = validation.callback(progress)
    folder = None if output is None else Path(validation.path(output, "output"))
    validation.choose("figures", figures, FIGURES)
    if validation.switch(mat, "mat") and folder is None:
        raise InputError("--mat needs --output, the folder for labels.mat")
    validation.switch(retry_failed, "retry_failed")
    limits = Limits(_limit(job_timeout, "job_timeout"), _limit(memory_limit, "memory_limit"))
    cluster = Cluster.asked(workers, scheduler)
    if isinstance(sources, str | os.PathLike | Instance):
        sources = [sources]
    sources = expanded_sources(sources, folder)
    is_only_source = len(sources) == 1
    configurations, functions = compared_methods(methods, common_problem(sources) | solve_keywords)

    given = solve_keywords | read_keywords
    study = Study(Journal(folder), configurations, functions, retry_failed, given)
    with ctrl_c.policy(interrupts):
        entries = entries_of(sources, reading, study.problem.aim.rated)
        jobs = study.missing_jobs(entries, is_only_source)
        interrupted = _record_all(_run(jobs, limits, cluster), study, progress)

        signals.hold()  # A further Ctrl-C must not leave the reports half written.
        rows = standings.with_records(with_quality(study.rows()), study.with_a_record)
        rows = with_primal_integrals(rows, _longest_limit(configurations))
        summary = summarise(rows, list(configurations))
        if folder is not None:
            report_files.write_record(folder, rows, summary, configurations, reading.given())
            report_files.write_results(folder, rows, summary)
            written = report_files.write_paper_tables(folder, rows, list(configurations))
            written += write_labels(folder, rows, study.stacks, configurations, mat)
            if not interrupted:  # Plots take seconds, and the resumed run draws them.
                written += report_files.write_plots(folder, rows, figures)
            warn_of_stale_files(folder, written)

        _raise_on_contradictions(rows)
        for message in standings.beaten_records(rows):
            note(message)
        if rows and study.unreadable == len(rows):
            raise InputError(
                rows[0]["error"] if is_only_source else "none of the files can be read"
            )
        return Comparison(rows, summary, interrupted)


def _limit(value: float | None, name: str) -> float | None:
    if value is None:
        return None
    return min(validation.number(value, name, positive=True), _LARGEST_LIMIT)


def _longest_limit(configurations: dict[str, Configuration]) -> float:
    """Of the methods' time limits, or 0 if none has one."""
    return max(method.settings.time_limit or 0 for method in configurations.values())


def _raise_on_contradictions(rows: tuple[Row, ...]) -> None:
    alarms = []
    if clashes := contradictions(rows):
        alarms.append("METHODS CONTRADICT EACH OTHER: " + "; ".join(clashes))
    if clashes := standings.contradicted_records(rows):
        alarms.append("A METHOD CONTRADICTS A RECORD: " + "; ".join(clashes))
    if alarms:
        raise SolverError(". ".join(alarms))


def _run(
    jobs: Iterator[Job], limits: Limits, cluster: Cluster | None
) -> Generator[Row, None, None]:
    """The jobs' rows as they arrive. Closing the generator ends all processes of the run."""
    if cluster is None:
        return run_here(jobs, limits)
    return run_on_dask(jobs, limits, cluster)


def _record_all(
    arrivals: Generator[Row, None, None], study: Study, progress: Callable[[int], None] | None
) -> bool:
    """Save each row as it arrives. Returns whether Ctrl-C cut that short."""
    try:
        with closing(arrivals):
            for row in arrivals:
                study.record(row)
                if progress is not None:
                    progress(study.finished)
    except KeyboardInterrupt:
        ctrl_c.note_stop()
        return True
    return False
