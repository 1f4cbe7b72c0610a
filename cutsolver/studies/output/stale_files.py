"""The files in a comparison's folder that look like its outputs, but are left from another run."""

import re
from collections.abc import Collection
from pathlib import Path

from cutsolver.runtime.errors import warn

_OPTIONAL_OUTPUTS = re.compile(
    r"""
    (labels|optima|best|status|powers|lower_bounds|upper_bounds) (-\d+-.*)? \.npy
    | labels (-\d+-.*)? \.(mat|npz)
    | (table|root-bounds) \.(md|tex)
    | (intervals|profile|ratios|bounds) \.(png|pdf|svg)
    """,
    re.VERBOSE,
)
"""The names of the files that some runs write and others do not."""


def warn_of_stale_files(folder: Path, written: Collection[Path]) -> None:
    """Name the outputs that this run has not `written`. None is deleted: it may be the user's."""
    stale = sorted(
        path.name
        for path in folder.iterdir()
        if _OPTIONAL_OUTPUTS.fullmatch(path.name) and path not in written
    )
    if stale:
        warn(
            f"{folder}: stale files, which this run did not write and which may not fit its "
            f"results: {', '.join(stale)}; delete them, or use a new --output"
        )
