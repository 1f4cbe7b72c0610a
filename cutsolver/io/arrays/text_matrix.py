"""A gain matrix as text: rows of numbers, perhaps under a row of ids, perhaps each behind one.

Ids may be numbers too, so most of this module decides whether the first row and the first column
are ids or gains. The ids above the columns are the *header*, and those beside the rows *labels*.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from cutsolver.io.arrays.array_files import limit_order
from cutsolver.io.arrays.matrices import other_readings
from cutsolver.io.arrays.variables import Array
from cutsolver.io.options import ReadOptions
from cutsolver.io.tables.sheet import Row, Sheet, is_number, is_remark, is_total, name_skipped
from cutsolver.io.tables.units import NO_GAIN
from cutsolver.io.vocabulary import flattened
from cutsolver.model.network.identity import unified, whole_form
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.errors import InputError, counted, located, note, quote, warn

_GAP = -1.2345e300
"""Stands for an empty cell, apart from a NaN that was written."""
_ID_TITLE = re.compile(
    r"(.*(id|no|index|name)|pci|cell|bs|ap|ue|user|(base)?station|site|node|[tr]x)"
)


@dataclass
class _Grid:
    """The rows of a matrix. Each first cell stays text, until it is known whether that is an id."""

    top: list[str]
    """The cells of the first row."""
    width: int
    """The number of columns, with the first."""
    has_header: bool
    """Whether `top` holds ids. Otherwise it is also the first row of the lists below."""
    lines: list[int] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    """Each row's first cell."""
    body: list[Array] = field(default_factory=list)
    """Each row's other cells, as numbers."""
    lengths: list[int] = field(default_factory=list)
    """The number of cells that each row had in the file."""

    def drop(self, row: int) -> None:
        for by_row in (self.lines, self.labels, self.body, self.lengths):
            del by_row[row]

    def take_top_as_header(self) -> None:
        self.has_header = True
        self.drop(0)


def text_matrix(sheet: Sheet, options: ReadOptions) -> tuple[Array, list[str] | None]:
    """The matrix, and its ids if it has any."""
    _, scale, over = options.demand("rows", "values", "over")
    grid = _read_grid(sheet, scale, options)
    if len(grid.body) > 1 and is_total(grid.labels[-1]):
        warn(f"line {grid.lines[-1]}: skipped the last row, {quote(grid.labels[-1])}, as a total")
        grid.drop(-1)
    if not grid.has_header and over != "pairs" and _starts_with_ids(grid, scale):
        grid.take_top_as_header()
    if grid.has_header and is_total(grid.top[-1]):
        title = grid.top.pop()
        warn(f"skipped the last column, {quote(title)}, as a total")
        grid.body = [row[:-1] for row in grid.body]
        grid.width -= 1
    if not grid.body:
        raise InputError("there is no row of numbers")

    ids: list[str] | None
    if over == "pairs":
        matrix, ids = _two_sided(sheet, grid, options)
    elif _is_labelled(grid, over):
        matrix = np.array(grid.body)
        ids = unified(grid.labels)[0]
        if grid.has_header:
            matrix, ids = _aligned(matrix, grid, over, NO_GAIN.get(scale, 0.0))
    else:
        matrix = _unlabelled(sheet, grid, scale, over)
        ids = grid.top if grid.has_header else None
    _fill_gaps(matrix, grid, options)
    if ids and over == "links":
        note("the ids of the matrix are not used: link i runs from s{i} to r{i}")
    return matrix, ids


def _read_grid(sheet: Sheet, scale: str, options: ReadOptions) -> _Grid:
    """The sheet's rows below any titles. A first row of words is the header."""
    order = _column_order(sheet)
    if order:
        width = len(order)
        rows = _reordered(sheet.rows(), order)
    else:
        width = max((len(cells) for _, cells in sheet.head if not _is_note(cells)), default=1)
        rows = sheet.rows()
    limit_order(width - 2, options)  # Two columns may be labels and totals.
    skipped: list[Row] = []
    for top_line, top in rows:
        if not _is_note(top) and not _is_title(top, width):
            break
        skipped.append((top_line, top))
    else:
        raise InputError("there is no row of numbers")
    has_numbers = any(map(_is_entry, top[1:] or top))
    grid = _Grid(top, width, has_header=not has_numbers or is_total(top[-1]))
    if not grid.has_header:
        rows = chain([(top_line, top)], rows)

    for line, cells in rows:
        if _is_note(cells):
            skipped.append((line, cells))
            continue
        validation.limit_nodes(len(grid.body) - 1)
        with located(f"line {line}"):
            if len(cells) > width:
                raise InputError(f"there are {len(cells)} cells for {width} columns")
            grid.body.append(_entries(sheet, cells[1:] + [""] * (width - len(cells)), scale))
        grid.lines.append(line)
        grid.labels.append(cells[0])
        grid.lengths.append(len(cells))
    name_skipped(skipped)
    return grid


