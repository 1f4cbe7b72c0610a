"""Where the table is in a sheet and what its columns are, by its header; and the table itself."""

import re
from itertools import groupby
from typing import NamedTuple

from cutsolver.io.options import ReadOptions
from cutsolver.io.tables.sheet import (
    COMMENT_MARKS,
    Sheet,
    is_comment,
    is_remark,
    is_total,
    name_skipped,
)
from cutsolver.io.tables.table import Column, Table
from cutsolver.io.vocabulary import QUANTITIES, Meaning, kind_of, meaning_of, meanings_of
from cutsolver.runtime.constants import MAX_LINKS, MAX_NODES
from cutsolver.runtime.errors import InputError, quote, unknown, warn

MOST_ROWS = {
    "nodes": MAX_NODES,
    "pairs": MAX_NODES // 2,
    "links": MAX_LINKS,
    "measurements": MAX_NODES**2,
}
"""For each kind of table, as `kind_of` names them."""
SKIPPED = "-"
"""In --columns, the name of a column that is not to be read."""


class TableLayout(NamedTuple):
    """Where a table stands in its sheet, and each column's title and meaning."""

    header: int
    """The line of the titles, or 0."""
    start: int
    """The first line that may be data."""
    titles: list[str]
    meanings: list[Meaning | None]

    @classmethod
    def of(cls, header: int, start: int, titles: list[str]) -> "TableLayout":
        return cls(header, start, titles, meanings_of(titles))


def find_header(sheet: Sheet) -> TableLayout | None:
    """The layout from the row that names the columns of a kind of table that we know.

    A row that is a comment, or that fits the rows below it badly, counts only if no other does.
    """
    by_spaces = sheet.delimiter == " "
    doubtful = None
    for place, (line, cells) in enumerate(sheet.head):
        widths_below = [len(row) for _, row in sheet.head[place + 1 :] if not is_comment(row, 0)]
        width = max(widths_below, default=len(cells))
        commented = cells[0].startswith(COMMENT_MARKS)
        if by_spaces:
            cells = _joined_words(_without_preface(cells, width), width)
        layout = TableLayout.of(line, line + 1, cells)
        if kind_of(layout.meanings) is None:
            continue
        fits = all(layout.meanings) or len(cells) == width
        if not commented and (fits or not by_spaces):
            return layout
        may_be_prose = commented and by_spaces
        if fits or (doubtful is None and not may_be_prose):
            doubtful = layout
    if doubtful and by_spaces:
        _warn_if_shifted(sheet, doubtful)
    return doubtful


def _warn_if_shifted(sheet: Sheet, layout: TableLayout) -> None:
    widths = [len(cells) for line, cells in sheet.head if line >= layout.start]
    if widths and max(widths) < len(layout.titles):
        warn(
            f"line {layout.header}: the header has more words than the rows have cells, so "
            "the columns may be shifted; --columns settles them"
        )


def named_columns(listing: str) -> list[str]:
    """The names in `--columns`, where '-' skips a column."""
    titles = [cell.strip() if cell.strip("_ ") else SKIPPED for cell in listing.split(",")]
    meanings = meanings_of(titles)
    for title, meaning in zip(titles, meanings, strict=True):
        if meaning is None and title != SKIPPED:
            raise unknown("column in --columns", title, QUANTITIES)
    if kind_of(meanings) is None:
        raise InputError(f"--columns {listing} names neither coordinates nor a sender and receiver")
    return titles


def table_of(
    sheet: Sheet,
    layout: TableLayout,
    options: ReadOptions,
    most_rows: int = 0,
    *,
    keep_all: bool = False,
) -> Table:
    """The sheet's rows of data, as a table. Every other row is named in a warning or a note.

    `most_rows` is by default the limit for the kind of table. One that may be long keeps the cells
    of its unknown columns only with `keep_all`.
    """
    most_rows = most_rows or MOST_ROWS[kind_of(layout.meanings) or "links"]
    may_be_long = most_rows > MAX_NODES
    header = dict(sheet.head).get(layout.header)
    if may_be_long and sheet.surely_has_more_rows(most_rows, layout.start, header):
        raise InputError(f"the table is over the limit of {most_rows:,} rows")
    # A long trace need not keep what it will not use. Among nodes, any column may be the ids.
    kept = list(range(len(layout.titles)))
    if may_be_long and not keep_all:
        kept = [place for place in kept if _may_be_used(layout, place)]
    lines, cells_of = _read_rows(sheet, layout, header, kept, most_rows)
    return _table(sheet, layout, lines, cells_of, options)


