"""Networks from tables of nodes, of links, and of links with their coordinates."""

from typing import Any

import numpy as np

from cutsolver.formats import column_names
from cutsolver.formats.measurements import measurement_fields
from cutsolver.formats.options import Fields, ReadOptions
from cutsolver.formats.sheet import Sheet, Table, is_number, table_of
from cutsolver.network.flows import Flow, add_flow
from cutsolver.network.geography import project
from cutsolver.support import validation
from cutsolver.support.arrays import Floats
from cutsolver.support.constants import MAX_LINKS, MAX_NODES
from cutsolver.support.errors import InputError, located, quote, warn

_MOST_ROWS = {
    "nodes": MAX_NODES,
    "pairs": MAX_NODES // 2,
    "links": MAX_LINKS,
    "measurements": MAX_NODES**2,
}


def table_fields(sheet: Sheet, options: ReadOptions) -> Fields | None:
    """The network in a table, or None if the sheet is no table that we know."""
    listing = options.take("columns")
    if listing is not None:
        header = _first_data_line(sheet) - 1, column_names.named_columns(listing)
    elif (found := column_names.find_header(sheet)) is not None:
        header = found
    elif options.rows is not None or options.over is not None or not sheet.head:
        return None
    else:
        header = _first_data_line(sheet) - 1, _bare_node_columns(sheet)
    line, names = header
    kind = column_names.kind_of(names) or ""
    if kind == "links":
        raise InputError(
            "this table of links has no positions or gains; "
            "give the table of nodes as the file, and this one with --links"
        )
    table = table_of(sheet, names, line, _MOST_ROWS[kind])
    if kind == "measurements":
        return measurement_fields(table, options)
    return _node_fields(table, options) if kind == "nodes" else _pair_fields(table, options)


def link_table(sheet: Sheet, *, quiet: bool = False, third: str = "weight") -> Table:
    """A table of sender and receiver. Without a header, a third column is named `third`."""
    header = column_names.find_header(sheet, quiet=quiet)
    if header is None:
        width = max((len(cells) for _, cells in sheet.head if cells[0][:1] != "#"), default=2)
        if width not in (2, 3):
            raise InputError("a table of links needs the columns 'sender' and 'receiver'")
        titles = [line for line, cells in sheet.head if len(cells) > 1][:1] or [1]
        header = titles[0] - 1, ["sender", "receiver", third][:width]  # type: ignore[assignment]
    assert header is not None
    if not {"sender", "receiver"} <= set(header[1]):
        raise InputError(f"line {header[0]}: a table of links needs a 'sender' and a 'receiver'")
    return table_of(sheet, header[1], header[0], MAX_LINKS)


def link_fields(table: Table, ids: list[str], options: ReadOptions) -> Fields:
    """Links over known nodes, with faults placed by their line."""
    known = set(ids)
    lines: dict[tuple[str, str], int] = {}
    links = list(zip(table.texts("sender"), table.texts("receiver"), strict=True))
    for row, ends in enumerate(links):
        for column, node in zip(("sender", "receiver"), ends, strict=True):
            if node not in known:
                raise table.error(row, column, f"unknown node id {quote(node)}")
        if ends[0] == ends[1]:
            raise table.error(row, "receiver", f"{quote(ends[0])} is the sender too")
        if ends in lines:
            raise table.error(row, "receiver", f"this link repeats line {lines[ends]}")
        lines[ends] = table.lines[row]
    return {"links": links} | _link_values(table, options)


def flow_fields(table: Table, ids: list[str]) -> Fields:
    """Flows between known nodes, with faults placed by their line."""
    for name in table.columns.keys() - {"sender", "receiver", "demand"}:
        warn(f"ignored the column {name} of the flows, which have only a demand")
    demands = table.numbers("demand", 1, least=0) if "demand" in table else [1] * len(table.lines)
    flows: dict[tuple[str, str], Flow] = {}
    known = dict.fromkeys(ids, 0)
    for line, *flow in zip(
        table.lines, *map(table.texts, ("sender", "receiver")), demands, strict=True
    ):
        with located(f"line {line}"):
            add_flow(flows, flow, known)
    return {"flows": list(flows.values())}


def _node_fields(table: Table, options: ReadOptions) -> Fields:
    fields: Fields = {"positions": _positions(table, [""])}
    column = next((name for name in ("id", "name") if name in table), None)
    if column is not None:
        fields["ids"] = table.texts(column)
        lines: dict[str, int] = {}
        for row, node in enumerate(fields["ids"]):
            if node in lines:
                raise table.error(row, column, f"the id {quote(node)} repeats line {lines[node]}")
            lines[node] = table.lines[row]
    return fields | {key: _radio(table, key, options) for key in ("power", "noise", "min_power")}


