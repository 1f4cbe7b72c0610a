"""What all stacks of gain matrices share, whether their matrices are over links or over pairs."""

import hashlib
import json
import math
from typing import Any

import numpy as np

from cutsolver.checking.decision_verifier import as_array
from cutsolver.model.keywords import LEVELS
from cutsolver.model.options import ProblemOptions
from cutsolver.model.results.result import ActiveLink
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.constants import MAX_STACKED_LINKS
from cutsolver.runtime.errors import InputError, located
from cutsolver.studies.label_layout import LabelLayout
from cutsolver.studies.stacks.keywords import FACTS_BY_LINK, SHARED_KEYWORDS
from cutsolver.studies.stacks.network_stack import NetworkStack, matrix_name

_HASHED_AT_ONCE = 2**18
"""Numbers. More spreads the cost of a call, but copies more of a memory map at a time."""


class GainStack(NetworkStack):
    """A source of instances: one for each matrix, built when it is asked for.

    No more is copied than that matrix, so the gains may be a memory map.

    Attributes:
        gains: At [matrix, row, column] or [matrix, channel, row, column], as the user gave them.
        rows: Whether a matrix's rows are the 'sender' or the 'receiver' ends.
        shared: By keyword, the values that hold for a whole network, such as the SNR gap.
        facts: By keyword, the stated facts of nodes and links, each with a first axis by matrix.
        levels: The power levels of each matrix if they differ by matrix, and else None.
    """

    shared: dict[str, Any]
    facts: dict[str, np.ndarray]
    levels: list[Any] | None = None

    def __init__(self, gains: np.ndarray, rows: Any, links: int) -> None:
        """The `gains` have a checked shape, and a matrix has at most so many `links`."""
        if rows is None:
            raise InputError(
                "say which axis of each matrix sends: rows='sender' or rows='receiver'"
            )
        self.gains = gains
        self.rows = validation.choose("rows", rows, ("sender", "receiver"))
        self.count = len(gains)
        self.channels = gains.shape[1] if gains.ndim == 4 else None
        if self.count * max(1, links) > MAX_STACKED_LINKS:
            raise InputError(
                f"{self.count:,} matrices of {links:,} links are over the limit of "
                f"{MAX_STACKED_LINKS:,} links in all; pass the stack in slices"
            )

    def cell(self, index: int, link: ActiveLink) -> tuple[int, tuple[int, ...]]:
        return int(link.channel), self.layout.place(link.sender, link.receiver)

    def fingerprint(self) -> dict[str, str]:
        digests = {"gains": _digest_of_array(self.gains), "rows": self.rows}
        for keyword, values in self.facts.items():
            digests[keyword] = _digest_of_array(values)
        for keyword, value in self.shared.items():
            digests[keyword] = hashlib.sha256(json.dumps(value).encode()).hexdigest()
        if self.levels is not None:
            digests[LEVELS] = _digest_of_levels(self.levels)
        return digests

    def common_keywords(self, problem: ProblemOptions) -> dict[str, Any]:
        """What holds for all matrices, by which `score` tells whether labels fit its problem.

        A fact that is not stated has None. One that varies over the stack is left out, except
        for required links that are the same in each matrix.
        """
        common = problem.stated | {"rows": self.rows} | dict.fromkeys(SHARED_KEYWORDS) | self.shared
        for fact in FACTS_BY_LINK:
            values = self.facts.get(fact.keyword)
            if values is None:
                common[fact.keyword] = None
            elif values.size and not any(values.strides):  # One value was broadcast to all.
                value = values.flat[0]
                common[fact.keyword] = value if values.dtype == object else float(value)

        required = self.facts.get("required")
        if required is not None and required.size and required.strides[0] == 0:
            mask = required[0]
            if mask.any() and not mask.all():
                common["required"] = tuple(np.flatnonzero(mask).tolist())
        return common

    @property
    def has_levels(self) -> bool:
        return self.levels is not None

    @property
    def may_have_negative_values(self) -> bool:
        weights = self.facts.get("weights")
        return "cost" in self.facts or (weights is not None and bool(weights.min(initial=0) < 0))

    def _layout(self, shape: tuple[int, ...], problem_channels: int) -> LabelLayout:
        """That of labels with this shape on one channel, once the facts are known."""
        channels = self.channels or problem_channels
        has_radios = "radios" in self.facts and bool((self.facts["radios"] > 1).any())
        channel_axis = channels if has_radios and channels > 1 else None
        return LabelLayout(shape, self.rows == "sender", channel_axis)


def gain_array(gains: Any) -> np.ndarray:
    """A user's matrices as one array."""
    try:
        return as_array(gains, "the gains")
    except InputError:
        is_list = isinstance(gains, list | tuple)
        is_array_of_arrays = isinstance(gains, np.ndarray) and gains.ndim == 1
        if is_list or is_array_of_arrays:
            _refuse_mixed_sizes(gains)
        raise


def _refuse_mixed_sizes(matrices: Any) -> None:
    """Name the first matrix that is no array of numbers, or has another shape than the first."""
    shapes = (as_array(matrix, matrix_name(index)).shape for index, matrix in enumerate(matrices))
    first = next(shapes, None)
    for index, shape in enumerate(shapes, 1):
        if shape != first:
            raise InputError(
                f"the matrices are of mixed sizes: {matrix_name(index)} has the shape {shape}, but "
                f"{matrix_name(0)} has {first}; labels are arrays of one shape, so group the "
                "matrices by size, and make one call for each group"
            ) from None


def _digest_of_array(values: np.ndarray) -> str:
    """That of its shape and its values, whatever their type or their order in memory."""
    digest = hashlib.sha256(repr(values.shape).encode())
    step = max(1, _HASHED_AT_ONCE // max(1, math.prod(values.shape[1:])))
    for start in range(0, len(values), step):
        piece = values[start : start + step]
        if piece.dtype == object:
            digest.update(repr(piece.tolist()).encode())
        else:
            digest.update(as_doubles(piece).data)
    return digest.hexdigest()


def _digest_of_levels(by_matrix: list[Any]) -> str:
    digest = hashlib.sha256()
    for index, levels in enumerate(by_matrix):
        with located(matrix_name(index)):
            digest.update(json.dumps(validation.levels(levels)).encode())
    return digest.hexdigest()


def as_doubles(values: np.ndarray) -> Floats:
    """A copy in double precision. What overflows becomes infinite, for an `Instance` to refuse."""
    with np.errstate(over="ignore"):
        return np.array(values, np.float64, order="C")
