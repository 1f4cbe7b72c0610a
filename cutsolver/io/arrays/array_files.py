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
from cutsolver.model.network.facts import VERTEX_FACTS
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.errors import InputError, note, quote, unknown, warn

_NPY = b"\x93NUMPY"
_MARKET = b"%%MatrixMarket"
_SIGNATURES = (_NPY, _MARKET, b"PK\x03\x04", b"PK\x05\x06", b"MATLAB ")
_VERTEX_KEYWORDS = {"w": "weights"} | {
    fact.key: fact.keyword for fact in VERTEX_FACTS if fact.is_number
}
"""For each name of a vector beside an adjacency matrix, its keyword of `Instance`."""
_MOST_NAMED = 50
"""Of the variables that are not used, in one message."""


def is_array_file(data: bytes) -> bool:
    if data.startswith(_SIGNATURES) or hdf5.is_hdf5(data) or variables.is_version_4(data):
        return not workbooks.is_workbook(data)  # That is a zip archive too.
    return False


def read_screened(source: Source, options: ReadOptions) -> bytes:
    """A file's content, unless its header already shows an array that is too large."""

    def screen(head: bytes) -> None:
        if head.startswith(_NPY):
            with damage_named():
                _limit(variables.npy_variable(partial(io.BytesIO, head)), options)

    return read_bytes(source, screen)


class Loaded(NamedTuple):
    """What a file of arrays gives for a network: gains, or a table such as positions."""

    content: Array | Table
    by_vertex: Fields
    """The weights and demands that stand beside an adjacency matrix."""
    stacked: bool = False
    """Whether the file itself lists matrices, which are then along axis 0."""


def load_network(data: bytes, options: ReadOptions) -> Loaded:
    """The table that the file's vectors make, or else the one array that is meant."""
    with damage_named():
        found = _variables(data, options.conflicts)
        may_be_table = options.variable is None and not wants_matrix(options)
        columns = _columns(found) if may_be_table else {}
        if columns:
            _name_others(found, list(columns), warn)
            vectors = {name: column.load().ravel() for name, column in columns.items()}
            return Loaded(_table(vectors, options), {})
        by_vertex = _by_vertex(found) if options.conflicts else {}
        variable = _pick(found, options)
        _limit(variable, options)
        content = array_or_table(_dense(variable.load(), options), options)
        if by_vertex and len(variable.shape) > 2:
            raise InputError(f"{' and '.join(by_vertex)} cannot be combined with a stack")
        return Loaded(content, by_vertex, variable.stacked)


def _by_vertex(found: dict[str, Variable]) -> Fields:
    """The vectors of weights and demands, which are taken out of `found`."""
    fields = {}
    for name, variable in list(found.items()):
        last_name = re.split("[./]", name.lower())[-1]
        keyword = _VERTEX_KEYWORDS.get(last_name.removesuffix("s"))
        if keyword and keyword not in fields and _is_vector(variable):
            limit_vertices(max(variable.shape))
            del found[name]
            fields[keyword] = _dense(variable.load(), ReadOptions()).ravel()
    return fields


def _is_vector(variable: Variable) -> bool:
    """Whether it has at most one long axis. MATLAB gives a vector two axes."""
    return bool(variable.shape) and max(variable.shape) == math.prod(variable.shape)


def _is_wide(variable: Variable) -> bool:
    """Whether it has two long axes or more."""
    return sum(length > 1 for length in variable.shape) >= 2


def _has_equal_axes(variable: Variable) -> bool:
    return len(set(variable.shape)) < len(variable.shape)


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
    """Whether the caller's flags say that the file holds a matrix, and no table."""
    return options.columns is None and (options.rows is not None or options.over is not None)


def array_or_table(array: Array, options: ReadOptions) -> Array | Table:
    """Without the flags of a matrix, an array of two or three columns is taken as positions."""
    if array.dtype.names and array.ndim == 1:
        return _table({name: array[name] for name in array.dtype.names}, options)
    if array.ndim != 2 or wants_matrix(options) or array.dtype.kind not in "iuf":
        return array
    rows, width = array.shape
    listing = options.take("columns")
    titles = _axis_titles(rows, width) if listing is None else layout.named_columns(listing)
    if titles is None:
        return array
    if len(titles) not in array.shape:
        raise InputError(
            f"--columns names {len(titles)} columns, but the array is {rows} x {width}"
        )
    vectors = array.T if width == len(titles) else array
    columns = dict(zip(titles, vectors, strict=True))
    columns.pop(layout.SKIPPED, None)
    return _table(columns, options)


def _axis_titles(rows: int, width: int) -> list[str] | None:
    """The coordinates that an array of this shape is taken to hold, or None for a gain matrix."""
    if rows == width:
        if rows not in (2, 3):
            return None
        raise InputError(
            "the array may be positions or gains; "
            f"pass --columns {','.join('xyz'[:rows])}, or else "
            "--rows sender|receiver, --values db|linear|amplitude|loss-db and --over nodes|links"
        )
    for node_is, dimension in (("row", width), ("column", rows)):
        if dimension in (2, 3):
            titles = ["x", "y", "z"][:dimension]
            warn(
                f"each {node_is} of the array is taken as a node's {', '.join(titles)}; "
                "--columns names them"
            )
            return titles
    raise InputError(
        f"an array of {rows} x {width} is no gain matrix; for a table, pass --columns"
        + other_readings((rows, width))
    )


