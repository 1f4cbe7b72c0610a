"""Topologies of TOSSIM, the TinyOS simulator: `gain src dst dB` and `noise node dBm sd` lines."""

import re
from dataclasses import replace

from cutsolver.io.fields.draft import Draft
from cutsolver.io.fields.node_ids import in_natural_order
from cutsolver.io.options import ReadOptions
from cutsolver.io.tables.sheet import COMMENT_MARKS, Row, Sheet, is_comment, is_number, name_skipped
from cutsolver.io.tables.table import Column, Table
from cutsolver.model.network.identity import unified
from cutsolver.runtime.errors import InputError, note, quote

_LINE = re.compile(
    r'^[ \t]*"?(gain|noise)"?([ \t,;]+[^\s,;]+){2}[ \t,;]+"?[-+.\d\u2212]', re.IGNORECASE | re.M
)
_SEARCHED_LENGTH = 5000
"""Characters outside comments. More allow longer titles, and mistake more tables for TOSSIM."""


def is_tossim(head: str) -> bool:
    lines = [line for line in head.split("\n") if not line.lstrip().startswith(COMMENT_MARKS)]
    return bool(_LINE.search("\n".join(lines)[:_SEARCHED_LENGTH]))


def tossim_draft(text: str, options: ReadOptions) -> Draft:
    """The gain lines are the draft's edges, and the noise lines a column of its nodes."""
    sheet = Sheet(text, options)
    if sheet.delimiter == "\t":
        sheet.delimiter = " "  # Which splits at tabs too.
    gains, noises = _gain_and_noise_rows(sheet)
    senders, receivers, listeners = unified(_cells(gains, 0), _cells(gains, 1), _cells(noises, 0))

    columns = [
        Column("sender", senders, "sender"),
        Column("receiver", receivers, "receiver"),
        Column("gain", _cells(gains, 2), "gain", options.unit_of("gain") or "db"),
    ]
    edges = Table(sheet, [line for line, _ in gains], columns)
    ids = in_natural_order([*edges.texts("sender"), *edges.texts("receiver"), *listeners])
    nodes = Table(sheet, [f"node {quote(node)}" for node in ids], [Column("id", ids, "id")])
    if listeners:
        noise = Column("noise", _cells(noises, 1), "noise", "dbm")
        floors = Table(sheet, [line for line, _ in noises], [noise])
        nodes.columns.append(_noise_by_node(floors, listeners, ids, options))
    if any(len(cells) == 3 for _, cells in noises):
        note("the deviation of each noise is not used")
    return Draft(nodes=nodes, edges=edges, assumed=("power", "threshold"))


def _gain_and_noise_rows(sheet: Sheet) -> tuple[list[Row], list[Row]]:
    """The rows of each kind, without their first word. Comments and titles are skipped."""
    gains: list[Row] = []
    noises: list[Row] = []
    skipped: list[Row] = []
    for line, (keyword, *cells) in sheet.rows():
        kind = keyword.lower()
        if kind == "gain" and len(cells) == 3:
            gains.append((line, cells))
        elif kind == "noise" and len(cells) in (2, 3):
            noises.append((line, cells))
        else:
            looks_like_data = len(cells) == 3 and is_number(cells[2])
            is_title = not (gains or noises or looks_like_data)
            if kind in ("gain", "noise") or not (is_title or is_comment([keyword], 0)):
                raise InputError(
                    f"line {line}: expected 'gain src dst dB' or 'noise node dBm sd', "
                    f"not {quote(' '.join([keyword, *cells]))}"
                )
            skipped.append((line, [keyword, *cells]))
    name_skipped(skipped)
    return gains, noises


def _cells(rows: list[Row], place: int) -> list[str]:
    return [cells[place] for _, cells in rows]


def _noise_by_node(
    floors: Table, listeners: list[str], ids: list[str], options: ReadOptions
) -> Column:
    """The noise in the order of `ids`. Row k of `floors` is that of the node `listeners[k]`."""
    column = floors.columns[0]
    if "noise" in options.overrides():
        return replace(column, cells=[""] * len(ids))
    levels = floors.numbers(column)
    row_of: dict[str, int] = {}
    for row, node in enumerate(listeners):
        first_row = row_of.setdefault(node, row)
        if levels[first_row] != levels[row]:
            raise floors.error(row, column, f"node {quote(node)} has another noise further up")
    for node in ids:
        if node not in row_of:
            raise InputError(f"node {quote(node)} has no noise line; add it, or pass --noise-dbm")
    return replace(column, cells=[column.cells[row_of[node]] for node in ids])
