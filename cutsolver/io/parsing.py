"""Recognise a format by its content, never by its name, and hand it to its reader."""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from cutsolver.io import foreign, side_files
from cutsolver.io.arrays import array_files, matrices
from cutsolver.io.arrays.array_files import Loaded
from cutsolver.io.arrays.text_matrix import text_matrix
from cutsolver.io.arrays.variables import Array
from cutsolver.io.documents import conflict_graphs, traces
from cutsolver.io.documents.json_documents import json_draft
from cutsolver.io.fields.draft import Draft
from cutsolver.io.options import ReadOptions
from cutsolver.io.tables import layout, workbooks
from cutsolver.io.tables.sheet import Sheet, is_comment
from cutsolver.io.tables.table import Table
from cutsolver.io.text import decode, parse_json
from cutsolver.io.vocabulary import kind_of
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.errors import InputError, located, note, quote, warn

_LINK_SHEET = re.compile(r"\s*(links|edges)\s*", re.IGNORECASE)


def parse(data: bytes, options: ReadOptions) -> Draft | Array:
    """A network's draft, or a stack with its matrices along axis 0."""
    if workbooks.is_workbook(data):
        return _workbook(data, options)
    if array_files.is_array_file(data):
        return _array(array_files.load_network(data, options), options)
    foreign.refuse_binary(data)
    text = decode(data, options.take("encoding") or _declared_encoding(data))
    head = text.lstrip()[:100_000]
    if not head:
        raise InputError("the file is empty")
    if not traces.K7.match(head) and (head[0] == "{" or re.match(r'\[\s*[\[\]{"\d-]', head)):
        return _json(text, options)
    if re.match(r"<(\?xml|!|(\w+:)?graphml|\w+ xmlns|html|simconf)", head):
        from cutsolver.io.documents.graphml import graphml_draft

        return graphml_draft(text, options)
    return _text(text, None, options)


def _text(text: str, sheet: Sheet | None, options: ReadOptions) -> Draft:
    head = text.lstrip()[:100_000]
    if traces.K7.match(head):
        return traces.k7_draft(text, options)
    if conflict_graphs.DIMACS.match(head):
        return Draft(conflict_graphs.dimacs_fields(text))
    if traces.TOSSIM.search(head[:5000]):
        return traces.tossim_draft(text, options)
    if traces.TSPLIB.search(head[:5000]) and options.columns is None:
        return traces.tsplib_draft(text, options)
    sheet = sheet or Sheet(text, options)
    if not sheet.head:
        raise InputError("the file has only empty cells")
    try:
        found = layout.network_layout(sheet, options)
        if found is None and options.conflicts:
            return _bare_graph(text, sheet, options)
        if found is not None:
            return Draft.of(layout.table_of(sheet, found, options), options)
        return _matrix(*text_matrix(sheet, options), options)
    except InputError:
        foreign.refuse_text(head)
        raise


def _bare_graph(text: str, sheet: Sheet, options: ReadOptions) -> Draft:
    """Without a header: METIS, an edge list, or an adjacency matrix."""
    rows = [cells for _, cells in sheet.head if not is_comment(cells, 0)]
    if conflict_graphs.METIS.match(text):
        try:
            return Draft(conflict_graphs.metis_fields(text))
        except InputError:
            if len({len(cells) for cells in rows[1:]}) > 1:  # Nothing else is ragged.
                raise
    if (found := layout.edge_list_layout(sheet)) is not None:
        return Draft.of(layout.table_of(sheet, found, options), options)
    return _matrix(*text_matrix(sheet, options), options)


def _json(text: str, options: ReadOptions) -> Draft | Array:
    if re.match(r"\s*\{.*\}[ \t]*\n\s*\{", text):  # One record on each line.
        text = f"[{','.join(filter(str.strip, text.split(chr(10))))}]"
    document = parse_json(text)
    if isinstance(document, list) and document and isinstance(document[0], list):
        array = validation.float_array(document, "the list of rows")
        return _array(Loaded(array_files.array_or_table(array, options), {}), options)
    return json_draft(document, options)