def _pair_fields(table: Table, options: ReadOptions) -> Fields:
    """Ends without an id column are nodes of their own, s0 and r0, s1 and r1, and so on."""
    count = len(table.lines)
    ends = [
        table.texts(end) if end in table else [f"{end[0]}{row}" for row in range(count)]
        for end in ("sender", "receiver")
    ]
    places = _positions(table, ["sender_", "receiver_"])
    first: dict[str, int] = {}
    for place, node in enumerate(ends[0] + ends[1]):
        if (places[first.setdefault(node, place)] != places[place]).any():
            line = table.lines[first[node] % count]
            cause = f"node {quote(node)} has another position on line {line}"
            raise table.error(place % count, "sender" if place < count else "receiver", cause)
    fields: Fields = {"ids": list(first), "positions": places[list(first.values())]}
    for key, column in (("power", "sender"), ("min_power", "sender"), ("noise", "receiver")):
        owners = ends[column == "receiver"]
        values = _radio(table, key, options)
        if values is not None and count:
            given: dict[str, float] = {}
            for row, (node, value) in enumerate(zip(owners, values, strict=True)):
                if given.setdefault(node, value) != value:
                    raise table.error(row, key, f"this {column} has another {key} further up")
            fields[key] = [given.get(node, values[0]) for node in first]
    named = Table(
        table.sheet, table.lines, table.columns | {"sender": ends[0], "receiver": ends[1]}
    )
    return fields | link_fields(named, fields["ids"], options)


def _link_values(table: Table, options: ReadOptions) -> Fields:
    fields: Fields = {}
    if "weight" in table:
        fields["weights"] = table.numbers("weight", default=1, least=0)
    if "demand" in table:
        fields["demands"] = table.numbers("demand", default=0, least=0)
    threshold = _radio(table, "threshold", options)
    return fields if threshold is None else fields | {"threshold": threshold}


def _positions(table: Table, prefixes: list[str]) -> Floats:
    geographic = prefixes[0] + "x" not in table
    axes = ["latitude", "longitude"] if geographic else ["x", "y"]
    axes += ["z"] if any(prefix + "z" in table for prefix in prefixes) else []
    for name in (prefix + axis for prefix in prefixes for axis in axes):
        if name not in table:
            raise InputError(f"the column {name} is missing")
        limit = 90 if name.endswith("latitude") else 360 if name.endswith("longitude") else np.inf
        for row in np.flatnonzero(np.abs(table.numbers(name)) > limit)[:1]:
            raise table.error(row, name, f"{table.columns[name][row]} is over {limit} degrees")
    blocks = [np.column_stack([table.numbers(p + axis) for axis in axes]) for p in prefixes]
    return project(np.vstack(blocks)) if geographic else np.vstack(blocks)


def _radio(table: Table, key: str, options: ReadOptions) -> Any:
    """A column of powers, noises or thresholds in linear units, unless a flag overrides it."""
    given = [name for name in (key, f"{key}_mw", f"{key}_dbm", f"{key}_db") if name in table]
    if len(given) > 1:
        raise InputError(f"give the column {given[0]} or {given[1]}, not both")
    if not given or key in options.overrides() or not any(table.columns[given[0]]):
        return None
    name = given[0]
    if name.endswith(("_db", "_dbm")):
        milliwatts = name.endswith("m")
        return [
            validation.from_db(v, name, milliwatts=milliwatts) for v in table.numbers(name).tolist()
        ]
    try:
        return table.numbers(name, least=0) * (1e-3 if name.endswith("_mw") else 1)
    except InputError as error:
        hint = f"; for decibels, name the column {key}_db{'' if key == 'threshold' else 'm'}"
        raise InputError(f"{error}{hint if 'negative' in str(error) else ''}") from None


def _first_data_line(sheet: Sheet) -> int:
    """Titles and headers end in words, and data in numbers."""
    for line, cells in sheet.head:
        if len(cells) > 1 and not cells[0].startswith("# ") and any(map(is_number, cells[1:])):
            return line
    raise InputError(
        "the format is unknown: this is not JSON, GraphML, TOSSIM, K7, or a table of numbers"
    )


def _bare_node_columns(sheet: Sheet) -> list[str | None]:
    """Without a header, only what can be read in just one way is read."""
    first = _first_data_line(sheet)
    rows = [cells for line, cells in sheet.head if line >= first]
    above = [cells for line, cells in sheet.head if line < first and cells[0][:1] != "#"]
    width, leading = len(rows[0]), [cells[0] for cells in rows]
    named = not all(map(is_number, leading))
    # Whole numbers that count up, as 1, 2, 3 or 007, 008, are ids and not coordinates.
    counted = len(rows) > 1 and all(text.isdecimal() and len(text) < 10 for text in leading)
    counted = counted and all(np.diff([int(text) for text in leading]) == 1)
    square = len(rows) == width and not named and not (counted and width == 3)
    unheaded = not above or len(above[-1]) != width
    if unheaded and not square and all(map(is_number, rows[0][1:])):
        if width == 2 and not named:
            return ["x", "y"]
        if (named or counted) and width in (3, 4):
            return ["id", "x", "y", "z"][:width]  # type: ignore[return-value]
    seen = f"the header {quote(above[-1])} is not one we know" if not unheaded else "no header"
    raise InputError(
        f"line {first}: cannot tell what the {width} columns are ({seen}). For a table, add a "
        "header or pass --columns, such as --columns id,x,y; for a gain matrix, pass "
        "--rows sender|receiver, --values db|linear|amplitude and --over nodes|links"
    )
