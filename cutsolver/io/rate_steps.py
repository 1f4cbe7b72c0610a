"""A rate table in a file of its own: a small CSV, or a JSON list."""

import re

from cutsolver.io import files
from cutsolver.io.options import ReadOptions
from cutsolver.io.side_files import listed_under, read_side
from cutsolver.io.tables.layout import TableLayout, table_of
from cutsolver.io.tables.sheet import Sheet, is_comment, is_number, is_remark
from cutsolver.io.tables.table import Table
from cutsolver.io.tables.units import BIT_RATES, require_bits
from cutsolver.io.vocabulary import Meaning, flattened
from cutsolver.model.network.rate_table import Steps, checked_table
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.errors import InputError, about, quote, warn

_NEED = r"(min(imum)?|required)?(si?nr(threshold|min)?|threshold)"
_COLUMNS = {
    "threshold_db": _NEED + "db",
    "threshold": f"threshold|{_NEED}linear",
    "unitless": _NEED,
    "rate": r"((data|phy|bit)?rate|throughput)([kmg]?(bps|bits?|bs))*(hz)?|[kmg]bps",
    "label": r"(mcs|cqi)(index)?|label|name",
}


def read_steps(source: files.Source, options: ReadOptions) -> Steps:
    with about(files.label(source)):
        content = read_side(source, options, "rate", lambda sheet: _header(sheet) is not None)
        if not isinstance(content, Sheet):
            return checked_table(listed_under(content, "rate_table"))
        table = table_of(content, _header(content) or _without_header(content), options, 1000)
        rates = table.numbers("rate", least=0)
        for row in (rates == 0).nonzero()[0][:1]:
            raise table.error(row, "rate", "a step needs a positive rate; leave this row out")
        labels = table.column("label").cells if "label" in table else [""] * len(table)
        key, needs = _thresholds(table)
        table.name_unused()
        steps = checked_table(
            {key: need, "rate": rate, "label": label or row}
            for row, (need, rate, label) in enumerate(zip(needs, rates, labels, strict=True))
        )
        require_bits(table.column("rate").title)
        unit = re.search(r"([kmg]?)(bps|bits?|bs)$", flattened(table.column("rate").title))
        steps.unit = BIT_RATES[unit[1] + "bps"] if unit else None
        return steps


def _thresholds(table: Table) -> tuple[str, Floats]:
    column = table.take("threshold", "threshold_db", "unitless")[0]
    if column.quantity != "threshold" or column.unit == "db":
        if column.quantity == "unitless":
            warn(f"the column {quote(column.title)} is taken as dB")
        return "threshold_db", table.numbers(column, least=-3000)
    needs = table.numbers(column, least=0)
    unstated = column.unit is None and flattened(column.title) == "threshold"
    if unstated and len(needs) > 1 and needs.min() >= 2 and needs.max() <= 60:
        warn(
            f"the thresholds {needs.min():g} to {needs.max():g} are taken as ratios, but look like "
            "dB; name the column threshold_db, or threshold_linear"
        )
    return "threshold", needs


def _header(sheet: Sheet) -> TableLayout | None:
    for line, cells in sheet.head:
        cells = cells[sheet.delimiter == " " and is_remark(cells) :]
        names = [_name(cell) for cell in cells]
        if "rate" in names and len(set(names) - {None, "label"}) == 2:
            # Of several columns that could name the steps, the first does.
            meanings = [n and Meaning(n, rank=k * (n == "label")) for k, n in enumerate(names)]
            return TableLayout(line, line + 1, cells, [meaning or None for meaning in meanings])
    return None


def _without_header(sheet: Sheet) -> TableLayout:
    line, cells = next((row for row in sheet.head if not is_comment(row[1], 0)), (0, []))
    if len(cells) != 2 or not all(map(is_number, cells)):
        raise InputError("a rate table needs the two columns threshold_db and rate")
    warn("there is no header, so the columns are taken as threshold_db and rate")
    titles = ["threshold_db", "rate"]
    return TableLayout(0, line, titles, [Meaning(title) for title in titles])


def _name(cell: str) -> str | None:
    word = flattened(cell)
    return next((name for name, pattern in _COLUMNS.items() if re.fullmatch(pattern, word)), None)
