"""Arrays in binary files. Nothing is unpickled."""

import io
import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np

from cutsolver.formats.files import Source, read_bytes, require_size
from cutsolver.formats.options import ReadOptions
from cutsolver.support import validation
from cutsolver.support.errors import InputError, quote, unknown

Array: TypeAlias = np.ndarray[Any, Any]


def is_array_file(data: bytes) -> bool:
    return data.startswith((b"\x93NUMPY", b"PK\x03\x04", b"PK\x05\x06", b"MATLAB ", b"\x89HDF"))


def read_screened(source: Source, options: ReadOptions) -> bytes:
    """A file's content, unless its header already shows an array that is too large."""

    def screen(head: bytes) -> None:
        if head.startswith(b"\x93NUMPY"):
            with _damage_named():
                _screen_npy(io.BytesIO(head), options)

    return read_bytes(source, screen)


@contextmanager
def _damage_named() -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # The libraries raise a dozen kinds on a damaged file.
        raise InputError(f"the file is damaged or cut short ({quote(str(error), 120)})") from None


def load_array(data: bytes, options: ReadOptions, screened: bool = True) -> Array:
    with _damage_named():
        if data.startswith(b"\x93NUMPY"):
            return _npy(io.BytesIO(data), options)
        return _npz(data, options) if data.startswith(b"PK") else _mat(data, options)


def limit_order(order: int, options: ReadOptions) -> None:
    validation.limit_nodes(order * (2 if options.over == "links" else 1))


def _limit_shape(shape: tuple[int, ...], cell_bytes: int, options: ReadOptions) -> None:
    require_size(math.prod(shape) * cell_bytes)
    if len(shape) in (2, 3):  # Along either axis, a stack has its matrices' order in the middle.
        limit_order(min(shape) if len(shape) == 2 else shape[1], options)


def _npy(file: Any, options: ReadOptions) -> Array:
    _screen_npy(file, options)
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)


def _screen_npy(file: Any, options: ReadOptions) -> None:
    version = np.lib.format.read_magic(file)
    headers = np.lib.format.read_array_header_1_0, np.lib.format.read_array_header_2_0
    shape, _, dtype = headers[version != (1, 0)](file)
    if dtype.hasobject:
        raise InputError("the array holds pickled Python objects, which are never loaded")
    _limit_shape(shape, dtype.itemsize, options)


def _npz(data: bytes, options: ReadOptions) -> Array:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [name[:-4] for name in archive.namelist() if name.endswith(".npy")]
        if not names:
            raise InputError("this zip archive is no .npz; save a spreadsheet as CSV")
        with archive.open(_pick(names, options, lambda _: True) + ".npy") as member:
            return _npy(member, options)


def _mat(data: bytes, options: ReadOptions) -> Array:
    from scipy import sparse
    from scipy.io import loadmat, whosmat

    if data.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise InputError("this is an HDF5 or MATLAB v7.3 file; save it with save(..., '-v7')")
    found = {name: (shape, kind) for name, shape, kind in whosmat(io.BytesIO(data))}
    name = _pick(list(found), options, lambda name: min(found[name][0], default=0) > 1)
    shape, kind = found[name]
    if kind in ("cell", "struct", "char", "object", "function", "opaque"):
        raise InputError(f"the variable {quote(name)} is a {kind}, not a numeric array")
    _limit_shape(shape, 8, options)
    array = loadmat(io.BytesIO(data), variable_names=[name])[name]
    if sparse.issparse(array):
        array.check_format(full_check=True)
        return np.asarray(array.toarray())
    return np.asarray(array)


def _pick(names: list[str], options: ReadOptions, is_matrix: Callable[[str], bool]) -> str:
    chosen = options.take("variable")
    if chosen is not None and chosen not in names:
        raise unknown("--variable", chosen, names)
    candidates = names if len(names) == 1 else list(filter(is_matrix, names))
    if chosen is None and len(candidates) != 1:
        raise InputError(f"the file holds {quote(names, 200)}; pass --variable to name the matrix")
    return str(chosen or candidates[0])
