"""A rate table in a file of its own: a small CSV, or a JSON list."""

import re

from cutsolver.formats import files
from cutsolver.formats.options import ReadOptions
from cutsolver.formats.side_files import listed_under, read_side
from cutsolver.formats.tables.layout import Layout, table_of
from cutsolver.formats.tables.sheet import Sheet, is_comment, is_number, is_remark
from cutsolver.formats.tables.vocabulary import Meaning, flattened
from cutsolver.network.rate_table import Step, checked_table
from cutsolver.support.errors import InputError, about, quote, warn

_NEED = r"(min(imum)?|required)?(si?nr(threshold|min)?|threshold)"
_COLUMNS = {
    "threshold_db": _NEED + "db",
    "threshold": f"threshold|{_NEED}linear",
    "unitless": _NEED,
    "rate": r"((data|phy|bit)?rate|throughput)([kmg]?(bps|bits?|bs))*(hz)?|[kmg]bps",
}


def read_steps(source: files.Source, options: ReadOptions) -> tuple[Step, ...]:
    with about(files.label(source)):
        content = read_side(source, options, "rate")
        if not isinstance(content, Sheet):
            return checked_table(listed_under(content, "rate_table"))
        table = table_of(content, _layout(content), options, 1000)
        key = "threshold" if "threshold" in table else "threshold_db"
        needs, rates = (
            table.numbers(key, least=0 if key == "threshold" else -3000),
            table.numbers("rate", least=0),
        )
        for row in (rates == 0).nonzero()[0][:1]:
            raise table.error(row, "rate", "a step needs a positive rate; leave this row out")
        table.name_unused()
        return checked_table(
            {key: need, "rate": rate} for need, rate in zip(needs, rates, strict=True)
        )


def _layout(sheet: Sheet) -> Layout:
    first = next((line for line, cells in sheet.head if not is_comment(cells, 0)), 0)
    for line, cells in sheet.head:
        if len(cells) == 2 and all(map(is_number, cells)) and line == first:
            warn("there is no header, so the columns are taken as threshold_db and rate")
            titles = ["threshold_db", "rate"]
            return Layout(0, line, titles, [Meaning(title) for title in titles])
        cells = cells[sheet.delimiter == " " and is_remark(cells) :]
        names = [_name(cell) for cell in cells]
        if "rate" not in names or len(set(names) - {None}) != 2:
            continue
        if "unitless" in names:
            warn(f"the column {quote(cells[names.index('unitless')])} is taken as dB")
        names = ["threshold_db" if name == "unitless" else name for name in names]
        return Layout(line, line + 1, cells, [Meaning(name) if name else None for name in names])
    raise InputError("a rate table needs the two columns threshold_db and rate")


def _name(cell: str) -> str | None:
    word = flattened(cell)
    return next((name for name, pattern in _COLUMNS.items() if re.fullmatch(pattern, word)), None)
