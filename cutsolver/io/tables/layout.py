"""Where the table is in a sheet, and what its columns are."""

import re
from collections import Counter
from itertools import groupby
from typing import NamedTuple

import numpy as np

from cutsolver.io.options import ReadOptions
from cutsolver.io.tables.sheet import (
    COMMENT_MARKS,
    Row,
    Sheet,
    is_comment,
    is_number,
    is_remark,
    is_total,
    name_skipped,
)
from cutsolver.io.tables.table import Column, Table
from cutsolver.io.vocabulary import QUANTITIES, Meaning, kind_of, meaning_of, meanings_of
from cutsolver.model.network.identity import whole_form
from cutsolver.runtime.constants import MAX_LINKS, MAX_NODES
from cutsolver.runtime.errors import InputError, note, quote, unknown, warn

MOST_ROWS = {
    "nodes": MAX_NODES,
    "pairs": MAX_NODES // 2,
    "links": MAX_LINKS,
    "measurements": MAX_NODES**2,
}
_SKIPPED = "-"


class TableLayout(NamedTuple):
    header: int
    """The line of the titles, or 0."""
    start: int
    """The first line that may be data."""
    titles: list[str]
    meanings: list[Meaning | None]

    @classmethod
    def of(cls, header: int, start: int, titles: list[str]) -> "TableLayout":
        return cls(header, start, titles, meanings_of(titles))


def network_layout(sheet: Sheet, options: ReadOptions) -> TableLayout | None:
    """None if the sheet is to be read as a matrix."""
    if (listing := options.take("columns")) is not None:
        titles = named_columns(listing)
        start = _past_count_line(sheet, _first_data_line(sheet))
        above = _above(sheet, start)
        return TableLayout.of(above[0] if len(above[1]) == len(titles) else 0, start, titles)
    if (found := find_header(sheet)) is not None:
        return found
    return _guessed_nodes(sheet) if options.rows is None and options.over is None else None


def link_layout(sheet: Sheet, third: str) -> TableLayout:
    """Without a header, a third column is taken as `third`."""
    if (found := find_header(sheet)) is not None:
        return found
    rows = [row for row in sheet.head if not is_comment(row[1], 0)]
    width = max((len(cells) for _, cells in rows), default=2)
    if width not in (2, 3):
        raise InputError("a table of links needs the columns 'sender' and 'receiver'")
    titles = ["sender", "receiver", third][:width]
    start = next((line for line, cells in rows if len(cells) > 1), 1)
    warn(
        f"there is no header, so the columns from line {start} on are taken as {', '.join(titles)}"
    )
    return TableLayout.of(0, start, titles)


def edge_list_layout(sheet: Sheet) -> TableLayout | None:
    """Two vertices and perhaps a value on each line, unless that is an adjacency matrix."""
    rows = [row for row in sheet.head if not is_comment(row[1], 0)]
    widths, cells = {len(own) for _, own in rows}, [own for _, own in rows]
    if not rows or not widths <= {2, 3} or not cells[0][0]:
        return None
    width, titled = max(widths), not any(map(is_number, cells[0]))
    body = cells[titled:]
    if widths == {width} and (len(body) == width or (titled and len(body) == width - 1 > 1)):
        entries = [own[-len(body) :] for own in body]
        if all(whole_form(cell) in ("0", "1") for own in entries for cell in own):
            return None
        if all(whole_form(own[k]) == "0" for k, own in enumerate(entries)):
            return None
    header = titled and len(rows) > 1 and all(is_number(own[0]) for own in body)
    line = rows[header][0]
    counts = len(cells[0]) == 2 and cells[0][1] == str(len(cells) - 1)
    tell = warn if counts or titled or len(body) == width else note
    tell(f"each line from line {line} on is read as an edge between two vertices")
    return TableLayout.of(rows[0][0] * header, line, ["sender", "receiver", "third"][:width])


