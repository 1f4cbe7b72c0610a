"""Solutions as users bring them: a result file, or a table of sender and receiver."""

from typing import Any

from cutsolver.io import files
from cutsolver.io.arrays import array_files
from cutsolver.io.fields.links import pins
from cutsolver.io.options import ReadOptions
from cutsolver.io.side_files import link_table, sheet_kind, side_content
from cutsolver.io.tables.layout import TableLayout, table_of
from cutsolver.io.tables.sheet import Sheet
from cutsolver.io.tables.units import radio_values
from cutsolver.model.results.result import RESULT_FORMAT
from cutsolver.runtime.errors import InputError, quote

_RECOMPUTED = ("sinr", "rate", "step", "step_label")
"""The other columns that `--table` writes."""


def read_solution(source: files.Source, options: ReadOptions) -> dict[str, Any]:
    """The solution in the shape of `Result.to_dict`. A table's links also carry their `line`."""
    if array_files.is_array_file(data := files.read_bytes(source)):
        return {"links": array_files.load_plain(data, lambda _: None).squeeze().tolist()}
    document = side_content(data, options, "link", lambda sheet: sheet_kind(sheet) == "links")
    if not isinstance(document, Sheet):
        if isinstance(document, list):
            return {"links": document}
        if document.get("format", RESULT_FORMAT) != RESULT_FORMAT:
            raise InputError(
                f"format is {quote(document['format'])}, but a solution is a {RESULT_FORMAT!r}"
            )
        return dict(document)
    titles = [title.lower() for title in document.head[0][1]]
    if {"slot", "duration"} <= set(titles):
        raise InputError("this table holds a schedule, which is verified from its JSON result")
    if "vertex" in titles:
        line = document.head[0][0]
        table = table_of(document, TableLayout.of(line, line + 1, titles), options)
        columns: dict[str, list[Any]] = {"vertex": table.texts("id")}
    else:
        table = link_table(document, options)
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
    return {"links": [dict(zip(columns, row, strict=True)) for row in rows]}
