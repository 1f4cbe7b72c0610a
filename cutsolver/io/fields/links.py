"""Links and flows from a table of two ends, with each fault placed by its row."""

from collections.abc import Container

import numpy as np

from cutsolver.io.options import Fields, ReadOptions
from cutsolver.io.tables.sheet import is_number
from cutsolver.io.tables.table import FALSE, TRUE, Table
from cutsolver.io.tables.units import bit_rates
from cutsolver.io.vocabulary import ENDS, LINK_VALUES, is_missing
from cutsolver.model.network.channels import Label, checked_label
from cutsolver.model.network.fact import Range
from cutsolver.model.network.facts import LINK_FACTS
from cutsolver.model.network.flows import Flow, add_flow
from cutsolver.model.network.identity import find_id, whole_form
from cutsolver.runtime.errors import InputError, located, quote, warn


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
    """The keywords for the links that a table lists, and for their numeric facts."""
    rows: dict[tuple[str, str], int] = {}
    for row, (sender, receiver) in enumerate(zip(*known_ends(table, ids), strict=True)):
        if sender == receiver:
            raise table.error(row, "receiver", f"{quote(sender)} is the sender too")
        first = rows.setdefault((sender, receiver), row)
        if first != row:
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
    """The channel to which each link is pinned. A link without a value may use any."""
    if "channel" not in table:
        return {}
    labels: list[Label | None] = []
    for row, cell in enumerate(table.column("channel").cells):
        if is_missing(cell) or cell.lower() in ("any", "*", "auto"):
            labels.append(None)
        elif is_number(cell) and whole_form(cell) is None:
            raise table.error(row, "channel", f"{quote(cell)} is neither a whole number nor a name")
        else:
            labels.append(checked_label(cell))
    return {"channel": labels}


def marked_links(table: Table, measured: bool, graph: bool) -> Table | None:
    """The rows that are links, by the column `link`.

    Among measurements only the rows marked true are, and the answer is None if there are none.
    In any other table, all are but those marked false.
    """
    columns = table.find("link")
    marks = [cell.lower() for cell in columns[0].cells] if columns else []
    if not marks or not (graph or _are_truth_values(marks)):
        return None if measured else table
    table.take("link")
    if not measured:
        return table.select([row for row, mark in enumerate(marks) if mark not in FALSE])
    rows = [row for row, mark in enumerate(marks) if mark and mark not in FALSE]
    if not rows:
        warn("no row is marked as a link, so every pair that meets the threshold is one")
        return None
    return without_repeats(table.select(rows))


def _are_truth_values(marks: list[str]) -> bool:
    """A column called `link` may also number the rows, as 0 and 1 do for two."""
    numbers_the_rows = len(set(marks)) == len(marks) and all(map(str.isdecimal, marks))
    return set(marks) <= {*TRUE, *FALSE, ""} and not numbers_the_rows


def without_repeats(table: Table) -> Table:
    """Repeated measurements of a link are one link, where they agree on its values."""
    columns = [c.cells for quantity in (*ENDS, *LINK_VALUES) for c in table.find(quantity)]
    first: dict[tuple[str, ...], int] = {}
    for row, cells in enumerate(zip(*columns, strict=True)):
        first.setdefault(cells, row)
    return table.select(list(first.values()))


def flows_of(table: Table, ids: list[str], options: ReadOptions) -> list[Flow]:
    """The flows of a table of two ends, each with a demand of 1 unless it states another."""
    if not len(table):
        raise InputError("the table of flows has no rows")
    demands = np.ones(len(table))
    if "demand" in table:
        demands = bit_rates(table, "demand", 1, options)
        cells = table.column("demand").cells
        if "" in cells:
            cause = "an empty cell is taken as a demand of 1"
            warn(str(table.error(cells.index(""), "demand", cause)))
    flows: dict[tuple[str, str], Flow] = {}
    nodes = dict.fromkeys(ids, 0)
    sources, destinations = known_ends(table, nodes)
    for row, flow in enumerate(zip(sources, destinations, demands.tolist(), strict=True)):
        with located(table.place(row)):
            add_flow(flows, flow, nodes)
    return list(flows.values())