def find_header(sheet: Sheet) -> TableLayout | None:
    """The row that names the columns of a table we know. It may be a comment."""
    doubtful = None
    for place, (line, cells) in enumerate(sheet.head):
        below = [len(row) for _, row in sheet.head[place + 1 :] if not is_comment(row, 0)]
        width, commented = max(below, default=len(cells)), cells[0].startswith(COMMENT_MARKS)
        if sheet.delimiter == " ":
            cells = _joined_words(_without_preface(cells, width), width)
        layout = TableLayout.of(line, line + 1, cells)
        if kind_of(layout.meanings) is None:
            continue
        if (
            all(layout.meanings)
            or len(cells) == width
            or (sheet.delimiter != " " and not commented)
        ):
            if not commented:
                return layout
            doubtful = layout
        elif not commented or sheet.delimiter != " ":
            doubtful = doubtful or layout
    if doubtful and sheet.delimiter == " ":
        widths = [len(row) for line, row in sheet.head if line >= doubtful.start]
        if max(widths, default=np.inf) < len(doubtful.titles):
            warn(
                f"line {doubtful.header}: the header has more words than the rows have cells, so "
                "the columns may be shifted; --columns settles them"
            )
    return doubtful


def named_columns(listing: str) -> list[str]:
    """The names in `--columns`, where '-' skips a column."""
    titles = [cell.strip() if cell.strip("_ ") else _SKIPPED for cell in listing.split(",")]
    meanings = meanings_of(titles)
    for title, meaning in zip(titles, meanings, strict=True):
        if meaning is None and title != _SKIPPED:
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
    """The rows of data. Every other row is named.

    A table that may be long keeps the cells of its unknown columns only with `keep_all`.
    """
    most_rows = most_rows or MOST_ROWS[kind_of(layout.meanings) or "links"]
    width = len(layout.titles)
    header = next((cells for line, cells in sheet.head if line == layout.header), None)
    if most_rows > MAX_NODES and sheet.surely_has_more_rows(most_rows, layout.start, header):
        raise InputError(f"the table is over the limit of {most_rows:,} rows")
    # A long trace need not keep what it will not use. Among nodes, any column may be the ids.
    kept = [
        place
        for place, meaning in enumerate(layout.meanings)
        if meaning
        or keep_all
        or most_rows <= MAX_NODES
        or layout.titles[place].lower() in ("", "type", "direction")
    ]
    cells_of: list[list[str]] = [[] for _ in layout.titles]
    skipped = [row for row in sheet.head if row[0] < layout.start and row[0] != layout.header]
    lines: list[int] = []
    marked: list[int] = []
    for line, cells in sheet.rows(layout.start - 1):
        if cells == header:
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
        if (label := cells[0]).startswith(COMMENT_MARKS):
            marked.append(line)
    name_skipped(skipped)
    if 0 < len(marked) < len(lines):
        warn(f"line {marked[0]} is read as data; for a comment, put a space after its first mark")
    if len(lines) > 1 and is_total(label):
        warn(f"line {lines.pop()}: skipped the last row, {quote(label)}, as a spreadsheet's total")
        for place in kept:
            cells_of[place].pop()
    return _table(sheet, layout, lines, cells_of, options)


def _table(
    sheet: Sheet,
    layout: TableLayout,
    lines: list[int],
    cells_of: list[list[str]],
    options: ReadOptions,
) -> Table:
    table, counters = Table(sheet, lines, []), []
    described = zip(layout.titles, cells_of, layout.meanings, strict=True)
    for number, (title, cells, meaning) in enumerate(described, 1):
        if (title == _SKIPPED and options.columns) or not (title or any(cells)):
            continue
        table.columns.append(Column.of(title or f"number {number}", cells, meaning, options))
        if not title and all(cell == str(row) for row, cell in enumerate(cells)):
            counters.append(table.columns[-1])
    table.pass_over(counters, "it counts the rows")
    return table


def _without_preface(words: list[str], width: int) -> list[str]:
    """'id x y' from '% columns: id x y'."""
    if is_remark(words[:1]) and len(words) > 1:
        words = words[1:]
    return words[1:] if len(words) > max(width, 1) and words[0].endswith(":") else words


def _joined_words(words: list[str], width: int) -> list[str]:
    """Spaces part the titles, and may stand inside them too, as in 'Node ID  X (m)  Y (m)'."""
    if len(words) <= width or len(words) > 200:
        return words
    titles = re.split(r"\n(?![(\[])", "\n".join(words))
    titles = [title.replace("\n", " ") for title in titles]
    place = 0
    while place < len(titles) - 1 and len(titles) > width:
        if meaning_of(joined := " ".join(titles[place : place + 2])):
            titles[place : place + 2] = [joined]
        else:
            place += 1
    runs = [(known, list(run)) for known, run in groupby(titles, lambda t: bool(meaning_of(t)))]
    fewest = [title for known, run in runs for title in (run if known else [" ".join(run)])]
    return fewest if len(fewest) == width else titles


