"""The labels of each stack in a comparison, as arrays in the stack's order; see docs/labels.md.

A *label* is an optimal set as numbers: 0 for a link that is off, and 1 plus its channel for one
that is on. Where nodes have several radios, it has a row of 0 and 1 for each channel instead. A
matrix whose optimum stayed open has -1 throughout.
"""

import io
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from cutsolver.io import files
from cutsolver.io.by_link import BY_LINK
from cutsolver.io.options import ReadOptions
from cutsolver.methods.configuration import Configuration
from cutsolver.model.options import ProblemOptions
from cutsolver.runtime.errors import counted, warn
from cutsolver.studies.jobs.entries import StackOutline
from cutsolver.studies.label_keywords import Keywords
from cutsolver.studies.labels import Labels
from cutsolver.studies.reports.markup import file_name
from cutsolver.studies.reports.summary import (
    Row,
    best_row,
    by_instance,
    lower_bound_of,
    upper_bound_of,
)
from cutsolver.studies.stacks.keywords import FACTS_BY_LINK, SHARED_KEYWORDS

_UNPROVED = -1
_LABELLED = ("optimal", "gap_limit")
"""The statuses whose set is a label."""
_CONCLUSIVE = ("optimal", "infeasible", "gap_limit")
"""The statuses that answer what was asked, the best first."""


def write_labels(
    folder: Path,
    rows: Sequence[Row],
    stacks: dict[str, StackOutline],
    configurations: dict[str, Configuration],
    mat: bool,
) -> list[Path]:
    """Write each stack's arrays, with `mat` also for MATLAB, and return the files."""
    if mat and not stacks:
        warn("--mat writes the labels of a stack of matrices, and no input is one")
    problems = [configuration.problem for configuration in configurations.values()]
    has_powers = any(problem.chooses_powers for problem in problems)
    is_logarithmic = any(problem.aim.logarithmic for problem in problems)
    has_negative_value = any(lower_bound_of(row) < 0 for row in rows if "lower_bound" in row)
    trivial_bound = -np.inf if is_logarithmic or has_negative_value else 0.0
    answers = by_instance(_most_conclusive_first(rows, list(configurations)))
    failed = {row["instance"] for row in rows if row["status"] == "failed"}

    written = []
    for number, (name, stack) in enumerate(stacks.items()):
        labels = _StackLabels(stack, has_powers, trivial_bound)
        for index, entry_name in enumerate(stack.entry_names):
            if entry_name in answers:
                labels.enter(index, answers[entry_name])
            elif entry_name in failed:
                labels.status[index] = "failed"
        labels.warn_of_missing(name)
        suffix = "" if len(stacks) == 1 else f"-{number}-{file_name(name)}"
        arrays = labels.arrays()
        if mat:
            written.append(_write_mat(folder / f"labels{suffix}.mat", arrays))
        for kind, array in arrays.items():
            written.append(_write_npy(folder / f"{kind}{suffix}.npy", array))
        archive = folder / f"labels{suffix}.npz"
        labels.as_labels(problems[0]).save(archive)  # All methods solve one problem.
        written.append(archive)
    return written


def _most_conclusive_first(rows: Sequence[Row], methods: list[str]) -> list[Row]:
    """The rows by their status, and then in the order in which the user named the methods."""

    def preference(row: Row) -> tuple[int, int]:
        status = row["status"]
        place = _CONCLUSIVE.index(status) if status in _CONCLUSIVE else len(_CONCLUSIVE)
        return place, methods.index(row["method"])

    return sorted(rows, key=preference)


