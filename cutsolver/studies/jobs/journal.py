"""The journal of a comparison: the file `jobs.jsonl`, from which a killed run resumes."""

import json
import os
import time
from pathlib import Path

from cutsolver.io import files
from cutsolver.runtime.errors import InputError, quote, warn
from cutsolver.studies.reports.summary import Row

JOB_FORMAT = "cutsolver-job/1"
_SYNC_SECONDS = 1.0
"""Between two syncs to the disk. Less slows down quick jobs; more loses more in a power cut."""


class Journal:
    """The rows of finished jobs, one JSON line each, appended as they come and never rewritten.

    `rows` has them by their job's key, and of two lines with one key the later counts. Without a
    folder, the rows are kept in memory only.
    """

    def __init__(self, folder: Path | None) -> None:
        self.rows: dict[str, Row] = {}
        self._path = None if folder is None else folder / "jobs.jsonl"
        self._last_sync = 0.0
        self._ends_within_a_line = False  # As a kill in the middle of a write leaves it.
        if self._path is not None:
            files.make_folder(self._path.parent)
            files.require_writable(self._path)
            if self._path.exists():
                self._load(self._path)

    @classmethod
    def read(cls, path: Path) -> dict[str, Row]:
        """The rows alone, from a folder that may be read-only."""
        journal = cls(None)
        if path.exists():
            journal._load(path)
        return journal.rows

    def add(self, row: Row) -> None:
        line = json.dumps({"format": JOB_FORMAT} | row, allow_nan=False)
        self.rows[row["key"]] = json.loads(line)  # Just as a resumed run will see it.
        if self._path is None:
            return
        with files.writing(self._path), open(self._path, "a", encoding="ascii") as file:
            if self._ends_within_a_line:
                line = "\n" + line
            file.write(line + "\n")
            self._ends_within_a_line = False
            # Closing is enough to survive a kill. Syncing is for a power cut, and is slow.
            if time.monotonic() > self._last_sync + _SYNC_SECONDS:
                file.flush()
                os.fsync(file.fileno())
                self._last_sync = time.monotonic()

    def _load(self, path: Path) -> None:
        """Take in the file's rows. A line that is cut short is skipped with a warning."""
        with files.writing(path), open(path, "rb") as file:
            for number, line in enumerate(file, 1):
                self._ends_within_a_line = not line.endswith(b"\n")
                try:
                    row = json.loads(line)
                    stated_format = row["format"]
                    key = row["key"]
                except (ValueError, KeyError, TypeError, RecursionError):
                    warn(f"{path}: line {number} is cut short, so its job counts as not done")
                    continue
                if stated_format != JOB_FORMAT:
                    raise InputError(
                        f"{path}: line {number}: format is {quote(stated_format)}, "
                        f"but this version reads {JOB_FORMAT!r}"
                    )
                self.rows[key] = row
