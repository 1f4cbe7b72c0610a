"""The arrays in an HDF5 file, MATLAB's v7.3 among them. No link to another file is followed."""

import io
import math
import posixpath
from functools import partial
from typing import Any

import numpy as np

from cutsolver.io.arrays.variables import Variable, stack_of
from cutsolver.io.files import require_size
from cutsolver.runtime.errors import InputError, note, quote

_ELSEWHERE = Variable.refused(
    "a link to other data, which is never followed; save the array itself"
)
_PANDAS = Variable.refused("a pandas table, which is not read; save it with to_csv")
_MOST_OBJECTS = 100_000
_MOST_ALIASES = 100
_BOOKKEEPING = ("MATLAB_", "H5PATH", "_N", "_FillValue", "scale_factor", "add_offset", "DIMENSION_")
"""How the attributes begin that are not worth naming as unused."""
_FILTERS = {307: "bzip2", 32001: "Blosc", 32004: "LZ4", 32015: "Zstd", 32026: "Blosc2"}


def is_hdf5(data: bytes) -> bool:
    return any(data.startswith(b"\x89HDF\r\n\x1a\n", start) for start in (0, 512, 1024, 2048))


def hdf5_variables(data: bytes) -> dict[str, Variable]:
    """Each dataset and attribute of the file, by its path, from a walk through all groups."""
    import h5py

    found: dict[str, Variable] = {}
    aliases: dict[str, str] = {}  # The path to which each soft link points.
    waiting = [("", h5py.File(io.BytesIO(data), "r"))]
    seen_groups: set[object] = set()
    while waiting:
        name, item = waiting.pop()
        if len(found) + len(waiting) + len(seen_groups) + len(aliases) > _MOST_OBJECTS:
            raise InputError(f"the file is over the limit of {_MOST_OBJECTS:,} objects")
        if "pandas_type" in item.attrs and not _is_pandas_matrix(item):
            found = {name: _PANDAS} | found  # In front, so that an error names this one.
            continue
        for key in item.attrs:
            if not key.startswith(_BOOKKEEPING):
                found[f"{name}@{key}"] = Variable.refused("an attribute, not an array")
        if isinstance(item, h5py.Dataset):
            from_matlab = data.startswith(b"MATLAB") or "MATLAB_class" in item.attrs
            found[name] = _dataset(item, from_matlab)
        elif isinstance(item, h5py.Group) and item.id not in seen_groups:
            seen_groups.add(item.id)
            if "MATLAB_sparse" in item.attrs:
                found[name] = _sparse(item)
            else:
                waiting += _open_group(name, item, found, aliases)
    return _with_aliases(found, aliases)


def _open_group(
    name: str, group: Any, found: dict[str, Variable], aliases: dict[str, str]
) -> list[tuple[str, Any]]:
    """The group's own members with their paths. Its links are added to `found` and `aliases`."""
    import h5py

    members = []
    for key in sorted(set(group) - {"#refs#", "#subsystem#"}, reverse=True):
        path = f"{name}/{key}".lstrip("/")
        link = group.get(key, getlink=True)
        if isinstance(link, h5py.HardLink):
            members.append((path, group[key]))
            continue
        found[path] = _ELSEWHERE
        if isinstance(link, h5py.SoftLink):
            target = posixpath.normpath(posixpath.join("/", name, link.path))
            aliases[path] = target.removeprefix("/")
    return members


def _with_aliases(found: dict[str, Variable], aliases: dict[str, str]) -> dict[str, Variable]:
    """Soft links are resolved by name, since h5py would follow one out of the file."""
    for alias, target in list(aliases.items())[:_MOST_ALIASES]:
        for _ in range(_MOST_ALIASES):
            target = aliases.get(target, target)
        for name in [name for name in found if f"{name}/".startswith(f"{target}/")]:
            if len(found) < _MOST_OBJECTS:
                found[alias + name.removeprefix(target)] = found[name]._replace(secondary=True)
    return found


def _is_pandas_matrix(group: Any) -> bool:
    """Whether a pandas table is one square block of values, which can be read as an array."""
    import h5py

    if not isinstance(group, h5py.Group) or group.attrs.get("nblocks") != 1:
        return False
    if not isinstance(group.get("block0_values", getlink=True), h5py.HardLink):
        return False
    shape = getattr(group["block0_values"], "shape", ())
    return len(set(shape)) == 1


