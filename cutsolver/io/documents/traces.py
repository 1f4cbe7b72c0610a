"""Text formats of one community each: K7 traces, TOSSIM topologies and TSPLIB points."""

import re
from dataclasses import replace

from cutsolver.io.fields.assembly import in_natural_order
from cutsolver.io.fields.draft import Draft
from cutsolver.io.options import ReadOptions
from cutsolver.io.tables import layout
from cutsolver.io.tables.records import record_table
from cutsolver.io.tables.sheet import Row, Sheet, is_comment, is_number, name_skipped
from cutsolver.io.tables.table import Column, Table
from cutsolver.io.vocabulary import ENDS
from cutsolver.model.network.identity import unified
from cutsolver.runtime.errors import InputError, note, quote

K7 = re.compile(r'\s*"?\{.*\}"?[ \t,;]*\n\s*[^\s{}\[\]].*rssi', re.IGNORECASE)
TOSSIM = re.compile(
    r'^[ \t]*"?(gain|noise)"?([ \t,;]+[^\s,;]+){2}[ \t,;]+"?[-+.\d\u2212]', re.IGNORECASE | re.M
)
TSPLIB = re.compile(r"^\s*NODE_COORD_SECTION\b", re.M)

_K7_FIELDS = {
    *("location", "start_date", "stop_date", "node_count", "channels", "interframe_duration"),
    *("tx_length", "tx_count", "transaction_count", "datetime", "pdr", "transaction_id"),
}


def k7_draft(text: str, options: ReadOptions) -> Draft:
    """One line of JSON about the trace, then a table of RSSI in dBm."""
    start = len(text) - len(text.lstrip())
    end = text.index("\n", start)
    sheet = Sheet(text[:start] + text[end:], options)
    found = layout.find_header(sheet)
    edges = None if found is None else layout.table_of(sheet, found, options)
    if edges is None or not all(quantity in edges for quantity in (*ENDS, "rssi")):
        raise InputError("a K7 trace needs the columns src, dst and mean_rssi under its JSON line")
    for column in edges.find("sender") + edges.find(
        "receiver"
    ):  # One with gaps is saved as floats.
        column.cells[:] = [node.removesuffix(".0") for node in column.cells]
    # A spreadsheet cuts the JSON into quoted cells, which no JSON parser takes.
    stated = dict(re.findall(r'"([^"]+)"+\s*:[\s"]*(\[[^\]]*\]|[^,;"}\t]*)', text[start:end]))
    header = record_table([stated], ["the first line"], options)
    for place, column in enumerate(header.columns):
        if not is_number(column.cells[0]):
            header.columns[place] = replace(column, quantity=None)
        elif column.quantity in ("power", "noise"):
            header.columns[place] = replace(column, unit=column.unit or "dbm")
    for table in (header, edges):
        usual = [column for column in table.columns if column.title.lower() in _K7_FIELDS]
        table.pass_over(usual, "the gains come from the RSSI alone")
    return Draft(header=header, edges=edges, assumed=("noise", "threshold"))


def tossim_draft(text: str, options: ReadOptions) -> Draft:
    """Lines of `gain src dst dB` and `noise node dBm sd`."""
    sheet = Sheet(text, options)
    sheet.delimiter = " " if sheet.delimiter == "\t" else sheet.delimiter
    found: dict[str, list[Row]] = {"gain": [], "noise": []}
    skipped = []
    for line, (keyword, *cells) in sheet.rows():
        rows, least = found.get(keyword.lower()), 3 if keyword.lower() == "gain" else 2
        title = not (any(found.values()) or (len(cells) == 3 and is_number(cells[2])))
        if rows is not None and least <= len(cells) <= 3:
            rows.append((line, cells))
        elif rows is None and (title or is_comment([keyword], 0)):
            skipped.append((line, [keyword, *cells]))
        else:
            raise InputError(
                f"line {line}: expected 'gain src dst dB' or 'noise node dBm sd', "
                f"not {quote(' '.join([keyword, *cells]))}"
            )
    name_skipped(skipped)
    gains, noises = ([cells for _, cells in rows] for rows in found.values())
    *ends, listeners = unified([c[0] for c in gains], [c[1] for c in gains], [c[0] for c in noises])
    columns = [Column(end, cells, end) for end, cells in zip(ENDS, ends, strict=True)]
    columns.append(Column("gain", [c[2] for c in gains], "gain", options.unit_of("gain") or "db"))
    edges = Table(sheet, [line for line, _ in found["gain"]], columns)
    floors = Table(
        sheet,
        [line for line, _ in found["noise"]],
        [Column("noise", [c[1] for c in noises], "noise", "dbm")],
    )
    ids = in_natural_order([*edges.texts("sender"), *edges.texts("receiver"), *listeners])
    nodes = Table(sheet, [f"node {quote(node)}" for node in ids], [Column("id", ids, "id")])
    if listeners:
        nodes.columns.append(_noise_column(floors, listeners, ids, options))
    if any(len(cells) == 3 for cells in noises):
        note("the deviation of each noise is not used")
    return Draft(nodes=nodes, edges=edges, assumed=("power", "threshold"))


def _noise_column(
    floors: Table, listeners: list[str], ids: list[str], options: ReadOptions
) -> Column:
    column = floors.columns[0]
    rows: dict[str, int] = {}
    if "noise" in options.overrides():
        return replace(column, cells=[""] * len(ids))
    levels = floors.numbers(column)
    for row, node in enumerate(listeners):
        if levels[rows.setdefault(node, row)] != levels[row]:
            raise floors.error(row, column, f"node {quote(node)} has another noise further up")
    for node in ids:
        if node not in rows:
            raise InputError(f"node {quote(node)} has no noise line; add it, or pass --noise-dbm")
    return replace(column, cells=[column.cells[rows[node]] for node in ids])


def tsplib_draft(text: str, options: ReadOptions) -> Draft:
    """The section of coordinates. Only Euclidean ones are lengths."""
    preface, points = TSPLIB.split(text, maxsplit=1)
    stated = re.search(r"EDGE_WEIGHT_TYPE\s*:\s*(\w+)", preface)
    if (metric := stated[1] if stated else "EUC_2D") not in ("EUC_2D", "EUC_3D", "CEIL_2D"):
        raise InputError(
            f"TSPLIB files of the type {metric} are not read; "
            "save the points as a CSV file with the header id,x,y or id,lat,lon"
        )
    points, *rest = re.split(r"(?m)^(?=[ \t]*[A-Z])", "-" + points, maxsplit=1)
    rest = re.findall(r"(?m)^\s*(?!EOF)([A-Z_]+)", "".join(rest))
    lines = preface.count("\n") + text[len(preface) :].partition("NODE")[0].count("\n")
    sheet = Sheet("\n" * lines + points[1:].lstrip(" :"), options, " ")
    note(
        "only the points are used, not "
        f"{', '.join(re.findall(r'(?m)^ *([A-Z_]+)', preface) + rest) or 'the rest'}"
    )
    titles = ["id", "x", "y", "z"][: 4 if metric == "EUC_3D" else 3]
    return Draft(nodes=layout.table_of(sheet, layout.TableLayout.of(0, 1, titles), options))
