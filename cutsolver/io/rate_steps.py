"""A rate table in a file of its own: a small CSV, or a JSON list."""

import re

from cutsolver.io import files
from cutsolver.io.options import ReadOptions
from cutsolver.io.side_files import listed_under, read_side
from cutsolver.io.tables.layout import TableLayout, table_of
from cutsolver.io.tables.sheet import Sheet, is_number, is_remark
from cutsolver.io.tables.table import Table
from cutsolver.io.tables.units import BIT_RATES, MOST_DECIBELS, require_bits
from cutsolver.io.vocabulary import Meaning, flattened
from cutsolver.model.network.rate_table import Steps, checked_table
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.errors import InputError, about, quote, warn

_THRESHOLD = r"(min(imum)?|required)?(si?nr(threshold|min)?|threshold)"
_COLUMNS = {
    "threshold_db": _THRESHOLD + "db",
    "threshold": f"threshold|{_THRESHOLD}linear",
    "unitless": _THRESHOLD,
    "rate": r"((data|phy|bit)?rate|throughput)([kmg]?(bps|bits?|bs))*(hz)?|[kmg]bps",
    "label": r"(mcs|cqi)(index)?|label|name",
}
"""For each quantity, the pattern of its flattened titles. The first that matches counts."""
_MOST_STEPS = 1000


def read_steps(source: files.Source, options: ReadOptions) -> Steps:
    """The rate table in the file that --rate-table names."""
    with about(files.label(source)):
        content = read_side(source, options, "rate", lambda sheet: _header(sheet) is not None)
        if not isinstance(content, Sheet):
            return checked_table(listed_under(content, "rate_table"))
        layout = _header(content) or _without_header(content)
        return _steps(table_of(content, layout, options, _MOST_STEPS))


def _steps(table: Table) -> Steps:
    """A step for each row. The unit of the rates is that of their column's title."""
    rates = table.numbers("rate", least=0)
    if (rates == 0).any():
        row = int(rates.argmin())
        raise table.error(row, "rate", "a step needs a positive rate; leave this row out")
    labels = table.column("label").cells if "label" in table else [""] * len(table)
    key, thresholds = _thresholds(table)
    table.name_unused()
    steps = checked_table(
        {key: thresholds[row], "rate": rates[row], "label": labels[row] or row}
        for row in range(len(table))
    )
    title = table.column("rate").title
    require_bits(title)
    unit = re.search(r"([kmg]?)(bps|bits?|bs)$", flattened(title))
    steps.unit = BIT_RATES[unit[1] + "bps"] if unit else None
    return steps


def _thresholds(table: Table) -> tuple[str, Floats]:
    """The thresholds, with the key that says their unit: 'threshold' or 'threshold_db'."""
    column = table.take("threshold", "threshold_db", "unitless")[0]
    if column.quantity != "threshold" or column.unit == "db":
        if column.quantity == "unitless":
            warn(f"the column {quote(column.title)} is taken as dB")
        return "threshold_db", table.numbers(column, least=-MOST_DECIBELS)
    ratios = table.numbers(column, least=0)
    unstated = column.unit is None and flattened(column.title) == "threshold"
    if unstated and len(ratios) > 1 and ratios.min() >= 2 and ratios.max() <= 60:
        warn(
            f"the thresholds {ratios.min():g} to {ratios.max():g} are taken as ratios, but look "
            "like dB; name the column threshold_db, or threshold_linear"
        )
    return "threshold", ratios


def _header(sheet: Sheet) -> TableLayout | None:
    """The layout from the first row that names a rate and one kind of threshold."""
    for line, cells in sheet.head:
        if sheet.delimiter == " " and is_remark(cells):
            cells = cells[1:]  # The mark of the comment is a cell of its own.
        quantities = [_quantity(cell) for cell in cells]
        if "rate" in quantities and len(set(quantities) - {None, "label"}) == 2:
            meanings = [_meaning(quantity, place) for place, quantity in enumerate(quantities)]
            return TableLayout(line, line + 1, cells, meanings)
    return None


def _meaning(quantity: str | None, place: int) -> Meaning | None:
    if quantity is None:
        return None
    # Of several columns that could name the steps, the first does.
    return Meaning(quantity, precedence=place if quantity == "label" else 0)


def _without_header(sheet: Sheet) -> TableLayout:
    rows = sheet.uncommented_head()
    line, cells = rows[0] if rows else (0, [])
    if len(cells) != 2 or not all(map(is_number, cells)):
        raise InputError("a rate table needs the two columns threshold_db and rate")
    warn("there is no header, so the columns are taken as threshold_db and rate")
    titles = ["threshold_db", "rate"]
    return TableLayout(0, line, titles, [Meaning(title) for title in titles])


def _quantity(cell: str) -> str | None:
    word = flattened(cell)
    return next((name for name, pattern in _COLUMNS.items() if re.fullmatch(pattern, word)), None)
