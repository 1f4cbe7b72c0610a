"""Exact labels for a stack of matrices, as an array in the stack's order."""

import io
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from cutsolver.formats import files
from cutsolver.reports.markup import file_name
from cutsolver.reports.summary import Row
from cutsolver.state.settings import Settings
from cutsolver.studies.entries import Entry
from cutsolver.support.errors import warn

_UNPROVED = -1


@dataclass
class Stack:
    size: int
    over_links: bool
    rows_are_senders: bool
    names: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, entry: Entry) -> "Stack":
        assert entry.options is not None
        return cls(len(entry.matrix), entry.options.over == "links", entry.options.rows == "sender")


def write_labels(
    stacks: dict[str, Stack], rows: Sequence[Row], chosen: dict[str, Settings], folder: Path
) -> None:
    """0 for a link that is off and 1 + its channel for one that is on; -1 without a proof."""
    rank = {label: place for place, label in enumerate(chosen)}
    optimal = sorted(
        (r for r in rows if r["status"] == "optimal"), key=lambda r: -rank[r["method"]]
    )
    proved = {row["instance"]: row for row in optimal}
    for number, (name, stack) in enumerate(stacks.items()):
        shape = (len(stack.names), stack.size) + (() if stack.over_links else (stack.size,))
        labels, optima = np.full(shape, _UNPROVED, np.int16), np.full(len(stack.names), np.nan)
        for index, entry in enumerate(stack.names):
            if entry in proved:
                labels[index], optima[index] = 0, proved[entry]["lower_bound"]
                for sender, receiver, channel, _ in proved[entry]["active"]:
                    labels[index][_cell(stack, sender, receiver)] = 1 + channel
        if unproved := np.count_nonzero(np.isnan(optima)):
            warn(f"{name}: {unproved:,} matrices have no proved optimum, and get the label -1")
        suffix = "" if len(stacks) == 1 else f"-{number}-{file_name(name)}"
        for kind, array in (("labels", labels), ("optima", optima)):
            np.save(content := io.BytesIO(), array)
            files.write_bytes(folder / f"{kind}{suffix}.npy", content.getvalue())


def _cell(stack: Stack, sender: str, receiver: str) -> tuple[int, ...]:
    if stack.over_links:
        return (int(sender.removeprefix("s")),)
    ends = int(sender), int(receiver)
    return ends if stack.rows_are_senders else ends[::-1]
