"""`Labels`: the optima of a stack of matrices as arrays, for learning, and their file."""

import io
import json
import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from cutsolver.io import files
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arrays import Bools, Floats
from cutsolver.runtime.errors import InputError, located, quote
from cutsolver.runtime.stored_names import exported
from cutsolver.studies.label_keywords import joined_keywords

LABELS_FORMAT = "cutsolver-labels/1"
CELL_LABELS_FORMAT = "cutsolver-labels/2"
"""It adds labels over pairs, and by channel. Others keep the first format, for earlier releases."""


@exported
@dataclass(frozen=True)
class Labels:
    """What `solve_many` returns: arrays in the order of the stack.

    Under 'min-power' the bounds change roles, and `upper_bound` is the value of the set.
    A slice, a mask or indices pick some matrices, and give a `Labels` again.

    Attributes:
        active: At [matrix, link], the best set found, whether it is proved or not. Over pairs,
            the two axes of a gain matrix take the place of the link, here and below.
        lower_bound: That set's value. Without a set it is 0, or -inf if the optimum may be less.
        upper_bound: Proved. It is infinite for a matrix that was not reached.
        proved: Whether the two meet.
        channel: Of each active link, counted from 0, where there are several and a link has one.
        power: Of each active link, where powers are chosen. It is summed over the link's channels.
        active_by_channel, power_by_channel: At [matrix, channel, link], where nodes have several
            radios. They take the place of `channel`.
        interrupted: Whether Ctrl-C left matrices undone.
        infeasible: The matrices that are proved to have no solution.
        status: Of each solve: 'gap_limit' where it met the `gap`, 'time_limit' where time ran out,
            and so on. A matrix that was not reached has 'interrupted'.
        problem: The keywords that hold for all matrices, by which `score` knows what is labelled.
            They do not identify the stack: the gains, and values that vary, are not among them.
    """

    active: Bools
    lower_bound: Floats
    upper_bound: Floats
    proved: Bools
    channel: np.ndarray | None = None
    power: Floats | None = None
    interrupted: bool = False
    infeasible: Bools | None = None
    problem: dict[str, Any] | None = field(default=None, repr=False, compare=False)
    status: np.ndarray | None = None
    active_by_channel: Bools | None = None
    power_by_channel: Floats | None = None

    def __len__(self) -> int:
        return len(self.active)

    def __getitem__(self, batch: Any) -> "Labels":
        picked = np.atleast_1d(np.arange(len(self))[validation.plain_array(batch)])
        if picked.ndim != 1:
            raise InputError(f"labels take a slice, a mask or indices, not {quote(batch)}")
        changes: dict[str, Any] = {name: array[picked] for name, array in arrays_of(self).items()}
        return replace(self, **changes)

    @classmethod
    def concatenate(cls, parts: Iterable["Labels"]) -> "Labels":
        """Join labels in the given order. The parts must be of one problem and one shape."""
        if isinstance(parts, Labels):
            raise InputError("concatenate takes a list of Labels, and not a single one")
        listed = list(validation.iterable(parts, "parts"))
        if not listed:
            raise InputError("concatenate needs at least one part")
        for index, part in enumerate(listed):
            if not isinstance(part, Labels):
                raise InputError(f"parts[{index}] must be a Labels, not {quote(part)}")
        known = [part.problem for part in listed if part.problem is not None]
        problem = joined_keywords(known) if len(known) == len(listed) else None
        for index, part in enumerate(listed):
            _require_same_arrays(part, index, listed[0])

        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in listed])
            for name in arrays_of(listed[0])
        }
        interrupted = any(part.interrupted for part in listed)
        return cls(**arrays, interrupted=interrupted, problem=problem)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a NumPy archive with an array for each attribute, under exactly this name."""
        about = {"format": self._format, "interrupted": self.interrupted, "problem": self.problem}
        arrays: dict[str, Any] = arrays_of(self) | {"about": np.array(json.dumps(about))}
        content = io.BytesIO()
        np.savez_compressed(content, **arrays)
        files.write_bytes(validation.path(path, "path"), content.getvalue())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Labels":
        """Read the labels that `save` has written, or those in the folder of a `compare`."""
        file = validation.path(path, "path")
        if os.path.isdir(file):
            file = _archive_in(file)
        with located(file):
            content = io.BytesIO(files.read_bytes(file))
            try:
                with np.load(content) as archive:
                    arrays = dict(archive)
                about = json.loads(str(arrays.pop("about")))
                stated_format = about.pop("format")
                labels = cls(**arrays, **about)
                arrays_fit = labels.active.ndim in (2, 3) and _have_one_length(arrays.values())
            except Exception:  # A damaged archive fails in many ways.
                raise InputError(
                    "this is not a file that Labels.save wrote, or it is damaged"
                ) from None
            if stated_format != labels._format or not arrays_fit:
                raise InputError(f"its arrays are not those of {labels._format}")
        if not labels.problem:
            return labels
        problem = {key: _with_tuples(value) for key, value in labels.problem.items()}
        return replace(labels, problem=problem)

    @property
    def _format(self) -> str:
        is_plain = self.active.ndim == 2 and self.active_by_channel is None
        return LABELS_FORMAT if is_plain else CELL_LABELS_FORMAT


def arrays_of(labels: Labels) -> dict[str, np.ndarray]:
    """The attributes that have an entry for each matrix, by name."""
    return {name: value for name, value in vars(labels).items() if isinstance(value, np.ndarray)}


def _require_same_arrays(part: Labels, index: int, first: Labels) -> None:
    """Refuse a part that lacks an array of the first, has a further one, or has another shape."""

    def in_words(labels: Labels, name: str) -> str:
        array = getattr(labels, name)
        return f"no {name}" if array is None else f"{name} of the shape {array.shape[1:]}"

    for name in arrays_of(first) | arrays_of(part):
        if in_words(part, name) != in_words(first, name):
            raise InputError(
                f"the parts are of different shapes: for each matrix, parts[{index}] has "
                f"{in_words(part, name)}, but parts[0] has {in_words(first, name)}"
            )


def _archive_in(folder: str) -> str:
    """The one archive of labels that `compare` has written into its folder."""
    archives = sorted([*Path(folder).glob("labels.npz"), *Path(folder).glob("labels-*-*.npz")])
    if len(archives) == 1:
        return str(archives[0])
    if archives:
        names = ", ".join(archive.name for archive in archives)
        raise InputError(f"{folder}: it holds the labels of several stacks; load one of {names}")
    if Path(folder, "jobs.jsonl").exists():
        raise InputError(
            f"{folder}: this comparison has no labels.npz. If it is of a stack of matrices, run "
            "the same `compare` again, which writes that file and repeats no finished job"
        )
    raise InputError(f"{folder}: this is not the folder of a `compare`: it has no labels.npz")


def _have_one_length(arrays: Iterable[np.ndarray]) -> bool:
    return len({len(array) for array in arrays}) == 1


def _with_tuples(value: Any) -> Any:
    """A keyword's value as it was before JSON turned its tuples into lists."""
    return tuple(map(_with_tuples, value)) if isinstance(value, list) else value
