"""A stack of gain matrices over links, whose facts may differ by matrix and by link."""

from typing import Any

import numpy as np

from cutsolver.checking.decision_verifier import as_array
from cutsolver.model.instance import Instance
from cutsolver.model.keywords import LEVELS
from cutsolver.model.options import ProblemOptions
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.constants import MAX_STACKED_LINKS
from cutsolver.runtime.errors import InputError, located
from cutsolver.studies.stacks.keywords import (
    FACTS_BY_LINK,
    LEVELS_BY_MATRIX,
    SHARED_KEYWORDS,
    stated_facts,
)


class LinkStack:
    """A source of instances: one for each matrix, built when it is asked for.

    No more is copied than that matrix, so the gains may be a memory map.

    Attributes:
        gains: At [matrix, link, link], or at [matrix, channel, link, link], as the user gave them.
        rows: Whether a matrix's rows are the 'sender' or the 'receiver' ends.
        count: The number of matrices.
        size: The number of links in each.
        shared: By keyword, the values that hold for a whole network, such as the SNR gap.
        by_link: By keyword, the stated facts of nodes and links, each broadcast to [matrix, link].
            Where channels differ, the noise is at [matrix, channel, link].
        channels: Their number, if each has a matrix of its own or links are pinned, and else None.
        levels: The power levels of each matrix if they differ by matrix, and else None.
    """

    def __init__(self, gains: Any, options: dict[str, Any], problem_channels: int = 1) -> None:
        self.gains = as_array(gains, "the gains")
        shape = self.gains.shape
        _check_shape(shape)
        if options.get("rows") is None:
            raise InputError(
                "say which axis of each matrix sends: rows='sender' or rows='receiver'"
            )
        self.count = shape[0]
        self.size = shape[-1]
        _check_size(self.count, self.size)
        self.rows = validation.choose("rows", options["rows"], ("sender", "receiver"))
        self.shared, self.by_link = stated_facts(options, shape)

        self.channels = shape[1] if len(shape) == 4 else None
        if "channel" in self.by_link and not self.channels:
            highest_pin = int(self.by_link["channel"].max(initial=0))
            self.channels = max(problem_channels, highest_pin + 1)
        self.levels = options.get(LEVELS_BY_MATRIX)
        if self.levels is not None and len(self.levels) not in (1, self.count):
            raise InputError(
                f"the power levels are for {len(self.levels)} matrices, not {self.count}"
            )

    def instance(self, index: int) -> Instance:
        """The network of one matrix, with each fact that the stack was given."""
        facts: dict[str, Any] = {}
        for fact in FACTS_BY_LINK:
            if fact.keyword in self.by_link:
                values = self.by_link[fact.keyword][index]
                facts[fact.keyword] = as_doubles(values) if fact.is_number else values.tolist()
        name = matrix_name(index)
        with located(name):
            if "channel" in facts:
                facts["channel"] = [int(pin) if pin >= 0 else None for pin in facts["channel"]]
                facts["channel_labels"] = range(self.channels or 1)
            if self.levels is not None:
                facts[LEVELS] = self.levels[index % len(self.levels)]
            matrix = as_doubles(self.gains[index])
            return Instance.from_link_gains(
                matrix, rows=self.rows, name=name, **facts, **self.shared
            )

    def common_keywords(self, problem: ProblemOptions) -> dict[str, Any]:
        """What holds for all matrices, by which `score` tells whether labels fit its problem.

        A fact that is not stated has None. One that varies over the stack is left out, except
        for required links that are the same in each matrix.
        """
        common = problem.stated | {"rows": self.rows} | dict.fromkeys(SHARED_KEYWORDS) | self.shared
        for fact in FACTS_BY_LINK:
            values = self.by_link.get(fact.keyword)
            if values is None:
                common[fact.keyword] = None
            elif values.size and not any(values.strides):  # One value was broadcast to all.
                value = values.flat[0]
                common[fact.keyword] = value if values.dtype == object else float(value)

        required = self.by_link.get("required")
        if required is not None and required.size and required.strides[0] == 0:
            mask = required[0]
            if mask.any() and not mask.all():
                common["required"] = tuple(np.flatnonzero(mask).tolist())
        return common

    @property
    def has_negative_weights(self) -> bool:
        weights = self.by_link.get("weights")
        return weights is not None and bool(weights.min(initial=0) < 0)


def matrix_name(index: int) -> str:
    """What messages and the rows of a score call a matrix of a stack in memory."""
    return f"gains[{index}]"


def as_doubles(values: np.ndarray) -> Floats:
    """A copy in double precision. What overflows becomes infinite, for an `Instance` to refuse."""
    with np.errstate(over="ignore"):
        return np.array(values, np.float64, order="C")


def _check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) not in (3, 4) or shape[-1] != shape[-2]:
        raise InputError(
            "the gains must have the shape (matrices, links, links), or "
            f"(matrices, channels, links, links); not {shape}"
        )


def _check_size(count: int, size: int) -> None:
    with located(f"the gains are over {size:,} links"):
        validation.limit_nodes(2 * size)
    if count * max(1, size) > MAX_STACKED_LINKS:
        raise InputError(
            f"{count:,} matrices of {size:,} links are over the limit of "
            f"{MAX_STACKED_LINKS:,} links in all; pass the stack in slices"
        )
