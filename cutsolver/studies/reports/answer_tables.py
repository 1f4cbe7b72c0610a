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
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f]")
"""XML cannot hold these, so a workbook has an escape for them."""


def require_table(target: files.Source) -> None:
    if Path(target).suffix.lower() not in SUFFIXES:
        raise InputError(f"{target}: a table's name must end in {' or '.join(SUFFIXES)}")


def write_table(instance: Instance, answer: Result | Schedule, target: files.Source) -> None:
    rows = _rows(instance, answer)
    if Path(target).suffix.lower() == ".csv":
        files.write_bytes(target, _csv(rows))
    elif len(rows) > _MOST_SHEET_ROWS:
        raise InputError(f"{target}: a sheet cannot hold {len(rows):,} rows; write a .csv file")
    else:
        files.write_bytes(
            target, _workbook(rows, "links" if isinstance(answer, Result) else "slots")
        )


def _rows(instance: Instance, answer: Result | Schedule) -> list[list[Any]]:
    """The header, and a row for each active link, or for each link of each slot."""
    graph, steps = details(instance).conflicts, instance.rate_table
    titles = ["vertex", "channel"] if graph else ["sender", "receiver", "sinr", "power", "channel"]
    if isinstance(answer, Result):
        records = [link.to_dict() for link in answer.links]
    else:
        titles = ["slot", "duration", *titles]
        records = [
            {"slot": number, "duration": plain(slot.duration)} | link.to_dict()
            for number, slot in enumerate(answer.slots)
            for link in slot.links
        ]
    for record in records:
        if steps is not None and steps.renamed and "step" in record:
            record["step_label"] = steps.labels[record["step"]]
    titles = list(dict.fromkeys([*titles, *(key for record in records for key in record)]))
    return [titles, *([record.get(title) for title in titles] for record in records)]


def _csv(rows: list[list[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [shielded(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    # Without the mark Excel takes a local code page, and with it some other readers stumble.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def _workbook(rows: list[list[Any]], title: str) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    for number, column in enumerate(zip(*rows[:1000], strict=True), 1):
        longest = max(len(cell) if isinstance(cell, str) else 11 for cell in column)
        sheet.column_dimensions[get_column_letter(number)].width = min(longest, 60) + 2

    def as_text(text: str) -> Any:
        cell = WriteOnlyCell(sheet, _CONTROL.sub(lambda c: f"_x{ord(c[0]):04X}_", text))
        cell.data_type, cell.number_format = "s", "@"  # Also if it looks like a formula.
        return cell

    for row in rows:
        sheet.append([as_text(cell) if isinstance(cell, str) else cell for cell in row])
    book.save(content := io.BytesIO())
    return content.getvalue()
