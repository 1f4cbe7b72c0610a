"""Errors, warnings and notes, in terms that a user can act on.

Code that finds a problem says only the cause. Its callers add the place, by wrapping it in
`located` or `about`, so that a message reads "net.json: links[3]: power must be a number".
"""

import difflib
import logging
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from cutsolver.runtime.stored_names import exported, exported_privately
from cutsolver.runtime.wording import for_the_caller

_MOST_NAMED = 5
"""Of the further matrices that have warnings."""


class _Subject(NamedTuple):
    """What the code that is running is reading."""

    file: str
    doubts: list[str]


_subject: ContextVar[_Subject | None] = ContextVar("subject", default=None)
_held: ContextVar[list[str] | None] = ContextVar("held", default=None)
"""Where warnings go instead of to the user, while a `WarningSummary` holds them back."""


@exported
class InputError(ValueError):
    """A file, value or option cannot be used. The message names the place and the cause."""


@exported_privately
class ModelTooLarge(InputError):
    """A formulation would be too large. The caller adds the name of the instance's file."""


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
        """By the number of a matrix: its name, and its first warning."""

    @contextmanager
    def about(self, number: int, name: str) -> Iterator[None]:
        """A block that handles the matrix `number`. Only its first warning is kept."""
        messages: list[str] = []
        token = _held.set(messages)
        try:
            yield
        finally:
            _held.reset(token)
            if messages:
                self._held[number] = name, messages[0].removeprefix(f"{name}: ")

    def tell(self) -> None:
        """Give the first matrix's warning, and name the others that have one."""
        if not self._held:
            return
        first, *others = (self._held[number] for number in sorted(self._held))
        name, message = first
        if others:
            names = [other_name for other_name, _ in others[:_MOST_NAMED]]
            if len(others) > _MOST_NAMED:
                names.append("...")
            message += f"; there are warnings for {len(others):,} more: {', '.join(names)}"
        warn(f"{name}: {message}")


def warn(message: str) -> None:
    """Give an InputWarning, unless a `WarningSummary` is holding them back."""
    held = _held.get()
    if held is not None:
        held.append(_with_subject(message))
        return
    warnings.warn(_with_subject(message), InputWarning, stacklevel=3)


def doubt(message: str) -> None:
    """Give a warning about units, and keep it among the doubts that `info` lists.

    Unlike `warn`, it is not held back by a `WarningSummary`.
    """
    subject = _subject.get()
    if subject is not None:
        subject.doubts.append(message)
    warnings.warn(_with_subject(message), InputWarning, stacklevel=3)


def note(message: str) -> None:
    """Log what is worth knowing, but is no sign of a mistake."""
    logging.getLogger("cutsolver").info("%s", _with_subject(message))


def _with_subject(message: str) -> str:
    """The message as the user sees it: after the name of its file, and in their terms."""
    subject = _subject.get()
    if subject is not None and subject.file:
        message = f"{subject.file}: {message}"
    return for_the_caller(message)


@contextmanager
def about(file: str, doubts: list[str] | None = None) -> Iterator[None]:
    """Name `file` in each error, warning and note from inside, and gather the `doubts`."""
    with speaking_of(file, doubts), located(file):
        yield


@contextmanager
def speaking_of(file: str, doubts: list[str] | None = None) -> Iterator[None]:
    """As `about`, where a caller names the file in errors."""
    token = _subject.set(_Subject(file, [] if doubts is None else doubts))
    try:
        yield
    finally:
        _subject.reset(token)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any InputError raised inside. A subclass comes out as a plain one."""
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
    """Such as "1 link" or "2,000 links". Give `several` if the plural is not made with an s."""
    plural = several or f"{one}s"
    return f"{count:,} {one if count == 1 else plural}"
