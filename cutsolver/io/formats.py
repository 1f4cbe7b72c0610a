"""The list of the formats that are read. A file is recognised by its content, never by its name.

To add a format, with `documents/tsplib.py` as the model for positions, or `tossim.py` for gains:

1. Write a module in `documents/` with a test that recognises the format, and a reader that returns
   a `Draft`. The reader only fills tables: ids, units, flags and links are handled later.
2. Add a line to `TEXT_FORMATS` or `BINARY_FORMATS`. If `foreign.py` refuses the format, remove it
   there.
3. Add a small file to `SAMPLES` in tests/io/test_formats.py, which fails until each format has one.
4. Describe it in docs/formats.md.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from cutsolver.io import foreign
from cutsolver.io.arrays.array_files import is_array_file
from cutsolver.io.arrays.drafts import array_file_draft
from cutsolver.io.arrays.variables import Array
from cutsolver.io.delimited import delimited_draft
from cutsolver.io.documents import conflict_graphs, json_documents, k7, tossim, tsplib
from cutsolver.io.fields.draft import Draft
from cutsolver.io.options import ReadOptions
from cutsolver.io.tables.sheet import Sheet
from cutsolver.io.tables.workbooks import is_workbook
from cutsolver.io.text import declared_xml_encoding, decode, head_of
from cutsolver.io.workbook_network import workbook_draft
from cutsolver.runtime.errors import InputError


class BinaryFormat(NamedTuple):
    """A format that is recognised and read from a file's bytes."""

    name: str
    matches: Callable[[bytes], bool]
    read: Callable[[bytes, ReadOptions], Draft | Array]


class TextFormat(NamedTuple):
    """A format that is recognised and read from a file's decoded text."""

    name: str
    matches: Callable[[str], bool]
    """Sees only the start of the text, without any leading space."""
    read: Callable[[str, ReadOptions], Draft | Array]
    in_workbooks: bool = False
    """Whether it is also looked for in a sheet, as a format of plain lines may be saved there."""
    yields_to_columns: bool = False
    """Whether --columns has the text read as a plain table instead."""


def _read_workbook(data: bytes, options: ReadOptions) -> Draft:
    return workbook_draft(data, options, _read_sheet)


def _is_xml(head: str) -> bool:
    return bool(re.match(r"<(\?xml|!|(\w+:)?graphml|\w+ xmlns|html|simconf)", head))


def _read_graphml(text: str, options: ReadOptions) -> Draft:
    from cutsolver.io.documents.graphml import graphml_draft  # Only this needs an XML parser.

    return graphml_draft(text, options)


# The first format that matches reads the file. Any other text is a table or a matrix.
BINARY_FORMATS = (
    BinaryFormat("Excel workbook", is_workbook, _read_workbook),
    BinaryFormat("NumPy, MATLAB, HDF5 or MatrixMarket", is_array_file, array_file_draft),
)
TEXT_FORMATS = (
    # K7 comes before JSON, since its first line is JSON.
    TextFormat("K7", k7.is_k7, k7.k7_draft, in_workbooks=True),
    TextFormat("JSON", json_documents.is_json, json_documents.json_draft),
    TextFormat("GraphML", _is_xml, _read_graphml),
    TextFormat(
        "DIMACS", conflict_graphs.is_dimacs, conflict_graphs.dimacs_draft, in_workbooks=True
    ),
    TextFormat("TOSSIM", tossim.is_tossim, tossim.tossim_draft, in_workbooks=True),
    TextFormat(
        "TSPLIB", tsplib.is_tsplib, tsplib.tsplib_draft, in_workbooks=True, yields_to_columns=True
    ),
)


def parse(data: bytes, options: ReadOptions) -> Draft | Array:
    """What a file holds: a network's draft, or a stack with its matrices along axis 0."""
    for binary_format in BINARY_FORMATS:
        if binary_format.matches(data):
            return binary_format.read(data, options)
    foreign.refuse_binary(data)

    text = decode(data, options.take("encoding") or declared_xml_encoding(data))
    if not text or text.isspace():
        raise InputError("the file is empty")
    text_format = _format_of(text, options, in_workbook=False)
    if text_format is not None:
        return text_format.read(text, options)
    return delimited_draft(text, Sheet(text, options), options)


def _read_sheet(text: str, sheet: Sheet, options: ReadOptions) -> Draft:
    """The draft from one sheet of a workbook, which is given both as text and as cells."""
    text_format = _format_of(text, options, in_workbook=True)
    if text_format is None:
        return delimited_draft(text, sheet, options)
    draft = text_format.read(text, options)
    assert isinstance(draft, Draft), "a format that is read in workbooks holds no stack"
    return draft


def _format_of(text: str, options: ReadOptions, *, in_workbook: bool) -> TextFormat | None:
    head = head_of(text)
    for text_format in TEXT_FORMATS:
        if in_workbook and not text_format.in_workbooks:
            continue
        if text_format.yields_to_columns and options.columns is not None:
            continue
        if text_format.matches(head):
            return text_format
    return None
