"""Which column holds the ids of the nodes."""

from cutsolver.io.tables.table import Column, Table
from cutsolver.io.vocabulary import SETTLED_PRECEDENCE
from cutsolver.model.network.identity import find_id, unified
from cutsolver.runtime.errors import InputError, quote, warn


def node_ids(table: Table, wanted: set[str]) -> list[str]:
    """Each row's id, where links and flows refer to the `wanted` ones. By default, 0, 1, ..."""
    column = _id_column(table, wanted)
    if column is None:
        return [str(row) for row in range(len(table))]
    table.used.add(column.key)
    if "" in column.cells:
        raise table.error(column.cells.index(""), column, "the value is missing")
    ids = column.cells if column.precedence == SETTLED_PRECEDENCE else unified(column.cells)[0]
    rows: dict[str, int] = {}
    for row, node in enumerate(ids):
        if rows.setdefault(node, row) != row:
            raise table.error(
                row, column, f"the id {quote(node)} repeats {table.place(rows[node])}"
            )
    return ids


def in_natural_order(nodes: list[str]) -> list[str]:
    """Numbered nodes by their number, and others as they first appear."""
    ids = list(dict.fromkeys(nodes))
    numbered = all(node.isdecimal() and len(node) < 20 for node in ids)
    return sorted(ids, key=int) if numbered else ids


def _id_column(table: Table, wanted: set[str]) -> Column | None:
    """The column of ids, by its title and by whether it holds all that are `wanted`."""
    titled = [column for column in table.columns if column.quantity in ("id", "name")]
    titled.sort(key=lambda column: (column.precedence, column.quantity))
    # A rare title, such as 'device', counts only over distinct values.
    titled = [column for column in titled if column.precedence <= 0 or _is_distinct(column)]
    if titled and titled[0].precedence < 0:  # The format itself says so.
        return titled[0]
    for column in titled:
        if _rows_of(wanted, column) is not None:
            return column
    if not wanted:
        return None

    spare = (None, "sender", "receiver", "link", "channel")
    others = [c for c in table.columns if c.quantity in spare and _is_distinct(c)]
    referred_to = _column_referred_to(table, others, wanted)
    if referred_to is not None:
        return referred_to

    row_numbers = {str(row) for row in range(len(table))}
    links_count_rows = all(find_id(node, row_numbers) for node in wanted)
    if titled and (titled[0].precedence == 0 or not links_count_rows):
        return titled[0]
    if titled or others:
        titles = ", ".join(quote(column.title) for column in titled + others)
        warn(f"the nodes are numbered from 0, since the ids of the links are not all in {titles}")
    return None


def _column_referred_to(table: Table, columns: list[Column], wanted: set[str]) -> Column | None:
    """The first of the columns with all `wanted` ids. Any other must have them in the same rows."""
    by_rows = {_rows_of(wanted, column): column for column in reversed(columns)}
    fitting = [column for rows, column in by_rows.items() if rows is not None]
    if not fitting:
        return None
    title = quote(fitting[0].title)
    if len(fitting) > 1:
        other = quote(fitting[1].title)
        raise InputError(f"both {title} and {other} could be the ids; name one of them 'id'")
    if fitting[0].key not in table.used:
        warn(f"the {table.noun} {title} is taken as the ids, since the links use it")
    return fitting[0]


def _is_distinct(column: Column) -> bool:
    return "" not in column.cells and len(set(column.cells)) == len(column.cells)


def _rows_of(wanted: set[str], column: Column) -> tuple[int, ...] | None:
    """The row of each `wanted` id in the column, or None if one is not there."""
    rows = {node: row for row, node in enumerate(unified(column.cells)[0])}
    found = [find_id(node, rows) for node in sorted(wanted)]
    return None if None in found else tuple(rows[node] for node in found if node)