def limit_order(order: int, options: ReadOptions) -> None:
    """Refuse a matrix with so many rows that its network would be over a limit."""
    if options.conflicts:
        limit_vertices(order)
    node_count = 2 * order if options.over == "links" else order
    validation.limit_nodes(node_count)


def _limit(variable: Variable, options: ReadOptions) -> None:
    shape = variable.shape
    require_size(math.prod(shape) * variable.cell_bytes)
    if options.channel_axis is not None:
        return
    if len(shape) == 2:
        limit_order(min(shape), options)
    elif len(shape) == 3:  # Along either axis, a stack has its matrices' order in the middle.
        limit_order(shape[1], options)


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
    """The variable that --variable names, or else the only likely one."""
    wanted = options.take("variable")
    if wanted is not None:
        name = _spelled_as_in(found, wanted)
    else:
        names = _likely_names(found, options)
        if not names:
            raise InputError("the file holds no array")
        if len(names) > 1:
            raise InputError(f"the file holds {quote(names, 200)}; {advice}")
        name = names[0]
    if found[name].refusal:
        raise InputError(f"the variable {quote(name)} is {found[name].refusal}")
    _name_others(found, [name], warn if wanted is None else note)
    return found[name]


def _spelled_as_in(found: dict[str, Variable], wanted: str) -> str:
    """MATLAB's `sim.G` is `sim/G` in an HDF5 file."""
    name = wanted.lstrip("/")
    for spelling in (name, name.replace(".", "/")):
        if spelling in found:
            return spelling
    raise unknown("--variable", name, found)


def _likely_names(found: dict[str, Variable], options: ReadOptions) -> list[str]:
    """The variables most like a gain matrix. If none is usable, the first, for its refusal."""
    usable = [name for name, variable in found.items() if not variable.refusal]
    primary = [name for name in usable if not found[name].secondary]
    if any(_is_wide(found[name]) for name in primary):
        usable = primary
    wide = [name for name in usable if _is_wide(found[name])]
    square = [name for name in wide if _has_equal_axes(found[name])]
    if square and wants_matrix(options) and options.over != "pairs":
        return square
    return wide or usable or list(found)[:1]


def _name_others(found: dict[str, Variable], used: list[str], tell: Callable[[str], None]) -> None:
    others = [quote(name) for name in found if name not in used]
    if not others:
        return
    listing = ", ".join(others[:_MOST_NAMED])
    if len(others) > _MOST_NAMED:
        listing += f" and {len(others) - _MOST_NAMED:,} more"
    tell(f"beside {', '.join(map(quote, used))}, not used: {listing}")


def _columns(found: dict[str, Variable]) -> dict[str, Variable]:
    """Vectors of one length whose names make a table, as x and y do."""
    names = [name for name, variable in found.items() if _is_vector(variable) and meaning_of(name)]
    length = max((max(found[name].shape) for name in names), default=0)
    vectors = {name: found[name] for name in names if max(found[name].shape) == length}
    if kind_of(meanings_of(list(vectors))) is None:
        return {}
    _limit_rows(list(vectors), length)
    require_size(length * sum(vector.cell_bytes for vector in vectors.values()))
    return vectors


def _limit_rows(titles: list[str], count: int) -> None:
    kind = kind_of(meanings_of(titles)) or "nodes"
    most = min(layout.MOST_ROWS[kind], layout.MOST_ROWS["links"])
    if count > most:
        raise InputError(f"the table is over the limit of {most:,} rows")


def _table(columns: dict[str, Array], options: ReadOptions) -> Table:
    count = max(map(len, columns.values()))
    _limit_rows(list(columns), count)
    listed = [_cells(title, values) for title, values in columns.items()]
    records = [dict(zip(columns, row, strict=True)) for row in zip(*listed, strict=True)]
    return record_table(records, [f"row {row + 1}" for row in range(count)], options, "column")


def _cells(title: str, values: Array) -> list[Any]:
    """A vector's values as a record holds them. Ids that were stored as floats are whole again."""
    meaning = meanings_of([title])[0]
    if values.dtype.kind == "f" and meaning and meaning.quantity in ("id", "sender", "receiver"):
        return [int(value) if value.is_integer() else value for value in values.tolist()]
    if values.dtype.kind == "S":
        values = values.astype(str)
    return list(values.tolist())


def _dense(array: Any, options: ReadOptions) -> Array:
    """A loaded value as a NumPy array. What a sparse matrix leaves out is a gain of 0."""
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
    no_gain = NO_GAIN.get(options.values or "", 0.0)
    dense = np.full(entries.shape, no_gain, np.result_type(entries.dtype, float))
    dense[entries.row, entries.col] = entries.data
    return dense
