"""The record, the tables and the plots of a comparison, as files. docs/studies.md lists them.

A function that writes files which only some runs have returns their paths, for `stale_files.py`.
"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cutsolver.io import files
from cutsolver.methods.configuration import Configuration
from cutsolver.studies.reports import comparison_tables, paper_tables
from cutsolver.studies.reports.comparison_tables import CSV_COLUMNS, SUMMARY_COLUMNS, csv_text
from cutsolver.studies.reports.summary import Row

COMPARISON_FORMAT = "cutsolver-comparison/1"


def write_record(
    folder: Path,
    rows: Sequence[Row],
    summary: Sequence[Row],
    configurations: dict[str, Configuration],
    read_keywords: dict[str, Any],
) -> None:
    """Write `run.json`, which says what was run and where. `score` reads its settings back."""
    distinct = {json.dumps(row["environment"]) for row in rows if "environment" in row}
    record = {
        "format": COMPARISON_FORMAT,
        "settings": {label: method.to_dict() for label, method in configurations.items()},
        "input": read_keywords,
        "environments": [json.loads(environment) for environment in sorted(distinct)],
        "summary": summary,
    }
    files.write_text(folder / "run.json", json.dumps(record, indent=2, default=str) + "\n")


def write_results(folder: Path, rows: Sequence[Row], summary: Sequence[Row]) -> None:
    """Write the tables with a line for each job, and with one for each method."""
    files.write_text(folder / "results.csv", csv_text(rows, CSV_COLUMNS))
    files.write_text(folder / "summary.csv", csv_text(summary, SUMMARY_COLUMNS))
    files.write_text(folder / "results.md", comparison_tables.markdown(rows, summary))
    files.write_text(folder / "results.tex", comparison_tables.latex(rows, summary))


def write_paper_tables(folder: Path, rows: Sequence[Row], methods: list[str]) -> list[Path]:
    """Write the tables with the methods side by side, as far as the rows have values for them."""
    written = []
    for name, table in paper_tables.tables(rows, methods).items():
        for suffix, text in (("md", table.markdown()), ("tex", table.latex())):
            path = folder / f"{name}.{suffix}"
            files.write_text(path, text)
            written.append(path)
    return written


def write_plots(folder: Path, rows: Sequence[Row], suffix: str) -> list[Path]:
    """Write the pictures. Only this loads Matplotlib."""
    from cutsolver.studies.reports import comparison_plots

    return comparison_plots.write_plots(rows, folder, suffix)
