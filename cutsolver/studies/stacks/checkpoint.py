"""The checkpoint of `solve_many`: the labels of the finished matrices, and what they are labels of.

A matrix is saved whole or not at all. Each is solved on one thread and apart from the others, so a
run that resumes gives the labels of an unbroken one. `io/checkpoints.py` encodes the file.
"""

import json
import math
import os
import time
from typing import Any

import numpy as np

from cutsolver.io import files
from cutsolver.io.checkpoints import State, read_checkpoint, whole_numbers, write_checkpoint
from cutsolver.methods.configuration import SOLVE_DEFAULTS, Configuration
from cutsolver.runtime.arrays import Ints, no_links
from cutsolver.runtime.errors import InputError, located, note, quote, warn
from cutsolver.studies.jobs.packing import PackedPlugin
from cutsolver.studies.labels import Labels, arrays_of
from cutsolver.studies.stacks.network_stack import NetworkStack

STACK_CHECKPOINT_FORMAT = "cutsolver-stack-checkpoint/1"
_LEAST_INTERVAL = 1.0
"""Seconds between two saves. Less loses less in a crash, and writes to the disk more often."""
_SAVING_SHARE = 0.02
"""Of the time, at most. A large file or a slow disk lengthens the interval to keep to it."""
_FREE_SETTINGS = ("threads", "time_limit")
"""The settings that a run may change when it resumes."""


class StackCheckpoint:
    """The file of one call. Use `restore` first: it refuses a file that must not be overwritten."""

    def __init__(self, path: str, stack: NetworkStack, configuration: Configuration) -> None:
        files.require_writable(path)
        self._path = path
        time_limit = configuration.settings.time_limit
        self._time_limit = math.inf if time_limit is None else time_limit
        self._identity: State = {
            "shape": [stack.count, *stack.layout.full_shape],
            "inputs": stack.fingerprint(),
            "keywords": _binding_keywords(configuration),
        }
        self._stamp = self._current_stamp()
        self._saved_count: int | None = None
        """How many finished matrices the file is known to hold. None while there is no file."""
        self._next_save = time.monotonic() + _LEAST_INTERVAL
        self._has_warned = False

    def restore(self, labels: Labels) -> Ints:
        """Copy the saved matrices into blank labels, and return their indices.

        One that ran out of time is left blank if this call allows it more time.
        """
        if not os.path.exists(self._path):
            return no_links()
        with located(self._path), files.damage_named():
            saved = self._read()
            indices = whole_numbers(saved["indices"], len(labels))
            kept = np.ones(len(indices), bool)
            if self._time_limit == math.inf or self._time_limit > saved["time_limit"]:
                kept = saved["labels"]["status"] != "time_limit"
            finished = indices[kept]
            for name, array in arrays_of(labels).items():
                array[finished] = saved["labels"][name][kept]
        self._saved_count = len(finished)
        note(f"{self._path}: resuming with {len(finished):,} of {len(labels):,} matrices done")
        return finished

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._next_save

    def save(self, labels: Labels, finished: Ints) -> None:
        """Write the `finished` matrices, if any is new. A failure warns, and the work goes on."""
        begun = time.monotonic()
        if len(finished) != self._saved_count:
            try:
                self._write(labels, finished)
            except InputError as error:
                if not self._has_warned:
                    warn(f"{error}; the checkpoint is not saved, and the file is as it was")
                self._has_warned = True
        ended = time.monotonic()
        self._next_save = ended + max(_LEAST_INTERVAL, (ended - begun) / _SAVING_SHARE)

    def _write(self, labels: Labels, finished: Ints) -> None:
        if self._current_stamp() not in (None, self._stamp):
            with located(self._path), files.damage_named():
                self._read()  # Another run has written it. Refuse, unless that is on this stack.
        state = {
            "format": STACK_CHECKPOINT_FORMAT,
            "identity": self._identity,
            "time_limit": self._time_limit,
            "indices": finished,
            "labels": {name: array[finished] for name, array in arrays_of(labels).items()},
        }
        write_checkpoint(self._path, state)
        self._stamp = self._current_stamp()
        self._saved_count = len(finished)
        self._has_warned = False

    def _read(self) -> State:
        """The file's content, if it is of this stack and these keywords."""
        saved = read_checkpoint(self._path, STACK_CHECKPOINT_FORMAT)
        difference = _difference(saved["identity"], self._identity)
        if difference is not None:
            raise InputError(f"the checkpoint is of {difference}; name another file")
        return saved

    def _current_stamp(self) -> tuple[int, ...] | None:
        """What changes whenever the file is written; or None if there is no file."""
        try:
            status = os.stat(self._path)
        except OSError:
            return None
        return status.st_ino, status.st_size, status.st_mtime_ns


def _binding_keywords(configuration: Configuration) -> dict[str, Any]:
    """The keywords of `solve` that must stay the same, as JSON gives them back.

    Those at their defaults are left out, so that a new option outdates no file. A user's function
    is known by the digest of its code.
    """
    settings = configuration.settings.with_plugins(PackedPlugin.of)
    changes = configuration.problem.changes | settings.changes
    binding = {key: value for key, value in changes.items() if key not in _FREE_SETTINGS}
    return json.loads(json.dumps(binding))


def _difference(saved: State, ours: State) -> str | None:
    """The first difference between two identities, in words; or None."""
    for key in sorted(saved["keywords"] | ours["keywords"]):
        default = SOLVE_DEFAULTS.get(key)
        saved_value = saved["keywords"].get(key, default)
        our_value = ours["keywords"].get(key, default)
        if saved_value != our_value:
            return (
                f"another problem or search: its {key} is {quote(saved_value)}, "
                f"and not {quote(our_value)}"
            )
    if saved["shape"] != ours["shape"]:
        return (
            f"other matrices: its labels have the shape {tuple(saved['shape'])}, "
            f"and not {tuple(ours['shape'])}"
        )
    for name in ours["inputs"] | saved["inputs"]:
        if saved["inputs"].get(name) != ours["inputs"].get(name):
            return f"other matrices or another problem: they differ in their {name}"
    return None
