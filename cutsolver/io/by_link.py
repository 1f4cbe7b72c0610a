"""Files with a number for each link, or for each matrix and link: decisions, weights and minima."""

import os
import re
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from cutsolver.io import files
from cutsolver.io.arrays import array_files
from cutsolver.io.by_ends import values_by_ends
from cutsolver.io.options import ReadOptions, flag
from cutsolver.io.side_files import link_table, sheet_kind, side_content
from cutsolver.io.tables.layout import find_header
from cutsolver.io.tables.sheet import Sheet, is_comment, is_number, name_skipped
from cutsolver.model.network.identity import find_id
from cutsolver.model.network.network import Network
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arrays import Bools, Floats
from cutsolver.runtime.errors import InputError, located, note, quote, speaking_of, warn

BY_LINK = {"weights": "weights", "min_rates": "min_rate"}
"""The options that take such a file, each with its keyword of `Instance`."""
_QUANTITIES = {"weights": "weight", "min_rates": "min_rate"}
"""For each of those options, the title of its column in a table of links."""
_TRUTH = {"true": "1", "false": "0"}
_INDEX_TITLES = ("", "id", "index", "instance", "matrix", "sample", "link", "vertex")
ShapeCheck: TypeAlias = Callable[[tuple[int, ...]], tuple[int, ...]]
"""Refuses a wrong shape, before anything is copied, and else gives the one to take."""
Names: TypeAlias = Sequence[Sequence[str]]
"""Ways to name the links, each with a name for every link. The senders and receivers come first."""


def link_names(instance: Network) -> Names:
    links = instance.links
    joined = ([sign.join(ends) for ends in links] for sign in ("->", " -> ", "-", "_"))
    return [[sender for sender, _ in links], [receiver for _, receiver in links], *joined]


def pair_names(count: int) -> Names:
    """In a matrix over links."""
    return [[f"{end}{link}" for link in range(count)] for end in "sr"]


def values_by_link(
    source: Any, option: str, count: int, names: Names, options: ReadOptions | None = None
) -> Floats:
    """At [matrix, link], from an array or its file. Only weights may be negative."""
    links, quantity = len(names[0]), _QUANTITIES[option]

    def layout(shape: tuple[int, ...]) -> tuple[int, ...]:
        if shape in ((count, links), (1, links)):
            return shape
        if shape not in ((), (links,), (links, 1)):
            stacked = f" or {(count, links)}" * (count > 1)
            raise InputError(f"the shape is {shape}, but must be {(links,)}{stacked}")
        return (1, links) if shape else (1, 1)

    is_file = isinstance(source, str | os.PathLike)
    with located(files.label(source) if is_file else flag(option)):
        given = read_numbers(source, layout, names, quantity, options) if is_file else source
        array = validation.float_array(given, "it")
        _require_each(array, np.isfinite(array), "finite")
        if quantity != "weight":
            _require_each(array, array >= 0, "0 or more")
        return np.broadcast_to(array.reshape(layout(array.shape)), (count, links))


def _require_each(array: Floats, valid: Bools, rule: str) -> None:
    if not valid.all():
        place = np.argwhere(~valid)[0].tolist()
        entry = f"entry {place}" if place else "it"
        raise InputError(f"{entry} is {array[tuple(place)]:g}, but must be {rule}")


def read_numbers(
    source: files.Source,
    layout: ShapeCheck,
    names: Names,
    quantity: str,
    options: ReadOptions | None = None,
) -> Any:
    """The numbers of an array's file or a table, in the order of the links.

    FILE:NAME picks a variable. A table is put in order by its own names or index, or by its
    senders and receivers; the numbers are then those of its column `quantity`.
    """
    options = options or ReadOptions()
    path, name = validation.path(source, "the file"), None
    if not os.path.exists(path) and os.path.exists(path.rpartition(":")[0]):
        path, _, name = path.rpartition(":")
    if array_files.is_array_file(data := files.read_bytes(path)):
        return array_files.load_plain(data, lambda shape: layout(shape or (1,)), name)
    if name is not None:
        raise InputError(f"this is no archive of arrays, so it has no variable {quote(name)}")
    with speaking_of(files.label(source)):
        content = side_content(data, options, quantity, lambda sheet: _has_column(sheet, quantity))
        if _is_by_ends(content, layout, names):
            ends = list(zip(names[0], names[1], strict=True))
            table = link_table(content, options, quantity, keep_all=True)
            return values_by_ends(table, quantity, ends, options)
        return _numbers(content, layout, names) if isinstance(content, Sheet) else content


def _has_column(sheet: Sheet, quantity: str) -> bool:
    header = find_header(sheet)
    return header is not None and any(m and m.quantity == quantity for m in header.meanings)


