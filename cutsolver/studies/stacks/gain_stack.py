"""What all stacks of gain matrices share, whether their matrices are over links or over pairs."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from cutsolver.model.instance import Instance
from cutsolver.model.options import ProblemOptions
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.constants import MAX_STACKED_LINKS
from cutsolver.runtime.errors import InputError
from cutsolver.studies.label_layout import LabelLayout
from cutsolver.studies.stacks.keywords import FACTS_BY_LINK, SHARED_KEYWORDS


class GainStack(ABC):
    """A source of instances: one for each matrix, built when it is asked for.

    No more is copied than that matrix, so the gains may be a memory map.

    Attributes:
        gains: At [matrix, row, column] or [matrix, channel, row, column], as the user gave them.
        rows: Whether a matrix's rows are the 'sender' or the 'receiver' ends.
        count: The number of matrices.
        shared: By keyword, the values that hold for a whole network, such as the SNR gap.
        facts: By keyword, the stated facts of nodes and links, each with a first axis by matrix.
        channels: Their number, if each has a matrix of its own or links are pinned, and else None.
        levels: The power levels of each matrix if they differ by matrix, and else None.
        layout: That of a label.
    """

    shared: dict[str, Any]
    facts: dict[str, np.ndarray]
    levels: list[Any] | None = None
    layout: LabelLayout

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

    @abstractmethod
    def instance(self, index: int) -> Instance:
        """The network of one matrix, with each fact that the stack was given."""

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
    def may_have_negative_values(self) -> bool:
        weights = self.facts.get("weights")
        return "cost" in self.facts or (weights is not None and bool(weights.min(initial=0) < 0))

    def _layout(self, shape: tuple[int, ...], problem_channels: int) -> LabelLayout:
        """That of labels with this shape on one channel, once the facts are known."""
        channels = self.channels or problem_channels
        has_radios = "radios" in self.facts and bool((self.facts["radios"] > 1).any())
        channel_axis = channels if has_radios and channels > 1 else None
        return LabelLayout(shape, self.rows == "sender", channel_axis)


def matrix_name(index: int) -> str:
    """What messages and the rows of a score call a matrix of a stack in memory."""
    return f"gains[{index}]"


def as_doubles(values: np.ndarray) -> Floats:
    """A copy in double precision. What overflows becomes infinite, for an `Instance` to refuse."""
    with np.errstate(over="ignore"):
        return np.array(values, np.float64, order="C")
