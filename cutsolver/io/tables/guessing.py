"""The layout of a sheet that may have no header. Each guess is told to the user."""

from collections import Counter

import numpy as np

from cutsolver.io.options import ReadOptions
from cutsolver.io.tables.layout import TableLayout, find_header, named_columns
from cutsolver.io.tables.sheet import Row, Sheet, is_comment, is_number
from cutsolver.model.network.identity import whole_form
from cutsolver.runtime.errors import InputError, note, quote, warn


def network_layout(sheet: Sheet, options: ReadOptions) -> TableLayout | None:
    """The layout of a network's main table, or None if the sheet is to be read as a matrix."""
    if (listing := options.take("columns")) is not None:
        titles = named_columns(listing)
        start = _past_count_line(sheet, _first_data_line(sheet))
        line_above, cells_above = _titles_above(sheet, start)
        header = line_above if len(cells_above) == len(titles) else 0
        return TableLayout.of(header, start, titles)
    if (found := find_header(sheet)) is not None:
        return found
    if options.rows is not None or options.over is not None:
        return None
    return _guessed_nodes(sheet)


def link_layout(sheet: Sheet, third: str) -> TableLayout:
    """The layout of a table of links. Without a header, a third column is taken as `third`."""
    if (found := find_header(sheet)) is not None:
        return found
    rows = sheet.uncommented_head()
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
    """The layout of lines with two vertices and perhaps a value, or None for any other sheet."""
    head = sheet.uncommented_head()
    lines = [line for line, _ in head]
    rows = [cells for _, cells in head]
    widths = {len(cells) for cells in rows}
    if not rows or not widths <= {2, 3} or not rows[0][0]:
        return None
    width = max(widths)
    starts_with_words = not any(map(is_number, rows[0]))
    body = rows[1:] if starts_with_words else rows
    is_square = len(body) == width
    is_square_beside_ids = starts_with_words and width == 3 and len(body) == 2
    if len(widths) == 1 and (is_square or is_square_beside_ids) and _is_adjacency(body):
        return None

    header, start = 0, lines[0]
    if starts_with_words and body and all(is_number(cells[0]) for cells in body):
        header, start = lines[0], lines[1]
    may_count_edges = len(rows[0]) == 2 and rows[0][1] == str(len(rows) - 1)
    tell = warn if may_count_edges or starts_with_words or is_square else note
    tell(f"each line from line {start} on is read as an edge between two vertices")
    return TableLayout.of(header, start, ["sender", "receiver", "third"][:width])


def _is_adjacency(rows: list[list[str]]) -> bool:
    """Whether the square that ends the rows has only 0 and 1, or only 0 on its diagonal."""
    square = [cells[-len(rows) :] for cells in rows]
    if all(whole_form(cell) in ("0", "1") for cells in square for cell in cells):
        return True
    return all(whole_form(cells[row]) == "0" for row, cells in enumerate(square))


def _titles_above(sheet: Sheet, start: int) -> Row:
    """The row above the line `start`, if it has a word in it; else line 0, with no cells."""
    rows = [(line, cells) for line, cells in sheet.uncommented_head() if line < start]
    if not rows:
        return 0, []
    line, cells = rows[-1]
    return (0, []) if all(map(is_number, cells)) else (line, cells)


def _first_data_line(sheet: Sheet) -> int:
    """The first line that looks like data: titles and headers end in words, and data in numbers."""
    rows = [(line, cells) for line, cells in sheet.head if not is_comment(cells, len(cells))]
    numeric = [(line, cells) for line, cells in rows if any(map(is_number, cells[1:]))]
    if not numeric:
        raise _unknown_format()
    widths = Counter(len(cells) for _, cells in reversed(numeric))  # The later rows win a tie.
    usual_width, _ = widths.most_common(1)[0]
    return next(
        line
        for line, cells in numeric
        if len(cells) == usual_width or all(map(is_number, cells[1:]))
    )


def _unknown_format() -> InputError:
    return InputError(
        "the format is unknown: this is not JSON, GraphML, TOSSIM, K7, or a table of numbers; "
        "save the nodes as a CSV file with the header id,x,y"
    )