def _column_order(sheet: Sheet) -> list[int] | None:
    """The columns to read, if words stand among the numbers: the labels, and then all numbers."""
    rows = [cells for _, cells in sheet.head if not _is_note(cells)]
    if not rows:
        return None
    top, *body = rows
    worded = []
    label_columns = []
    for place in range(len(top)):
        column = [cells[place] for cells in body if place < len(cells)]
        if any(column) and not any(map(_is_entry, column)):
            worded.append(place)
            if set(column) <= set(top) and len(column) == len(body):
                label_columns.append(place)
    if len(label_columns) != 1 or worded == [0] or max(map(len, body)) > len(top):
        return None
    if unused := [top[place] for place in worded if place not in label_columns]:
        warn(f"the columns {quote(unused, 200)} hold no numbers, and are not used")
    return label_columns + [place for place in range(len(top)) if place not in worded]


def _reordered(rows: Iterator[Row], order: list[int]) -> Iterator[Row]:
    for line, cells in rows:
        if _is_note(cells):
            yield line, cells
        else:
            yield line, [cells[place] if place < len(cells) else "" for place in order]


def _are_ids(cells: list[str]) -> bool:
    """Whether there are several cells, and they are distinct whole numbers from 0 on."""
    whole = [whole_form(cell) or "-" for cell in cells]
    return len(set(whole)) == len(whole) > 1 and all(map(str.isdecimal, whole))


def _count_up(cells: list[str]) -> bool:
    """Whether the cells count from 0 or from 1."""
    whole = list(map(whole_form, cells))
    return any(whole == [str(start + step) for step in range(len(cells))] for start in (0, 1))


def _starts_with_ids(grid: _Grid, scale: str) -> bool:
    """Whether the first row, though it holds numbers, names the columns."""
    top, line = grid.top, grid.lines[0]
    if len(top) > 3 and set(top[1:]) <= {"0", "1"}:  # A row of an adjacency matrix.
        return False
    if len(grid.body) > 1 and not _is_entry(top[0]):
        return _has_ids_beside_corner(grid)

    has_row_too_many = len(grid.body) == grid.width + 1
    if has_row_too_many and _are_ids(top) and (_count_up(top) or _unlike_the_rest(grid)):
        warn(f"line {line} is taken as the ids of the columns")
        return True
    mirrors_labels = len(grid.body) == grid.width and top[1:] == grid.labels[1:]
    if not mirrors_labels or not _are_ids(top[1:]):
        return False
    if _unlike_the_rest(grid) or (_count_up(top[1:]) and scale in NO_GAIN):
        warn(f"line {line} and the first column are taken as ids")
        return True
    if _count_up(top[1:]):
        warn(
            f"line {line} and the first column are read as gains; if they are ids, empty the corner"
        )
    return False


def _has_ids_beside_corner(grid: _Grid) -> bool:
    """Whether the first row holds ids, where its first cell is a word or is empty."""
    corner, *titles = grid.top
    labels = grid.labels[1:]
    numbered = _are_ids(titles) and _are_ids(labels)
    column_ids, row_ids = unified(titles, labels)
    if corner:
        return numbered or column_ids == row_ids
    # With the whole diagonal empty, the corner may be its first cell.
    if all(cells[row] == _GAP for row, cells in enumerate(grid.body[1 : grid.width])):
        return numbered and (_count_up(titles) or _unlike_the_rest(grid))
    return sorted(column_ids) == sorted(row_ids) or (numbered and _unlike_the_rest(grid))


def _unlike_the_rest(grid: _Grid) -> bool:
    """Whether no value below the first row could be an id."""
    values = np.concatenate(grid.body[1:]).real
    values = values[np.isfinite(values) & (values != 0) & (values != _GAP)]
    return len(values) > 0 and not ((values > 0) & (values % 1 == 0)).any()


