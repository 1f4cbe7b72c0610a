"""Printing and saving. Results go to standard output, and everything else to standard error."""

import errno
import json
import os
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO, TypeAlias

from cutsolver.io import files
from cutsolver.model.instance import Instance
from cutsolver.model.results.result import Result
from cutsolver.model.results.schedule import Schedule
from cutsolver.studies.reports import answer_tables
from cutsolver.studies.reports.markup import printable

# The exit statuses, beside 0 for success.
REJECTED = 1
"""A solution or a certificate has not passed its check."""
BAD_INPUT = 2
"""The input or the flags are at fault, or a file cannot be written."""
FAILED = 3
"""The solver is at fault."""
INTERRUPTED = 130

Summary: TypeAlias = Callable[[], Iterable[str]]
"""Makes the lines for a human reader. It is not called under --json."""

_stdout_failures: list[OSError] = []


@contextmanager
def deferring_stdout_failures() -> Iterator[None]:
    """Report a failure of standard output only at the end, when the files have been written."""
    _stdout_failures.clear()
    try:
        yield
    except SystemExit:  # As after --help.
        if not _stdout_failures:
            raise
    if _stdout_failures:
        with files.writing("standard output"):  # It turns the error into an InputError.
            raise _stdout_failures[0]


def show(text: str) -> None:
    """Print a result on standard output."""
    error = _try_to_print(text, sys.stdout)
    # A reader such as `head` may leave early, and that is no fault.
    if error is not None and not isinstance(error, BrokenPipeError):
        _stdout_failures.append(error)


def tell(kind: str, message: str) -> None:
    """Print an 'error', a 'warning' or a 'note' on standard error."""
    _try_to_print(f"{kind}: {printable(message)}", sys.stderr)


def _try_to_print(text: str, stream: TextIO | None) -> OSError | None:
    """Print a line, and return the error if that fails."""
    if stream is None:
        return OSError(errno.EBADF, "it is closed")
    try:
        print(text, file=stream, flush=True)
    except OSError as error:
        # Python flushes the stream again at exit, which must not fail too.
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, stream.fileno())
        return error
    return None


def deliver(options: Namespace, document: dict[str, Any], summary: Summary) -> int:
    """Print a result, and save it under --output. Returns the exit status.

    If one of the two goes wrong, the other still happens. The command must have the flag --json.
    """
    target = getattr(options, "output", None)
    text = ""
    if options.json or target is not None:
        text = json.dumps(document, allow_nan=False, check_circular=False)
    try:  # The file first, since a reader can keep standard output waiting.
        if target is not None:
            files.write_text(target, text + "\n")
    finally:
        if options.json:
            show(text)
        else:
            show("\n".join(printable(line) for line in summary()))
    return INTERRUPTED if document.get("status") == "interrupted" else 0


def deliver_answer(
    options: Namespace, instance: Instance, answer: Result | Schedule, summary: Summary
) -> int:
    """As `deliver`, and also write the table that --table asks for."""
    try:
        return deliver(options, answer.to_dict(), summary)
    finally:
        if options.table is not None:
            answer_tables.write_table(instance, answer, options.table)
