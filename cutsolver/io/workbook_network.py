"""The network in an Excel workbook: which sheet holds it, and which other one holds its links."""

import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeAlias

from cutsolver.io import side_files
from cutsolver.io.arrays.array_files import wants_matrix
from cutsolver.io.fields.draft import Draft
from cutsolver.io.options import ReadOptions
from cutsolver.io.tables import guessing, layout, workbooks
from cutsolver.io.tables.sheet import Sheet, is_comment
from cutsolver.io.tables.table import Table
from cutsolver.io.tables.workbooks import is_hidden
from cutsolver.io.vocabulary import kind_of
from cutsolver.runtime.errors import InputError, located, note, quote, warn

_Kinds: TypeAlias = dict[str, str | None]
"""For each sheet's title, the kind of its table, or None if it has no header that we know."""

_LINK_SHEET = re.compile(r"\s*(links|edges)\s*", re.IGNORECASE)


def workbook_draft(
    data: bytes, options: ReadOptions, read_sheet: Callable[[str, Sheet, ReadOptions], Draft]
) -> Draft:
    """The first sheet with a network, and beside a sheet of nodes, the one sheet of their links."""
    texts = workbooks.sheet_texts(data, options.take("sheet"), partial(_too_many_nodes, options))
    sheets = {title: side_files.workbook_sheet(text, options) for title, text in texts.items()}
    kinds = {title: side_files.sheet_kind(sheet) for title, sheet in sheets.items()}

    main = _main_sheet(sheets, kinds, options)
    if is_hidden(main):
        warn(f"the network is read from the sheet {quote(main)}")
    with located(f"sheet {quote(main)}"):
        draft = read_sheet(texts[main], sheets[main], options)
    if len(sheets) > 1:
        draft.nodes = _on_sheet(draft.nodes, main)
        draft.edges = _on_sheet(draft.edges, main)

    unused = [title for title in sheets if title != main]
    link_sheet = _link_sheet(kinds, main) if options.links is None else None
    if link_sheet is not None:
        with located(f"sheet {quote(link_sheet)}"):
            edges = side_files.link_table(sheets[link_sheet], options).both_ways()
        draft.edges = _on_sheet(edges, link_sheet)
        tell = warn if is_hidden(link_sheet) else note
        tell(f"the nodes are from the sheet {quote(main)}, and the edges from {quote(link_sheet)}")
        unused.remove(link_sheet)
    if unused:
        warn(
            f"beside {quote(main)}, the sheets {quote(unused, 200)} are not used; --sheet picks one"
        )
    return draft


def _main_sheet(sheets: dict[str, Sheet], kinds: _Kinds, options: ReadOptions) -> str:
    """The title of the sheet that most likely holds the network."""
    likely_kinds: list[str | None] = ["nodes", "pairs", "measurements"]
    if wants_matrix(options):
        likely_kinds.insert(0, None)
    preference = [*likely_kinds, None, "links"]

    def drawbacks(title: str) -> tuple[int, ...]:
        """The gravest first."""
        is_unlikely = kinds[title] not in likely_kinds
        has_one_row = len(sheets[title].head) < 2
        return is_unlikely, is_hidden(title), preference.index(kinds[title]), has_one_row

    return min(sheets, key=drawbacks)


def _link_sheet(kinds: _Kinds, main: str) -> str | None:
    """The title of the sheet with the links of the `main` one, if exactly one can be that."""
    if kinds[main] != "nodes":
        return None
    titles = [
        title
        for title, kind in kinds.items()
        if kind in ("links", "measurements") and "flow" not in title.lower()
    ]
    if not is_hidden(main):  # A hidden sheet is stale, unless its name says that it is the one.
        visible = [title for title in titles if not is_hidden(title)]
        titles = visible or [title for title in titles if _is_named_for_links(title)]
    return titles[0] if len(titles) == 1 else None


def _is_named_for_links(title: str) -> bool:
    return bool(_LINK_SHEET.fullmatch(title.removesuffix(workbooks.HIDDEN)))


def _too_many_nodes(options: ReadOptions, text: str) -> bool:
    """Whether a sheet that begins with `text` is refused as a table of nodes, whatever follows."""
    with warnings.catch_warnings(action="ignore"), suppress(InputError):
        sheet = side_files.workbook_sheet(text, options)
        found = guessing.network_layout(sheet, options)
        if found and side_files.sheet_kind(sheet) not in ("links", "measurements"):
            header = dict(sheet.head).get(found.header)
            rows = (cells for _, cells in sheet.rows(found.start - 1) if cells != header)
            count = sum(not is_comment(cells, len(found.titles)) for cells in rows)
            return count > layout.MOST_ROWS[kind_of(found.meanings) or "links"]
    return False


def _on_sheet(table: Table | None, title: str) -> Table | None:
    """The table, with the sheet's title in the place of each row, for messages."""
    if table is None:
        return None
    places = [f"sheet {quote(title)}, {table.place(row)}" for row in range(len(table))]
    return replace(table, places=places)
