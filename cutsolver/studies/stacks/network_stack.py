"""What `solve_many` and `score` need of many networks, whether they are matrices or instances."""

from abc import ABC, abstractmethod
from typing import Any

from cutsolver.model.instance import Instance
from cutsolver.model.options import ProblemOptions
from cutsolver.model.results.result import ActiveLink
from cutsolver.studies.label_layout import LabelLayout


class NetworkStack(ABC):
    """A numbered source of instances, whose labels all have one shape.

    Attributes:
        count: The number of networks.
        channels: Their number, if each has gains of its own or links are pinned, and else None.
        layout: That of a label.
    """

    count: int
    channels: int | None
    layout: LabelLayout

    @abstractmethod
    def instance(self, index: int) -> Instance:
        """One network, with each fact that the stack was given."""

    @abstractmethod
    def cell(self, index: int, link: ActiveLink) -> tuple[int, tuple[int, ...]]:
        """For an active link of that network: its channel's number, and its place in the label."""

    @abstractmethod
    def common_keywords(self, problem: ProblemOptions) -> dict[str, Any]:
        """What holds for all networks, by which `score` tells whether labels fit its problem."""

    @abstractmethod
    def fingerprint(self) -> dict[str, str]:
        """A digest of each input that the networks depend on, under the name that a user knows.

        Stored checkpoints are recognised by it, so it must not change.
        """

    @property
    @abstractmethod
    def has_levels(self) -> bool:
        """Whether networks bring power levels of their own."""

    @property
    @abstractmethod
    def may_have_negative_values(self) -> bool:
        """Whether a set can be worth less than 0."""


def matrix_name(index: int) -> str:
    """What messages and the rows of a score call a network of a stack in memory."""
    return f"gains[{index}]"
