"""A gain matrix as text: rows of numbers, perhaps under a row of ids, perhaps each behind one."""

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
    """Each row's first cell stays text, until it is known whether that is an id."""

    top: list[str]
    width: int
    lines: list[int] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    body: list[Array] = field(default_factory=list)
    lengths: list[int] = field(default_factory=list)

    def drop(self, row: int) -> None:
        for each in (self.lines, self.labels, self.body, self.lengths):
            del each[row]


def text_matrix(sheet: Sheet, options: ReadOptions) -> tuple[Array, list[str] | None]:
    """The matrix, and its ids if it has any."""
    _, scale, over = options.demand("rows", "values", "over")
    grid, named = _read_grid(sheet, scale, options)
    if len(grid.body) > 1 and is_total(grid.labels[-1]):
        warn(f"line {grid.lines[-1]}: skipped the last row, {quote(grid.labels[-1])}, as a total")
        grid.drop(-1)
    if not named and over != "pairs" and _starts_with_ids(grid, scale):
        named = True
        grid.drop(0)
    if named and is_total(grid.top[-1]):
        warn(f"skipped the last column, {quote(grid.top.pop())}, as a total")
        grid.body, grid.width = [row[:-1] for row in grid.body], grid.width - 1
    if not grid.body:
        raise InputError("there is no row of numbers")

    ids: list[str] | None
    if over == "pairs":
        matrix, ids = _two_sided(sheet, grid, named, options)
    elif _is_labelled(grid, named, over):
        matrix, ids = np.array(grid.body), unified(grid.labels)[0]
        if named:
            matrix, ids = _aligned(matrix, grid, over, NO_GAIN.get(scale, 0.0))
    else:
        matrix, ids = _unlabelled(sheet, grid, scale, over), grid.top if named else None
    _fill_gaps(matrix, grid, options)
    if ids and over == "links":
        note("the ids of the matrix are not used: link i runs from s{i} to r{i}")
    return matrix, ids


def _read_grid(sheet: Sheet, scale: str, options: ReadOptions) -> tuple[_Grid, bool]:
    order = _column_order(sheet)
    width = max((len(cells) for _, cells in sheet.head if not _is_note(cells)), default=1)
    width = len(order) if order else width
    limit_order(width - 2, options)
    skipped: list[Row] = []
    rows = _reordered(sheet.rows(), order) if order else sheet.rows()
    for first in rows:
        if not _is_note(first[1]) and not _is_title(first[1], width):
            break
        skipped.append(first)
    else:
        raise InputError("there is no row of numbers")
    grid, named = _Grid(first[1], width), not any(map(_is_entry, first[1][1:] or first[1]))
    if not named and is_total(first[1][-1]):
        named = True
    for line, cells in chain([] if named else [first], rows):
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
    return grid, named


def _column_order(sheet: Sheet) -> list[int] | None:
    """If words stand among the numbers: the ids first, then the columns that those ids name."""
    top, *body = [cells for _, cells in sheet.head if not _is_note(cells)] or [[]]
    columns = [[cells[k] for cells in body if k < len(cells)] for k in range(len(top))]
    worded = [k for k, cells in enumerate(columns) if any(cells) and not any(map(_is_entry, cells))]
    ids = [k for k in worded if set(columns[k]) <= set(top) and len(columns[k]) == len(body)]
    if len(ids) != 1 or worded == [0] or max(map(len, body)) > len(top):
        return None
    if unused := [top[k] for k in worded if k not in ids]:
        warn(f"the columns {quote(unused, 200)} hold no numbers, and are not used")
    return ids + [k for k in range(len(top)) if k not in worded]


def _reordered(rows: Iterator[Row], order: list[int]) -> Iterator[Row]:
    for line, cells in rows:
        yield line, cells if _is_note(cells) else ["".join(cells[k : k + 1]) for k in order]


def _are_ids(cells: list[str]) -> bool:
    whole = [whole_form(cell) or "-" for cell in cells]
    return len(set(whole)) == len(whole) > 1 and all(map(str.isdecimal, whole))


def _count_up(cells: list[str]) -> bool:
    whole = list(map(whole_form, cells))
    return any(whole == [str(start + step) for step in range(len(cells))] for start in (0, 1))


