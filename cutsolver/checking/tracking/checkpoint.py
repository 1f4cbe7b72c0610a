"""Save a solve as it goes, and take it up again from its file."""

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
_FIRST_SAVE_SECONDS, _SAVE_SECONDS = 5, 55
"""Between two checkpoints. The interval doubles from the first to the second."""


class Checkpoint:
    """It keeps the best set and the bound itself. A method adds its own state under a name."""

    def __init__(self, path: str, certified: bool) -> None:
        """A `certified` solve takes no bound that a certificate could not prove."""
        self.failed = False
        self._path, self._certified = path, certified
        self._parts: dict[str, Callable[[], Any]] = {}
        self._lock = threading.RLock()
        self._closed = True
        """Nothing is written before the file is known to fit, or after a step was torn."""
        self._torn = False
        self._saved: State = {}
        self._stamp = self._current_stamp()
        if os.path.exists(path):
            with located(path):
                self._saved = read_checkpoint(path)

    def open(self, tracker: Tracker) -> None:
        self._tracker, saved = tracker, self._saved
        self._identity: State = {"network": digest_of(tracker.instance)}
        self._identity |= tracker.model.asked.stated
        self._started = self._last = time.monotonic()
        if saved:
            self._resume(tracker, saved)
        self._closed = False

    def _resume(self, tracker: Tracker, saved: State) -> None:
        with self.reading():
            self._require_fitting()
            links = whole_numbers(saved["links"], tracker.instance.link_count)
            powers = None if saved["powers"] is None else np.array(saved["powers"], np.float64)
            tracker.offer(Activation(links, None, powers), "checkpoint")
            if not self._certified:
                reached = tracker.lower * (1 - GAP_TOLERANCE)
                require(saved["upper_bound"] >= reached, "its bound is under a known value")
                tracker.tighten(saved["upper_bound"], "checkpoint")
            tracker.statistics["earlier_seconds"] = seconds = float(saved["seconds"])
        note(f"{self._path}: resuming after {seconds:.1f} s")

    def _require_fitting(self) -> None:
        theirs, advice = self._saved["identity"], "name another file"
        if theirs["network"] != self._identity["network"]:
            raise InputError(
                f"the checkpoint is of another network, {quote(self._saved['name'])}, or of other "
                f"weights or radio values; {advice}"
            )
        for key in PROBLEM_OPTIONS:
            if theirs.get(key, getattr(ProblemOptions, key)) != self._identity[key]:
                raise InputError(
                    f"the checkpoint is of another problem: its {key} is {quote(theirs[key])}, and "
                    f"not {quote(self._identity[key])}; {advice}"
                )

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Around the use of saved state. A file that does not fit is never overwritten."""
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
        """Inside, the state may be half changed. Afterwards it is saved, if that is due."""
        with self._lock:
            begun = time.monotonic()
            try:
                yield
            except BaseException:
                self._closed = self._torn = True
                raise
            now = time.monotonic()
            interval = min(max(_FIRST_SAVE_SECONDS, now - self._started), _SAVE_SECONDS)
            ending = self._tracker.finished or self._tracker.clock.remaining < _FIRST_SAVE_SECONDS
            if now + (now - begun) >= self._last + interval and not ending:
                self.save()

    def save(self) -> None:
        with self._lock:
            if self._closed:
                return
            tracker, best, saved = self._tracker, self._tracker.best, self._saved
            state = {
                "name": tracker.instance.name,
                "identity": self._identity,
                "seconds": saved.get("seconds", 0) + tracker.clock.elapsed,
                "links": best.links.tolist(),
                "powers": None if best.powers is None else best.powers.tolist(),
                "lower_bound": tracker.lower,
                "upper_bound": min(tracker.upper, saved.get("upper_bound", np.inf)),
                "parts": saved.get("parts", {}) | {k: own() for k, own in self._parts.items()},
            }
            try:
                self._require_ours()
                write_checkpoint(self._path, state)
                self.failed, self._stamp = False, self._current_stamp()
            except InputError as error:  # The search is worth more than this one write.
                self.failed = True
                warn(f"{error}; any earlier checkpoint is as it was")
            self._last = time.monotonic()

    def _current_stamp(self) -> tuple[int, ...] | None:
        try:
            status = os.stat(self._path)
        except OSError:
            return None
        return status.st_ino, status.st_size, status.st_mtime_ns

    def _require_ours(self) -> None:
        """Another run may have taken the file since we last saw it."""
        if self._current_stamp() not in (None, self._stamp):
            with located(self._path):
                theirs = read_checkpoint(self._path).get("identity")
                if theirs != json.loads(json.dumps(self._identity)):
                    raise InputError("not written, since another problem's run has written it")

    def close(self) -> None:
        """The last write."""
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