class _StackLabels:
    """The arrays of one stack while they are filled. The first axis of each is the matrix."""

    def __init__(self, stack: StackOutline, has_powers: bool, trivial_bound: float) -> None:
        count = len(stack.entry_names)
        self.stack = stack
        self.best = np.zeros((count, *stack.layout.full_shape), np.int16)
        self.powers = np.zeros(self.best.shape) if has_powers else None
        self.lower = np.full(count, trivial_bound)
        self.upper = np.full(count, np.inf)
        self.values = np.full(count, np.nan)
        self.is_labelled = np.zeros(count, bool)
        self.status = np.full(count, "interrupted")

    def enter(self, index: int, rows: list[Row]) -> None:
        """Fill in a matrix from its rows, of which the first is the most conclusive."""
        status = rows[0]["status"]
        self.status[index] = status
        self.is_labelled[index] = status in _LABELLED
        row = rows[0] if status in _LABELLED else best_row(rows)
        if row.get("minimised"):
            self.values[index] = self.upper[index] = upper_bound_of(row)
            self.lower[index] = min(self.upper[index], row["best_bound"])
        else:
            self.values[index] = self.lower[index] = lower_bound_of(row)
            self.upper[index] = max(self.lower[index], row["best_bound"])
        layout = self.stack.layout
        for sender, receiver, channel, power in row["active"]:
            if layout.channel_axis is None:
                cell = (index, *layout.place(sender, receiver))
                self.best[cell] = 1 + channel
            else:
                cell = (index, channel, *layout.place(sender, receiver))
                self.best[cell] = 1
            if self.powers is not None:
                self.powers[cell] = power

    def warn_of_missing(self, name: str) -> None:
        infeasible = int(np.count_nonzero(self.status == "infeasible"))
        unproved = int(np.count_nonzero(~self.is_labelled)) - infeasible
        if infeasible:
            warn(f"{name}: {counted(infeasible, 'matrix', 'matrices')} without a solution got -1")
        if unproved:
            warn(
                f"{name}: {counted(unproved, 'matrix', 'matrices')} without a proved "
                "optimum got the label -1; best.npy holds the best sets found"
            )

    def arrays(self) -> dict[str, np.ndarray]:
        """The finished arrays, by the names of their files."""
        labels = self.best.copy()
        labels[~self.is_labelled] = _UNPROVED
        arrays = {
            "labels": labels,
            "optima": np.where(self.is_labelled, self.values, np.nan),
            "best": self.best,
            "status": self.status,
        }
        if self.powers is not None:
            arrays["powers"] = self.powers
        return arrays | {"lower_bounds": self.lower, "upper_bounds": self.upper}

    def as_labels(self, problem: ProblemOptions) -> Labels:
        """The finished arrays, as `solve_many` would return them."""
        is_on = self.best > 0
        infeasible = self.status == "infeasible"
        labels = Labels(
            active=is_on,
            lower_bound=self.lower,
            upper_bound=self.upper,
            proved=(self.status == "optimal") | infeasible,
            power=self.powers,
            interrupted=bool((self.status == "interrupted").any()),
            infeasible=infeasible,
            problem=_common_keywords(self.stack.options, problem),
            status=self.status,
        )
        if self.stack.layout.channel_axis is not None:
            return replace(
                labels,
                active=np.asarray(is_on.any(axis=1)),
                power=None if self.powers is None else self.powers.sum(axis=1),
                active_by_channel=is_on,
                power_by_channel=self.powers,
            )
        if self.stack.has_channels:
            return replace(labels, channel=np.maximum(self.best - 1, 0))
        return labels


def _common_keywords(options: ReadOptions, problem: ProblemOptions) -> Keywords:
    """What holds for all matrices of a stack that is read with these options."""
    stated = options.overrides()
    varying = [fact for option, fact in BY_LINK.items() if getattr(options, option) is not None]
    keywords = [*SHARED_KEYWORDS, *(fact.keyword for fact in FACTS_BY_LINK)]
    facts = {keyword: stated.get(keyword) for keyword in keywords if keyword not in varying}
    return problem.stated | {"rows": options.rows} | facts


def _write_npy(path: Path, array: np.ndarray) -> Path:
    content = io.BytesIO()
    np.save(content, array)
    files.write_bytes(path, content.getvalue())
    return path


def _write_mat(path: Path, arrays: dict[str, np.ndarray]) -> Path:
    """Write all arrays as one file. Numbers become doubles, which MATLAB can multiply."""
    from scipy.io import savemat

    variables = {
        name: array.astype(object if array.dtype.kind == "U" else np.float64)
        for name, array in arrays.items()
    }
    content = io.BytesIO()
    savemat(content, variables, oned_as="column")
    files.write_bytes(path, content.getvalue())
    return path
