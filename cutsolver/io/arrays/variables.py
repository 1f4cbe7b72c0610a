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

_MATLAB_COMPRESSED = 15
"""The type of a data element that holds another, compressed."""
_MATLAB_HEADER_BYTES = 128
_MOST_NESTED_BYTES = 2**29
"""Of a struct or a cell, which must be loaded to be described."""


class Variable(NamedTuple):
    """One array of a file: its shape and size, which can be checked first, and how to load it."""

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
    """The matrices of a cell array as one variable."""
    shapes = {part.shape for part in parts}
    if len(shapes) != 1 or any(part.refusal for part in parts):
        return Variable.refused("a list of other things than matrices of one size")

    def load() -> list[Any]:
        return [part.load() for part in parts]

    return Variable((len(parts), *shapes.pop()), 8, load, secondary=True, stacked=True)


def npy_variable(open_file: Callable[[], Any]) -> Variable:
    """The array of a .npy file, from its header alone."""
    file = open_file()
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    if dtype.hasobject:
        return Variable.refused("made of pickled Python objects, which are never loaded")

    def load() -> Any:
        return np.lib.format.read_array(open_file(), allow_pickle=False)

    return Variable(shape, dtype.itemsize, load)


def npz_variables(data: bytes) -> dict[str, Variable]:
    """The arrays of a .npz archive, or the one sparse matrix that SciPy has saved as such."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    names = [name for name in archive.namelist() if name.endswith(".npy")]
    if not names:
        raise foreign.zip_refusal(archive.namelist())
    found = {name.removesuffix(".npy"): npy_variable(partial(archive.open, name)) for name in names}
    if not found.keys() >= {"format", "shape", "data"} or found["shape"].shape != (2,):
        return found
    from scipy import sparse

    require_size(sum(math.prod(part.shape) * part.cell_bytes for part in found.values()))
    shape = tuple(map(int, found["shape"].load()))
    return {"matrix": Variable(shape, 8, lambda: sparse.load_npz(io.BytesIO(data)))}


def market_variable(data: bytes, conflicts: bool) -> Variable:
    """The matrix of a MatrixMarket file. A mere pattern will do only for `conflicts`."""
    from scipy.io import mminfo, mmread

    rows, columns, entries, _, field, _ = mminfo(io.BytesIO(data))
    if entries > len(data):
        raise InputError(f"the file is too short for the {entries:,} entries that it states")
    if field == "pattern" and not conflicts:
        return Variable.refused("a pattern without values; for a graph, pass --edges conflicts")
    return Variable((rows, columns), 8, lambda: mmread(io.BytesIO(data)))


def is_version_4(data: bytes) -> bool:
    """MATLAB's first format has no signature, only five numbers and a name."""
    if len(data) <= 21:
        return False
    for order in "<>":
        kind, _, _, imaginary, length = struct.unpack_from(f"{order}5I", data)
        if kind < 1053 and imaginary < 2 and 1 < length < 66:
            return data[20:21].isalpha() and data[19 + length : 20 + length] == b"\0"
    return False


def mat_variables(data: bytes) -> dict[str, Variable]:
    """The variables of a MATLAB file before v7.3, with the members of its structs and cells."""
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
    """The size of the one variable in a MATLAB file, when it is unpacked."""
    data = file.getvalue()
    order = "<" if data[:_MATLAB_HEADER_BYTES].endswith(b"IM") else ">"
    tag = struct.Struct(f"{order}2I")
    kind, size = tag.unpack_from(data, _MATLAB_HEADER_BYTES)
    if kind == _MATLAB_COMPRESSED:
        packed = data[_MATLAB_HEADER_BYTES + tag.size :]
        _, size = tag.unpack(zlib.decompressobj().decompress(packed, tag.size))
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
    absent = Variable.refused("absent")
    return {key: stack_of([part.get(key, absent) for part in parts]) for key in keys}
