"""Files with a number for each link, or for each matrix and link: decisions, weights and minima."""

import os
import re
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from cutsolver.io import files
from cutsolver.io.arrays import array_files
from cutsolver.io.by_ends import may_be_negative, values_by_ends
from cutsolver.io.options import ReadOptions, flag
from cutsolver.io.side_files import link_table, sheet_kind, side_content
from cutsolver.io.tables.layout import find_header
from cutsolver.io.tables.sheet import Row, Sheet, is_comment, is_number, name_skipped
from cutsolver.model.network.facts import BY_KEY
from cutsolver.model.network.identity import find_id
from cutsolver.model.network.network import Network
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arrays import Bools, Floats
from cutsolver.runtime.errors import InputError, located, note, quote, speaking_of, warn

_FACTS = {"weights": BY_KEY["weight"], "min_rates": BY_KEY["min_rate"]}
"""The options that take such a file, each with the fact that it gives."""
BY_LINK = {option: fact.keyword for option, fact in _FACTS.items()}
"""For each of those options, its keyword of `Instance`."""
_TRUTH = {"true": "1", "false": "0"}
_INDEX_TITLES = ("", "id", "index", "instance", "matrix", "sample", "link", "vertex")
"""The titles of a first column that names or counts the rows."""
_NUMBERED_LABEL = re.compile(r"(?P<stem>\D*)(?P<number>\d{1,9})(\.0|\]|)")
"""Such as 'link3', '3.0' or 'x[3]'."""
ShapeCheck: TypeAlias = Callable[[tuple[int, ...]], tuple[int, ...]]
"""Refuses a wrong shape, before anything is copied, and else gives the one to take."""
Names: TypeAlias = Sequence[Sequence[str]]
"""Ways to name the links, each with a name for every link. The senders and receivers come first."""


def link_names(instance: Network) -> Names:
    """The names that a file may use for an instance's links, such as 'a->b'."""
    links = instance.links
    joined = ([sign.join(ends) for ends in links] for sign in ("->", " -> ", "-", "_"))
    return [[sender for sender, _ in links], [receiver for _, receiver in links], *joined]


def pair_names(count: int) -> Names:
    """The names of the links of a matrix over links: s0, s1, ... and r0, r1, ..."""
    return [[f"{end}{link}" for link in range(count)] for end in "sr"]


def values_by_link(
    source: Any, option: str, count: int, names: Names, options: ReadOptions | None = None
) -> Floats:
    """An option's values at [matrix, link] for `count` matrices, from an array or its file."""
    links = len(names[0])
    quantity = _FACTS[option].key

    def check_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
        if shape in ((count, links), (1, links)):
            return shape
        if shape not in ((), (links,), (links, 1)):
            stacked = f" or {(count, links)}" if count > 1 else ""
            raise InputError(f"the shape is {shape}, but must be {(links,)}{stacked}")
        return (1, links) if shape else (1, 1)

    is_file = isinstance(source, str | os.PathLike)
    with located(files.label(source) if is_file else flag(option)):
        given = read_numbers(source, check_shape, names, quantity, options) if is_file else source
        array = validation.float_array(given, "it")
        _require_each(array, np.isfinite(array), "finite")
        if not may_be_negative(quantity):
            _require_each(array, array >= 0, "0 or more")
        return np.broadcast_to(array.reshape(check_shape(array.shape)), (count, links))


def _require_each(array: Floats, valid: Bools, rule: str) -> None:
    if not valid.all():
        place = np.argwhere(~valid)[0].tolist()
        entry = f"entry {place}" if place else "it"
        raise InputError(f"{entry} is {array[tuple(place)]:g}, but must be {rule}")


