"""The file of a checkpoint: a NumPy archive of plain data, sealed with a checksum.

Its member `state.json` is a tree, in which {"array": "3"} stands for the member `3.npy`. The
archive's comment, and so the end of the file, is the SHA-256 of all bytes before it.
"""

import hashlib
import io
import json
import os
import zipfile
from typing import Any, TypeAlias

import numpy as np

from cutsolver.io import files
from cutsolver.runtime.errors import InputError, quote

State: TypeAlias = dict[str, Any]
"""Dictionaries, lists, numbers, text and numeric arrays."""

FORMAT = "cutsolver-checkpoint/1"
_SEAL = 64
"""The length of the checksum, in hexadecimal digits."""
_MOST_BYTES = 2**34


def write_checkpoint(target: files.Source, state: State) -> None:
    """Save a state, in any format that it names. The old file stays until the new is complete."""
    arrays: dict[int, tuple[str, np.ndarray]] = {}  # By identity, so that each is saved once.

    def stand_in(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        next_name = str(len(arrays))
        name, _ = arrays.setdefault(id(value), (next_name, value))
        return {"array": name}

    text = json.dumps({"format": FORMAT} | state, default=stand_in)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.comment = bytes(_SEAL)
        archive.writestr("state.json", text)
        for name, array in arrays.values():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
    data = content.getbuffer()
    data[-_SEAL:] = _seal(data)
    with files.replacing(target) as temporary:
        temporary.write_bytes(data)


def read_checkpoint(source: files.Source, expected_format: str = FORMAT) -> State:
    """The saved state. An array that was saved in two places is one array again."""
    if not os.path.isfile(source):
        raise InputError("a checkpoint must be a plain file")
    data = files.read_bytes(source, most=_MOST_BYTES)
    if data[-_SEAL:] != _seal(memoryview(data)):
        kind = (
            "is damaged or cut short" if b"state.json" in data[:100] else "is none, or is damaged"
        )
        raise InputError(f"the checkpoint {kind}; remove it to start again, or name another file")
    with files.damage_named(), zipfile.ZipFile(io.BytesIO(data)) as archive:
        files.require_size(sum(member.file_size for member in archive.infolist()), len(data))
        arrays = {
            name.removesuffix(".npy"): np.load(archive.open(name), allow_pickle=False)
            for name in archive.namelist()
            if name.endswith(".npy")
        }

        def restored(entry: dict[str, Any]) -> Any:
            return arrays[entry["array"]] if entry.keys() == {"array"} else entry

        state: State = json.loads(archive.read("state.json"), object_hook=restored)
        if (stated := state["format"]) != expected_format:
            raise InputError(
                f"its format is {quote(stated)}, but this version reads {expected_format!r} here"
            )
    return state


def _seal(data: memoryview) -> bytes:
    return hashlib.sha256(data[:-_SEAL]).hexdigest().encode()


def require(holds: Any, cause: str) -> None:
    """Refuse a saved state for which something does not hold. Kernels check no index themselves.

    `checking/tracking/checkpoint.py` reports the `ValueError` as a damaged checkpoint.
    """
    if not holds:
        raise ValueError(cause)


def whole_numbers(values: Any, end: int) -> np.ndarray:
    """Saved indices, each under `end`."""
    array = np.array(values, np.int64)
    require(array.ndim == 1 and ((array >= 0) & (array < end)).all(), "an index is out of range")
    return array