def _past_count_line(sheet: Sheet, start: int) -> int:
    """The line `start`, or the next if it only counts the rows, as programs often write first."""
    rows = [(line, cells) for line, cells in sheet.uncommented_head() if line >= start]
    if len(rows) < 3:
        return start
    first_line, first_cells = rows[0]
    second_line, second_cells = rows[1]
    stated = first_cells[0]
    if not stated.isdecimal() or len(stated) > 5:
        return start
    rows_below = sum(not is_comment(cells, 0) for _, cells in sheet.rows(first_line))
    if int(stated) != rows_below:
        return start

    leading = [cells[0] for _, cells in rows[1:]]
    if len(first_cells) != len(second_cells) or not any(map(whole_form, leading)):
        return second_line
    if len(first_cells) > 2 and _counts_up(leading):
        id_before = str(int(leading[0]) - 1)
        if stated != id_before:
            return second_line
    warn(
        f"line {first_line} is read as data, though {stated} rows follow it; "
        "if it counts them, remove it"
    )
    return start


def _counts_up(cells: list[str]) -> bool:
    """Whether the cells run like 1, 2, 3 or 007, 008, which are ids and not coordinates."""
    if len(cells) < 2 or not all(text.isdecimal() and len(text) < 10 for text in cells):
        return False
    steps = np.diff([int(text) for text in cells])
    return bool(all(steps == 1))


def _guessed_nodes(sheet: Sheet) -> TableLayout:
    """The layout `x y`, `id x y` or `id x y z`. Any other sheet is refused, with advice."""
    start = _past_count_line(sheet, _first_data_line(sheet))
    rows = [row for line, row in sheet.head if line >= start and not is_comment(row, len(row))]
    width = len(rows[0])
    _, above = _titles_above(sheet, start)
    has_header = len(above) == width
    titles = _node_titles(rows)
    if titles and not has_header:
        _warn_of_guess(titles, rows)
        return TableLayout.of(0, start, titles)

    number_count = sum(is_number(cell) for cells in rows for cell in cells)
    if 2 * number_count < len(rows):
        raise _unknown_format()
    seen = f"the header {quote(above)} is not one we know" if has_header else "no header"
    advice = "For a table, add a header or pass --columns, such as --columns id,x,y"
    row_count = sum(1 for _ in sheet.rows(start - 1))
    if abs(row_count - width) <= 2:
        advice += (
            "; for a gain matrix, pass --rows sender|receiver, "
            "--values db|linear|amplitude|loss-db and --over nodes|links; "
            "for an adjacency matrix, --edges conflicts"
        )
    raise InputError(f"line {start}: cannot tell what the {width} columns are ({seen}). {advice}")


def _node_titles(rows: list[list[str]]) -> list[str] | None:
    """The titles that these rows would have as nodes, or None if they may be something else."""
    width = len(rows[0])
    leading = [cells[0] for cells in rows]
    has_names = not all(map(is_number, leading))
    is_numbered = _counts_up(leading)
    may_be_matrix = len(rows) == width and not has_names and not (is_numbered and width == 3)
    if may_be_matrix or not all(map(is_number, rows[0][1:])):
        return None
    if width == 2 and not has_names:
        return ["x", "y"]
    if width in (3, 4) and (has_names or is_numbered):
        return ["id", "x", "y", "z"][:width]
    return None


def _warn_of_guess(titles: list[str], rows: list[list[str]]) -> None:
    guess = f"there is no header, so the columns are taken as {', '.join(titles)}"
    advice = "--columns names them"
    leading = [cells[0] for cells in rows]
    pair_count = sum(cells[1] in leading for cells in rows if len(cells) > 1)
    if pair_count > len(rows) / 2:
        guess += ", though they look like pairs of nodes"
        if len(titles) == 2:
            advice += ". A list of links goes with --links"
        elif len(titles) == 3:
            advice += ", such as --columns sender,receiver,gain_db"
    warn(f"{guess}; {advice}")
