"""K7 traces: one line of JSON about the trace, and then a table of RSSI in dBm.

{"location": "lab", "txpower": 0}
src,dst,channel,mean_rssi
a,b,11,-61.5
"""

import re
from dataclasses import replace

from cutsolver.io.fields.draft import Draft
from cutsolver.io.options import ReadOptions
from cutsolver.io.tables import layout
from cutsolver.io.tables.records import record_table
from cutsolver.io.tables.sheet import Sheet, is_number
from cutsolver.io.tables.table import Table
from cutsolver.io.vocabulary import ENDS
from cutsolver.runtime.errors import InputError

_FIRST_LINES = re.compile(r'\s*"?\{.*\}"?[ \t,;]*\n\s*[^\s{}\[\]].*rssi', re.IGNORECASE)
_KEY_AND_VALUE = re.compile(r'"([^"]+)"+\s*:[\s"]*(\[[^\]]*\]|[^,;"}\t]*)')
_USUAL_FIELDS = {
    *("location", "start_date", "stop_date", "node_count", "channels", "interframe_duration"),
    *("tx_length", "tx_count", "transaction_count", "datetime", "pdr", "transaction_id"),
}
"""Every trace has these, so leaving them unused earns no warning."""


def is_k7(head: str) -> bool:
    return bool(_FIRST_LINES.match(head))


def k7_draft(text: str, options: ReadOptions) -> Draft:
    """The JSON line is the draft's header, and the measurements are its edges."""
    start = len(text) - len(text.lstrip())
    end = text.index("\n", start)
    edges = _measurements(Sheet(text[:start] + text[end:], options), options)
    header = _header(text[start:end], options)
    for table in (header, edges):
        usual = [column for column in table.columns if column.title.lower() in _USUAL_FIELDS]
        table.pass_over(usual, "the gains come from the RSSI alone")
    return Draft(header=header, edges=edges, assumed=("noise", "threshold"))


def _measurements(sheet: Sheet, options: ReadOptions) -> Table:
    found = layout.find_header(sheet)
    edges = None if found is None else layout.table_of(sheet, found, options)
    if edges is None or not all(quantity in edges for quantity in (*ENDS, "rssi")):
        raise InputError("a K7 trace needs the columns src, dst and mean_rssi under its JSON line")
    # A column of ids with gaps is saved as floats.
    for column in edges.find("sender") + edges.find("receiver"):
        column.cells[:] = [node.removesuffix(".0") for node in column.cells]
    return edges


def _header(line: str, options: ReadOptions) -> Table:
    """The JSON line as a table of one row. Only numbers count, and powers are in dBm."""
    # A spreadsheet cuts the JSON into quoted cells, which no JSON parser takes.
    stated = dict(_KEY_AND_VALUE.findall(line))
    header = record_table([stated], ["the first line"], options)
    for place, column in enumerate(header.columns):
        if not is_number(column.cells[0]):
            header.columns[place] = replace(column, quantity=None)
        elif column.quantity in ("power", "noise"):
            header.columns[place] = replace(column, unit=column.unit or "dbm")
    return header
