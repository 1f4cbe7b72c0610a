"""What is left to search of one doll, in a form that can be paused, split and stored."""

from collections import deque
from dataclasses import dataclass
from typing import TypeAlias

Branch: TypeAlias = tuple[list[int], int]
"""A path, and the length of its fixed prefix.

It stands for the sets that begin with path[:prefix], from `path` on in depth-first order.
"""


@dataclass
class Doll:
    """The open rest of the question: does some set that starts at this item reach `need`?

    When no branch is left, the answer is no. The need rises past each set that is found.
    """

    need: int
    branches: deque[Branch]

    @classmethod
    def unsearched(cls, item: int, need: int) -> "Doll":
        """The whole question, as a single branch."""
        return cls(need, deque([([item], 1)]))


def can_split(path: list[int], prefix: int) -> bool:
    """Whether a branch has chosen an item beyond its prefix, as `later_siblings` requires."""
    return prefix < len(path) - 1


def later_siblings(path: list[int], prefix: int) -> Branch:
    """The sets of a branch that have a later item in place of path[prefix].

    The others are the branch (path, prefix + 1), so the two split it without overlap.
    """
    return [*path[:prefix], path[prefix] + 1], prefix


def first_child(path: list[int]) -> list[int]:
    """The path at which the search for supersets of `path` begins."""
    return [*path, path[-1] + 1]


def next_sibling(path: list[int]) -> list[int]:
    """The path that comes after `path` and all that begin with it."""
    return [*path[:-1], path[-1] + 1]