def _starts_with_ids(grid: _Grid, scale: str) -> bool:
    """Whether the first row, though it holds numbers, names the columns."""
    top, line = grid.top, grid.lines[0]
    if len(top) > 3 and set(top[1:]) <= {"0", "1"}:
        return False
    if len(grid.body) > 1 and not _is_entry(top[0]):
        same = unified(top[1:], grid.labels[1:])
        numbered = _are_ids(top[1:]) and _are_ids(grid.labels[1:])
        if top[0]:
            return numbered or same[0] == same[1]
        # With the whole diagonal empty, the corner may be its first cell.
        if all(cells[row] == _GAP for row, cells in enumerate(grid.body[1 : grid.width])):
            return numbered and (_count_up(top[1:]) or _unlike_the_rest(grid))
        return sorted(same[0]) == sorted(same[1]) or (numbered and _unlike_the_rest(grid))
    if (
        len(grid.body) == grid.width + 1
        and _are_ids(top)
        and (_count_up(top) or _unlike_the_rest(grid))
    ):
        warn(f"line {line} is taken as the ids of the columns")
        return True
    if len(grid.body) == grid.width and top[1:] == grid.labels[1:] and _are_ids(top[1:]):
        if _unlike_the_rest(grid) or (_count_up(top[1:]) and scale in NO_GAIN):
            warn(f"line {line} and the first column are taken as ids")
            return True
        if _count_up(top[1:]):
            warn(
                f"line {line} and the first column are read as gains; "
                "if they are ids, empty the corner"
            )
    return False


def _unlike_the_rest(grid: _Grid) -> bool:
    """Whether no value below the first row could be an id."""
    values = np.concatenate(grid.body[1:]).real
    values = values[np.isfinite(values) & (values != 0) & (values != _GAP)]
    return len(values) > 0 and not ((values > 0) & (values % 1 == 0)).any()


def _is_labelled(grid: _Grid, named: bool, over: str) -> bool:
    rows, worded = len(grid.body), not any(map(_is_entry, grid.labels)) and all(grid.labels)
    if rows == grid.width - 1 and (named or worded):
        return True
    if rows == grid.width - 1 and _count_up(grid.labels) and rows > 1:
        warn("the first column is taken as the ids of the rows")
        return True
    # A pivot table has no row for a node that never sent.
    cornered = grid.top[0] == "" or worded or _are_ids(grid.top[1:])
    return (
        named and over == "nodes" and len(grid.top) == grid.width and cornered and all(grid.labels)
    )


def _aligned(matrix: Array, grid: _Grid, over: str, absent: float) -> tuple[Array, list[str]]:
    """Each row over its own column. A pivot table may sort the two axes differently."""
    labels, header = unified(grid.labels, grid.top[-matrix.shape[1] :])
    if header == labels:
        return matrix, labels
    folded = {label.casefold(): label for label in labels}
    if (
        len(folded) == len(labels)
        and set(header) != set(labels)
        and {h.casefold() for h in header} == set(folded)
    ):
        header = [folded[name.casefold()] for name in header]
    ids = list(dict.fromkeys(labels + header))
    distinct = (
        len(set(labels)) == len(labels) and len(set(header)) == len(header) == matrix.shape[1]
    )
    if (
        not distinct
        or (len(ids) > len(labels) and over == "links")
        or not set(labels) & set(header)
    ):
        raise InputError("the ids above the columns differ from those beside the rows")
    if lone := [node for node in ids if node not in set(labels) & set(header)]:
        warn(f"{quote(lone, 200)} have only a row or only a column; their other gains are 0")
    validation.limit_nodes(len(ids))
    whole = np.full((len(ids), len(ids)), absent, matrix.dtype)
    places = {node: place for place, node in enumerate(ids)}
    whole[: len(labels), [places[name] for name in header]] = matrix
    return whole, ids


