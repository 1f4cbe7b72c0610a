"""Excel workbooks. Each sheet becomes delimited text, and is then read as any other."""

import csv
import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from itertools import zip_longest
from typing import Any

from cutsolver.formats.files import damage_named, require_size
from cutsolver.formats.tables.records import cell_of
from cutsolver.support.constants import MAX_NODES
from cutsolver.support.errors import InputError, unknown

DELIMITER = "\t"
_MOST_ROWS = 2**20


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in data


def sheet_texts(
    data: bytes, wanted: str | None = None, too_long: Callable[[str], bool] = lambda _: False
) -> dict[str, str]:
    """The sheets that hold something, the hidden ones last; or only the `wanted` one.

    A sheet with more rows than there may be nodes is cut there, if its text so far is `too_long`.
    """
    import openpyxl

    with damage_named(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # About styles that it does not keep.
        _screen(data)
        values, formulas = (
            openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=cached, keep_links=False
            )
            for cached in (True, False)
        )
        names = [
            s.title for s in sorted(values.worksheets, key=lambda s: s.sheet_state != "visible")
        ]
        if wanted is not None and wanted not in names:
            raise unknown("--sheet", wanted, names)
        texts, size = {}, 0
        for name in names if wanted is None else [wanted]:
            text = io.StringIO()
            writer = csv.writer(text, delimiter=DELIMITER, lineterminator="\n")
            for number, cells in enumerate(_rows(values[name], formulas[name])):
                require_size(size := size + writer.writerow(cells))
                if number == MAX_NODES + 1000 and too_long(text.getvalue()):
                    break
            if text.getvalue().strip():
                texts[name] = text.getvalue()
    if not texts:
        raise InputError("the workbook has only empty cells")
    return texts


def _screen(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        require_size(sum(member.file_size for member in archive.infolist()))
        for member in archive.infolist():
            with archive.open(member) as file:
                if b"<!ENTITY" in file.read(2**16).replace(b"\0", b""):
                    raise InputError("XML entity declarations are not allowed")


def _rows(values: Any, formulas: Any) -> Iterator[list[str]]:
    """A formula that was never calculated stays a formula, so that it is not taken for a gap."""
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # Some programs state a size that cuts the table short.
    for number, pair in enumerate(zip(values.values, formulas.values, strict=True)):
        if number > _MOST_ROWS:
            raise InputError(f"the sheet is over the limit of {_MOST_ROWS:,} rows")
        cells = [cell_of(typed if value is None else value) for value, typed in zip_longest(*pair)]
        while cells and not cells[-1]:
            cells.pop()
        yield [" ".join(cell.splitlines()) for cell in cells]
