"""The reader for text in no other format: a table, a gain matrix, or a graph without a header."""

from cutsolver.io import foreign
from cutsolver.io.arrays.drafts import matrix_draft
from cutsolver.io.arrays.text_matrix import text_matrix
from cutsolver.io.documents import conflict_graphs
from cutsolver.io.fields.draft import Draft
from cutsolver.io.options import ReadOptions
from cutsolver.io.tables import guessing
from cutsolver.io.tables.layout import table_of
from cutsolver.io.tables.sheet import Sheet
from cutsolver.io.text import head_of
from cutsolver.runtime.errors import InputError


def delimited_draft(text: str, sheet: Sheet, options: ReadOptions) -> Draft:
    """The draft from delimited text, whose cells are in `sheet`."""
    if not sheet.head:
        raise InputError("the file has only empty cells")
    try:
        return _table_or_matrix(text, sheet, options)
    except InputError:
        # Only now, since a good table may look like a foreign format by chance.
        foreign.refuse_text(head_of(text))
        raise


def _table_or_matrix(text: str, sheet: Sheet, options: ReadOptions) -> Draft:
    layout = guessing.network_layout(sheet, options)
    if layout is None and options.conflicts:
        graph = _metis_draft(text, sheet)
        if graph is not None:
            return graph
        layout = guessing.edge_list_layout(sheet)
    if layout is not None:
        return Draft.of(table_of(sheet, layout, options), options)
    matrix, ids = text_matrix(sheet, options)
    return matrix_draft(matrix, ids, options)


def _metis_draft(text: str, sheet: Sheet) -> Draft | None:
    """METIS has no signature, so it is tried. None if the text may be an edge list or a matrix."""
    if not conflict_graphs.may_be_metis(text):
        return None
    try:
        return Draft(conflict_graphs.metis_fields(text))
    except InputError:
        widths = {len(cells) for _, cells in sheet.uncommented_head()[1:]}
        if len(widths) > 1:  # No other format has ragged rows.
            raise
        return None
