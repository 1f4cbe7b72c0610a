"""What can go wrong, in terms that a user can act on."""

import difflib
import logging
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from cutsolver.runtime.stored_names import exported, exported_privately
from cutsolver.runtime.wording import for_the_caller

_subject: ContextVar[tuple[str, list[str]] | None] = ContextVar("subject", default=None)
_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


@exported
class InputError(ValueError):
    """A file, value or option cannot be used. The message names the place and the cause."""


@exported_privately
class ModelTooLarge(InputError):
    """Raised where only loads are known. The caller adds the instance's file."""


@exported_privately
class Unwritten(InputError):
    """A file beside the answer could not be written. The `answer` is not lost with it."""

    answer: Any = None


@exported_privately
class FrozenError(InputError, AttributeError):
    """An attribute of an instance was assigned."""


@exported
class SolverError(RuntimeError):
    """An engine failed, or two proofs contradict each other. No answer can be trusted."""


@exported
class InputWarning(UserWarning):
    """The input is usable, but may not be what was meant."""


@exported_privately
class MemoryWarning(InputWarning):
    """Memory ran out, and the answer is the best up to then."""


class WarningSummary:
    """Holds back the warnings about each of many matrices, to give one for them all."""

    def __init__(self) -> None:
        self._held: dict[int, tuple[str, str]] = {}

    @contextmanager
    def about(self, number: int, name: str) -> Iterator[None]:
        messages: list[str] = []
        token = _held.set(messages)
        try:
            yield
        finally:
            _held.reset(token)
            if messages:
                self._held[number] = name, messages[0].removeprefix(f"{name}: ")

    def tell(self) -> None:
        if self._held:
            (name, message), *others = (self._held[number] for number in sorted(self._held))
            names = ", ".join(other for other, _ in others[:5]) + ", ..." * (len(others) > 5)
            rest = f"; there are warnings for {len(others):,} more: {names}" * bool(others)
            warn(f"{name}: {message}{rest}")


def warn(message: str) -> None:
    if (held := _held.get()) is not None:
        held.append(_with_subject(message))
        return
    warnings.warn(_with_subject(message), InputWarning, stacklevel=3)


def doubt(message: str) -> None:
    """A warning about units, which `info` lists too."""
    if subject := _subject.get():
        subject[1].append(message)
    warnings.warn(_with_subject(message), InputWarning, stacklevel=3)


def note(message: str) -> None:
    """For what is worth knowing, and no sign of a mistake."""
    logging.getLogger("cutsolver").info("%s", _with_subject(message))


def _with_subject(message: str) -> str:
    subject = _subject.get()
    return for_the_caller(f"{subject[0]}: {message}" if subject and subject[0] else message)


@contextmanager
def about(file: str, doubts: list[str] | None = None) -> Iterator[None]:
    """Name `file` in each error, warning and note from inside, and gather the `doubts`."""
    with speaking_of(file, doubts), located(file):
        yield


@contextmanager
def speaking_of(file: str, doubts: list[str] | None = None) -> Iterator[None]:
    """As `about`, where a caller names the file in errors."""
    token = _subject.set((file, [] if doubts is None else doubts))
    try:
        yield
    finally:
        _subject.reset(token)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name outside `known`, with the nearest known name if one is close."""
    choices = list(known)
    word = str(name).lower()[:100]
    # A name in another unit is never the one that was meant, however close it is.
    alike = [choice for choice in choices if _decibel_unit(choice) == _decibel_unit(word)]
    nearest = difflib.get_close_matches(word, alike, n=1, cutoff=0.6)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(choices)}"
    return InputError(f"unknown {kind} {quote(name)}; {hint}")


def _decibel_unit(name: str) -> str | None:
    unit = re.search(r"[_-](db[mwi]?)$", name)
    return unit[1] if unit else None


def quote(value: object, width: int = 60) -> str:
    """A user's value, short and with its control characters escaped."""
    text = repr(value)
    return text if len(text) <= width else text[: width - 3] + "..."


def counted(count: int, one: str, several: str = "") -> str:
    return f"{count:,} {one if count == 1 else several or one + 's'}"
