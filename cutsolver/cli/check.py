"""Check that a certificate proves its bound."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import TYPE_CHECKING

from cutsolver.cli import flags, output
from cutsolver.cli.progress import live_line
from cutsolver.studies.reports.markup import figure

if TYPE_CHECKING:
    from cutsolver.checking.check import Check


def configure(parser: ArgumentParser) -> None:
    flags.add_input(parser)
    add = parser.add_argument
    add("certificate", metavar="CERTIFICATE", help="as --certificate writes it")
    add("--time-limit", type=float, metavar="S", help="give up after this many seconds")
    add("--json", action="store_true", help="print the verdict as JSON")


def run(options: Namespace) -> int:
    """Check the certificate. The exit status says whether it was accepted."""
    from cutsolver.checking.check import check  # It loads Numba.

    instance = flags.read_instance(options)
    activity = "reading"

    def progress(done: int, items: int) -> None:
        nonlocal activity
        activity = f"{done:,} of {items:,} items checked"

    with live_line(lambda: activity):
        verdict = check(
            instance, options.certificate, time_limit=options.time_limit, progress=progress
        )
    status = output.deliver(options, verdict.to_dict(), lambda: _summary(verdict))
    if status:
        return status
    return 0 if verdict else output.REJECTED


def _summary(verdict: "Check") -> Iterator[str]:
    if verdict.lower_bound is None or verdict.upper_bound is None:
        yield f"{verdict.status}: {verdict.fault}"
        return
    lower = figure(verdict.lower_bound)
    upper = figure(verdict.upper_bound)
    optimum = lower if verdict.optimal else f"at least {lower} and at most {upper}"
    yield f"accepted: {verdict.problem} is {optimum} ({verdict.seconds:.2f} s)"
