"""The arrays in a NumPy, SciPy or MATLAB file, described before any is loaded."""

import io
import math
import struct
import zipfile
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from cutsolver.formats import foreign
from cutsolver.formats.files import require_size
from cutsolver.support.errors import InputError

Array: TypeAlias = np.ndarray[Any, Any]


class Variable(NamedTuple):
    shape: tuple[int, ...]
    cell_bytes: int
    load: Callable[[], Any]
    """Returns an array, or a sparse one."""
    refusal: str = ""
    """What it is, if it cannot be loaded."""

    @classmethod
    def refused(cls, what: str) -> "Variable":
        return cls((), 0, list, what)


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


def market_variable(data: bytes) -> Variable:
    from scipy.io import mminfo, mmread

    rows, columns, entries, _, field, _ = mminfo(io.BytesIO(data))
    if entries > len(data):
        raise InputError(f"the file is too short for the {entries:,} entries that it states")
    if field == "pattern":
        return Variable.refused("a pattern without values")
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
            if kind in ("cell", "struct", "char", "object", "function", "opaque"):
                found[name] = Variable.refused(f"a {kind}, not a numeric array")
            elif name != "__function_workspace__":
                found[name] = Variable(shape, 8, partial(load, name, file))
    return found