def _is_labelled(grid: _Grid, over: str) -> bool:
    """Whether the first column holds ids, in a matrix over nodes or links."""
    worded = all(grid.labels) and not any(map(_is_entry, grid.labels))
    has_column_too_many = len(grid.body) == grid.width - 1
    if has_column_too_many and (grid.has_header or worded):
        return True
    if has_column_too_many and len(grid.body) > 1 and _count_up(grid.labels):
        warn("the first column is taken as the ids of the rows")
        return True
    # A pivot table has no row for a node that never sent.
    if over != "nodes" or not grid.has_header or len(grid.top) != grid.width:
        return False
    has_corner = grid.top[0] == "" or worded or _are_ids(grid.top[1:])
    return has_corner and all(grid.labels)


def _aligned(matrix: Array, grid: _Grid, over: str, absent: float) -> tuple[Array, list[str]]:
    """The square matrix with one order on both axes, and its ids. New entries are `absent`.

    A pivot table may sort its two axes differently, and lack a node on either.
    """
    column_count = matrix.shape[1]
    labels, header = unified(grid.labels, grid.top[-column_count:])
    if header == labels:
        return matrix, labels
    header = _in_case_of(labels, header)
    ids = list(dict.fromkeys(labels + header))
    on_both_axes = set(labels) & set(header)
    distinct = len(set(labels)) == len(labels) and len(set(header)) == len(header) == column_count
    link_lacks_row = over == "links" and len(ids) > len(labels)
    if not distinct or link_lacks_row or not on_both_axes:
        raise InputError("the ids above the columns differ from those beside the rows")
    if lone := [node for node in ids if node not in on_both_axes]:
        warn(f"{quote(lone, 200)} have only a row or only a column; their other gains are 0")
    validation.limit_nodes(len(ids))
    square = np.full((len(ids), len(ids)), absent, matrix.dtype)
    places = {node: place for place, node in enumerate(ids)}
    square[: len(labels), [places[name] for name in header]] = matrix
    return square, ids


def _in_case_of(labels: list[str], header: list[str]) -> list[str]:
    """The header as the labels spell it, if the two differ only in upper and lower case."""
    label_of = {label.casefold(): label for label in labels}
    folded = [name.casefold() for name in header]
    if len(label_of) == len(labels) and set(folded) == set(label_of):
        return [label_of[name] for name in folded]
    return header


def _two_sided(sheet: Sheet, grid: _Grid, options: ReadOptions) -> tuple[Array, list[str]]:
    """A matrix over pairs, with the ids of its rows and then those of its columns."""
    if not grid.has_header and not _is_entry(grid.top[0]) and _are_ids(grid.top[1:]):
        grid.take_top_as_header()
    has_empty_corner = grid.has_header and not grid.top[0]
    labelled = has_empty_corner or not any(map(_is_entry, grid.labels))
    _settle_counting_top(grid)
    if not labelled and grid.body:
        labelled = _has_numbers_as_labels(grid)

    if labelled:
        matrix = np.array(grid.body)
    else:
        matrix = _unlabelled(sheet, grid, options.values or "", "pairs")
    if matrix.ndim != 2 or not matrix.size:
        raise InputError("there is no row of numbers")
    row_count, column_count = matrix.shape
    row_ids = grid.labels if labelled else _numbers_under(row_count)
    column_ids = grid.top[-column_count:] if grid.has_header else _numbers_under(column_count)
    if len(column_ids) != column_count:
        raise InputError(f"there are {len(column_ids)} ids above {column_count} columns")
    row_mark, column_mark = ("s", "r") if options.rows == "sender" else ("r", "s")
    return matrix, _marked(row_ids, row_mark) + _marked(column_ids, column_mark)


def _settle_counting_top(grid: _Grid) -> None:
    """Over pairs, decide whether a first row such as 0, 1, 2 is the header, and say so."""
    line = grid.lines[0]
    if grid.has_header or len(grid.top) < 2 or not _count_up(grid.top):
        return
    if len(grid.top) > 2 or (len(grid.body) > 1 and _unlike_the_rest(grid)):
        warn(f"line {line} is taken as the ids of the columns")
        grid.take_top_as_header()
    else:
        warn(f"line {line} is taken as gains, not as ids")


