"""Tables from records of named values, as graphs and JSON hold them."""

import numbers
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cutsolver.io.options import ReadOptions
from cutsolver.io.tables.sheet import Sheet
from cutsolver.io.tables.table import Column, Table
from cutsolver.io.vocabulary import AXES, Meaning, flattened, is_missing, meanings_of
from cutsolver.runtime.errors import InputError, note, quote

Record = Mapping[Any, Any]

_POSITIONS = ("pos", "position")
_GROUPS = (*_POSITIONS, "properties", "location", "coordinates", "attributes")
_GEOGRAPHIC = ("coordinates[0]", "coordinates[1]", "coordinates[2]")
_MOST_CELLS = 200_000_000


def record_table(
    records: Sequence[Record],
    places: Sequence[int | str],
    options: ReadOptions,
    noun: str = "field",
    settled: Mapping[str, list[str]] | None = None,
) -> Table:
    """`settled` holds the columns that the format itself gives, and no record can replace."""
    flat = [_flat(record) for record in records]
    titles = list({title: None for record in flat for title in record})
    if len(titles) * len(flat) > _MOST_CELLS:
        raise InputError(f"the records make a table over the limit of {_MOST_CELLS:,} cells")
    if _GEOGRAPHIC[0] in titles:
        note("coordinates are read as in GeoJSON: longitude, latitude, and any height")
    columns = [Column(name, cells, name, rank=-3) for name, cells in (settled or {}).items()]
    for title, meaning in zip(titles, meanings_of(titles), strict=True):
        if point := re.fullmatch(r"pos(ition)?\[([012])\]", title, re.IGNORECASE):
            meaning = Meaning("xyz"[int(point[2])], rank=-2)
        if title in _GEOGRAPHIC:
            meaning = Meaning(("longitude", "latitude", "z")[_GEOGRAPHIC.index(title)], rank=9)
        cells = [cell_of(record.get(title)).strip() for record in flat]
        if meaning and meaning.quantity in AXES:
            cells = ["" if is_missing(cell) else cell for cell in cells]
        if any(cells):
            columns.append(Column.of(title, cells, meaning, options))
    return Table(Sheet.blank(options), places, columns, noun)


def cell_of(value: Any) -> str:
    """A value as the text from which a table reads it back unchanged."""
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, numbers.Integral):
        return str(value) if abs(int(value)) < 10**100 else "inf"
    return repr(float(value)) if isinstance(value, numbers.Real) else quote(value)


def _flat(record: Record) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in record.items():
        word = flattened(str(key)) if not isinstance(value, int | float) else ""
        if isinstance(value, Mapping) and word in _GROUPS:
            for title, inner in _flat(value).items():
                flat[f"{title} in {key}" if title in record else title] = inner
        elif word in _POSITIONS and len(point := _coordinates(value)) in (2, 3):
            flat |= {f"{word}[{axis}]": each for axis, each in enumerate(point)}
        elif word == "coordinates" and len(point := _coordinates(value)) in (2, 3):
            flat |= dict(zip(_GEOGRAPHIC, point, strict=False))
        else:
            flat[str(key)] = value
    return flat


def _coordinates(value: Any) -> list[Any]:
    if isinstance(value, str):
        parts = re.split(r"[\s,;]+", value.strip("()[] !"))
        return parts if all(re.fullmatch(r"[-+.\deE]+", part) for part in parts) else []
    if isinstance(value, list | tuple):
        return list(value)
    return np.ravel(value).tolist() if hasattr(value, "__array__") else []
