"""The networks of a score: one instance, a file with one or with a stack, or a stack in memory."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any, NamedTuple

from cutsolver.io.keywords import read_options
from cutsolver.io.options import CELL_OPTIONS
from cutsolver.model.instance import Instance
from cutsolver.model.network.network import details
from cutsolver.model.options import ProblemOptions
from cutsolver.model.views import on_channels
from cutsolver.runtime.errors import InputError, WarningSummary, note, unknown, warn
from cutsolver.studies.jobs.entries import Entry, entries_of
from cutsolver.studies.stacks.keywords import LEVELS_BY_MATRIX, STACK_OPTIONS
from cutsolver.studies.stacks.kinds import stack_of
from cutsolver.studies.stacks.network_stack import NetworkStack, matrix_name


class _Reading(NamedTuple):
    """One way to understand an array of decisions."""

    axes: str
    """Their meaning, for messages."""
    shape: tuple[int, ...]
    """With a first axis for the network, and without any further last axis of length 1."""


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
    stack: NetworkStack | None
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
        return (self.first.link_count,), self.matrix_shape(self.first)

    def matrix_shape(self, network: Instance) -> tuple[int, ...]:
        """That of a decision over one network's nodes or pairs."""
        sides = details(network).sides  # The numbers of senders and receivers, over pairs.
        if sides is None:
            return network.node_count, network.node_count
        return sides[::-1] if self.rows == "receiver" else sides

    def has_channel_axis(self, shape: tuple[int, ...]) -> bool:
        """Whether a shape from `decision_shape` has one."""
        return shape[1:] not in self.plain_shapes

    def decision_shape(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """The shape to give to decisions that have `shape`, with a first axis for the network."""
        readings = self._readings(shape)
        if readings:
            return readings[0].shape

        count = self.count
        over_links, matrix = self.plain_shapes
        leading = (count,) if count > 1 else ()
        over = "nodes" if details(self.first).sides is None else "pairs"
        message = (
            f"the shape is {shape}, but must be {(*leading, *over_links)} over links, "
            f"or {(*leading, *matrix)} over {over}"
        )
        if self.channel_axis is not None:
            by_channel = *leading, self.channel_axis, *over_links
            message += f", or have an axis for the channel, as in {by_channel}"
        if shape in ((*over_links, count), (*over_links, count, 1)):
            message += "; transpose them"
        raise InputError(message)

    def tell_reading(self, shape: tuple[int, ...]) -> None:
        """Say how an allowed shape is understood, if it could be meant in another way."""
        taken, *others = self._readings(shape)
        if others:
            warn(
                f"the shape {shape} is ambiguous: it is read as {taken.axes}, "
                f"and not as {others[0].axes}"
            )
        elif self.count > 1 and taken.shape == (self.count, self.count):
            note(f"the shape {shape} is read as {taken.axes}, and not as its transpose")

    def _readings(self, shape: tuple[int, ...]) -> list[_Reading]:
        """All that fit a shape, the preferred one first.

        A single network may lack its axis. A neural network often adds a last axis of length 1.
        """
        over_links, matrix = self.plain_shapes
        ends = "receiver, sender" if self.rows == "receiver" else "sender, receiver"
        layouts = {"link": over_links, ends: matrix}
        if self.channel_axis is not None:
            layouts["channel, link"] = self.channel_axis, *over_links
            layouts[f"channel, {ends}"] = self.channel_axis, *matrix
        first_axes = [(self.count,), ()] if self.count == 1 else [(self.count,)]

        readings = []
        for last_axis, first_axis, axes in product([(), (1,)], first_axes, layouts):
            reading = _Reading(f"[network, {axes}]", (self.count, *layouts[axes]))
            if shape == (*first_axis, *layouts[axes], *last_axis) and reading not in readings:
                readings.append(reading)
        return readings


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


def _stack(gains: Any, options: dict[str, Any], problem: ProblemOptions) -> NetworkStack:
    foreign = options.keys() - {*STACK_OPTIONS, LEVELS_BY_MATRIX}
    if foreign:
        raise unknown("option", min(foreign), STACK_OPTIONS)
    stack = stack_of(gains, options, problem.channels)
    if stack.count == 0:
        raise InputError("the stack holds no matrices")
    return stack


def _entry_of_stack(stack: NetworkStack, index: int) -> Entry:
    return Entry(matrix_name(index), instance=stack.instance(index))
