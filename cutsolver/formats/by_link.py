"""Files with a number for each link, or for each matrix and link: decisions, weights and minima."""

import os
import re
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from cutsolver.arguments import validation
from cutsolver.arrays import Floats
from cutsolver.errors import InputError, located, note, quote, speaking_of, warn
from cutsolver.formats import files
from cutsolver.formats.arrays import array_files
from cutsolver.formats.options import ReadOptions, flag
from cutsolver.formats.side_files import side_content
from cutsolver.formats.tables.sheet import Sheet, is_comment, is_number, name_skipped
from cutsolver.network.internal import Network

BY_LINK = {"weights": "weights", "min_rates": "min_rate"}
"""The options that take such a file, each with its keyword of `Instance`."""
_TRUTH = {"true": "1", "false": "0"}
_INDEX_TITLES = ("", "id", "index", "instance", "matrix", "sample", "link", "vertex")
Layout: TypeAlias = Callable[[tuple[int, ...]], tuple[int, ...]]
"""Refuses a wrong shape, before anything is copied, and else gives the one to take."""
Names: TypeAlias = Sequence[Sequence[str]]
"""Ways to name the links, each with a name for every link."""


def link_names(instance: Network) -> Names:
    links = instance.links
    joined = ([sign.join(ends) for ends in links] for sign in ("->", " -> ", "-", "_"))
    return [[sender for sender, _ in links], [receiver for _, receiver in links], *joined]


def pair_names(count: int) -> Names:
    """In a matrix over links."""
    return [[f"{end}{link}" for link in range(count)] for end in "sr"]


def values_by_link(source: Any, option: str, count: int, names: Names) -> Floats:
    """At [matrix, link], from an array or its file."""
    links = len(names[0])

    def layout(shape: tuple[int, ...]) -> tuple[int, ...]:
        if shape in ((count, links), (1, links)):
            return shape
        if shape not in ((), (links,), (links, 1)):
            stacked = f" or {(count, links)}" * (count > 1)
            raise InputError(f"the shape is {shape}, but must be {(links,)}{stacked}")
        return (1, links) if shape else (1, 1)

    is_file = isinstance(source, str | os.PathLike)
    with located(files.label(source) if is_file else flag(option)):
        given = read_numbers(source, layout, names) if is_file else source
        array = validation.float_array(given, "it")
        for place in np.argwhere(~(np.isfinite(array) & (array >= 0)))[:1].tolist():
            raise InputError(f"entry {place} is {array[tuple(place)]:g}, but must be 0 or more")
        return np.broadcast_to(array.reshape(layout(array.shape)), (count, links))


def read_numbers(source: files.Source, layout: Layout, names: Names) -> Any:
    """FILE:NAME picks a variable. A table's own names and index put it in order."""
    path, name = validation.path(source, "the file"), None
    if not os.path.exists(path) and os.path.exists(path.rpartition(":")[0]):
        path, _, name = path.rpartition(":")
    if array_files.is_array_file(data := files.read_bytes(path)):
        return array_files.load_plain(data, lambda shape: layout(shape or (1,)), name)
    if name is not None:
        raise InputError(f"this is no archive of arrays, so it has no variable {quote(name)}")
    with speaking_of(files.label(source)):
        content = side_content(data, ReadOptions(), "decision", lambda _: False)
        return _numbers(content, layout, names) if isinstance(content, Sheet) else content


def _numbers(sheet: Sheet, layout: Layout, names: Names) -> list[list[float]]:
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
