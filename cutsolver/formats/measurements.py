"""Networks from measurements between pairs of nodes: plain tables, K7 traces and TOSSIM."""

import logging

import numpy as np

from cutsolver.formats import column_names
from cutsolver.formats.options import Fields, ReadOptions
from cutsolver.formats.sheet import Sheet, Table, is_number, table_of
from cutsolver.formats.units import linear_gains
from cutsolver.support import validation
from cutsolver.support.arrays import Floats
from cutsolver.support.constants import MAX_NODES
from cutsolver.support.errors import InputError, quote, warn

_log = logging.getLogger("cutsolver")
_ASSUMED = {
    "power": (1e-3, "power 0 dBm"),
    "noise": (10**-13.5, "noise -105 dBm"),
    "threshold": (10.0, "threshold 10 dB"),
}


def measurement_fields(table: Table, options: ReadOptions) -> Fields:
    """Repeated measurements of a pair are averaged as given: in dB where they are in dB."""
    given = [name for name in column_names.MEASURES if name in table]
    if len(given) > 1:
        raise InputError(f"give the column {given[0]} or {given[1]}, not both")
    name = given[0]
    scale = "linear" if name == "gain_linear" else "db"
    if name == "gain":
        [scale] = options.demand("values")
    elif options.take("values") not in (None, scale):
        raise InputError(f"--values {options.values} contradicts the column {name}")
    values = table.numbers(name, default=np.nan, least=0 if scale == "linear" else -np.inf)
    ends = table.columns["sender"], table.columns["receiver"]
    complete = ~np.isnan(values) & np.array(
        [bool(i and j) for i, j in zip(*ends, strict=True)], bool
    )
    if len(complete) and not complete.any():
        raise InputError(f"no row has all of sender, receiver and {name}")
    if not complete.all():
        warn(
            f"skipped {np.count_nonzero(~complete):,} rows with an empty field, "
            f"the first on line {table.lines[np.argmin(complete)]}"
        )
    if (channel := options.take("trace_channel")) is not None:
        complete &= _on_channel(table, channel)
    pairs = zip(*ends, strict=True)
    ids = _in_natural_order([node for pair in pairs if all(pair) for node in pair])
    fields = _averaged(ids, ends, -values if name == "loss_db" else values, complete, scale)
    return fields | (_assume(options, "power") if name == "rssi" else {})


def k7_fields(text: str, options: ReadOptions) -> Fields:
    """One line of JSON about the trace, then a table of RSSI in dBm for packets sent at 0 dBm."""
    start = len(text) - len(text.lstrip())
    end = text.index("\n", start)
    sheet = Sheet(text[:start] + text[end:], options)
    header = column_names.find_header(sheet, quiet=True)
    if header is None or "rssi" not in header[1]:
        raise InputError("a K7 trace needs the columns src, dst and mean_rssi under its JSON line")
    table = table_of(sheet, header[1], header[0], MAX_NODES**2)
    for end_name in ("sender", "receiver"):  # A column with gaps was saved as floats.
        table.columns[end_name][:] = [node.removesuffix(".0") for node in table.columns[end_name]]
    return measurement_fields(table, options) | _assume(options, "noise", "threshold")


def tossim_fields(text: str, options: ReadOptions) -> Fields:
    """Lines of `gain src dst dB` and `noise node dBm sd`."""
    sheet = Sheet(text, options)
    sheet.delimiter = " " if sheet.delimiter == "\t" else sheet.delimiter
    gains = Table(sheet, [], {"sender": [], "receiver": [], "gain": []})
    noises = Table(sheet, [], {"node": [], "noise": []})
    for line, (keyword, *cells) in sheet.rows():
        table = {"gain": gains, "noise": noises}.get(keyword.lower())
        title = not (gains.lines or noises.lines or (len(cells) == 3 and is_number(cells[2])))
        if table is not None and len(table.columns) <= len(cells) <= 3:
            table.lines.append(line)
            for column, cell in zip(table.columns.values(), cells, strict=False):
                column.append(cell)
        elif table is not None or not (title or keyword[:1] == "#"):
            raise InputError(
                f"line {line}: expected 'gain src dst dB' or 'noise node dBm sd', "
                f"not {quote(' '.join([keyword, *cells]))}"
            )
    ends, listeners = (gains.texts("sender"), gains.texts("receiver")), noises.texts("node")
    ids = _in_natural_order([*ends[0], *ends[1], *listeners])
    decibels = gains.numbers("gain")
    fields = _averaged(ids, ends, decibels, np.ones(len(decibels), bool), "db")
    if listeners and "noise" not in options.overrides():
        floors: dict[str, float] = {}
        for row, (node, dbm) in enumerate(zip(listeners, noises.numbers("noise"), strict=True)):
            if floors.setdefault(node, dbm) != dbm:
                raise noises.error(row, "noise", f"node {quote(node)} has another noise further up")
        for node in ids:
            if node not in floors:
                raise InputError(
                    f"node {quote(node)} has no noise line; add it, or pass --noise-dbm"
                )
        fields["noise"] = [validation.from_db(floors[n], "noise", milliwatts=True) for n in ids]
    return fields | _assume(options, "power", "threshold")


def _averaged(
    ids: list[str], ends: tuple[list[str], list[str]], values: Floats, keep: np.ndarray, scale: str
) -> Fields:
    validation.limit_nodes(len(ids))
    index = {node: place for place, node in enumerate(ids)}
    sender, receiver = (np.array([index.get(node, 0) for node in end], np.int64) for end in ends)
    keep = keep & (sender != receiver)
    pairs, pair = np.unique((sender * len(ids) + receiver)[keep], return_inverse=True)
    matrix = np.zeros((len(ids), len(ids)))
    matrix.flat[pairs] = linear_gains(np.bincount(pair, values[keep]) / np.bincount(pair), scale)
    possible = len(ids) * (len(ids) - 1)
    if len(pairs) < possible:
        warn(
            f"{possible - len(pairs):,} of {possible:,} ordered pairs are unmeasured and get gain 0"
        )
    return {"ids": ids, "matrix": matrix, "rows": "sender"}


def _on_channel(table: Table, channel: int) -> np.ndarray:
    if "channel" not in table:
        raise InputError("--trace-channel needs a channel column")
    channels = table.numbers("channel", default=np.nan)
    if not (channels == channel).any():
        present = ", ".join(f"{c:g}" for c in np.unique(channels[~np.isnan(channels)])[:40])
        raise InputError(f"no row is on --trace-channel {channel}; the channels are {present}")
    return np.asarray(channels == channel)


def _in_natural_order(nodes: list[str]) -> list[str]:
    """Numbered nodes by their number, and others as they first appear."""
    ids = list(dict.fromkeys(nodes))
    numbered = all(node.isdecimal() and len(node) < 20 for node in ids)
    return sorted(ids, key=int) if numbered else ids


def _assume(options: ReadOptions, *keys: str) -> Fields:
    missing = [key for key in keys if key not in options.overrides()]
    if missing:
        _log.info("assumed %s", " and ".join(_ASSUMED[key][1] for key in missing))
    return {key: _ASSUMED[key][0] for key in missing}
