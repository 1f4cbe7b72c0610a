"""A comparison as a table of its jobs and a table of its methods: plain, CSV, Markdown or LaTeX."""

import csv
import io
from collections.abc import Sequence
from typing import Any, NamedTuple

from cutsolver.studies.reports import markup
from cutsolver.studies.reports.summary import SETUP, Row

HEADINGS = {
    "lower_bound": "LB",
    "upper_bound": "UB",
    "root_bound": "root",
    "tree_nodes": "nodes",
    "model_links": "model links",
    "engine_cuts": "engine's cuts",
    "engine_presolve": "presolve",
    "cpu_seconds": "CPU",
    "primal_integral": "primal integral",
}
"""For the keys that are not shown under their own names."""
_NUMBER_FORMATS = {
    "gap": ".1%",
    "quality": ".1%",
    "quality_at_most": ".1%",
    "distance": ".2%",
    "primal_integral": ".4f",
    "ratio": ".2f",
    "tree_nodes": ".0f",
    "model_links": ".0f",
}

_TEXT = ("instance", "method", "status")
_BOUNDS = (*_TEXT, "links", "lower_bound", "upper_bound")
_EFFORT = ("root_bound", "tree_nodes", "cuts", "seconds")
_OF_RECORDS = ("record", "distance")
"""These columns are shown only if some instance has a record."""
_COUNTS = ("method", "jobs", "optimal", "failed")

# The columns of the tables that people read.
_SHOWN_BY_JOB = (*_BOUNDS, "model_links", "gap", "quality", *_OF_RECORDS, *_EFFORT, "cpu_seconds")
_SHOWN_BY_METHOD = (
    *_COUNTS,
    "quality",
    "quality_at_most",
    "distance",
    "tree_nodes",
    "seconds",
    "primal_integral",
    "cpu_seconds",
    "ratio",
    *SETUP,
)

# Those of the CSV files. Users' scripts may count them, so a new one goes at the end.
CSV_COLUMNS = (
    *_BOUNDS,
    "gap",
    *_EFFORT,
    "error",
    "best_bound",
    "quality",
    "cpu_seconds",
    *SETUP,
    "root_finished",
    "quality_at_most",
    "primal_integral",
    "record",
    "record_bound",
    "distance",
)
SUMMARY_COLUMNS = (
    *_COUNTS,
    "gap",
    "tree_nodes",
    "seconds",
    "ratio",
    "quality",
    "cpu_seconds",
    *SETUP,
    "quality_at_most",
    "primal_integral",
    "distance",
)

UNFINISHED = "A root bound with + is from a root that did not finish."
_CAPTION = (
    "Quality is the value over the best proved bound. Nodes and seconds are shifted geometric\n"
    "means, and the ratio is to the fastest of the methods with the most proofs.\n" + UNFINISHED
)


class _TextTable(NamedTuple):
    header: list[str]
    body: list[list[str]]
    text_columns: int
    """So many columns, from the first, are set left. The others hold numbers."""


def terminal(rows: Sequence[Row], summary: Sequence[Row]) -> str:
    """Both tables in aligned columns, with the caption between them."""
    texts = ["\n".join(markup.aligned_table(*table)) for table in _tables(rows, summary)]
    texts[-1] = f"{_CAPTION}\n{texts[-1]}"
    return "\n\n".join(texts)


def markdown(rows: Sequence[Row], summary: Sequence[Row]) -> str:
    *by_job, by_method = [markdown_table(*table) for table in _tables(rows, summary)]
    return "\n\n".join([*by_job, _CAPTION, by_method]) + "\n"


def markdown_table(header: list[str], body: Sequence[Sequence[str]], text_columns: int) -> str:
    """One table. The body is escaped here, and the header must be already."""
    alignments = ["---" if place < text_columns else "---:" for place in range(len(header))]
    escaped = [[markup.markdown(text) for text in row] for row in body]
    return "\n".join(f"| {' | '.join(line)} |" for line in (header, alignments, *escaped))


def latex(rows: Sequence[Row], summary: Sequence[Row]) -> str:
    """Both tables as tabulars, with the caption as a comment."""
    lines = [f"% {line}" for line in _CAPTION.splitlines()]
    for header, body, text_columns in _tables(rows, summary):
        alignments = "l" * text_columns + "r" * (len(header) - text_columns)
        sections = [[markup.latex_cells(header)], [markup.latex_cells(row) for row in body]]
        lines += [*markup.tabular(alignments, sections), ""]
    return "\n".join(lines)


def csv_text(rows: Sequence[Row], columns: Sequence[str]) -> str:
    """These keys of each row, unrounded."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    for row in rows:
        values = [row.get(column) for column in columns]
        writer.writerow(
            markup.csv_cell(value) if isinstance(value, str) else value for value in values
        )
    return text.getvalue()


def _tables(rows: Sequence[Row], summary: Sequence[Row]) -> list[_TextTable]:
    """The table of the jobs, unless none has ended, and that of the methods."""
    tables = [
        _table([_as_shown(row) for row in rows], _SHOWN_BY_JOB),
        _table(summary, _SHOWN_BY_METHOD),
    ]
    return [table for table in tables if table.body]


def _table(rows: Sequence[Row], columns: Sequence[str]) -> _TextTable:
    if all(row.get("distance") is None for row in rows):
        columns = [column for column in columns if column not in _OF_RECORDS]
    return _TextTable(
        header=[HEADINGS.get(column, column) for column in columns],
        body=[[cell(column, row.get(column)) for column in columns] for row in rows],
        text_columns=sum(column in _TEXT for column in columns),
    )


def _as_shown(row: Row) -> Row:
    shown = row | {"root_bound": root_cell(row)}
    if row["status"] == "feasible":  # A heuristic's gap to its own trivial bound says nothing.
        shown["gap"] = None
    if "rests_on" in row:
        shown["status"] += " (your cuts)"
    return shown


def cell(column: str, value: Any) -> str:
    """A value as text, rounded as suits its column. A time's column ends in 'seconds'."""
    if value is None or isinstance(value, str):
        return value or "-"
    if isinstance(value, bool):
        return "on" if value else "off"
    if column.endswith("seconds"):
        return f"{value:.3f}" if value < 10 else f"{value:.1f}"
    if column in _NUMBER_FORMATS:
        return format(value, _NUMBER_FORMATS[column])
    return markup.figure(value)


def root_cell(row: Row, number_format: str = ".5g") -> str:
    """The bound at the root as text, with a + if the root did not finish."""
    if row.get("root_bound") is None:
        return "-"
    text = format(row["root_bound"], number_format)
    return f"{text}+" if row.get("root_finished") is False else text
