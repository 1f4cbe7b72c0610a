"""The networks of a score: one instance, a file with one or with a stack, or a stack in memory."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from cutsolver.io.keywords import read_options
from cutsolver.io.options import CELL_OPTIONS
from cutsolver.model.instance import Instance
from cutsolver.model.network.network import details
from cutsolver.model.options import ProblemOptions
from cutsolver.runtime.errors import InputError, WarningSummary, unknown
from cutsolver.studies.jobs.entries import Entry, entries_of
from cutsolver.studies.stacks.keywords import LEVELS_BY_MATRIX, STACK_OPTIONS
from cutsolver.studies.stacks.link_stack import LinkStack, matrix_name


@dataclass(frozen=True)
class ScoredNetworks:
    """The networks on which decisions are judged, wherever they come from."""

    count: int
    entry: Callable[[int], Entry]
    """Gives the network at an index."""
    first: Instance
    """The one at index 0, which stands for all where shapes and options are checked."""
    rows: str | None
    """Whether the rows of a gain matrix, and so of a decision, are the senders or the receivers."""
    stack: LinkStack | None
    """The source, if it is a stack in memory."""

    @classmethod
    def of(cls, source: Any, options: dict[str, Any], problem: ProblemOptions) -> "ScoredNetworks":
        """`options` are the keywords that describe the networks."""
        entry: Callable[[int], Entry]
        if isinstance(source, str | os.PathLike | Instance):
            stack = None
            entries = _entries(source, options, problem)
            count = len(entries)
            entry = entries.__getitem__
        else:
            stack = _stack(source, options, problem)
            count = stack.count
            entry = partial(_entry_of_stack, stack)
        with WarningSummary().about(0, ""):  # Its warnings are given when it is judged.
            first = entry(0).load()
        return cls(count, entry, first, options.get("rows"), stack)

    def decision_shape(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """The shape to give to decisions that have `shape`: a row or a matrix for each network."""
        count = self.count
        links = self.first.link_count
        sides = details(self.first).sides  # The numbers of senders and receivers, over pairs.
        if sides is None:
            matrix = (self.first.node_count, self.first.node_count)
        else:
            matrix = sides[::-1] if self.rows == "receiver" else sides

        if shape in ((count, links), (count, *matrix)):
            return shape
        if count == 1 and shape == matrix:
            return (1, *matrix)
        if count == 1 and shape in ((links,), (links, 1)):
            return (1, links)

        leading = (count,) if count > 1 else ()
        hint = "; transpose them" if shape == (links, count) else ""
        raise InputError(
            f"the shape is {shape}, but must be {(*leading, links)} over links, "
            f"or {(*leading, *matrix)} over {'nodes' if sides is None else 'pairs'}{hint}"
        )


def _entries(source: Any, options: dict[str, Any], problem: ProblemOptions) -> list[Entry]:
    """Those of an instance or a file. Unlike a comparison, a score stops at an unreadable one."""
    unused = options.keys() - {"rows", *CELL_OPTIONS}
    if isinstance(source, Instance) and unused:
        raise InputError(f"{min(unused)} is no option of score for an Instance")
    entries = list(entries_of([source], read_options(options), problem.aim.rated))
    errors = [entry.error for entry in entries if entry.error is not None]
    if errors:
        raise InputError(errors[0])
    return entries


def _stack(gains: Any, options: dict[str, Any], problem: ProblemOptions) -> LinkStack:
    foreign = options.keys() - {*STACK_OPTIONS, LEVELS_BY_MATRIX}
    if foreign:
        raise unknown("option", min(foreign), STACK_OPTIONS)
    stack = LinkStack(gains, options, problem.channels)
    if stack.count == 0:
        raise InputError("the stack holds no matrices")
    return stack


def _entry_of_stack(stack: LinkStack, index: int) -> Entry:
    return Entry(matrix_name(index), instance=stack.instance(index))
