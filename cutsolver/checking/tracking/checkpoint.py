"""Save a solve as it goes, and take it up again from its file.

The caller makes a `Checkpoint`, calls `open` once there is a tracker, and `close` at the end. In
between, a method registers its state with `follow`, and changes it only inside `step`. The file's
encoding is in `io/checkpoints.py`.

Only a solve on one channel and without rules may have a checkpoint. So no channels are saved, and
the best set's value is never negative.
"""

import json
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.io.checkpoints import (
    State,
    read_checkpoint,
    require,
    whole_numbers,
    write_checkpoint,
)
from cutsolver.model.digest import digest_of
from cutsolver.model.options import PROBLEM_OPTIONS, ProblemOptions
from cutsolver.runtime.constants import GAP_TOLERANCE
from cutsolver.runtime.errors import InputError, located, note, quote, warn

_LONGEST_WAIT = 20.0
"""Seconds, for a step of the search to end after the solve has."""
_FIRST_SAVE_SECONDS = 5
"""Until the first save. After that the interval doubles, so saving costs a short solve little."""
_SAVE_SECONDS = 55
"""The longest interval. It trades the work that a crash loses against the time spent writing."""


class Checkpoint:
    """The file of one solve. It holds the best set, the bound, and each method's named *part*."""

    def __init__(self, path: str, certified: bool) -> None:
        """Read the file, if there is one.

        A `certified` solve takes no bound from it, since a certificate could not prove that bound.
        """
        self.failed = False
        """Whether the file lacks the latest state that should have been written."""
        self._path = path
        self._certified = certified
        self._parts: dict[str, Callable[[], Any]] = {}
        """For each part's name, the function that gives its present state."""
        self._lock = threading.RLock()
        self._closed = True
        """Nothing is written before the file is known to fit, or after a step was torn."""
        self._torn = False
        """Whether an exception has ended a step, and left the state half changed."""
        self._stamp = self._current_stamp()
        self._saved: State = {}
        """What an earlier run left in the file, less the parts that have been restored."""
        if os.path.exists(path):
            with located(path):
                self._saved = read_checkpoint(path)

    def open(self, tracker: Tracker) -> None:
        """Hand any saved set and bound to the tracker, and allow saving from now on."""
        self._tracker = tracker
        self._identity: State = {"network": digest_of(tracker.instance)}
        """What must be the same in a run that resumes: the network and the problem's options."""
        self._identity |= tracker.model.asked.stated
        self._opened_at = time.monotonic()
        self._saved_at = self._opened_at
        if self._saved:
            self._resume(tracker, self._saved)
        self._closed = False

    def _resume(self, tracker: Tracker, saved: State) -> None:
        with self.reading():
            self._require_same_problem()
            links = whole_numbers(saved["links"], tracker.instance.link_count)
            powers = None if saved["powers"] is None else np.array(saved["powers"], np.float64)
            tracker.offer(Activation(links, None, powers), "checkpoint")
            if not self._certified:
                reached = tracker.lower * (1 - GAP_TOLERANCE)
                require(saved["upper_bound"] >= reached, "its bound is under a known value")
                tracker.tighten(saved["upper_bound"], "checkpoint")
            seconds = float(saved["seconds"])
            tracker.statistics["earlier_seconds"] = seconds
        note(f"{self._path}: resuming after {seconds:.1f} s")

    def _require_same_problem(self) -> None:
        theirs = self._saved["identity"]
        advice = "name another file"
        if theirs["network"] != self._identity["network"]:
            raise InputError(
                f"the checkpoint is of another network, {quote(self._saved['name'])}, or of other "
                f"weights or radio values; {advice}"
            )
        for key in PROBLEM_OPTIONS:
            default = getattr(ProblemOptions, key)  # A file of an earlier release lacks some keys.
            saved = theirs.get(key, default)
            if saved != self._identity[key]:
                raise InputError(
                    f"the checkpoint is of another problem: its {key} is {quote(saved)}, and "
                    f"not {quote(self._identity[key])}; {advice}"
                )

    @contextmanager
    def reading(self) -> Iterator[None]:
        """A block that uses saved state. An error in it means that the file does not fit.

        That becomes an InputError, and such a file is never overwritten.
        """
        with self._lock, located(self._path):
            try:
                yield
            except (LookupError, TypeError, ValueError, AttributeError) as error:
                self._closed = True
                if isinstance(error, InputError):
                    raise
                raise InputError(f"the checkpoint is damaged: {quote(error, 120)}") from None

    def follow(self, name: str, state: Callable[[], Any], restore: Callable[[Any], None]) -> None:
        """Restore what was saved under this name, if anything, and from now on save its `state`."""
        with self.reading():
            if name in self._saved.get("parts", ()):
                restore(self._saved["parts"][name])
                del self._saved["parts"][name]
            self._parts[name] = state

    @contextmanager
    def step(self) -> Iterator[None]:
        """A block in which the state may be half changed. After it, a save may be due."""
        with self._lock:
            begun = time.monotonic()
            try:
                yield
            except BaseException:
                self._closed = self._torn = True
                raise
            if self._save_is_due(step_begun_at=begun):
                self.save()

    def _save_is_due(self, step_begun_at: float) -> bool:
        """Whether one more step like the last would overrun the interval between saves."""
        tracker = self._tracker
        if tracker.finished or tracker.clock.remaining < _FIRST_SAVE_SECONDS:
            return False  # `close` is about to save.
        now = time.monotonic()
        interval = min(max(_FIRST_SAVE_SECONDS, now - self._opened_at), _SAVE_SECONDS)
        step_seconds = now - step_begun_at
        return now + step_seconds >= self._saved_at + interval

    def save(self) -> None:
        """Write the file now. A failure is only a warning, as the search matters more."""
        with self._lock:
            if self._closed:
                return
            state = self._present_state()
            try:
                self._require_ours()
                write_checkpoint(self._path, state)
                self.failed = False
                self._stamp = self._current_stamp()
            except InputError as error:
                self.failed = True
                warn(f"{error}; any earlier checkpoint is as it was")
            self._saved_at = time.monotonic()

    def _present_state(self) -> State:
        """The file's content. Saved parts that no method of this run has asked for are kept."""
        tracker, saved = self._tracker, self._saved
        best = tracker.best
        parts = {name: state() for name, state in self._parts.items()}
        return {
            "name": tracker.instance.name,
            "identity": self._identity,
            "seconds": saved.get("seconds", 0) + tracker.clock.elapsed,
            "links": best.links.tolist(),
            "powers": None if best.powers is None else best.powers.tolist(),
            "lower_bound": tracker.lower,
            "upper_bound": min(tracker.upper, saved.get("upper_bound", np.inf)),
            "parts": saved.get("parts", {}) | parts,
        }

    def _current_stamp(self) -> tuple[int, ...] | None:
        """What changes whenever the file is written; or None if there is no file."""
        try:
            status = os.stat(self._path)
        except OSError:
            return None
        return status.st_ino, status.st_size, status.st_mtime_ns

    def _require_ours(self) -> None:
        """Refuse to overwrite the file if a run on another problem has written it meanwhile."""
        if self._current_stamp() in (None, self._stamp):
            return
        with located(self._path):
            theirs = read_checkpoint(self._path).get("identity")
            ours_as_stored = json.loads(json.dumps(self._identity))
            if theirs != ours_as_stored:
                raise InputError("not written, since another problem's run has written it")

    def close(self) -> None:
        """Save for the last time, once any step that is under way has ended."""
        if not self._lock.acquire(timeout=_LONGEST_WAIT):
            self._closed = self.failed = True
            warn(f"{self._path}: the search did not stop in time, and its last steps are not saved")
            return
        try:
            if self._torn:
                self.failed = True
                warn(f"{self._path}: not written, since the search was stopped in mid-step")
            self.save()
        finally:
            self._closed = True
            self._lock.release()
