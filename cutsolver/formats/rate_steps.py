"""A rate table in a file of its own: a small CSV, or a JSON list."""

import re

from cutsolver.formats import files
from cutsolver.formats.options import ReadOptions
from cutsolver.formats.sheet import Sheet, is_number, table_of
from cutsolver.formats.text import decode, parse_json
from cutsolver.network.rate_table import Step, checked_table
from cutsolver.support.errors import InputError, located, quote, warn

_NEED = r"(min(imum)?|required)?(si?nr(threshold|min)?|threshold)"
_COLUMNS = {
    "threshold_db": _NEED + "db",
    "threshold": f"threshold|{_NEED}linear",
    "unitless": _NEED,
    "rate": r"((data|phy|bit)?rate|throughput)([kmg]?(bps|bits?|bs))*(hz)?|[kmg]bps",
}


def read_steps(source: files.Source, options: ReadOptions) -> tuple[Step, ...]:
    with located(label := files.label(source)):
        text = decode(files.read_bytes(source), options.take("encoding"))
        if text.lstrip().startswith(("[", "{")):
            document = parse_json(text)
            return checked_table(
                document.get("rate_table") if isinstance(document, dict) else document
            )
        sheet = Sheet(text, options)
        line, names = _header(sheet, label)
        table = table_of(sheet, names, line, 1000)
        key = "threshold" if "threshold" in table else "threshold_db"
        needs, rates = (
            table.numbers(key, least=0 if key == "threshold" else -3000),
            table.numbers("rate", least=0),
        )
        for row in (rates == 0).nonzero()[0][:1]:
            raise table.error(row, "rate", "a step needs a positive rate; leave this row out")
        return checked_table(
            {key: need, "rate": rate} for need, rate in zip(needs, rates, strict=True)
        )


def _header(sheet: Sheet, label: str) -> tuple[int, list[str | None]]:
    for line, cells in sheet.head:
        if len(cells) == 2 and all(map(is_number, cells)) and line == sheet.head[0][0]:
            warn(f"{label}: there is no header, so the columns are taken as threshold_db and rate")
            return line - 1, ["threshold_db", "rate"]
        cells = cells[sheet.delimiter == " " and cells[0] == "#" :]
        names = [_name(cell) for cell in cells]
        if "rate" not in names or len(set(names) - {None}) != 2:
            continue
        if "unitless" in names:
            warn(f"{label}: the column {quote(cells[names.index('unitless')])} is taken as dB")
        if unused := [cell for cell, name in zip(cells, names, strict=True) if cell and not name]:
            warn(f"{label}: line {line}: ignored the unknown columns {quote(unused, 200)}")
        return line, ["threshold_db" if name == "unitless" else name for name in names]
    raise InputError("a rate table needs the two columns threshold_db and rate")


def _name(cell: str) -> str | None:
    word = re.sub(r"[\W_]", "", cell.lower())
    return next((name for name, pattern in _COLUMNS.items() if re.fullmatch(pattern, word)), None)