def _two_sided(
    sheet: Sheet, grid: _Grid, named: bool, options: ReadOptions
) -> tuple[Array, list[str]]:
    """With the ids of the rows, and then those of the columns."""
    scale = options.values or ""
    if not named and not _is_entry(grid.top[0]) and _are_ids(grid.top[1:]):
        named = True
        grid.drop(0)
    worded = not any(map(_is_entry, grid.labels))
    labelled = worded or (named and not grid.top[0])
    top, line = grid.top, grid.lines[0]
    if not named and _count_up(top) and len(top) > 1:
        named = len(top) > 2 or (len(grid.body) > 1 and _unlike_the_rest(grid))
        warn(
            f"line {line} is taken as {'the ids of the columns' if named else 'gains, not as ids'}"
        )
        if named:
            grid.drop(0)
    titled = named and bool(_ID_TITLE.fullmatch(flattened(top[0])))
    if not labelled and grid.body and (titled or _are_ids(grid.labels)):
        rest = np.concatenate(grid.body).real
        counting = _count_up(grid.labels) and len(grid.labels) > 2
        # A title that is one of a series, as `ue` before `ue2`, is a column's like the others.
        titled &= all(map(whole_form, grid.labels)) and not top[-1].startswith(top[0])
        labelled = titled or counting or (named and bool((rest % 1).all()) and len(rest) > 1)
        if labelled or named or _count_up(grid.labels):
            taken = "the ids of the rows" if labelled else "gains; if it holds ids, empty its title"
            warn(f"the first column is taken as {taken}")
    matrix = np.array(grid.body) if labelled else _unlabelled(sheet, grid, scale, "pairs")
    if matrix.ndim != 2 or not matrix.size:
        raise InputError("there is no row of numbers")
    marks = "sr" if options.rows == "sender" else "rs"
    above = grid.top[-matrix.shape[1] :] if named else map(str, range(matrix.shape[1]))
    beside = grid.labels if labelled else map(str, range(len(matrix)))
    sides = [list(beside), list(above)]
    if len(sides[1]) != matrix.shape[1]:
        raise InputError(f"there are {len(sides[1])} ids above {matrix.shape[1]} columns")
    # Numbers on both sides would clash, so they are marked as a bare matrix's are.
    return matrix, [
        mark * all(map(str.isdecimal, side)) + name
        for mark, side in zip(marks, sides, strict=True)
        for name in side
    ]


def _unlabelled(sheet: Sheet, grid: _Grid, scale: str, over: str) -> Array:
    if len(grid.body) != grid.width and over != "pairs":
        raise InputError(
            f"a gain matrix must be square, but has {len(grid.body)} rows of {grid.width} cells"
            + other_readings((len(grid.body), grid.width))
        )
    for row, line in enumerate(grid.lines):
        with located(f"line {line}"):
            # Only the diagonal explains a short row: without ids, it may have lost any cell.
            if grid.lengths[row] < grid.width - (over == "nodes" and row == grid.width - 1):
                raise InputError("each column needs a number, not a gap")
            grid.body[row] = np.append(_entries(sheet, [grid.labels[row]], scale), grid.body[row])
    return np.array(grid.body)


def _fill_gaps(matrix: Array, grid: _Grid, options: ReadOptions) -> None:
    absent = NO_GAIN.get(options.values or "", 0.0)
    if options.over == "nodes":
        np.fill_diagonal(matrix, absent)
    if (gaps := matrix == _GAP).any():
        line = grid.lines[int(gaps.any(axis=1).argmax())]
        warn(f"gain 0 is taken for {counted(int(gaps.sum()), 'empty cell')}, from line {line}")
        matrix[gaps] = absent
    if options.no_link is None or not np.isnan(options.no_link):
        for row in np.flatnonzero(np.isnan(matrix).any(axis=1))[:1]:
            raise InputError(
                f"line {grid.lines[row]}: each column needs a number, not NaN; "
                "if that means 'no link', pass --no-link nan"
            )


def _is_note(cells: list[str]) -> bool:
    return is_remark(cells) or cells[0].startswith("%")


def _is_title(cells: list[str], width: int) -> bool:
    """An empty last cell may be the diagonal's, so only a row that is shorter still is a title."""
    if len(cells) < width and set(cells) == {str(width)}:
        return True  # A line that states the size.
    return len(cells) < width - 1 or (len(cells) == 1 and not _is_entry(cells[0]))


def _is_entry(cell: str) -> bool:
    return is_number(cell) or bool(re.search(r"[\d.] ?[ij]", cell) and _complex(cell) is not None)


def _entries(sheet: Sheet, cells: list[str], scale: str) -> Array:
    plain = sheet.numbers(cells)
    if plain is not None:
        return plain
    entries: list[complex] = []
    for cell in cells:
        value = None if is_number(cell) or not _is_entry(cell) else _complex(cell)
        if value is not None and scale != "amplitude":
            raise InputError(f"{quote(cell)} is complex, so not {scale}; pass --values amplitude")
        entries.append(value if value is not None else sheet.number(cell) if cell else _GAP)
    return np.array(entries)


def _complex(cell: str) -> complex | None:
    try:
        return complex(cell.replace(" ", "").replace("i", "j").replace("+-", "-"))
    except ValueError:
        return None
