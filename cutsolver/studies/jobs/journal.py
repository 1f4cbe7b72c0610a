"""Finished jobs, one JSON line each, appended as they come and never rewritten."""

import json
import os
import time
from pathlib import Path

from cutsolver.io import files
from cutsolver.runtime.errors import InputError, quote, warn
from cutsolver.studies.reports.summary import Row

JOB_FORMAT = "cutsolver-job/1"
_SYNC_SECONDS = 1.0


class Journal:
    """Without a folder, it keeps the rows in memory only."""

    def __init__(self, folder: Path | None) -> None:
        self.rows: dict[str, Row] = {}
        self._path = None if folder is None else folder / "jobs.jsonl"
        self._synced = 0.0
        self._torn = False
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
            file.write("\n" * self._torn + line + "\n")
            self._torn = False
            # Closing is enough to survive a kill. Syncing is for a power cut, and is slow.
            if time.monotonic() > self._synced + _SYNC_SECONDS:
                file.flush()
                os.fsync(file.fileno())
                self._synced = time.monotonic()

    def _load(self, path: Path) -> None:
        with files.writing(path), open(path, "rb") as file:
            for number, line in enumerate(file, 1):
                self._torn = not line.endswith(b"\n")
                try:
                    row = json.loads(line)
                    stated, key = row["format"], row["key"]
                except (ValueError, KeyError, TypeError, RecursionError):
                    warn(f"{path}: line {number} is cut short, so its job counts as not done")
                    continue
                if stated != JOB_FORMAT:
                    raise InputError(
                        f"{path}: line {number}: format is {quote(stated)}, "
                        f"but this version reads {JOB_FORMAT!r}"
                    )
                self.rows[key] = row
