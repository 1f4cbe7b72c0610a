"""What Ctrl-C does to a call from Python: it stops the work, and the call returns or raises.

A first press stops the clocks, and the call returns its best answer, or with interrupts="raise"
raises KeyboardInterrupt once the work has stopped. A second press raises at once, also in the next
call if that comes soon, so that a loop over many solves can be ended.
"""

import logging
import math
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal, TypeAlias, get_args

from cutsolver.runtime.arguments.validation import choose
from cutsolver.runtime.stopping import signals

Interrupts: TypeAlias = Literal["return", "raise"]

_raw = sys.modules.get("_signal", signal)
"""The C module behind `signal`, whose wrappers would take a tenth of the time of a small solve."""
_REPEAT_SECONDS = 3.0
"""A second Ctrl-C so soon after the first is meant for the caller's program."""


class _Call(threading.local):
    """The state of the outermost public call on this thread."""

    def __init__(self) -> None:
        self.under_way = False
        self.stopped = False
        """Whether its work was cut short, by Ctrl-C or by another interrupt."""
        self.pressed = False
        self.repeated = False
        """Whether a press has followed another, in this call or shortly before it."""
        self.stoppers: list[Callable[[], None]] = []
        """What a press calls. Each stops one clock."""
        self.last_press = -math.inf
        """When the last call that swallowed a press returned."""


_call = _Call()


@contextmanager
def policy(interrupts: Interrupts) -> Iterator[None]:
    """A block around the whole of a public call, in which Ctrl-C does what `interrupts` says."""
    raising = choose("value of interrupts", interrupts, get_args(Interrupts)) == "raise"
    if _call.under_way:  # An outer call has the handler, and will tell the user.
        yield
        if raising and _call.stopped:
            raise KeyboardInterrupt
        return

    # Only the main thread may set a handler, and one that the user's program has set stays.
    takes_over = (
        threading.current_thread() is threading.main_thread()
        and _raw.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    _call.under_way = True
    _call.stopped = _call.pressed = _call.repeated = False
    try:
        if takes_over:
            _raw.signal(signal.SIGINT, _on_press)
        yield
    finally:
        _call.under_way = False
        if takes_over:
            _raw.signal(signal.SIGINT, signal.default_int_handler)
    if _call.stopped or _call.pressed:
        _end_interrupted_call(raising)


def _end_interrupted_call(raising: bool) -> None:
    """Raise KeyboardInterrupt, or else tell the user that the call returns early."""
    if raising or _call.repeated:
        _call.last_press = -math.inf
        raise KeyboardInterrupt
    if _call.pressed:
        _call.last_press = time.monotonic()
    if not signals.received():  # The command line says it in its own way.
        logging.getLogger("cutsolver").warning(
            "interrupted: this call returns what it has. To stop the program, press Ctrl-C again "
            f'within {_REPEAT_SECONDS:g} s, or pass interrupts="raise"'
        )


@contextmanager
def calling(stop: Callable[[], None]) -> Iterator[None]:
    """Inside, a first Ctrl-C calls `stop` and raises nothing."""
    _call.stoppers.append(stop)
    try:
        yield
    finally:
        _call.stoppers.pop()


def note_stop() -> None:
    """The work was cut short, and the call is about to return what it has."""
    _call.stopped = True


def _on_press(*_: object) -> None:
    """The handler of SIGINT. With no clock to stop, it raises as Python's own does."""
    now = time.monotonic()
    _call.repeated = _call.pressed or now < _call.last_press + _REPEAT_SECONDS
    _call.pressed = True
    for stop in _call.stoppers:
        stop()
    if _call.repeated or not _call.stoppers:
        raise KeyboardInterrupt
