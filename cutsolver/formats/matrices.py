"""Gain matrices, alone or in a stack: CSV, .npy, .npz and MATLAB files. Nothing is unpickled."""

import io
import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain, dropwhile
from typing import Any, TypeAlias

import numpy as np

from cutsolver.formats.files import Source, read_bytes, require_size
from cutsolver.formats.options import Fields, ReadOptions
from cutsolver.formats.sheet import Sheet, is_number
from cutsolver.formats.units import linear_gains
from cutsolver.network import gains
from cutsolver.support import validation
from cutsolver.support.errors import InputError, located, quote, unknown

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


def load_array(data: bytes, options: ReadOptions) -> Array:
    """The matrix or stack in a binary file. A stack comes with its matrices along axis 0."""
    with _damage_named():
        if data.startswith(b"\x93NUMPY"):
            array = _npy(io.BytesIO(data), options)
        else:
            array = _npz(data, options) if data.startswith(b"PK") else _mat(data, options)
    if array.dtype.kind not in "iufc":
        raise InputError(f"the array must hold numbers, not {array.dtype}")
    if array.ndim == 3:
        first, last = array.shape[1] == array.shape[2], array.shape[0] == array.shape[1]
        axis = options.demand("stack_axis")[0] if first and last else options.take("stack_axis")
        if axis == "last" or (axis is None and last):
            array = np.moveaxis(array, 2, 0)
    if array.ndim not in (2, 3) or array.shape[-1] != array.shape[-2]:
        raise InputError(f"a gain matrix must be square, but the array has shape {array.shape}")
    return array


def matrix_fields(matrix: Array, options: ReadOptions, ids: list[str] | None = None) -> Fields:
    rows, scale, over = options.demand("rows", "values", "over")
    linear = linear_gains(matrix, scale)
    if over == "nodes":
        return {"matrix": linear, "rows": rows, "ids": ids}
    return gains.pair_fields(gains.checked_matrix(linear, rows, keep_diagonal=True))


def text_matrix_fields(sheet: Sheet, options: ReadOptions) -> Fields:
    """Rows of numbers, perhaps under a row of ids, and perhaps each behind its id."""
    _, scale, over = options.demand("rows", "values", "over")
    width = max((len(cells) for _, cells in sheet.head if not _is_note(cells)), default=1)
    _limit_order(width - 1, options)
    # An empty last cell may be the diagonal's, so only a row that is shorter still is a title.
    rows = (row for row in sheet.rows() if not _is_note(row[1]))
    rows_below_titles = dropwhile(lambda row: _is_title(row[1], width), rows)
    first = next(rows_below_titles, None)
    if first is None:
        raise InputError("there is no row of numbers")
    top = first[1]
    named = not any(map(_is_entry, top[1:] or top))
    lines: list[int] = []
    labels: list[str] = []
    body: list[Any] = []
    for line, cells in chain([] if named else [first], rows_below_titles):
        validation.limit_nodes(len(body))
        with located(f"line {line}"):
            body.append(_entries(sheet, cells[1:] + [""] * (width - len(cells)), scale))
        lines.append(line)
        labels.append(cells[0])
    if not named and len(body) > 1 and not _is_entry(top[0]) and top[1:] == labels[1:]:
        named, lines, labels, body = True, lines[1:], labels[1:], body[1:]  # Numbers as ids.

    labelled = len(body) == width - 1 and (named or not any(map(_is_entry, labels)))
    if not labelled and len(body) != width:
        raise InputError(f"a gain matrix must be square, but has {len(body)} rows of {width} cells")
    for place, line in enumerate(lines):
        with located(f"line {line}"):
            if not labelled:
                body[place] = np.append(_entries(sheet, [labels[place]], scale), body[place])
            if len(body[place]) != len(body):
                raise InputError(f"there are {len(body[place])} numbers for {len(body)} columns")
    if labelled and named:
        places = _columns_of(labels, top[-len(labels) :])
        body = [row[places] for row in body]
    for place, (line, row) in enumerate(zip(lines, body, strict=True)):
        if set(np.flatnonzero(np.isnan(row))) - {place if over == "nodes" else -1}:
            raise InputError(f"line {line}: each column needs a number, not a gap or NaN")
    return matrix_fields(np.array(body), options, labels if labelled else top if named else None)


def _columns_of(labels: list[str], header: list[str]) -> list[int]:
    """Each row's own column. A pivot table may sort the two axes differently."""
    if header == labels:
        return list(range(len(labels)))
    for spell in (str, str.casefold):
        places = {spell(name): place for place, name in enumerate(header)}
        if len(places) == len(labels) and places.keys() == set(map(spell, labels)):
            return [places[spell(name)] for name in labels]
    raise InputError("the ids above the columns differ from those beside the rows")


def _is_note(cells: list[str]) -> bool:
    return cells[0] == "#" or cells[0].startswith(("# ", "%"))


def _is_title(cells: list[str], width: int) -> bool:
    return len(cells) < width - 1 or (len(cells) == 1 and not _is_entry(cells[0]))


def _is_entry(cell: str) -> bool:
    return is_number(cell) or (any(map(str.isdigit, cell)) and _complex(cell) is not None)


def _entries(sheet: Sheet, cells: list[str], scale: str) -> Array:
    plain = sheet.numbers(cells)
    if plain is not None:
        return plain
    entries: list[complex] = []
    for cell in cells:
        value = None if is_number(cell) or not _is_entry(cell) else _complex(cell)
        if value is not None and scale != "amplitude":
            raise InputError(f"{quote(cell)} is complex, so not {scale}; pass --values amplitude")
        entries.append(value if value is not None else sheet.number(cell) if cell else math.nan)
    return np.array(entries)


def _complex(cell: str) -> complex | None:
    try:
        return complex(cell.replace(" ", "").replace("i", "j").replace("+-", "-"))
    except ValueError:
        return None


def _limit_order(order: int, options: ReadOptions) -> None:
    validation.limit_nodes(order * (2 if options.over == "links" else 1))


def _limit_shape(shape: tuple[int, ...], cell_bytes: int, options: ReadOptions) -> None:
    require_size(math.prod(shape) * cell_bytes)
    if len(shape) in (2, 3):  # Along either axis, a stack has its matrices' order in the middle.
        _limit_order(min(shape) if len(shape) == 2 else shape[1], options)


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
