"""The small tables that stand beside a network: links, flows, rate steps and solutions."""

from collections.abc import Callable
from typing import Any

from cutsolver.io import files, foreign
from cutsolver.io.documents.json_documents import json_table
from cutsolver.io.options import ReadOptions
from cutsolver.io.tables import guessing, layout, workbooks
from cutsolver.io.tables.sheet import Sheet
from cutsolver.io.tables.table import Table
from cutsolver.io.text import decode, parse_json
from cutsolver.io.vocabulary import ENDS, kind_of
from cutsolver.runtime.errors import InputError, quote, warn


def read_side(
    source: files.Source,
    options: ReadOptions,
    name: str,
    fits: Callable[[Sheet], bool] = lambda sheet: sheet_kind(sheet) == "links",
) -> Sheet | list[Any] | dict[str, Any]:
    """A side file's sheet or JSON document. `side_content` explains `name` and `fits`."""
    return side_content(files.read_bytes(source), options, name, fits)


def side_content(
    data: bytes, options: ReadOptions, name: str, fits: Callable[[Sheet], bool]
) -> Sheet | list[Any] | dict[str, Any]:
    """A sheet, or a JSON document. Of a workbook's sheets, one that `fits` or is called `name`."""
    if workbooks.is_workbook(data):
        return _best_sheet(data, options, name, fits)
    foreign.refuse_binary(data)
    text = decode(data, options.take("encoding"))
    if text.lstrip().startswith(("[", "{")):
        document: list[Any] | dict[str, Any] = parse_json(text)
        return document
    sheet = Sheet(text, options)
    if not sheet.head:
        raise InputError("the file is empty")
    return sheet


def _best_sheet(
    data: bytes, options: ReadOptions, name: str, fits: Callable[[Sheet], bool]
) -> Sheet:
    """The sheet of a workbook that most likely is the side file."""
    texts = workbooks.sheet_texts(data)
    sheets = {title: workbook_sheet(text, options) for title, text in texts.items()}

    def merits(title: str) -> tuple[bool, ...]:
        """The weightiest first."""
        fitting = fits(sheets[title])
        named = name in title.lower()
        return fitting or named, not workbooks.is_hidden(title), fitting, named

    title = max(sheets, key=merits)
    if len(sheets) > 1 or workbooks.is_hidden(title):
        warn(f"only the sheet {quote(title)} is used as the {name}s, of {quote(list(sheets), 200)}")
    return sheets[title]


def workbook_sheet(text: str, options: ReadOptions) -> Sheet:
    """The cells of a workbook's sheet. A single column may hold pasted lines of CSV."""
    if workbooks.DELIMITER in text:
        return Sheet(text, options, workbooks.DELIMITER)
    return Sheet(text, options)


def sheet_kind(sheet: Sheet) -> str | None:
    """The kind of table that a sheet's header names, or None."""
    header = layout.find_header(sheet)
    return kind_of(header.meanings) if header else None


def link_table(
    content: Any, options: ReadOptions, third: str = "weight", *, keep_all: bool = False
) -> Table:
    """A table of sender and receiver. Without a header, a third column is `third`."""
    if isinstance(content, Sheet):
        columns = guessing.link_layout(content, third)
        most_rows = layout.MOST_ROWS["links"]
        table = layout.table_of(content, columns, options, most_rows, keep_all=keep_all)
    else:
        key = "flows" if third == "demand" else "links"
        table = json_table(listed_under(content, key), options)
    if not all(end in table for end in ENDS):
        raise InputError("a table of links needs a 'sender' and a 'receiver'")
    return table


def listed_under(document: Any, key: str) -> Any:
    """A JSON list, which may stand under `key` in an object."""
    if not isinstance(document, dict):
        return document
    others = sorted(document.keys() - {key, "format"})
    if key in document and others:
        warn(f"only {key!r} is used, not {quote(others, 200)}")
    return document.get(key)