def _array(loaded: Loaded, options: ReadOptions) -> Draft | Array:
    if isinstance(loaded.content, Table):
        return Draft.of(loaded.content, options)
    array = matrices.arranged(loaded.content, options, loaded.stacked)
    if not matrices.is_stack(array, options):
        return Draft(_matrix(array, None, options).fields | loaded.by_vertex)
    matrices.doubt_units(array, options)
    return array


def _matrix(matrix: Array, ids: Sequence[str] | None, options: ReadOptions) -> Draft:
    matrices.doubt_units(np.asarray(matrix), options)
    return Draft(matrices.matrix_fields(matrix, options, ids))


def _workbook(data: bytes, options: ReadOptions) -> Draft:
    """The first sheet with a network, and beside a sheet of nodes, the one sheet of their links."""
    texts = workbooks.sheet_texts(data, options.take("sheet"), partial(_too_many_nodes, options))
    sheets = {name: side_files.workbook_sheet(text, options) for name, text in texts.items()}
    kinds = {name: side_files.sheet_kind(sheet) for name, sheet in sheets.items()}
    order = (None,) * array_files.wants_matrix(options) + (
        "nodes",
        "pairs",
        "measurements",
        None,
        "links",
    )
    hidden = {name for name in sheets if name.endswith(workbooks.HIDDEN)}

    def rank(name: str) -> tuple[int, ...]:
        place = order.index(kinds[name])
        return place >= len(order) - 2, name in hidden, place, len(sheets[name].head) < 2

    if (main := min(sheets, key=rank)) in hidden:
        warn(f"the network is read from the sheet {quote(main)}")
    with located(f"sheet {quote(main)}"):
        draft = _text(texts[main], sheets[main], options)
    if len(sheets) > 1:
        draft.nodes, draft.edges = (_on_sheet(t, main) for t in (draft.nodes, draft.edges))
    others = [name for name in sheets if name != main]
    linking = [
        n for n in others if kinds[n] in ("links", "measurements") and "flow" not in n.lower()
    ]
    if main not in hidden:  # A hidden sheet is stale, unless its name says that it is the one.
        titled = [n for n in linking if _LINK_SHEET.fullmatch(n.removesuffix(workbooks.HIDDEN))]
        linking = [name for name in linking if name not in hidden] or titled
    if kinds[main] == "nodes" and len(linking) == 1 and options.links is None:
        with located(f"sheet {quote(linking[0])}"):
            draft.edges = _on_sheet(
                side_files.link_table(sheets[linking[0]], options).both_ways(), linking[0]
            )
        tell = warn if linking[0] in hidden else note
        tell(f"the nodes are from the sheet {quote(main)}, and the edges from {quote(linking[0])}")
        others.remove(linking[0])
    if others:
        warn(
            f"beside {quote(main)}, the sheets {quote(others, 200)} are not used; --sheet picks one"
        )
    return draft


def _too_many_nodes(options: ReadOptions, text: str) -> bool:
    """Whether a sheet that begins so is refused as a table of nodes, whatever follows."""
    with warnings.catch_warnings(action="ignore"), suppress(InputError):
        sheet = side_files.workbook_sheet(text, options)
        found = layout.network_layout(sheet, options)
        if found and side_files.sheet_kind(sheet) not in ("links", "measurements"):
            width, header = len(found.titles), dict(sheet.head).get(found.header)
            rows = (cells for _, cells in sheet.rows(found.start - 1) if cells != header)
            count = sum(not is_comment(cells, width) for cells in rows)
            return count > layout.MOST_ROWS[kind_of(found.meanings) or "links"]
    return False


def _on_sheet(table: Table | None, name: str) -> Table | None:
    if table is None:
        return None
    places = [f"sheet {quote(name)}, {table.place(row)}" for row in range(len(table))]
    return replace(table, places=places)


def _declared_encoding(data: bytes) -> str | None:
    declared = re.match(rb"""<\?xml[^>]*encoding=["']([\w.-]+)""", data[:200])
    named = declared[1].decode() if declared else ""
    # Bytes that we could match are not UTF-16, whatever they claim.
    return None if named.lower().startswith("utf") else named or None
