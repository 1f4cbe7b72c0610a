"""Gain matrices, from arrays or from text."""

import math
from itertools import chain, dropwhile
from typing import Any

import numpy as np

from cutsolver.formats.array_files import Array, limit_order
from cutsolver.formats.options import Fields, ReadOptions
from cutsolver.formats.sheet import Sheet, is_number
from cutsolver.formats.units import linear_gains
from cutsolver.network import gains
from cutsolver.support import validation
from cutsolver.support.errors import InputError, located, quote


def square(array: Array, options: ReadOptions) -> Array:
    """A matrix, or a stack with its matrices along axis 0."""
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
    limit_order(width - 1, options)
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