def _is_by_ends(content: Any, layout: ShapeCheck, names: Names) -> bool:
    """Whether each row or record names its link by a sender and a receiver."""
    if not isinstance(content, Sheet):
        records = content.get("links") if isinstance(content, dict) else content
        return isinstance(records, list) and any(isinstance(each, dict) for each in records)
    header = find_header(content)
    if header is not None:
        # Links may be called 's' and 'r' themselves, and then have a column each.
        has_ends = sheet_kind(content) in ("links", "measurements")
        return has_ends and not _is_permutation(header.titles[-len(names[0]) :], names)
    return _starts_with_ends(content, layout, names)


def _starts_with_ends(sheet: Sheet, layout: ShapeCheck, names: Names) -> bool:
    """Whether rows without a header we know hold a sender, a receiver and a number."""
    rows = [cells for _, cells in sheet.head if len(cells) == 3 and is_number(cells[2])]
    senders, receivers = set(names[0]), set(names[1])
    naming = [row for row in rows if find_id(row[0], senders) and find_id(row[1], receivers)]
    if not naming:
        return False
    if not all(is_number(row[1]) for row in naming):
        return True
    if any(len(cells) > 1 and _is_header(cells) for _, cells in sheet.head):
        return False
    try:  # Where ids are numbers, the rows may be the values of three links, so the shape tells.
        layout((sum(len(cells) == 3 for _, cells in sheet.rows()), 3))
    except InputError:
        return True
    return False


def _numbers(sheet: Sheet, layout: ShapeCheck, names: Names) -> list[list[float]]:
    """Without comments, titles, a header, and a column that names or counts the rows."""
    rows = [(line, [_TRUTH.get(c.lower(), c) for c in cells]) for line, cells in sheet.rows()]
    skipped = [row for row in rows if is_comment(row[1], 0)]
    rows, header = [row for row in rows if not is_comment(row[1], 0)], None
    while rows and _is_header(rows[0][1]):
        skipped += [] if header is None else [header]
        header = rows.pop(0)
    name_skipped(sorted(skipped))
    corner = header[1][0].lower() if header else None
    if corner in _INDEX_TITLES or not any(is_number(cells[0]) for _, cells in rows):
        one_network = all(len(cells) == 2 for _, cells in rows)
        order = _order([cells[0] for _, cells in rows], names if one_network else (), "rows")
        rows = [(rows[place][0], rows[place][1][1:]) for place in order]
    if header is None and len(rows) > 1 and _is_permutation(rows[0][1], names):
        try:  # As pandas names columns. It may be a decision too, so the shape must tell.
            layout((len(rows), len(rows[0][1])))
        except InputError:
            header = rows.pop(0)
    if header is not None and rows:
        note(f"line {header[0]} is taken as the header")
        order = _order(header[1][-len(rows[0][1]) :], names, "columns")
        if all(len(cells) == len(order) for _, cells in rows):
            rows = [(line, [cells[place] for place in order]) for line, cells in rows]
    numbers = []
    for line, cells in rows:
        with located(f"line {line}"):
            numbers.append([sheet.number(cell) for cell in cells])
    return numbers


def _is_header(cells: list[str]) -> bool:
    """Words; or a corner as over an index, and then titles that differ."""
    cornered = cells[0].lower() in _INDEX_TITLES and len(set(cells)) == len(cells)
    return cornered or not any(map(is_number, cells))


def _is_permutation(cells: list[str], names: Names) -> bool:
    return any(sorted(cells) == sorted(own) for own in (*names, map(str, range(len(cells)))))


def _order(labels: list[str], names: Names, what: str) -> list[int]:
    """The places of the labels, in the order of the links that they name or of their numbers."""
    given, place = list(range(len(labels))), {label: k for k, label in enumerate(labels)}
    parts = [re.fullmatch(r"(\D*)(\d{1,9})(\.0|\]|)", label) for label in labels]
    numbered = all(parts) and len({part[1] for part in parts if part}) == 1
    distinct = [own for own in names if len(set(own)) == len(own) == len(labels)]
    for own in distinct:
        if place.keys() == set(own):
            return [place[name] for name in own]
    if not numbered:
        for own in (own for own in distinct if place.keys() & own):
            missing = next(name for name in own if name not in place)
            raise InputError(f"the {what} are named after links, but none is {quote(missing)}")
        if len(labels) > 1 and what == "rows":
            warn("the names of the rows fit no links, so the rows are taken in their order")
        return given
    numbers = [int(part[2]) for part in parts if part]
    if len(set(numbers)) < len(numbers):
        raise InputError(f"two of the {what} have the same number")
    if (order := sorted(given, key=numbers.__getitem__)) != given:
        warn(f"the {what} are put in the order of the numbers in their titles")
    if what == "rows" and sorted(numbers) not in (given, [k + 1 for k in given]):
        warn("the rows' numbers do not count from 0 or 1, so only their order is used")
    return order
