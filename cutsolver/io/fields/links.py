"""Links and flows from a table of two ends, with each fault placed by its row."""

from collections.abc import Container

import numpy as np

from cutsolver.io.options import Fields, ReadOptions
from cutsolver.io.tables.sheet import is_number
from cutsolver.io.tables.table import Table
from cutsolver.io.tables.units import bit_rates
from cutsolver.io.vocabulary import ENDS, LINK_VALUES, is_missing
from cutsolver.model.network.channels import Label, checked_label
from cutsolver.model.network.fact import Range
from cutsolver.model.network.facts import LINK_FACTS
from cutsolver.model.network.flows import Flow, add_flow
from cutsolver.model.network.identity import find_id, whole_form
from cutsolver.runtime.errors import InputError, located, quote, warn

_FALSE = {"false", "no", "n", "f", "off", "0", "0.0"}
_TRUE = {"true", "yes", "y", "t", "on", "1", "1.0"}


def known_ends(table: Table, ids: Container[str]) -> list[list[str]]:
    """The senders and the receivers, spelled as in `ids`."""
    ends = []
    for end in ENDS:
        cells = table.texts(end)
        found = {cell: find_id(cell, ids) or "" for cell in set(cells)}
        ends.append([found[cell] for cell in cells])
        if "" in ends[-1]:
            row = ends[-1].index("")
            raise table.error(row, end, f"unknown node id {quote(cells[row])}")
    return ends


def link_fields(table: Table, ids: Container[str], options: ReadOptions) -> Fields:
    rows: dict[tuple[str, str], int] = {}
    for row, (sender, receiver) in enumerate(zip(*known_ends(table, ids), strict=True)):
        if sender == receiver:
            raise table.error(row, "receiver", f"{quote(sender)} is the sender too")
        if (first := rows.setdefault((sender, receiver), row)) != row:
            raise table.error(row, "receiver", f"this link repeats {table.place(first)}")
    return {"links": list(rows)} | link_values(table, options)


def link_values(table: Table, options: ReadOptions) -> Fields:
    """The links' numeric facts. Those with a twin in decibels are read in `radio.py`."""
    fields: Fields = {}
    for fact in LINK_FACTS:
        if fact.key not in table or fact.decibels or not fact.is_number:
            continue
        if fact.unit == "rate":
            fields[fact.keyword] = bit_rates(table, fact.key, fact.default, options)
        else:
            least = -np.inf if fact.range is Range.ANY else 0
            fields[fact.keyword] = table.numbers(fact.key, fact.default, least)
    return fields


def pins(table: Table) -> Fields:
    """A link without a value may use any channel."""
    if "channel" not in table:
        return {}
    labels: list[Label | None] = []
    for row, cell in enumerate(table.column("channel").cells):
        cell = "" if is_missing(cell) or cell.lower() in ("any", "*", "auto") else cell
        if is_number(cell) and whole_form(cell) is None:
            raise table.error(row, "channel", f"{quote(cell)} is neither a whole number nor a name")
        labels.append(checked_label(cell) if cell else None)
    return {"channel": labels}


def marked_links(table: Table, measured: bool, graph: bool) -> Table | None:
    """The rows that are links. Among measurements only marked ones are, and None if none is."""
    marks = [cell.lower() for column in table.find("link")[:1] for cell in column.cells]
    numbered = len(set(marks)) == len(marks) and all(map(str.isdecimal, marks))
    if not marks or not (graph or (set(marks) <= {*_TRUE, *_FALSE, ""} and not numbered)):
        return None if measured else table
    table.take("link")
    rows = [row for row, mark in enumerate(marks) if mark not in _FALSE and (mark or not measured)]
    if not measured:
        return table.select(rows)
    if not rows:
        warn("no row is marked as a link, so every pair that meets the threshold is one")
        return None
    return without_repeats(table.select(rows))


def without_repeats(table: Table) -> Table:
    """Repeated measurements of a link are one link, where they agree on its values."""
    columns = [c.cells for quantity in (*ENDS, *LINK_VALUES) for c in table.find(quantity)]
    first: dict[tuple[str, ...], int] = {}
    for row, cells in enumerate(zip(*columns, strict=True)):
        first.setdefault(cells, row)
    return table.select(list(first.values()))


def flows_of(table: Table, ids: list[str], options: ReadOptions) -> list[Flow]:
    if not len(table):
        raise InputError("the table of flows has no rows")
    demands = bit_rates(table, "demand", 1, options) if "demand" in table else np.ones(len(table))
    if "demand" in table and "" in (cells := table.column("demand").cells):
        warn(str(table.error(cells.index(""), "demand", "an empty cell is taken as a demand of 1")))
    flows: dict[tuple[str, str], Flow] = {}
    known = dict.fromkeys(ids, 0)
    for row, flow in enumerate(zip(*known_ends(table, known), demands.tolist(), strict=True)):
        with located(table.place(row)):
            add_flow(flows, flow, known)
    return list(flows.values())
