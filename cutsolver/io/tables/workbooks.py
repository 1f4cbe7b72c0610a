"""Excel workbooks. Each sheet becomes delimited text, and is then read as any other."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from datetime import date, time, timedelta
from typing import Any

from cutsolver.io.files import damage_named, require_size
from cutsolver.io.tables.records import cell_of
from cutsolver.runtime.constants import MAX_NODES
from cutsolver.runtime.errors import InputError, quote, unknown, warn

DELIMITER = "\t"
HIDDEN = " [hidden]"
"""Added to the title of a hidden sheet. Excel allows no brackets in a title of its own."""
_ROWS_BEFORE_A_LOOK = MAX_NODES + 1000
"""Surely too many for a table of nodes, even with titles and comments."""
_MOST_ROWS = 2**20
_EMPTY_CELLS = re.compile(rb"(?:<c [^<>]*/>)++(</row>)?")


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in data


def is_hidden(title: str) -> bool:
    return title.endswith(HIDDEN)


def sheet_texts(
    data: bytes, wanted: str | None = None, too_long: Callable[[str], bool] = lambda _: False
) -> dict[str, str]:
    """The text of each sheet that holds something, by its title; or only of the `wanted` one.

    A sheet with more rows than there may be nodes is cut there, if its text so far is `too_long`.
    """
    with damage_named(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # About styles that it does not keep.
        data, stale = _trimmed(data)
        values = _open(data, calculated=True)
        formulas = _open(data, calculated=False)
        labels = {sheet.title: _label(sheet) for sheet in values.worksheets}
        if wanted is not None:
            if wanted not in labels:
                raise unknown("--sheet", wanted, labels)
            labels = {wanted: wanted}
        texts = {}
        size = 0
        for title, label in labels.items():
            text = io.StringIO()
            writer = csv.writer(text, delimiter=DELIMITER, lineterminator="\n")
            for number, cells in enumerate(_rows(values[title], formulas[title], stale)):
                size += writer.writerow(cells)
                require_size(size)
                if number == _ROWS_BEFORE_A_LOOK and too_long(text.getvalue()):
                    break
            if text.getvalue().strip():
                texts[label] = text.getvalue()
    if not texts:
        raise InputError("the workbook has only empty cells")
    return texts


def _open(data: bytes, *, calculated: bool) -> Any:
    """The workbook, whose formulas show either their `calculated` results or themselves."""
    import openpyxl

    file = io.BytesIO(data)
    return openpyxl.load_workbook(file, read_only=True, data_only=calculated, keep_links=False)


def _label(sheet: Any) -> str:
    title: str = sheet.title
    return title if sheet.sheet_state == "visible" else title + HIDDEN


def _trimmed(data: bytes) -> tuple[bytes, bool]:
    """The workbook without the empty cells that end rows, and whether its results are stale.

    Formatting a whole row makes thousands of such cells, which are slow to parse.
    """
    trimmed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(trimmed, "w") as copy:
        require_size(sum(member.file_size for member in archive.infolist()))
        for name in dict.fromkeys(archive.namelist()):
            content = archive.read(name)
            if b"<!ENTITY" in content[: 2**16].replace(b"\0", b""):
                raise InputError("XML entity declarations are not allowed")
            if "worksheets/" in name:
                content = _EMPTY_CELLS.sub(lambda run: run[1] or run[0], content)
            copy.writestr(name, content)
        stale = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
    return trimmed.getvalue(), stale is not None


def _rows(values: Any, formulas: Any, stale: bool) -> Iterator[list[str]]:
    """The rows of one sheet as text, from its two views. Each kind of odd cell is told once."""
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # Some programs state a size that cuts the table short.
    told = set()
    for number, pair in enumerate(zip(values.rows, formulas.rows, strict=True)):
        if number > _MOST_ROWS:
            raise InputError(f"the sheet is over the limit of {_MOST_ROWS:,} rows")
        cells = []
        for result, typed in zip(*pair, strict=True):
            text, oddity = _cell(result, typed, stale)
            cells.append(" ".join(text.splitlines()))
            if oddity and oddity not in told:
                told.add(oddity)
                place = f"sheet {quote(values.title)}, cell {typed.coordinate}"
                warn(f"{place}: {quote(text)} {oddity}")
        while cells and not cells[-1]:
            cells.pop()
        yield cells


def _cell(result: Any, typed: Any, stale: bool) -> tuple[str, str]:
    """A cell's text, and what is odd about it, if anything.

    Libraries store 0 or nothing as the result of a new formula.
    """
    value = result.value
    missing = (value is None and result.data_type != "str") or (stale and value == 0)
    if typed.data_type == "f" and missing:
        formula = str(getattr(typed.value, "text", typed.value))
        return formula, "is a formula that was never calculated; open the workbook and save it"
    if isinstance(value, date | time | timedelta):
        text = str(value).removesuffix(" 00:00:00")
        return text, "is a date or a time; if it was typed as an id, format the cell as text"
    oddity = "is a spreadsheet's error" if result.data_type == "e" else ""
    return cell_of(value), oddity
