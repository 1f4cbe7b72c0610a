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
    """The request to stop that this process has got, if any."""

    number: int = 0
    """Of the first signal, or 0 before there is one."""
    when: float = 0.0
    held: bool = False
    """Whether the first signal only stops the clocks, and raises nothing."""


_request = _Request()


def received() -> int:
    """The number of the signal that asked for a stop, or 0."""
    return _request.number


def exit_at_once() -> None:
    """Have either signal end the process on the spot.

    While a process starts it has nothing to lose, and an exception could break an import.
    """
    _install(lambda number, _: os._exit(128 + number))


@contextmanager
def handled() -> Iterator[None]:
    """Raise KeyboardInterrupt on either signal, until `hold` is called."""
    previous = _install(_on_signal)
    _request.held = False
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        _request.number = 0
        _request.held = False


def hold() -> None:
    """There will be an answer to write, so from now on a signal only stops the clocks."""
    _request.held = True


def _on_signal(number: int, _: object) -> None:
    """The handler of both signals. After the first, only a new Ctrl-C has any effect."""
    now = time.monotonic()
    if not _request.number:
        _request.number = number
        _request.when = now
        if not _request.held:
            raise KeyboardInterrupt
    elif number == signal.SIGINT and now > _request.when + _ECHO_SECONDS:
        raise KeyboardInterrupt


def _install(handler: Callable[[int, object], None]) -> dict[int, Callable[..., object] | int]:
    """Set the handler of both signals, and return those that it replaces.

    A signal that our parent process had us ignore stays ignored.
    """
    previous: dict[int, Callable[..., object] | int] = {}
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            old = signal.getsignal(number)
            if old not in (signal.SIG_IGN, None):
                previous[number] = old
                signal.signal(number, handler)
    return previous
