"""Results go to standard output, and everything else to standard error."""

import errno
import json
import math
import os
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from cutsolver.io import files
from cutsolver.model.instance import Instance
from cutsolver.model.results.result import ActiveLink, Bounds, Result
from cutsolver.model.results.schedule import Schedule
from cutsolver.runtime.errors import InputError, warn
from cutsolver.studies.reports import answer_tables
from cutsolver.studies.reports.markup import aligned_table, figure, printable

REJECTED, BAD_INPUT, FAILED, INTERRUPTED = 1, 2, 3, 130
_MOST_ROWS = 60


_failures: list[OSError] = []


@contextmanager
def checked() -> Iterator[None]:
    """Report a failure of standard output only at the end, when the files have been written."""
    _failures.clear()
    try:
        yield
    except SystemExit:  # As after --help.
        if not _failures:
            raise
    if _failures:
        with files.writing("standard output"):
            raise _failures[0]


_INPUTS = ("file", "links", "rate_table", "flows", "decisions", "powers", "weights", "min_rates")


def show(text: str) -> None:
    # A reader such as `head` may leave early, and that is no fault.
    if (error := _print(text, sys.stdout)) and not isinstance(error, BrokenPipeError):
        _failures.append(error)


def tell(kind: str, message: str) -> None:
    _print(f"{kind}: {printable(message)}", sys.stderr)


def _print(text: str, stream: TextIO | None) -> OSError | None:
    if stream is None:
        return OSError(errno.EBADF, "it is closed")
    try:
        print(text, file=stream, flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # Python flushes again at exit.
        return error
    return None


def check_targets(options: Namespace, *names: str) -> None:
    """Before any solving: each file asked for can be written, and none is an input."""
    inputs = [getattr(options, name, None) for name in _INPUTS]
    inputs = [path for each in inputs for path in (each if isinstance(each, list) else [each])]
    taken = {Path(path).resolve() for path in inputs if path}
    for name in names:
        if (target := getattr(options, name)) is not None:
            if Path(target).resolve() in taken:
                raise InputError(
                    f"{target}: --{name} would overwrite a file that this command uses"
                )
            taken.add(Path(target).resolve())
            if name.startswith("plot"):
                from cutsolver.studies.reports.figures import require_picture

                require_picture(target)
            if name == "table":
                answer_tables.require_table(target)
            tabular = Path(target).suffix.lower() in (*answer_tables.SUFFIXES, ".tsv", ".xls")
            if name == "output" and tabular:
                advice = "; for a table, pass --table" * ("table" in names)
                warn(f"{target}: --output writes JSON, whatever the name{advice}")
            files.require_writable(target)


def deliver(
    options: Namespace, document: dict[str, Any], summary: Callable[[], Iterable[str]]
) -> int:
    """Print and save a result, so that it survives either going wrong. Returns the exit status."""
    wanted = options.json or getattr(options, "output", None) is not None
    text = json.dumps(document, allow_nan=False, check_circular=False) if wanted else ""
    try:  # The file first, since a reader can keep standard output waiting.
        if getattr(options, "output", None) is not None:
            files.write_text(options.output, text + "\n")
    finally:
        show(text if options.json else "\n".join(map(printable, summary())))
    return INTERRUPTED if document.get("status") == "interrupted" else 0


def deliver_answer(
    options: Namespace,
    instance: Instance,
    answer: Result | Schedule,
    summary: Callable[[], Iterable[str]],
) -> int:
    """As `deliver`, with the table if one was asked for."""
    try:
        return deliver(options, answer.to_dict(), summary)
    finally:
        if options.table is not None:
            answer_tables.write_table(instance, answer, options.table)


def bounds_line(result: Bounds) -> str:
    ending = f"{result.method}, {result.seconds:.2f} s"
    if result.status in ("infeasible", "undecided"):
        found = "there is" if result.status == "infeasible" else "the heuristic has found"
        rules = "to serve every link that must be on, within any constraints"
        return f"{result.status}: {found} no way {rules} ({ending})"
    if result.lower_bound == -math.inf:
        return f"{result.status}: no answer, upper bound {figure(result.upper_bound)} ({ending})"
    if result.closed_by is not None:
        value = figure(result.lower_bound)
        value += f", upper bound {figure(result.upper_bound)}" * (result.gap > 0)
        return f"{result.status}: {value} ({ending}, closed by {result.closed_by})"
    return (
        f"{result.status}: {figure(result.lower_bound)}, upper bound {figure(result.upper_bound)}, "
        f"gap {result.gap:.1%} ({ending})"
    )


def link_lines(
    instance: Instance, links: Sequence[ActiveLink], *, power: bool = False, channel: bool = False
) -> list[str]:
    columns = _link_columns(instance, links[:_MOST_ROWS], power, channel)
    names = len(columns.keys() & {"sender", "receiver", "vertex"})
    return short_table(list(columns), zip(*columns.values(), strict=True), len(links), names)


def _link_columns(
    instance: Instance, links: Sequence[ActiveLink], power: bool, channel: bool
) -> dict[str, list[str]]:
    if any(link.vertex for link in links):
        columns = {"vertex": [link.sender for link in links]}
    else:
        with np.errstate(divide="ignore"):
            columns = {
                "sender": [link.sender for link in links],
                "receiver": [link.receiver for link in links],
                "SINR (dB)": [f"{10 * np.log10(link.sinr):.1f}" for link in links],
            }
    if power:
        columns["power (W)"] = [f"{link.power:.4g}" for link in links]
    if channel or any(link.channel for link in links):
        columns["channel"] = [str(link.channel) for link in links]
    if (steps := instance.rate_table) and any(link.step is not None for link in links):
        columns["step"] = ["" if a.step is None else steps.labels[a.step] for a in links]
    if any(link.rate is not None for link in links):
        columns["rate"] = [f"{link.rate:.6g}" for link in links]
    return columns


def short_table(
    header: list[str], rows: Iterable[Sequence[str]], count: int, text_columns: int
) -> list[str]:
    """The first of `count` rows. The others are never made."""
    if not count:
        return []
    rest = [f"... and {count - _MOST_ROWS:,} more; --json has them all"] * (count > _MOST_ROWS)
    return ["", *aligned_table(header, list(islice(rows, _MOST_ROWS)), text_columns), *rest]
