"""The records, and the file that holds them."""

import json
from pathlib import Path
from typing import Any, NamedTuple

from cutsolver.model.results.result import negated
from cutsolver.runtime.errors import InputError, quote

RECORDS_FORMAT = "cutsolver-records/1"
FILE = Path(__file__).with_name("records.json")

DIFFICULTIES = ("easy", "hard", "open")
EASY_SECONDS = 10
"""An entry is easy if one thread proves it within this time, and hard if its proof takes longer."""


class Record(NamedTuple):
    """The best that is known of one entry."""

    lower_bound: float
    upper_bound: float
    minimised: bool
    """Whether less is better. The upper bound is then the solution's value, and else the lower."""
    difficulty: str
    solution_by: dict[str, Any]
    """The run that found the solution: its version, method, threads, time_limit and seconds."""
    bound_by: dict[str, Any]
    """The same for the run that proved the other bound."""
    solution: dict[str, Any]
    """In the form of `solutions.py`."""

    def as_maximised(self) -> tuple[float, float]:
        """The solution's value and the proved bound, both negated if less is better."""
        bounds = self.lower_bound, self.upper_bound
        return negated(*bounds) if self.minimised else bounds


def read_records(path: Path | None = None) -> dict[str, Record]:
    """The records by their entries' names. Without a path, they are those of this release."""
    path = path or FILE
    document = json.loads(path.read_bytes())
    if document["format"] != RECORDS_FORMAT:
        raise InputError(
            f"{path}: format is {quote(document['format'])}, "
            f"but this version reads {RECORDS_FORMAT!r}"
        )
    return {name: Record(**fields) for name, fields in document["entries"].items()}