def _has_numbers_as_labels(grid: _Grid) -> bool:
    """Over pairs, whether a first column of numbers holds ids. A close call is told."""
    corner = grid.top[0]
    has_id_title = grid.has_header and bool(_ID_TITLE.fullmatch(flattened(corner)))
    if not has_id_title and not _are_ids(grid.labels):
        return False
    # A title that is one of a series, as `ue` before `ue2`, is a column's like the others.
    in_series = grid.top[-1].startswith(corner)
    by_title = has_id_title and all(map(whole_form, grid.labels)) and not in_series
    by_counting = _count_up(grid.labels) and len(grid.labels) > 2
    others = np.concatenate(grid.body).real
    by_contrast = grid.has_header and len(others) > 1 and bool((others % 1 != 0).all())
    if by_title or by_counting or by_contrast:
        warn("the first column is taken as the ids of the rows")
        return True
    if grid.has_header or _count_up(grid.labels):
        warn("the first column is taken as gains; if it holds ids, empty its title")
    return False


def _numbers_under(count: int) -> list[str]:
    return [str(number) for number in range(count)]


def _marked(ids: list[str], mark: str) -> list[str]:
    """Numbers on both sides would clash, so they get the mark that a bare matrix's ids have."""
    if all(map(str.isdecimal, ids)):
        return [mark + name for name in ids]
    return ids


def _unlabelled(sheet: Sheet, grid: _Grid, scale: str, over: str) -> Array:
    """The matrix of a grid whose first column holds gains too."""
    if len(grid.body) != grid.width and over != "pairs":
        raise InputError(
            f"a gain matrix must be square, but has {len(grid.body)} rows of {grid.width} cells"
            + other_readings((len(grid.body), grid.width))
        )
    for row, line in enumerate(grid.lines):
        with located(f"line {line}"):
            # Only the diagonal explains a short row: without ids, it may have lost any cell.
            ends_on_diagonal = over == "nodes" and row == grid.width - 1
            least_length = grid.width - 1 if ends_on_diagonal else grid.width
            if grid.lengths[row] < least_length:
                raise InputError("each column needs a number, not a gap")
            grid.body[row] = np.append(_entries(sheet, [grid.labels[row]], scale), grid.body[row])
    return np.array(grid.body)


def _fill_gaps(matrix: Array, grid: _Grid, options: ReadOptions) -> None:
    """Put a gain of 0 in each empty cell, and refuse a NaN that --no-link does not explain."""
    absent = NO_GAIN.get(options.values or "", 0.0)
    if options.over == "nodes":
        np.fill_diagonal(matrix, absent)
    gaps = matrix == _GAP
    if gaps.any():
        line = grid.lines[int(gaps.any(axis=1).argmax())]
        warn(f"gain 0 is taken for {counted(int(gaps.sum()), 'empty cell')}, from line {line}")
        matrix[gaps] = absent
    if options.no_link is not None and np.isnan(options.no_link):
        return
    rows_with_nan = np.flatnonzero(np.isnan(matrix).any(axis=1))
    if len(rows_with_nan):
        raise InputError(
            f"line {grid.lines[rows_with_nan[0]]}: each column needs a number, not NaN; "
            "if that means 'no link', pass --no-link nan"
        )


def _is_note(cells: list[str]) -> bool:
    """Whether a row is a comment. A '#' without a space may begin an id."""
    return is_remark(cells) or cells[0].startswith("%")


def _is_title(cells: list[str], width: int) -> bool:
    """An empty last cell may be the diagonal's, so only a row that is shorter still is a title."""
    if len(cells) < width and set(cells) == {str(width)}:
        return True  # A line that states the size.
    return len(cells) < width - 1 or (len(cells) == 1 and not _is_entry(cells[0]))


def _is_entry(cell: str) -> bool:
    """Whether a cell is a real or a complex number."""
    return is_number(cell) or bool(re.search(r"[\d.] ?[ij]", cell) and _complex(cell) is not None)


def _entries(sheet: Sheet, cells: list[str], scale: str) -> Array:
    """The cells as numbers, with `_GAP` for an empty one."""
    all_at_once = sheet.numbers(cells)
    if all_at_once is not None:
        return all_at_once
    entries: list[complex] = []
    for cell in cells:
        value = None if is_number(cell) or not _is_entry(cell) else _complex(cell)
        if value is None:
            entries.append(sheet.number(cell) if cell else _GAP)
        elif scale == "amplitude":
            entries.append(value)
        else:
            raise InputError(f"{quote(cell)} is complex, so not {scale}; pass --values amplitude")
    return np.array(entries)


def _complex(cell: str) -> complex | None:
    try:
        return complex(cell.replace(" ", "").replace("i", "j").replace("+-", "-"))
    except ValueError:
        return None
