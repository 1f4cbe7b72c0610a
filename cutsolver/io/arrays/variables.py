"""The arrays in a NumPy, SciPy or MATLAB file, described before any is loaded."""

import io
import math
import struct
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from cutsolver.io import foreign
from cutsolver.io.files import require_size
from cutsolver.runtime.errors import InputError

Array: TypeAlias = np.ndarray[Any, Any]

_MOST_NESTED_BYTES = 2**29
"""Of a struct or a cell, which must be loaded to be described."""


class Variable(NamedTuple):
    shape: tuple[int, ...]
    cell_bytes: int
    load: Callable[[], Any]
    """Returns an array, a sparse one, or a list of either."""
    refusal: str = ""
    """What it is, if it cannot be loaded."""
    secondary: bool = False
    """Inside a struct or a cell, or another name for an array. It is picked last."""
    stacked: bool = False
    """Whether it is a list of matrices, along axis 0."""

    @classmethod
    def refused(cls, what: str) -> "Variable":
        return cls((), 0, list, what)


def stack_of(parts: list[Variable]) -> Variable:
    shapes = {part.shape for part in parts}
    if len(shapes) != 1 or any(part.refusal for part in parts):
        return Variable.refused("a list of other things than matrices of one size")

    def load() -> list[Any]:
        return [part.load() for part in parts]

    return Variable((len(parts), *shapes.pop()), 8, load, secondary=True, stacked=True)


def npy_variable(open_file: Callable[[], Any]) -> Variable:
    file = open_file()
    version = np.lib.format.read_magic(file)
    headers = np.lib.format.read_array_header_1_0, np.lib.format.read_array_header_2_0
    shape, _, dtype = headers[version != (1, 0)](file)
    if dtype.hasobject:
        return Variable.refused("made of pickled Python objects, which are never loaded")
    return Variable(
        shape, dtype.itemsize, lambda: np.lib.format.read_array(open_file(), allow_pickle=False)
    )


def npz_variables(data: bytes) -> dict[str, Variable]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    names = [name for name in archive.namelist() if name.endswith(".npy")]
    if not names:
        raise foreign.zip_refusal(archive.namelist())
    found = {name[:-4]: npy_variable(partial(archive.open, name)) for name in names}
    if not found.keys() >= {"format", "shape", "data"} or found["shape"].shape != (2,):
        return found
    from scipy import sparse

    require_size(sum(math.prod(each.shape) * each.cell_bytes for each in found.values()))
    shape = tuple(map(int, found["shape"].load()))
    return {"matrix": Variable(shape, 8, lambda: sparse.load_npz(io.BytesIO(data)))}


def market_variable(data: bytes, conflicts: bool) -> Variable:
    from scipy.io import mminfo, mmread

    rows, columns, entries, _, field, _ = mminfo(io.BytesIO(data))
    if entries > len(data):
        raise InputError(f"the file is too short for the {entries:,} entries that it states")
    if field == "pattern" and not conflicts:
        return Variable.refused("a pattern without values; for a graph, pass --edges conflicts")
    return Variable((rows, columns), 8, lambda: mmread(io.BytesIO(data)))


def is_version_4(data: bytes) -> bool:
    """MATLAB's first format has no signature, only five numbers and a name."""
    for order in "<>" if len(data) > 21 else "":
        kind, _, _, imaginary, length = struct.unpack_from(f"{order}5I", data)
        if kind < 1053 and imaginary < 2 and 1 < length < 66:
            return data[20:21].isalpha() and data[19 + length : 20 + length] == b"\0"
    return False


def mat_variables(data: bytes) -> dict[str, Variable]:
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import varmats_from_mat

    def load(name: str, file: io.BytesIO) -> Any:
        return loadmat(file, variable_names=[name])[name]

    # One file for each variable, since whosmat fails on the whole if it holds an object.
    parts = [("", io.BytesIO(data))] if is_version_4(data) else varmats_from_mat(io.BytesIO(data))
    found = {}
    for label, file in parts:
        if label == "None":
            found["(an object)"] = Variable.refused("a MATLAB object; save it as a numeric array")
            continue
        for name, shape, kind in whosmat(file):
            if kind in ("cell", "struct") and _stated_bytes(file) <= _MOST_NESTED_BYTES:
                require_size(8 * math.prod(shape))
                found |= _members(name, load(name, file))
            elif kind in ("cell", "struct", "char", "object", "function", "opaque"):
                found[name] = Variable.refused(f"a {kind}, not a numeric array")
            elif name != "__function_workspace__":
                found[name] = Variable(shape, 8, partial(load, name, file))
    return found


def _stated_bytes(file: io.BytesIO) -> int:
    """Of the one variable in a file, unpacked."""
    data = file.getvalue()
    order = "<" if data[126:128] == b"IM" else ">"
    kind, size = struct.unpack_from(f"{order}2I", data, 128)
    if kind == 15:  # Compressed: the true tag is inside.
        size = struct.unpack(f"{order}2I", zlib.decompressobj().decompress(data[136:], 8))[1]
    return int(size)


def _members(name: str, value: Any) -> dict[str, Variable]:
    """A struct's fields, by name. A cell array, or a field of a struct array, is a stack."""
    if value.dtype.names:
        fields = (_members(f"{name}.{field}", value[field]) for field in value.dtype.names)
        return {key: variable for members in fields for key, variable in members.items()}
    if value.dtype.kind in "biufc":
        return {name: Variable(value.shape, 8, lambda: value, secondary=True)}
    if value.dtype.kind != "O":
        return {name: Variable.refused("not a numeric array")}
    parts = [_members(name, part) for part in value.ravel("F") if part is not None]
    if len(parts) == 1:
        return parts[0]
    keys = dict.fromkeys(key for part in parts for key in part) or [name]
    return {key: stack_of([p.get(key, Variable.refused("absent")) for p in parts]) for key in keys}
