"""From a file of arrays, the matrix, stack or positions that are meant. Nothing is unpickled."""

import io
import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cutsolver.io.arrays import hdf5, variables
from cutsolver.io.arrays.matrices import other_readings
from cutsolver.io.arrays.variables import Array, Variable
from cutsolver.io.files import Source, damage_named, read_bytes, require_size
from cutsolver.io.options import Fields, ReadOptions
from cutsolver.io.tables import layout, workbooks
from cutsolver.io.tables.records import record_table
from cutsolver.io.tables.table import Table
from cutsolver.io.tables.units import NO_GAIN
from cutsolver.io.vocabulary import kind_of, meaning_of, meanings_of
from cutsolver.model.network.conflicts import limit_vertices
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.errors import InputError, note, quote, unknown, warn

_NPY, _MARKET = b"\x93NUMPY", b"%%MatrixMarket"


def is_array_file(data: bytes) -> bool:
    signed = data.startswith((_NPY, _MARKET, b"PK\x03\x04", b"PK\x05\x06", b"MATLAB "))
    return (
        signed or hdf5.is_hdf5(data) or variables.is_version_4(data)
    ) and not workbooks.is_workbook(data)


def read_screened(source: Source, options: ReadOptions) -> bytes:
    """A file's content, unless its header already shows an array that is too large."""

    def screen(head: bytes) -> None:
        if head.startswith(_NPY):
            with damage_named():
                _limit(variables.npy_variable(partial(io.BytesIO, head)), options)

    return read_bytes(source, screen)


class Loaded(NamedTuple):
    content: Array | Table
    by_vertex: Fields
    """The weights and demands that stand beside an adjacency matrix."""
    stacked: bool = False


def load_network(data: bytes, options: ReadOptions) -> Loaded:
    with damage_named():
        found = _variables(data, options.conflicts)
        if options.variable is None and not wants_matrix(options) and (columns := _columns(found)):
            _name_others(found, list(columns), warn)
            vectors = {name: each.load().ravel() for name, each in columns.items()}
            return Loaded(_table(vectors, options), {})
        by_vertex = _by_vertex(found) if options.conflicts else {}
        variable = _pick(found, options)
        _limit(variable, options)
        array = array_or_table(_dense(variable.load(), options), options)
        if by_vertex and len(variable.shape) > 2:
            raise InputError(f"{' and '.join(by_vertex)} cannot be combined with a stack")
        return Loaded(array, by_vertex, variable.stacked)


def _by_vertex(found: dict[str, Variable]) -> Fields:
    """Takes the vectors of weights and demands out of `found`."""
    fields = {}
    for name, each in list(found.items()):
        word = re.split("[./]", name.lower())[-1].removesuffix("s")
        key = {"w": "weights", "weight": "weights", "demand": "demands"}.get(word)
        if key and key not in fields and each.shape and max(each.shape) == math.prod(each.shape):
            limit_vertices(max(each.shape))
            fields[key] = _dense(found.pop(name).load(), ReadOptions()).ravel()
    return fields


def load_plain(
    data: bytes, screen: Callable[[tuple[int, ...]], object], name: str | None = None
) -> Array:
    """The array of that `name`, or else the only one. `screen` may refuse its shape first."""
    with damage_named():
        found = _variables(data)
        if name is not None and name not in found:
            raise unknown("variable", name, found)
        variable = found[name] if name else _pick(found, ReadOptions(), "name one, as in FILE:NAME")
        if variable.refusal:
            raise InputError(f"the variable {quote(name)} is {variable.refusal}")
        require_size(math.prod(variable.shape) * variable.cell_bytes)
        screen(tuple(variable.shape))
        return _dense(variable.load(), ReadOptions())


def wants_matrix(options: ReadOptions) -> bool:
    return options.columns is None and (options.rows is not None or options.over is not None)


def array_or_table(array: Array, options: ReadOptions) -> Array | Table:
    """Without the flags of a matrix, an array of two or three columns is taken as positions."""
    if array.dtype.names and array.ndim == 1:
        return _table({name: array[name] for name in array.dtype.names}, options)
    if array.ndim != 2 or wants_matrix(options) or array.dtype.kind not in "iuf":
        return array
    rows, width = array.shape
    if (listing := options.take("columns")) is not None:
        titles = layout.named_columns(listing)
    elif rows != width and (width in (2, 3) or rows in (2, 3)):
        titles = ["x", "y", "z"][: width if width in (2, 3) else rows]
        each = "row" if width == len(titles) else "column"
        warn(
            f"each {each} of the array is taken as a node's {', '.join(titles)}; "
            "--columns names them"
        )
    elif rows in (2, 3):
        raise InputError(
            "the array may be positions or gains; "
            f"pass --columns {'x,y,z'[: 2 * rows - 1]}, or else "
            "--rows sender|receiver, --values db|linear|amplitude|loss-db and --over nodes|links"
        )
    elif rows != width:
        raise InputError(
            f"an array of {rows} x {width} is no gain matrix; for a table, pass --columns"
            + other_readings(array.shape)
        )
    else:
        return array
    if len(titles) not in array.shape:
        raise InputError(
            f"--columns names {len(titles)} columns, but the array is {rows} x {width}"
        )
    columns = array.T if width == len(titles) else array
    return _table({t: c for t, c in zip(titles, columns, strict=True) if t != "-"}, options)