def _may_be_used(layout: TableLayout, place: int) -> bool:
    """An untitled column may count the rows, and `Table.both_ways` reads a type or direction."""
    title = layout.titles[place].lower()
    return layout.meanings[place] is not None or title in ("", "type", "direction")


def _read_rows(
    sheet: Sheet, layout: TableLayout, header: list[str] | None, kept: list[int], most_rows: int
) -> tuple[list[int], list[list[str]]]:
    """The line of each row of data, and each column's cells. Only the `kept` columns get any."""
    width = len(layout.titles)
    lines: list[int] = []
    cells_of: list[list[str]] = [[] for _ in layout.titles]
    above = [(line, cells) for line, cells in sheet.head if line < layout.start]
    skipped = [(line, cells) for line, cells in above if line != layout.header]
    marked_lines: list[int] = []  # Data that begins like a comment.
    label = ""
    for line, cells in sheet.rows(layout.start - 1):
        if cells == header:  # As where files were joined.
            continue
        if is_comment(cells, width):
            skipped.append((line, cells))
            continue
        if len(cells) > width:
            if not cells[width].startswith(COMMENT_MARKS):
                raise InputError(f"line {line} has {len(cells)} cells for {width} columns")
            skipped.append((line, cells[width:]))
        if len(lines) == most_rows:
            raise InputError(f"line {line}: the table is over the limit of {most_rows:,} rows")
        lines.append(line)
        cells += [""] * (width - len(cells))
        for place in kept:
            cells_of[place].append(cells[place])
        label = cells[0]
        if label.startswith(COMMENT_MARKS):
            marked_lines.append(line)

    name_skipped(skipped)
    if 0 < len(marked_lines) < len(lines):
        line = marked_lines[0]
        warn(f"line {line} is read as data; for a comment, put a space after its first mark")
    if len(lines) > 1 and is_total(label):
        line = lines.pop()
        warn(f"line {line}: skipped the last row, {quote(label)}, as a spreadsheet's total")
        for place in kept:
            cells_of[place].pop()
    return lines, cells_of


def _table(
    sheet: Sheet,
    layout: TableLayout,
    lines: list[int],
    cells_of: list[list[str]],
    options: ReadOptions,
) -> Table:
    """The table of these cells, without the columns that are empty or that --columns skips."""
    table = Table(sheet, lines, [])
    counters = []
    described = zip(layout.titles, cells_of, layout.meanings, strict=True)
    for number, (title, cells, meaning) in enumerate(described, 1):
        if title == SKIPPED and options.columns:
            continue
        if not title and not any(cells):
            continue
        column = Column.of(title or f"number {number}", cells, meaning, options)
        table.columns.append(column)
        if not title and all(cell == str(row) for row, cell in enumerate(cells)):
            counters.append(column)
    table.pass_over(counters, "it counts the rows")
    return table


def _without_preface(words: list[str], width: int) -> list[str]:
    """'id x y' from '% columns: id x y'."""
    if is_remark(words[:1]) and len(words) > 1:
        words = words[1:]
    return words[1:] if len(words) > max(width, 1) and words[0].endswith(":") else words


def _joined_words(words: list[str], width: int) -> list[str]:
    """The `width` titles in a header that was cut at spaces, as 'Node ID  X (m)  Y (m)' is."""
    if len(words) <= width or len(words) > 200:
        return words
    # A word in brackets belongs to the one before it.
    titles = re.split(r"\n(?![(\[])", "\n".join(words))
    titles = [title.replace("\n", " ") for title in titles]
    # So does a word with which that one has a meaning.
    place = 0
    while place < len(titles) - 1 and len(titles) > width:
        joined = " ".join(titles[place : place + 2])
        if meaning_of(joined):
            titles[place : place + 2] = [joined]
        else:
            place += 1
    # A run of unknown words is one title, if that gives the right number of them.
    fewest: list[str] = []
    for has_meaning, run in groupby(titles, lambda title: bool(meaning_of(title))):
        if has_meaning:
            fewest.extend(run)
        else:
            fewest.append(" ".join(run))
    return fewest if len(fewest) == width else titles
