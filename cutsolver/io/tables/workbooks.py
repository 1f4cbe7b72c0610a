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
"""No title can hold brackets."""
_MOST_ROWS = 2**20
_EMPTY_CELLS = re.compile(rb"(?:<c [^<>]*/>)++(</row>)?")


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in data


def sheet_texts(
    data: bytes, wanted: str | None = None, too_long: Callable[[str], bool] = lambda _: False
) -> dict[str, str]:
    """The sheets that hold something, or only the `wanted` one. A hidden one is called so.

    A sheet with more rows than there may be nodes is cut there, if its text so far is `too_long`.
    """
    import openpyxl

    with damage_named(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # About styles that it does not keep.
        data, stale = _trimmed(data)
        values, formulas = (
            openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=cached, keep_links=False
            )
            for cached in (True, False)
        )
        names = {
            s.title: s.title + HIDDEN * (s.sheet_state != "visible") for s in values.worksheets
        }
        if wanted is not None and wanted not in names:
            raise unknown("--sheet", wanted, names)
        texts, size = {}, 0
        for name in names if wanted is None else [wanted]:
            text = io.StringIO()
            writer = csv.writer(text, delimiter=DELIMITER, lineterminator="\n")
            for number, cells in enumerate(_rows(values[name], formulas[name], stale)):
                require_size(size := size + writer.writerow(cells))
                if number == MAX_NODES + 1000 and too_long(text.getvalue()):
                    break
            if text.getvalue().strip():
                texts[wanted or names[name]] = text.getvalue()
    if not texts:
        raise InputError("the workbook has only empty cells")
    return texts


def _trimmed(data: bytes) -> tuple[bytes, bool]:
    """Without the formatted, empty cells that end rows; and whether its results are stale."""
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
    """Its text, and what is odd about it. Libraries store 0 or nothing for a new formula."""
    value = result.value
    missing = (value is None and result.data_type != "str") or (stale and value == 0)
    if typed.data_type == "f" and missing:
        formula = str(getattr(typed.value, "text", typed.value))
        return formula, "is a formula that was never calculated; open the workbook and save it"
    if isinstance(value, date | time | timedelta):
        text = str(value).removesuffix(" 00:00:00")
        return text, "is a date or a time; if it was typed as an id, format the cell as text"
    return cell_of(value), "is a spreadsheet's error" * (result.data_type == "e")
