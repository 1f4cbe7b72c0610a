"""Tables of sender, receiver and a number, whose rows are matched to a network's links."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from cutsolver.io.fields.links import known_ends
from cutsolver.io.options import ReadOptions
from cutsolver.io.tables.table import Table
from cutsolver.io.tables.units import bit_rates, radio_values
from cutsolver.io.vocabulary import ENDS, flattened
from cutsolver.model.network.fact import Range
from cutsolver.model.network.facts import BY_KEY
from cutsolver.model.network.naming import pair_name
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.errors import InputError, counted, quote, warn

Ends: TypeAlias = Sequence[tuple[str, str]]
"""The ids of each link's sender and receiver."""


def values_by_ends(table: Table, quantity: str, ends: Ends, options: ReadOptions) -> Floats:
    """The table's `quantity` for each link. Every link must have exactly one row."""
    table = table.both_ways()
    values = _values(table, quantity, options)
    rows = _row_of_each_link(table, ends)
    understood = [column for column in table.columns if column.quantity]
    table.pass_over(understood, f"only the {quantity} is asked for")
    table.name_unused()
    return values[rows]


def _row_of_each_link(table: Table, ends: Ends) -> list[int]:
    """For each link in `ends`, its row. An unknown, repeated or missing link is refused."""
    links = set(ends)
    nodes = {node for link in links for node in link}
    senders, receivers = known_ends(table, nodes)
    row_of: dict[tuple[str, str], int] = {}
    for row, (sender, receiver) in enumerate(zip(senders, receivers, strict=True)):
        link = sender, receiver
        if link not in links:
            hint = ", but its reverse is" if (receiver, sender) in links else ""
            raise InputError(
                f"{table.place(row)}: {quote(sender)} -> {quote(receiver)} is not a link of this "
                f"network{hint}"
            )
        if link in row_of:
            first = table.place(row_of[link])
            raise InputError(f"{table.place(row)}: the {pair_name(*link)} repeats {first}")
        row_of[link] = row
    missing = [link for link in ends if link not in row_of]
    if missing:
        others = f", nor for {counted(len(missing) - 1, 'other')}" if len(missing) > 1 else ""
        raise InputError(f"there is no row for the {pair_name(*missing[0])}{others}")
    return [row_of[link] for link in ends]


def _values(table: Table, quantity: str, options: ReadOptions) -> Floats:
    """The quantity's value in each row, in the units of an `Instance`."""
    if quantity not in table:
        return _unnamed_values(table, quantity)
    table.texts(quantity)  # Refuses an empty cell, which has no default here.
    fact = BY_KEY.get(quantity)
    if fact is not None and fact.unit == "rate":
        return bit_rates(table, quantity, fact.default, options)
    if fact is not None and fact.decibels is not None:
        return radio_values(table, quantity)
    return table.numbers(quantity)


def may_be_negative(quantity: str) -> bool:
    return quantity in BY_KEY and BY_KEY[quantity].range is Range.ANY


def _unnamed_values(table: Table, quantity: str) -> Floats:
    """The values of the only column beside the ends, unless its title means something else."""
    others = [c for c in table.columns if c.quantity not in ENDS and c.key not in table.used]
    if len(others) != 1 or (others[0].quantity and flattened(others[0].title) != "value"):
        found = f", but has {quote([c.title for c in others], 200)}" if others else ""
        raise InputError(
            f"beside sender and receiver, the table needs the {table.noun} {quantity!r}{found}"
        )
    column = others[0]
    if flattened(column.title) != quantity:
        warn(f"the {table.noun} {quote(column.title)} is taken as the {quantity}")
    table.used.add(column.key)
    return table.numbers(column, least=-np.inf if may_be_negative(quantity) else 0)
