"""One live line on a terminal. Nothing is shown when standard error is a file or a pipe."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from cutsolver.checking.tracking.tracker import Progress
from cutsolver.model.results.result import TracePoint, relative_gap
from cutsolver.runtime.stopping import signals
from cutsolver.studies.reports.live import on_a_terminal

_REFRESHES_PER_SECOND = 5
"""More look smoother, and take time from the solver."""


@contextmanager
def live_line(describe: Callable[[], str]) -> Iterator[None]:
    """Show the time and `describe()`, refreshed by a thread of its own."""
    if not on_a_terminal():
        yield
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    start = time.perf_counter()
    with Live(
        console=Console(stderr=True),
        get_renderable=lambda: Text(f"{time.perf_counter() - start:6.1f} s  {describe()}"),
        refresh_per_second=_REFRESHES_PER_SECOND,
        transient=True,
        redirect_stdout=False,
    ):
        yield


@contextmanager
def live_bounds() -> Iterator[Progress | None]:
    """Show the bounds that are passed to the yielded callback, which is None without a terminal.

    From here on a signal ends the solve, and lets its answer be written.
    """
    signals.hold()
    latest = TracePoint(0, 0, math.inf, "")

    def remember(point: TracePoint) -> None:
        nonlocal latest
        latest = point

    with live_line(lambda: _bounds_text(latest)):
        yield remember if on_a_terminal() else None


def _bounds_text(point: TracePoint) -> str:
    _, lower, upper, source = point
    if math.isinf(upper) and lower > 0:
        return f"no answer yet  lower {lower:.8g}  (last moved by {source})"
    if math.isinf(upper):
        return "starting"
    if math.isinf(lower):
        return f"no answer yet  upper {upper:.8g}  (last moved by {source})"
    gap = relative_gap(lower, upper)
    return f"lower {lower:.8g}  upper {upper:.8g}  gap {gap:.1%}  (last moved by {source})"
