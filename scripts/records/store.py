"""The library's files. A change reads and rewrites them under a lock, so that none is lost."""

import fcntl
import gzip
import hashlib
import json
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cutsolver.io import files
from cutsolver.io.library import shipped
from cutsolver.io.library.sets import SETS
from cutsolver.io.library.shipped import ShippedNetwork
from cutsolver.studies.library import records
from cutsolver.studies.library.records import Record
from records import page
from records.solving import better_of


@contextmanager
def claim(name: str, wait: bool = False) -> Iterator[bool]:
    """Lock a name against other processes, and yield whether that has succeeded."""
    key = hashlib.sha256(f"{shipped.FOLDER}/{name}".encode()).hexdigest()[:16]
    with open(Path(tempfile.gettempdir(), f"cutsolver-{key}.lock"), "w") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
            is_ours = True
        except BlockingIOError:
            is_ours = False
        yield is_ours


@contextmanager
def changing() -> Iterator[tuple[dict[str, ShippedNetwork], dict[str, Record]]]:
    """The index and the records, which are written back after the block, with their page."""
    with claim("all files", wait=True):
        index = shipped.index()
        known = records.read_records()
        yield index, known
        networks = sorted(index.values(), key=_place)
        lines = {network.name: network._asdict() for network in networks}
        for line in lines.values():
            del line["name"]
        _write(
            records.FILE, records.RECORDS_FORMAT, {name: known[name]._asdict() for name in lines}
        )
        _write(shipped.FOLDER / "index.json", shipped.INDEX_FORMAT, lines)
        files.write_text(page.PAGE, page.text())


def save(network: ShippedNetwork, content: bytes, record: Record) -> Record:
    """Add an entry, or improve its record. Returns the record that now stands."""
    with changing() as (index, known):
        if network.name in index:
            record = better_of(known[network.name], record)
        else:
            files.write_bytes(network.path, gzip.compress(content, mtime=0))
            index[network.name] = network
        known[network.name] = record
    return record


def drop(network: ShippedNetwork) -> None:
    with changing() as (index, _):
        index.pop(network.name, None)
    network.path.unlink(missing_ok=True)


def _place(network: ShippedNetwork) -> tuple[int, list[Any]]:
    """By set, and then by name, in which numbers count by their size."""
    parts = re.split(r"(\d+)", network.name)
    by_size = [int(part) if part.isdecimal() else part for part in parts]
    return list(SETS).index(network.set), by_size


def _write(path: Path, format_name: str, entries: dict[str, Any]) -> None:
    """Write JSON with one entry to a line, so that a new record changes one line."""
    lines = ",\n".join(
        f"{json.dumps(name)}: {json.dumps(fields, separators=(',', ':'), allow_nan=False)}"
        for name, fields in entries.items()
    )
    files.write_text(path, f'{{"format": "{format_name}", "entries": {{\n{lines}\n}}}}\n')
