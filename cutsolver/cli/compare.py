"""Run methods over instances, and make tables and plots."""

import json
from argparse import ArgumentParser, Namespace

from cutsolver.cli import flags, output
from cutsolver.cli.progress import live_line
from cutsolver.io.keywords import READ_OPTIONS
from cutsolver.methods.configuration import OPTION_NAMES

_RUN_OPTIONS = (
    "output",
    "figures",
    "mat",
    "workers",
    "scheduler",
    "job_timeout",
    "memory_limit",
    "retry_failed",
)
"""The flags that say how the jobs are run and saved."""
_MOST_ROWS = 200
"""A longer table of jobs is not printed if it is saved anyway."""


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--methods", default="auto", metavar="A,B", help="such as m1,m1@highs,m2,m2+no-lifting")
    add("--output", "-o", metavar="DIR", help="save each job at once; the same command resumes")
    add("--json", action="store_true", help="print the rows and the summary as JSON")
    add("--figures", choices=("png", "pdf", "svg"), help="the plots' format (default: png)")
    add("--mat", action="store_true", help="write a stack's labels as labels.mat too")
    flags.add_cluster(parser)
    add("--job-timeout", type=float, metavar="S", help="fail a job that takes longer")
    add("--memory-limit", type=float, metavar="GB", help="fail a job that takes more")
    add("--retry-failed", action="store_true", help="on resuming, redo the failed jobs too")
    flags.add_solver(parser)
    flags.add_input(parser, several=True)


def run(options: Namespace) -> int:
    """Run or resume the jobs, and print their table."""
    from cutsolver.studies.comparison import compare
    from cutsolver.studies.reports import comparison_tables

    keywords = flags.given(options, (*_RUN_OPTIONS, *OPTION_NAMES, *READ_OPTIONS))
    finished = 0

    def progress(count: int) -> None:
        nonlocal finished
        finished = count

    with live_line(lambda: f"{finished:,} jobs finished"):
        comparison = compare(options.files, options.methods, progress=progress, **keywords)
    if options.json:
        output.show(json.dumps(comparison.to_dict(), allow_nan=False))
    else:
        summary_only = options.output and len(comparison.rows) > _MOST_ROWS
        rows = () if summary_only else comparison.rows
        output.show(comparison_tables.terminal(rows, comparison.summary))
    return output.INTERRUPTED if comparison.interrupted else 0
