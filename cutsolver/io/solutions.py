"""Solutions as users bring them: a result file, a table of links, or another solver's file."""

from typing import Any

from cutsolver.io import files
from cutsolver.io.arrays import array_files
from cutsolver.io.fields.links import pins
from cutsolver.io.options import ReadOptions
from cutsolver.io.side_files import link_table, sheet_kind, side_content
from cutsolver.io.solver_solutions import is_solver_solution, solver_solution
from cutsolver.io.tables.layout import TableLayout, table_of
from cutsolver.io.tables.sheet import Sheet
from cutsolver.io.tables.units import radio_values
from cutsolver.io.text import decode
from cutsolver.model.instance import Instance
from cutsolver.model.results.result import RESULT_FORMAT
from cutsolver.runtime.errors import InputError, quote

_RECOMPUTED = ("sinr", "rate", "step", "step_label")
"""The other columns that `--table` writes."""


def read_solution(source: files.Source, instance: Instance, options: ReadOptions) -> dict[str, Any]:
    """The solution in the shape of `Result.to_dict`. A table's links also carry their `line`."""
    data = files.read_bytes(source)
    if array_files.is_array_file(data):
        array = array_files.load_plain(data, screen=lambda _: None)
        return {"links": array.squeeze().tolist()}
    if is_solver_solution(data, instance):
        return solver_solution(decode(data, options.take("encoding")), instance)
    content = side_content(data, options, "link", lambda sheet: sheet_kind(sheet) == "links")
    if isinstance(content, Sheet):
        return {"links": _listed_links(content, options)}
    if isinstance(content, list):
        return {"links": content}
    stated = content.get("format", RESULT_FORMAT)
    if stated != RESULT_FORMAT:
        raise InputError(f"format is {quote(stated)}, but a solution is a {RESULT_FORMAT!r}")
    return dict(content)


def _listed_links(sheet: Sheet, options: ReadOptions) -> list[dict[str, Any]]:
    """A record for each row: its vertex or its ends, its line, and any power and channel."""
    first_line, first_cells = sheet.head[0]
    titles = [title.lower() for title in first_cells]
    if {"slot", "duration"} <= set(titles):
        raise InputError("this table holds a schedule, which is verified from its JSON result")
    if "vertex" in titles:
        table = table_of(sheet, TableLayout.of(first_line, first_line + 1, titles), options)
        columns: dict[str, list[Any]] = {"vertex": table.texts("id")}
    else:
        table = link_table(sheet, options)
        columns = {end: table.texts(end) for end in ("sender", "receiver")}
    columns["line"] = list(table.places)
    if "power" in table:
        table.texts("power")  # Refuses a gap.
        columns["power"] = radio_values(table, "power").tolist()
    if "channel" in table:
        columns["channel"] = pins(table)["channel"]
    table.used.update(column.key for column in table.columns if column.title in _RECOMPUTED)
    table.pass_over(table.columns, "the network gives all else")
    rows = zip(*columns.values(), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]