def read_numbers(
    source: files.Source,
    check_shape: ShapeCheck,
    names: Names,
    quantity: str,
    options: ReadOptions | None = None,
) -> Any:
    """The numbers of an array's file or a table, in the order of the links.

    FILE:NAME picks a variable. A table is put in order by its own names or index, or by its
    senders and receivers; the numbers are then those of its column `quantity`.
    """
    options = options or ReadOptions()
    path = validation.path(source, "the file")
    name = None
    if not os.path.exists(path) and os.path.exists(path.rpartition(":")[0]):
        path, _, name = path.rpartition(":")
    data = files.read_bytes(path)
    if array_files.is_array_file(data):
        return array_files.load_plain(data, lambda shape: check_shape(shape or (1,)), name)
    if name is not None:
        raise InputError(f"this is no archive of arrays, so it has no variable {quote(name)}")
    with speaking_of(files.label(source)):
        content = side_content(data, options, quantity, lambda sheet: _has_column(sheet, quantity))
        if _is_by_ends(content, check_shape, names):
            ends = list(zip(names[0], names[1], strict=True))
            table = link_table(content, options, quantity, keep_all=True)
            return values_by_ends(table, quantity, ends, options)
        return _numbers(content, check_shape, names) if isinstance(content, Sheet) else content


def _has_column(sheet: Sheet, quantity: str) -> bool:
    header = find_header(sheet)
    return header is not None and any(m and m.quantity == quantity for m in header.meanings)


def _is_by_ends(content: Any, check_shape: ShapeCheck, names: Names) -> bool:
    """Whether each row or record names its link by a sender and a receiver."""
    if not isinstance(content, Sheet):
        records = content.get("links") if isinstance(content, dict) else content
        return isinstance(records, list) and any(isinstance(record, dict) for record in records)
    header = find_header(content)
    if header is not None:
        # Links may be called 's' and 'r' themselves, and then have a column each.
        has_ends = sheet_kind(content) in ("links", "measurements")
        return has_ends and not _is_permutation(header.titles[-len(names[0]) :], names)
    return _starts_with_ends(content, check_shape, names)


def _starts_with_ends(sheet: Sheet, check_shape: ShapeCheck, names: Names) -> bool:
    """Whether rows without a header we know hold a sender, a receiver and a number."""
    rows = [cells for _, cells in sheet.head if len(cells) == 3 and is_number(cells[2])]
    senders = set(names[0])
    receivers = set(names[1])
    naming = [row for row in rows if find_id(row[0], senders) and find_id(row[1], receivers)]
    if not naming:
        return False
    if not all(is_number(row[1]) for row in naming):
        return True
    if any(len(cells) > 1 and _is_header(cells) for _, cells in sheet.head):
        return False
    # Where ids are numbers, the rows may be the values of three links, so the shape tells.
    row_count = sum(len(cells) == 3 for _, cells in sheet.rows())
    return not _is_allowed((row_count, 3), check_shape)


def _is_allowed(shape: tuple[int, ...], check_shape: ShapeCheck) -> bool:
    try:
        check_shape(shape)
    except InputError:
        return False
    return True


def _numbers(sheet: Sheet, check_shape: ShapeCheck, names: Names) -> list[list[float]]:
    """The sheet's numbers, without its header and its index column, but in their order."""
    header, rows = _header_and_rows(sheet)
    has_index_title = header is not None and header[1][0].lower() in _INDEX_TITLES
    if has_index_title or not any(is_number(cells[0]) for _, cells in rows):
        rows = _sorted_by_index(rows, names)
    if header is None and _starts_with_link_names(rows, check_shape, names):
        header = rows.pop(0)
    if header is not None and rows:
        rows = _with_sorted_columns(header, rows, names)
    numbers = []
    for line, cells in rows:
        with located(f"line {line}"):
            numbers.append([sheet.number(cell) for cell in cells])
    return numbers


