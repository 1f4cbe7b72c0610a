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
from cutsolver.model.views import on_channels
from cutsolver.runtime.errors import InputError, WarningSummary, unknown
from cutsolver.studies.jobs.entries import Entry, entries_of
from cutsolver.studies.stacks.gain_stack import GainStack, matrix_name
from cutsolver.studies.stacks.keywords import LEVELS_BY_MATRIX, STACK_OPTIONS
from cutsolver.studies.stacks.kinds import stack_of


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
    stack: GainStack | None
    """The source, if it is a stack in memory."""
    channel_axis: int | None
    """The number of channels, if a link may be on several. A decision may then have that axis."""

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
        if stack is None:
            _, channels = on_channels(first, problem.channels)
            channel_axis = channels if channels > 1 and first.radios is not None else None
        else:
            channel_axis = stack.layout.channel_axis
        return cls(count, entry, first, options.get("rows"), stack, channel_axis)

    @property
    def plain_shapes(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The shapes of one decision without a channel axis: over links, and as a matrix."""
        over_links = (self.first.link_count,)
        sides = details(self.first).sides  # The numbers of senders and receivers, over pairs.
        if sides is None:
            return over_links, (self.first.node_count, self.first.node_count)
        return over_links, sides[::-1] if self.rows == "receiver" else sides

    def has_channel_axis(self, shape: tuple[int, ...]) -> bool:
        """Whether a shape from `decision_shape` has one."""
        return shape[1:] not in self.plain_shapes

    def decision_shape(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """The shape to give to decisions that have `shape`, with a first axis for the network."""
        count = self.count
        over_links, matrix = self.plain_shapes
        allowed = [over_links, matrix]
        if self.channel_axis is not None:
            allowed += [(self.channel_axis, *over_links), (self.channel_axis, *matrix)]

        if shape[:1] == (count,) and shape[1:] in allowed:
            return shape
        if count == 1 and shape in allowed:
            return (1, *shape)
        if count == 1 and shape == (*over_links, 1):
            return (1, *over_links)

        leading = (count,) if count > 1 else ()
        over = "nodes" if details(self.first).sides is None else "pairs"
        message = (
            f"the shape is {shape}, but must be {(*leading, *over_links)} over links, "
            f"or {(*leading, *matrix)} over {over}"
        )
        if self.channel_axis is not None:
            message += f", or have an axis for the channel, as in {(*leading, *allowed[2])}"
        if shape == (*over_links, count):
            message += "; transpose them"
        raise InputError(message)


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


def _stack(gains: Any, options: dict[str, Any], problem: ProblemOptions) -> GainStack:
    foreign = options.keys() - {*STACK_OPTIONS, LEVELS_BY_MATRIX}
    if foreign:
        raise unknown("option", min(foreign), STACK_OPTIONS)
    stack = stack_of(gains, options, problem.channels)
    if stack.count == 0:
        raise InputError("the stack holds no matrices")
    return stack


def _entry_of_stack(stack: GainStack, index: int) -> Entry:
    return Entry(matrix_name(index), instance=stack.instance(index))
