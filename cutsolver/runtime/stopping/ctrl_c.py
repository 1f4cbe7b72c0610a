"""What Ctrl-C does to a call from Python: it stops the work, and the call returns or raises."""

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
"""`signal` wraps it to turn each handler into an enum, which takes a tenth of a small solve."""
_REPEAT_SECONDS = 3.0
"""A second Ctrl-C so soon after the first is meant for the caller's program."""


class _Call(threading.local):
    """The outermost public call on this thread."""

    def __init__(self) -> None:
        self.under_way = self.stopped = self.pressed = self.repeated = False
        self.stoppers: list[Callable[[], None]] = []
        self.last_press = -math.inf


_call = _Call()


@contextmanager
def policy(interrupts: Interrupts) -> Iterator[None]:
    """Around the whole of a public call."""
    raising = choose("value of interrupts", interrupts, get_args(Interrupts)) == "raise"
    if _call.under_way:
        yield
        if raising and _call.stopped:
            raise KeyboardInterrupt
        return
    ours = (
        threading.current_thread() is threading.main_thread()
        and _raw.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    _call.under_way, _call.stopped, _call.pressed, _call.repeated = True, False, False, False
    try:
        if ours:
            _raw.signal(signal.SIGINT, _take)
        yield
    finally:
        _call.under_way = False
        if ours:
            _raw.signal(signal.SIGINT, signal.default_int_handler)
    if _call.repeated or (raising and (_call.stopped or _call.pressed)):
        _call.last_press = -math.inf
        raise KeyboardInterrupt
    if _call.pressed:
        _call.last_press = time.monotonic()
    if (_call.stopped or _call.pressed) and not signals.received():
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


def _take(*_: object) -> None:
    now = time.monotonic()
    _call.repeated = _call.pressed or now < _call.last_press + _REPEAT_SECONDS
    _call.pressed = True
    for stop in _call.stoppers:
        stop()
    if _call.repeated or not _call.stoppers:
        raise KeyboardInterrupt