def _dataset(dataset: Any, matlab: bool) -> Variable:
    """A dataset as a variable, or the refusal of one that holds no numbers of its own."""
    import h5py

    if dataset.is_virtual or dataset.external:
        return _ELSEWHERE
    # A cell array, or a field of a struct array, refers to its members.
    if matlab and h5py.check_ref_dtype(dataset.dtype) and 0 < dataset.size <= _MOST_OBJECTS:
        cells = [dataset.file[reference] for reference in _load(dataset, False).ravel()]
        if not any(map(_is_nested, cells)):
            return stack_of([_cell_variable(cell) for cell in cells])
    numeric = dataset.dtype.kind in "biufc" or dataset.dtype.names == ("real", "imag")
    text = dataset.attrs.get("MATLAB_class") in (b"char", b"string")
    if not numeric or text or dataset.shape is None:
        return Variable.refused("not a numeric array")
    # MATLAB stores by columns, so HDF5 shows its axes in reverse.
    shape = dataset.shape[::-1] if matlab else dataset.shape
    return Variable(shape, dataset.dtype.itemsize, partial(_load, dataset, matlab))


def _is_nested(cell: Any) -> bool:
    """Whether a member of a MATLAB cell array is a struct or a cell array itself."""
    if "MATLAB_sparse" in cell.attrs:
        return False
    return bool(getattr(cell, "dtype", object) == np.dtype(object))


def _cell_variable(cell: Any) -> Variable:
    return _sparse(cell) if "MATLAB_sparse" in cell.attrs else _dataset(cell, matlab=True)


def _load(dataset: Any, reverse: bool) -> Any:
    """The dataset's values, with the axes in `reverse` order if asked."""
    import h5py

    for shape in (dataset.shape, dataset.chunks or ()):
        require_size(math.prod(shape) * dataset.dtype.itemsize)
    settings = dataset.id.get_create_plist()
    for number, *_ in map(settings.get_filter, range(settings.get_nfilters())):
        if not h5py.h5z.filter_avail(number):
            raise InputError(
                f"{quote(dataset.name)} is compressed with {_FILTERS.get(number, 'a plug-in')} "
                f"(filter {number}), which is not read; save it with gzip, or without compression"
            )
    array = np.asarray(dataset[()])
    if array.dtype.names:
        array = array["real"] + 1j * array["imag"]
    if dataset.attrs.keys() & {"scale_factor", "add_offset", "_FillValue", "missing_value"}:
        array = _unpacked(array, dataset.attrs)
    return array.T if reverse else array


def _unpacked(array: Any, attributes: Any) -> Any:
    """The floats that NetCDF has packed into integers, with NaN for its fill value."""
    if "_Unsigned" in attributes:
        raise InputError("NetCDF data with _Unsigned is not read; save it unpacked")
    scale = float(np.ravel(attributes.get("scale_factor", 1))[0])
    offset = float(np.ravel(attributes.get("add_offset", 0))[0])
    fill_values = [np.ravel(attributes.get(key, [])) for key in ("_FillValue", "missing_value")]
    missing = np.isin(array, np.concatenate([[], *fill_values]))
    if missing.any():
        note("the fill value is read as NaN, which --no-link nan takes as a gain of 0")
    values = array.astype(np.result_type(array, float)) * scale + offset
    return np.where(missing, np.nan, values)


def _sparse(group: Any) -> Variable:
    """A sparse MATLAB matrix, by columns: values in `data`, their rows in `ir`, starts in `jc`."""
    import h5py
    from scipy import sparse

    row_count = int(group.attrs["MATLAB_sparse"])
    keys = [key for key in group if isinstance(group.get(key, getlink=True), h5py.HardLink)]
    parts = {key: _dataset(group[key], matlab=False) for key in keys}
    for part in parts.values():
        if part.refusal:
            return part
    column_count = math.prod(parts["jc"].shape) - 1
    shape = row_count, column_count

    def vector(key: str) -> Any:
        return parts[key].load().ravel() if key in parts else np.empty(0)

    def load() -> Any:
        values = vector("data")
        rows = vector("ir").astype(np.int64)
        starts = vector("jc").astype(np.int64)
        return sparse.csc_array((values, rows, starts), shape)

    return Variable(shape, 8, load)
