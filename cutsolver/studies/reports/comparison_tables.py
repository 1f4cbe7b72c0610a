"""A comparison as a terminal table, CSV, Markdown and LaTeX."""

import csv
import io
from collections.abc import Iterator, Sequence
from typing import Any

from cutsolver.studies.reports import markup
from cutsolver.studies.reports.summary import SETUP, Row

_TEXT = ("instance", "method", "status")
HEADINGS = {
    "lower_bound": "LB",
    "upper_bound": "UB",
    "root_bound": "root",
    "tree_nodes": "nodes",
    "model_links": "model links",
    "engine_cuts": "engine's cuts",
    "engine_presolve": "presolve",
    "cpu_seconds": "CPU",
}
_BOUNDS = (*_TEXT, "links", "lower_bound", "upper_bound")
_EFFORT = ("root_bound", "tree_nodes", "cuts", "seconds")
_COUNTS = ("method", "jobs", "optimal", "failed")
_COLUMNS = (*_BOUNDS, "model_links", "gap", "quality", *_EFFORT, "cpu_seconds")
_SUMMARY = (
    *_COUNTS,
    "quality",
    "quality_at_most",
    "tree_nodes",
    "seconds",
    "cpu_seconds",
    "ratio",
    *SETUP,
)
_APPENDED = ("cpu_seconds", *SETUP)
CSV_COLUMNS = (
    *(*_BOUNDS, "gap", *_EFFORT, "error", "best_bound", "quality"),
    *(*_APPENDED, "root_finished", "quality_at_most"),
)
SUMMARY_COLUMNS = (
    *_COUNTS,
    "gap",
    "tree_nodes",
    "seconds",
    "ratio",
    "quality",
    *_APPENDED,
    "quality_at_most",
)
UNFINISHED = "A root bound with + is from a root that did not finish."
_CAPTION = (
    "Quality is the value over the best proved bound. Nodes and seconds are shifted geometric\n"
    "means, and the ratio is to the fastest of the methods with the most proofs.\n" + UNFINISHED
)


def terminal(rows: Sequence[Row], summary: Sequence[Row]) -> str:
    tables = ["\n".join(markup.aligned_table(*table)) for table in _tables(rows, summary)]
    return "\n\n".join([*tables[:-1], f"{_CAPTION}\n{tables[-1]}"])


def csv_text(rows: Sequence[Row], columns: Sequence[str]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    for row in rows:
        cells = (row.get(column) for column in columns)
        writer.writerow(markup.csv_cell(cell) if isinstance(cell, str) else cell for cell in cells)
    return text.getvalue()


def markdown(rows: Sequence[Row], summary: Sequence[Row]) -> str:
    tables = [markdown_table(*table) for table in _tables(rows, summary)]
    return "\n\n".join([*tables[:-1], _CAPTION, tables[-1]]) + "\n"


def markdown_table(header: list[str], cells: Sequence[Sequence[str]], text_columns: int) -> str:
    rule = ["---" if place < text_columns else "---:" for place in range(len(header))]
    lines = [header, rule, *([markup.markdown(cell) for cell in row] for row in cells)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def latex(rows: Sequence[Row], summary: Sequence[Row]) -> str:
    lines = [f"% {line}" for line in _CAPTION.splitlines()]
    for header, cells, text_columns in _tables(rows, summary):
        head, *body = (" & ".join(map(markup.latex, row)) + r" \\" for row in (header, *cells))
        layout = "l" * text_columns + "r" * (len(header) - text_columns)
        lines += [rf"\begin{{tabular}}{{{layout}}}", r"\hline", head, r"\hline", *body]
        lines += [r"\hline", r"\end{tabular}", ""]
    return "\n".join(lines)


def _tables(
    rows: Sequence[Row], summary: Sequence[Row]
) -> Iterator[tuple[list[str], list[list[str]], int]]:
    # A heuristic's gap to its own trivial bound says nothing about it.
    rows = [row | {"gap": None} if row["status"] == "feasible" else row for row in rows]
    rows = [r | {"status": r["status"] + " (your cuts)" * ("rests_on" in r)} for r in rows]
    rows = [row | {"root_bound": root_cell(row)} for row in rows]
    for entries, columns in ((rows, _COLUMNS), (summary, _SUMMARY)):
        if entries:
            cells = [[cell(column, entry.get(column)) for column in columns] for entry in entries]
            header = [HEADINGS.get(column, column) for column in columns]
            yield header, cells, sum(column in _TEXT for column in columns)


def cell(column: str, value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or "-"
    if isinstance(value, bool):
        return "on" if value else "off"
    if column.endswith("seconds"):
        return f"{value:.3f}" if value < 10 else f"{value:.1f}"
    formats = {
        "gap": ".1%",
        "quality": ".1%",
        "quality_at_most": ".1%",
        "ratio": ".2f",
        "tree_nodes": ".0f",
        "model_links": ".0f",
    }
    return format(value, formats[column]) if column in formats else markup.figure(value)


def root_cell(row: Row, form: str = ".5g") -> str:
    if row.get("root_bound") is None:
        return "-"
    return format(row["root_bound"], form) + "+" * (row.get("root_finished") is False)
