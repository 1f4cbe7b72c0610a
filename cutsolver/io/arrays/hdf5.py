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
_MOST_OBJECTS, _MOST_ALIASES = 100_000, 100
_BOOKKEEPING = ("MATLAB_", "H5PATH", "_N", "_FillValue", "scale_factor", "add_offset", "DIMENSION_")
_FILTERS = {307: "bzip2", 32001: "Blosc", 32004: "LZ4", 32015: "Zstd", 32026: "Blosc2"}


def is_hdf5(data: bytes) -> bool:
    return any(data.startswith(b"\x89HDF\r\n\x1a\n", start) for start in (0, 512, 1024, 2048))


def hdf5_variables(data: bytes) -> dict[str, Variable]:
    import h5py

    file = h5py.File(io.BytesIO(data), "r")
    found: dict[str, Variable] = {}
    aliases: dict[str, str] = {}
    waiting = [("", file)]
    seen: set[object] = set()
    while waiting:
        name, item = waiting.pop()
        if len(found) + len(waiting) + len(seen) + len(aliases) > _MOST_OBJECTS:
            raise InputError(f"the file is over the limit of {_MOST_OBJECTS:,} objects")
        if "pandas_type" in item.attrs and not _is_pandas_matrix(item):
            found = {name: _PANDAS} | found
            continue
        for key in item.attrs:
            if not key.startswith(_BOOKKEEPING):
                found[f"{name}@{key}"] = Variable.refused("an attribute, not an array")
        if isinstance(item, h5py.Dataset):
            found[name] = _dataset(item, data.startswith(b"MATLAB") or "MATLAB_class" in item.attrs)
        elif isinstance(item, h5py.Group) and item.id not in seen:
            seen.add(item.id)
            links = {key: item.get(key, getlink=True) for key in item}
            own = {key: item[key] for key in links if isinstance(links[key], h5py.HardLink)}
            if "MATLAB_sparse" in item.attrs:
                found[name] = _sparse(item)
                continue
            for key in sorted(set(item) - {"#refs#", "#subsystem#"}, reverse=True):
                path = f"{name}/{key}".lstrip("/")
                if key in own:
                    waiting.append((path, own[key]))
                    continue
                found[path] = _ELSEWHERE
                if isinstance(links[key], h5py.SoftLink):
                    aliases[path] = posixpath.normpath(posixpath.join("/", name, links[key].path))[
                        1:
                    ]
    return _with_aliases(found, aliases)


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
    import h5py

    if not isinstance(group, h5py.Group) or group.attrs.get("nblocks") != 1:
        return False
    own = isinstance(group.get("block0_values", getlink=True), h5py.HardLink)
    return own and len(set(getattr(group["block0_values"], "shape", ()))) == 1


def _dataset(dataset: Any, matlab: bool) -> Variable:
    import h5py

    if dataset.is_virtual or dataset.external:
        return _ELSEWHERE
    # A cell array, or a field of a struct array, refers to its members.
    if matlab and h5py.check_ref_dtype(dataset.dtype) and 0 < dataset.size <= _MOST_OBJECTS:
        cells = [dataset.file[reference] for reference in _load(dataset, False).ravel()]
        sparse = [cell for cell in cells if "MATLAB_sparse" in cell.attrs]
        if all(
            cell in sparse or getattr(cell, "dtype", object) != np.dtype(object) for cell in cells
        ):
            return stack_of(
                [_sparse(cell) if cell in sparse else _dataset(cell, True) for cell in cells]
            )
    numeric = dataset.dtype.kind in "biufc" or dataset.dtype.names == ("real", "imag")
    text = dataset.attrs.get("MATLAB_class") in (b"char", b"string")
    if not numeric or text or dataset.shape is None:
        return Variable.refused("not a numeric array")
    # MATLAB stores by columns, so HDF5 shows its axes in reverse.
    shape = dataset.shape[::-1] if matlab else dataset.shape
    return Variable(shape, dataset.dtype.itemsize, partial(_load, dataset, matlab))


def _load(dataset: Any, reverse: bool) -> Any:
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
    array = array["real"] + 1j * array["imag"] if array.dtype.names else array
    if dataset.attrs.keys() & {"scale_factor", "add_offset", "_FillValue", "missing_value"}:
        array = _unpacked(array, dataset.attrs)
    return array.T if reverse else array


def _unpacked(array: Any, attributes: Any) -> Any:
    """NetCDF packs floats into integers, and marks a missing one with a fill value."""
    if "_Unsigned" in attributes:
        raise InputError("NetCDF data with _Unsigned is not read; save it unpacked")
    marks = [np.ravel(attributes[k]) for k in ("_FillValue", "missing_value") if k in attributes]
    scale, offset = (
        float(np.ravel(attributes.get(key, usual))[0])
        for key, usual in (("scale_factor", 1), ("add_offset", 0))
    )
    if (missing := np.isin(array, np.concatenate([[], *marks]))).any():
        note("the fill value is read as NaN, which --no-link nan takes as a gain of 0")
    return np.where(missing, np.nan, array.astype(np.result_type(array, float)) * scale + offset)


def _sparse(group: Any) -> Variable:
    import h5py
    from scipy import sparse

    rows = int(group.attrs["MATLAB_sparse"])
    members = {k: group[k] for k in group if isinstance(group.get(k, getlink=True), h5py.HardLink)}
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
