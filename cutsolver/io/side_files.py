"""The small tables that stand beside a network: links, flows, rate steps and solutions."""

from collections.abc import Callable
from typing import Any

from cutsolver.io import files, foreign
from cutsolver.io.documents.json_documents import json_table
from cutsolver.io.options import ReadOptions
from cutsolver.io.tables import layout, workbooks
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
    return side_content(files.read_bytes(source), options, name, fits)


def side_content(
    data: bytes, options: ReadOptions, name: str, fits: Callable[[Sheet], bool]
) -> Sheet | list[Any] | dict[str, Any]:
    """A sheet, or a JSON document. Of a workbook's sheets, one that `fits` or is called `name`."""
    if workbooks.is_workbook(data):
        texts = workbooks.sheet_texts(data)
        sheets = {title: workbook_sheet(text, options) for title, text in texts.items()}
        signs = {t: (name in t.lower()) + 2 * fits(sheet) for t, sheet in sheets.items()}
        title = max(
            sheets, key=lambda t: (signs[t] > 0, not t.endswith(workbooks.HIDDEN), signs[t])
        )
        if len(sheets) > 1 or title.endswith(workbooks.HIDDEN):
            warn(
                f"only the sheet {quote(title)} is used as the {name}s, of "
                f"{quote(list(sheets), 200)}"
            )
        return sheets[title]
    foreign.refuse_binary(data)
    text = decode(data, options.take("encoding"))
    if text.lstrip().startswith(("[", "{")):
        document: list[Any] | dict[str, Any] = parse_json(text)
        return document
    if not (sheet := Sheet(text, options)).head:
        raise InputError("the file is empty")
    return sheet


def workbook_sheet(text: str, options: ReadOptions) -> Sheet:
    """A sheet with a single column may hold delimited lines that were pasted into it."""
    if workbooks.DELIMITER in text:
        return Sheet(text, options, workbooks.DELIMITER)
    return Sheet(text, options)


def sheet_kind(sheet: Sheet) -> str | None:
    return kind_of(found.meanings) if (found := layout.find_header(sheet)) else None


def link_table(
    content: Any, options: ReadOptions, third: str = "weight", *, keep_all: bool = False
) -> Table:
    """A table of sender and receiver. Without a header, a third column is `third`."""
    if isinstance(content, Sheet):
        columns, most_rows = layout.link_layout(content, third), layout.MOST_ROWS["links"]
        table = layout.table_of(content, columns, options, most_rows, keep_all=keep_all)
    else:
        table = json_table(
            listed_under(content, "flows" if third == "demand" else "links"), options
        )
    if not all(end in table for end in ENDS):
        raise InputError("a table of links needs a 'sender' and a 'receiver'")
    return table


def listed_under(document: Any, key: str) -> Any:
    """A JSON list, which may stand under `key` in an object."""
    if not isinstance(document, dict):
        return document
    if key in document and (others := sorted(document.keys() - {key, "format"})):
        warn(f"only {key!r} is used, not {quote(others, 200)}")
    return document.get(key)
