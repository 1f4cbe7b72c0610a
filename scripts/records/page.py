"""The manual's page of the records."""

import textwrap
from collections import Counter
from pathlib import Path
from typing import Any

import cutsolver
from cutsolver.io.library.sets import SETS
from cutsolver.io.options import as_flags
from cutsolver.studies.library.entries import LibraryEntry
from cutsolver.studies.library.records import DIFFICULTIES
from cutsolver.studies.reports.markup import figure

PAGE = Path(__file__).parents[2] / "docs" / "records.md"

_INTRODUCTION = """\
# Records

These are the best known bounds for the entries of [the library](library.md), which explains the
classes. `scripts/set_records.py` writes this page.

The bound in bold is the value of a stored solution, and the other is proved. The last column gives
the run that proved it, on [the benchmarks' machine](benchmarks.md#method): its version, method,
threads and time. Over continuous powers, bounds that are 0.01% apart count as a proof."""


def text() -> str:
    entries = cutsolver.library()
    parts = [_INTRODUCTION, _overview(entries)]
    for name, described in SETS.items():
        description = (
            f"The problem is {described.problem}. The set resembles {described.resembles}. "
            f"It is made from {described.made}."
        )
        parts.append(f"## {name}")
        parts.append(textwrap.fill(description, 100, break_on_hyphens=False))
        parts.append(_records([entry for entry in entries if entry.set == name]))
    return "\n\n".join(parts) + "\n"


def _overview(entries: list[LibraryEntry]) -> str:
    rows = [
        [f"[{name}](#{name})", *_counts([entry for entry in entries if entry.set == name])]
        for name in SETS
    ]
    rows.append(["all", *_counts(entries)])
    return _table(["Set", *DIFFICULTIES], rows)


def _counts(entries: list[LibraryEntry]) -> list[str]:
    classes = Counter(entry.difficulty for entry in entries)
    return [str(classes[difficulty]) for difficulty in DIFFICULTIES]


def _records(entries: list[LibraryEntry]) -> str:
    header = ["Entry", "Command", "Class", "Lower bound", "Upper bound", "Run"]
    return _table(header, [_cells(entry) for entry in entries])


def _cells(entry: LibraryEntry) -> list[str]:
    command = " ".join([entry.command, *as_flags(entry.options)])
    lower = figure(entry.lower_bound)
    upper = figure(entry.upper_bound)
    bounds = [lower, f"**{upper}**"] if entry.minimised else [f"**{lower}**", upper]
    return [f"`{entry.name}`", f"`{command}`", entry.difficulty, *bounds, _run(entry.bound_by)]


def _run(run: dict[str, Any]) -> str:
    return f"{run['version']}, `{run['method']}`, {run['threads']}, {run['seconds']:.3g} s"


def _table(header: list[str], rows: list[list[str]]) -> str:
    lines = (header, ["---"] * len(header), *rows)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
