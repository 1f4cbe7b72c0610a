"""A gain matrix from measurements between pairs of nodes."""

import math
from dataclasses import replace

import numpy as np

from cutsolver.io.options import ReadOptions
from cutsolver.io.tables import units
from cutsolver.io.tables.table import Column, Table
from cutsolver.io.vocabulary import MEASURES, is_missing
from cutsolver.model.network.channels import require_room_for
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.errors import InputError, counted, note, warn

_SCALES = {
    "gain": {"db": "db", "linear": "linear", "amplitude": "amplitude", "lossdb": "loss-db"},
    "loss": {"db": "loss-db", "gaindb": "db"},
    "rssi": {"dbm": "db", "db": "db", "lossdb": "loss-db"},
}
"""For each measure, the scale that each of its units stands for."""


def measured_gains(
    table: Table,
    ends: tuple[Ints, Ints],
    count: int,
    sent_dbm: Floats | float,
    options: ReadOptions,
) -> Floats:
    """Linear gains at [sender, receiver] among `count` nodes, or a matrix for each trace channel.

    Repeats of a pair are averaged as given: in dB where they are in dB. `ends` has each row's two
    node numbers, with -1 for a missing one. `sent_dbm` is the power behind each RSSI.
    """
    if not len(table):
        raise InputError("the table of measurements has no rows")
    columns = table.take(*MEASURES)
    values, scale = _row_gains(table, columns, sent_dbm, options)
    usable = _usable_rows(table, ends, values, columns[0].title)
    options.take("trace_channel")
    channels = options.trace_channels()
    require_room_for(len(channels), count)
    if not channels and "channel" in table:
        table.pass_over(table.find("channel"), "all rows count, unless --trace-channel picks some")

    if options.over == "pairs":
        pair_count = math.prod(len(np.unique(end[usable])) for end in ends)
    else:
        pair_count = count * (count - 1)
    pair_of_row = ends[0] * count + ends[1]

    def averaged(rows: Bools, place: str = "") -> Floats:
        # A pair that was heard only some of the time is averaged over those times.
        heard = rows & np.isfinite(values)
        pairs, group = np.unique(pair_of_row[heard], return_inverse=True)
        means = np.bincount(group, values[heard]) / np.bincount(group)
        matrix = np.zeros((count, count))
        matrix.flat[pairs] = units.linear_gains(means, scale)
        if len(pairs) < pair_count:
            warn(
                f"{place}{pair_count - len(pairs):,} of {pair_count:,} ordered pairs are "
                "unmeasured and get gain 0"
            )
        return matrix

    if not channels:
        return averaged(usable)
    on_channels = _on_channels(table, channels)
    if len(channels) == 1:
        return averaged(usable & on_channels[0])
    matrices = [
        averaged(usable & rows, f"on channel {channel}, ")
        for channel, rows in zip(channels, on_channels, strict=True)
    ]
    return np.stack(matrices)


def _row_gains(
    table: Table, columns: list[Column], sent_dbm: Floats | float, options: ReadOptions
) -> tuple[Floats, str]:
    """Each row's gain or NaN, from whichever of the columns has it; and the scale of them all."""
    scales = [_scale(column, options) for column in columns]
    readings = []
    for column, scale in zip(columns, scales, strict=True):
        values = _values(table, column, scale, options)
        if columns[0].quantity == "rssi":
            values = values - sent_dbm if scale == "db" else values + sent_dbm
        readings.append(values)
    if len(set(scales)) == 1:
        return np.fmax.reduce(readings), scales[0]
    linear = list(map(units.linear_gains, readings, scales))
    return np.fmax.reduce(linear), "linear"


def _scale(column: Column, options: ReadOptions) -> str:
    """The scale of a column of measurements, from its unit and from --values."""
    scales = _SCALES[column.quantity or ""]
    unit = units.unit_in(column, scales)
    flagged = options.take("values")
    if unit is None and column.quantity == "gain":
        return options.demand("values")[0]
    scale = scales[unit or "db"]
    if flagged == "loss-db" and scale == "db":
        return "loss-db"
    if flagged == "db" and scale == "loss-db":  # The flag may mean only the unit, or gains too.
        cells = [cell for cell in column.cells if not is_missing(cell)]
        are_gains = bool(cells) and all(cell.startswith(("-", "\u2212")) for cell in cells)
        note(f"{column.title} is read as {'gains' if are_gains else 'losses'} in dB")
        return "db" if are_gains else "loss-db"
    if flagged not in (None, scale):
        raise InputError(f"--values {flagged} contradicts the column {column.title}")
    return scale


def _values(table: Table, column: Column, scale: str, options: ReadOptions) -> Floats:
    """A column's numbers on their own scale, with NaN where nothing was measured."""
    cells = ["" if is_missing(cell) else cell for cell in column.cells]
    values = table.numbers(replace(column, cells=cells), np.nan)
    values = units.without_no_link(values, scale, options)
    if scale == "linear" and (values < 0).any():
        row = int(np.argmax(values < 0))
        raise table.error(row, column, f"the value must not be negative, but is {cells[row]!r}")
    if scale != "loss-db":
        flip = f"--units {column.quantity}=loss-db"
    elif column.quantity == "loss":
        flip = "--units loss=gain-db"
    else:
        flip = "--values db"
    units.doubt_gains(values, scale, flip)
    return np.asarray(values)


def _usable_rows(table: Table, ends: tuple[Ints, Ints], values: Floats, title: str) -> Bools:
    """Which rows have a value and two different ends. The others are named."""
    complete = ~np.isnan(values) & (ends[0] >= 0) & (ends[1] >= 0)
    if len(complete) and not complete.any():
        raise InputError(f"no row has all of sender, receiver and {title}")
    loops = complete & (ends[0] == ends[1])
    for skipped, cause in ((~complete, "with an empty field"), (loops, "from a node to itself")):
        if skipped.any():
            rows = counted(int(skipped.sum()), "row")
            first = table.place(int(skipped.argmax()))
            warn(f"skipped {rows} {cause}, the first on {first}")
    return np.asarray(complete & ~loops)


def _on_channels(table: Table, wanted: tuple[int, ...]) -> list[Bools]:
    """For each of the `wanted` channels, which rows were measured on it."""
    if "channel" not in table:
        raise InputError("--trace-channel needs a channel column")
    channels = table.numbers("channel", default=np.nan)
    if np.isnan(channels).all():
        raise InputError(f"the channel column is empty, so leave out --trace-channel {wanted[0]}")
    for channel in wanted:
        if not (channels == channel).any():
            present = ", ".join(f"{c:g}" for c in np.unique(channels[~np.isnan(channels)])[:40])
            raise InputError(f"no row is on --trace-channel {channel}; the channels are {present}")
    return [np.asarray(channels == channel) for channel in wanted]
