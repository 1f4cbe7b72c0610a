"""Measure tables of the manual, store their raw rows in benchmarks/, and write them into docs/.

It wants the machine to itself. `pip install ".[benchmark,dask]"` adds what it needs.
"""

import argparse
import json
import os
import re
from collections.abc import Iterable
from pathlib import Path

from tables import TABLES
from tables.table import Options, Row, Table

import cutsolver
from cutsolver.studies.processes.environment import environment

ROOT = Path(__file__).parents[1]


def markdown(table: Table, rows: list[Row]) -> str:
    header, *body = (list(map(str, cells)) for cells in table.render(rows))
    rule = ["---", *["---:"] * (len(header) - 1)]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in (header, rule, *body))


def stored_rows(name: str) -> list[Row]:
    """The file's first line says where they were measured."""
    lines = (ROOT / "benchmarks" / f"{name}.jsonl").read_text().splitlines()
    return [json.loads(line) for line in lines[1:]]


def store(name: str, rows: Iterable[Row]) -> None:
    lines = [json.dumps(row) + "\n" for row in (environment(), *rows)]
    (ROOT / "benchmarks" / f"{name}.jsonl").write_text("".join(lines))


def with_table(page: str, name: str) -> str:
    """`page`, with the table under the table's marker made from the stored rows."""
    marker = f"<!-- table: {name} -->\n"
    if marker not in page:
        return page
    table = markdown(TABLES[name], stored_rows(name))
    return re.sub(rf"{marker}(\|.*\n)*", lambda _: marker + table, page)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"default: {', '.join(TABLES)}")
    parser.add_argument("--quick", action="store_true", help="tiny sizes; print, and store nothing")
    parser.add_argument("--stored", action="store_true", help="measure nothing, and only write")
    parser.add_argument(
        "--data",
        type=Path,
        default=os.environ.get("CUTSOLVER_DATA"),
        help="the folder with the measured networks (default: $CUTSOLVER_DATA)",
    )
    arguments = parser.parse_args()
    for name in set(arguments.tables) - set(TABLES):
        parser.error(f"unknown table {name!r}; choose from {', '.join(TABLES)}")
    options = Options(arguments.quick, arguments.data)
    cutsolver.compile()
    for name in arguments.tables or TABLES:
        table = TABLES[name]
        if table.needs_data and not (options.data or arguments.stored):
            print(f"{name}: skipped, since it needs --data\n")
            continue
        rows = stored_rows(name) if arguments.stored else list(table.measure(options))
        print(f"{name}:\n{markdown(table, rows)}", flush=True)
        if not options.quick:
            if not arguments.stored:
                store(name, rows)
            for page in ROOT.glob("docs/*.md"):
                page.write_text(with_table(page.read_text(), name))


if __name__ == "__main__":
    main()
