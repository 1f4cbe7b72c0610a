"""Ctrl-C and SIGTERM on the command line. Both ask for a stop, and neither may cost an answer."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

_ECHO_SECONDS = 0.3
"""`timeout` and batch systems signal a process and then its group. That is one request."""


@dataclass
class _Request:
    number: int = 0
    when: float = 0.0
    held: bool = False


_request = _Request()


def received() -> int:
    """The number of the signal that asked for a stop, or 0."""
    return _request.number


def exit_at_once() -> None:
    """While a process starts it has nothing to lose, and an exception could break an import."""
    _install(lambda number, _: os._exit(128 + number))


@contextmanager
def handled() -> Iterator[None]:
    """Raise KeyboardInterrupt on either signal, until `hold` is called."""
    _request.held, previous = False, _install(_take)
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        _request.number, _request.held = 0, False


def hold() -> None:
    """There will be an answer to write, so from now on a signal only stops the clocks."""
    _request.held = True


def _take(number: int, _: object) -> None:
    now = time.monotonic()
    if not _request.number:
        _request.number, _request.when = number, now
        if not _request.held:
            raise KeyboardInterrupt
    elif number == signal.SIGINT and now > _request.when + _ECHO_SECONDS:
        raise KeyboardInterrupt


def _install(handler: Callable[[int, object], None]) -> dict[int, Callable[..., object] | int]:
    """Returns the handlers replaced. A signal that our parent had us ignore stays ignored."""
    previous: dict[int, Callable[..., object] | int] = {}
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            if (old := signal.getsignal(number)) not in (signal.SIG_IGN, None):
                previous[number] = old
                signal.signal(number, handler)
    return previous