def _above(sheet: Sheet, start: int) -> Row:
    rows = [row for row in sheet.head if row[0] < start and not is_comment(row[1], 0)]
    return rows[-1] if rows and not all(map(is_number, rows[-1][1])) else (0, [])


def _first_data_line(sheet: Sheet) -> int:
    """Titles and headers end in words, and data in numbers."""
    rows = [row for row in sheet.head if not is_comment(row[1], len(row[1]))]
    numbered = [(line, cells) for line, cells in rows if any(map(is_number, cells[1:]))]
    if not numbered:
        raise _unknown_format()
    usual = Counter(len(cells) for _, cells in reversed(numbered)).most_common(1)[0][0]
    return next(
        line for line, cells in numbered if len(cells) == usual or all(map(is_number, cells[1:]))
    )


def _unknown_format() -> InputError:
    return InputError(
        "the format is unknown: this is not JSON, GraphML, TOSSIM, K7, or a table of numbers; "
        "save the nodes as a CSV file with the header id,x,y"
    )


def _past_count_line(sheet: Sheet, start: int) -> int:
    """Programs often write the number of rows first."""
    first, *rest = [row for row in sheet.head if row[0] >= start and not is_comment(row[1], 0)] or [
        (start, [""])
    ]
    stated = first[1][0]
    if not (stated.isdecimal() and len(stated) < 6 and len(rest) > 1):
        return start
    if int(stated) != sum(not is_comment(cells, 0) for _, cells in sheet.rows(first[0])):
        return start
    leading = [cells[0] for _, cells in rest]
    unlike = len(first[1]) != len(rest[0][1]) or not any(map(whole_form, leading))
    if unlike or (len(first[1]) > 2 and _counts_up(leading) and stated != str(int(leading[0]) - 1)):
        return rest[0][0]
    warn(
        f"line {first[0]} is read as data, though {stated} rows follow it; "
        "if it counts them, remove it"
    )
    return start


def _counts_up(cells: list[str]) -> bool:
    """As 1, 2, 3 or 007, 008 do, which are ids and not coordinates."""
    if len(cells) < 2 or not all(text.isdecimal() and len(text) < 10 for text in cells):
        return False
    return bool(all(np.diff([int(text) for text in cells]) == 1))


def _guessed_nodes(sheet: Sheet) -> TableLayout:
    start = _past_count_line(sheet, _first_data_line(sheet))
    rows = [row for line, row in sheet.head if line >= start and not is_comment(row, len(row))]
    above = _above(sheet, start)[1]
    width, leading = len(rows[0]), [cells[0] for cells in rows]
    named, counted = not all(map(is_number, leading)), _counts_up(leading)
    square = len(rows) == width and not named and not (counted and width == 3)
    headed = len(above) == width
    titles = ["x", "y"] if width == 2 and not named else []
    if (named or counted) and width in (3, 4):
        titles = ["id", "x", "y", "z"][:width]
    if titles and not headed and not square and all(map(is_number, rows[0][1:])):
        edges = sum(cells[1] in leading for cells in rows if len(cells) > 1) > len(rows) / 2
        other = ", such as --columns sender,receiver,gain_db" if width == 3 else ""
        other = ". A list of links goes with --links" if width == 2 else other
        warn(
            f"there is no header, so the columns are taken as {', '.join(titles)}"
            f"{', though they look like pairs of nodes' * edges}; "
            f"--columns names them{other * edges}"
        )
        return TableLayout.of(0, start, titles)
    if 2 * sum(is_number(cell) for cells in rows for cell in cells) < len(rows):
        raise _unknown_format()
    seen = f"the header {quote(above)} is not one we know" if headed else "no header"
    advice = "For a table, add a header or pass --columns, such as --columns id,x,y"
    if abs(sum(1 for _ in sheet.rows(start - 1)) - width) <= 2:
        advice += (
            "; for a gain matrix, pass --rows sender|receiver, "
            "--values db|linear|amplitude|loss-db and --over nodes|links; "
            "for an adjacency matrix, --edges conflicts"
        )
    raise InputError(f"line {start}: cannot tell what the {width} columns are ({seen}). {advice}")
