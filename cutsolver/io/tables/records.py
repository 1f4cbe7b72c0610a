"""Tables from records of named values, as graphs and JSON hold them."""

import numbers
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cutsolver.io.options import ReadOptions
from cutsolver.io.tables.sheet import Sheet
from cutsolver.io.tables.table import Column, Table
from cutsolver.io.vocabulary import (
    AXES,
    POSITION_PRECEDENCE,
    SETTLED_PRECEDENCE,
    Meaning,
    flattened,
    is_missing,
    meanings_of,
)
from cutsolver.runtime.errors import InputError, note, quote

Record = Mapping[Any, Any]

_POSITIONS = ("pos", "position")
_GROUPS = (*_POSITIONS, "properties", "location", "coordinates", "attributes")
"""Keys whose value, if it is a mapping, holds further values of the record."""
_GEOGRAPHIC = {"coordinates[0]": "longitude", "coordinates[1]": "latitude", "coordinates[2]": "z"}
_GEOGRAPHIC_PRECEDENCE = 9
"""Such a list yields to any column that is named as a coordinate."""
_MOST_CELLS = 200_000_000


def record_table(
    records: Sequence[Record],
    places: Sequence[int | str],
    options: ReadOptions,
    noun: str = "field",
    settled: Mapping[str, list[str]] | None = None,
) -> Table:
    """A table with a row for each record, and a column for each key that has a value somewhere.

    `settled` holds the columns that the format itself gives, and no record can replace.
    """
    flat = [_flat(record) for record in records]
    titles = list(dict.fromkeys(title for record in flat for title in record))
    if len(titles) * len(flat) > _MOST_CELLS:
        raise InputError(f"the records make a table over the limit of {_MOST_CELLS:,} cells")
    if "coordinates[0]" in titles:
        note("coordinates are read as in GeoJSON: longitude, latitude, and any height")
    settled = settled or {}
    columns = [
        Column(name, cells, name, precedence=SETTLED_PRECEDENCE) for name, cells in settled.items()
    ]
    for title, usual_meaning in zip(titles, meanings_of(titles), strict=True):
        meaning = _meaning_in_point(title) or usual_meaning
        cells = [cell_of(record.get(title)).strip() for record in flat]
        if meaning and meaning.quantity in AXES:
            cells = ["" if is_missing(cell) else cell for cell in cells]
        if any(cells):
            columns.append(Column.of(title, cells, meaning, options))
    return Table(Sheet.blank(options), places, columns, noun)


def _meaning_in_point(title: str) -> Meaning | None:
    """The meaning of one coordinate of a list, under the title that `_flat` gives it."""
    if title in _GEOGRAPHIC:
        return Meaning(_GEOGRAPHIC[title], precedence=_GEOGRAPHIC_PRECEDENCE)
    if point := re.fullmatch(r"pos(?:ition)?\[([012])\]", title, re.IGNORECASE):
        return Meaning("xyz"[int(point[1])], precedence=POSITION_PRECEDENCE)
    return None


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
    """The record with its groups opened, and with a key such as 'pos[0]' for each coordinate."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        word = "" if isinstance(value, int | float) else flattened(str(key))  # Numbers skip this.
        if isinstance(value, Mapping) and word in _GROUPS:
            for title, inner in _flat(value).items():
                distinct_title = f"{title} in {key}" if title in record else title
                flat[distinct_title] = inner
            continue
        point = _coordinates(value) if word in _POSITIONS or word == "coordinates" else ()
        if len(point) in (2, 3):
            for axis, coordinate in enumerate(point):
                flat[f"{word}[{axis}]"] = coordinate
        else:
            flat[str(key)] = value
    return flat


def _coordinates(value: Any) -> list[Any]:
    """The entries of a list, an array or a text such as '(1, 2)'. Any other value has none."""
    if isinstance(value, str):
        parts = re.split(r"[\s,;]+", value.strip("()[] !"))
        return parts if all(re.fullmatch(r"[-+.\deE]+", part) for part in parts) else []
    if isinstance(value, list | tuple):
        return list(value)
    return np.ravel(value).tolist() if hasattr(value, "__array__") else []