def limit_order(order: int, options: ReadOptions) -> None:
    if options.conflicts:
        limit_vertices(order)
    validation.limit_nodes(order * (2 if options.over == "links" else 1))


def _limit(variable: Variable, options: ReadOptions) -> None:
    shape = variable.shape
    require_size(math.prod(shape) * variable.cell_bytes)
    if (
        len(shape) in (2, 3) and options.channel_axis is None
    ):  # Along either axis, a stack has its matrices' order in the middle.
        limit_order(min(shape) if len(shape) == 2 else shape[1], options)


def _variables(data: bytes, conflicts: bool = False) -> dict[str, Variable]:
    if data.startswith(_NPY):
        return {"array": variables.npy_variable(partial(io.BytesIO, data))}
    if data.startswith(_MARKET):
        return {"matrix": variables.market_variable(data, conflicts)}
    if data.startswith(b"PK"):
        return variables.npz_variables(data)
    return hdf5.hdf5_variables(data) if hdf5.is_hdf5(data) else variables.mat_variables(data)


def _pick(
    found: dict[str, Variable], options: ReadOptions, advice: str = "pass --variable to name one"
) -> Variable:
    chosen, tell = options.take("variable"), note
    if chosen is not None:
        spellings = [chosen := chosen.lstrip("/"), chosen.replace(".", "/")]
        if (chosen := next(filter(found.__contains__, spellings), None)) is None:
            raise unknown("--variable", spellings[0], found)
    if chosen is None:
        usable = [name for name, each in found.items() if not each.refusal]
        if any(not found[n].secondary and sorted((1, 1, *found[n].shape))[-2] > 1 for n in usable):
            usable = [name for name in usable if not found[name].secondary]
        wide = [n for n in usable if len(found[n].shape) > 1 and sorted(found[n].shape)[-2] > 1]
        square = [n for n in wide if len(set(found[n].shape)) < len(found[n].shape)]
        by_shape = wants_matrix(options) and options.over != "pairs"
        names = (square if by_shape else []) or wide or usable or list(found)[:1]
        if len(names) != 1:
            raise InputError(
                f"the file holds {quote(names, 200)}; {advice}"
                if names
                else "the file holds no array"
            )
        chosen, tell = names[0], warn
    if found[chosen].refusal:
        raise InputError(f"the variable {quote(chosen)} is {found[chosen].refusal}")
    _name_others(found, [chosen], tell)
    return found[chosen]


def _name_others(found: dict[str, Variable], used: list[str], tell: Any) -> None:
    if others := [quote(name) for name in found if name not in used]:
        more = f" and {len(others) - 50:,} more" * (len(others) > 50)
        tell(f"beside {', '.join(map(quote, used))}, not used: {', '.join(others[:50])}{more}")


def _columns(found: dict[str, Variable]) -> dict[str, Variable]:
    """Vectors of one length whose names make a table, as x and y do."""
    vectors = {
        n: v
        for n, v in found.items()
        if v.shape and max(v.shape) == math.prod(v.shape) and meaning_of(n)
    }
    length = max((max(each.shape) for each in vectors.values()), default=0)
    vectors = {name: each for name, each in vectors.items() if max(each.shape) == length}
    if kind_of(meanings_of(list(vectors))) is None:
        return {}
    _limit_rows(list(vectors), length)
    require_size(length * sum(each.cell_bytes for each in vectors.values()))
    return vectors


def _limit_rows(titles: list[str], count: int) -> None:
    if count > (
        most := min(
            layout.MOST_ROWS[kind_of(meanings_of(titles)) or "nodes"], layout.MOST_ROWS["links"]
        )
    ):
        raise InputError(f"the table is over the limit of {most:,} rows")


def _table(columns: dict[str, Array], options: ReadOptions) -> Table:
    _limit_rows(list(columns), count := max(map(len, columns.values())))
    listed = [_cells(title, values) for title, values in columns.items()]
    records = [dict(zip(columns, row, strict=True)) for row in zip(*listed, strict=True)]
    return record_table(records, [f"row {row + 1}" for row in range(count)], options, "column")


def _cells(title: str, values: Array) -> list[Any]:
    """An array of floats holds its ids as floats too."""
    meaning = meanings_of([title])[0]
    if values.dtype.kind == "f" and meaning and meaning.quantity in ("id", "sender", "receiver"):
        return [int(value) if value.is_integer() else value for value in values.tolist()]
    return list((values.astype(str) if values.dtype.kind == "S" else values).tolist())


def _dense(array: Any, options: ReadOptions) -> Array:
    """What a sparse matrix leaves out is a gain of 0, on any scale."""
    if isinstance(array, list):
        return np.stack([_dense(part, options) for part in array])
    if not hasattr(array, "tocoo"):
        return np.asarray(array)
    if hasattr(array, "check_format"):
        array.check_format(full_check=True)
    entries = array.tocoo()
    entries.sum_duplicates()
    if options.conflicts and np.isin(entries.data, (0, 1)).all():
        return np.asarray(entries.astype(bool).toarray())
    dense = np.full(
        entries.shape, NO_GAIN.get(options.values or "", 0.0), np.result_type(entries.dtype, float)
    )
    dense[entries.row, entries.col] = entries.data
    return dense
