"""Which column holds the ids of the nodes."""

from cutsolver.io.tables.table import Column, Table
from cutsolver.model.network.identity import find_id, unified
from cutsolver.runtime.errors import InputError, quote, warn


def node_ids(table: Table, wanted: set[str]) -> list[str]:
    """`wanted` are the ids that links and flows refer to. Without ids, nodes count from 0."""
    column = _id_column(table, wanted)
    if column is None:
        return [str(row) for row in range(len(table))]
    table.used.add(column.key)
    if "" in column.cells:
        raise table.error(column.cells.index(""), column, "the value is missing")
    ids = column.cells if column.rank < 0 else unified(column.cells)[0]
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
    named = [column for column in table.columns if column.quantity in ("id", "name")]
    named.sort(key=lambda column: (column.rank, column.quantity))
    named = [column for column in named if column.rank <= 0 or _is_distinct(column)]
    if named and named[0].rank < 0:
        return named[0]
    if fitting := [column for column in named if _rows_of(wanted, column) is not None]:
        return fitting[0]
    free = (None, "sender", "receiver", "link", "channel")
    others = [c for c in table.columns if c.quantity in free and _is_distinct(c)] if wanted else []
    readings = {_rows_of(wanted, column): column for column in reversed(others)}
    readings.pop(None, None)
    if len(readings) > 1:
        first, second = (quote(column.title) for column in list(readings.values())[:2])
        raise InputError(f"both {first} and {second} could be the ids; name one of them 'id'")
    for column in readings.values():
        if column.key not in table.used:
            warn(
                f"the {table.noun} {quote(column.title)} is taken as the ids, since the links use "
                "it"
            )
        return column
    numbers = {str(row) for row in range(len(table))}
    if named and (named[0].rank == 0 or not all(find_id(node, numbers) for node in wanted)):
        return named[0]
    if wanted and (named or others):
        titles = ", ".join(quote(column.title) for column in named + others)
        warn(f"the nodes are numbered from 0, since the ids of the links are not all in {titles}")
    return None


def _is_distinct(column: Column) -> bool:
    return "" not in column.cells and len(set(column.cells)) == len(column.cells)


def _rows_of(wanted: set[str], column: Column) -> tuple[int, ...] | None:
    rows = {node: row for row, node in enumerate(unified(column.cells)[0])}
    found = [find_id(node, rows) for node in sorted(wanted)]
    return None if None in found else tuple(rows[node] for node in found if node)
