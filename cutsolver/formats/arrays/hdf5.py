"""The arrays in an HDF5 file, MATLAB's v7.3 among them. No link to another file is followed."""

import io
import math
from functools import partial
from typing import Any

import numpy as np

from cutsolver.formats.arrays.variables import Variable
from cutsolver.formats.files import require_size
from cutsolver.support.errors import InputError

_ELSEWHERE = Variable.refused(
    "a link to other data, which is never followed; save the array itself"
)
_MOST_OBJECTS = 100_000


def is_hdf5(data: bytes) -> bool:
    return any(data.startswith(b"\x89HDF\r\n\x1a\n", start) for start in (0, 512, 1024, 2048))


def hdf5_variables(data: bytes) -> dict[str, Variable]:
    import h5py

    file = h5py.File(io.BytesIO(data), "r")
    found: dict[str, Variable] = {}
    waiting = [("", file)]
    seen: set[object] = set()
    while waiting:
        name, item = waiting.pop()
        if len(found) + len(waiting) + len(seen) > _MOST_OBJECTS:
            raise InputError(f"the file is over the limit of {_MOST_OBJECTS:,} objects")
        for key in item.attrs:
            if not key.startswith(("MATLAB_", "H5PATH")):
                found[f"{name}@{key}"] = Variable.refused("an attribute, not an array")
        if isinstance(item, h5py.Dataset):
            found[name] = _dataset(item, data.startswith(b"MATLAB") or "MATLAB_class" in item.attrs)
        elif isinstance(item, h5py.Group) and item.id not in seen:
            seen.add(item.id)
            own = {
                key: item[key]
                for key in item
                if isinstance(item.get(key, getlink=True), h5py.HardLink)
            }
            if "MATLAB_sparse" in item.attrs:
                found[name] = _sparse(int(item.attrs["MATLAB_sparse"]), own)
                continue
            for key in sorted(set(item) - {"#refs#", "#subsystem#"}, reverse=True):
                path = f"{name}/{key}".lstrip("/")
                if key in own:
                    waiting.append((path, own[key]))
                else:
                    found[path] = _ELSEWHERE
    return found


def _dataset(dataset: Any, matlab: bool) -> Variable:
    if dataset.is_virtual or dataset.external:
        return _ELSEWHERE
    numeric = dataset.dtype.kind in "biufc" or dataset.dtype.names == ("real", "imag")
    text = dataset.attrs.get("MATLAB_class") in (b"char", b"string")
    if not numeric or text or dataset.shape is None:
        return Variable.refused("not a numeric array")
    # MATLAB stores by columns, so HDF5 shows its axes in reverse.
    shape = dataset.shape[::-1] if matlab else dataset.shape
    return Variable(shape, dataset.dtype.itemsize, partial(_load, dataset, matlab))


def _load(dataset: Any, reverse: bool) -> Any:
    for shape in (dataset.shape, dataset.chunks or ()):
        require_size(math.prod(shape) * dataset.dtype.itemsize)
    array = np.asarray(dataset[()])
    array = array["real"] + 1j * array["imag"] if array.dtype.names else array
    return array.T if reverse else array


def _sparse(rows: int, members: dict[str, Any]) -> Variable:
    from scipy import sparse

    parts = {key: _dataset(member, False) for key, member in members.items()}
    for part in parts.values():
        if part.refusal:
            return part
    shape = rows, math.prod(parts["jc"].shape) - 1

    def load() -> Any:
        values, places, starts = (
            parts[k].load().ravel() if k in parts else np.empty(0) for k in ("data", "ir", "jc")
        )
        return sparse.csc_array((values, places.astype(np.int64), starts.astype(np.int64)), shape)

    return Variable(shape, 8, load)
