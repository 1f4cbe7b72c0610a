"""Exact labels for a stack of matrices, as an array in the stack's order."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cutsolver.io import files
from cutsolver.methods.configuration import Configuration
from cutsolver.runtime.errors import counted, warn
from cutsolver.studies.jobs.entries import Entry
from cutsolver.studies.reports.markup import file_name
from cutsolver.studies.reports.summary import Row, best_row, by_instance, lower_bound_of

_UNPROVED = -1
_SETTLED = {"optimal": 0, "infeasible": 1, "gap_limit": 2}
"""The statuses that answer what was asked, the best first."""


@dataclass
class Stack:
    shape: tuple[int, ...]
    """Of one label."""
    rows_are_senders: bool
    names: list[str]

    @classmethod
    def of(cls, entry: Entry) -> "Stack":
        assert entry.options is not None
        over_links = entry.options.over == "links" or entry.options.conflicts
        shape = entry.matrix.shape[-1 if over_links else -2 :]
        names = [f"{entry.stack}[{index}]" for index in range(entry.stack_size)]
        return cls(shape, entry.options.rows == "sender", names)


def write_labels(
    stacks: dict[str, Stack],
    rows: Sequence[Row],
    chosen: dict[str, Configuration],
    folder: Path,
    mat: bool,
) -> list[Path]:
    """Write each stack's arrays, and return the files.

    A label is 0 for a link that is off, 1 + its channel for one that is on, and -1 where the
    optimum stayed open.
    """
    written = []
    if mat and not stacks:
        warn("--mat writes the labels of a stack of matrices, and no input is one")
    powered = any(each.problem.chooses_powers for each in chosen.values())
    signed = any(each.problem.aim.logarithmic for each in chosen.values())
    signed |= any(lower_bound_of(row) < 0 for row in rows if "lower_bound" in row)
    rank = {label: place for place, label in enumerate(chosen)}
    answers = by_instance(
        sorted(rows, key=lambda row: (_SETTLED.get(row["status"], 3), rank[row["method"]]))
    )
    failed = {row["instance"] for row in rows if row["status"] == "failed"}
    for number, (name, stack) in enumerate(stacks.items()):
        count = len(stack.names)
        best = np.zeros((count, *stack.shape), np.int16)
        powers = np.zeros(best.shape if powered else 0)
        lower, upper = np.full(count, -np.inf if signed else 0.0), np.full(count, np.inf)
        proved = np.zeros(count, bool)
        status = np.full(count, "interrupted")
        for index, entry in enumerate(stack.names):
            status[index] = "failed" if entry in failed else status[index]
            if group := answers.get(entry):
                status[index] = group[0]["status"]
                proved[index] = status[index] in ("optimal", "gap_limit")
                row = group[0] if proved[index] else best_row(group)
                lower[index] = lower_bound_of(row)
                upper[index] = max(lower[index], row["best_bound"])
                for sender, receiver, channel, power in row["active"]:
                    if powered:
                        powers[index][_cell(stack, sender, receiver)] = power
                    best[index][_cell(stack, sender, receiver)] = 1 + channel
        labels = best.copy()
        labels[~proved] = _UNPROVED
        if hopeless := int(np.count_nonzero(status == "infeasible")):
            warn(f"{name}: {counted(hopeless, 'matrix', 'matrices')} without a solution got -1")
        if left := count - proved.sum() - hopeless:
            warn(
                f"{name}: {counted(left, 'matrix', 'matrices')} without a proved "
                "optimum got the label -1; best.npy holds the best sets found"
            )
        arrays = {
            "labels": labels,
            "optima": np.where(proved, lower, np.nan),
            "best": best,
            "status": status,
        }
        arrays |= {"powers": powers} if powered else {}
        suffix = "" if len(stacks) == 1 else f"-{number}-{file_name(name)}"
        arrays |= {"lower_bounds": lower, "upper_bounds": upper}
        if mat:
            path = folder / f"labels{suffix}.mat"
            _write_mat(path, arrays)
            written.append(path)
        for kind, array in arrays.items():
            path = folder / f"{kind}{suffix}.npy"
            np.save(content := io.BytesIO(), array)
            files.write_bytes(path, content.getvalue())
            written.append(path)
    return written


def _write_mat(path: Path, arrays: dict[str, np.ndarray]) -> None:
    """Numbers become doubles, since MATLAB does not multiply integers with a matrix."""
    from scipy.io import savemat

    variables = {
        name: array.astype(object if array.dtype.kind == "U" else np.float64)
        for name, array in arrays.items()
    }
    savemat(content := io.BytesIO(), variables, oned_as="column")
    files.write_bytes(path, content.getvalue())


def _cell(stack: Stack, sender: str, receiver: str) -> tuple[int, ...]:
    if len(stack.shape) == 1:
        return (int(sender.removeprefix("s")),)
    ends = int(sender.removeprefix("s")), int(receiver.removeprefix("r"))
    return ends if stack.rows_are_senders else ends[::-1]