def _header_and_rows(sheet: Sheet) -> tuple[Row | None, list[Row]]:
    """The last row of words at the top, and the rows below it. Comments and titles are skipped."""
    rows: list[Row] = []
    skipped: list[Row] = []
    for line, cells in sheet.rows():
        row = line, [_TRUTH.get(cell.lower(), cell) for cell in cells]
        if is_comment(cells, 0):
            skipped.append(row)
        else:
            rows.append(row)
    header = None
    while rows and _is_header(rows[0][1]):
        if header is not None:
            skipped.append(header)
        header = rows.pop(0)
    name_skipped(sorted(skipped))
    return header, rows


def _sorted_by_index(rows: list[Row], names: Names) -> list[Row]:
    """The rows in the order that their first cells give, and without those."""
    rows_are_links = all(len(cells) == 2 for _, cells in rows)
    order = _order([cells[0] for _, cells in rows], names if rows_are_links else (), "rows")
    ordered = [rows[place] for place in order]
    return [(line, cells[1:]) for line, cells in ordered]


def _starts_with_link_names(rows: list[Row], check_shape: ShapeCheck, names: Names) -> bool:
    """Whether a first row of numbers is a header, as pandas writes it."""
    if len(rows) < 2:
        return False
    _, first = rows[0]
    # It may be a decision too, so the shape must tell.
    return _is_permutation(first, names) and not _is_allowed((len(rows), len(first)), check_shape)


def _with_sorted_columns(header: Row, rows: list[Row], names: Names) -> list[Row]:
    header_line, titles = header
    note(f"line {header_line} is taken as the header")
    width = len(rows[0][1])
    order = _order(titles[-width:], names, "columns")
    if any(len(cells) != len(order) for _, cells in rows):
        return rows
    return [(line, [cells[place] for place in order]) for line, cells in rows]


def _is_header(cells: list[str]) -> bool:
    """Whether a row is all words, or is the title of an index and then titles that differ."""
    cornered = cells[0].lower() in _INDEX_TITLES and len(set(cells)) == len(cells)
    return cornered or not any(map(is_number, cells))


def _is_permutation(cells: list[str], names: Names) -> bool:
    """Whether the cells are the links' names, or the numbers from 0, in any order."""
    numbers = [str(number) for number in range(len(cells))]
    return any(sorted(cells) == sorted(naming) for naming in (*names, numbers))


def _order(labels: list[str], names: Names, what: str) -> list[int]:
    """The places of the labels, in the order of the links that they name or of their numbers.

    `what` is 'rows' or 'columns'.
    """
    place_of = {label: place for place, label in enumerate(labels)}
    namings = [naming for naming in names if len(set(naming)) == len(naming) == len(labels)]
    for naming in namings:
        if place_of.keys() == set(naming):
            return [place_of[name] for name in naming]
    numbers = _numbers_in(labels)
    if numbers is not None:
        return _order_of_numbers(numbers, what)
    for naming in namings:
        if place_of.keys() & naming:
            missing = next(name for name in naming if name not in place_of)
            raise InputError(f"the {what} are named after links, but none is {quote(missing)}")
    if len(labels) > 1 and what == "rows":
        warn("the names of the rows fit no links, so the rows are taken in their order")
    return list(range(len(labels)))


def _numbers_in(labels: list[str]) -> list[int] | None:
    """The number in each label, if the labels are one stem with a number behind it."""
    matches = [match for match in map(_NUMBERED_LABEL.fullmatch, labels) if match]
    stems = {match["stem"] for match in matches}
    if len(matches) < len(labels) or len(stems) != 1:
        return None
    return [int(match["number"]) for match in matches]


def _order_of_numbers(numbers: list[int], what: str) -> list[int]:
    if len(set(numbers)) < len(numbers):
        raise InputError(f"two of the {what} have the same number")
    from_0 = list(range(len(numbers)))
    from_1 = list(range(1, len(numbers) + 1))
    order = sorted(from_0, key=numbers.__getitem__)
    if order != from_0:
        warn(f"the {what} are put in the order of the numbers in their titles")
    if what == "rows" and sorted(numbers) not in (from_0, from_1):
        warn("the rows' numbers do not count from 0 or 1, so only their order is used")
    return order
