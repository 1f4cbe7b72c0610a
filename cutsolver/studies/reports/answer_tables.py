"""A solution or a schedule as a table, for a spreadsheet."""

import csv
import io
import re
from pathlib import Path
from typing import Any

from cutsolver.io import files
from cutsolver.model.instance import Instance
from cutsolver.model.network.network import details
from cutsolver.model.results.result import Result, plain
from cutsolver.model.results.schedule import Schedule
from cutsolver.runtime.errors import InputError
from cutsolver.studies.reports.markup import shielded

SUFFIXES = (".csv", ".xlsx")
_MOST_SHEET_ROWS = 2**20
"""The limit of the format."""
_ROWS_FOR_WIDTHS = 1000
"""So many decide the columns' widths. More would fit late long names, and take longer."""
_NUMBER_WIDTH = 11
_MOST_WIDTH = 60
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f]")
"""XML cannot hold these, so a workbook has an escape for them."""


def require_table(target: files.Source) -> None:
    if Path(target).suffix.lower() not in SUFFIXES:
        raise InputError(f"{target}: a table's name must end in {' or '.join(SUFFIXES)}")


def write_table(instance: Instance, answer: Result | Schedule, target: files.Source) -> None:
    """Write a row for each active link, or for each link of each slot, as CSV or as a workbook."""
    rows = _rows(instance, answer)
    if Path(target).suffix.lower() == ".csv":
        files.write_bytes(target, _csv(rows))
        return
    if len(rows) > _MOST_SHEET_ROWS:
        raise InputError(f"{target}: a sheet cannot hold {len(rows):,} rows; write a .csv file")
    sheet_name = "links" if isinstance(answer, Result) else "slots"
    files.write_bytes(target, _workbook(rows, sheet_name))


def _rows(instance: Instance, answer: Result | Schedule) -> list[list[Any]]:
    """The header and the rows. The usual columns come first, also if no link is on."""
    if details(instance).conflicts:
        usual = ["vertex", "channel"]
    else:
        usual = ["sender", "receiver", "sinr", "power", "channel"]
    if isinstance(answer, Schedule):
        usual = ["slot", "duration", *usual]
    records = _records(instance, answer)
    stated = [key for record in records for key in record]
    header = list(dict.fromkeys(usual + stated))
    body = [[record.get(key) for key in header] for record in records]
    return [header, *body]


def _records(instance: Instance, answer: Result | Schedule) -> list[dict[str, Any]]:
    """Each link's fields, with its slot, and with the user's own name for its step of rate."""
    if isinstance(answer, Result):
        records = [link.to_dict() for link in answer.links]
    else:
        records = [
            {"slot": number, "duration": plain(slot.duration)} | link.to_dict()
            for number, slot in enumerate(answer.slots)
            for link in slot.links
        ]
    rate_table = instance.rate_table
    if rate_table is not None and rate_table.renamed:
        for record in records:
            if "step" in record:
                record["step_label"] = rate_table.labels[record["step"]]
    return records


def _csv(rows: list[list[Any]]) -> bytes:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    for row in rows:
        writer.writerow(shielded(cell) if isinstance(cell, str) else cell for cell in row)
    text = buffer.getvalue()
    # Without a byte-order mark Excel takes a local code page, and with one other readers stumble.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _workbook(rows: list[list[Any]], sheet_name: str) -> bytes:
    """An .xlsx file with one sheet, whose header stays in view."""
    from openpyxl import Workbook
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    sheet = book.create_sheet(sheet_name)
    sheet.freeze_panes = "A2"
    columns = zip(*rows[:_ROWS_FOR_WIDTHS], strict=True)
    for number, column in enumerate(columns, 1):
        longest = max(len(cell) if isinstance(cell, str) else _NUMBER_WIDTH for cell in column)
        sheet.column_dimensions[get_column_letter(number)].width = min(longest, _MOST_WIDTH) + 2
    for row in rows:
        sheet.append([_text_cell(sheet, cell) if isinstance(cell, str) else cell for cell in row])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _text_cell(sheet: Any, text: str) -> Any:
    """A cell that stays text, also if it looks like a number or a formula."""
    from openpyxl.cell import WriteOnlyCell

    escaped = _CONTROL.sub(lambda match: f"_x{ord(match[0]):04X}_", text)
    cell = WriteOnlyCell(sheet, escaped)
    cell.data_type = "s"
    cell.number_format = "@"
    return cell
